### The services' messages, in the pages' words. The first entry that fits a message is used.
###
### An entry's attributes give the message as a service says it. Without any, its own text does.
### A value whose name begins with `said` is reworded in turn, one with `count` is a number, one with `amount` is dollars,
### and one with `size` is bytes.

## Messages that wrap others

problem-request = { $said }
    .said = $.{ $field }: { $said }
problem-did-you-mean = { $said }; did you mean `{ $near }`?
problem-is-it = { $said }; is it `{ $near }`?
problem-of-sample = sample `{ $name }`: { $said }
problem-in-preset = in the preset `{ $name }`: { $said }
problem-in-condition = in `{ $condition }`: { $said }
problem-several-values = { $said }; for several values, choose “is one of”
    .said = { $said }; for several values, write FIELD in A,B or FIELD not in A,B
problem-with-pattern = { $said } (the pattern is `{ $pattern }`)
problem-settle = { $said }; rename the files, or import them with a pattern
problem-all-reads = { $said }; tick “Use older reads too” to use both
    .said = { $said }; `--reads all` uses both
problem-add-column = { $said }; to add it, choose a file for the column `{ $column }`
    .said = { $said }; `--column { $column }=@file` adds it
problem-not-used = `{ $file }` is not used: { $said }
problem-path-with-space = the pipeline takes no path with a space; rename the file or its folder
problem-more-of-rule = and { $count } more of this kind
    .said = and { $count } more problems with the rule `{ $rule }`
problem-more = and { $count } other problems

## Values

problem-required = `{ $name }` is required
problem-required-with-words = `{ $name }` is required. { $words }
problem-required-when = `{ $name }` is required when `{ $other }` is given
problem-not-unique = expected { $columns } to be unique, but row { $row } also has { $value }
problem-is-a-folder = expected a file, but `{ $path }` is a folder
problem-is-a-file = expected a folder, but `{ $path }` is a file
problem-expected = expected { $said }, found `{ $value }`
problem-expected-with-words = expected { $said }, found `{ $value }`. { $words }
problem-integer = a whole number
    .said = an integer
problem-number = a number
problem-text = text
problem-flag = true or false
problem-list = a list
problem-one-of = one of { $choices }
problem-least-characters = at least { $count } characters
problem-most-characters = at most { $count } characters
problem-at-least = at least { $count }
problem-at-most = at most { $count }
problem-more-than = more than { $count }
problem-less-than = less than { $count }
problem-plain-number = a plain number such as 30000, or a date such as 2026-11-02
problem-a-tolerance = a tolerance such as 0.5, 1% or coverage=2%
problem-own-words-stray = { $words }. Found `{ $value }`; remove or replace { $said }
problem-own-words = { $words }. Found `{ $value }`
problem-stray = in `{ $value }`, remove or replace { $said }
problem-after = { $said } after `{ $start }`
problem-at-start = { $said } at its start
problem-space = the space
problem-character = the `{ $character }`
problem-endings = in place of `{ $value }`, give a file with one of these endings: { $endings }
problem-like-this = write it like `{ $example }`, not `{ $value }`
problem-wrong-form = change `{ $value }`, which does not have the form that the pipeline takes
problem-unknown-parameter = the pipeline has no parameter `{ $name }`
problem-hidden = only an operator may set the hidden parameter `{ $name }`
problem-dollars = `{ $value }` is not an amount in dollars, such as 250 or 18.50
problem-email = `{ $value }` is not an email address
problem-json-comma = it is not valid JSON; is there a comma too many?
    .said = not valid JSON in { $path }, at character { $position }: { $cause }; is there a comma too many before it?
problem-json = it is not valid JSON: { $cause }
    .said = not valid JSON in { $path }, at character { $position }: { $cause }
problem-no-state = no run has the state `{ $name }`
    .said = `{ $name }` is no state; there are { $states }
problem-price-rose = the price is now { $amount }, and only { $amountAccepted } was accepted
    .said = the price is now ${ $amount }, and only ${ $amountAccepted } was accepted

## Files

problem-missing = `{ $path }` does not exist
problem-no-match = no file matches `{ $path }`
problem-relative = `{ $path }` is a relative path, with no folder to start from; give the full path
problem-windows-path = `{ $path }` is a path on your own computer; upload the file, or choose one on the server
    .said = give the path as the server sees it, from `/`: `{ $path }` is a Windows path
    .said-2 = give the path as the server sees it, from `/`: `{ $path }` begins with `~`, { $rest }
problem-no-roots = `{ $path }` is not a file that you may use; upload it to the project instead
    .said = `{ $path }` is not under a data root of the server (the operator has set none)
problem-outside-roots = `{ $path }` lies outside the folders that you may use ({ $roots })
    .said = `{ $path }` is not under a data root of the server ({ $roots })
problem-empty-file = `{ $file }` is empty
problem-no-reads = `{ $file }` has no reads
problem-not-fastq = `{ $file }` is not FASTQ: { $said }
problem-no-at-sign = a record does not begin with `@`
problem-fasta = it is FASTA, which has no qualities
problem-cut-short = it is cut short
problem-not-mates = `{ $first }` and `{ $second }` are not mates: { $said }
problem-other-first-reads = their first reads are `{ $first }` and `{ $second }`
problem-other-order = their reads are not in the same order
problem-same-reads = they hold the same reads
problem-swapped = `{ $first }` and `{ $second }` are swapped: the second holds the forward reads
    .said = `{ $first }` and `{ $second }` are swapped: { $evidence } say that the second holds the forward reads
problem-shared-file = `{ $file }` is also a file of the sample `{ $name }`
problem-gets-shared-file = `{ $name }` gets `{ $file }`, which the sample `{ $other }` has too
problem-listed-in-vain = `{ $sheet }` lists { $said } with no usable reads here: `{ $names }`
problem-unlisted = `{ $name }` has reads, but `{ $sheet }` does not list it
problem-similar-name = the new sample `{ $name }` nearly matches `{ $other }`; are they one?
problem-same-file = this is the same file as in `{ $column }`
problem-lone-reverse = it is a reverse read without its forward mate
problem-upload-together = { $said }; take the sample's other file off, and upload both mates together
problem-no-such-name = no file's name is like `{ $glob }`
problem-folders-listed = folders, such as `{ $path }`, are only listed
problem-links-listed = links that lead outside the data roots, such as `{ $path }`, are only listed
problem-index-reads = it holds index or unpaired reads
problem-nobodys-reads = these reads belong to no sample
problem-no-sequence = it is no sequence file, and no sample has its name
problem-it-is-empty = it, or its mate, is empty
problem-no-file-for = it has no file for `{ $column }`
problem-sample-without-reads = it has no reads
problem-sequenced-again = `{ $name }` has been sequenced again, and its older reads, `{ $file }`, are left out
problem-sets-at-once = `{ $name }` gained several sets of reads at once; `{ $used }` is used, and `{ $file }` is left out
problem-newer-single = `{ $name }` has newer reads, `{ $file }`, which are left out because a pair beats a single file
problem-reads-misfit = `{ $name }` also has `{ $file }`, which is left out because the pipeline's column cannot take it
problem-small-copy = `{ $name }` gets `{ $small }`, which may be a subsample: its copy `{ $large }` is far larger
problem-lane-twice = `{ $name }` gets both `{ $first }` and `{ $second }`, which are of one lane; if one is a subsample, take it off the sample
problem-fits-both = its files fit both `{ $first }` and `{ $second }`; choose a file for one of these columns
    .said = its files fit both `{ $first }` and `{ $second }`; choose, as with `--column { $choice }`
problem-quota = this upload takes { $sizeWanted }, and the project has { $sizeLeft } left of its quota of { $sizeAllowed }

## Sheets

problem-column-missing = the required column `{ $name }` is missing
problem-column-unknown = the pipeline does not know the column `{ $name }`
problem-same-row = this row is the same as row { $row }
problem-column-twice = `{ $name }` heads both column { $first } and column { $second }
problem-row-twice = `{ $name }` has the same row twice
problem-rows-differ = `{ $name }` has an earlier row with other values; keep one
problem-stray-cell = a cell has no column above it and is left out
problem-error-cell = the cell holds a spreadsheet's error, { $value }, which is not stored
problem-thousands = `{ $value }` could be thousands, but is stored as { $stored }
problem-no-name-column = no column names the sample; expected one of: { $names }
problem-name-column = the column `name` names the samples; if `id` should, give it as the column of names
    .said = the column `name` names the samples; if `id` should, choose it with --name-column
problem-instrument-sheet = this is an Illumina instrument's sample sheet, which lists indexes and not files; drop the whole run folder instead
    .said = import the run's folder with `pipeyard samples import`, and launch from the project: { $what }
problem-reads-as-sheet = this is a file of reads, and not a sheet; drop it on the project
    .said = { $start } `pipeyard samples import{ $rest }

## A launch as a whole

problem-no-sheet = no samplesheet is given; the schema allows that, but the pipeline then needs other input
problem-being-fetched = it is being fetched
problem-too-few-runs = there are too few runs to propose formulas: { $count } completed, and it takes { $countLeast }
problem-some-samples =
    { $count ->
        [one] { $count } sample
       *[other] { $count } samples
    }
    .said = { $count } samples
    .said-2 = { $count } sample
problem-too-few = this version takes at least { $said }, and the launch has { $count }
problem-too-many = this version takes at most { $said }, and the launch has { $count }
problem-budget = this run's { $amount } would pass the project's monthly budget of { $amountInAll }, of which { $amountSpent } is spent
    .said = this run's ${ $amount } would pass the project's monthly budget of ${ $amountInAll }, of which ${ $amountSpent } is spent
problem-budget-left = the project's monthly budget has only { $amount } left
    .said = the project's monthly budget has only ${ $amount } left
problem-needs-count = this version's limits or price depend on the number of samples; upload the sheet, or give their number
    .said = this version's limits or price depend on the number of samples; give the sheet as a file, or state the number with --samples
problem-assumed-count = with no sheet to count, limits and price assume { $said }; give the true number
    .said = with no sheet to count, limits and price assume { $said }; state the number with --samples
problem-strangers = the project lacks { $said }, such as `{ $name }`; their results will not be written back, unless you import them first, or rename a sample on its page to match
    .said = the project lacks { $said }, such as `{ $name }`; their results will not be written back, unless you import them first
problem-none-meets = no sample of the project meets the filter
problem-no-such-field = no sample of the project has the field `{ $name }`
problem-no-such-value = no sample has the value `{ $value }`
problem-incomparable = samples with a value such as `{ $value }` cannot be compared, and are left out
problem-no-notifications = this server cannot send notifications yet; an operator can set that up
    .said = notifications will wait until a server runs with { $flag }
problem-staged-path = the pipeline may refuse the folder that this server keeps sheets in; tell an operator
    .said = the pipeline may refuse the path that we stage this at; use a --storage-url without spaces: { $cause }
problem-no-nextflow = this server is not set up to run this pipeline; tell an operator
    .said = `nextflow` is not on PATH; install it, or set --wes-url to run on a WES server
    .said-2 = the engine `{ $engine }` needs a WES server; set --wes-url
problem-no-target = { $version } is set to run in a place that this server does not know; tell an operator
    .said = { $version } cannot run: there is no target { $rest }
problem-no-resume = the run cannot be resumed, because { $said }; Retry runs all of it again
    .said = the run cannot be resumed, because { $said }. To run all of it again, retry it: `{ $command }`
problem-pruned = the run is too old to be repeated, since its working files have been removed; launch it anew
    .said = the run cannot be resumed, because `prune` has removed its work folder. { $rest }
    .said-2 = retention has removed this run's inputs
problem-key-used = an earlier try did launch, although no answer came; look among the runs before you launch again
    .said = this Idempotency-Key was used for a different launch

## Runs

problem-launched-by = launched by { $name }
problem-canceled-by = canceled by { $name }
problem-staged = its files are ready
    .said = inputs staged
problem-accepted = it has been handed over to be run
    .said = the engine accepted it
    .said-2 = found on the engine by its tag
    .said-3 = an operator named the engine's run
problem-began = it has begun
    .said = the engine reports RUNNING
problem-finished = the pipeline has finished
    .said = the engine reports COMPLETE
problem-collected = its results are in
    .said = results collected
problem-with-exit-code = { $said }, with exit code { $code }
problem-pipeline-failed = the pipeline failed
    .said = the pipeline failed (EXECUTOR_ERROR)
problem-system-failed = the computer that ran it failed
    .said = the engine or its host failed (SYSTEM_ERROR)
problem-preempted = the computer stopped the run to make room
    .said = the system stopped the run (PREEMPTED)
problem-deleted = the compute server has deleted the run
    .said = the WES server has deleted the run (DELETED)
problem-canceled-there = it was canceled on the compute server
    .said = canceled on the engine
problem-queued = its turn on the compute server
    .said = the engine has yet to start the run
problem-place-in-project = a place among its project's active runs ({ $count } ahead of it)
    .said = a place in its project, which allows { $allowed } at once ({ $count } ahead of it)
problem-place-on-target = a place on { $name } ({ $count } ahead of it)
    .said = a place on the target `{ $name }`, which allows { $allowed } at once ({ $count } ahead of it)
problem-for-operator = an operator, who has to look into this run
    .said = held for the operator: { $rest }
    .said-2 = set aside for the operator, { $rest }
    .said-3 = a process with { $rest }
    .said-4 = a process whose --targets { $rest }
    .said-5 = the WES server does not know the run { $rest }
    .said-6 = the WES server reports { $rest }
problem-hint-disk = A disk is full. An operator can free some space; then resume the run.
    .said = A disk is full, or its quota is used up. Free some space where the work folder and the results lie.
problem-hint-time = It reached its time limit. Resume it with a preset that allows more, or ask an operator.
    .said = It reached its time limit. { $rest }
problem-hint-memory = It seems to have run out of memory. Resume it with a preset that has more, or ask an operator.
    .said = It seems to have run out of memory. { $rest }
problem-hint-set-up = This is no fault of your data: the pipeline is not set up properly here. An operator finds the cause in the logs.
    .said = A command is missing. Most { $rest }
    .said-2 = A container is missing, { $rest }
    .said-3 = The task's container lacks { $rest }
    .said-4 = The pipeline has no such profile. { $rest }
    .said-5 = This release of Nextflow cannot run { $rest }
problem-hint-parameter = The pipeline refused a parameter, or the samplesheet. Its message says which; correct that and launch again.

## Backfills and automations

problem-no-results = it has no results from this pipeline
    .said = it has no results from this pipeline
    .said-2 = its runs of this pipeline wrote no results back to it
problem-other-commit = its results came from { $version }, commit { $commit }
problem-older-reads = its results came from older reads than those that it gained on { $day }
problem-backfill-failed = this has failed for it before; tick the box above to try again
    .said = its backfill, the run { $id }, did not complete; --retry-failed launches it again
problem-no-file-made = { $start }the run made no file for it that this pipeline takes
    .said = { $start }the run made no file for it that this pipeline takes ({ $hint })
problem-waits-for-value = `{ $name }` waits for a value of `{ $field }`
problem-waits-for-upload = `{ $name }` waits for the upload of `{ $path }`
problem-waits-for-mate = `{ $name }` waits { $time } for reverse reads, then launches as single-end
problem-paused-by = paused by { $name }
problem-time-zone = `{ $name }` is not a time zone such as America/Winnipeg
problem-five-fields = `{ $cron }` does not have five fields: minute, hour, day of the month, month, day of the week
problem-bad-minute = `{ $cron }` has a bad minute
problem-bad-hour = `{ $cron }` has a bad hour
problem-bad-day = `{ $cron }` has a bad day of the month
problem-bad-month = `{ $cron }` has a bad month
problem-bad-weekday = `{ $cron }` has a bad day of the week
problem-never = `{ $cron }` names a day that never comes
problem-too-few-left = they are fewer than the { $count } that this version takes
    .said = they are fewer than min_samples ({ $count })
problem-unmatched = { $name }: it does not match the filter `{ $condition }`
problem-files-of-one = files of 1 sample
problem-files-of-some = files of { $count } samples
problem-backlog-launched = the folder already held { $said } of files, to be launched for at most { $amount } in all
    .said = the folder already holds { $said } of files, each of which makes a launch, for ${ $amount } in all; they will be launched
problem-backlog-skipped = the folder already held { $said } of files, which are skipped
    .said = the folder already holds { $said } of files, each of which makes a launch, { $price }; they are skipped
problem-one-set = 1 complete set
problem-sets = { $count } complete sets
problem-resumed-by = resumed by { $name }
problem-moved-by = edited by { $name }, and moved from { $old } to { $new }
problem-edited-by = edited by { $name }

## Other requests

problem-no-user = there is no user `{ $name }`; an operator can add them
    .said = there is no user `{ $name }`
problem-no-run = there is no run `{ $id }`
problem-no-project = there is no project `{ $name }`
problem-no-sample = the project has no sample `{ $name }`
problem-unavailable = { $version } is unavailable: { $said }
problem-no-revision = { $source } has no tag, branch or commit `{ $version }`
problem-no-page = there is nothing at this address
problem-project-exists = a project named `{ $name }` exists already
problem-sample-exists = the project has a sample named `{ $name }` already
problem-bad-token = that token is unknown, expired or revoked
problem-role = your role does not allow this
    .said = this needs the role { $role }, and { $rest }
