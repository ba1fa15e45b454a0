//! A server's periodic tasks, other than runs and automations.

use std::{collections::HashSet, time::Duration};

use tokio::{signal::unix::Signal, task::JoinHandle, time::Instant};

use crate::model::error::{Error, Result};
use crate::outside::clock::{self, DAY, Millis};
use crate::outside::{database, database::access::users};
use crate::service::runs::tending::upkeep::{self, Pruned};
use crate::service::samples::found;
use crate::service::{context::Context, operator::check, registry::Status, samples::uploads};

/// The file is read, not watched: editors, config maps and network mounts each defeat some kind of watch.
const CONFIG_LOOK: Duration = Duration::from_millis(500);
/// Versions that could not be fetched are tried this often, between full refreshes.
const RETRY_FAILED: Duration = Duration::from_secs(60);
/// A change of our own clock is seen at once. This is for rows that a node with a wrong clock has left.
const CLOCK_LOOK: Duration = Duration::from_secs(60);
const UPLOADS_LOOK: Duration = Duration::from_secs(60);
const TIDY_EVERY: Duration = Duration::from_secs(3_600);

pub async fn keep_registry_fresh(
    context: Context,
    refresh_every: Duration,
    mut hangup: Signal,
    mut config_seen: Option<Vec<u8>>,
) {
    let mut syncing = start_sync(&context, refresh_every);
    loop {
        let asked = tokio::time::timeout(CONFIG_LOOK, hangup.recv()).await.is_ok();
        let config = tokio::fs::read(&context.options.config).await.ok();
        if !asked && config == config_seen {
            continue;
        }
        config_seen = config;
        match context.registry.reload().await {
            Ok(()) => {
                tracing::info!("reloaded {}", context.options.config.display());
                syncing.abort();
                syncing = start_sync(&context, refresh_every);
                context.wake();
            }
            Err(error) => {
                tracing::error!("keeping the last good registry: {error}");
                // If it was the database that failed, the same file deserves another try.
                if !matches!(error, Error::Config(_)) {
                    config_seen = None;
                }
            }
        }
    }
}

/// Syncs now and then on schedule, and logs what `check` would say, each finding once.
fn start_sync(context: &Context, refresh_every: Duration) -> JoinHandle<()> {
    let context = context.clone();
    tokio::spawn(async move {
        let mut logged = HashSet::new();
        let mut refresh_at = Instant::now();
        loop {
            let all = refresh_at <= Instant::now();
            refresh_at = if all { Instant::now() + refresh_every } else { refresh_at };
            if let Err(error) = sync_and_log(&context, all, &mut logged).await {
                tracing::warn!(%error, "the sync failed");
            }
            tokio::time::sleep_until(refresh_at.min(Instant::now() + RETRY_FAILED)).await;
        }
    })
}

async fn sync_and_log(context: &Context, all: bool, logged: &mut HashSet<String>) -> Result<()> {
    if !all && !context.registry.snapshot().await?.versions.iter().any(|version| version.is_worth_retrying()) {
        return Ok(());
    }
    context.registry.sync(|version| all || version.is_worth_retrying()).await?;
    let snapshot = context.registry.snapshot().await?;
    let ready = snapshot.versions.iter().filter(|version| version.status().0 == Status::Ready).count();
    tracing::info!(ready, versions = snapshot.versions.len(), "synced");
    let report = check::report(context, snapshot).await?;
    let findings: Vec<_> = report.errors.iter().chain(&report.warnings).map(ToString::to_string).collect();
    for finding in &findings {
        if !logged.contains(finding) {
            tracing::warn!("{finding}");
        }
    }
    *logged = findings.into_iter().collect();
    Ok(())
}

/// Keeps work from waiting out an hour because the clock was set back by one.
pub async fn follow_the_clock(context: Context) {
    loop {
        let reading = clock::Reading::take();
        match database::waking::pull_back(&context.database).await {
            Ok(0) => {}
            Ok(moved) => {
                tracing::warn!(moved, "the clock has been set back, or another node's is ahead; work is due sooner");
                context.wake();
            }
            Err(error) => tracing::warn!(%error, "cannot look for times in the future"),
        }
        let next_look = Instant::now() + CLOCK_LOOK;
        while Instant::now() < next_look && !reading.is_outdated() {
            tokio::time::sleep(Duration::from_secs(1)).await;
        }
    }
}

pub async fn tidy(context: Context, retain_days: Option<u16>) {
    loop {
        let pass = async {
            users::delete_expired_sessions(context.database.write(), clock::now()).await?;
            database::runs::outbox::delete_outlived(context.database.write(), clock::now()).await?;
            // What a collection has left that was given up halfway.
            database::samples::ranks::sort_in(&context.database, database::Database::LONGEST_TURN).await?;
            match retain_days {
                Some(days) => upkeep::prune(&context, Millis::from(days) * DAY).await,
                None => Ok(Pruned::default()),
            }
        };
        match pass.await {
            Ok(Pruned { runs: 0, checkouts: 0, .. }) => {}
            Ok(Pruned { runs, checkouts, .. }) => tracing::info!(runs, checkouts, "removed old inputs and logs"),
            Err(error) => tracing::warn!(%error, "cannot tidy up"),
        }
        tokio::time::sleep(TIDY_EVERY).await;
    }
}

pub async fn identify_earlier_files(context: Context) {
    if let Err(error) = found::identify_earlier_files(&context).await {
        tracing::warn!(%error, "cannot take the digests of the files that an earlier release has added");
    }
}

pub async fn tend_uploads(context: Context) {
    loop {
        if let Err(error) = uploads::upkeep::sweep(&context).await {
            tracing::warn!(%error, "cannot tend the uploads");
        }
        tokio::time::sleep(UPLOADS_LOOK).await;
    }
}
