//! A Nextflow run's tasks: reading them as they come, and showing them.

mod activity;
mod merge;
pub mod reader;

use std::collections::HashMap;
use std::time::Duration;

pub use activity::{Activity, MOST_IGNORED, ProcessCounts, RunUsage};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use self::reader::Reader;
use crate::model::error::{Error, Result};
use crate::model::message::{Message, msg};
use crate::model::runs::nextflow::task::{self, TaskState};
use crate::model::text;
use crate::outside::database::samples::ids_named;
use crate::outside::database::tables::{run, run_task};
use crate::outside::{clock, database::Window, database::runs::tasks, engine::Setback};
use crate::service::context::Context;
use crate::service::runs::spec::RunSample;
use crate::service::runs::{Progress, State, spec};

/// How long a request waits for a WES server's logs before it shows what we hold.
const PATIENCE: Duration = Duration::from_secs(10);

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct Task {
    pub process: String,
    /// As `COUNT (A)`. A task that is tried again stands once for each attempt.
    pub name: String,
    /// The run's sample that its tag names, if it names one.
    #[serde(default)]
    pub sample: Option<String>,
    /// The start of its work folder's name.
    pub hash: Option<String>,
    pub state: TaskState,
    pub exit_code: Option<i64>,
    /// How long its command ran. This and the next two are null for a cached task, which cost this run nothing.
    pub seconds: Option<f64>,
    pub cpu_seconds: Option<f64>,
    /// In bytes.
    pub peak_memory: Option<i64>,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct TaskPage {
    /// In the order in which they began.
    pub items: Vec<Task>,
    /// Pass it as `cursor` for the next page; null on the last.
    pub next_cursor: Option<String>,
    /// All of the run's tasks so far, counted by process.
    pub processes: Vec<ProcessCounts>,
    /// Why the list may be out of date, or say less than it could.
    #[schema(value_type = Option<String>)]
    pub note: Option<Message>,
}

#[derive(Default, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Wanted {
    /// Only tasks in this state.
    #[param(inline)]
    pub state: Option<TaskState>,
    /// Part of the name of a task or of its sample, in any case.
    pub search: Option<String>,
}

fn in_seconds(millis: i64) -> f64 {
    millis as f64 / 1_000.0
}

/// What a task has written to its stdout and stderr.
#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct TaskLog {
    pub name: String,
    /// Its last MiB.
    pub log: String,
}

impl Task {
    /// `samples` has their names by their keys in the sheet.
    fn of(row: run_task::Model, samples: &HashMap<&str, &str>) -> Self {
        // A process without a tag numbers its tasks.
        let tag = task::tag_of(&row.name).filter(|tag| tag.parse::<u64>().is_err());
        Self {
            sample: tag.and_then(|tag| task::sample_in(tag, |part| samples.get(part))).map(|name| (*name).to_owned()),
            process: task::process_of(&row.name).to_owned(),
            hash: Some(row.hash).filter(|hash| !hash.is_empty()),
            state: TaskState::named(&row.state).unwrap_or_default(),
            exit_code: row.exit_code,
            seconds: row.millis.map(in_seconds),
            cpu_seconds: row.cpu_millis.map(in_seconds),
            peak_memory: row.peak_memory,
            name: row.name,
        }
    }
}

/// A pipeline that gets ids tags its tasks with those, and people search by name. `named` are the ids of the samples that have that name today.
fn with_keys_of_samples<'a>(search: &'a str, named: &[String], samples: &'a [RunSample]) -> Vec<&'a str> {
    const MOST_KEYS: usize = 50;
    let sought = text::folded(search);
    let mut found: Vec<_> = samples
        .iter()
        .filter(|sample| {
            let had_it = sample.key != sample.name() && text::folded(sample.name()).contains(&*sought);
            had_it || sample.in_project.as_ref().is_some_and(|(id, _)| named.contains(id))
        })
        .collect();
    found.sort_by_key(|sample| sample.name().len());
    [search].into_iter().chain(found.into_iter().take(MOST_KEYS).map(|sample| &*sample.key)).collect()
}

/// Only a work folder on this host can be read.
pub async fn log(context: &Context, run: &run::Model, hash: &str) -> Result<TaskLog> {
    let task = tasks::with_hashes(context.database.read(), &run.id, &[hash]).await?.pop();
    let task = task.ok_or_else(|| Error::NotFound(msg!("no-task", hash)))?;
    let local = context.targets.of_run(run).and_then(|target| target.engine.on_this_host());
    let log = local.zip(Progress::of(run)?.engine_run_id).and_then(|(local, id)| local.task_log(&id, hash));
    Ok(TaskLog { name: task.name, log: log.ok_or_else(|| Error::NotFound(msg!("no-task-log", hash)))? })
}

pub async fn list(context: &Context, run: &run::Model, wanted: &Wanted, window: &Window) -> Result<TaskPage> {
    let start = window.start_position()?;
    let refreshed = tokio::time::timeout(PATIENCE, refresh(context, run)).await;
    let setback = refreshed.unwrap_or_else(|_| Err(Setback::new(msg!("engine-slow")))).err();

    let db = context.database.read();
    let activity = Activity::load(db, &run.id).await?;
    let samples = spec::load_samples(db, &run.id).await?;
    let parts = match wanted.search.as_deref().filter(|search| !search.is_empty()) {
        Some(search) => {
            let named = ids_named(db, Some(run.project_id.as_slice()), search).await?;
            with_keys_of_samples(search, &named, &samples)
        }
        None => Vec::new(),
    };
    let mut rows =
        tasks::list(db, &run.id, wanted.state.map(TaskState::as_str), &parts, start, window.limit + 1).await?;
    let names =
        samples.iter().flat_map(|sample| [(&*sample.key, sample.name()), (sample.name(), sample.name())]).collect();
    let next = if rows.len() as u64 > window.limit { rows.pop() } else { None };
    let note = match setback {
        Some(setback) => Some(msg!("maybe-outdated", why = setback.cause)),
        None if activity.from_logs && activity.task_count > 0 => Some(msg!("tasks-from-logs")),
        None => None,
    };
    Ok(TaskPage {
        items: rows.into_iter().map(|row| Task::of(row, &names)).collect(),
        next_cursor: next.map(|row| row.position.to_string()),
        processes: activity.processes,
        note,
    })
}

/// Polls read a run's records. But logs come whole each time, so they are fetched only for a run that someone looks
/// at, and no more often than it is polled.
async fn refresh(context: &Context, run: &run::Model) -> Result<(), Setback> {
    let progress = Progress::of(run)?;
    let is_under_way = matches!(progress.state, State::Running | State::Canceling) && progress.outcome.is_none();
    let (Some(engine_id), Some(target)) = (&progress.engine_run_id, context.targets.of_run(run)) else { return Ok(()) };
    if !is_under_way || progress.has_records {
        return Ok(());
    }
    let mut reader = Reader::open(context, &run.id, engine_id).await?;
    let is_fresh = (0..progress.interval).contains(&(clock::now() - reader.activity.read_at));
    if is_fresh || !spec::load(context.database.read(), &run.id).await?.engine.is_nextflow() {
        return Ok(());
    }
    // Noted first, so that many who look at once, or a server that fails, do not multiply the requests.
    if !reader.claim_turn().await? {
        return Ok(());
    }
    if target.engine.keeps_records(engine_id).await? {
        reader.read_records(&*target.engine, Some(PATIENCE / 2)).await
    } else {
        reader.read_log(&target.engine.report(engine_id).await?.stdout_start).await
    }
}
