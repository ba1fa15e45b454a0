### The services' messages in French. They are model-written, and no translator has read them.

## Messages that wrap others

problem-request = { $said }
problem-did-you-mean = { $said } ; vouliez-vous dire `{ $near }` ?
problem-is-it = { $said } ; est-ce `{ $near }` ?
problem-of-sample = échantillon `{ $name }` : { $said }
problem-in-preset = dans le préréglage `{ $name }` : { $said }
problem-in-condition = dans `{ $condition }` : { $said }
problem-several-values = { $said } ; pour plusieurs valeurs, choisissez « est parmi »
problem-with-pattern = { $said } (le motif est `{ $pattern }`)
problem-settle = { $said } ; renommez les fichiers ou importez-les avec un motif
problem-all-reads = { $said } ; cochez « Utiliser aussi les anciennes lectures » pour tout utiliser
problem-add-column = { $said } ; pour l’ajouter, choisissez un fichier pour la colonne `{ $column }`
problem-not-used = `{ $file }` n’est pas utilisé : { $said }
problem-path-with-space = le pipeline n’accepte aucun chemin qui contient une espace ; renommez le fichier ou son dossier
problem-more-of-rule = et { $count } de plus du même genre
problem-more = et { $count } autres problèmes

## Values

problem-required = `{ $name }` est obligatoire
problem-required-with-words = `{ $name }` est obligatoire. { $words }
problem-required-when = `{ $name }` est obligatoire quand `{ $other }` est indiqué
problem-not-unique = { $columns } doit être unique, mais la ligne { $row } contient aussi { $value }
problem-is-a-folder = il faut un fichier, mais `{ $path }` est un dossier
problem-is-a-file = il faut un dossier, mais `{ $path }` est un fichier
problem-expected = il faut { $said }, et non `{ $value }`
problem-expected-with-words = il faut { $said }, et non `{ $value }`. { $words }
problem-integer = un nombre entier
problem-number = un nombre
problem-text = du texte
problem-flag = vrai ou faux
problem-list = une liste
problem-one-of = une valeur parmi { $choices }
problem-least-characters = au moins { $count } caractères
problem-most-characters = au plus { $count } caractères
problem-at-least = au moins { $count }
problem-at-most = au plus { $count }
problem-more-than = plus de { $count }
problem-less-than = moins de { $count }
problem-plain-number = un nombre simple comme 30000, ou une date comme 2026-11-02
problem-a-tolerance = un écart comme 0.5, 1% ou coverage=2%
problem-own-words-stray = { $words }. Valeur trouvée : `{ $value }` ; retirez ou remplacez { $said }
problem-own-words = { $words }. Valeur trouvée : `{ $value }`
problem-stray = dans `{ $value }`, retirez ou remplacez { $said }
problem-after = { $said } après `{ $start }`
problem-at-start = { $said } au début
problem-space = l’espace
problem-character = le caractère `{ $character }`
problem-endings = au lieu de `{ $value }`, donnez un fichier qui a l’une de ces extensions : { $endings }
problem-like-this = écrivez par exemple `{ $example }`, et non `{ $value }`
problem-wrong-form = modifiez `{ $value }`, qui n’a pas la forme que le pipeline accepte
problem-unknown-parameter = le pipeline n’a pas de paramètre `{ $name }`
problem-hidden = seul un administrateur peut définir le paramètre masqué `{ $name }`
problem-dollars = `{ $value }` n’est pas un montant en dollars, comme 250 ou 18,50
problem-email = `{ $value }` n’est pas une adresse de courriel
problem-json-comma = ce n’est pas du JSON valide ; y a-t-il une virgule de trop ?
problem-json = ce n’est pas du JSON valide : { $cause }
problem-no-state = aucune exécution n’a l’état `{ $name }`
problem-price-rose = le prix est maintenant de { $amount }, et seul { $amountAccepted } a été accepté

## Files

problem-missing = `{ $path }` n’existe pas
problem-no-match = aucun fichier ne correspond à `{ $path }`
problem-relative = `{ $path }` est un chemin relatif ; indiquez le chemin complet
problem-windows-path = `{ $path }` est un chemin de votre propre ordinateur ; téléversez le fichier, ou choisissez-en un sur le serveur
problem-no-roots = vous ne pouvez pas utiliser `{ $path }` ; téléversez plutôt ce fichier dans le projet
problem-outside-roots = `{ $path }` est hors des dossiers que vous pouvez utiliser ({ $roots })
problem-empty-file = `{ $file }` est vide
problem-no-reads = `{ $file }` ne contient aucune lecture
problem-not-fastq = `{ $file }` n’est pas au format FASTQ : { $said }
problem-no-at-sign = un enregistrement ne commence pas par `@`
problem-fasta = c’est du FASTA, qui n’a pas de qualités
problem-cut-short = il est tronqué
problem-not-mates = `{ $first }` et `{ $second }` ne forment pas une paire : { $said }
problem-other-first-reads = leurs premières lectures sont `{ $first }` et `{ $second }`
problem-other-order = leurs lectures ne sont pas dans le même ordre
problem-same-reads = ils contiennent les mêmes lectures
problem-swapped = `{ $first }` et `{ $second }` sont inversés : le second contient les lectures sens
problem-shared-file = `{ $file }` est aussi un fichier de l’échantillon `{ $name }`
problem-gets-shared-file = `{ $name }` reçoit `{ $file }`, que l’échantillon `{ $other }` a aussi
problem-listed-in-vain = `{ $sheet }` annonce { $said } sans lectures utilisables ici : `{ $names }`
problem-unlisted = `{ $name }` a des lectures, mais ne figure pas dans `{ $sheet }`
problem-similar-name = le nouvel échantillon `{ $name }` ressemble beaucoup à `{ $other }` ; est-ce le même ?
problem-same-file = c’est le même fichier que dans `{ $column }`
problem-lone-reverse = ce sont des lectures antisens sans leur fichier sens
problem-upload-together = { $said } ; retirez l’autre fichier de l’échantillon, puis téléversez les deux ensemble
problem-no-such-name = aucun nom de fichier ne ressemble à `{ $glob }`
problem-folders-listed = les dossiers, comme `{ $path }`, sont seulement énumérés
problem-links-listed = les liens qui mènent hors des dossiers de données, comme `{ $path }`, sont seulement énumérés
problem-index-reads = il contient des lectures d’index ou non appariées
problem-nobodys-reads = ces lectures n’appartiennent à aucun échantillon
problem-no-sequence = ce n’est pas un fichier de séquences, et aucun échantillon ne porte son nom
problem-it-is-empty = ce fichier, ou l’autre de sa paire, est vide
problem-no-file-for = il n’a pas de fichier pour `{ $column }`
problem-sample-without-reads = il n’a pas de lectures
problem-sequenced-again = `{ $name }` a été séquencé de nouveau ; ses anciennes lectures, `{ $file }`, sont écartées
problem-sets-at-once = `{ $name }` a reçu plusieurs jeux de lectures à la fois ; `{ $used }` est utilisé, et `{ $file }` est écarté
problem-newer-single = `{ $name }` a des lectures plus récentes, `{ $file }`, qui sont écartées parce qu’une paire l’emporte sur un fichier seul
problem-reads-misfit = `{ $name }` a aussi `{ $file }`, qui est écarté parce que la colonne du pipeline ne l’accepte pas
problem-small-copy = `{ $name }` reçoit `{ $small }`, qui est peut-être un sous-échantillon : sa copie `{ $large }` est bien plus grande
problem-lane-twice = `{ $name }` reçoit `{ $first }` et `{ $second }`, qui viennent d’une même piste ; si l’un est un sous-échantillon, retirez-le de l’échantillon
problem-fits-both = ses fichiers conviennent à `{ $first }` et à `{ $second }` ; choisissez un fichier pour l’une de ces colonnes
problem-quota = ce téléversement demande { $sizeWanted }, et il reste { $sizeLeft } au projet sur son quota de { $sizeAllowed }

## Sheets

problem-column-missing = la colonne obligatoire `{ $name }` manque
problem-column-unknown = le pipeline ne connaît pas la colonne `{ $name }`
problem-same-row = cette ligne est identique à la ligne { $row }
problem-column-twice = `{ $name }` est l’en-tête des colonnes { $first } et { $second }
problem-row-twice = `{ $name }` a deux fois la même rangée
problem-rows-differ = `{ $name }` a déjà une rangée avec d’autres valeurs ; n’en gardez qu’une
problem-stray-cell = une cellule n’a pas d’en-tête et est ignorée
problem-error-cell = la cellule contient une erreur de tableur, { $value }, qui n’est pas enregistrée
problem-thousands = `{ $value }` pourrait désigner des milliers, mais est enregistré comme { $stored }
problem-no-name-column = aucune colonne ne nomme l’échantillon ; il en faut une parmi : { $names }
problem-name-column = la colonne `name` nomme les échantillons ; si c’est `id` qui doit le faire, indiquez-la comme colonne des noms
problem-instrument-sheet = c’est la feuille d’un instrument Illumina, qui énumère des index et non des fichiers ; déposez plutôt tout le dossier de séquençage
problem-reads-as-sheet = c’est un fichier de lectures, et non une feuille ; déposez-le dans le projet

## A launch as a whole

problem-no-sheet = aucune feuille d’échantillons n’est fournie ; le schéma le permet, mais le pipeline a alors besoin d’autres entrées
problem-being-fetched = elle est en cours de récupération
problem-too-few-runs = il y a trop peu d’exécutions terminées pour proposer des formules : { $count }, et il en faut { $countLeast }
problem-some-samples =
    { $count ->
        [one] { $count } échantillon
       *[other] { $count } échantillons
    }
problem-too-few = cette version demande au moins { $said }, et ce lancement en a { $count }
problem-too-many = cette version accepte au plus { $said }, et ce lancement en a { $count }
problem-budget = les { $amount } de cette exécution dépasseraient le budget mensuel du projet, { $amountInAll }, dont { $amountSpent } sont dépensés
problem-budget-left = il ne reste que { $amount } au budget mensuel du projet
problem-needs-count = les limites ou le prix de cette version dépendent du nombre d’échantillons ; téléversez la feuille ou indiquez ce nombre
problem-assumed-count = faute de feuille à compter, les limites et le prix supposent { $said } ; indiquez le vrai nombre
problem-strangers = il manque { $said } au projet, dont `{ $name }` ; leurs résultats n’y seront pas inscrits, à moins de les importer d’abord, ou de renommer un échantillon sur sa page pour qu’il corresponde
problem-none-meets = aucun échantillon du projet ne répond au filtre
problem-no-such-field = aucun échantillon du projet n’a le champ `{ $name }`
problem-no-such-value = aucun échantillon n’a la valeur `{ $value }`
problem-incomparable = les échantillons dont la valeur ressemble à `{ $value }` ne peuvent pas être comparés, et sont écartés
problem-no-notifications = ce serveur ne peut pas encore envoyer de notifications ; un administrateur peut les activer
problem-staged-path = le pipeline pourrait refuser le dossier où ce serveur range les feuilles ; avisez un administrateur
problem-no-nextflow = ce serveur n’est pas configuré pour exécuter ce pipeline ; avisez un administrateur
problem-no-target = { $version } doit s’exécuter à un endroit que ce serveur ne connaît pas ; avisez un administrateur
problem-no-resume = l’exécution ne peut pas être reprise, car { $said } ; « Réessayer » la refait en entier
problem-pruned = l’exécution est trop ancienne pour être refaite, car ses fichiers de travail ont été supprimés ; faites un nouveau lancement
problem-key-used = un essai précédent a bien été lancé, même si aucune réponse n’est venue ; consultez les exécutions avant de relancer

## Runs

problem-launched-by = lancée par { $name }
problem-canceled-by = annulée par { $name }
problem-staged = ses fichiers sont prêts
problem-accepted = elle a été transmise pour exécution
problem-began = elle a commencé
problem-finished = le pipeline a terminé
problem-collected = ses résultats sont arrivés
problem-with-exit-code = { $said }, avec le code de sortie { $code }
problem-pipeline-failed = le pipeline a échoué
problem-system-failed = l’ordinateur qui l’exécutait a eu une panne
problem-preempted = l’ordinateur a arrêté l’exécution pour faire de la place
problem-deleted = le serveur de calcul a supprimé l’exécution
problem-canceled-there = elle a été annulée sur le serveur de calcul
problem-queued = son tour sur le serveur de calcul
problem-place-in-project = une place parmi les exécutions actives de son projet ({ $count } devant elle)
problem-place-on-target = une place sur { $name } ({ $count } devant elle)
problem-for-operator = un administrateur, qui doit examiner cette exécution
problem-hint-disk = Un disque est plein. Un administrateur peut libérer de l’espace ; reprenez ensuite l’exécution.
problem-hint-time = Elle a atteint sa durée maximale. Reprenez-la avec un préréglage qui en accorde plus, ou voyez un administrateur.
problem-hint-memory = Elle semble avoir manqué de mémoire. Reprenez-la avec un préréglage qui en offre plus, ou voyez un administrateur.
problem-hint-set-up = Vos données ne sont pas en cause : le pipeline est mal installé ici. Un administrateur en trouvera la cause dans les journaux.
problem-hint-parameter = Le pipeline a refusé un paramètre ou la feuille d’échantillons. Son message dit lequel ; corrigez-le et relancez.

## Backfills and automations

problem-no-results = il n’a pas de résultats de ce pipeline
problem-other-commit = ses résultats viennent de { $version }, commit { $commit }
problem-older-reads = ses résultats viennent de lectures antérieures à celles qu’il a reçues le { $day }
problem-backfill-failed = cela a déjà échoué pour lui ; cochez la case ci-dessus pour réessayer
problem-no-file-made = { $start }l’exécution ne lui a produit aucun fichier que ce pipeline accepte
problem-waits-for-value = `{ $name }` attend une valeur de `{ $field }`
problem-waits-for-upload = `{ $name }` attend le téléversement de `{ $path }`
problem-waits-for-mate = `{ $name }` attend { $time } ses lectures antisens, puis est lancé en lectures simples
problem-paused-by = mise en pause par { $name }
problem-time-zone = `{ $name }` n’est pas un fuseau horaire tel que America/Winnipeg
problem-five-fields = `{ $cron }` n’a pas cinq champs : minute, heure, jour du mois, mois, jour de la semaine
problem-bad-minute = dans `{ $cron }`, la minute est incorrecte
problem-bad-hour = dans `{ $cron }`, l’heure est incorrecte
problem-bad-day = dans `{ $cron }`, le jour du mois est incorrect
problem-bad-month = dans `{ $cron }`, le mois est incorrect
problem-bad-weekday = dans `{ $cron }`, le jour de la semaine est incorrect
problem-never = `{ $cron }` désigne un jour qui n’arrive jamais
problem-too-few-left = ils sont moins que les { $count } que cette version exige
problem-unmatched = { $name } : ne répond pas à la condition `{ $condition }`
problem-files-of-one = les fichiers d’un échantillon
problem-files-of-some = les fichiers de { $count } échantillons
problem-backlog-launched = le dossier contenait déjà { $said } de fichiers, à lancer pour au plus { $amount } en tout
problem-backlog-skipped = le dossier contenait déjà { $said } de fichiers, qui sont ignorés
problem-one-set = un jeu complet
problem-sets = { $count } jeux complets
problem-resumed-by = reprise par { $name }
problem-moved-by = modifiée par { $name }, et passée de { $old } à { $new }
problem-edited-by = modifiée par { $name }

## Other requests

problem-no-user = il n’y a pas d’utilisateur `{ $name }` ; un administrateur peut l’ajouter
problem-no-run = il n’y a pas d’exécution `{ $id }`
problem-no-project = il n’y a pas de projet `{ $name }`
problem-no-sample = le projet n’a pas d’échantillon `{ $name }`
problem-unavailable = { $version } est indisponible : { $said }
problem-no-revision = { $source } n’a ni étiquette, ni branche, ni commit `{ $version }`
problem-no-page = il n’y a rien à cette adresse
problem-project-exists = un projet nommé `{ $name }` existe déjà
problem-sample-exists = le projet a déjà un échantillon nommé `{ $name }`
problem-bad-token = ce jeton est inconnu, expiré ou révoqué
problem-role = votre rôle ne le permet pas
