//! The actions of the lifecycle, carried out against storage and the engine.

use std::{sync::Arc, time::Duration};

use tokio::sync::oneshot;

use super::{
    Progress, State,
    collect::{self, Results},
    joined,
    lifecycle::{Action, Observation},
    spec,
    tasks::reader::Reader,
};
use crate::{
    model::{error::Result, text},
    outside::{
        clock::{self, Millis, SECOND},
        database::{
            self,
            tables::{run, run_spec},
        },
        engine::{EngineState, Search, Setback},
        storage,
    },
    service::context::Context,
};

/// How long an engine gets to stop by itself before it is made to.
const CANCEL_GRACE: Millis = 30 * SECOND;
/// How long one poll may spend on a backlog of tasks. A cancel waits for it.
const READING_TIME: Duration = Duration::from_secs(2);
/// Doubtful runs share any search that is no older than this.
const SEARCH_SHARED_FOR: Millis = 2 * SECOND;

/// How soon after its intent is stored a submission must be sent, or else not at all.
pub fn send_within(context: &Context) -> Millis {
    (context.lease() / 2).min(clock::millis(context.options.wes_timeout))
}

/// The time to send a submission, to wait for its reply, and as long again for a slow server to list it.
pub fn settle_time(context: &Context) -> Millis {
    // Starting a local run a second time does nothing, so there is nothing to wait out.
    if context.options.wes_url.is_none() {
        0
    } else {
        send_within(context) + 2 * clock::millis(context.options.wes_timeout)
    }
}

/// Counts a failure for `/metrics`.
fn counted<T>(context: &Context, operation: &'static str, outcome: Result<T, Setback>) -> Result<T, Setback> {
    outcome.inspect_err(|_| context.metrics.count_engine_error(operation))
}

/// Carries out any action but `Submit`. All of these are safe to repeat and to break off.
pub async fn perform(
    context: &Context,
    run: &run::Model,
    progress: &Progress,
    action: Action,
) -> (Observation, Option<Arc<Results>>) {
    let engine = &context.engine;
    let engine_id = progress.engine_run_id.as_deref().unwrap_or_default();
    let observed = match action {
        Action::Stage => stage(context, run).await.map_err(Setback::from),
        Action::Search => counted(context, "search", search(context, run, progress).await),
        Action::Poll => Ok(poll(context, run, progress).await),
        Action::Cancel => {
            let insist = progress
                .cancel
                .as_ref()
                .is_some_and(|cancel| cancel.delivered && clock::now() - cancel.at > CANCEL_GRACE);
            let sent = counted(context, "cancel", engine.cancel(engine_id, insist).await);
            Ok(Observation::CancelTried { sent, status: counted(context, "status", engine.status(engine_id).await) })
        }
        Action::Collect => match collect::collect(context, run, progress).await {
            Ok((collected, results)) => return (Observation::Collected(Box::new(collected)), Some(Arc::new(results))),
            Err(setback) => Err(Setback { cause: format!("collecting the results: {}", setback.cause), ..setback }),
        },
        Action::Submit => Ok(Observation::Interrupted),
    };
    (observed.unwrap_or_else(Observation::Setback), None)
}

async fn poll(context: &Context, run: &run::Model, progress: &Progress) -> Observation {
    let engine_id = progress.engine_run_id.as_deref().unwrap_or_default();
    let status = counted(context, "status", context.engine.status(engine_id).await);
    context.metrics.poll_lateness.observe((clock::now() - progress.due_at).max(0) as f64 / SECOND as f64);
    if status != Ok(EngineState::Running) {
        return Observation::Polled(status);
    }
    if let Some(end) = context.engine.on_this_host().and_then(|local| local.watch(engine_id)) {
        tokio::spawn(wake_at_end(context.clone(), run.id.clone(), end));
    }
    // Asked once, so that a server without records gets no second request for each poll.
    let is_first_sight = progress.started_at.is_none();
    if !(progress.has_records || (is_first_sight && keeps_records(context, run, engine_id).await)) {
        return Observation::Polled(status);
    }
    let read = async { Reader::open(context, &run.id, engine_id).await?.read_records(Some(READING_TIME)).await };
    if let Err(setback) = counted(context, "tasks", read.await) {
        tracing::debug!("the tasks will be read at the next poll: {}", setback.cause);
    }
    Observation::RunningWithRecords
}

async fn keeps_records(context: &Context, run: &run::Model, engine_id: &str) -> bool {
    let is_nextflow = spec::load(context.database.read(), &run.id).await.is_ok_and(|spec| spec.engine.is_nextflow());
    is_nextflow && context.engine.keeps_records(engine_id).await.unwrap_or(false)
}

/// Makes a local run due the moment that it ends. If this fails, its next poll sees the end.
async fn wake_at_end(context: Context, run_id: String, end: oneshot::Receiver<()>) {
    if end.await.is_err() {
        return;
    }
    // A poll that is under way may have looked just too early.
    for _ in 0..20 {
        if database::work::wake(context.database.write(), &run_id, clock::now()).await.unwrap_or(true) {
            return context.wake();
        }
        tokio::time::sleep(Duration::from_millis(25)).await;
    }
}

async fn stage(context: &Context, run: &run::Model) -> Result<Observation> {
    if let Some(no_place) = admit(context, run).await? {
        return Ok(no_place);
    }
    let stored = spec::load(context.database.read(), &run.id).await?;
    // The run may have been launched by a process with other storage flags than ours.
    let mut spec = stored.clone();
    spec.place(context, &run.id);
    if spec.params != stored.params || spec.outdir != stored.outdir {
        database::upsert(
            context.database.write(),
            vec![run_spec::Model { run_id: run.id.clone(), spec: serde_json::to_string(&spec)? }],
        )
        .await?;
    }
    joined::make(context, run.first_of_line(), &spec.joins).await?;
    if !spec.attached {
        let (files, _share) = spec::load_files(context, &run.id).await?;
        for file in files.into_iter().filter(|file| spec.sheets.values().any(|name| *name == file.name)) {
            context
                .storage
                .put(&format!("{}/{}", spec::input_key(&run.id), file.name), storage::stream_of(file.content))
                .await?;
        }
    }
    Ok(Observation::Staged)
}

/// Gives the run one of its project's places, first come first served, or says why not.
async fn admit(context: &Context, run: &run::Model) -> Result<Option<Observation>> {
    if run.admitted {
        return Ok(None);
    }
    let Some(project) = &run.project_id else { return Ok(None) };
    let transaction = context.database.begin().await?;
    if let Some(cap) =
        database::projects::lock(&transaction, project).await?.and_then(|project| project.max_active_runs)
    {
        let ahead = database::work::count_ahead(&transaction, project, &run.id, &State::active()).await? as i64;
        if ahead >= cap {
            // A run's end wakes the next in line; this wait only covers a missed signal.
            let wait = (ahead - cap + 2).min(300) * SECOND;
            let why = format!(
                "a place in its project, which allows {} at once ({ahead} ahead of it)",
                text::count(cap as usize, "active run")
            );
            return Ok(Some(Observation::NoPlace { why, wait }));
        }
    }
    database::work::admit(&transaction, &run.id).await?;
    database::work::wake_waiting(&transaction, project, clock::now(), 1).await?;
    transaction.commit().await?;
    Ok(None)
}

async fn search(context: &Context, run: &run::Model, progress: &Progress) -> Result<Observation, Setback> {
    let news_since = progress.doubt.as_ref().map_or(0, |doubt| doubt.since.max(doubt.last_search) + 1);
    let search = context.engine.search(&run.id, news_since.max(clock::now() - SEARCH_SHARED_FOR));
    // A look for twins holds up the run's polls and its cancel, so it may not take long.
    let found = match progress.doubt {
        Some(_) => search.await?,
        None => tokio::time::timeout(context.options.wes_timeout, search)
            .await
            .map_err(|_| Setback::new("the search took too long"))??,
    };
    if let Search::Complete { matches, .. } = &found {
        let kept = progress.engine_run_id.as_ref().or(matches.first());
        for twin in matches.iter().filter(|id| Some(*id) != kept) {
            stop_twin(context, twin).await?;
        }
    }
    Ok(Observation::Searched(found))
}

/// Some servers refuse to cancel a run that has ended, which is as good as canceling it.
pub async fn stop_twin(context: &Context, id: &str) -> Result<(), Setback> {
    use EngineState::{Initializing, Paused, Queued, Running};
    let Err(refusal) = context.engine.cancel(id, false).await else { return Ok(()) };
    if matches!(context.engine.status(id).await?, Queued | Initializing | Running | Paused) {
        Err(refusal)
    } else {
        Ok(())
    }
}
