//! Holding runs to the `max_active_runs` of their project and of their target, and to `one_at_a_time`, first come first served.

use super::lifecycle::Observation;
use crate::model::{error::Result, message::msg};
use crate::outside::clock::{self, SECOND};
use crate::outside::database::automation::automations;
use crate::outside::database::runs::places::{self, Queue};
use crate::outside::{database::Transaction, database::samples::projects, database::tables::run, targets::Target};
use crate::service::{context::Context, runs::State};

const LONGEST_WAIT_SECONDS: i64 = 300;

/// Gives the run its places, or says which it lacks.
pub async fn admit(context: &Context, target: &Target, run: &run::Model) -> Result<Option<Observation>> {
    if run.admitted {
        return Ok(None);
    }
    let transaction = context.database.begin().await?;
    if run.is_paused.is_some() {
        places::rejoin(&transaction, &run.id).await?;
    }
    let mut caps = Vec::new();
    if let Some(id) = &run.project_id {
        let project = projects::lock(&transaction, id).await?;
        caps.extend(project.and_then(|project| project.max_active_runs).map(|cap| (Queue::Project(id), cap)));
    }
    if let Some(cap) = target.max_active_runs {
        places::lock_target(&transaction, &target.name).await?;
        caps.push((Queue::Target(&target.name), cap.into()));
    }
    if run.takes_turns.is_some() {
        places::lock_target(&transaction, &format!("turn of {}", run.pipeline)).await?;
        caps.insert(0, (Queue::Turn(&run.pipeline), 1));
    }
    for (queue, cap) in caps {
        let ahead = places::count_ahead(&transaction, queue, &run.id, &State::active()).await? as i64;
        if ahead < cap {
            continue;
        }
        if run.awaits_target != queue.mark() {
            places::move_to(&transaction, &run.id, queue).await?;
            wake_next(context, &transaction, run).await?;
        }
        transaction.commit().await?;
        return Ok(Some(no_place(queue, cap, ahead)));
    }
    places::admit(&transaction, &run.id).await?;
    wake_next(context, &transaction, run).await?;
    transaction.commit().await?;
    Ok(None)
}

/// Takes a run out of its queue, and frees any place that it holds.
pub async fn step_aside(context: &Context, run: &run::Model) -> Result<()> {
    if run.is_paused.is_some() {
        return Ok(());
    }
    let transaction = context.database.begin().await?;
    places::leave(&transaction, &run.id).await?;
    wake_next(context, &transaction, run).await?;
    Ok(transaction.commit().await?)
}

fn no_place(queue: Queue<'_>, cap: i64, ahead: i64) -> Observation {
    let why = match queue {
        Queue::Project(_) => msg!("place-in-project", count = cap, ahead),
        Queue::Target(name) => msg!("place-on-target", name, count = cap, ahead),
        Queue::Turn(pipeline) => msg!("waits-for-turn", pipeline, ahead),
    };
    // A run's end wakes the next in line; this wait only covers a missed signal.
    Observation::Waits { why, wait: (ahead - cap + 2).min(LONGEST_WAIT_SECONDS) * SECOND }
}

/// Wakes the first of each queue that `run` has stood in or held a place of.
pub async fn wake_next(context: &Context, transaction: &Transaction, run: &run::Model) -> Result<()> {
    if let Some(project) = &run.project_id {
        places::wake_first(transaction, Queue::Project(project), clock::now(), 1).await?;
    }
    if context.targets.named(&run.target).is_some_and(|target| target.max_active_runs.is_some()) {
        places::wake_first(transaction, Queue::Target(&run.target), clock::now(), 1).await?;
    }
    if run.takes_turns.is_some() {
        places::wake_first(transaction, Queue::Turn(&run.pipeline), clock::now(), 1).await?;
        automations::retry_held_of_pipeline(transaction, &run.pipeline).await?;
    }
    Ok(())
}
