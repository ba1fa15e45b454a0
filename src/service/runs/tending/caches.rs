//! Removing the checkouts and images that no registered version and no kept run uses.

use std::collections::{HashMap, HashSet};
use std::path::PathBuf;

use crate::model::error::{Error, Result};
use crate::model::message::msg;
use crate::outside::database;
use crate::service::context::Context;
use crate::service::file_uses::Uses;
use crate::service::runs::remote_images;
use crate::service::runs::spec::Spec;

const SPECS_AT_ONCE: usize = 200;

pub fn unreadable(cause: std::io::Error) -> Error {
    Error::Unavailable(msg!("data-folder-unreadable", %cause))
}

#[derive(Default)]
struct Needed {
    checkouts: HashSet<PathBuf>,
    commits: HashSet<String>,
}

async fn needed_by_runs(context: &Context) -> Result<Needed> {
    let db = context.database.read();
    let mut needed = Needed::default();
    for runs in database::runs::unpurged(db).await?.chunks(SPECS_AT_ONCE) {
        let versions: HashMap<_, _> = runs.iter().map(|(id, version)| (id.as_str(), version)).collect();
        for row in database::runs::specs(db, &Vec::from_iter(versions.keys().copied())).await? {
            let Spec { source, commit, .. } = serde_json::from_str(&row.spec)?;
            needed.checkouts.insert(context.registry.checkouts.folder(&source, versions[row.run_id.as_str()], &commit));
            needed.commits.insert(commit);
        }
    }
    Ok(needed)
}

/// Counts the checkouts and the images that have gone from this host.
pub async fn prune(context: &Context, uses: &Uses<'_>) -> Result<(usize, usize)> {
    // Listed first, so that the checkout of a run that is launched meanwhile is not among them.
    let mut folders = context.registry.checkouts.folders().map_err(unreadable)?;
    let Needed { mut checkouts, mut commits } = needed_by_runs(context).await?;
    if !folders.is_empty() {
        checkouts.extend(context.registry.current_checkouts().await?);
    }
    folders.retain(|folder| !checkouts.contains(folder));
    let checkouts = remove_checkouts(context, uses, folders).await?;

    let local = context.targets.this_host().filter(|local| !local.caches.is_empty());
    if local.is_none() && !remote_images::are_noted(context) {
        return Ok((checkouts, 0));
    }
    // Without the list of versions, all would seem unused.
    let Ok(snapshot) = context.registry.versions(|_| true).await else { return Ok((checkouts, 0)) };
    commits.extend(snapshot.versions.iter().filter_map(|version| version.commit().map(str::to_owned)));
    remote_images::prune(context, &commits).await;
    let Some(local) = local else { return Ok((checkouts, 0)) };
    let (caches, is_idle) = (local.caches.clone(), local.is_idle().map_err(unreadable)?);
    let images = tokio::task::spawn_blocking(move || caches.prune(&commits, is_idle));
    Ok((checkouts, images.await?.map_err(unreadable)?))
}

async fn remove_checkouts(context: &Context, uses: &Uses<'_>, folders: Vec<PathBuf>) -> Result<usize> {
    let mut removed = 0;
    for folder in folders {
        if uses.holder(&folder.to_string_lossy()).await?.is_some() {
            continue;
        }
        match context.registry.checkouts.remove(&folder).await {
            Ok(()) => removed += 1,
            Err(error) => tracing::warn!(%error, "cannot remove the checkout {}", folder.display()),
        }
    }
    Ok(removed)
}
