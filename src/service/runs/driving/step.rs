//! The actions of the lifecycle, carried out against storage and the engine.

use std::{sync::Arc, time::Duration};

use tokio::sync::oneshot;

use super::collect::{self, Results};
use super::lifecycle::{Action, Observation};
use super::receipt::{self, Receipt};
use super::{places, tasks::reader::Reader};
use super::{rights, start};
use crate::model::error::Error;
use crate::model::message::Message;
use crate::model::{error::Result, location, message::msg};
use crate::outside::clock::{self, Millis, SECOND};
use crate::outside::database::tables::{run, run_spec};
use crate::outside::engine::{EngineState, Search, Setback};
use crate::outside::{database, database::runs::work, storage, targets::Target};
use crate::service::context::Context;
use crate::service::runs::{Progress, joined, reference_data, references, spec};

/// How long an engine gets to stop by itself before it is made to.
const CANCEL_GRACE: Millis = 30 * SECOND;
/// How long one poll may spend on a backlog of tasks. A cancel waits for it.
const READING_TIME: Duration = Duration::from_secs(2);
/// Doubtful runs share any search that is no older than this.
const SEARCH_SHARED_FOR: Millis = 2 * SECOND;

/// How soon after its intent is stored a submission must be sent, or else not at all.
pub fn send_within(context: &Context, timeout: Duration) -> Millis {
    (context.lease() / 2).min(clock::millis(timeout))
}

/// The time to send a submission, to wait for its reply, and as long again for a slow server to list it.
pub fn settle_time(context: &Context, run: &run::Model) -> Millis {
    // Starting a local run a second time does nothing, so there is nothing to wait out.
    if run.is_on_a_host_of_ours() {
        return 0;
    }
    let timeout = context.targets.named(&run.target).map_or(context.options.wes_timeout, |target| target.timeout);
    send_within(context, timeout) + 2 * clock::millis(timeout)
}

/// Counts a failure for `/metrics`.
fn counted<T>(
    context: &Context,
    run: &run::Model,
    operation: &'static str,
    outcome: Result<T, Setback>,
) -> Result<T, Setback> {
    outcome.inspect_err(|_| context.metrics.count_engine_error(&run.target, operation))
}

/// Carries out any action but `Submit`. All of these are safe to repeat and to break off.
pub async fn perform(
    context: &Context,
    target: &Target,
    run: &run::Model,
    progress: &Progress,
    action: Action,
) -> (Observation, Option<Arc<Results>>) {
    let engine = &target.engine;
    let engine_id = progress.engine_run_id.as_deref().unwrap_or_default();
    let observed = match action {
        Action::Recall => recall(context, target, run, progress).await,
        Action::Stage => match stage(context, target, run).await {
            Err(Error::Refused { errors, .. }) => Ok(Observation::Unfit(errors)),
            staged => staged.map_err(Setback::from),
        },
        Action::Search => counted(context, run, "search", search(context, target, run, progress).await),
        Action::Poll => Ok(poll(context, target, run, progress).await),
        Action::Cancel => {
            let insist = progress
                .cancel
                .as_ref()
                .is_some_and(|cancel| cancel.delivered && clock::now() - cancel.at > CANCEL_GRACE);
            let sent = counted(context, run, "cancel", engine.cancel(engine_id, insist).await);
            Ok(Observation::CancelTried {
                sent,
                status: counted(context, run, "status", engine.status(engine_id).await),
            })
        }
        Action::Collect => match collect::collect(context, target, run, progress).await {
            Ok((collected, results)) => return (Observation::Collected(Box::new(collected)), Some(Arc::new(results))),
            Err(setback) => Err(Setback { cause: msg!("while-collecting", why = setback.cause), ..setback }),
        },
        Action::Submit => Ok(Observation::Interrupted),
    };
    (observed.unwrap_or_else(Observation::Setback), None)
}

async fn poll(context: &Context, target: &Target, run: &run::Model, progress: &Progress) -> Observation {
    let engine_id = progress.engine_run_id.as_deref().unwrap_or_default();
    let status = counted(context, run, "status", target.engine.status(engine_id).await);
    context.metrics.observe_poll_lateness(&target.name, (clock::now() - progress.due_at).max(0) as f64 / SECOND as f64);
    if status != Ok(EngineState::Running) {
        return Observation::Polled(status);
    }
    if let Some(end) = target.engine.on_this_host().and_then(|local| local.watch(engine_id)) {
        tokio::spawn(wake_at_end(context.clone(), run.id.clone(), end));
    }
    // Asked once, so that a server without records gets no second request for each poll.
    let is_first_sight = progress.started_at.is_none();
    if !(progress.has_records || (is_first_sight && keeps_records(context, target, run, engine_id).await)) {
        return Observation::Polled(status);
    }
    let read = async {
        Reader::open(context, &run.id, engine_id).await?.read_records(&*target.engine, Some(READING_TIME)).await
    };
    if let Err(setback) = counted(context, run, "tasks", read.await) {
        tracing::debug!("the tasks will be read at the next poll: {}", setback.cause);
    }
    Observation::RunningWithRecords
}

async fn keeps_records(context: &Context, target: &Target, run: &run::Model, engine_id: &str) -> bool {
    let is_nextflow = spec::load(context.database.read(), &run.id).await.is_ok_and(|spec| spec.engine.is_nextflow());
    is_nextflow && target.engine.keeps_records(engine_id).await.unwrap_or(false)
}

/// Makes a local run due the moment that it ends. If this fails, its next poll sees the end.
async fn wake_at_end(context: Context, run_id: String, end: oneshot::Receiver<()>) {
    if end.await.is_err() {
        return;
    }
    // A poll that is under way may have looked just too early.
    for _ in 0..20 {
        if work::wake(context.database.write(), &run_id, clock::now()).await.unwrap_or(true) {
            return context.wake();
        }
        tokio::time::sleep(Duration::from_millis(25)).await;
    }
}

async fn recall(
    context: &Context,
    target: &Target,
    run: &run::Model,
    progress: &Progress,
) -> Result<Observation, Setback> {
    let spec = spec::load(context.database.read(), &run.id).await?;
    let storage = spec.storage(context)?;
    let (receipt, promise) = (Receipt::read(&storage, &run.id).await?, receipt::promise_key(&run.id));
    let is_other_storage = receipt.is_none() && spec.has_promised_receipt && storage.size(&promise).await.is_err();
    if is_other_storage && !is_on_engine(target, run, progress).await? {
        return Err(Setback::new(msg!("storage-not-the-runs", path = %storage.locate(&promise))));
    }
    Ok(Observation::Recalled(receipt.map(Box::new)))
}

async fn is_on_engine(target: &Target, run: &run::Model, progress: &Progress) -> Result<bool, Setback> {
    Ok(match &progress.engine_run_id {
        Some(id) => target.engine.status(id).await? != EngineState::Deleted,
        None => {
            matches!(target.engine.search(&run.id, clock::now() - SEARCH_SHARED_FOR).await?, Search::Complete { matches, .. } if !matches.is_empty())
        }
    })
}

async fn stage(context: &Context, target: &Target, run: &run::Model) -> Result<Observation> {
    if let Some(lack) = rights::obstacle(context, run).await? {
        return Ok(lack);
    }
    if let Some(no_place) = places::admit(context, target, run).await? {
        return Ok(no_place);
    }
    let stored = spec::load(context.database.read(), &run.id).await?;
    if let Some(obstacle) = start::obstacle(context, run, &stored).await? {
        return Ok(obstacle);
    }
    // The run may have been launched by a process with other storage flags than ours.
    let mut spec = stored.clone();
    let storage = spec.storage(context)?;
    spec.place(target, &storage, &run.id);
    let pipeline =
        context.registry.version(&run.pipeline, Some(&run.version)).await.and_then(|version| version.pipeline());
    spec.reference_data = reference_data::of(&spec, pipeline.as_deref().ok()).await?;
    if spec.reference_data != stored.reference_data || spec.params != stored.params || spec.outdir != stored.outdir {
        database::upsert(
            context.database.write(),
            vec![run_spec::Model { run_id: run.id.clone(), spec: serde_json::to_string(&spec)? }],
        )
        .await?;
    }
    let is_typed = pipeline.is_ok_and(|pipeline| pipeline.block.is_some());
    if let Some(outdir) = location::local_path(&spec.outdir).filter(|_| is_typed) {
        // Nextflow refuses an `outdir: Path` that is not there yet.
        let unwritable =
            |cause: std::io::Error| Error::Unavailable(msg!("cannot-write", path = %outdir.display(), %cause));
        tokio::fs::create_dir_all(&outdir).await.map_err(unwritable)?;
    }
    let work_storage = context.targets.work_storage(spec.storage_url.as_deref(), target.is_this_host())?;
    joined::make(&work_storage, run.first_of_line(), &spec.joins).await?;
    super::references::choose(context, run, &mut spec, &work_storage).await?;
    if !spec.attached {
        let (files, _share) = references::whole_files(context, &run.id, &spec).await?;
        for file in files.into_iter().filter(|file| spec.sheets.values().any(|name| *name == file.name)) {
            storage
                .put(&format!("{}/{}", spec::input_key(&run.id), file.name), storage::stream_of(file.content))
                .await?;
        }
    }
    Ok(Observation::Staged)
}

async fn search(
    context: &Context,
    target: &Target,
    run: &run::Model,
    progress: &Progress,
) -> Result<Observation, Setback> {
    let news_since = progress.doubt.as_ref().map_or(0, |doubt| doubt.since.max(doubt.last_search) + 1);
    let search = target.engine.search(&run.id, news_since.max(clock::now() - SEARCH_SHARED_FOR));
    // A look for twins holds up the run's polls and its cancel, so it may not take long.
    let found = match progress.doubt {
        Some(_) => search.await?,
        None => {
            tokio::time::timeout(target.timeout, search).await.map_err(|_| Setback::new(msg!("search-too-long")))??
        }
    };
    if let Search::Complete { matches, .. } = &found {
        let kept = progress.engine_run_id.as_ref().or(matches.first());
        for twin in matches.iter().filter(|id| Some(*id) != kept) {
            stop_twin(target, twin).await?;
        }
    }
    if matches!(&found, Search::Complete { matches, .. } if matches.is_empty())
        && let Some(why) = reason_to_distrust(context, target, run, progress).await?
    {
        return Ok(Observation::Searched(Search::Impossible(why)));
    }
    Ok(Observation::Searched(found))
}

/// Why a search that finds nothing does not show that the run has never started.
async fn reason_to_distrust(
    context: &Context,
    target: &Target,
    run: &run::Model,
    progress: &Progress,
) -> Result<Option<Message>> {
    if let Some(url) = earlier_url(target, run, progress) {
        return Ok(Some(msg!("target-url-changed", url)));
    }
    let storage = spec::load(context.database.read(), &run.id).await?.storage(context)?;
    for key in [false, true].map(|copied| spec::output_key(&run.id, copied)) {
        if progress.doubt.is_some() && storage.has_files(&key).await? {
            return Ok(Some(msg!("results-but-no-run", folder = %storage.locate(&key))));
        }
    }
    Ok(None)
}

/// Where a submission that is in doubt was sent, if the target's URL is now another.
fn earlier_url<'r>(target: &Target, run: &'r run::Model, progress: &'r Progress) -> Option<&'r String> {
    let sent_to = match &progress.doubt.as_ref()?.sent_to {
        Some(url) => url,
        None if run.engine == target.sent_mark || run.engine == target.unsent_mark => return None,
        None => &run.engine,
    };
    (target.address.as_ref() != Some(sent_to)).then_some(sent_to)
}

/// Some servers refuse to cancel a run that has ended, which is as good as canceling it.
pub async fn stop_twin(target: &Target, id: &str) -> Result<(), Setback> {
    use EngineState::{Initializing, Paused, Queued, Running};
    let Err(refusal) = target.engine.cancel(id, false).await else { return Ok(()) };
    if matches!(target.engine.status(id).await?, Queued | Initializing | Running | Paused) {
        Err(refusal)
    } else {
        Ok(())
    }
}
