//! A Nextflow run's tasks: reading them as they come, and showing them.

mod activity;
mod merge;
pub mod reader;

use std::time::Duration;

pub use activity::{Activity, MOST_IGNORED, ProcessCounts, RunUsage};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use self::reader::Reader;
use crate::model::error::Result;
use crate::model::message::{Message, msg};
use crate::model::runs::nextflow::task::{self, TaskState};
use crate::outside::database::tables::{run, run_task};
use crate::outside::{clock, database::Window, database::runs::tasks, engine::Setback};
use crate::service::context::Context;
use crate::service::runs::{Progress, State, spec};

/// How long a request waits for a WES server's logs before it shows what we hold.
const PATIENCE: Duration = Duration::from_secs(10);

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct Task {
    pub process: String,
    /// As `COUNT (A)`. A task that is tried again stands once for each attempt.
    pub name: String,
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
    /// Part of a task's name, in any case.
    pub search: Option<String>,
}

fn in_seconds(millis: i64) -> f64 {
    millis as f64 / 1_000.0
}

impl From<run_task::Model> for Task {
    fn from(row: run_task::Model) -> Self {
        Self {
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

pub async fn list(context: &Context, run: &run::Model, wanted: &Wanted, window: &Window) -> Result<TaskPage> {
    let start = window.start_position()?;
    let refreshed = tokio::time::timeout(PATIENCE, refresh(context, run)).await;
    let setback = refreshed.unwrap_or_else(|_| Err(Setback::new(msg!("engine-slow")))).err();

    let db = context.database.read();
    let activity = Activity::load(db, &run.id).await?;
    let mut rows = tasks::list(
        db,
        &run.id,
        wanted.state.map(TaskState::as_str),
        wanted.search.as_deref(),
        start,
        window.limit + 1,
    )
    .await?;
    let next = if rows.len() as u64 > window.limit { rows.pop() } else { None };
    let note = match setback {
        Some(setback) => Some(msg!("maybe-outdated", why = setback.cause)),
        None if activity.from_logs && activity.task_count > 0 => Some(msg!("tasks-from-logs")),
        None => None,
    };
    Ok(TaskPage {
        items: rows.into_iter().map(Task::from).collect(),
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
