did-you-mean = { $what }; did you mean `{ $near }`?
name = `{ $name }`
joiner-or = { " or " }
joiner-comma-or = { ", or " }
joiner-and = { " and " }
joiner-with = { " with " }
placed = { $place }: { $what }
with-advice = { $what }; { $advice }
joiner-semicolon = { "; " }
each-of = { $all }

n-samples =
    { $count ->
        [one] { $count } sample
       *[other] { $count } samples
    }
n-files =
    { $count ->
        [one] { $count } file
       *[other] { $count } files
    }
n-fastq-files =
    { $count ->
        [one] { $count } FASTQ file
       *[other] { $count } FASTQ files
    }
n-reads =
    { $count ->
        [one] { $count } read
       *[other] { $count } reads
    }

name-empty = { $what } is empty
name-too-long = { $what } is longer than { $most } characters
name-control-character = { $what } `{ $name }` holds a control character
the-wes-run-id = the WES run id
the-automations-name = the automation's name
the-columns-name = the column's name
the-databases-name = the database's name
the-id = the id
the-label = the label
the-metadata-key = the metadata key
the-presets-name = the preset's name
the-projects-name = the project's name
the-runs-name = the run's name
the-samples-name = the sample's name
the-subject = the subject
the-users-name = the user's name
the-versions-name = the version's name
config-fault = { $cause }
internal-fault = { $cause }
refused = refused
first-of-several = { $first } (and { $more } more)
ambiguous-id = `{ $part }` fits more than one id, such as { $one } and { $other }; give more of the id
at-line = line { $line }
at-row = row { $row }
at-column = column { $column }
more-of-rule = and { $omitted } more problems with the rule `{ $rule }`
    .page = and { $omitted } more of this kind
more-problems = and { $count } other problems
mebibytes = { $count } MiB
windows-path = give the path as the server sees it, from `/`: `{ $path }` is a Windows path
    .page = `{ $path }` is a path on your own computer; upload the file, or choose one on the server
home-path = give the path as the server sees it, from `/`: `{ $path }` begins with `~`, which stands for your own home folder only on the command line and cannot be used here
    .page = `{ $path }` is a path on your own computer; upload the file, or choose one on the server

bad-time = expected a month, day or time such as 2026-11, 2026-11-02 or 2026-11-02T08:00, or an age such as 30d
cannot-read = cannot read `{ $path }`: { $cause }
not-a-file = expected a file, but `{ $path }` is not one
path-too-large = `{ $path }` is larger than { $most }
too-many-entries = only its first { $most } files and folders are looked at
name-not-utf8 = the name of { $path } is not UTF-8
entry-unreadable = { $cause }
cannot-write = cannot write { $path }: { $cause }

backup-damaged = line { $line } of the backup: { $cause }
database-not-empty = the database is not empty; restore into a new one
backup-cut-short = the backup is cut short
exists-already = that exists already
owner-removed = what this belongs to has been removed
database-failed = the database failed: { $cause }
bad-cursor = that cursor is not one of this list
database-unreachable = cannot open the database at { $place }: { $cause }

storage-failed = cannot { $verb } { $path }: { $cause }
    .page = the storage has failed at { $path }: { $cause }

no-targets-file = there is no target `{ $name }`; name the file that has it with --targets
    .page = there is no target `{ $name }`
no-target = there is no target `{ $name }`

reading-too-slow = reading took more than { $seconds } s; does a mount hang?
memory-busy = the server's memory is taken by other large work; try again in a minute

request-too-large = the request is larger than { $most }
body-not-utf8 = the body must be UTF-8, which its byte { $position } is not
body-not-object = the body must be a JSON object
the-request = the request
upload-csv = { $what }; upload a large sheet as a CSV file
body-not-json = the body is not valid JSON: { $cause }
request-member = { $path }: { $cause }
parts-repeated = the part `{ $name }` stands twice, or there are more than { $most }
request-too-slow = the request took more than { $seconds } s
nul-in-address = an address cannot hold a NUL character
localhost-only = until it has users, this server answers only to localhost
other-origin = a page from another origin may not change anything here; an operator can list it with --cors-origin
    .page = a page from another origin may not change anything here; an operator can allow it
request-malformed = { $cause }
body-unreadable = the body: { $cause }
nothing-here = there is nothing at this address
sign-in-first = sign in, or send a valid token as `Authorization: Bearer …`
    .page = sign in first
role-too-low = this needs the role { $least }, and { $name } is a { $role }
    .page = your role does not allow this
request-value = { $path }: { $cause }
    .page = { $cause }

bad-limit = limit must be from 1 to { $most }
stopping = the server is stopping
database-silent = the database does not answer
work-stalled = background work has stalled: { $tasks }

no-revision = { $source } has no tag, branch or commit `{ $version }`
commit-gone = { $source } no longer has the commit { $commit }
not-on-github = GitHub does not find { $name } at `{ $version }`; { $hint }
github-needs-token = a private repository needs --github-token
source-unreadable = { $cause }
no-such-path = No such file or directory
permission-denied = Permission denied
not-allowable = `{ $rule }` is not among the rules that can be allowed, which are { $known }
unknown-query = this route has no query parameter `{ $name }`
query-takes = { $what } (it takes { $known })
own-account-only = until it has users, this server answers only the account that started it, and root; its operator can let others in with `pipeyard users add`
    .page = until it has users, this server answers only the account that started it, and root
account-unknown = until it has users, this server answers only the account that started it, and it cannot tell whose this connection is: { $cause }; add a user, and sign in
with-rule = { $what } [{ $rule }]
