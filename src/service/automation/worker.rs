//! The background pass over automations.

use std::{collections::HashMap, sync::Arc};

use tokio::{sync::Mutex, task::JoinSet};

use super::intake::Intake;
use super::launcher::{Gathering, Launcher, Verdict};
use super::spec::{Spec, Trigger};
use super::watch::{self, Folder};
use super::{history::note, manage, marks};
use crate::model::error::{Error, Result};
use crate::model::{history::Actor, message::msg, registry::config::Config};
use crate::outside::clock::{self, Millis, SECOND};
use crate::outside::database::automation::automations::{self, Switch};
use crate::outside::database::tables::automation;
use crate::outside::database::{self, Database};
use crate::service::access::Caller;
use crate::service::context::{Context, lease};

/// The one subject in a schedule's inbox, so that missed or held times collapse into one.
const SCHEDULED: &str = "scheduled";
const RETRY_HELD_EVERY: Millis = 30 * SECOND;
/// In case the run that had the turn ended just as the inbox was held.
const LOOK_FOR_TURN_EVERY: Millis = 5 * SECOND;
const LOOKING: &str = "running automations";

/// What one process remembers of one automation between passes.
#[derive(Default)]
struct Memory {
    folder: watch::Memory,
    /// On the steady clock.
    retry_held_at: Millis,
    failure_shown: String,
    /// Its owner, with the rights that its launch has last been checked against.
    checked_for: Option<Caller>,
}

pub async fn run(context: Context) {
    let mut alarm = context.alarm();
    let mut memories = HashMap::<String, Arc<Mutex<Memory>>>::new();
    let mut passes = JoinSet::new();
    let mut config_seen = None;
    context.pulse.beat(LOOKING);
    loop {
        while passes.try_join_next().is_some() {}
        let due = match find_due(&context, &mut config_seen).await {
            Ok(due) => {
                context.pulse.beat(LOOKING);
                due
            }
            Err(error) => {
                tracing::warn!(%error, "cannot look for due automations");
                Vec::new()
            }
        };
        for automation in due {
            // Each has a task of its own, so that a hanging mount holds up no other.
            let Ok(mut memory) = memories.entry(automation.id.clone()).or_default().clone().try_lock_owned() else {
                continue;
            };
            let context = context.clone();
            passes.spawn(async move {
                if let Err(error) = pass(&context, &automation, &mut memory).await {
                    show_failure(&context, &automation, &mut memory, error).await;
                }
            });
        }
        if !alarm.wait(SECOND / 4, SECOND).await {
            return;
        }
    }
}

/// What will not pass by itself goes into the history, once.
async fn show_failure(context: &Context, automation: &automation::Model, memory: &mut Memory, error: Error) {
    tracing::warn!(automation = automation.id, %error, "the pass failed, and will be repeated");
    if let Error::Internal(why) = error
        && memory.failure_shown != why
        && note(context.database.write(), &automation.id, "held", Error::Internal(why.clone()).message(), None)
            .await
            .is_ok()
    {
        memory.failure_shown = why;
    }
}

/// Nodes may differ in their `pipelines.json`, as during an update. Each pauses what it lacks once for each version of
/// its file, leaves that alone afterwards, and ends such a pause of what it has.
async fn find_due(context: &Context, config_seen: &mut Option<Arc<Config>>) -> Result<Vec<automation::Model>> {
    let db = context.database.read();
    let snapshot = context.registry.snapshot().await?;
    let withdrawal = |row: &automation::Model| manage::withdrawal(&snapshot, &row.pipeline, &row.version);
    if config_seen.as_ref().is_none_or(|seen| !Arc::ptr_eq(seen, &snapshot.config)) {
        for row in automations::list(db, None).await? {
            if let Some(why) = withdrawal(&row) {
                manage::switch(context, &Actor::pipeyard(), &row.id, Switch::Withdraw(&why.to_column()), why).await?;
            }
        }
        *config_seen = Some(snapshot.config.clone());
    }
    for row in automations::withdrawn(db).await? {
        if withdrawal(&row).is_none() {
            let message = msg!("node-has-version", pipeline = row.pipeline, version = row.version);
            manage::switch(context, &Actor::pipeyard(), &row.id, Switch::Reinstate, message).await?;
        }
    }
    let mut due = automations::due(db, clock::now()).await?;
    due.retain(|row| withdrawal(row).is_none());
    Ok(due)
}

/// The lease only spares nodes the same work; the marks are what prevent a double launch.
async fn pass(context: &Context, automation: &automation::Model, memory: &mut Memory) -> Result<()> {
    let id = &automation.id;
    let lease = Some(fastrand::i64(..));
    let length = Some(context.lease());
    if !automations::pass_lease(context.database.write(), id, automation.lease, lease, length).await? {
        return Ok(());
    }
    // A scan of a large network folder can outlast a lease, and nodes would then take it from each other for ever.
    let renew = |database: Database, length| {
        let id = id.clone();
        async move { automations::pass_lease(database.write(), &id, lease, lease, Some(length)).await }
    };
    let reading = clock::Reading::take();
    let Some(wake_at) = lease::hold_during(context, renew, work(context, automation, memory)).await else {
        return Ok(());
    };
    let wait = wake_at?.map(|at| at - clock::now());
    // A time that was worked out before the clock was set back lies too far ahead.
    let wait = if reading.is_outdated() { Some(0) } else { wait };
    automations::pass_lease(context.database.write(), id, lease, None, wait).await?;
    Ok(())
}

/// Looks for news, acts on the inbox, and says when to look again.
async fn work(context: &Context, automation: &automation::Model, memory: &mut Memory) -> Result<Option<Millis>> {
    let spec: Spec = serde_json::from_str(&automation.spec)?;
    let mut owner = manage::owner(context, automation).await?;
    if owner.as_ref().ok() != memory.checked_for.as_ref() {
        owner = manage::checked_owner(context, automation).await?;
        memory.checked_for = owner.clone().ok();
    }
    let caller = match owner {
        Ok(caller) => caller,
        Err(why) => {
            manage::switch(context, &Actor::pipeyard(), &automation.id, Switch::Pause(&why.to_column()), why).await?;
            return Ok(Some(clock::now()));
        }
    };
    let next_look = look_for_news(context, automation, &spec, &caller, memory).await?;
    let launcher = Launcher { context, automation, spec: &spec, conditions: spec.filter.parse()?, caller: &caller };
    let next_try = empty_inbox(&launcher, memory).await?;
    Ok(next_look.into_iter().chain(next_try).min())
}

/// Acts on each item, and says when to come back to those that are left.
async fn empty_inbox(launcher: &Launcher<'_>, memory: &mut Memory) -> Result<Option<Millis>> {
    let db = launcher.context.database.read();
    let id = &launcher.automation.id;
    let retry_held = clock::steady() >= memory.retry_held_at;
    if retry_held {
        memory.retry_held_at = clock::steady() + RETRY_HELD_EVERY;
    }
    let inbox = automations::inbox(db, id).await?;
    let at_once = match launcher.gathering(&inbox).await? {
        Gathering::OneByOne => 1,
        Gathering::AllNow => inbox.len(),
        Gathering::Later(why, end) => {
            for item in inbox.iter().filter(|item| item.held.is_none()) {
                settle(launcher, item, Verdict::Held(why.clone())).await?;
            }
            memory.retry_held_at = 0;
            return Ok(Some(end.unwrap_or(clock::now() + LOOK_FOR_TURN_EVERY)));
        }
    };
    let mut holds_any = false;
    for items in inbox.chunks(at_once) {
        if items.iter().all(|item| item.held.is_some()) && !retry_held {
            holds_any = true;
            continue;
        }
        let now = automations::find(db, id).await?;
        let is_unchanged = now.is_some_and(|now| now.paused.is_none() && now.spec == launcher.automation.spec);
        if !is_unchanged || launcher.context.shutdown.is_cancelled() {
            return Ok(Some(clock::now()));
        }
        for (item, verdict) in items.iter().zip(launcher.handle(items).await?) {
            holds_any |= settle(launcher, item, verdict).await?;
        }
    }
    Ok(holds_any.then(|| clock::now() + memory.retry_held_at - clock::steady()))
}

/// Fills the inbox of a folder or a schedule, and says when to look again.
async fn look_for_news(
    context: &Context,
    automation: &automation::Model,
    spec: &Spec,
    owner: &Caller,
    memory: &mut Memory,
) -> Result<Option<Millis>> {
    match (&spec.trigger, automation.next_fire_at) {
        (Trigger::Folder { path, settle_seconds, marker, pattern, by_sheet_project }, _) => {
            let folder =
                Folder::new(path, (settle_seconds * SECOND as f64) as Millis, marker.as_deref(), pattern.as_deref())?;
            memory
                .folder
                .scan(&Intake { context, automation, owner, by_sheet_project: *by_sheet_project }, &folder)
                .await?;
            Ok(Some(clock::now() + folder.scan_interval()))
        }
        (trigger, Some(due)) if due <= clock::now() => {
            let next = manage::next_fire(trigger)?;
            let transaction = context.database.begin().await?;
            if automations::advance_schedule(&transaction, &automation.id, due, next).await? {
                automations::enqueue(&transaction, &automation.id, &[SCHEDULED.to_owned()], due).await?;
                automations::forget_marks(&transaction, &automation.id, &marks::firing(due - clock::DAY)).await?;
            }
            transaction.commit().await?;
            Ok(next)
        }
        (trigger, Some(due)) => match manage::next_fire(trigger)? {
            // The clock has been set back. A time that comes twice finds its samples marked as launched.
            Some(sooner) if sooner < due => {
                automations::advance_schedule(context.database.write(), &automation.id, due, Some(sooner)).await?;
                Ok(Some(sooner))
            }
            _ => Ok(Some(due)),
        },
        (_, None) => Ok(None),
    }
}

/// Stores what became of an item, and says whether it is held.
async fn settle(launcher: &Launcher<'_>, item: &database::tables::inbox_item::Model, verdict: Verdict) -> Result<bool> {
    let db = launcher.context.database.write();
    match verdict {
        Verdict::Done => automations::finish_item(db, item).await.map(|()| false),
        Verdict::Held(why) if item.held == Some(why.to_column()) => Ok(true),
        Verdict::Held(why) => {
            automations::hold_item(db, item, &why.to_column()).await?;
            note(db, &item.automation_id, "held", why, None).await.map(|()| true)
        }
    }
}
