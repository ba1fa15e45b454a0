//! The tables, as sea-orm entities. `migrations/` creates them.

/// An entity without relations: joins are written out where they are needed.
macro_rules! guarded_entity {
    ($(#[$doc:meta])* $module:ident = $table:tt { $($fields:tt)* }) => {
        $(#[$doc])*
        pub mod $module {
            use sea_orm::entity::prelude::*;

            #[derive(Clone, Debug, Default, PartialEq, DeriveEntityModel, serde::Serialize, serde::Deserialize)]
            #[sea_orm(table_name = $table)]
            pub struct Model { $($fields)* }

            #[derive(Clone, Copy, Debug, EnumIter, DeriveRelation)]
            pub enum Relation {}

            impl ActiveModelBehavior for ActiveModel {}
        }
    };
}

/// A table that any service may write. The others are the history and what follows from it.
pub trait Unguarded {}

macro_rules! entity {
    ($(#[$doc:meta])* $module:ident = $table:tt { $($fields:tt)* }) => {
        guarded_entity! { $(#[$doc])* $module = $table { $($fields)* } }

        impl Unguarded for $module::Model {}
    };
}

entity! {
    /// The commit at which we hold a version of a source.
    source_ref = "source_refs" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub address: String,
        #[sea_orm(primary_key, auto_increment = false)]
        pub name: String,
        pub commit: String,
        pub etag: Option<String>,
        /// A renamed repository's new path in GitHub's API.
        pub moved_to: Option<String>,
        /// `None` where the source does not say.
        pub is_branch: Option<bool>,
        /// Whether the name has been seen to stand for another commit.
        pub has_moved: Option<bool>,
    }
}

entity! {
    /// A file at a commit.
    source_file = "source_files" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub address: String,
        #[sea_orm(primary_key, auto_increment = false)]
        pub commit: String,
        #[sea_orm(primary_key, auto_increment = false)]
        pub path: String,
        /// `None` records that the commit has no such file.
        pub content: Option<String>,
    }
}

entity! {
    /// The small, often written part of a run. `progress` is the truth; `state`, `lane`, `ended_at` and
    /// `runtime` repeat parts of it for queries.
    run = "runs" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub id: String,
        pub name: String,
        pub pipeline: String,
        pub version: String,
        pub project_id: Option<String>,
        pub launched_by: String,
        pub sample_count: i64,
        pub cost_cents: Option<i64>,
        pub created_at: i64,
        /// The UTC month whose budget the run counts against.
        pub month: String,
        /// False once the run has ended without reaching an engine.
        pub billable: bool,
        /// Whether the run holds its place among the active runs of its project and of its target.
        pub admitted: bool,
        pub idempotency_key: Option<String>,
        pub request_digest: Option<String>,
        /// Which processes may drive the run.
        pub engine: String,
        pub state: String,
        pub progress: String,
        pub lane: i64,
        /// When the run is next due, or its lease runs out. `None` once it has ended.
        pub wake_at: Option<i64>,
        pub lease: Option<i64>,
        pub ended_at: Option<i64>,
        pub runtime: Option<i64>,
        /// Whether retention has removed its inputs and logs.
        pub purged: bool,
        /// For a resume, the first run of its line, whose work folder it shares.
        pub session: Option<String>,
        /// What the clock said when `wake_at` was set. It shows a clock that has been set back since.
        pub saved_at: Option<i64>,
        #[serde(default = "crate::model::registry::config::default_target")]
        pub target: String,
        /// The queue that it stands in: see `Queue::mark`.
        pub awaits_target: Option<bool>,
        /// The operator's preset that it ran with.
        pub preset: Option<String>,
        /// Set while something holds the run up.
        pub waiting_since: Option<i64>,
        /// The id of the user whom `launched_by` names. `None` for whoever holds the database.
        pub launcher_id: Option<String>,
        /// Whether it stands in no queue, since its launcher has lost a right that it needs.
        pub is_paused: Option<bool>,
        /// Whether its version runs `one_at_a_time`.
        pub takes_turns: Option<bool>,
        /// A `ReviewState`, if its results have been held for a review.
        pub review: Option<String>,
        /// JSON: the `Decision` of that review.
        pub decision: Option<String>,
        /// The id of the user who made its project, and whose budget it counts against.
        pub payer_id: Option<String>,
    }
}

entity! {
    /// A word by which people find a run.
    run_label = "run_labels" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub run_id: String,
        #[sea_orm(primary_key, auto_increment = false)]
        pub label: String,
    }
}

entity! {
    /// What stays of a deleted run: its part in its month, and the key that must not launch it again.
    deleted_run = "deleted_runs" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub id: String,
        pub project_id: Option<String>,
        pub pipeline: String,
        pub month: String,
        pub sample_count: i64,
        pub cost_cents: Option<i64>,
        pub billable: bool,
        pub runtime: Option<i64>,
        pub idempotency_key: Option<String>,
        pub deleted_by: String,
        pub deleted_at: i64,
        /// JSON: its `Making`.
        pub making: Option<String>,
        pub payer_id: Option<String>,
    }
}

entity! {
    /// That a sample was in a run which has been deleted. A backfill must not pay for its results again.
    deleted_sample_run = "deleted_sample_runs" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub sample_id: String,
        #[sea_orm(primary_key, auto_increment = false)]
        pub run_id: String,
        pub pipeline: String,
        /// JSON: a `PastRun`.
        pub facts: String,
    }
}

entity! {
    /// Parameters and column choices that a project has saved under a name.
    preset = "presets" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub project_id: String,
        #[sea_orm(primary_key, auto_increment = false)]
        pub pipeline: String,
        #[sea_orm(primary_key, auto_increment = false)]
        pub name: String,
        /// JSON.
        pub choices: String,
        pub saved_by: String,
        pub saved_at: i64,
    }
}

entity! {
    /// A run's own copy of everything that it was launched with, as JSON.
    run_spec = "run_specs" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub run_id: String,
        pub spec: String,
    }
}

entity! {
    /// A run's samples, as JSON. Apart from the spec because it can be large.
    run_sample = "run_samples" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub run_id: String,
        pub samples: String,
    }
}

entity! {
    /// What is examined as a run starts, as JSON. A run with nothing to examine has no row.
    run_input = "run_inputs" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub run_id: String,
        pub inputs: String,
    }
}

entity! {
    /// A clean sheet, or the workflow file.
    run_file = "run_files" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub run_id: String,
        #[sea_orm(primary_key, auto_increment = false)]
        pub name: String,
        pub content: String,
    }
}

entity! {
    /// A change of state.
    run_event = "run_events" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub run_id: String,
        #[sea_orm(primary_key, auto_increment = false)]
        pub position: i64,
        pub at: i64,
        pub state: String,
        pub reason: String,
    }
}

entity! {
    /// The ends of the engine's logs, and the manifest's metadata as JSON.
    run_result = "run_results" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub run_id: String,
        pub stdout: String,
        pub stderr: String,
        pub metadata: String,
        /// The end of `.nextflow.log`, for a run that did not complete.
        pub engine_log: Option<String>,
    }
}

entity! {
    /// How far we have read what the engine writes of a run, and the sums of it, as JSON.
    run_activity = "run_activity" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub run_id: String,
        pub activity: String,
    }
}

entity! {
    /// One attempt at one of a run's tasks.
    run_task = "run_tasks" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub run_id: String,
        #[sea_orm(primary_key, auto_increment = false)]
        pub position: i64,
        pub name: String,
        /// The start of its work folder's name, as `38/c7d0b9`. Empty if the engine gave none.
        pub hash: String,
        pub state: String,
        /// Whether its row of the trace has been read.
        pub traced: bool,
        pub exit_code: Option<i64>,
        pub millis: Option<i64>,
        pub cpu_millis: Option<i64>,
        pub peak_memory: Option<i64>,
    }
}

entity! {
    /// A result file.
    run_output = "run_outputs" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub run_id: String,
        #[sea_orm(primary_key, auto_increment = false)]
        pub position: i64,
        pub path: String,
        pub size: Option<i64>,
        /// The sample, as the sheet names it.
        pub sample: Option<String>,
        /// Its path as a search sees it, unless that is ASCII.
        #[serde(skip)]
        pub folded: Option<String>,
        /// Set for a file that stays where the engine put it, outside our storage.
        pub url: Option<String>,
    }
}

entity! {
    /// A notification, kept until it is delivered or given up.
    message = "outbox" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub id: String,
        pub run_id: Option<String>,
        /// For one that is about no run, JSON: an `AskedBy`.
        pub asked_by: Option<String>,
        pub channel: String,
        pub target: String,
        pub payload: String,
        pub attempts: i64,
        pub wake_at: Option<i64>,
        pub delivered_at: Option<i64>,
        pub last_error: Option<String>,
        /// What the clock said when `wake_at` was set.
        pub saved_at: Option<i64>,
    }
}

entity! {
    /// A set of samples, with its limits.
    project = "projects" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub id: String,
        pub name: String,
        pub monthly_budget_cents: Option<i64>,
        pub max_active_runs: Option<i64>,
        pub created_at: i64,
        /// The id of the user who made it, where that is known.
        pub created_by: Option<String>,
        /// In bytes. `None` for the server's default.
        pub upload_quota: Option<i64>,
        /// JSON: a `model::about::About`.
        pub about: Option<String>,
        /// When it was last edited, or lost a sample.
        pub changed_at: Option<i64>,
        /// Its last tick: see `projects::tick`. `None` until its history has been seeded.
        pub clock: Option<i64>,
        /// Whether changing what a sample holds needs a reason.
        pub requires_reason: Option<bool>,
        /// Whether someone who was no operator has ever written to its samples. What she named stays when she leaves.
        pub has_members_text: Option<bool>,
        /// In bytes. Deleting an upload does not lower it, so it is counted anew before it refuses one.
        pub uploaded_at_most: Option<i64>,
        /// JSON: a `model::samples::rules::Rules`.
        pub rules: Option<String>,
        /// Its id in IRIDA Next.
        pub puid: Option<String>,
        /// JSON: a `model::samples::definitions::Definitions`.
        pub fields: Option<String>,
    }
}

entity! {
    /// A file that someone has uploaded, or has begun to. How much of it has come, only the disk knows.
    upload = "uploads" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub id: String,
        pub project_id: String,
        /// The same for files that were announced together, and are imported together.
        pub set_id: Option<String>,
        /// As its sender has it, with its folders.
        pub path: String,
        pub length: i64,
        pub uploaded_by: String,
        pub created_at: i64,
        /// `None` once it has been imported.
        pub expires_at: Option<i64>,
        /// The number of the project's folder that it belongs in, once it is whole.
        pub generation: Option<i64>,
        /// Where it lies, once it has been imported.
        pub location: Option<String>,
        /// Whether an import has given it to a sample. If none holds it then, someone has taken it off.
        pub was_taken: bool,
        /// The id of the user whom `uploaded_by` names.
        pub uploader_id: Option<String>,
        /// Of its whole content, as its sender gave it.
        pub digest: Option<String>,
        /// What it shares with any file that may be of the same sample: see `uploads::kin`. `None` from earlier releases.
        pub kin: Option<String>,
        /// The `Upload-Metadata` that it was begun with, which tus gives back as it was.
        pub tus_metadata: Option<String>,
    }
}

guarded_entity! {
    /// A sample; its metadata and files are rows of their own.
    sample = "samples" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub id: String,
        pub project_id: String,
        pub name: String,
        pub created_at: i64,
        pub updated_at: i64,
        /// JSON: a list of `Stale`, unless that is empty.
        pub stale: Option<String>,
        /// JSON: a list of `Dispute`, unless that is empty.
        pub disputed: Option<String>,
        /// Its name's place among texts. `None` only until `upgrade` has seen the row.
        #[serde(skip)]
        pub name_rank: Option<String>,
        /// Its id in IRIDA Next.
        pub puid: Option<String>,
        /// JSON: a `model::samples::past::Former`, unless that is empty.
        pub past: Option<String>,
    }
}

guarded_entity! {
    /// One field of metadata, and where its value came from.
    sample_field = "sample_fields" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub sample_id: String,
        #[sea_orm(primary_key, auto_increment = false)]
        pub key: String,
        pub project_id: String,
        /// JSON.
        pub value: String,
        /// The value as filters compare it.
        pub term: String,
        pub run_id: Option<String>,
        /// JSON.
        pub previous: Option<String>,
        pub updated_at: i64,
        /// Whether a member wrote it, rather than an operator. `None` if a run did, or if that was not yet recorded.
        pub by_member: Option<bool>,
        /// Its place among values: `model::samples::rank`. `None` only until `fields::upgrade` has seen the row.
        #[serde(skip)]
        pub rank: Option<String>,
        /// The whole value as a search sees it, unless that is its term in lower case.
        #[serde(skip)]
        pub folded: Option<String>,
        /// JSON: a list of `fields::Merged`.
        pub merged: Option<String>,
    }
}

guarded_entity! {
    /// A view of the fields in the order of their values. SQLite follows that order only if a query selects what it sorts by.
    field_rank = "field_ranks" {
        pub project_id: String,
        #[sea_orm(primary_key, auto_increment = false)]
        pub key: String,
        pub rank: String,
        #[sea_orm(primary_key, auto_increment = false)]
        pub sample_id: String,
    }
}

guarded_entity! {
    /// A sample's name and values, for searching.
    sample_text = "sample_texts" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub sample_id: String,
        pub text: String,
    }
}

guarded_entity! {
    /// A real path that one of a sample's fields names.
    field_path = "field_paths" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub sample_id: String,
        #[sea_orm(primary_key, auto_increment = false)]
        pub path: String,
    }
}

entity! {
    /// A real path that an active run takes. Each such run also has an empty one, which says that its rows are there.
    run_path = "run_paths" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub run_id: String,
        #[sea_orm(primary_key, auto_increment = false)]
        pub path: String,
    }
}

guarded_entity! {
    /// A view of those two and of samples' files: every reference to a file or a folder.
    file_use = "file_uses" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub path: String,
        pub sample_id: Option<String>,
        pub run_id: Option<String>,
    }
}

entity! {
    /// How a project spells a field.
    field_name = "field_names" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub project_id: String,
        #[sea_orm(primary_key, auto_increment = false)]
        pub folded: String,
        pub key: String,
    }
}

guarded_entity! {
    /// Which fields a sample has filled: see `field_sets`.
    sample_field_set = "sample_field_sets" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub sample_id: String,
        pub project_id: String,
        pub field_set: i64,
    }
}

guarded_entity! {
    /// A file, held by reference.
    sample_file = "sample_files" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub sample_id: String,
        #[sea_orm(primary_key, auto_increment = false)]
        pub location: String,
        pub size: Option<i64>,
        pub modified_at: Option<i64>,
        pub added_at: i64,
        /// The run that wrote it.
        pub run_id: Option<String>,
        /// JSON: the `model::reads::Learnt` of a FASTQ file.
        pub reads: Option<String>,
        /// Its `disk::real_path` when it was added. `None` until a server has looked it up.
        pub real_path: Option<String>,
        /// What it is known by, wherever it moves: see `Model::identity`.
        pub identity: Option<String>,
        /// Its `disk::content_digest`, where that could be had.
        pub content: Option<String>,
        /// What a file that arrives elsewhere must share with it, to be taken for it: see `found::likenesses`.
        pub likeness: Option<String>,
        /// The sample that an import took it to be of.
        pub named: Option<String>,
        /// Its place among the sample's files, in the project's ticks: see `Model::newness`.
        pub tick: Option<i64>,
        /// Whether the sample has the same file from a run of a higher rank.
        pub superseded: Option<bool>,
        /// The row of the sequencing run that its reads are from.
        pub sequencing_run: Option<String>,
        /// Whether that run has been recalled.
        pub recalled: Option<bool>,
    }
}

guarded_entity! {
    /// All that one write did to one subject. Rows are only ever added.
    change = "changes" {
        /// Within a project, the changes of samples sort in the order in which they were made.
        #[sea_orm(primary_key, auto_increment = false)]
        pub id: String,
        /// The same for all rows of one edit, import or undo. For a write-back it is the run's id.
        pub batch: String,
        pub project_id: Option<String>,
        /// A `history::Kind`.
        pub subject: String,
        pub subject_id: String,
        /// As it was after the change.
        pub subject_name: String,
        pub at: i64,
        pub actor_id: Option<String>,
        pub actor_name: String,
        /// A `history::Source`.
        pub source: String,
        pub run_id: Option<String>,
        pub reason: Option<String>,
        /// Whether a result was not applied, and the sample has something else.
        pub has_losses: bool,
        /// JSON: a list of `history::Item`.
        pub items: String,
        /// Its place in the feed of changes, which it gets after it has been committed.
        pub position: Option<i64>,
    }
}

guarded_entity! {
    /// What a run read of a sample, and reported for it. It outlives both.
    sample_result = "sample_results" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub sample_id: String,
        #[sea_orm(primary_key, auto_increment = false)]
        pub run_id: String,
        pub project_id: String,
        /// Whether it has no say any more, so that only an undo or a trace needs it.
        pub is_spent: bool,
        /// JSON: a `Results`.
        pub results: String,
    }
}

guarded_entity! {
    /// What people have said of the fields and files that runs report on.
    sample_word = "sample_words" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub sample_id: String,
        pub project_id: String,
        /// JSON: a `Words`.
        pub words: String,
    }
}

guarded_entity! {
    /// A file that a person has taken off a sample, and that no import may put back.
    removed_file = "removed_files" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub project_id: String,
        #[sea_orm(primary_key, auto_increment = false)]
        pub location: String,
        /// Empty where its content was not known.
        #[sea_orm(primary_key, auto_increment = false)]
        pub likeness: String,
        pub size: Option<i64>,
        pub named: Option<String>,
        pub sample_id: String,
        pub sample_name: String,
        pub change_id: String,
    }
}

entity! {
    /// What reading a file to its end has shown.
    file_verdict = "file_verdicts" {
        /// A `disk::content_key`, or the URL of an upload in a bucket.
        #[sea_orm(primary_key, auto_increment = false)]
        pub file: String,
        /// JSON: a `Whole`.
        pub verdict: String,
    }
}

entity! {
    /// A trigger, and the launch that it makes.
    automation = "automations" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub id: String,
        pub project_id: String,
        pub name: String,
        pub pipeline: String,
        pub version: String,
        /// The news that fills its inbox.
        pub listens_to: String,
        /// JSON.
        pub spec: String,
        /// Why it is paused.
        pub paused: Option<String>,
        pub created_by: String,
        pub created_at: i64,
        pub next_fire_at: Option<i64>,
        /// When it is next due, or its lease runs out.
        pub wake_at: Option<i64>,
        pub lease: Option<i64>,
        /// Whether it is paused only because a node's `pipelines.json` lacks its version.
        pub withdrawn: Option<bool>,
        /// What the clock said when `wake_at` was set.
        pub saved_at: Option<i64>,
    }
}

entity! {
    /// Something that an automation has yet to act on.
    inbox_item = "automation_inbox" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub automation_id: String,
        #[sea_orm(primary_key, auto_increment = false)]
        pub subject: String,
        pub queued_at: i64,
        /// Why its launch waits.
        pub held: Option<String>,
    }
}

entity! {
    /// Work that an automation has done, and must not do again.
    mark = "automation_marks" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub automation_id: String,
        #[sea_orm(primary_key, auto_increment = false)]
        pub mark: String,
    }
}

entity! {
    /// What a trigger led to.
    history_entry = "automation_history" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub id: String,
        pub automation_id: String,
        pub at: i64,
        pub outcome: String,
        pub message: String,
        pub run_id: Option<String>,
    }
}

entity! {
    /// Someone who may sign in.
    user = "users" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub id: String,
        pub name: String,
        pub role: String,
        pub email: Option<String>,
        pub oidc_subject: Option<String>,
        /// For the projects that she has made. `None` for the server's default.
        pub monthly_budget_cents: Option<i64>,
        pub created_at: i64,
    }
}

entity! {
    /// An API token or a browser session.
    token = "tokens" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub id: String,
        pub user_id: String,
        pub digest: String,
        pub label: Option<String>,
        /// The token that it was made with. It ends no later than that one.
        pub parent_id: Option<String>,
        pub session: bool,
        pub created_at: i64,
        pub expires_at: i64,
        pub revoked_at: Option<i64>,
        /// When it would end, were it not for its parent.
        pub asked_until: Option<i64>,
        /// The one project that it is good for, and the `ProjectRole` that it has there at most.
        pub project_id: Option<String>,
        pub role: Option<String>,
    }
}

entity! {
    /// A user's place in a project.
    member = "project_members" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub user_id: String,
        #[sea_orm(primary_key, auto_increment = false)]
        pub project_id: String,
        /// A `ProjectRole`.
        pub role: Option<String>,
        pub ends_at: Option<i64>,
        /// JSON: the fields of her line list, if they are not the project's usual ones.
        pub fields: Option<String>,
    }
}

entity! {
    /// The references that a run got as it started.
    run_reference = "run_references" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub run_id: String,
        /// The whole samplesheet. `run_files` has it with the queries alone.
        pub sheet: String,
        /// JSON: a list of `Reference`.
        pub chosen: String,
    }
}

entity! {
    /// What a run would write to one sample, until a review decides.
    held_result = "held_results" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub run_id: String,
        #[sea_orm(primary_key, auto_increment = false)]
        pub sample_id: String,
        /// JSON: a `WriteBack`.
        pub results: String,
    }
}

entity! {
    /// One run of an instrument. Its samples are those whose files name it.
    sequencing_run = "sequencing_runs" {
        /// Its own id, `@`, and that of the project that imported it.
        #[sea_orm(primary_key, auto_increment = false)]
        pub id: String,
        pub project_id: String,
        /// JSON: a `sequencing::Facts`.
        pub facts: String,
        pub created_at: i64,
        /// A `sequencing::State`.
        pub state: String,
        /// Why its samples are held.
        pub why: Option<String>,
        /// JSON: the rule and the id of each control that has failed, and has not been measured anew.
        pub failures: Option<String>,
        /// JSON: the `Decision` that has released or recalled it.
        pub decision: Option<String>,
        /// How often its samples have changed, and how many of those times its state has taken in.
        pub changes: i64,
        pub changes_judged: i64,
    }
}

entity! {
    /// A sample that an automation comes back to when it changes.
    sample_wait = "automation_waits" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub automation_id: String,
        #[sea_orm(primary_key, auto_increment = false)]
        pub sample_id: String,
        /// What then goes into the inbox.
        pub subject: String,
        pub queued_at: i64,
    }
}

entity! {
    /// A watch on the groups that samples form.
    alert = "alerts" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub id: String,
        pub name: String,
        /// JSON.
        pub spec: String,
        /// Its owner's id. `None` for whoever holds the database.
        pub created_by: Option<String>,
        pub created_at: i64,
        /// The day and its projects' ticks when it last looked.
        pub seen: String,
        /// The first day that counted then.
        pub counts_from: Option<String>,
    }
}

entity! {
    /// A group that has reached an alert's count.
    alert_group = "alert_groups" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub alert_id: String,
        #[sea_orm(primary_key, auto_increment = false)]
        pub value: String,
        /// JSON: the ids of all that have been reported in it.
        pub samples: String,
    }
}

entity! {
    /// What an alert has said.
    alert_message = "alert_messages" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub id: String,
        pub alert_id: String,
        /// JSON: an `AlertMessage`.
        pub content: String,
    }
}

guarded_entity! {
    /// Another id of a sample, or a name that it once had. It is worked out from the sample.
    sample_alias = "sample_aliases" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub sample_id: String,
        #[sea_orm(primary_key, auto_increment = false)]
        pub alias: String,
        pub is_id: bool,
    }
}

guarded_entity! {
    /// A project that may read and launch another's sample.
    sample_share = "sample_shares" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub project_id: String,
        #[sea_orm(primary_key, auto_increment = false)]
        pub sample_id: String,
    }
}

guarded_entity! {
    /// One thing by which a project knows a sample that has left it, so that no import brings that back.
    departure = "departures" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub project_id: String,
        /// A digest, since an erased sample leaves no name.
        #[sea_orm(primary_key, auto_increment = false)]
        pub key: String,
        #[sea_orm(primary_key, auto_increment = false)]
        pub sample_id: String,
        /// A `model::samples::past::Way`.
        pub way: String,
    }
}

entity! {
    /// What someone has entered into the launch form.
    form_draft = "form_drafts" {
        /// The id of a user, or of a limited token. Empty on a server without users.
        #[sea_orm(primary_key, auto_increment = false)]
        pub owner: String,
        #[sea_orm(primary_key, auto_increment = false)]
        pub id: String,
        /// A digest of the form that takes it up. Null once it is finished.
        pub form: Option<String>,
        pub revision: i64,
        /// JSON.
        pub content: String,
        pub saved_at: i64,
    }
}
