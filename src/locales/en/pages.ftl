### The pages' own text, for the server and for its scripts. Each message needs its twin in every other language.

## The frame

placed = { $place }: { $message }
skip-to-content = Skip to content
pipelines = Pipelines
runs = Runs
projects = Projects
automations = Automations
usage = Usage
operator = Operator
main-navigation = Main
sign-out = Sign out
not-found = Not found
not-allowed = Not allowed
not-available = Not available just now
did-not-work = That did not work
not-found-advice = If a colleague sent you this link, ask them to add you to its project.
to-pipelines = Go to the pipelines
sign-in = Sign in
sign-in-organisation = Sign in with your organisation
token = Token
token-advice = Your lab's operator gives you a token.
sign-in-token = Sign in with a token
sign-in-otherwise = Sign in another way
session-ended-advice = Sign in again to go on. What you have entered is kept.
session-ended = Your session has ended
token-refused = That token was not accepted.
unreachable = The server cannot be reached. Nothing here is lost; try again.
bad-address = this address cannot be read

## Pieces of several pages

yes = yes
no = no
first-page = First page
next-page = Next page
from-amount = from { $amount }
range = { $least } to { $most }
range-from = { $least } or more
samples = Samples
price = Price
price-not-set = not set
time-limit = Time limit
no-limit = none
drop-title = Drop reads or a run folder here.
choose-files = Choose files
choose-folder = Choose a folder
copied = Copied to the clipboard.
copy-yourself = Select the text to copy it.
at-line = line { $line }
at-row = row { $row }

## States

state-initial = waiting to start
state-prepared = starting
state-submitted = queued
state-running = running
state-completing = collecting results
state-canceling = canceling
state-completed = completed
state-error = failed
state-canceled = canceled
state-ready = ready
state-stale = out of reach
state-unavailable = unavailable
state-active = active
state-paused = paused
state-held = held
state-launched = launched
state-skipped = skipped
state-found = found
state-imported = imported
state-edited = edited
state-resumed = resumed
state-delivered = delivered
state-pending = pending
state-failed = failed
state-ok = ok
state-warning = warning
state-fault = error

## Pipelines

choose-to-automate = Choose the pipeline to automate
choose = Choose
choose-to-backfill = Choose the pipeline whose results to bring up to date
launch = Launch
search-pipelines = Search pipelines
no-automatable = An operator decides which versions may be automated.
no-pipeline-advice = An operator can add more pipelines.
no-pipeline = No pipeline matches
unavailable-versions = Unavailable ({ $versions }).
version-of = { $verb } { $version } of { $name }

## Schedules

when-daily = Every day at { $time } ({ $zone })
when-weekly = Every { $day } at { $time } ({ $zone })
when-monthly = On day { $day } of each month at { $time } ({ $zone })
when-crontab = By the crontab schedule { $cron } ({ $zone })
when-files = When a sample gains its files
when-marker = When { $marker } appears in { $path }
when-folder = When files land in { $path }
when-after = After { $pipeline } completes
weekday-0 = Sunday
weekday-1 = Monday
weekday-2 = Tuesday
weekday-3 = Wednesday
weekday-4 = Thursday
weekday-5 = Friday
weekday-6 = Saturday
when = When
trigger = Launch
trigger-schedule = On a schedule
trigger-after = After another pipeline
trigger-folder = When files land in a folder
upstream = After this pipeline
frequency = How often
daily = Daily
weekly = Weekly
monthly = Monthly
crontab = Crontab
day-of-week = Day of the week
day-of-month = Day of the month
time-of-day = Time of day
crontab-schedule = Crontab schedule
time-zone = Time zone
every-sample = All samples each time, not only those it has yet to launch
server-folder = Folder on the server
browse = Browse…
settle = Seconds that files must stay unchanged
marker = Or wait for this file
pattern = A pattern, if the names leave doubt
existing = Files that are there already
existing-launch = Launch them
existing-skip = Skip them
next-at = Next: { $times }

## The launch form

needs-script = This form needs JavaScript.
versions = Versions
mode-launch = Launch once
mode-automation = Automate
mode-backfill = Bring results up to date
modes = Ways to launch
search-parameters = Search parameters
parameters = Parameters
import = Import
import-parameters = Import a parameters file
export-parameters = Export a parameters file
export = Export
preset = Preset
remove-preset = Remove this preset
save-preset = Save as a preset
changed-only = Changed only
toggle-groups = Expand or collapse all
drop-extras = Drop them
no-parameters = No parameters to show.
resume = Resume
save-automation = Save automation
cost-of-one = Cost of one sample
estimated-cost = Estimated cost
typical-time = Usually takes
optional = Optional
summary = Summary
run-name = Run name
labels = Labels
labels-advice = Optional, with commas between
name = Name
email-when = Email when a run ends
viewers-cannot = Viewers cannot launch runs.
start-over = Start over
copy-command = Copy as a command
no-project = No project
choose-one = Choose…
project = Project
resume-advice = The run keeps its samples. Only the tasks that are left, and those that use a changed parameter, run again.
no-sheet-schema = This version does not describe its samplesheet. Give its input among the parameters.
sample-count = Number of samples, for the price
backfill-advice = This launches the samples that have no results from this pipeline, or results from another version or from older reads. No sample is launched twice.
create-a-project = Create a project
retry-failed = Also the samples for which this has failed before
upload-sheet = Upload a sheet
empty-template = Empty template
drop-on-form = They go into the project, and fill the sheet.
search-samples = Search samples
name-or-value = Name or any value
choose-fields = Choose the metadata field for each column
all-reads = Use older reads too, as after a top-up run
write-back = Write results back to the samples
required-group = Required
more = More
required = required
deprecated = deprecated
other-keys = Other keys of { $name }
edit-as-table = Edit as a table
range-to = up to { $most }
default-choice = Default: { $value }
path-or-url = Full path or URL
draft-back = This is the draft that you left unfinished. “Start over” empties it.
preset-choice = Preset: { $value }
field-count =
    { $count ->
        [one] { $count } field
       *[other] { $count } fields
    }
changed-count = { $count } changed
also-sent = Also sent: { $values }
samples-from-sheet = the samples come from the sheet above
not-imported = Not imported: { $what }
as-command = The same launch, from a terminal
always-value = Always { $value }
only-if-no-other = Only if no other file fits
newest-file = The newest file that fits
same-name = Field of the same name
no-sample-matches = No sample matches.
select-matching = Select all that match ({ $count })
files-of = The files of { $name }
project-first = Choose the project that the reads belong to, and drop them again. A project is made under Projects.
sheet-not-read = `{ $name }` was not read, since the reads have filled the sheet.
files-kept =
    { $count ->
        [one] { $names } keeps the files that the sheet had, and not those that the project would give now. To take these, remove its row
       *[other] { $names } keep the files that the sheet had, and not those that the project would give now. To take these, remove their rows
    } and fill the sheet again.
use-path = Give a path instead
file-is-sent = The file { $name } is sent as it is.
preset-needs-project = A preset belongs to a project. Choose one first.
preset-name = The name of the preset, which everyone in the project can use:
replace-preset-question = Replace the preset { $name }?
remove-preset-question = Remove the preset { $name } for everyone in the project?
problems-to-fix =
    { $count ->
        [one] { $count } problem
       *[other] { $count } problems
    } to fix
still-needed = Still needed: { $what }
ready-to-save = Ready to save
ready-to-launch = Ready to launch
choose-project = choose one
warning-count =
    The form shows { $count ->
        [one] { $count } warning
       *[other] { $count } warnings
    }.
launch-question =
    Launch { $name } on { $count ->
        [one] { $count } sample
       *[other] { $count } samples
    }?
launch-bare-question = Launch { $name }?
resume-keeps-preset = a resume can change its preset, but not drop it
save-automation-question = Save it? From then on it launches without asking. This is for one sample:
backlog =
    The folder already holds { $count ->
        [one] { $count } complete set
       *[other] { $count } complete sets
    } of files, each of which makes a launch.
backlog-filtered = The conditions may leave some out.
choose-existing = Choose whether to launch or skip them.
backfill-tally = To launch: { $stale }. Up to date: { $current }. Under way: { $running }.
nothing-to-launch = there is no sample to launch
sheets-unsent = This form has no place for the sheet of { $names }, so it is not sent.
only-conditions = Here only the conditions count, not the samples that you ticked or searched for.
start-over-question = Throw away everything that you have entered here?
preset-without-sheets = A preset holds paths, but no tables, so it lacks that of { $names }.
schedule-takes-all =
    It launches all that match each time, and you pay each time. Today { $count ->
        [one] { $count } sample matches
       *[other] { $count } samples match
    }.
schedule-takes-new =
    Its next launch takes those that it has yet to launch, of the { $count ->
        [one] { $count } sample that matches
       *[other] { $count } samples that match
    } today.
draft-done = What you entered here has been launched. You find it under Runs.
draft-saved = What you entered here has been saved. You find it under Automations.
draft-overtaken = This automation has been changed since you began to edit it, so the form shows it as it is now.
fill-in = fill it in

## Runs

compare-selected = Compare two
cancel-selected = Cancel selected
run = Run
state = State
pipeline = Pipeline
cost = Cost
runtime = Runtime
launched = Launched
no-runs = No runs here
launch-a-pipeline = Launch a pipeline
clear-filters = Clear the filters
any = Any
not-ended = not ended yet
name-holds = Name
whole-name = Its whole name
sample = Sample
search = Search
more-filters = More filters
launched-by = Launched by
label = Label
since = From
until = To
only-waiting = Only those that wait
select-one = Select { $name }
held-up = held up
tick-to-cancel = Tick the runs to cancel first.
cancel-runs-question =
    Cancel { $count ->
        [one] { $count } run
       *[other] { $count } runs
    }?
canceling-runs =
    Canceling { $count ->
        [one] { $count } run
       *[other] { $count } runs
    }.
too-late =
    { $count ->
        [one] { $count } run had
       *[other] { $count } runs had
    } finished already.
tick-to-compare = Tick two runs first.

## A run

task-failed = The task `{ $task }` failed.
resume-changed = Change parameters and resume
waiting-for = Waiting:
done-of = { $done } of { $total }
tasks-reused = { $count } reused
tasks-failed = { $count } failed
tasks-stopped = { $count } stopped
tasks = Tasks
not-started = Not started
usually = usually { $time }
limit-of = limit { $time }
timeline = Timeline
run-without-project = This run is in no project, so only operators can see it.
about-run = About this run
samplesheet = Samplesheet
logs = Logs
tend-run = Rename, label or delete
share = Share
download-all = Download all
compare = Compare
launch-again = Edit and launch again
retry = Retry
cancel-run-question = Cancel this run?
cancel = Cancel
earlier-run = an earlier run
through-automation = through an automation
commit = Commit
canceled-by = Canceled by
retry-of = Retry of
resume-of = Resume of
target = Runs on
run-id = Run id
wes-run-id = Id on the compute server
notifications = Notifications
share-run = Share this run
share-link = Its link works for the members of its project
copy = Copy
close = Close
delete-run-question = Delete this run, with its logs and the results that no sample holds? That cannot be undone.
save = Save
delete = Delete
parameter = Parameter
value = Value
download-file = Download { $name }
only-start = Only its start is shown.
channel-email = email
channel-webhook = webhook
resume-question = Resume this run? Its finished tasks are reused.
retry-question = Run all of it again, from the start?
no-logs = The logs are empty.

## Results

search-files = Search the files
results = Results
no-result-files = The run left no result files.
file-count =
    { $count ->
        [one] { $count } file
       *[other] { $count } files
    }
open-report = Open { $name }
results-by-sample = Results by sample
part-of-results = This table shows only part of the results. The files have the rest.
no-file-matches = No file matches.
show-more = Show more
stays-at = stays at { $url }
download = Download
row-count =
    { $count ->
        [one] { $count } row.
       *[other] { $count } rows.
    }
only-start-sorted = They are only the start of the file, and only they are sorted.
first-shown = The first { $count } are shown.
first-columns = Only { $count } of its columns are shown.

## Comparing runs

compare-runs = Compare two runs
nothing-to-compare = Nothing to compare it with
nothing-to-compare-advice = No other run of this pipeline has completed.
tolerance = Numbers may differ by
percent = { $share }%
agreement = Agreement
field = Field
agreeing = Samples that agree
share-of = Share
difference-count =
    { $count ->
        [one] { $count } difference in the results
       *[other] { $count } differences in the results
    }
export-xlsx = Export XLSX
export-csv = Export CSV
samples-only-here = Samples of its own
how-launched = How they were launched
in-both =
    { $count ->
        [one] { $count } sample is in both.
       *[other] { $count } samples are in both.
    }
launched-alike = They were launched alike.
what = What
aspect-pipeline = Pipeline
aspect-version = Version
aspect-commit = Commit
aspect-engine_version = Nextflow
aspect-target = Runs on
aspect-preset = Preset
engine-option = The operator's setting “{ $name }”

## Projects

budget-used = Budget used by { $name }
project-settings = About, people and limits
new-project-name = New project's name
create = Create
this-month = This month
members = Members
no-projects = No projects yet
no-projects-advice = A project holds samples to launch from, and takes their results.
remove-member-question = Take { $name } out of the project?
remove-one = Remove { $name }
add-colleague = Add a colleague to the project
name-or-email = Their user name or email
add = Add

## A project

drop-on-project = A sheet of metadata may be dropped too.
import-metadata = Import a sheet of metadata
import-folder = Import a folder that is on the server
sample-total =
    { $count ->
        [one] { $count } sample
       *[other] { $count } samples
    }
samples-matching = { $count } of { $total } samples
no-samples = No samples here
no-samples-advice = Upload reads, or import a sheet of metadata.
chart-field = Chart
none-matches = None matches this search.
edit-advice = Click a value, or press Enter on it, to change it.
choose-columns = Choose the columns
show = Show
select-page = Select this page
files = Files
no-numbers = None of these samples has a number there.
median = Median { $value }
chart-of = { $field } of each sample
chart-order =
    { $count ->
        [one] { $count } sample
       *[other] { $count } samples, in the order in which they were added
    }
no-outliers = No sample stands out.
outlier-count =
    { $count ->
        [one] { $count } sample stands out:
       *[other] { $count } samples stand out:
    }
chart-thinned = Only some of the samples that lie with the rest are drawn.
chart-cut = There are too many samples to chart them all. Narrow the filter.
chart-without-number =
    { $count ->
        [one] { $count } sample has no number in this field, and is not drawn.
       *[other] { $count } samples have no number in this field, and are not drawn.
    }
active-runs = Active runs at once
uploaded = Uploaded
limits = Limits
unused-uploads = Uploads that no sample holds
there-are-none = There are none.
unlimited = No limit
monthly-budget = Monthly budget, $
upload-quota = Upload quota, GB
usual-quota = The server's default
delete-upload-question = Delete { $name } from the server? That cannot be undone.
file = File
size = Size
added-by = Added by
date = When
actions = Actions
unused-advice = They count against the quota. To finish one that broke off, drop the same files on the project again.
selected-count = { $count } selected
clear-selection = Clear the selection
accessions = Accessions
about-project = About the project
title = Title
description = Description
save-description = Save the description
outside-database = Outside database
accession = Accession or URL there
add-accession = Add the accession
selected-unseen = ({ $count } not shown here)

## A sample

delete-sample-question = Delete this sample? Its files stay where they are, and the project's changes can bring it back.
rename = Rename
none-yet = None yet.
metadata = Metadata
by-a-person = import or edit
empty-removes = Empty removes the field
set = Set
before = Before
written-by = Written by
take-off-question = Take { $name } off this sample? The file stays where it is.
remove = Remove

## Automations

automation = Automation
new-automation = New automation
no-automations = No automations yet
no-automations-advice = An automation launches a pipeline when reads arrive, on a schedule, or after another pipeline.
history = History
pending-launches =
    { $count ->
        [one] { $count } launch waits.
       *[other] { $count } launches wait.
    }
no-history = Nothing has triggered it yet.
outcome = Outcome
detail = Detail
about-automation = About this automation
remove-automation-question = Remove this automation? Its runs stay.
edit = Edit
retry-failures = Retry its failures
pause = Pause
next-times = Next times
only-where = Only where
writes-back = Writes results back
nothing-to-retry = There is nothing to launch again.
runs-launched =
    { $count ->
        [one] { $count } run is
       *[other] { $count } runs are
    } launched.
resume-automation-question = Resume it? What has arrived meanwhile is launched. This is for one sample:

## Usage

no-usage = No runs in the last twelve months
no-usage-advice = Cost and runtime show here once something has been launched.
budgets = This month's budgets
budget-of = Budget { $amount }
month = Month
month-1 = Jan
month-2 = Feb
month-3 = Mar
month-4 = Apr
month-5 = May
month-6 = Jun
month-7 = Jul
month-8 = Aug
month-9 = Sep
month-10 = Oct
month-11 = Nov
month-12 = Dec

## The operator

overview = Overview
what-waits = What waits
updates = New releases
users-and-tokens = Users and tokens
findings = Findings in pipelines.json
level = Level
line = Line
nothing-differs = Nothing differs.
keyword = Keyword
kind-parameter = parameter
kind-group = group
kind-column = column
kind-setting = setting
role-viewer = viewer
role-member = member
role-operator = operator
this-host = This host
wes-server = WES server
version = Version
executable = Executable
automatable = Automatable
edit-refused = The last edit was refused, and the registry below is the last good one.
sync-now = Sync now
effective-schema = Effective schema
source = Source
overrides-change = What the overrides change
as-published = Upstream
effective = Effective
differs-from = What differs from another version
no-preset = None
calibration = Runtimes of all its versions, and limits to match
cpu-hour-price = Price of a CPU hour, $
to-paste = To paste into its `settings`:
usual-time = Usual time
present-limit = Present limit
proposed-limit = Proposed limit
runtime-plot = The runtime of each completed run, by its number of samples
up-to-date = Nothing is outdated
up-to-date-advice = Every pipeline that lists a release lists the newest.
add-version-question = Write { $version } into pipelines.json? Launches that name no version keep the one that they have.
add-version = Add { $version }
stop-applying = These would stop applying:
unfinished-uploads = Unfinished uploads
nothing-waits = Nothing waits
nothing-waits-advice = No run, automation, notification, version or upload is held up.
why = Why
resubmit-question = Send it again, for an estimated { $price }? If it did start, it then runs twice.
abandon-question = Give the run up? Its engine is not told, and may go on.
adopt = Follow it there
resubmit = Send it again
collect-again = Collect its results again
abandon = Give it up
not-tried = It has not been tried. Mail needs `--smtp-url`, and webhooks need `--webhook-secret`.
attempts = Attempts
users = Users
first-user = This server has no users, so everyone on its host is an operator. Add yourself first, and keep the token that is shown: from then on, everyone must sign in.
tokens = Tokens
role = Role
email = Email
delete-user-question = Remove { $name }, with their tokens? Their runs stay, and their automations stop.
role-and-email = Role and email
new-user-name = New user's name
their-email = Their email
their-role = Their role
add-user = Add user
revoke-question = Revoke this token? The sessions and tokens that were made with it end too.
revoke = Revoke
user = User
made = Made
ends = Ends
token-for = New token for
days = Days that it lasts
make-token = Make token
token-parent = If you signed in with a token, those that you make end no later than yours, and are revoked with it.
token-once = Copy it now, and hand it over in private. It is not shown again.
token-of = The token of { $name }

## Asking before money is spent

costs = The estimated cost is { $price }.
costs-unknown = No price is set for it.
launch-batches-question =
    Launch { $count ->
        [one] { $count } sample
       *[other] { $count } samples
    } in { $runs ->
        [one] { $runs } run
       *[other] { $runs } runs
    }?
not-launched-now =
    { $count ->
        [one] { $count } more sample is not launched now, and will not start by itself. Come back for it later.
       *[other] { $count } more samples are not launched now, and will not start by themselves. Come back for them later.
    }
cost-of-all = All of the samples together would cost { $price }.
and-more = and { $count } more
postponed =
    { $count ->
        [one] { $count } sample must
       *[other] { $count } samples must
    } wait: { $reason }

## The filter builder

is-equal = is
is-unequal = is not
is-less = is less than
is-at-most = is at most
is-more = is more than
is-at-least = is at least
is-under = is under
is-containing = contains
is-among = is one of
is-outside = is none of
is-missing = is empty
is-present = has a value
conditions = Conditions
where-field = Where the field
comparison = Comparison
add-condition = Add the condition

## Browsing the server's files

folder-above = Up
take-folder = Choose this folder
folder = Folder
on-the-server = On the server
choose-path = Choose a folder or a file
choose-file = Choose a file
empty-folder = Nothing is here.
no-data-roots = The operator has opened no folders for browsing.

## Imports

new-sample = new
would-get = What it would get
would-import =
    This would add { $added ->
        [one] { $added } sample
       *[other] { $added } samples
    } and change { $changed }; { $unchanged } would stay as they are. Nothing is stored yet.
imported = { $added } added, { $changed } changed, { $unchanged } unchanged, { $skipped } skipped.
new-names = New: { $names }.
try-again = Try again
settle-doubt = Say how to read the names
reading = Reading…
import-of = Import { $name }
date-order = Dates such as 03/04/2026 have
day-first = the day first
month-first = the month first
no-dates = no order, since they are no dates
name-column = The column that names the samples

## Uploads

drop-unreadable = Some of these files cannot be read, so none is uploaded.
upload-progress = Upload
stop-upload = Stop
uploading =
    Uploading { $count ->
        [one] { $count } file
       *[other] { $count } files
    }: { $done } of { $total }
pairing = Pairing the files…
continue-upload = Continue the upload
nothing-to-upload = There is no file to upload among these.
left-out =
    { $count ->
        [one] { $count } file was
       *[other] { $count } files were
    } not sent: hidden files, and the instrument's logs and raw data.
file-changed = `{ $path }` has changed or gone since it was chosen. Drop the files again when they are complete.
upload-broke-off = The upload broke off. It goes on from there as soon as it can.
upload-stopped = The upload is stopped. What has come is kept for a week.
upload-refused = The server refuses the upload, with the status { $status }. Tell your operator.

## The grid

file-for-cell = Choose a file…
undo = Undo
redo = Redo
grid-help = Type, or paste from a spreadsheet. The arrow keys move, and Ctrl+D fills down.
fill-down = Fill down
clear-sheet = Clear
row = Row

## Samples of all projects

search-everywhere = Search the samples of all your projects

## Downloads

download-files = Download files
download-holds =
    The ZIP holds { $files ->
        [one] { $files } file
       *[other] { $files } files
    } of { $samples ->
        [one] { $samples } sample
       *[other] { $samples } samples
    } ({ $size }), with their metadata and checksums.
download-listed =
    { $count ->
        [one] { $count } file is
       *[other] { $count } files are
    } known only by URL, and only listed.
download-missing =
    { $count ->
        [one] { $count } file is
       *[other] { $count } files are
    } missing from the server, and only listed.
only-files = Only files whose names are like these
preview-not-text = This file is not plain text throughout, so it is not shown here. You can download it.
allow-rule = I know better: let the rule `{ $rule }` pass, in my name
allowed = Allowed
allowed-by = { $rule }, by { $name }
costs-with-chains = With the runs that follow by chains, it may come to { $price }.
not-done = Samples not done
changes-tab = Changes
change-of = What
change-after = After
change-by = By
not-applied = not applied
one-batch = These changes were made together.
all-changes = Show all changes
undo-batch = Undo them all
trace = Where it came from
has-no-value = The sample has no such value now.
is-stale = stale
is-disputed = disputed
run-since-deleted = since deleted
history-and-trace = Its history, and where it came from
run-would-clear = A run would clear it, and a person's value stands.
run-disagrees = A run says “{ $value }”, and a person's change stands.
accept-runs = Take the run's value
reasons = Reasons
reasons-required = Whoever changes what a sample holds must give a reason.
reasons-optional = Samples can be changed without giving a reason.
reasons-start = Demand a reason
reasons-stop = Stop demanding one
reason-question = This project needs a reason for the change. What is it?
would-undo = { $count ->
        [0] Nothing can be taken back.
        [one] This change will be taken back:
       *[other] These { $count } changes will be taken back:
    }
would-leave = { $count ->
        [one] This one is left alone:
       *[other] These { $count } are left alone:
    }
changed-file = file
changed-name = name
changed-sample = sample
changed-project = project
changed-member = member
changed-preset = preset
changed-automation = automation
changed-run = run
through-edit = by hand
through-import = by an import
through-upload = by an upload
through-watch = from a watched folder
through-run = by a run
through-undo = by an undo
through-upgrade = before the history began
is-superseded = superseded
rotate = Replace
rotate-question = Give this token a new secret? The old one stops working, and the tokens that were made with it stay.
no-longer-yours = This page is no longer kept up to date: it has been removed, or you may no longer see it.
reading-to-upload = Reading the files: { $done } of { $count }
software = Software
reference-data = Reference data
prepared = Prepared
unprepared = unprepared
surveillance = Surveillance
clusters = Clusters
make-alert = Make an alert
my-reviews = Waiting for your review
no-reviews = Nothing waits for your review.
sequencing-runs = Sequencing runs
alerts = Alerts
no-alerts = You have none. Make one from a project's table of samples.
why-held = Why it is held
group-by = Group by
least-count = Samples that make a cluster
reason-for = Reason ({ $action })
instrument = Instrument
flow-cell = Flow cell
run-folder = Folder
decided-by = Decided by
samples-held = Its samples are held.
controls = Controls
no-controls = Its projects name no controls. A project's settings can.
release-run = Release
recall-run = Recall
recall-question = Mark all that was made from its reads as stale? This cannot be undone.
control-rule = Rule
measured = Measured
approved-runs = Approved results
compared-runs = Runs that had its samples as references
touched = What it has touched
address-level = First parts of the address
within-days = Only the last days
remove-alert-question = Delete this alert and its messages?
alert-lost-projects = Some of its projects are gone, or closed to its owner. It goes on with the others.
alert-messages = Messages
no-clusters = No clusters
clusters-advice = Choose a field that samples share, such as an address or a sequence type.
date-field = Date of a case
show-clusters = Show
alert-emails = Email its messages to
cluster-samples = { $count ->
    [one] { $count } sample
   *[other] { $count } samples
}
cases-by-week = Cases by week
curve-span = Cases by week from { $first } to { $last }, with at most { $most } in one.
review = Review
review-left-out = Samples left out
someone-else-approves = A member other than its launcher must approve it.
reject-run = Reject
reject-question = Drop these results? The samples stay as they are.
review-field = Field
review-old = Now
review-new = If approved
approve-run = Approve
references = References
rules-controls = Names of controls and what they must meet, one on each line
rules-measured-by = Pipelines that measure the controls
rules-approved = Versions and presets that may write to samples; with none, all may
hold-for-review = Hold results for a review
save-rules = Save these rules
reference-projects-count = { $count ->
    [one] From one project
   *[other] From { $count } projects
}
gathers-for = Waits for more samples
references-advice = The samples of these projects are added to the sheet as the run starts. They get no results.
references-where = Only references that meet these conditions
references-set = Values for the references' columns
references-today = References today: { $count }. Left out: { $stale } stale, { $held } held or controls, { $incomplete } without a file, { $withdrawn } withdrawn.
gather-minutes = Minutes to wait for more samples
by-sheet-project = Send samples to the projects that the run's sheet names
state-unchecked = no controls
state-waiting = waiting
state-passed = passed
state-missing = missing
state-released = released
state-recalled = recalled
state-approved = approved
state-rejected = rejected
changed-review = review
changed-sequencing_run = sequencing run
changed-alert = alert
alert-advice = It sends a message when a group reaches the count, grows or dissolves.
alert-today = { $count ->
    [0] No group has that count today.
    [one] Today it would report one group.
   *[other] Today it would report { $count } groups.
}
changed-puid = PUID
changed-move = moved
changed-share = shared with
changed-merge = merged
changed-swap = reads swapped with
changed-withdrawal = withdrawn
changed-erasure = erased
changed-field_name = field renamed
drop-reads-only = They become samples of this project.
own-uploads = Your uploads
delete-project-question = Delete this project?
rules-line-list = Fields of the line list, one on each line
project-rules = Controls, review and line list
role-uploader = uploader
role-line-list = line list
role-owner = owner
usual-role = member, or as before
last-day = Last day
own-line-list = Fields of their line list
roles-advice = An uploader only uploads, and a line list shows only chosen fields. A viewer reads, a member also launches and edits, and an owner also manages. Add someone again to change their role.
who-adds = The project's owners and the operators choose its people.
is-shared = shared
custody-reason = Reason
show-consequences = Show what would happen
other-project = The other project
change-samples = Merge, swap, move, share or withdraw samples
custody-advice = This is for the samples that you name, or else those that are ticked, or else all that meet the conditions above.
custody-action = Action
custody-names = Names, with commas between
sample-that-stays = The sample that stays
stop-sharing = End the sharing
erase-too = Also erase their values, uploads and own results, for good
custody-merge = Merge
custody-swap = Swap reads
custody-move = Move
custody-share = Share
custody-withdraw = Withdraw
go-ahead = Go ahead
would-concern = Samples that this would change: { $count }
has-concerned = Samples that have been changed: { $count }
beyond-reach = These remain:
which-wins = Which value of { $field } wins?
search-chooses-none = A search chooses no samples here. Tick them, name them, or use conditions alone.
from-irida-next = Import from IRIDA Next
irida-advice = Give the paths on the server, one on each line. Importing again adds only what is new.
irida-exports = Exports of samples, as ZIPs or unpacked
irida-line-lists = Line lists
irida-overwrite = Let a line list's values replace those that samples have
irida-project = { $name }: samples: { $samples } of { $listedSamples }, of which new: { $newSamples }; files: { $files } of { $listedFiles }, of which new: { $newFiles }; values set: { $values }
irida-complete = The counts agree with the manifests.
irida-incomplete = Some of what the manifests list is missing.
former-names = Former names
shared-with = Shared with
shared-advice = Another project shares this sample with this one. It can be read and launched here, and changed only there.
fields-tab = Fields
copy-fields-from = Take the definitions of
any-value = any value
fieldtype-text = text
fieldtype-number = number
fieldtype-date = date
fieldtype-choice = choice
fieldtype-address = address
field-type = Type
define-field = Define a field
field-choices = For a choice, its values, one on each line
field-required = Every sample needs a value
views = Views
remove-view-question = Remove the view { $name } for everyone?
view-name = Name of this view
save-view = Save the view
member-budget = Budget of their projects, $
only-project = Only for the project
role-at-most = Role at most
no-such-limit = no limit
write-a-point = `{ $value }` could be read in two ways. Write a decimal point, and no separator of thousands.
page-is-behind = This page shows how things stood at { $time }.
reload-to-sign-in = Your session has ended. Reload the page to sign in.
no-answer = The server does not answer.
newer-release = This is version { $version }, and { $newest } is newer.
make-default = Make it the default
too-many-ticked = At most { $most } ticked samples can be exported or downloaded at once. Clear the selection, and choose them by conditions.
samples-gone = Chosen samples that are no longer in this project, and have been left out: { $count }.
would-overwrite = Values that this would replace or clear: { $count }. Their samples come first.
as-above = the same kind of mistake as in earlier rows
join-question = The sheet has rows already. What should become of these?
join-add = Add its rows
join-columns = Fill those columns
join-replace = Replace the sheet
join-unmatched = Rows that name no sample of the sheet, or name one twice, and were left out: { $count }.
changed-in-project = The project has changed since these rows were filled, and the cells that you did not type have been brought up to date: { $changes }.
rows-left = Rows that belong to the other project, and come back if you choose it again: { $count }.
fill-sheet = Fill the sheet again
draft-too-large = This draft is too large to keep. Launch it before you leave the page.
was-resumed = This run has been resumed:
was-retried = This run has been retried:
all-tasks = All tasks
process = Process
peak-memory = Peak memory
exit-code = exit status { $code }
state-cached = reused
state-aborted = stopped
look-for-tag = On the WES server, look for the tag `pipeyard_run_id` with the value `{ $id }`.
limits-of = The project { $name } and its limits
drop-notification-question = Never send this notification?
needs-me = What needs you
running-now = Running now
this-week = New in the last seven days
digest-nothing = Nothing.
digest-review = awaits your review
digest-held = is held by its controls
digest-alert = has reported the group { $group }
digest-disputed = has { $count ->
        [one] { $count } sample
       *[other] { $count } samples
    } with a disputed value
digest-new = has gained { $count ->
        [one] { $count } sample
       *[other] { $count } samples
    }
task-log = Log
task-wrote-nothing = The task has written nothing to its log.
is-default-version = the default
make-default-question = Shall launches that name no version get { $version }? Automations keep theirs.
backfill-replaces = Results from { $old } will be replaced by those from { $new }.
backfill-gives = The results will come from { $new }.
drop-on-sample = They go to this sample, whatever they are called.
replace-file = Replace
replace-one = Replace { $name }
discard-upload = Discard the upload
upload-discarded = The upload has been discarded. No sample has changed.
was-called = renamed from { $name }
rename-offer = Rename the samples whose names the table has changed: { $names }
edit-overtaken = { $name } has changed { $field } of { $sample } to “{ $value }”, after you set it.
takes-place-of = in the place of { $name }
would-supersede = Samples whose present reads would give way to these, which makes their results stale: { $count }. They come first.
supersedes = newer than { $name }
offered-next = `{ $name }` is offered for import afterwards.
not-saved-yet = These values have not been saved: { $places }. Press Enter in each to try again.
draft-in-other-tab = Another tab has since changed or launched this draft. Here it is as you left it in this tab.
