//! The registry that another `pipelines.json` would give.
//!
//! It stores nothing and is asked through the usual code, so what it foretells is what a launch would meet.

use std::{path::Path, sync::Arc, sync::atomic::AtomicBool};

use tokio::sync::{OnceCell, watch};

use super::{Registry, folder_of, snapshot::Snapshot};
use crate::model::{error::Result, registry::config::Config};
use crate::outside::source::Checkouts;

impl Registry {
    /// It fetches what it is asked for, and stores nothing. `content` is read as if it lay where our own file does, and
    /// `file` only names it in messages.
    pub fn proposing(&self, file: &Path, content: &[u8]) -> Result<Self> {
        let folder = folder_of(&self.file).or_else(|_| std::env::current_dir()).unwrap_or_default();
        let snapshot = Snapshot::of(Config::parse(file, &folder, content)?, Vec::new())?;
        Ok(Self {
            file: self.file.clone(),
            scratch: self.scratch.clone(),
            database: self.database.clone(),
            metrics: Arc::default(),
            github: self.github.clone(),
            versions_at_once: self.versions_at_once,
            checkouts: Checkouts::new(self.scratch.join("checkouts")),
            current: OnceCell::from(watch::Sender::new(Arc::new(snapshot))),
            syncs_behind: AtomicBool::new(false),
            is_proposal: true,
            looks: Default::default(),
        })
    }
}
