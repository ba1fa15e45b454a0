//! Runs as people and programs see them.

use std::collections::HashMap;

use chrono::{DateTime, Utc};
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, value::RawValue};
use utoipa::ToSchema;

use super::outputs::{self, Output};
use crate::model::allowance::Allowed;
use crate::model::error::{Error, Result};
use crate::model::history::Decision;
use crate::model::input_problem::Rule;
use crate::model::links::{self, Links};
use crate::model::message::{Message, msg};
use crate::model::money::Cents;
use crate::model::registry::config::{DEFAULT_TARGET, Estimate, SettingsView};
use crate::model::runs::provenance::{ReferenceData, Software};
use crate::model::runs::references::RunReferences;
use crate::model::{input_problem::Problem, limits, runs::nextflow::failure::Failure};
use crate::outside::clock::{self, Millis, SECOND};
use crate::outside::database::runs::reviews::ReviewState;
use crate::outside::database::runs::run_lists::{self, Filter};
use crate::outside::database::runs::{run_labels, tasks};
use crate::outside::database::tables::{run, run_output};
use crate::outside::database::{self, Window};
use crate::outside::targets::ANY_WES_SERVER;
use crate::service::access::Caller;
use crate::service::context::Context;
use crate::service::runs::driving::tasks::{Activity, RunUsage};
use crate::service::runs::spec::{self, Spec};
use crate::service::runs::{Progress, State, references, withdrawn};

/// How long a run may be overdue before we say that no process drives it.
pub(super) const STRANDED_AFTER: Millis = 5 * SECOND;
const OUTPUTS_OF_ONE_RUN: i64 = 1_000;
const OUTPUTS_IN_A_LIST: i64 = 10;

#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct Run {
    pub id: String,
    pub name: String,
    pub labels: Vec<String>,
    pub state: State,
    /// Why it is canceling or ended badly: `requested`, `max_runtime`, `engine`, `executor_error`,
    /// `system_error`, `preempted`, `deleted`, `refused`, `not_accepted` or `abandoned`.
    pub reason: Option<String>,
    /// The same for people; for a failed run, with the engine's last lines.
    #[schema(value_type = Option<String>)]
    pub message: Option<Message>,
    /// For a run whose state is `error`, the task and the cause.
    pub failure: Option<Failure>,
    /// What holds the run up, if anything does.
    #[schema(value_type = Option<String>)]
    pub waiting: Option<Message>,
    pub pipeline: String,
    pub version: String,
    /// The commit that ran. If the engine's log names another than was asked for, it may be only that one's first digits.
    pub commit: String,
    /// The release of Nextflow that ran, as its banner gives it.
    pub engine_version: Option<String>,
    /// What its tasks ran in, once it has ended. Empty in lists.
    #[serde(default)]
    pub software: Software,
    /// The files and folders on our host that its parameters name.
    #[serde(default)]
    pub reference_data: Vec<ReferenceData>,
    /// Where it runs.
    pub target: String,
    pub preset: Option<String>,
    /// The project's id.
    pub project: Option<String>,
    /// Null for a local run, and until a WES server has taken it.
    pub wes_run_id: Option<String>,
    /// With its references.
    pub sample_count: i64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub references: Option<RunReferences>,
    /// Whether its files, logs and tasks are kept from the caller, who may not read all its references.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub files_withheld: bool,
    /// Null unless its results have been held for a review.
    pub review: Option<Review>,
    pub estimate: Estimate,
    /// The most that the runs cost which were to follow it by chains, as it was known at the launch.
    pub chained_cost: Option<Cents>,
    /// Seconds that completed runs of about this size had taken when it was launched.
    pub typical_runtime: Option<i64>,
    pub settings: SettingsView,
    /// What the engine gets.
    #[schema(value_type = Object)]
    pub params: Map<String, Value>,
    /// The first 1,000, or the first 10 in a list of runs; `links.outputs` has them all.
    pub outputs: Vec<Output>,
    pub output_count: i64,
    /// The paths of up to ten outputs that are reports for people, the main one first.
    pub reports: Vec<String>,
    /// The manifest's metadata, by sample. Left out of lists.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Object>)]
    pub metadata: Option<Box<RawValue>>,
    pub warnings: Vec<Problem>,
    /// Why its inputs were refused as it was to start.
    pub errors: Vec<Problem>,
    /// How many of its samples got nothing from it although it has completed, since their results cannot be trusted.
    pub not_done: i64,
    /// The rules that were let pass, and by whom.
    pub allowed: Allowed,
    pub launched_by: String,
    /// That user's id. Null for whoever holds the database.
    pub launcher_id: Option<String>,
    pub canceled_by: Option<String>,
    pub automation: Option<String>,
    pub retry_of: Option<String>,
    pub resume_of: Option<String>,
    pub created_at: DateTime<Utc>,
    pub submitted_at: Option<DateTime<Utc>>,
    pub started_at: Option<DateTime<Utc>>,
    /// When `max_runtime` runs out.
    pub deadline: Option<DateTime<Utc>>,
    pub ended_at: Option<DateTime<Utc>>,
    /// Seconds on the engine, once it has ended.
    pub runtime: Option<i64>,
    pub usage: RunUsage,
    pub links: Links,
}

#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct Review {
    pub state: ReviewState,
    pub decision: Option<Decision>,
    /// Whether it is pending, and the caller is someone who may approve it.
    pub may_approve: bool,
}

impl Run {
    /// Without all that the engine has said or written.
    fn withholding_files(mut self) -> Self {
        let is_the_engines = |warning: &Problem| {
            [Rule::IgnoredTask, Rule::Manifest, Rule::Outputs, Rule::Plugin].iter().any(|rule| warning.rule == *rule)
        };
        self.warnings.retain(|warning| !is_the_engines(warning));
        let message =
            self.message.map(|message| if self.state == State::Error { msg!("references-unseen") } else { message });
        let failure = self.failure.map(|_| Failure::default());
        Self {
            files_withheld: true,
            outputs: Vec::new(),
            reports: Vec::new(),
            errors: Vec::new(),
            message,
            failure,
            ..self
        }
    }

    /// The metadata of the first `most` samples, or of fewer if that is long, and whether there are more.
    pub fn first_metadata(&self, most: usize) -> (Vec<(String, Value)>, bool) {
        let json = self.metadata.as_ref().map_or("{}", |metadata| metadata.get());
        let all: IndexMap<String, &RawValue> = serde_json::from_str(json).unwrap_or_default();
        let mut first = Vec::new();
        let mut bytes = 0;
        for (sample, fields) in all.iter().take(most) {
            bytes += fields.get().len();
            if bytes > limits::MIB {
                break;
            }
            first.push((sample.clone(), fields.get().parse().unwrap_or_default()));
        }
        let has_more = first.len() < all.len();
        (first, has_more)
    }
}

#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct RunEvent {
    pub at: DateTime<Utc>,
    pub state: String,
    #[schema(value_type = String)]
    pub reason: Message,
}

#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
pub struct Logs {
    pub stdout: String,
    pub stderr: String,
    /// The end of `.nextflow.log`, for a run that did not complete or whose plugin failed.
    pub nextflow_log: Option<String>,
    /// Why the logs are empty or partial.
    #[schema(value_type = Option<String>)]
    pub note: Option<Message>,
}

fn who_could_drive(row: &run::Model) -> Message {
    match (row.target.as_str(), row.engine.as_str()) {
        (DEFAULT_TARGET, _) if row.is_on_a_host_of_ours() => {
            msg!("needs-own-host")
        }
        (DEFAULT_TARGET, ANY_WES_SERVER) => msg!("needs-wes"),
        (DEFAULT_TARGET, url) => msg!("needs-wes-url", url),
        (name, _) if row.is_on_a_host_of_ours() => {
            msg!("needs-local-target", name)
        }
        (name, _) => msg!("needs-wes-target", name),
    }
}

fn assemble(
    context: &Context,
    caller: &Caller,
    row: run::Model,
    spec: Spec,
    activity: Activity,
    labels: Vec<String>,
    mut outputs: Vec<run_output::Model>,
) -> Result<Run> {
    let progress = Progress::of(&row)?;
    outputs.truncate(progress.output_count as usize);
    let surprises = activity.surprises(&spec);
    let other_commit = progress.other_commit.clone().or(activity.other_commit(&spec).map(str::to_owned));
    let is_stranded = progress.due_at + STRANDED_AFTER < clock::now()
        && row.ended_at.is_none()
        && context.targets.of_run(&row).is_none();
    let storage = spec.storage(context)?;
    let sees_all = references::are_seen_by(&spec, caller);
    let decision = row.decision.as_deref().map(serde_json::from_str).transpose()?;
    let run = Run {
        review: row.review_state().map(|state| Review {
            state,
            decision,
            may_approve: state == ReviewState::Pending && caller.may_approve(&row),
        }),
        references: spec.references,
        files_withheld: false,
        links: links::under(
            &links::run(&row.id),
            &[
                "events",
                "logs",
                "outputs",
                "sheet",
                "archive",
                "notifications",
                "cancel",
                "retry",
                "tasks",
                "resume",
                "compare",
                "references",
                "review",
            ],
        ),
        state: progress.state,
        waiting: progress.waiting.clone().or_else(|| is_stranded.then(|| who_could_drive(&row))),
        wes_run_id: if row.is_on_a_host_of_ours() { None } else { progress.engine_run_id.clone() },
        outputs: outputs.into_iter().map(|row| Output::of(&storage, row, progress.outputs_copied)).collect(),
        output_count: progress.output_count,
        metadata: None,
        created_at: clock::datetime(row.created_at),
        submitted_at: progress.submitted_at.map(clock::datetime),
        started_at: progress.started_at.map(clock::datetime),
        deadline: progress
            .deadline()
            .and_then(DateTime::from_timestamp_millis)
            .filter(|at| chrono::Datelike::year(at) <= 9999),
        ended_at: progress.ended_at.map(clock::datetime),
        runtime: row.runtime.map(|runtime| runtime / SECOND),
        canceled_by: progress.cancel.and_then(|cancel| cancel.by),
        warnings: [spec.warnings, surprises, progress.warnings].concat(),
        failure: progress.failure.or_else(|| (progress.state == State::Error).then(Failure::default)),
        reports: progress.reports,
        software: progress.software,
        reference_data: spec.reference_data,
        usage: activity.usage(),
        engine_version: activity.engine_version,
        resume_of: spec.resume_of,
        message: if progress.reason.is_some() { progress.message } else { None },
        reason: progress.reason.map(|reason| reason.as_str().to_owned()),
        commit: other_commit.unwrap_or(spec.commit),
        errors: progress.faults,
        not_done: progress.not_done,
        allowed: spec.allowed,
        chained_cost: spec.chained_cost,
        estimate: spec.estimate,
        settings: spec.settings,
        params: spec.params,
        automation: spec.automation,
        retry_of: spec.retry_of,
        preset: spec.preset.map(|used| used.name),
        typical_runtime: spec.typical_runtime,
        target: row.target,
        labels,
        id: row.id,
        name: row.name,
        pipeline: row.pipeline,
        version: row.version,
        project: row.project_id,
        sample_count: row.sample_count,
        launched_by: row.launched_by,
        launcher_id: row.launcher_id,
    };
    Ok(if sees_all { run } else { run.withholding_files() })
}

async fn assemble_all(
    context: &Context,
    caller: &Caller,
    rows: Vec<run::Model>,
    most_outputs: i64,
) -> Result<Vec<Run>> {
    let db = context.database.read();
    let ids: Vec<_> = rows.iter().map(|row| row.id.as_str()).collect();
    let specs: HashMap<_, _> =
        database::runs::specs(db, &ids).await?.into_iter().map(|row| (row.run_id, row.spec)).collect();
    let activities: HashMap<_, _> =
        tasks::activities(db, &ids).await?.into_iter().map(|row| (row.run_id, row.activity)).collect();
    let mut labels = run_labels::of_runs(db, &ids).await?;
    let ended: Vec<_> = rows.iter().filter(|row| row.ended_at.is_some()).map(|row| row.id.as_str()).collect();
    let mut outputs = HashMap::<_, Vec<_>>::new();
    if !ended.is_empty() {
        for row in database::runs::outputs(db, &ended, 0..most_outputs).await? {
            outputs.entry(row.run_id.clone()).or_default().push(row);
        }
    }
    let one = |row: run::Model| {
        let spec = serde_json::from_str(&specs[&row.id])?;
        let outputs = outputs.remove(&row.id).unwrap_or_default();
        let activity = Activity::decode(activities.get(&row.id).map(String::as_str))?;
        let labels = labels.remove(&row.id).unwrap_or_default();
        assemble(context, caller, row, spec, activity, labels, outputs)
    };
    // A run that has no spec has just been deleted.
    rows.into_iter().filter(|row| specs.contains_key(&row.id)).map(one).collect()
}

pub async fn without_metadata(context: &Context, caller: &Caller, row: run::Model) -> Result<Run> {
    let mut runs = assemble_all(context, caller, vec![row], OUTPUTS_OF_ONE_RUN).await?;
    let mut run = runs.pop().ok_or_else(|| Error::NotFound(msg!("run-deleted")))?;
    let withdrawn = withdrawn::names_in(context.database.read(), &run.id).await?;
    for hidden in run.outputs.extract_if(.., |output| output.is_of(&withdrawn)) {
        run.reports.retain(|path| *path != hidden.path);
    }
    Ok(run)
}

pub async fn show(context: &Context, caller: &Caller, row: run::Model) -> Result<Run> {
    let db = context.database.read();
    let run = without_metadata(context, caller, row).await?;
    let mut metadata = "{}".to_owned();
    if run.ended_at.is_some() {
        let _share = context.memory.to_hold(database::runs::metadata_bytes(db, &run.id).await?).await?;
        metadata = outputs::metadata(db, &run.id).await?;
    }
    Ok(Run { metadata: Some(RawValue::from_string(metadata)?), ..run })
}

pub async fn list(
    context: &Context,
    caller: &Caller,
    filter: &Filter,
    window: &Window,
) -> Result<(Vec<Run>, Option<String>)> {
    let (rows, next) = run_lists::page(context.database.read(), filter, window).await?;
    Ok((of_rows(context, caller, rows).await?, next))
}

/// As a list has them.
pub async fn of_rows(context: &Context, caller: &Caller, rows: Vec<run::Model>) -> Result<Vec<Run>> {
    let runs = assemble_all(context, caller, rows, OUTPUTS_IN_A_LIST).await?;
    Ok(runs.into_iter().map(|run| Run { software: Software::default(), ..run }).collect())
}

pub async fn events(context: &Context, caller: &Caller, run: &run::Model) -> Result<Vec<RunEvent>> {
    let mut rows = database::runs::events(context.database.read(), &run.id).await?;
    if let Some(failure) = rows.iter_mut().find(|row| row.state == State::Error.as_str())
        && let Err(withheld) = references::require_sight(context, caller, run).await
    {
        failure.reason = withheld.message().to_column();
    }
    Ok(rows
        .into_iter()
        .map(|row| RunEvent {
            at: clock::datetime(row.at),
            state: row.state,
            reason: Message::from_column(&row.reason),
        })
        .collect())
}

/// The stored logs of a run that has ended, or the engine's own so far.
pub async fn logs(context: &Context, run: &run::Model) -> Result<Logs> {
    let note = |note| Logs { note: Some(note), ..Logs::default() };
    if let Some((stdout, stderr, nextflow_log)) = database::runs::logs(context.database.read(), &run.id).await? {
        return Ok(if run.purged {
            note(msg!("logs-pruned"))
        } else {
            Logs { stdout, stderr, nextflow_log, note: None }
        });
    }
    Ok(match (Progress::of(run)?.engine_run_id, context.targets.of_run(run)) {
        (None, _) => note(msg!("no-engine-yet")),
        (_, None) => note(msg!("other-engine")),
        (Some(id), Some(target)) => match target.engine.report(&id).await {
            Ok(report) => Logs {
                stdout: report.stdout,
                stderr: report.stderr,
                nextflow_log: None,
                note: report.gaps.into_iter().next(),
            },
            Err(setback) => note(setback.cause),
        },
    })
}

/// The name and content of the clean sheet for `param`; by default, the samplesheet.
pub async fn sheet(
    context: &Context,
    caller: &Caller,
    run: &run::Model,
    param: Option<&str>,
) -> Result<(String, String)> {
    let spec = spec::load(context.database.read(), &run.id).await?;
    let name = spec.sheets.get(param.unwrap_or(&spec.input));
    let (files, _share) = match references::are_seen_by(&spec, caller) {
        true => references::whole_files(context, &run.id, &spec).await?,
        false => spec::load_files(context, &run.id).await?,
    };
    let file = files.into_iter().find(|file| Some(&file.name) == name);
    let why = if run.purged { msg!("sheets-pruned") } else { msg!("no-such-sheet") };
    file.map(|file| (file.name, file.content)).ok_or(Error::NotFound(why))
}

/// The samplesheet's name, its start, and its whole size.
pub async fn sheet_start(context: &Context, run: &run::Model) -> Result<Option<(String, String, usize)>> {
    const CHARS: usize = 200_000;
    let db = context.database.read();
    let spec = spec::load(db, &run.id).await?;
    let Some(name) = spec.sheets.get(&spec.input) else { return Ok(None) };
    let start = database::runs::file_start(db, &run.id, name, CHARS).await?;
    Ok(start.map(|(start, size)| (name.clone(), start, size as usize)))
}
