//! Background work on runs: a repeatable pass over due rows, claimed by lease.
//!
//! Nothing here outlives the process, so recovering from a crash is the everyday path.
//!
//! Each target has its own drivers, so that none waits for another. Writes share transactions, so one sync serves many
//! polls.

use std::{sync::Arc, time::Duration};

use tokio::sync::{mpsc, oneshot};
use tokio::task::JoinSet;
use tracing::Instrument;

use super::lifecycle::{self, Action, Lane, Observation};
use super::record::{self, Authority, Update};
use super::{step, submission};
use crate::model::error::{Error, Result};
use crate::model::message::msg;
use crate::outside::clock::{self, Millis, SECOND};
use crate::outside::database::runs::places::{self, Queue};
use crate::outside::database::runs::work::{self, Reach, Wanted};
use crate::outside::database::{self, Database};
use crate::outside::engine::{Setback, Submission, Submitted};
use crate::outside::{database::tables::run, targets::Target};
use crate::service::context::{Context, lease};
use crate::service::runs::Progress;

/// Due runs gather for this long, so that a busy server claims and records them in batches.
const GATHER: Millis = 20;
/// How soon we notice work that another process stored.
const LOOK_EVERY: Millis = SECOND;
const SUBMISSIONS_AT_ONCE: usize = 16;
/// They share one listing, so many cost no more than one.
const SEARCHES_AT_ONCE: usize = 256;
const COLLECTIONS_AT_ONCE: usize = 8;
const UPDATES_PER_TRANSACTION: usize = 512;
const RECORDING: &str = "recording runs";

type Recorded = Result<Option<run::Model>>;

/// Drives the runs of one target. Each has its own slots, so that a slow target holds up no other.
#[derive(Clone)]
struct Driver {
    context: Context,
    target: Arc<Target>,
    reach: Arc<Reach>,
    recorder: mpsc::UnboundedSender<(Update, oneshot::Sender<Recorded>)>,
}

/// Drives the runs of this process's targets until shutdown, then finishes the submissions under way.
pub async fn run(context: Context) {
    let drivers = Driver::for_each_target(&context);
    let mut lanes = Vec::new();
    for driver in &drivers {
        lanes.extend([
            driver.run_lane(Lane::Watch, driver.target.polls_at_once),
            driver.run_lane(Lane::Start, SUBMISSIONS_AT_ONCE),
            driver.run_lane(Lane::Search, SEARCHES_AT_ONCE),
            driver.run_lane(Lane::Collect, COLLECTIONS_AT_ONCE),
        ]);
    }
    futures::future::join_all(lanes).await;
}

/// Does what is due for one run now, for a command that has no server behind it. A run that waits for a place gets one
/// only when others end, so those are driven too. Returns the ids of all that were looked at.
pub async fn catch_up(context: &Context, id: &str) -> Result<Vec<String>> {
    let drivers = drivers_for_command(context).await?;
    let mut driven = vec![id.to_owned()];
    let Some(run) = database::runs::find(context.database.read(), id).await? else { return Ok(driven) };
    let own = drivers.iter().find(|driver| driver.target.name == run.target);
    if !run.admitted && run.ended_at.is_none() {
        driven.extend(match (own, &run.project_id) {
            _ if run.takes_turns.is_some() => drive_all(&drivers, None).await?,
            (Some(own), _) if run.awaits_target.is_some() => own.drive_all(None).await?,
            (_, project) => drive_all(&drivers, project.as_deref()).await?,
        });
    }
    if let Some(own) = own {
        own.drive(id).await?;
    }
    Ok(driven)
}

/// The same for every run.
pub async fn catch_up_all(context: &Context) -> Result<()> {
    drive_all(&drivers_for_command(context).await?, None).await.map(drop)
}

async fn drivers_for_command(context: &Context) -> Result<Vec<Driver>> {
    database::waking::pull_back(&context.database).await?;
    Ok(Driver::for_each_target(context))
}

async fn drive_all(drivers: &[Driver], project: Option<&str>) -> Result<Vec<String>> {
    let outcomes = futures::future::join_all(drivers.iter().map(|driver| driver.drive_all(project))).await;
    Ok(outcomes.into_iter().collect::<Result<Vec<_>>>()?.concat())
}

impl Driver {
    fn for_each_target(context: &Context) -> Vec<Self> {
        let (recorder, updates) = mpsc::unbounded_channel();
        tokio::spawn(record_in_batches(context.clone(), updates));
        let driver = |target: &Arc<Target>| Self {
            context: context.clone(),
            reach: Arc::new(target.reach()),
            target: target.clone(),
            recorder: recorder.clone(),
        };
        context.targets.iter().map(driver).collect()
    }

    async fn drive(&self, id: &str) -> Result<()> {
        while !self.context.shutdown.is_cancelled()
            && let Some(run) = self.claim_due(Wanted::One(id), 1).await?.0.pop()
        {
            self.clone().work(run).await;
        }
        Ok(())
    }

    /// First the runs that hold a place, then each queue for as long as it moves.
    async fn drive_all(&self, project: Option<&str>) -> Result<Vec<String>> {
        let db = self.context.database.read();
        let mut driven = work::due_with_place(db, &self.reach, project, clock::now()).await?;
        for ids in driven.chunks(SUBMISSIONS_AT_ONCE) {
            // None is broken off because another has failed: it may be in the middle of a submission.
            let outcomes = futures::future::join_all(ids.iter().map(|id| self.drive(id))).await;
            outcomes.into_iter().collect::<Result<()>>()?;
        }
        let projects = places::projects_with_queue(db, &self.target.name, project).await?;
        let queues = projects.iter().map(|project| Queue::Project(project)).chain([Queue::Target(&self.target.name)]);
        let pipelines = places::pipelines_with_queue(db, &self.target.name).await?;
        for queue in queues.chain(pipelines.iter().map(|pipeline| Queue::Turn(pipeline))) {
            let mut last = None;
            while let Some(first) = places::first_in(db, queue).await?
                && last.as_ref() != Some(&first)
            {
                self.drive(&first).await?;
                driven.push(first.clone());
                last = Some(first);
            }
        }
        Ok(driven)
    }

    /// The runs claimed, and how long until it is worth looking again. Reads first, so an idle server never writes.
    async fn claim_due(&self, wanted: Wanted<'_>, most: usize) -> Result<(Vec<run::Model>, Millis)> {
        let database = &self.context.database;
        let next = work::next_wake(database.read(), &self.reach, wanted).await?;
        let now = clock::now();
        match next.map_or(LOOK_EVERY, |at| at - now) {
            ..=0 => Ok((
                work::claim(database.write(), &self.reach, wanted, now, now + self.context.lease(), most as u64)
                    .await?,
                0,
            )),
            wait => Ok((Vec::new(), wait.min(LOOK_EVERY))),
        }
    }

    async fn run_lane(&self, lane: Lane, slots: usize) {
        let mut alarm = self.context.alarm();
        let mut tasks = JoinSet::new();
        let mut failures = 0_u32;
        self.context.pulse.beat(lane.purpose());
        loop {
            while tasks.try_join_next().is_some() {}
            let claimed = if tasks.len() < slots {
                self.claim_due(Wanted::Lane(lane.number()), slots - tasks.len()).await
            } else {
                Ok((Vec::new(), 0))
            };
            failures = if claimed.is_ok() { 0 } else { failures + 1 };
            let (least, most) = match claimed {
                Ok((runs, wait)) => {
                    self.context.pulse.beat(lane.purpose());
                    for run in runs {
                        let span = tracing::info_span!("run", run_id = run.id);
                        tasks.spawn(self.clone().work(run).instrument(span));
                    }
                    (GATHER, wait.max(GATHER))
                }
                Err(error) => {
                    tracing::warn!(%error, "cannot look for due runs");
                    let wait = (SECOND / 2) << failures.min(4);
                    (wait + fastrand::i64(0..wait / 2), 0)
                }
            };
            if !alarm.wait(least, most).await {
                break;
            }
        }
        while tasks.join_next().await.is_some() {}
    }

    /// Acts on a claimed run for as long as it stays ours and has something due.
    async fn work(self, mut run: run::Model) {
        while run.lease.is_some() {
            match self.act(&run).await {
                Ok(Some(next)) => run = next,
                Ok(None) => {
                    return tracing::warn!("another process has taken the run over; our late write was refused");
                }
                Err(error) => return self.show_failure(&run, error).await,
            }
        }
    }

    /// Puts the cause on the run. If even that fails, the lease runs out and the step is done again.
    async fn show_failure(&self, run: &run::Model, error: Error) {
        tracing::warn!(%error, "cannot record the run's progress");
        let setback = Setback::from(error);
        let setback = Setback { cause: msg!("cannot-record", why = setback.cause), ..setback };
        let authority = Authority::Lease { lease: run.lease, keep: false };
        drop(self.record(Update { authority, ..self.update(run, setback.into()) }).await);
    }

    async fn act(&self, run: &run::Model) -> Recorded {
        let progress = Progress::of(run)?;
        let action = lifecycle::next_action(&progress, clock::now())
            .ok_or_else(|| Error::Internal("an ended run was due".to_owned()))?;
        if action == Action::Collect {
            match self.record(self.update(run, Observation::AboutToCollect)).await? {
                Some(counted) if counted.lease.is_some() => {}
                set_aside_or_lost => return Ok(set_aside_or_lost),
            }
        }
        let shutdown = &self.context.shutdown;
        let (observation, results) = if action == Action::Submit {
            let prepare = shutdown.run_until_cancelled(Box::pin(submission::prepare(&self.context, &self.target, run)));
            match self.leased(run, prepare).await.flatten() {
                Some(Ok((submission, _memory))) => return self.submit(run, &progress, submission).await,
                Some(Err(obstacle)) => (obstacle, None),
                None => (Observation::Interrupted, None),
            }
        } else {
            let perform = shutdown.run_until_cancelled(Box::pin(step::perform(
                &self.context,
                &self.target,
                run,
                &progress,
                action,
            )));
            self.leased(run, perform).await.flatten().unwrap_or((Observation::Interrupted, None))
        };
        if let Observation::Setback(setback) | Observation::Polled(Err(setback)) = &observation
            && progress.waiting.as_ref() != Some(&setback.cause)
        {
            tracing::warn!(?action, "{}", setback.cause);
        }
        self.record(Update { results, ..self.update(run, observation) }).await
    }

    async fn submit(&self, run: &run::Model, before: &Progress, submission: Submission) -> Recorded {
        let context = &self.context;
        let intent = self.update(run, Observation::Intent { settle: step::settle_time(context, run) });
        let Some(run) =
            self.record(Update { authority: Authority::Lease { lease: run.lease, keep: true }, ..intent }).await?
        else {
            return Ok(None);
        };
        let progress = Progress::of(&run)?;
        // A cancel may have come first, and then the intent was not stored.
        if progress.attempts <= before.attempts || run.lease.is_none() {
            return Ok(Some(run));
        }
        let Some(doubt) = progress.doubt else { return Ok(Some(run)) };
        // After a stall here, someone else may already have searched, found nothing and submitted.
        let outcome = if clock::now() - doubt.since > step::send_within(context, self.target.timeout) {
            Submitted::NotSent(Setback::new(msg!("process-stalled")))
        } else {
            // Once sent it is never broken off: its answer is worth having even after the lease is lost.
            let mut sending = self.target.engine.submit(submission);
            match self.leased(&run, &mut sending).await {
                Some(outcome) => outcome,
                None => sending.await,
            }
        };
        if let Submitted::NotSent(setback) | Submitted::Unknown(setback) = &outcome {
            tracing::warn!("submitting: {}", setback.cause);
        }
        if !matches!(outcome, Submitted::Accepted(_)) {
            context.metrics.count_engine_error(&run.target, "submit");
        }
        let recorded = self.record_through_outages(self.update(&run, Observation::Submitted(outcome.clone()))).await;
        if let (Ok(None), Submitted::Accepted(id)) = (&recorded, outcome) {
            self.stop_if_orphan(&run.id, &id).await?;
        }
        recorded
    }

    /// Our submission came through too late to be recorded. If the run has gone on without it, stop it.
    async fn stop_if_orphan(&self, run_id: &str, ours: &str) -> Result<()> {
        let Some(run) = database::runs::find(self.context.database.read(), run_id).await? else { return Ok(()) };
        let progress = Progress::of(&run)?;
        if progress.engine_run_id.as_ref().map_or(progress.state.has_ended(), |theirs| theirs != ours) {
            step::stop_twin(&self.target, ours)
                .await
                .map_err(|setback| Error::Unavailable(msg!("cannot-stop-twin", id = ours, why = setback.cause)))?;
        }
        Ok(())
    }

    /// Runs `work` while renewing the lease. `None` if the lease was lost first.
    async fn leased<T>(&self, run: &run::Model, work: impl Future<Output = T>) -> Option<T> {
        let renew = |database: Database, length| {
            let id = run.id.clone();
            let lease = run.lease;
            async move { work::renew(database.write(), &id, lease, length).await }
        };
        lease::hold_during(&self.context, renew, work).await
    }

    fn update(&self, run: &run::Model, observation: Observation) -> Update {
        let keep = !self.context.shutdown.is_cancelled();
        Update {
            run_id: run.id.clone(),
            authority: Authority::Lease { lease: run.lease, keep },
            observation,
            results: None,
        }
    }

    async fn record(&self, update: Update) -> Recorded {
        // Results may be large, and must not hold up a batch of polls.
        if update.results.is_some() {
            return Ok(record::record(&self.context, &[update]).await?.pop().flatten());
        }
        let (answer, answered) = oneshot::channel();
        drop(self.recorder.send((update, answer)));
        answered.await.map_err(|_| Error::Internal("the recorder has stopped".to_owned()))?
    }

    /// A submission's answer saves a search, and on some servers nothing else can replace it.
    async fn record_through_outages(&self, update: Update) -> Recorded {
        loop {
            match self.record(update.clone()).await {
                Err(Error::Unavailable(_)) if !self.context.shutdown.is_cancelled() => {
                    tokio::time::sleep(Duration::from_millis(fastrand::u64(300..700))).await
                }
                recorded => return recorded,
            }
        }
    }
}

/// Whatever arrives while one transaction commits goes into the next, so one sync to disk serves many runs.
async fn record_in_batches(
    context: Context,
    mut updates: mpsc::UnboundedReceiver<(Update, oneshot::Sender<Recorded>)>,
) {
    let mut batch = Vec::new();
    while updates.recv_many(&mut batch, UPDATES_PER_TRANSACTION).await > 0 {
        context.pulse.beat(RECORDING);
        let (updates, answers): (Vec<_>, Vec<_>) = batch.drain(..).unzip();
        let outcomes: Vec<Recorded> = match record::record(&context, &updates).await {
            Ok(recorded) => recorded.into_iter().map(Ok).collect(),
            Err(outage @ Error::Unavailable(_)) => vec![Err(outage); updates.len()],
            // One damaged run must not hold back the others.
            Err(_) => {
                let singly =
                    updates.chunks(1).map(|one| async { Ok(record::record(&context, one).await?.pop().flatten()) });
                futures::future::join_all(singly).await
            }
        };
        context.pulse.rest(RECORDING);
        for (answer, outcome) in answers.into_iter().zip(outcomes) {
            drop(answer.send(outcome));
        }
    }
}
