bad-tolerance = il faut un écart comme 0.5, 1% ou coverage=2%, et non `{ $value }`
label-with-comma = l’étiquette `{ $label }` contient une virgule, qui sépare les étiquettes dans un filtre
too-many-labels = une exécution a au plus { $most } étiquettes

in-task = dans la tâche `{ $name }`
with-exit-code = avec le code de sortie { $code }
hint-disk = Un disque est plein. Un administrateur peut libérer de l’espace ; reprenez ensuite l’exécution.
hint-time = Elle a atteint sa durée maximale. Reprenez-la avec un préréglage qui en accorde plus, ou voyez un administrateur.
hint-memory = Elle semble avoir manqué de mémoire. Reprenez-la avec un préréglage qui en offre plus, ou voyez un administrateur.
hint-no-ps = { n-set-up }
hint-container = { n-set-up }
hint-command = { n-set-up }
hint-profile = { n-set-up }
hint-release = { n-set-up }
hint-parameter = Le pipeline a refusé un paramètre ou la feuille d’échantillons. Son message dit lequel ; corrigez-le et relancez.
hint-killed = Le moteur lui-même a été tué, peut-être faute de mémoire. Des tâches qu’il avait confiées à un ordonnanceur peuvent lui survivre.
pulls-only-http = il ne récupère les dépôts que par http et https
pulls-without-credentials = les identifiants qu’elle contient ne sont pas transmis ; il lui faut donc les siens dans son fichier `scm`
pulls-known-hosts = il ne connaît pas l’hôte { $host }, à moins que son fichier `scm` ne lui donne un fournisseur
run-failure = { $parts }
with-last-lines = { $what }

n-set-up = Vos données ne sont pas en cause : le pipeline est mal installé ici. Un administrateur en trouvera la cause dans les journaux.
n-active-runs =
    { $count ->
        [one] { $count } exécution active
       *[other] { $count } exécutions actives
    }
n-operator = un administrateur, qui doit examiner cette exécution

tasks-being-read = un autre processus lit les tâches de l’exécution

cannot-use = impossible d’utiliser { $path } : { $cause }
no-nextflow = ce serveur n’est pas configuré pour exécuter ce pipeline ; avisez un administrateur
engine-needs-wes = ce serveur n’est pas configuré pour exécuter ce pipeline ; avisez un administrateur
cannot-resume = elle ne peut pas être reprise, car { $why }
cannot-start = impossible de démarrer l’exécution dans { $path } : { $cause }
cannot-find-run = l’exécution est introuvable dans { $path } : { $cause }
still-starting = l’exécution est encore en train de démarrer
cannot-read-records = impossible de lire ce que Nextflow a écrit : { $cause }
work-folder-removed = son dossier de travail a été supprimé
nextflow-still-running = son Nextflow est encore en cours
no-session = Nextflow s’est arrêté avant tout travail, ou son cache a été supprimé
named-work-folder-removed = son dossier de travail { $path } a été supprimé

not-a-local-file = ce n’est pas un fichier de cet ordinateur
system-fault = une opération du serveur a échoué : { $cause }

wes-unreachable = le serveur de calcul est injoignable : { $cause }
wes-paused = le serveur de calcul nous a demandé d’attendre
wes-silent = le serveur de calcul ne répond pas : { $cause }
wes-denies = le serveur de calcul a répondu { $answer } ; avisez un administrateur
wes-answers = le serveur de calcul a répondu { $answer }
wes-garbled = la réponse du serveur de calcul est illisible
wes-too-large = la réponse du serveur de calcul dépasse { $size }, ou contient plus de { $values } valeurs
wes-bad-url = son URL n’est pas de celles que nous pouvons récupérer
took-too-long = cela a pris trop de temps
log-not-fetched = un journal n’a pas pu être récupéré : { $why }
wes-no-run-id = la réponse du serveur de calcul n’a pas d’identifiant d’exécution
wes-unknown-run = un administrateur, qui doit examiner cette exécution
wes-unknown-state = un administrateur, qui doit examiner cette exécution
logs-missing = les journaux manquent : { $why }
logs-and-outputs-missing = les journaux et la liste des résultats manquent : { $why }
wes-cannot-resume = le serveur de calcul ne peut pas reprendre d’exécution, ou a supprimé celle-ci
wes-no-session = son dossier de travail a été supprimé, ou Nextflow s’est arrêté avant tout travail
wes-cannot-list = ses exécutions ne peuvent pas être énumérées ({ $why })
wes-hides-run = il ne montre ni les étiquettes ni les paramètres de son exécution { $id }
wes-run-too-large = son exécution { $id } est trop volumineuse pour être lue
wes-run-unreadable = son exécution { $id } ne peut pas être lue ({ $why })

output-outside = le moteur annonce `{ $name }`, qui n’est pas un chemin utilisable dans le dossier des résultats
output-stays = `{ $path }` reste auprès du moteur : { $why }
download-broke-off = un téléchargement s’est interrompu : { $cause }
manifest-fault = le manifeste des résultats { $fault }
manifest-unreadable = ne peut pas être lu : { $why }
manifest-it = il
manifest-top = sa racine
files-of = les fichiers de `{ $sample }`
manifest-metadata-large = une fois aplaties, ses métadonnées dépassent { $most }
manifest-no-path = a un fichier sans chemin
manifest-outside = nomme `{ $path }`, qui n’est pas dans le dossier des résultats
manifest-wrong-kind = a une valeur du mauvais type à cet endroit : { $place }
metadata-of = les métadonnées de `{ $sample }`
manifest-left-out = voit { $place } écartées : { $why }
value-holds-nul = sa valeur contient un caractère nul
manifest-field-left-out = a un champ qui a été écarté : { $fault }
unpacks-too-large = une fois décompressé, il dépasse { $most }
link-outside-outdir = `{ $path }` est un lien qui mène hors du dossier des résultats, et est écarté
no-results-left = l’exécution a réussi, mais n’a laissé aucun résultat dans son dossier, et son moteur n’en annonce aucun
engine-env-ignored = `engine.env` n’a pas été appliqué : parmi les serveurs WES, seul un Sapporo muni du script de pipeyard l’accepte
folder-changed = le dossier du pipeline a changé depuis la vérification de cette exécution ; le code exécuté n’est peut-être pas celui que désigne son commit
tasks-missing = il manque peut-être des tâches : { $why }
tasks-cut = seules les tâches des premiers { $size } du journal sont énumérées
and-more = { $first } et { $more } de plus
jobs-canceled = elles ont été annulées
jobs-may-run = elles sont peut-être encore en cours ; annulez-les là-bas
jobs-left = Nextflow a été tué pendant que ses tâches { $scheduler } { $jobs } étaient en cours ; { $fate }
resume-reused-nothing = la reprise n’a pu réutiliser aucune tâche de l’exécution précédente ; leurs entrées, leurs paramètres ou leur dossier de travail ont dû changer
manifest-stranger = le manifeste des résultats nomme `{ $name }`, qui n’est pas un échantillon de cette exécution
manifest-missing = nomme `{ $path }`, qui manque
sample-deleted = l’échantillon `{ $name }` a été supprimé ; ses résultats restent donc avec l’exécution
lease-lost = l’exécution est passée à un autre processus
run-script-warns = le script du serveur de calcul signale : { $line }

cannot-record = impossible d’enregistrer l’avancement de l’exécution : { $why }
process-stalled = ce processus s’est figé avant d’avoir pu soumettre l’exécution
cannot-stop-twin = impossible d’arrêter le doublon { $id } : { $why }
staged = ses fichiers sont prêts
canceled-by = annulée par { $name }
adopted = elle a été transmise pour exécution
abandoned = { $name } a abandonné l’exécution ; le moteur n’en a pas été informé
accepted = elle a été transmise pour exécution
searching-after = la recherche de l’exécution, car sa soumission n’a pas reçu de réponse claire ({ $why })
held-unsearchable = un administrateur, qui doit examiner cette exécution
found-by-tag = elle a été transmise pour exécution
searching = la recherche de l’exécution, car sa soumission n’a pas reçu de réponse claire
never-accepted = le moteur n’a démarré aucune des { $count } soumissions : { $last }
twin-unsearchable = l’exécution a été soumise plus d’une fois, et le moteur n’a pas permis de chercher un doublon : { $why }
twins-canceled = le moteur avait cette exécution plus d’une fois ; annulation de { $ids }
cancel-too-late = l’exécution s’est terminée avant que l’annulation prenne effet ({ $why })
engine-complete = le pipeline a terminé
canceled-on-engine = elle a été annulée sur le serveur de calcul
pipeline-failed = le pipeline a échoué
system-failed = l’ordinateur qui l’exécutait a eu une panne
preempted = l’ordinateur a arrêté l’exécution pour faire de la place
deleted-on-engine = elle a été supprimée là où elle s’exécutait
engine-canceling = la fin de l’annulation sur le serveur de calcul
cancel-ignored = l’arrêt de l’exécution, qui continue bien que l’annulation ait été reçue
engine-running = elle a commencé
engine-paused = le serveur de calcul, qui a suspendu l’exécution
engine-queued = son tour sur le serveur de calcul
cancel-failed = l’annulation n’a pas abouti : { $why }
collection-broke-off = le dernier essai s’est interrompu, comme lorsqu’un processus manque de mémoire
set-aside = un administrateur, qui doit examiner cette exécution
collected = ses résultats sont arrivés
under-min-runtime = l’exécution a duré { $took }, moins que sa durée minimale de { $least } ; vérifiez ses résultats
max-runtime-reached = elle a atteint sa durée maximale de { $limit }
never-reached-engine = elle n’a jamais atteint le moteur
place-in-project = une place parmi les exécutions actives de son projet ({ $ahead } devant elle)
place-on-target = une place sur { $name } ({ $ahead } devant elle)
run-removed = l’exécution a été supprimée
while-collecting = collecte des résultats : { $why }
search-too-long = la recherche a pris trop de temps
target-url-changed = elle a été envoyée à { $url }, et l’URL de la cible a changé depuis
while-fetching-code = récupération du code du pipeline : { $cause }

other-commit-ran = le moteur a exécuté le commit { $ran }, et non { $commit }, avec lequel cette exécution a été vérifiée
other-release-ran = Nextflow { $ran } a été exécuté, bien que l’entrée du pipeline nomme { $named }
engine-slow = le moteur tarde à répondre
maybe-outdated = ceci n’est peut-être pas à jour : { $why }
tasks-from-logs = le serveur de calcul ne fournit que des journaux, qui ne contiennent aucun chiffre et ne disent pas quand une tâche finit

run-not-ended = l’exécution n’est pas encore terminée
run-deleted = l’exécution a été supprimée
no-run = il n’y a pas d’exécution `{ $id }`
in-filter-part = `{ $name }` : { $why }
no-state = aucune exécution n’a l’état `{ $name }`
bad-month = il faut un mois comme 2026-12, et non `{ $value }`
needs-own-host = { n-operator }
needs-wes = { n-operator }
needs-wes-url = { n-operator }
needs-local-target = { n-operator }
needs-wes-target = { n-operator }
logs-pruned = les journaux ont été purgés
no-engine-yet = l’exécution n’a pas encore atteint de moteur
other-engine = l’exécution est sur un moteur que ce processus n’utilise pas
sheets-pruned = les feuilles de l’exécution ont été purgées
no-such-sheet = l’exécution n’a pas cette feuille
file-unreadable = impossible de lire le fichier : { $cause }
no-output = l’exécution n’a pas de résultat `{ $path }`
output-with-engine = ce fichier reste auprès du moteur, à { $url }

named-run-not-ended = l’exécution { $id } n’est pas encore terminée
compared-incomplete = l’exécution { $id } n’a pas réussi, et n’a pas de résultats
sheets-not-compared = les feuilles d’échantillons n’ont pas été comparées : l’une a été purgée, est très grande ou n’est pas un tableau
nothing-compared = aucun résultat n’a été comparé : il faut des échantillons communs aux deux exécutions, et un manifeste des résultats avec leurs métadonnées
tolerance-field-unknown = aucune des deux exécutions n’a le champ `{ $field }` que nomme un écart
too-many-differences = { $count } résultats diffèrent, ce qui dépasse ce qu’une comparaison énumère

too-late-to-cancel = l’exécution est déjà terminée sur son moteur
blank-filter = une partie du filtre est vide, et laisserait passer toutes les exécutions
ids-or-filter = donnez les identifiants des exécutions, ou un filtre qui n’est pas vide
act-delete-run = supprimer une exécution lancée par quelqu’un d’autre
files-left = il reste certains de ses fichiers : { $why }
delete-resume-first = l’exécution { $id } a repris celle-ci, et partage son dossier de travail ; supprimez-la d’abord
automation-needs-run = une automatisation doit encore se lancer sur les résultats de cette exécution
results-held-by-samples = ses résultats restent dans { $folder }, car des échantillons en détiennent des fichiers
results-held-by-run = ses résultats restent dans { $folder }, car une exécution en cours en utilise une partie
work-folder-fault = son dossier de travail : { $cause }
run-has-ended = l’exécution est terminée
not-set-aside = l’exécution n’a pas été mise de côté
not-in-doubt = la soumission de l’exécution ne fait pas de doute
cannot-adopt = seule une exécution soumise et non terminée peut en adopter une sur un serveur WES
no-wes-for-target = ce processus n’a pas de serveur WES pour la cible `{ $name }`
data-folder-unreadable = impossible de parcourir le dossier des données : { $cause }

bad-email = `{ $address }` n’est pas une adresse de courriel
bad-webhook = un webhook doit être une URL http ou https
too-many-notified = une exécution avise au plus { $most } destinataires
notifications-wait = ce serveur ne peut pas encore envoyer de notifications ; un administrateur peut les activer

range-beyond = la plage dépasse les { $size } octets du fichier
bad-idempotency-key = une clé `Idempotency-Key` doit être en ASCII, et non vide

sheets-too-large-for-form = les feuilles de l’exécution sont trop grandes pour ce formulaire ; réessayez l’exécution, ou téléchargez sa feuille puis téléversez-la
reading-files = lecture complète de ses fichiers, pour s’assurer qu’ils sont intacts : { $read } sur { $all }
unfit-to-start = elle n’a pas démarré : { $what }
collected-but = ses résultats sont recueillis, mais ne sont pas fiables pour { n-samples } ; une relance ou un rattrapage les reprendra
hint-moved-tag = Le nom de la version désigne maintenant un autre commit, absent de la copie du serveur WES ; l’exécution a donc été refusée selon la règle `revision`. Supprimez cette copie avec `nextflow drop` sur le serveur, ou utilisez-y le script de pipeyard.
output-elsewhere = le résultat `{ $name }` est laissé de côté, car `{ $url }` se trouve hors des dossiers de la cible ; un opérateur peut ajouter ce dossier
no-manifest = le pipeline n’a laissé aucun manifeste (iridanext.output.json), donc aucun résultat n’a été inscrit sur les échantillons
not-in-manifest = le manifeste n’a aucun résultat pour { $count ->
        [one] l’échantillon `{ $name }`
       *[other] { $count } échantillons, dont `{ $name }`
    }
kept-persons = non appliqué à l’échantillon `{ $name }`, où la modification d’une personne prévaut : { $fields }
kept-other-runs = non appliqué à l’échantillon `{ $name }`, car l’exécution { $id } a lu des fichiers plus récents ou a été lancée plus tard : { $fields }
more-not-applied = en tout, { $count } échantillons ont des résultats non appliqués ; les modifications du projet les énumèrent
collection-reached = ses résultats avaient atteint { $count } de ses { $total } échantillons, dont { $names } ; les modifications du projet les énumèrent tous, et permettent de les annuler
results-held-by-saved-launch = { $folder } est conservé, car un préréglage ou une automatisation y nomme un fichier
waited-in-vain = elle a attendu en vain : { $why }
run-paused = elle est en pause pour sept jours au plus, car { $why }
deleted-after-backup = elle s’est terminée et a été supprimée après la sauvegarde qui a été restaurée
ended-after-backup = elle s’est terminée après la sauvegarde qui a été restaurée
logs-gone-since-backup = son moteur ne l’a plus, donc ses journaux et ses dernières tâches sont perdus; ses résultats ont été repris du stockage
results-but-no-run = son moteur ne l’a pas, mais { $folder } en contient des résultats
launcher-removed = `{ $name }`, qui l’a lancée, a été supprimé
may-no-longer-launch = `{ $name }` ne peut plus lancer dans ce projet
needs-former-operator = elle exige les droits d’un administrateur, que `{ $name }` n’a plus
may-no-longer-name = `{ $name }` ne peut plus utiliser un de ses fichiers : { $what }
storage-not-the-runs = Le stockage n’a aucune trace de cette exécution, et ne peut donc pas montrer si elle s’est terminée depuis la sauvegarde. Montez son stockage ou, s’il est perdu et que l’exécution peut continuer, créez le fichier vide { $path }.
hint-parser = Nextflow ne peut pas lire le code du pipeline. Demandez à un administrateur de définir NXF_SYNTAX_PARSER=v1, ou de choisir une version antérieure de Nextflow.
tasks-ignored = Le pipeline a continué sans ces tâches, qui ont échoué : { $tasks }. Leurs étiquettes ne nomment aucun échantillon ; vérifiez les résultats.
tasks-of-samples-ignored = Le pipeline a continué sans ces tâches, qui ont échoué : { $tasks }. Elles concernent les échantillons { $samples }.
manifest-number-in-doubt = ce qu’il rapporte pour `{ $key }` peut appartenir à `{ $name }` ou à un autre échantillon, car leurs noms sont le même nombre
plugin-failed = Un module d’extension a échoué à la fin de l’exécution, et ce qu’il écrit peut manquer : { $cause }
reference-changed = { $path } a changé depuis le début de l’exécution. Ses résultats peuvent provenir des anciennes données, des nouvelles ou des deux.
prepare-failed = Nextflow n’a pas pu parcourir le pipeline
prepare-needs-run-script = Ce serveur WES n’a pas le script d’exécution de pipeyard, et ne peut donc rien récupérer à l’avance.
no-preparation = Cette préparation n’existe pas.
output-unnameable = `{ $path }` a une partie vide ou un caractère de contrôle dans son nom, et est exclu des résultats.
