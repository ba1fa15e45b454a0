//! Writing observations down: the only place where a stored run changes.
//!
//! An observation is applied to the run as it stands under lock, not as its observer last saw it,
//! so a cancel that came in the meantime is never lost.

use super::collect::{Results, write_back};
use super::lifecycle::{self, Observation};
use super::places;
use crate::model::error::{Error, Result};
use crate::model::message::{self, msg};
use crate::model::text;
use crate::model::{links, location};
use crate::outside::clock::{self, Millis};
use crate::outside::database::automation::automations::{self, News};
use crate::outside::database::runs::work;
use crate::outside::database::tables::{run, run_event};
use crate::outside::database::{self, Transaction};
use crate::service::runs::{Progress, State, spec};
use crate::service::{context::Context, notify, runs::progress::Reason};

/// By what right an observation is recorded.
#[derive(Clone, Copy, PartialEq)]
pub enum Authority {
    /// Refused unless the run is still under this lease. With `keep`, the lease goes on if more
    /// work of the same lane is due at once.
    Lease { lease: Option<i64>, keep: bool },
    /// A user's request. Whoever holds the lease keeps it.
    Request,
    /// An operator's word. Whoever holds the lease loses it.
    Override,
}

#[derive(Clone)]
pub struct Update {
    pub run_id: String,
    pub authority: Authority,
    pub observation: Observation,
    pub results: Option<std::sync::Arc<Results>>,
}

/// Records updates in one transaction. Gives each run as it now is, or `None` if its lease was lost.
pub async fn record(context: &Context, updates: &[Update]) -> Result<Vec<Option<run::Model>>> {
    let transaction = context.database.begin().await?;
    let recorded = record_in(context, &transaction, updates).await?;
    transaction.commit().await?;
    context.wake();
    Ok(recorded)
}

pub async fn record_in(
    context: &Context,
    transaction: &Transaction,
    updates: &[Update],
) -> Result<Vec<Option<run::Model>>> {
    let ids: Vec<_> = updates.iter().map(|update| update.run_id.as_str()).collect();
    let mut locked: std::collections::HashMap<_, _> =
        work::lock(transaction, &ids).await?.into_iter().map(|run| (run.id.clone(), run)).collect();
    let mut recorded = Vec::with_capacity(updates.len());
    for update in updates {
        let is_allowed = match (locked.get(&update.run_id), update.authority) {
            (Some(run), Authority::Lease { lease, .. }) => lease == run.lease,
            _ => true,
        };
        let mut outcome = None;
        if is_allowed && let Some(run) = locked.remove(&update.run_id) {
            outcome = Some(apply(context, transaction, run, update).await?);
        }
        recorded.push(outcome);
    }
    let quiet: Vec<_> = recorded.iter().flatten().filter(|(_, saved)| !saved).map(|(run, _)| run).collect();
    work::release_many(transaction, &quiet).await?;
    Ok(recorded.into_iter().map(|outcome| outcome.map(|(run, _)| run)).collect())
}

/// Also says whether the run was saved. Most polls change only the next due time, and are saved together.
async fn apply(
    context: &Context,
    transaction: &Transaction,
    old: run::Model,
    update: &Update,
) -> Result<(run::Model, bool)> {
    let now = clock::now();
    let old = database::waking::pulled_back(old, now);
    let mut progress = Progress::of(&old)?;
    progress.restart_waits_from_the_future(now);
    // The row knows better than `progress` when the run is due, if the clock has been set back.
    let due_at = if matches!(update.authority, Authority::Lease { .. }) { Some(now) } else { old.wake_at };
    progress.due_at = progress.due_at.min(due_at.unwrap_or(progress.due_at));
    let events = lifecycle::observe(&mut progress, update.observation.clone(), now, fastrand::f64());
    let target = context.targets.named(&old.target);
    if let (Observation::Intent { .. }, Some(doubt)) = (&update.observation, &mut progress.doubt) {
        doubt.sent_to = doubt.sent_to.take().or_else(|| target?.address.clone());
    }
    let has_just_ended = progress.state.has_ended() && old.ended_at.is_none();
    match &update.results {
        Some(results) if has_just_ended => progress.warnings.extend(results.store_rest(transaction, &old).await?),
        None if has_just_ended => progress.warnings.extend(write_back::reached(transaction, &old).await?),
        _ => {}
    }
    let mut event_rows = Vec::new();
    for (state, reason) in events {
        tracing::info!(run_id = old.id, state = state.as_str(), "{}", text::one_line(&reason.to_string()));
        event_rows.push(run_event::Model {
            run_id: old.id.clone(),
            position: progress.events,
            at: now,
            state: state.as_str().to_owned(),
            reason: reason.to_column(),
        });
        progress.events += 1;
    }
    let run = updated_row(context, &old, &progress, update, now)?;
    let quiet = event_rows.is_empty()
        && run.lease.is_none()
        && (run.lane, &run.engine, run.waiting_since) == (old.lane, &old.engine, old.waiting_since)
        && run.wake_at.is_some();
    if !quiet {
        work::save(transaction, &run).await?;
        database::insert(transaction, event_rows).await?;
    }
    if has_just_ended {
        let is_held = update.results.as_ref().is_some_and(|results| results.is_held);
        announce_end(context, transaction, &run, &progress, is_held).await?;
    }
    Ok((run, !quiet))
}

fn updated_row(
    context: &Context,
    old: &run::Model,
    progress: &Progress,
    update: &Update,
    now: Millis,
) -> Result<run::Model> {
    let lane = lifecycle::next_action(progress, progress.due_at.max(now)).map(|action| action.lane().number());
    let (lease, wake_at) = match (update.authority, lane) {
        (_, None) => (None, None),
        (Authority::Request, _) if old.lease.is_some() => (old.lease, old.wake_at),
        (Authority::Lease { keep: true, .. }, Some(lane))
            if (lane == old.lane && progress.due_at <= now)
                || matches!(update.observation, Observation::Intent { .. }) =>
        {
            (old.lease, Some(now + context.lease()))
        }
        _ => (None, Some(progress.due_at)),
    };
    // From its first submission on, a run belongs to the one engine that may have it.
    let engine = match (&update.observation, context.targets.named(&old.target)) {
        (Observation::Intent { .. } | Observation::Adopt(_), Some(target))
            if progress.attempts > 0 || progress.engine_run_id.is_some() =>
        {
            &target.sent_mark
        }
        // A resume stays with the engine that has its work folder.
        (Observation::Submitted(_), Some(target)) if progress.attempts == 0 && old.session.is_none() => {
            &target.unsent_mark
        }
        _ => &old.engine,
    };
    Ok(run::Model {
        engine: engine.to_owned(),
        state: progress.state.as_str().to_owned(),
        progress: message::stored(progress)?,
        lane: lane.unwrap_or(old.lane),
        ended_at: progress.ended_at,
        waiting_since: progress.waiting.as_ref().map(|_| old.waiting_since.unwrap_or(now)),
        runtime: progress.ended_at.and_then(|_| progress.runtime(now)),
        billable: !progress.state.has_ended()
            || progress.engine_run_id.is_some()
            || progress.reason == Some(Reason::Abandoned),
        lease,
        wake_at,
        saved_at: Some(now),
        ..old.clone()
    })
}

/// Sets the chains going that follow a completed run.
pub async fn announce_results(transaction: &Transaction, run: &run::Model) -> Result<()> {
    let Some(project) = &run.project_id else { return Ok(()) };
    automations::announce(
        transaction,
        project,
        News::Completed(&run.pipeline),
        std::slice::from_ref(&run.id),
        clock::now(),
    )
    .await?;
    // A batch may have waited for its results.
    automations::retry_held_batches(transaction, project).await
}

/// All that follows from a run's end is stored with it, so that a crash cannot come between.
async fn announce_end(
    context: &Context,
    transaction: &Transaction,
    run: &run::Model,
    progress: &Progress,
    is_held: bool,
) -> Result<()> {
    let now = clock::now();
    places::wake_next(context, transaction, run).await?;
    database::file_uses::release_run(transaction, &run.id).await?;
    if progress.state == State::Completed && !is_held {
        announce_results(transaction, run).await?;
    }
    let message =
        progress.message.clone().or((progress.not_done > 0).then(|| msg!("collected-but", count = progress.not_done)));
    let message = message.or(is_held.then(|| msg!("awaits-review")));
    let ended = notify::Ended {
        event: "run.ended".to_owned(),
        id: run.id.clone(),
        name: run.name.clone(),
        state: run.state.clone(),
        reason: progress.reason.map(|reason| reason.as_str().to_owned()),
        message: message.map(|message| location::unsigned(&message.to_string()).into_owned()),
        pipeline: run.pipeline.clone(),
        version: run.version.clone(),
        project: run.project_id.clone(),
        sample_count: run.sample_count,
        ended_at: clock::datetime(now),
        url: context.options.public_page(&links::run(&run.id)),
    };
    notify::enqueue(transaction, &spec::load(transaction, &run.id).await?.notify, &ended).await
}

pub async fn record_one(
    context: &Context,
    run: &run::Model,
    authority: Authority,
    observation: Observation,
) -> Result<run::Model> {
    let update = Update { run_id: run.id.clone(), authority, observation, results: None };
    record(context, &[update]).await?.pop().flatten().ok_or_else(|| Error::NotFound(msg!("run-removed")))
}
