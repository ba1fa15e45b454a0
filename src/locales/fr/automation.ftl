backlog-unseen = ce qui ne peut pas être vu maintenant serait lancé plus tard, malgré le choix de l’ignorer : { $fault }
no-set-price = sans prix fixé
price-in-all = pour au plus { $cost } en tout
backlog = le dossier contenait déjà { n-sets } de fichiers, chacun donnant un lancement, { $price }
backlog-launched = { $what } ; ils seront lancés
backlog-skipped = { $what } ; ils sont ignorés
other-trigger = un autre type de déclencheur, un autre dossier ou un autre pipeline à suivre ne peut pas savoir ce que celle-ci a lancé ; ajoutez une nouvelle automatisation
edit-needs-operator = seul un administrateur peut modifier une automatisation qui a un webhook ou surveille un dossier, car elle agit avec les droits de qui la modifie
edited-by = modifiée par { $name }
moved-by = modifiée par { $name }, et passée de { $old } à { $new }
edited-meanwhile = quelqu’un d’autre vient de modifier ou de supprimer l’automatisation ; consultez-la de nouveau
samples-left = il reste { n-samples }, moins que les { $least } que cette version exige
more = et { $more } de plus
nobody-concerned = aucun échantillon du projet n’est concerné
nothing-new = il n’y a rien de nouveau depuis le dernier lancement
filter-unmet = il ne répond pas à la condition `{ $condition }`
no-file-made = l’exécution ne lui a produit aucun fichier que ce pipeline accepte
no-file-taken = il n’a aucun fichier que le pipeline accepte
waits-for-value = `{ $name }` attend une valeur de `{ $field }`
waits-for-mate = `{ $name }` attend { $wait } ses lectures antisens, puis est lancé en lectures simples
waits-for-upload = `{ $name }` attend le téléversement de `{ $path }`
not-registered = { $version } n’est plus offert
owner-lost-rights = la personne qui l’a enregistrée ne peut plus lancer dans ce projet ; enregistrez-la de nouveau
on-this-node = sur ce nœud, { $why }
not-automatable = { $version } ne peut pas être automatisé
sheet-takes-no-files = la feuille de ce pipeline ne prend aucun fichier ; utilisez un horaire
trigger-one-sample = ce déclencheur lance un échantillon à la fois, mais la version en exige davantage ; utilisez un horaire
act-watch = surveiller un dossier
no-folder-to-watch = `{ $path }` n’est pas le chemin absolu d’un dossier du serveur
bad-settle-time = le délai de stabilité doit être de 0,1 à 86 400 secondes
bad-marker = le marqueur doit être un nom de fichier, ou un motif pour un tel nom
follows-unregistered = elle suit { $pipeline }, qui n’est plus offert
automation-exists = le projet a déjà une automatisation nommée `{ $name }` ; donnez un autre nom à celle-ci
automation-cycle = { $upstream } découle déjà de { $pipeline } ; ces automatisations se lanceraient donc sans fin
paused-by = mise en pause par { $name }
resumed-by = reprise par { $name }
no-automation = il n’y a pas d’automatisation `{ $id }`
bad-time-zone = `{ $zone }` n’est pas un fuseau horaire tel que America/Winnipeg
cron-fields = `{ $expression }` n’a pas cinq champs : minute, heure, jour du mois, mois, jour de la semaine
cron-bad-field = dans `{ $expression }`, { $field } n’est pas valide
cron-minute = la minute
cron-hour = l’heure
cron-day = le jour du mois
cron-month = le mois
cron-weekday = le jour de la semaine
cron-never = `{ $expression }` désigne un jour qui n’arrive jamais
scan-incomplete = le dossier n’a pas pu être parcouru en entier : { $fault }
files-of-samples = les fichiers de { n-samples }
new-samples = nouveaux : { $names }
changed-samples = modifiés : { $names }
node-has-version = un nœud a { $pipeline }@{ $version }
paused-by-restore = restaurée d’une sauvegarde ; à sa reprise, elle relancera tout ce qu’elle avait lancé après cette sauvegarde

n-sets =
    { $count ->
        [one] { $count } jeu complet
       *[other] { $count } jeux complets
    }
repeats-automation = l’automatisation `{ $name }` lance la même chose sur les mêmes échantillons ; chaque exécution serait donc payée deux fois
left-to-twin = ceci est laissé à l’automatisation `{ $name }`, qui lance la même chose
choose-existing = { $what } ; choisissez de les lancer ou de les ignorer
with-chains = { $price }, et jusqu’à { $total } avec les exécutions qui suivent en chaîne
holds-work = elle retient jusqu’à { $count ->
        [one] { $count } lancement
       *[other] { $count } lancements
    }, { $price }
waits-for-run = `{ $folder }` est le dossier d’un séquençage qui n’est pas terminé ; ses fichiers attendent { $signs }
waits-for-condition = elle attend que sa condition soit corrigée, ou que la règle `{ $rule }` soit levée : { $slip }
upstream-outdated = les résultats qu’il prendrait sont déjà périmés : { $why }
left-to-later-run = `{ $name }` n’attend plus, car une exécution ultérieure l’a traité de nouveau
owner-no-operator = `{ $name }`, qui l’a enregistrée, n’est plus administrateur ; un administrateur la reprend en la modifiant
owner-may-not = `{ $name }`, qui l’a enregistrée, ne peut plus lancer ceci : { $what } ; la personne qui la modifie la reprend
gathers-more = elle attend d’autres échantillons pendant { $wait }
gathers-behind = elle rassemble des échantillons jusqu’à ce que l’exécution { $id } ait écrit ses résultats
gathers-too-few = elle a rassemblé { $count } des { $least } échantillons qu’exige un lancement
is-a-control = c’est un témoin
waits-for-project = la feuille attribue { $names } au projet `{ $name }`, qui n’existe pas ; l’import aura lieu dès qu’il existera
group-reached = le groupe `{ $group }` compte { $count ->
    [one] un échantillon
   *[other] { $count } échantillons
} : { $names }
group-grew = le groupe `{ $group }` est passé à { $count }, avec { $names }
group-dissolved = après une correction, le groupe `{ $group }` est réduit à { $count }, et n’est plus un agrégat
no-alert = il n’y a pas d’alerte `{ $id }`
alert-exists = vous avez déjà une alerte nommée `{ $name }`
alert-incomplete = une alerte exige un projet, un champ de regroupement, et un nombre d’au moins 1
alert-field-unknown = aucun échantillon de ces projets n’a encore de champ `{ $field }`
alert-undated = les échantillons sans date dans `{ $field }` ne comptent pas, et il y en a { $count }
alert-tells-nobody = elle n’a ni adresse ni webhook, donc ses messages ne s’affichent qu’ici
alert-webhook = seul un opérateur peut donner un webhook à une alerte
the-alerts-name = le nom de l’alerte
reference-refused = une référence est refusée ; le formulaire de lancement, avec les mêmes références, dit laquelle à qui peut les lire
follows-unapproved = l’exécution { $id } est d’une version que le projet n’a pas approuvée, et rien n’est donc tiré de ses résultats
in-place-of = { $name }, à la place de l’exécution échouée { $id }
skipped-lately = ces sept derniers jours, elle a ignoré ceci : { $why }
