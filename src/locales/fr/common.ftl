did-you-mean = { $what } ; vouliez-vous dire `{ $near }` ?
name = `{ $name }`
joiner-or = { " ou " }
joiner-comma-or = { ", ou " }
joiner-and = { " et " }
joiner-with = { " avec " }
placed = { $place } : { $what }
with-advice = { $what } ; { $advice }
joiner-semicolon = { " ; " }
each-of = { $all }

n-samples =
    { $count ->
        [one] { $count } échantillon
       *[other] { $count } échantillons
    }
n-files =
    { $count ->
        [one] { $count } fichier
       *[other] { $count } fichiers
    }
n-fastq-files =
    { $count ->
        [one] { $count } fichier FASTQ
       *[other] { $count } fichiers FASTQ
    }
n-reads =
    { $count ->
        [one] { $count } lecture
       *[other] { $count } lectures
    }

name-empty = { $what } est vide
name-too-long = { $what } dépasse { $most } caractères
name-control-character = { $what } `{ $name }` contient un caractère de contrôle
the-wes-run-id = l’identifiant WES de l’exécution
the-automations-name = le nom de l’automatisation
the-columns-name = le nom de la colonne
the-databases-name = le nom de la base de données
the-id = l’identifiant
the-label = l’étiquette
the-metadata-key = le nom du champ
the-presets-name = le nom du préréglage
the-projects-name = le nom du projet
the-runs-name = le nom de l’exécution
the-samples-name = le nom de l’échantillon
the-subject = le sujet
the-users-name = le nom d’utilisateur
the-versions-name = le nom de la version
config-fault = la configuration du serveur est fautive : { $cause }
internal-fault = le serveur a rencontré une erreur : { $cause }
refused = la demande est refusée
first-of-several = { $first } (et { $more } de plus)
ambiguous-id = `{ $part }` correspond à plusieurs identifiants, dont { $one } et { $other } ; donnez-en une plus grande partie
at-line = ligne { $line }
at-row = rangée { $row }
at-column = colonne { $column }
more-of-rule = et { $omitted } de plus du même genre
more-problems = et { $count } autres problèmes
mebibytes = { $count } Mio
windows-path = `{ $path }` est un chemin de votre propre ordinateur ; téléversez le fichier, ou choisissez-en un sur le serveur
home-path = `{ $path }` est un chemin de votre propre ordinateur ; téléversez le fichier, ou choisissez-en un sur le serveur

bad-time = il faut un mois, un jour ou une heure comme 2026-11, 2026-11-02 ou 2026-11-02T08:00, ou un âge comme 30d
cannot-read = impossible de lire `{ $path }` : { $cause }
not-a-file = il faut un fichier, mais `{ $path }` n’en est pas un
path-too-large = `{ $path }` dépasse { $most }
too-many-entries = seuls ses { $most } premiers fichiers et dossiers sont examinés
name-not-utf8 = le nom de { $path } n’est pas en UTF-8
entry-unreadable = un fichier ou un dossier est illisible : { $cause }
cannot-write = impossible d’écrire { $path } : { $cause }

backup-damaged = ligne { $line } de la sauvegarde : { $cause }
database-not-empty = la base de données n’est pas vide ; restaurez dans une nouvelle base
backup-cut-short = la sauvegarde est tronquée
exists-already = cela existe déjà
owner-removed = ce à quoi cela appartient a été supprimé
database-failed = la base de données a échoué : { $cause }
bad-cursor = ce curseur n’appartient pas à cette liste
database-unreachable = impossible d’ouvrir la base de données à { $place } : { $cause }

storage-failed = le stockage a échoué sur { $path } : { $cause }

no-targets-file = il n’y a pas de cible `{ $name }`
no-target = il n’y a pas de cible `{ $name }`

reading-too-slow = la lecture a pris plus de { $seconds } s ; un montage est-il bloqué ?
memory-busy = la mémoire du serveur est prise par d’autres gros travaux ; réessayez dans une minute

request-too-large = la requête dépasse { $most }
body-not-utf8 = le corps de la requête doit être en UTF-8, ce que son octet { $position } n’est pas
body-not-object = le corps de la requête doit être un objet JSON
the-request = la requête
upload-csv = { $what } ; téléversez une grande feuille sous forme de fichier CSV
body-not-json = le corps de la requête n’est pas du JSON valide : { $cause }
request-member = la valeur de { $path } n’est pas valide : { $cause }
parts-repeated = la partie `{ $name }` figure deux fois, ou il y en a plus de { $most }
request-too-slow = la requête a pris plus de { $seconds } s
nul-in-address = une adresse ne peut pas contenir de caractère nul
localhost-only = tant qu’il n’a pas d’utilisateurs, ce serveur ne répond qu’à localhost
other-origin = une page d’une autre origine ne peut rien modifier ici ; un administrateur peut l’autoriser
request-malformed = la requête est mal formée : { $cause }
body-unreadable = le corps de la requête est illisible : { $cause }
nothing-here = il n’y a rien à cette adresse
sign-in-first = connectez-vous
role-too-low = votre rôle ne le permet pas
request-value = { $cause }

bad-limit = `limit` doit être de 1 à { $most }
stopping = le serveur s’arrête
database-silent = la base de données ne répond pas
work-stalled = le travail de fond est bloqué : { $tasks }

no-revision = { $source } n’a ni étiquette, ni branche, ni commit `{ $version }`
commit-gone = { $source } n’a plus le commit { $commit }
not-on-github = GitHub ne trouve pas { $name } à `{ $version }` ; { $hint }
github-needs-token = pour un dépôt privé, l’opérateur doit fournir un jeton GitHub
source-unreadable = sa source ne peut pas être lue ({ $cause })
no-such-path = ce fichier ou ce dossier n’existe pas
permission-denied = l’accès est refusé
not-allowable = `{ $rule }` n’est pas parmi les règles qui peuvent être levées, soit { $known }
unknown-query = cette route n’a pas de paramètre de requête `{ $name }`
query-takes = { $what } (elle accepte { $known })
own-account-only = tant qu’il n’a pas d’utilisateurs, ce serveur ne répond qu’au compte qui l’a démarré, et à root
account-unknown = tant qu’il n’a pas d’utilisateurs, ce serveur ne répond qu’au compte qui l’a démarré, et il ne peut pas savoir à qui est cette connexion : { $cause } ; ajoutez un utilisateur, puis connectez-vous
with-rule = { $what } [{ $rule }]
