//! Whether we hold a sample's file, and where.

use std::collections::HashMap;
use std::io::{self, ErrorKind};
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use crate::model::error::{Error, Result};
use crate::model::location;
use crate::outside::storage::{self, ByteStream, Storage};
use crate::outside::{database, database::tables::sample_file};
use crate::service::access::{Caller, DataRoots};
use crate::service::context::Context;

pub enum Place {
    /// Its path without links.
    Disk(PathBuf),
    Stored(Storage, String),
    /// We know it only by its URL.
    Elsewhere,
    Missing,
    Folder,
    /// A link leads to it, and it lies where the caller may not read.
    BehindLink,
}

impl Place {
    /// `None` if there is nothing to read.
    pub async fn open(&self) -> io::Result<Option<ByteStream>> {
        match self {
            Self::Disk(path) => match storage::stream_without_links(path).await {
                Err(cause) if matches!(cause.kind(), ErrorKind::NotFound | ErrorKind::PermissionDenied) => Ok(None),
                content => content.map(Some),
            },
            Self::Stored(storage, key) => match storage.get(key).await {
                Err(Error::NotFound(_)) => Ok(None),
                content => content.map(Some).map_err(io::Error::other),
            },
            Self::Elsewhere | Self::Missing | Self::Folder | Self::BehindLink => Ok(None),
        }
    }
}

pub struct Finder<'a> {
    context: &'a Context,
    roots: Option<Arc<DataRoots>>,
    /// Where each run's results may lie.
    storages: HashMap<String, Vec<Storage>>,
}

impl<'a> Finder<'a> {
    pub fn new(context: &'a Context, caller: &Caller) -> Self {
        Self { context, roots: DataRoots::confining(context, caller).map(Arc::new), storages: HashMap::new() }
    }

    /// A run that was deleted has left its results in the storage of one of the targets.
    async fn storages_of(&self, run: Option<&str>) -> Result<Vec<Storage>> {
        let db = self.context.database.read();
        let targets = &self.context.targets;
        if let Some(id) = run
            && let Some(place) = database::runs::storage_of(db, id).await?
        {
            return Ok(vec![targets.storage(place.storage_url.as_deref())?]);
        }
        targets.iter().map(|target| targets.storage(target.storage_url.as_deref())).collect()
    }

    async fn find_on_disk(&self, project: &str, file: &sample_file::Model, path: &Path) -> io::Result<(Place, u64)> {
        let real = tokio::fs::canonicalize(path).await?;
        // Whoever gave any other file may have made it a link since it was checked.
        let is_ours = file.run_id.is_some()
            || (path.starts_with(self.context.landing.path_of(&format!("uploads/{project}")))
                && path.components().all(|part| part != Component::ParentDir));
        if let Some(roots) = self.roots.clone().filter(|_| !is_ours && real != path) {
            let real = real.display().to_string();
            if tokio::task::spawn_blocking(move || roots.check_to_list(&real)).await?.is_err() {
                return Ok((Place::BehindLink, 0));
            }
        }
        let found = tokio::fs::metadata(&real).await?;
        if found.is_dir() {
            return Ok((Place::Folder, 0));
        }
        // Opening a pipe would wait for ever.
        if !found.is_file() {
            return Ok((Place::Missing, 0));
        }
        tokio::fs::File::open(&real).await?;
        Ok((Place::Disk(real), found.len()))
    }

    /// With its size, where that is known. `project` is its sample's own.
    pub async fn find(&mut self, project: &str, file: &sample_file::Model) -> Result<(Place, u64)> {
        // Our own copy of a result has a path. A `file:` URL is one that an engine has listed, and kept.
        let is_with_engine = file.run_id.is_some() && !file.location.starts_with('/');
        if let Some(path) = location::local_path(&file.location).filter(|path| path.is_absolute() && !is_with_engine) {
            return Ok(self.find_on_disk(project, file, &path).await.unwrap_or((Place::Missing, 0)));
        }
        // A member may give any URL under a data root, so our credentials open only what we wrote for this project.
        let own_folder = match &file.run_id {
            Some(run) => format!("runs/{run}/"),
            None => format!("uploads/{project}/"),
        };
        if !self.storages.contains_key(&own_folder) {
            self.storages.insert(own_folder.clone(), self.storages_of(file.run_id.as_deref()).await?);
        }
        for storage in &self.storages[&own_folder] {
            if let Some(key) = storage.key_at(&file.location).and_then(location::inside)
                && key.starts_with(&own_folder)
            {
                return Ok((Place::Stored(storage.clone(), key), file.size.unwrap_or(0).unsigned_abs()));
            }
        }
        Ok((Place::Elsewhere, 0))
    }
}
