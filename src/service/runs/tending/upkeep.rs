//! Retention: removing what old runs no longer need.

use super::caches::{self, unreadable};
use crate::model::error::{Error, Result};
use crate::model::message::Message;
use crate::outside::clock::{self, Millis};
use crate::outside::database;
use crate::outside::database::runs::spending;
use crate::outside::engine::Local;
use crate::service::context::Context;
use crate::service::file_uses::Uses;
use crate::service::runs::driving::{collect, receipt};
use crate::service::runs::joined;
use crate::service::runs::spec::{self};

const PURGED_AT_ONCE: u64 = 200;

/// How many of each were removed.
#[derive(Debug, Default, PartialEq)]
pub struct Pruned {
    pub runs: usize,
    pub checkouts: usize,
    /// Conda environments count too.
    pub images: usize,
    /// The runs whose inputs are in use, or could not be removed.
    pub kept: u64,
}

/// Removes the staged inputs, logs and work folders of runs that ended more than `age` ago, and then the checkouts
/// that nothing needs. Results and the runs themselves stay.
pub async fn prune(context: &Context, age: Millis) -> Result<Pruned> {
    let uses = &Uses::now(context).await?;
    let (runs, kept) = purge_runs(context, uses, age).await?;
    if let Some(local) = context.targets.this_host() {
        remove_run_folders(context, uses, local).await?;
    }
    let (checkouts, images) = caches::prune(context, uses).await?;
    Ok(Pruned { runs, kept, images, checkouts })
}

pub async fn count_prunable(context: &Context, age: Millis) -> Result<u64> {
    database::runs::count_unpurged_before(context.database.read(), clock::now() - age).await
}

async fn purge_runs(context: &Context, uses: &Uses<'_>, age: Millis) -> Result<(usize, u64)> {
    let mut purged = 0;
    let mut stuck = 0;
    loop {
        let ids =
            database::runs::unpurged_before(context.database.read(), clock::now() - age, stuck, PURGED_AT_ONCE).await?;
        if ids.is_empty() || context.shutdown.is_cancelled() {
            return Ok((purged, stuck));
        }
        for id in ids {
            // One folder that we may not remove must not stop the rest.
            if let Err(error) = remove_inputs(context, uses, &id).await {
                tracing::warn!(run_id = id, %error, "cannot remove the run's inputs");
                stuck += 1;
                continue;
            }
            if let Some(local) = context.targets.this_host() {
                local.remove_logs(&id).await;
            }
            let transaction = context.database.begin().await?;
            database::runs::purge(&transaction, &id).await?;
            transaction.commit().await?;
            purged += 1;
        }
    }
}

/// Joined files go with the last run of their line. What is in use keeps the run for a later time.
async fn remove_inputs(context: &Context, uses: &Uses<'_>, id: &str) -> Result<()> {
    let db = context.database.read();
    let Some(run) = database::runs::find(db, id).await? else { return Ok(()) };
    let spec = spec::load(db, id).await?;
    let mut folders = vec![(spec.storage(context)?, spec::input_key(id))];
    let first = run.first_of_line();
    let is_first_kept = first != id && database::runs::purged_among(db, &[first.to_owned()]).await?.is_empty();
    if !is_first_kept && database::runs::unpurged_resumes(db, first).await?.iter().all(|resume| resume.id == id) {
        let storage = context.targets.work_storage(spec.storage_url.as_deref(), run.is_on_a_host_of_ours())?;
        folders.push((storage, joined::key(first)));
    }
    for (storage, key) in &folders {
        if uses.holder(&storage.locate(key)).await?.is_some() && storage.has_files(key).await? {
            return Err(Error::Conflict(Message::verbatim(format!("{} is in use", storage.locate(key)))));
        }
    }
    receipt::leave_if_missing(context, &run, &spec).await?;
    for (storage, key) in &folders {
        storage.remove(key).await?;
    }
    Ok(())
}

/// A run's folder goes once it and all its resumes are purged. No resume can begin after that, so none can lose it.
async fn remove_run_folders(context: &Context, uses: &Uses<'_>, local: &Local) -> Result<()> {
    let db = context.database.read();
    for ids in local.kept_runs().map_err(unreadable)?.chunks(database::IDS_PER_QUERY) {
        // A node can remove only its own folders, and another may have deleted the run.
        for id in spending::deleted_among(db, ids).await? {
            if uses.holder(&local.folder(&id).to_string_lossy()).await?.is_some() {
                continue;
            }
            if let Err(error) = local.remove_run(&id).await {
                tracing::warn!(run_id = id, %error, "cannot remove the run's work folder");
            }
        }
        for id in database::runs::purged_among(db, ids).await? {
            if context.shutdown.is_cancelled() || !database::runs::unpurged_resumes(db, &id).await?.is_empty() {
                continue;
            }
            if uses.holder(&local.folder(&id).to_string_lossy()).await?.is_some() {
                continue;
            }
            // The results of a run that was abandoned, or never gathered, may still lie in it.
            let removed = match collect::gather(local, &id, &spec::load(db, &id).await?).await {
                Ok(true) => local.remove_run(&id).await,
                Ok(false) => Err(std::io::Error::other("it holds results that we may not read")),
                Err(cause) => Err(cause),
            };
            if let Err(error) = removed {
                tracing::warn!(run_id = id, %error, "cannot remove the run's work folder");
            }
        }
    }
    Ok(())
}
