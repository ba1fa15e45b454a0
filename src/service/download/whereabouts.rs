//! Whether we hold a sample's file, and where.

use std::{collections::HashMap, io, path::PathBuf};

use crate::{
    model::{
        error::{Error, Result},
        location,
    },
    outside::{
        database::{self, tables::sample_file},
        storage::{self, ByteStream, Storage},
    },
    service::{context::Context, runs::spec},
};

pub enum Place {
    Disk(PathBuf),
    Stored(Storage, String),
    /// We know it only by its URL.
    Elsewhere,
    Missing,
}

impl Place {
    /// `None` if there is nothing to read.
    pub async fn open(&self) -> io::Result<Option<ByteStream>> {
        match self {
            Self::Disk(path) => storage::stream_file(path).await.map(Some),
            Self::Stored(storage, key) => match storage.get(key).await {
                Err(Error::NotFound(_)) => Ok(None),
                content => content.map(Some).map_err(io::Error::other),
            },
            Self::Elsewhere | Self::Missing => Ok(None),
        }
    }
}

pub struct Finder<'a> {
    context: &'a Context,
    project: &'a str,
    /// Where each run's results may lie.
    storages: HashMap<String, Vec<Storage>>,
}

impl<'a> Finder<'a> {
    pub fn new(context: &'a Context, project: &'a str) -> Self {
        Self { context, project, storages: HashMap::new() }
    }

    /// A run that was deleted has left its results in the storage of one of the targets.
    async fn storages_of(&self, run: Option<&str>) -> Result<Vec<Storage>> {
        let (db, targets) = (self.context.database.read(), &self.context.targets);
        match run {
            Some(id) if database::runs::find(db, id).await?.is_some() => {
                Ok(vec![spec::load(db, id).await?.storage(self.context)?])
            }
            _ => targets.iter().map(|target| targets.storage(target.storage_url.as_deref())).collect(),
        }
    }

    /// With its size, where that is known.
    pub async fn find(&mut self, file: &sample_file::Model) -> Result<(Place, u64)> {
        if let Some(path) = location::local_path(&file.location).filter(|path| path.is_absolute()) {
            // Opening a pipe would wait for ever.
            return Ok(match tokio::fs::metadata(&path).await {
                Ok(found) if found.is_file() && tokio::fs::File::open(&path).await.is_ok() => {
                    (Place::Disk(path), found.len())
                }
                _ => (Place::Missing, 0),
            });
        }
        // A member may give any URL under a data root, so our credentials open only what we wrote for this project.
        let own_folder = match &file.run_id {
            Some(run) => format!("runs/{run}/"),
            None => format!("uploads/{}/", self.project),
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
