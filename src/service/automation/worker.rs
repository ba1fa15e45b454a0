//! The background pass over automations.

use std::{collections::HashMap, convert::Infallible, sync::Arc};

use tokio::{sync::Mutex, task::JoinSet};

use super::{
    launcher::{Launcher, Verdict},
    manage::{self, note},
    marks,
    spec::{Spec, Trigger},
    watch::{self, Folder},
};
use crate::{
    model::error::Result,
    outside::{
        clock::{self, Millis, SECOND},
        database::{self, tables::automation},
    },
    service::{
        access::{Caller, Role},
        context::Context,
    },
};

/// The one subject in a schedule's inbox, so that missed or held times collapse into one.
const SCHEDULED: &str = "scheduled";
const RETRY_HELD_EVERY: Millis = 30 * SECOND;

/// What one process remembers of one automation between passes.
#[derive(Default)]
struct Memory {
    folder: watch::Memory,
    held_tried_at: Millis,
}

pub async fn run(context: Context) {
    let mut alarm = context.alarm();
    let mut memories = HashMap::<String, Arc<Mutex<Memory>>>::new();
    let mut passes = JoinSet::new();
    let mut config_seen = None;
    loop {
        while passes.try_join_next().is_some() {}
        let look = async {
            let config = context.registry.snapshot().await?.config.clone();
            if config_seen.as_ref().is_none_or(|seen| !Arc::ptr_eq(seen, &config)) {
                pause_withdrawn(&context).await?;
                config_seen = Some(config);
            }
            database::automations::due(context.database.read(), clock::now()).await
        };
        for automation in look
            .await
            .inspect_err(|error| tracing::warn!(%error, "cannot look for due automations"))
            .unwrap_or_default()
        {
            // Each has a task of its own, so that a hanging mount holds up no other.
            let Ok(mut memory) = memories.entry(automation.id.clone()).or_default().clone().try_lock_owned() else {
                continue;
            };
            let context = context.clone();
            passes.spawn(async move {
                if let Err(error) = pass(&context, &automation, &mut memory).await {
                    tracing::warn!(automation = automation.id, %error, "the pass failed, and will be repeated");
                }
            });
        }
        if !alarm.wait(SECOND / 4, SECOND).await {
            return;
        }
    }
}

async fn pause_withdrawn(context: &Context) -> Result<()> {
    let snapshot = context.registry.snapshot().await?;
    for automation in
        database::automations::list(context.database.read(), None).await?.into_iter().filter(|row| row.paused.is_none())
    {
        if let Some(why) = manage::withdrawal(&snapshot, &automation.pipeline, &automation.version) {
            manage::set_paused(context, &automation.id, Some(&why), why.clone()).await?;
        }
    }
    Ok(())
}

/// Whoever saved the automation, if they may still launch in its project; else why not.
async fn owner(context: &Context, automation: &automation::Model) -> Result<Result<Caller, String>> {
    if let Some(why) =
        manage::withdrawal(&*context.registry.snapshot().await?, &automation.pipeline, &automation.version)
    {
        return Ok(Err(why));
    }
    let caller = match automation.created_by.as_str() {
        "" => Some(Caller::local_operator()),
        user => Caller::of_user(&context.database, user).await?,
    };
    let entitled = caller.filter(|caller| caller.role >= Role::Member && caller.sees(Some(&automation.project_id)));
    Ok(entitled.ok_or_else(|| "whoever saved it may no longer launch in this project; save it anew".to_owned()))
}

/// The lease only spares nodes the same work; the marks are what prevent a double launch.
async fn pass(context: &Context, automation: &automation::Model, memory: &mut Memory) -> Result<()> {
    let id = &automation.id;
    let lease = Some(fastrand::i64(..));
    let hold_lease = |expected| {
        database::automations::pass_lease(
            context.database.write(),
            id,
            expected,
            lease,
            Some(clock::now() + context.lease()),
        )
    };
    if !hold_lease(automation.lease).await? {
        return Ok(());
    }
    let spec: Spec = serde_json::from_str(&automation.spec)?;
    let mut wake_at = Some(clock::now());
    match owner(context, automation).await? {
        Err(why) => manage::set_paused(context, id, Some(&why), why.clone()).await?,
        Ok(caller) => {
            wake_at = tokio::select! {
                next = look_for_news(context, automation, &spec, memory) => next?,
                never = keep_lease(context, id, lease) => match never {},
            };
            let launcher = Launcher { context, automation, spec: &spec, caller: &caller };
            let retry_held = clock::now() - memory.held_tried_at >= RETRY_HELD_EVERY;
            if retry_held {
                memory.held_tried_at = clock::now();
            }
            let mut holds_any = false;
            for item in database::automations::inbox(context.database.read(), id).await? {
                if item.held.is_some() && !retry_held {
                    holds_any = true;
                    continue;
                }
                let active = database::automations::find(context.database.read(), id)
                    .await?
                    .is_some_and(|now| now.paused.is_none());
                if !active || context.shutdown.is_cancelled() || !hold_lease(lease).await? {
                    wake_at = Some(clock::now());
                    break;
                }
                holds_any |= settle(&launcher, &item).await?;
            }
            wake_at = wake_at.into_iter().chain(holds_any.then_some(memory.held_tried_at + RETRY_HELD_EVERY)).min();
        }
    }
    database::automations::pass_lease(context.database.write(), id, lease, None, wake_at).await.map(drop)
}

/// A scan of a large network folder can outlast a lease, and nodes would then take it from each other for ever.
async fn keep_lease(context: &Context, id: &str, lease: Option<i64>) -> Infallible {
    loop {
        tokio::time::sleep(clock::duration(context.lease() / 3)).await;
        let database = context.database.clone();
        let id = id.to_owned();
        let until = clock::now() + context.lease();
        // A task of its own, so that the scan's end cannot drop it halfway through a statement.
        drop(
            tokio::spawn(async move {
                database::automations::pass_lease(database.write(), &id, lease, lease, Some(until)).await
            })
            .await,
        );
    }
}

/// Fills the inbox of a folder or a schedule, and says when to look again.
async fn look_for_news(
    context: &Context,
    automation: &automation::Model,
    spec: &Spec,
    memory: &mut Memory,
) -> Result<Option<Millis>> {
    match (&spec.trigger, automation.next_fire_at) {
        (Trigger::Folder { path, settle_seconds, marker }, _) => {
            let folder = Folder { path, settle: (settle_seconds * SECOND as f64) as Millis, marker: marker.as_deref() };
            memory.folder.scan(context, automation, &folder).await?;
            Ok(Some(clock::now() + folder.scan_interval()))
        }
        (trigger, Some(due)) if due <= clock::now() => {
            let next = manage::next_fire(trigger)?;
            let transaction = context.database.begin().await?;
            if database::automations::advance_schedule(&transaction, &automation.id, due, next).await? {
                database::automations::enqueue(&transaction, &automation.id, &[SCHEDULED.to_owned()], due).await?;
                database::automations::forget_marks(&transaction, &automation.id, &marks::firing(due - clock::DAY))
                    .await?;
            }
            transaction.commit().await?;
            Ok(next)
        }
        (_, next) => Ok(next),
    }
}

/// Acts on one item, and says whether it is held.
async fn settle(launcher: &Launcher<'_>, item: &database::tables::inbox_item::Model) -> Result<bool> {
    let db = launcher.context.database.write();
    match launcher.handle(item).await? {
        Verdict::Done => database::automations::finish_item(db, item).await.map(|()| false),
        Verdict::Held(why) if item.held.as_ref() == Some(&why) => Ok(true),
        Verdict::Held(why) => {
            database::automations::hold_item(db, item, &why).await?;
            note(db, &item.automation_id, "held", why, None).await.map(|()| true)
        }
    }
}
