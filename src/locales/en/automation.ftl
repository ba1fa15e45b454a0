backlog-unseen = what cannot be seen now would be launched later, despite `skip`: { $fault }
no-set-price = at no set price
price-in-all = for { $cost } in all
    .page = for at most { $cost } in all
backlog = the folder already holds { n-sets } of files, each of which makes a launch, { $price }
    .page = the folder already held { n-sets } of files, each of which makes a launch, { $price }
backlog-launched = { $what }; they will be launched
backlog-skipped = { $what }; they are skipped
other-trigger = another kind of trigger, folder or pipeline to follow cannot know what this one has launched; add a new automation
edit-needs-operator = only an operator may edit an automation that has a webhook or watches a folder, since it acts with the rights of whoever edits it
edited-by = edited by { $name }
moved-by = edited by { $name }, and moved from { $old } to { $new }
edited-meanwhile = someone else has just edited or removed the automation; look at it again
samples-left = { n-samples } left, fewer than min_samples ({ $least })
    .page = { n-samples } left, fewer than the { $least } that this version takes
more = and { $more } more
nobody-concerned = no sample of the project is concerned
nothing-new = nothing is new since the last launch
filter-unmet = it does not match the filter `{ $condition }`
no-file-made = the run made no file for it that this pipeline takes (`--column COLUMN=@file` fills a column that is not required)
    .page = the run made no file for it that this pipeline takes
no-file-taken = it has no file that the pipeline takes
waits-for-value = `{ $name }` waits for a value of `{ $field }`
waits-for-mate = `{ $name }` waits { $wait } for reverse reads, then launches as single-end
waits-for-upload = `{ $name }` waits for the upload of `{ $path }`
not-registered = { $version } is not in pipelines.json
    .page = { $version } is no longer on offer
owner-lost-rights = whoever saved it may no longer launch in this project; save it anew
on-this-node = on this node, { $why }
not-automatable = { $version } is not automatable
sheet-takes-no-files = this pipeline's sheet takes no files; use a schedule
trigger-one-sample = this trigger launches one sample at a time, but the version's min_samples is higher; use a schedule
    .page = this trigger launches one sample at a time, but the version takes more; use a schedule
act-watch = watch a folder
no-folder-to-watch = `{ $path }` is not the absolute path of a folder on the server
bad-settle-time = settle_seconds must be from 0.1 to 86400
    .page = the time to settle must be from 0.1 to 86,400 seconds
bad-marker = the marker must be a file's name, or a glob for one
follows-unregistered = it follows { $pipeline }, which is not in pipelines.json
    .page = it follows { $pipeline }, which is no longer on offer
automation-exists = the project has an automation named `{ $name }` already; give this one another name
automation-cycle = { $upstream } already follows from { $pipeline }, so these would launch each other without end
paused-by = paused by { $name }
resumed-by = resumed by { $name }
no-automation = there is no automation `{ $id }`
bad-time-zone = `{ $zone }` is not a time zone such as America/Winnipeg
cron-fields = `{ $expression }` does not have five fields: minute, hour, day of the month, month, day of the week
cron-bad-field = `{ $expression }` has a bad { $field }
cron-minute = minute
cron-hour = hour
cron-day = day of the month
cron-month = month
cron-weekday = day of the week
cron-never = `{ $expression }` names a day that never comes
scan-incomplete = cannot scan all of the folder: { $fault }
files-of-samples = files of { n-samples }
new-samples = new: { $names }
changed-samples = changed: { $names }
node-has-version = a node has { $pipeline }@{ $version }
paused-by-restore = restored from a backup; on resuming, it launches again whatever it launched after that backup

n-sets =
    { $count ->
        [one] { $count } complete set
       *[other] { $count } complete sets
    }
repeats-automation = the automation `{ $name }` launches the same on the same samples, so each run would be paid for twice
left-to-twin = this is left to the automation `{ $name }`, which launches the same; to have both, edit this one with --allow duplicate-automation
    .page = this is left to the automation `{ $name }`, which launches the same
choose-existing = { $what }; give --existing launch or --existing skip (`existing` in a request)
    .page = { $what }; choose whether to launch or skip them
with-chains = { $price }, and up to { $total } with the runs that follow by chains
holds-work = it holds up to { $count ->
        [one] { $count } launch
       *[other] { $count } launches
    }, { $price }
waits-for-run = `{ $folder }` is the folder of a sequencing run that has not ended; its files wait for { $signs }
waits-for-condition = it waits until its condition is mended, or the rule `{ $rule }` is allowed: { $slip }
upstream-outdated = the results that it would take are stale already: { $why }
left-to-later-run = `{ $name }` waits no longer, since a later run has done it again
owner-no-operator = `{ $name }`, who saved it, is no longer an operator; an operator takes it over by editing it
owner-may-not = `{ $name }`, who saved it, may no longer launch this: { $what }; whoever edits it takes it over
gathers-more = it waits { $wait } for more samples
gathers-behind = it gathers samples until the run { $id } has written its results
gathers-too-few = it has gathered { $count } of the { $least } samples that a launch needs
is-a-control = it is a control
waits-for-project = the sheet gives { $names } to the project `{ $name }`, which does not exist; they are imported once it does
group-reached = the group `{ $group }` has { $count ->
    [one] one sample
   *[other] { $count } samples
}: { $names }
group-grew = the group `{ $group }` has grown to { $count }, with { $names }
group-dissolved = after a correction, the group `{ $group }` is down to { $count }, and is a cluster no more
no-alert = there is no alert `{ $id }`
alert-exists = you have an alert named `{ $name }` already
alert-incomplete = an alert needs a project, a field to group by, and a count of at least 1
alert-field-unknown = no sample of these projects has a field `{ $field }` yet
alert-undated = samples without a date in `{ $field }` do not count, and there are { $count }
alert-tells-nobody = it has no address or webhook, so its messages are only shown here
alert-webhook = only an operator may give an alert a webhook
the-alerts-name = the alert's name
reference-refused = a reference is refused; `validate` with the same references says which, to those who may read them
    .page = a reference is refused; the launch form with the same references says which, to those who may read them
follows-unapproved = the run { $id } is of a version that the project has not approved, so nothing is made from its results
in-place-of = { $name }, in the place of the failed run { $id }
skipped-lately = in the last seven days it has skipped this: { $why }
