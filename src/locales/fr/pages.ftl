### The pages' own text in French. It is model-written, and no translator has read it.

## The frame

placed = { $place } : { $message }
skip-to-content = Aller au contenu
pipelines = Pipelines
runs = Exécutions
projects = Projets
automations = Automatisations
usage = Utilisation
operator = Administration
main-navigation = Principale
sign-out = Se déconnecter
not-found = Introuvable
not-allowed = Accès refusé
not-available = Indisponible pour le moment
did-not-work = Cela n’a pas fonctionné
not-found-advice = Si quelqu’un vous a envoyé ce lien, demandez-lui de vous ajouter à son projet.
to-pipelines = Aller aux pipelines
sign-in = Se connecter
sign-in-organisation = Se connecter avec votre organisation
token = Jeton
token-advice = L’administrateur de votre laboratoire vous remet un jeton.
sign-in-token = Se connecter avec un jeton
sign-in-otherwise = Se connecter autrement
session-ended-advice = Reconnectez-vous pour continuer. Ce que vous avez saisi est conservé.
session-ended = Votre session a pris fin
token-refused = Ce jeton n’a pas été accepté.
unreachable = Le serveur est injoignable. Rien n’est perdu ici ; réessayez.
bad-address = cette adresse est illisible

## Pieces of several pages

yes = oui
no = non
first-page = Première page
next-page = Page suivante
from-amount = dès { $amount }
range = de { $least } à { $most }
range-from = { $least } ou plus
samples = Échantillons
price = Prix
price-not-set = non défini
time-limit = Durée maximale
no-limit = aucune
drop-title = Déposez ici des lectures ou un dossier de séquençage.
choose-files = Choisir des fichiers
choose-folder = Choisir un dossier
copied = Copié dans le presse-papiers.
copy-yourself = Sélectionnez le texte pour le copier.
at-line = ligne { $line }
at-row = rangée { $row }

## States

state-initial = en attente
state-prepared = en démarrage
state-submitted = dans la file
state-running = en cours
state-completing = collecte des résultats
state-canceling = en annulation
state-completed = terminée
state-error = échouée
state-canceled = annulée
state-ready = prête
state-stale = source injoignable
state-unavailable = indisponible
state-active = active
state-paused = en pause
state-held = retenue
state-launched = lancement
state-skipped = ignoré
state-found = trouvé
state-imported = importation
state-edited = modification
state-resumed = reprise
state-delivered = remise
state-pending = en attente
state-failed = échec
state-ok = ok
state-warning = avertissement
state-fault = erreur

## Pipelines

choose-to-automate = Choisir le pipeline à automatiser
choose = Choisir
choose-to-backfill = Choisir le pipeline dont les résultats sont à mettre à jour
launch = Lancer
search-pipelines = Chercher un pipeline
no-automatable = Un administrateur décide des versions qui peuvent être automatisées.
no-pipeline-advice = Un administrateur peut ajouter d’autres pipelines.
no-pipeline = Aucun pipeline ne correspond
unavailable-versions = Indisponible ({ $versions }).
version-of = { $verb } { $version } de { $name }

## Schedules

when-daily = Chaque jour à { $time } ({ $zone })
when-weekly = Chaque { $day } à { $time } ({ $zone })
when-monthly = Le { $day } de chaque mois à { $time } ({ $zone })
when-crontab = Selon l’horaire crontab { $cron } ({ $zone })
when-files = Quand un échantillon reçoit ses fichiers
when-marker = Quand { $marker } apparaît dans { $path }
when-folder = Quand des fichiers arrivent dans { $path }
when-after = Quand { $pipeline } se termine
weekday-0 = dimanche
weekday-1 = lundi
weekday-2 = mardi
weekday-3 = mercredi
weekday-4 = jeudi
weekday-5 = vendredi
weekday-6 = samedi
when = Quand
trigger = Lancer
trigger-schedule = Selon un horaire
trigger-after = Après un autre pipeline
trigger-folder = Quand des fichiers arrivent dans un dossier
upstream = Après ce pipeline
frequency = Fréquence
daily = Chaque jour
weekly = Chaque semaine
monthly = Chaque mois
crontab = Crontab
day-of-week = Jour de la semaine
day-of-month = Jour du mois
time-of-day = Heure
crontab-schedule = Horaire crontab
time-zone = Fuseau horaire
every-sample = Tous les échantillons à chaque fois, et non seulement ceux qui restent à lancer
server-folder = Dossier sur le serveur
browse = Parcourir…
settle = Secondes sans changement des fichiers
marker = Ou attendre ce fichier
pattern = Un motif, si les noms laissent un doute
existing = Fichiers déjà présents
existing-launch = Les lancer
existing-skip = Les ignorer
next-at = Prochaines fois : { $times }

## The launch form

needs-script = Ce formulaire a besoin de JavaScript.
versions = Versions
mode-launch = Lancer une fois
mode-automation = Automatiser
mode-backfill = Mettre les résultats à jour
modes = Façons de lancer
search-parameters = Chercher un paramètre
parameters = Paramètres
import = Importer
import-parameters = Importer un fichier de paramètres
export-parameters = Exporter un fichier de paramètres
export = Exporter
preset = Préréglage
remove-preset = Supprimer ce préréglage
save-preset = Enregistrer comme préréglage
changed-only = Modifiés seulement
toggle-groups = Tout déplier ou replier
drop-extras = Les retirer
no-parameters = Aucun paramètre à afficher.
resume = Reprendre
save-automation = Enregistrer l’automatisation
cost-of-one = Coût d’un échantillon
estimated-cost = Coût estimé
typical-time = Durée habituelle
optional = Facultatif
summary = Résumé
run-name = Nom de l’exécution
labels = Étiquettes
labels-advice = Séparées par des virgules
name = Nom
email-when = Courriel à la fin d’une exécution
viewers-cannot = Les lecteurs ne peuvent pas lancer d’exécution.
start-over = Recommencer
copy-command = Copier la commande
no-project = Aucun projet
choose-one = Choisir…
project = Projet
resume-advice = L’exécution garde ses échantillons. Seules les tâches restantes, et celles qui utilisent un paramètre modifié, sont relancées.
no-sheet-schema = Cette version ne décrit pas sa feuille d’échantillons. Indiquez son entrée dans les paramètres.
sample-count = Nombre d’échantillons, pour le prix
backfill-advice = Sont lancés les échantillons qui n’ont pas de résultats de ce pipeline, ou dont les résultats viennent d’une autre version ou de lectures plus anciennes. Aucun échantillon n’est lancé deux fois.
create-a-project = Créer un projet
retry-failed = Aussi les échantillons pour lesquels cela a déjà échoué
upload-sheet = Téléverser une feuille
empty-template = Modèle vide
drop-on-form = Ils sont ajoutés au projet et remplissent la feuille.
search-samples = Chercher des échantillons
name-or-value = Nom ou valeur quelconque
choose-fields = Choisir le champ de métadonnées de chaque colonne
all-reads = Utiliser aussi les anciennes lectures, comme après un séquençage d’appoint
write-back = Inscrire les résultats dans les échantillons
required-group = Obligatoires
more = Détails
required = obligatoire
deprecated = obsolète
other-keys = Autres clés de { $name }
edit-as-table = Modifier en tableau
range-to = jusqu’à { $most }
default-choice = Par défaut : { $value }
path-or-url = Chemin complet ou URL
draft-back = Voici le brouillon que vous n’aviez pas terminé. « Recommencer » le vide.
preset-choice = Préréglage : { $value }
field-count =
    { $count ->
        [one] { $count } champ
       *[other] { $count } champs
    }
changed-count =
    { $count ->
        [one] { $count } modifié
       *[other] { $count } modifiés
    }
also-sent = Également envoyé : { $values }
samples-from-sheet = les échantillons viennent de la feuille ci-dessus
not-imported = Non importé : { $what }
as-command = Le même lancement, depuis un terminal
always-value = Toujours { $value }
only-if-no-other = Seulement si aucun autre fichier ne convient
newest-file = Le plus récent des fichiers qui conviennent
same-name = Le champ du même nom
no-sample-matches = Aucun échantillon ne correspond.
select-matching = Sélectionner tous ceux qui correspondent ({ $count })
files-of = Les fichiers de { $name }
project-first = Choisissez le projet auquel appartiennent les lectures, puis déposez-les de nouveau. Un projet se crée sous Projets.
sheet-not-read = `{ $name }` n’a pas été lu, car les lectures ont rempli la feuille.
files-kept =
    { $count ->
        [one] { $names } garde les fichiers que la feuille avait, et non ceux que le projet donnerait maintenant. Pour prendre ceux-ci, retirez sa rangée
       *[other] { $names } gardent les fichiers que la feuille avait, et non ceux que le projet donnerait maintenant. Pour prendre ceux-ci, retirez leurs rangées
    } et remplissez la feuille de nouveau.
use-path = Donner plutôt un chemin
file-is-sent = Le fichier { $name } est envoyé tel quel.
preset-needs-project = Un préréglage appartient à un projet. Choisissez-en un d’abord.
preset-name = Le nom du préréglage, que tous les membres du projet pourront utiliser :
replace-preset-question = Remplacer le préréglage { $name } ?
remove-preset-question = Supprimer le préréglage { $name } pour tous les membres du projet ?
problems-to-fix =
    { $count ->
        [one] { $count } problème
       *[other] { $count } problèmes
    } à corriger
still-needed = Il manque encore : { $what }
ready-to-save = Prêt à enregistrer
ready-to-launch = Prêt à lancer
choose-project = choisissez-en un
warning-count =
    Le formulaire signale { $count ->
        [one] { $count } avertissement
       *[other] { $count } avertissements
    }.
launch-question =
    Lancer { $name } sur { $count ->
        [one] { $count } échantillon
       *[other] { $count } échantillons
    } ?
launch-bare-question = Lancer { $name } ?
resume-keeps-preset = une reprise peut changer de préréglage, mais pas s’en passer
save-automation-question = L’enregistrer ? Elle lancera ensuite sans rien demander. Pour un échantillon :
backlog =
    Le dossier contient déjà { $count ->
        [one] { $count } jeu complet
       *[other] { $count } jeux complets
    } de fichiers, dont chacun donne un lancement.
backlog-filtered = Les conditions peuvent en écarter certains.
choose-existing = Choisissez de les lancer ou de les ignorer.
backfill-tally = À lancer : { $stale }. À jour : { $current }. En cours : { $running }.
nothing-to-launch = il n’y a aucun échantillon à lancer
sheets-unsent = Ce formulaire n’a pas de place pour la feuille de { $names } ; elle n’est donc pas envoyée.
only-conditions = Ici, seules comptent les conditions, et non les échantillons cochés ou recherchés.
start-over-question = Abandonner tout ce que vous avez saisi ici ?
preset-without-sheets = Un préréglage contient des chemins, mais pas de tableaux ; il lui manque donc celui de { $names }.
schedule-takes-all =
    Elle lance chaque fois tous ceux qui correspondent, et vous payez chaque fois. Aujourd’hui, { $count ->
        [one] { $count } échantillon correspond
       *[other] { $count } échantillons correspondent
    }.
schedule-takes-new =
    Son prochain lancement prend ceux qui restent à lancer, parmi { $count ->
        [one] { $count } échantillon qui correspond
       *[other] { $count } échantillons qui correspondent
    } aujourd’hui.
draft-done = Ce que vous aviez saisi ici a été lancé. Vous le trouverez sous Exécutions.
draft-saved = Ce que vous aviez saisi ici a été enregistré. Vous le trouverez sous Automatisations.
draft-overtaken = Cette automatisation a été modifiée depuis le début de votre saisie ; le formulaire la montre donc telle qu’elle est.
fill-in = à remplir

## Runs

compare-selected = Comparer deux exécutions
cancel-selected = Annuler les exécutions cochées
run = Exécution
state = État
pipeline = Pipeline
cost = Coût
runtime = Durée
launched = Lancement
no-runs = Aucune exécution
launch-a-pipeline = Lancer un pipeline
clear-filters = Effacer les filtres
any = Tous
not-ended = non terminée
name-holds = Nom
whole-name = Son nom complet
sample = Échantillon
search = Chercher
more-filters = Autres filtres
launched-by = Lancée par
label = Étiquette
since = Du
until = Au
only-waiting = Seulement celles qui attendent
select-one = Sélectionner { $name }
held-up = retenue
tick-to-cancel = Cochez d’abord les exécutions à annuler.
cancel-runs-question =
    Annuler { $count ->
        [one] { $count } exécution
       *[other] { $count } exécutions
    } ?
canceling-runs =
    Annulation de { $count ->
        [one] { $count } exécution
       *[other] { $count } exécutions
    }.
too-late =
    { $count ->
        [one] { $count } exécution était déjà terminée
       *[other] { $count } exécutions étaient déjà terminées
    }.
tick-to-compare = Cochez d’abord deux exécutions.

## A run

task-failed = La tâche `{ $task }` a échoué.
resume-changed = Modifier les paramètres et reprendre
waiting-for = En attente :
done-of = { $done } sur { $total }
tasks-reused =
    { $count ->
        [one] { $count } réutilisée
       *[other] { $count } réutilisées
    }
tasks-failed = { $count } en échec
tasks-stopped =
    { $count ->
        [one] { $count } arrêtée
       *[other] { $count } arrêtées
    }
tasks = Tâches
not-started = Non commencée
usually = d’habitude { $time }
limit-of = limite de { $time }
timeline = Déroulement
run-without-project = Cette exécution n’est dans aucun projet ; seuls les administrateurs peuvent la voir.
about-run = À propos de cette exécution
samplesheet = Feuille d’échantillons
logs = Journaux
tend-run = Renommer, étiqueter ou supprimer
share = Partager
download-all = Tout télécharger
compare = Comparer
launch-again = Modifier et relancer
retry = Réessayer
cancel-run-question = Annuler cette exécution ?
cancel = Annuler
earlier-run = une exécution antérieure
through-automation = par une automatisation
commit = Commit
canceled-by = Annulée par
retry-of = Nouvel essai de
resume-of = Reprise de
target = Exécutée sur
run-id = Identifiant
wes-run-id = Identifiant sur le serveur de calcul
notifications = Notifications
share-run = Partager cette exécution
share-link = Son lien fonctionne pour les membres de son projet
copy = Copier
close = Fermer
delete-run-question = Supprimer cette exécution, avec ses journaux et les résultats qu’aucun échantillon ne détient ? C’est irréversible.
save = Enregistrer
delete = Supprimer
parameter = Paramètre
value = Valeur
download-file = Télécharger { $name }
only-start = Seul son début est affiché.
channel-email = courriel
channel-webhook = webhook
resume-question = Reprendre cette exécution ? Ses tâches terminées sont réutilisées.
retry-question = Tout réexécuter depuis le début ?
no-logs = Les journaux sont vides.

## Results

search-files = Chercher dans les fichiers
results = Résultats
no-result-files = L’exécution n’a laissé aucun fichier de résultats.
file-count =
    { $count ->
        [one] { $count } fichier
       *[other] { $count } fichiers
    }
open-report = Ouvrir { $name }
results-by-sample = Résultats par échantillon
part-of-results = Ce tableau ne montre qu’une partie des résultats. Le reste est dans les fichiers.
no-file-matches = Aucun fichier ne correspond.
show-more = Afficher la suite
stays-at = reste à { $url }
download = Télécharger
row-count =
    { $count ->
        [one] { $count } ligne.
       *[other] { $count } lignes.
    }
only-start-sorted = Ce n’est que le début du fichier, et seules ces lignes sont triées.
first-shown = Les { $count } premières sont affichées.
first-columns = Seules { $count } de ses colonnes sont affichées.

## Comparing runs

compare-runs = Comparer deux exécutions
nothing-to-compare = Rien à quoi la comparer
nothing-to-compare-advice = Aucune autre exécution de ce pipeline n’est terminée.
tolerance = Écart permis entre nombres
percent = { $share } %
agreement = Concordance
field = Champ
agreeing = Échantillons concordants
share-of = Part
difference-count =
    { $count ->
        [one] { $count } différence dans les résultats
       *[other] { $count } différences dans les résultats
    }
export-xlsx = Exporter en XLSX
export-csv = Exporter en CSV
samples-only-here = Échantillons propres
how-launched = Leur lancement
in-both =
    { $count ->
        [one] { $count } échantillon est dans les deux.
       *[other] { $count } échantillons sont dans les deux.
    }
launched-alike = Elles ont été lancées de la même façon.
what = Quoi
aspect-pipeline = Pipeline
aspect-version = Version
aspect-commit = Commit
aspect-engine_version = Nextflow
aspect-target = Exécutée sur
aspect-preset = Préréglage
engine-option = Réglage « { $name } » de l’administrateur

## Projects

budget-used = Budget utilisé par { $name }
project-settings = Description, membres et limites
new-project-name = Nom du nouveau projet
create = Créer
this-month = Ce mois-ci
members = Membres
no-projects = Aucun projet pour l’instant
no-projects-advice = Un projet contient les échantillons à analyser et reçoit leurs résultats.
remove-member-question = Retirer { $name } du projet ?
remove-one = Retirer { $name }
add-colleague = Ajouter une personne au projet
name-or-email = Son nom d’utilisateur ou son courriel
add = Ajouter

## A project

drop-on-project = Une feuille de métadonnées peut aussi être déposée.
import-metadata = Importer une feuille de métadonnées
import-folder = Importer un dossier du serveur
sample-total =
    { $count ->
        [one] { $count } échantillon
       *[other] { $count } échantillons
    }
samples-matching = { $count } des { $total } échantillons
no-samples = Aucun échantillon
no-samples-advice = Téléversez des lectures ou importez une feuille de métadonnées.
chart-field = Graphique
none-matches = Aucun ne correspond à cette recherche.
edit-advice = Cliquez sur une valeur, ou appuyez sur Entrée, pour la modifier.
choose-columns = Choisir les colonnes
show = Afficher
select-page = Sélectionner cette page
files = Fichiers
no-numbers = Aucun de ces échantillons n’a de nombre dans ce champ.
median = Médiane { $value }
chart-of = { $field } de chaque échantillon
chart-order =
    { $count ->
        [one] { $count } échantillon
       *[other] { $count } échantillons, dans l’ordre de leur ajout
    }
no-outliers = Aucun échantillon ne se démarque.
outlier-count =
    { $count ->
        [one] { $count } échantillon se démarque :
       *[other] { $count } échantillons se démarquent :
    }
chart-thinned = Seule une partie des échantillons ordinaires est dessinée.
chart-cut = Il y a trop d’échantillons pour les représenter tous. Resserrez le filtre.
chart-without-number =
    { $count ->
        [one] { $count } échantillon n’a pas de nombre dans ce champ, et n’est pas dessiné.
       *[other] { $count } échantillons n’ont pas de nombre dans ce champ, et ne sont pas dessinés.
    }
active-runs = Exécutions simultanées
uploaded = Téléversé
limits = Limites
unused-uploads = Téléversements qu’aucun échantillon ne détient
there-are-none = Il n’y en a pas.
unlimited = Sans limite
monthly-budget = Budget mensuel, $
upload-quota = Quota de téléversement, Go
usual-quota = Celui du serveur
delete-upload-question = Supprimer { $name } du serveur ? C’est irréversible.
file = Fichier
size = Taille
added-by = Ajouté par
date = Date
actions = Actions
unused-advice = Ils comptent dans le quota. Pour finir un téléversement interrompu, déposez de nouveau les mêmes fichiers dans le projet.
selected-count =
    { $count ->
        [one] { $count } sélectionné
       *[other] { $count } sélectionnés
    }
clear-selection = Vider la sélection
accessions = Numéros d’accès
about-project = À propos du projet
title = Titre
description = Description
save-description = Enregistrer la description
outside-database = Base de données externe
accession = Numéro d’accès ou URL
add-accession = Ajouter le numéro
selected-unseen = (dont { $count } hors de cette page)

## A sample

delete-sample-question = Supprimer cet échantillon ? Ses fichiers restent où ils sont, et les modifications du projet permettent de le rétablir.
rename = Renommer
none-yet = Rien pour l’instant.
metadata = Métadonnées
by-a-person = importation ou saisie
empty-removes = Vide, le champ est retiré
set = Définir
before = Avant
written-by = Écrit par
take-off-question = Retirer { $name } de cet échantillon ? Le fichier reste où il est.
remove = Retirer

## Automations

automation = Automatisation
new-automation = Nouvelle automatisation
no-automations = Aucune automatisation pour l’instant
no-automations-advice = Une automatisation lance un pipeline à l’arrivée de lectures, selon un horaire ou après un autre pipeline.
history = Historique
pending-launches =
    { $count ->
        [one] { $count } lancement attend.
       *[other] { $count } lancements attendent.
    }
no-history = Rien ne l’a encore déclenchée.
outcome = Résultat
detail = Détail
about-automation = À propos de cette automatisation
remove-automation-question = Supprimer cette automatisation ? Ses exécutions restent.
edit = Modifier
retry-failures = Réessayer ses échecs
pause = Mettre en pause
next-times = Prochaines fois
only-where = Seulement si
writes-back = Inscrit les résultats
nothing-to-retry = Il n’y a rien à relancer.
runs-launched =
    { $count ->
        [one] { $count } exécution est lancée
       *[other] { $count } exécutions sont lancées
    }.
resume-automation-question = La reprendre ? Ce qui est arrivé entre-temps sera lancé. Pour un échantillon :

## Usage

no-usage = Aucune exécution depuis douze mois
no-usage-advice = Les coûts et les durées s’affichent ici dès le premier lancement.
budgets = Budgets du mois
budget-of = Budget { $amount }
month = Mois
month-1 = janv.
month-2 = févr.
month-3 = mars
month-4 = avr.
month-5 = mai
month-6 = juin
month-7 = juill.
month-8 = août
month-9 = sept.
month-10 = oct.
month-11 = nov.
month-12 = déc.

## The operator

overview = Vue d’ensemble
what-waits = En attente
updates = Nouvelles versions
users-and-tokens = Utilisateurs et jetons
findings = Constats dans pipelines.json
level = Niveau
line = Ligne
nothing-differs = Rien ne diffère.
keyword = Mot-clé
kind-parameter = paramètre
kind-group = groupe
kind-column = colonne
kind-setting = réglage
role-viewer = lecteur
role-member = membre
role-operator = administrateur
this-host = Cet hôte
wes-server = Serveur WES
version = Version
executable = Exécutable
automatable = Automatisable
edit-refused = La dernière modification a été refusée ; le registre ci-dessous est le dernier valide.
sync-now = Synchroniser
effective-schema = Schéma effectif
source = Source
overrides-change = Ce que changent les surcharges
as-published = En amont
effective = Effectif
differs-from = Différences avec une autre version
no-preset = Aucun
calibration = Durées de toutes ses versions, et limites adaptées
cpu-hour-price = Prix d’une heure de processeur, $
to-paste = À coller dans ses `settings` :
usual-time = Durée habituelle
present-limit = Limite actuelle
proposed-limit = Limite proposée
runtime-plot = La durée de chaque exécution terminée, selon son nombre d’échantillons
up-to-date = Tout est à jour
up-to-date-advice = Chaque pipeline inscrit avec une version publiée a la plus récente.
add-version-question = Inscrire { $version } dans pipelines.json ? Les lancements qui ne nomment pas de version gardent la leur.
add-version = Ajouter { $version }
stop-applying = Ceci ne s’appliquerait plus :
unfinished-uploads = Téléversements inachevés
nothing-waits = Rien n’attend
nothing-waits-advice = Aucune exécution, automatisation, notification, version ni aucun téléversement n’est retenu.
why = Motif
resubmit-question = L’envoyer de nouveau, pour environ { $price } ? Si elle avait démarré, elle tournera deux fois.
abandon-question = Abandonner l’exécution ? Son moteur n’en est pas avisé et peut continuer.
adopt = La suivre là-bas
resubmit = L’envoyer de nouveau
collect-again = Recollecter ses résultats
abandon = L’abandonner
not-tried = Aucun essai n’a eu lieu. Le courriel exige `--smtp-url`, et les webhooks `--webhook-secret`.
attempts = Essais
users = Utilisateurs
first-user = Ce serveur n’a pas d’utilisateurs ; toute personne sur son hôte est donc administrateur. Ajoutez-vous d’abord et gardez le jeton affiché : tout le monde devra ensuite se connecter.
tokens = Jetons
role = Rôle
email = Courriel
delete-user-question = Supprimer { $name } et ses jetons ? Ses exécutions restent et ses automatisations s’arrêtent.
role-and-email = Rôle et courriel
new-user-name = Nom du nouvel utilisateur
their-email = Son courriel
their-role = Son rôle
add-user = Ajouter l’utilisateur
revoke-question = Révoquer ce jeton ? Les sessions et les jetons créés avec lui prennent fin aussi.
revoke = Révoquer
user = Utilisateur
made = Création
ends = Expiration
token-for = Nouveau jeton pour
days = Durée en jours
make-token = Créer le jeton
token-parent = Si votre session a été ouverte avec un jeton, ceux que vous créez expirent au plus tard avec lui, et sont révoqués avec lui.
token-once = Copiez-le maintenant et transmettez-le en privé. Il ne sera plus affiché.
token-of = Le jeton de { $name }

## Asking before money is spent

costs = Le coût estimé est de { $price }.
costs-unknown = Aucun prix n’est fixé.
launch-batches-question =
    Lancer { $count ->
        [one] { $count } échantillon
       *[other] { $count } échantillons
    } en { $runs ->
        [one] { $runs } exécution
       *[other] { $runs } exécutions
    } ?
not-launched-now =
    { $count ->
        [one] { $count } autre échantillon n’est pas lancé maintenant, et ne partira pas de lui-même. Revenez le lancer plus tard.
       *[other] { $count } autres échantillons ne sont pas lancés maintenant, et ne partiront pas d’eux-mêmes. Revenez les lancer plus tard.
    }
cost-of-all = Tous les échantillons ensemble coûteraient { $price }.
and-more = et { $count } de plus
postponed =
    { $count ->
        [one] { $count } échantillon doit
       *[other] { $count } échantillons doivent
    } attendre : { $reason }

## The filter builder

is-equal = vaut
is-unequal = ne vaut pas
is-less = est inférieur à
is-at-most = vaut au plus
is-more = est supérieur à
is-at-least = vaut au moins
is-under = est sous
is-containing = contient
is-among = est parmi
is-outside = n’est pas parmi
is-missing = est vide
is-present = a une valeur
conditions = Conditions
where-field = Filtrer sur le champ
comparison = Comparaison
add-condition = Ajouter la condition

## Browsing the server's files

folder-above = Remonter
take-folder = Choisir ce dossier
folder = Dossier
on-the-server = Sur le serveur
choose-path = Choisir un dossier ou un fichier
choose-file = Choisir un fichier
empty-folder = Il n’y a rien ici.
no-data-roots = L’administrateur n’a ouvert aucun dossier à la navigation.

## Imports

new-sample = nouveau
would-get = Ce qu’il recevrait
would-import =
    Cela ajouterait { $added ->
        [one] { $added } échantillon
       *[other] { $added } échantillons
    } et en modifierait { $changed } ; { $unchanged } sans changement. Rien n’est encore enregistré.
imported = Ajoutés : { $added }, modifiés : { $changed }, inchangés : { $unchanged }, ignorés : { $skipped }.
new-names = Nouveaux : { $names }.
try-again = Réessayer
settle-doubt = Indiquer comment lire les noms
reading = Lecture…
import-of = Importer { $name }
date-order = Les dates comme 03/04/2026 ont
day-first = le jour en premier
month-first = le mois en premier
no-dates = aucun ordre, car ce ne sont pas des dates
name-column = La colonne qui nomme les échantillons

## Uploads

drop-unreadable = Certains de ces fichiers sont illisibles ; aucun n’est donc téléversé.
upload-progress = Téléversement
stop-upload = Arrêter
uploading =
    Téléversement de { $count ->
        [one] { $count } fichier
       *[other] { $count } fichiers
    } : { $done } sur { $total }
pairing = Appariement des fichiers…
continue-upload = Poursuivre le téléversement
nothing-to-upload = Il n’y a là aucun fichier à téléverser.
left-out =
    { $count ->
        [one] { $count } fichier n’a pas été envoyé
       *[other] { $count } fichiers n’ont pas été envoyés
    } : fichiers cachés, journaux et données brutes de l’instrument.
file-changed = `{ $path }` a changé ou a disparu depuis qu’il a été choisi. Déposez de nouveau les fichiers lorsqu’ils seront complets.
upload-broke-off = Le téléversement s’est interrompu. Il reprendra là où il en était dès que possible.
upload-stopped = Le téléversement est arrêté. Ce qui est arrivé est conservé une semaine.
upload-refused = Le serveur refuse le téléversement, avec le code { $status }. Signalez-le à votre administrateur.

## The grid

file-for-cell = Choisir un fichier…
undo = Défaire
redo = Refaire
grid-help = Saisissez, ou collez depuis un tableur. Les flèches déplacent, et Ctrl+D recopie vers le bas.
fill-down = Recopier vers le bas
clear-sheet = Vider
row = Rangée

## Samples of all projects

search-everywhere = Chercher parmi les échantillons de tous vos projets

## Downloads

download-files = Télécharger les fichiers
download-holds =
    Le ZIP contient { $files ->
        [one] { $files } fichier
       *[other] { $files } fichiers
    } de { $samples ->
        [one] { $samples } échantillon
       *[other] { $samples } échantillons
    } ({ $size }), avec leurs métadonnées et leurs sommes de contrôle.
download-listed =
    { $count ->
        [one] { $count } fichier n’est connu que par son URL, et seulement listé
       *[other] { $count } fichiers ne sont connus que par leur URL, et seulement listés
    }.
download-missing =
    { $count ->
        [one] { $count } fichier manque sur le serveur, et est seulement listé
       *[other] { $count } fichiers manquent sur le serveur, et sont seulement listés
    }.
only-files = Seulement les fichiers dont le nom est de cette forme
preview-not-text = Ce fichier n’est pas entièrement du texte, et n’est donc pas affiché ici. Vous pouvez le télécharger.
allow-rule = Je sais ce que je fais : lever la règle `{ $rule }`, en mon nom
allowed = Règles levées
allowed-by = { $rule }, par { $name }
costs-with-chains = Avec les exécutions qui suivent en chaîne, cela peut atteindre { $price }.
not-done = Échantillons non terminés
changes-tab = Modifications
change-of = Quoi
change-after = Après
change-by = Par
not-applied = non appliqué
one-batch = Ces modifications ont été faites ensemble.
all-changes = Afficher toutes les modifications
undo-batch = Les annuler toutes
trace = D’où cela vient
has-no-value = L’échantillon n’a plus cette valeur.
is-stale = périmé
is-disputed = contesté
run-since-deleted = supprimée depuis
history-and-trace = Son historique, et d’où cela vient
run-would-clear = Une exécution l’effacerait, et la valeur d’une personne prévaut.
run-disagrees = Une exécution dit « { $value } », et la modification d’une personne prévaut.
accept-runs = Prendre la valeur de l’exécution
reasons = Motifs
reasons-required = Quiconque modifie ce que contient un échantillon doit donner un motif.
reasons-optional = Les échantillons peuvent être modifiés sans motif.
reasons-start = Exiger un motif
reasons-stop = Ne plus l’exiger
reason-question = Ce projet exige un motif pour cette modification. Quel est-il ?
would-undo = { $count ->
        [0] Rien ne peut être annulé.
        [one] Cette modification sera annulée :
       *[other] Ces { $count } modifications seront annulées :
    }
would-leave = { $count ->
        [one] Celle-ci reste telle quelle :
       *[other] Ces { $count } restent telles quelles :
    }
changed-file = fichier
changed-name = nom
changed-sample = échantillon
changed-project = projet
changed-member = membre
changed-preset = préréglage
changed-automation = automatisation
changed-run = exécution
through-edit = à la main
through-import = par un import
through-upload = par un téléversement
through-watch = depuis un dossier surveillé
through-run = par une exécution
through-undo = par une annulation
through-upgrade = avant le début de l’historique
is-superseded = remplacé
rotate = Remplacer
rotate-question = Donner un nouveau secret à ce jeton ? L’ancien cesse de fonctionner, et les jetons créés avec lui restent.
no-longer-yours = Cette page n’est plus tenue à jour : elle a été supprimée, ou vous n’y avez plus accès.
reading-to-upload = Lecture des fichiers : { $done } sur { $count }
software = Logiciels
reference-data = Données de référence
prepared = Préparée
unprepared = non préparée
surveillance = Surveillance
clusters = Agrégats
make-alert = Créer une alerte
my-reviews = En attente de votre révision
no-reviews = Rien n’attend votre révision.
sequencing-runs = Séquençages
alerts = Alertes
no-alerts = Vous n’en avez aucune. Créez-en une depuis le tableau des échantillons d’un projet.
why-held = Motif de la retenue
group-by = Regrouper par
least-count = Échantillons formant un agrégat
reason-for = Motif ({ $action })
instrument = Instrument
flow-cell = Cellule à flux
run-folder = Dossier
decided-by = Décision de
samples-held = Ses échantillons sont retenus.
controls = Témoins
no-controls = Ses projets ne désignent aucun témoin. Les paramètres d’un projet le permettent.
release-run = Libérer
recall-run = Rappeler
recall-question = Marquer comme périmé tout ce qui provient de ses lectures ? C’est irréversible.
control-rule = Règle
measured = Mesure
approved-runs = Résultats approuvés
compared-runs = Exécutions qui ont eu ses échantillons pour références
touched = Ce qu’il a touché
address-level = Premières parties de l’adresse
within-days = Seulement les derniers jours
remove-alert-question = Supprimer cette alerte et ses messages ?
alert-lost-projects = Certains de ses projets ont disparu, ou sont fermés à son propriétaire. Elle continue avec les autres.
alert-messages = Messages
no-clusters = Aucun agrégat
clusters-advice = Choisissez un champ commun à des échantillons, comme une adresse ou un type de séquence.
date-field = Date d’un cas
show-clusters = Afficher
alert-emails = Envoyer ses messages à
cluster-samples = { $count ->
    [one] { $count } échantillon
   *[other] { $count } échantillons
}
cases-by-week = Cas par semaine
curve-span = Cas par semaine de { $first } à { $last }, avec au plus { $most } en une semaine.
review = Révision
review-left-out = Échantillons exclus
someone-else-approves = Un membre autre que la personne qui l’a lancée doit l’approuver.
reject-run = Rejeter
reject-question = Abandonner ces résultats ? Les échantillons restent tels quels.
review-field = Champ
review-old = Actuellement
review-new = Après approbation
approve-run = Approuver
references = Références
rules-controls = Noms des témoins et ce qu’ils doivent satisfaire, un par ligne
rules-measured-by = Pipelines qui mesurent les témoins
rules-approved = Versions et préréglages autorisés à écrire sur les échantillons ; sans liste, tous le sont
hold-for-review = Retenir les résultats pour révision
save-rules = Enregistrer ces règles
reference-projects-count = { $count ->
    [one] D’un projet
   *[other] De { $count } projets
}
gathers-for = Attend d’autres échantillons
references-advice = Les échantillons de ces projets sont ajoutés à la feuille au démarrage de l’exécution. Ils ne reçoivent aucun résultat.
references-where = Seulement les références qui remplissent ces conditions
references-set = Valeurs pour les colonnes des références
references-today = Références aujourd’hui : { $count }. Exclus : { $stale } périmés, { $held } retenus ou témoins, { $incomplete } sans fichier, { $withdrawn } retirés.
gather-minutes = Minutes d’attente d’autres échantillons
by-sheet-project = Envoyer les échantillons aux projets que nomme la feuille du séquençage
state-unchecked = sans témoins
state-waiting = en attente
state-passed = réussi
state-missing = manquant
state-released = libéré
state-recalled = rappelé
state-approved = approuvée
state-rejected = rejetée
changed-review = révision
changed-sequencing_run = séquençage
changed-alert = alerte
alert-advice = Elle envoie un message quand un groupe atteint le nombre, grandit ou se dissout.
alert-today = { $count ->
    [0] Aucun groupe n’atteint ce nombre aujourd’hui.
    [one] Aujourd’hui, elle signalerait un groupe.
   *[other] Aujourd’hui, elle signalerait { $count } groupes.
}
changed-puid = PUID
changed-move = déplacé
changed-share = partagé avec
changed-merge = fusionné
changed-swap = lectures échangées avec
changed-withdrawal = retiré
changed-erasure = effacé
changed-field_name = champ renommé
drop-reads-only = Ils deviennent des échantillons de ce projet.
own-uploads = Vos téléversements
delete-project-question = Supprimer ce projet ?
rules-line-list = Champs de la liste de cas, un par ligne
project-rules = Témoins, révision et liste de cas
role-uploader = téléverseur
role-line-list = liste de cas
role-owner = propriétaire
usual-role = membre, ou comme avant
last-day = Dernier jour
own-line-list = Champs de sa liste de cas
roles-advice = Un téléverseur ne fait que téléverser, et une liste de cas ne montre que des champs choisis. Un lecteur lit, un membre lance et modifie aussi, et un propriétaire gère aussi. Ajoutez quelqu’un de nouveau pour changer son rôle.
who-adds = Les propriétaires du projet et les opérateurs en choisissent les membres.
is-shared = partagé
custody-reason = Motif
show-consequences = Voir ce qui se passerait
other-project = L’autre projet
change-samples = Fusionner, échanger, déplacer, partager ou retirer des échantillons
custody-advice = Cela vaut pour les échantillons que vous nommez, sinon pour ceux qui sont cochés, sinon pour tous ceux qui remplissent les conditions ci-dessus.
custody-action = Action à faire
custody-names = Noms, séparés par des virgules
sample-that-stays = L’échantillon qui reste
stop-sharing = Cesser le partage
erase-too = Effacer aussi pour de bon leurs valeurs, téléversements et propres résultats
custody-merge = Fusionner
custody-swap = Échanger les lectures
custody-move = Déplacer
custody-share = Partager
custody-withdraw = Retirer
go-ahead = Confirmer
would-concern = Échantillons que cela changerait : { $count }
has-concerned = Échantillons qui ont été changés : { $count }
beyond-reach = Il reste ceci :
which-wins = Quelle valeur de { $field } l’emporte ?
search-chooses-none = Une recherche ne choisit aucun échantillon ici. Cochez-les, nommez-les, ou n’utilisez que des conditions.
from-irida-next = Importer depuis IRIDA Next
irida-advice = Donnez les chemins sur le serveur, un par ligne. Importer de nouveau n’ajoute que ce qui est nouveau.
irida-exports = Exports d’échantillons, en ZIP ou décompressés
irida-line-lists = Listes de cas
irida-overwrite = Laisser les valeurs d’une liste de cas remplacer celles des échantillons
irida-project = { $name } : échantillons : { $samples } sur { $listedSamples }, dont nouveaux : { $newSamples } ; fichiers : { $files } sur { $listedFiles }, dont nouveaux : { $newFiles } ; valeurs écrites : { $values }
irida-complete = Les décomptes concordent avec les manifestes.
irida-incomplete = Il manque une partie de ce que les manifestes mentionnent.
former-names = Anciens noms
shared-with = Partagé avec
shared-advice = Un autre projet partage cet échantillon avec celui-ci. On peut le lire et le lancer ici, et le modifier seulement là-bas.
fields-tab = Champs
copy-fields-from = Reprendre les définitions de
any-value = toute valeur
fieldtype-text = texte
fieldtype-number = nombre
fieldtype-date = date
fieldtype-choice = choix
fieldtype-address = adresse
field-type = Type
define-field = Définir un champ
field-choices = Pour un choix, ses valeurs, une par ligne
field-required = Chaque échantillon doit avoir une valeur
views = Vues
remove-view-question = Supprimer la vue { $name } pour tout le monde ?
view-name = Nom de cette vue
save-view = Enregistrer la vue
member-budget = Budget de ses projets, $
only-project = Seulement pour le projet
role-at-most = Rôle au plus
no-such-limit = aucune limite
write-a-point = `{ $value }` peut se lire de deux façons. N’écrivez pas de séparateur de milliers.
page-is-behind = Cette page montre l’état des choses à { $time }.
reload-to-sign-in = Votre session a pris fin. Rechargez la page pour vous connecter.
no-answer = Le serveur ne répond pas.
newer-release = Ceci est la version { $version }, et la { $newest } est plus récente.
make-default = En faire la version par défaut
too-many-ticked = On peut exporter ou télécharger au plus { $most } échantillons cochés à la fois. Effacez la sélection, et choisissez-les par des conditions.
samples-gone = Échantillons choisis qui ne sont plus dans ce projet, et ont été écartés : { $count }.
would-overwrite = Valeurs que cela remplacerait ou effacerait : { $count }. Leurs échantillons viennent en premier.
as-above = le même genre d’erreur que dans des lignes précédentes
join-question = La feuille a déjà des lignes. Que faire de celles-ci ?
join-add = Ajouter ses lignes
join-columns = Remplir ces colonnes
join-replace = Remplacer la feuille
join-unmatched = Lignes qui ne nomment aucun échantillon de la feuille, ou en nomment un deux fois, et ont été écartées : { $count }.
changed-in-project = Le projet a changé depuis que ces lignes ont été remplies, et les cellules que vous n’avez pas saisies ont été mises à jour : { $changes }.
rows-left = Lignes qui appartiennent à l’autre projet, et reviennent si vous le choisissez de nouveau : { $count }.
fill-sheet = Remplir de nouveau la feuille
draft-too-large = Ce brouillon est trop volumineux pour être conservé. Lancez-le avant de quitter la page.
was-resumed = Cette exécution a été reprise :
was-retried = Cette exécution a été relancée :
all-tasks = Toutes les tâches
process = Processus
peak-memory = Mémoire maximale
exit-code = code de sortie { $code }
state-cached = réutilisée
state-aborted = arrêtée
look-for-tag = Sur le serveur WES, cherchez l’étiquette `pipeyard_run_id` avec la valeur `{ $id }`.
limits-of = Le projet { $name } et ses limites
drop-notification-question = Ne jamais envoyer cette notification ?
needs-me = Ce qui vous attend
running-now = En cours
this-week = Nouveau depuis sept jours
digest-nothing = Rien.
digest-review = attend votre examen
digest-held = est retenu par ses contrôles
digest-alert = a signalé le groupe { $group }
digest-disputed = a { $count ->
        [one] { $count } échantillon
       *[other] { $count } échantillons
    } avec une valeur contestée
digest-new = a reçu { $count ->
        [one] { $count } échantillon
       *[other] { $count } échantillons
    }
task-log = Journal
task-wrote-nothing = La tâche n’a rien écrit dans son journal.
is-default-version = par défaut
make-default-question = Les lancements sans version doivent-ils prendre { $version } ? Les automatisations gardent la leur.
backfill-replaces = Les résultats de { $old } seront remplacés par ceux de { $new }.
backfill-gives = Les résultats viendront de { $new }.
drop-on-sample = Ils vont à cet échantillon, quel que soit leur nom.
replace-file = Remplacer
replace-one = Remplacer { $name }
discard-upload = Abandonner le téléversement
upload-discarded = Le téléversement a été abandonné. Aucun échantillon n’a changé.
was-called = renommé depuis { $name }
rename-offer = Renommer les échantillons dont le tableau a changé le nom : { $names }
edit-overtaken = { $name } a remplacé { $field } de { $sample } par « { $value } », après votre saisie.
takes-place-of = à la place de { $name }
would-supersede = Échantillons dont les lectures actuelles céderaient la place à celles-ci, ce qui périme leurs résultats : { $count }. Ils viennent en premier.
supersedes = plus récent que { $name }
offered-next = L’importation de `{ $name }` sera proposée ensuite.
not-saved-yet = Ces valeurs n’ont pas été enregistrées : { $places }. Appuyez sur Entrée dans chacune pour réessayer.
draft-in-other-tab = Un autre onglet a depuis modifié ou lancé ce brouillon. Le voici tel que vous l’aviez laissé dans cet onglet.
