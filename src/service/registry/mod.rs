//! The pipelines on offer: `pipelines.json`, synced with their sources.

mod code;
mod documents;
mod edits;
mod fetch;
pub mod finding;
pub mod inspect;
pub mod lint;
mod pipeline;
mod preset_params;
mod proposal;
mod snapshot;
pub mod upgrades;
pub mod view;

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::{sync::Arc, sync::atomic::AtomicBool, sync::atomic::Ordering::Relaxed, time::Duration};

use futures::StreamExt;
pub use pipeline::{Pipeline, Served, Sheet};
pub use snapshot::{Snapshot, Status, Version};
use tokio::sync::Mutex;
use tokio::sync::{OnceCell, watch};

use crate::model::error::{Error, Result};
use crate::model::registry::config::{Config, Origin};
use crate::outside::clock::Millis;
use crate::outside::source::{Checkouts, GitHub, Session, SourceError};
use crate::outside::{database::Database, metrics::Metrics, options::Options};

/// How long a command waits on the source of a version that we hold, before it uses our copy.
const PATIENCE_WHEN_HELD: Duration = Duration::from_secs(8);
/// How long a request to a server waits for a version's first sync.
const FIRST_SYNC_WAIT: Duration = Duration::from_secs(30);
const FIRST_SYNC_WAIT_FOR_LISTS: Duration = Duration::from_secs(5);
/// A folder is read again when it is needed and was last read longer ago than this.
const FOLDER_AGE: Duration = Duration::from_secs(1);

/// The file's bytes, and the folder that its relative paths start from.
async fn read_config_file(file: &Path) -> Result<(Vec<u8>, PathBuf)> {
    let unreadable = |cause| {
        Error::Config(format!(
            "cannot read {}: {cause}; name another with --config, or run `pipeyard init`",
            file.display()
        ))
    };
    Ok((tokio::fs::read(file).await.map_err(unreadable)?, folder_of(file).map_err(unreadable)?))
}

fn folder_of(file: &Path) -> std::io::Result<PathBuf> {
    let file = std::path::absolute(file)?;
    file.parent().unwrap_or(&file).canonicalize()
}

pub async fn read_config(file: &Path) -> Result<Config> {
    let (bytes, folder) = read_config_file(file).await?;
    Ok(Config::parse(file, &folder, &bytes)?)
}

pub struct Registry {
    file: PathBuf,
    scratch: PathBuf,
    database: Database,
    metrics: Arc<Metrics>,
    github: Arc<GitHub>,
    versions_at_once: usize,
    pub checkouts: Checkouts,
    /// Empty until something needs it: many commands work without a `pipelines.json`.
    current: OnceCell<watch::Sender<Arc<Snapshot>>>,
    /// In a server, syncs run behind requests; in a command, they run when a version is needed.
    syncs_behind: AtomicBool,
    /// Whether it only shows what another `pipelines.json` would offer, and so stores nothing.
    is_proposal: bool,
    /// By version, when a run that was about to start last had its source looked at.
    looks: Mutex<HashMap<String, Arc<Mutex<Millis>>>>,
}

impl Registry {
    pub fn new(options: &Options, data_dir: &Path, database: Database, metrics: Arc<Metrics>) -> Result<Self> {
        Ok(Self {
            file: options.config.clone(),
            scratch: data_dir.to_owned(),
            github: Arc::new(GitHub::new(options)?),
            // More than there are request slots, so that the slots stay busy while some compile.
            versions_at_once: usize::from(options.github_concurrency) * 2,
            checkouts: Checkouts::new(data_dir.join("checkouts")),
            current: OnceCell::new(),
            syncs_behind: AtomicBool::new(false),
            is_proposal: false,
            looks: Mutex::default(),
            database,
            metrics,
        })
    }

    async fn read_snapshot(&self, with_held: bool) -> Result<Snapshot> {
        let config = read_config(&self.file).await?;
        edits::note(&self.database, &config).await?;
        let declarations = if with_held { config.versions.iter().map(Arc::as_ref).collect() } else { Vec::new() };
        let held = fetch::load(&self.database, &declarations).await?;
        Snapshot::of(config, held)
    }

    async fn current(&self) -> Result<&watch::Sender<Arc<Snapshot>>> {
        let load =
            || async { Ok(watch::Sender::new(Arc::new(self.read_snapshot(self.syncs_behind.load(Relaxed)).await?))) };
        self.current.get_or_try_init(load).await
    }

    /// Makes this a server's registry, which serves what the database holds at once. The caller syncs.
    pub async fn serve_from_store(&self) -> Result<()> {
        self.syncs_behind.store(true, Relaxed);
        self.current().await.map(drop)
    }

    /// The registry as it is, without waiting for any source.
    pub async fn snapshot(&self) -> Result<Arc<Snapshot>> {
        Ok(self.current().await?.borrow().clone())
    }

    /// Reads the file again. A bad edit leaves the registry as it was, and is kept to be shown.
    pub async fn reload(&self) -> Result<()> {
        let current = self.current().await?;
        match self.read_snapshot(true).await {
            Ok(snapshot) => {
                current.send_replace(Arc::new(snapshot));
            }
            Err(error) => {
                current.send_modify(|snapshot| Arc::make_mut(snapshot).rejected_edit = Some(error.to_string()));
                return Err(error);
            }
        }
        Ok(())
    }

    /// One version, after any sync that it needs. Without `version`, `id` may be `ID@VERSION`.
    pub async fn version(&self, id: &str, version: Option<&str>) -> Result<Arc<Version>> {
        let find = |snapshot: &Snapshot| match version {
            Some(_) => snapshot.find(id, version).cloned(),
            None => snapshot.select(id).cloned(),
        };
        let found = find(&self.snapshot().await?.clone())?;
        let is_folder = matches!(found.declaration.origin, Origin::Folder(_));
        if found.synced.is_some() && !(is_folder && found.made_at.elapsed() > FOLDER_AGE) {
            return Ok(found);
        }
        let label = found.declaration.label();
        let this_one = |candidate: &Version| candidate.declaration.label() == label;
        if is_folder {
            self.sync(this_one).await?;
        }
        find(&*self.settled(this_one, FIRST_SYNC_WAIT).await?)
    }

    /// The registry, after any sync that the `wanted` versions need.
    pub async fn versions(&self, wanted: impl Fn(&Version) -> bool) -> Result<Arc<Snapshot>> {
        self.settled(wanted, FIRST_SYNC_WAIT_FOR_LISTS).await
    }

    async fn settled(&self, wanted: impl Fn(&Version) -> bool, patience: Duration) -> Result<Arc<Snapshot>> {
        if self.syncs_behind.load(Relaxed) {
            let usable = |version: &Version| {
                version.synced.is_some()
                    || (version.held.is_some() && !matches!(version.declaration.origin, Origin::Folder(_)))
            };
            let mut changes = self.current().await?.subscribe();
            let all_usable = changes
                .wait_for(|snapshot| snapshot.versions.iter().all(|version| usable(version) || !wanted(version)));
            // Running out of patience is no failure: the version then says that it is being fetched.
            drop(tokio::time::timeout(patience, all_usable).await);
        } else {
            self.sync(|version| version.synced.is_none() && wanted(version)).await?;
        }
        self.snapshot().await
    }

    /// Looks at the sources of the `wanted` versions, and publishes each as soon as it is done.
    pub async fn sync(&self, wanted: impl Fn(&Version) -> bool) -> Result<()> {
        let mut versions: Vec<_> =
            self.snapshot().await?.versions.iter().filter(|version| wanted(version)).cloned().collect();
        // Folders are quick, and must not queue behind a source that hangs.
        versions.sort_by_key(|version| matches!(version.declaration.origin, Origin::Repository(_)));
        let unloaded: Vec<_> =
            versions.iter().filter(|version| version.held.is_none()).map(|version| &*version.declaration).collect();
        let mut stored = fetch::load(&self.database, &unloaded).await?.into_iter();
        let held: Vec<_> =
            versions.iter().map(|version| version.held.clone().or_else(|| stored.next().flatten())).collect();
        let commits = held.iter().map(|held| held.as_ref().map(|held| held.pin.commit.as_str()));
        let wants: Vec<_> = versions
            .iter()
            .zip(commits)
            .map(|(version, commit)| (&version.declaration.origin, version.declaration.version.as_str(), commit))
            .collect();
        let session = Session::new(&self.github, self.scratch.clone(), wants.into_iter());
        let deadline = tokio::time::Instant::now() + PATIENCE_WHEN_HELD;
        let syncs: Vec<_> = versions
            .iter()
            .zip(&held)
            .map(|(version, held)| self.sync_one(&session, version, held.as_ref(), deadline))
            .collect();
        let outcomes: Vec<_> = futures::stream::iter(syncs).buffer_unordered(self.versions_at_once).collect().await;
        outcomes.into_iter().collect()
    }

    async fn sync_one(
        &self,
        session: &Session<'_>,
        old: &Version,
        held: Option<&snapshot::Held>,
        deadline: tokio::time::Instant,
    ) -> Result<()> {
        let declaration = &old.declaration;
        let fetch = fetch::fetch(session, declaration, held);
        let fetched = if held.is_some() && !self.syncs_behind.load(Relaxed) {
            tokio::time::timeout_at(deadline, fetch)
                .await
                .unwrap_or_else(|_| Err(SourceError::Failed("its source is slow to answer".to_owned())))
        } else {
            fetch.await
        };
        if let Some(changed) = fetched.as_ref().ok().filter(|fetched| Some(*fetched) != held)
            && !self.is_proposal
            && let Err(error) = fetch::save(&self.database, declaration, changed).await
        {
            tracing::warn!(pipeline = declaration.label(), %error, "its schemas could not be stored");
        }
        let mut new = Version::new(declaration.clone(), old.setups.clone(), fetched.as_ref().ok().or(held).cloned());
        new.synced = Some(fetched.map(drop));
        if new.held.is_some() && new.held == old.held {
            new.built = old.built.clone();
        }
        let new = tokio::task::spawn_blocking(move || {
            // The outcome is kept, and shows in the status.
            let _ = new.pipeline();
            Arc::new(new)
        })
        .await?;
        self.metrics.syncs.get_or_create(&[("status", new.status().0.as_str())]).inc();
        self.current().await?.send_modify(|snapshot| {
            // After a reload the declaration is another, and that reload's own sync will see to it.
            let slot =
                Arc::make_mut(snapshot).versions.iter_mut().find(|slot| Arc::ptr_eq(&slot.declaration, declaration));
            if let Some(slot) = slot {
                *slot = new.clone();
            }
        });
        Ok(())
    }
}
