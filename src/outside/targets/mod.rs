//! The places where runs go: `default`, which the flags describe, and those of `--targets`.

mod file;
mod target;

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use indexmap::IndexMap;
pub use target::{ANY_WES_SERVER, Target};

use crate::model::error::{Error, Result};
use crate::model::message::{Message, msg};
use crate::model::registry::config::{DEFAULT_TARGET, default_target};
use crate::model::text;
use crate::outside::{database::tables::run, engine::Local, options::Options, storage::Storage};

pub struct Targets {
    /// The default one comes first.
    all: IndexMap<String, Arc<Target>>,
    data_dir: PathBuf,
    /// That of `--storage-url`.
    main_storage: Storage,
    /// By URL. A run keeps the URL of its storage, so its results can be read when its target has moved on or is gone.
    other_storages: Mutex<HashMap<String, Storage>>,
}

/// Each target that the options name, or why it cannot be used.
pub fn open_each(options: &Options, data_dir: &Path) -> Result<Vec<(String, Result<Target>)>> {
    let mut entries = options.targets.as_deref().map(file::read).transpose()?.unwrap_or_default();
    let default = entries.shift_remove(DEFAULT_TARGET).unwrap_or_default();
    let mut opened = Vec::new();
    for (name, entry) in [(default_target(), default)].into_iter().chain(entries) {
        let target = Target::open(&name, entry, options, data_dir);
        opened.push((name, target));
    }
    Ok(opened)
}

impl Targets {
    pub fn open(options: &Options, data_dir: &Path) -> Result<Self> {
        let mut targets = Self {
            all: IndexMap::new(),
            data_dir: data_dir.to_owned(),
            main_storage: Storage::open(options.storage_url.as_deref(), data_dir)?,
            other_storages: Mutex::default(),
        };
        for (name, target) in open_each(options, data_dir)? {
            let target = target?;
            let in_target = |error: Error| Error::Config(format!("the target {}: {error}", text::quoted(&name)));
            targets.storage(target.storage_url.as_deref()).map_err(in_target)?;
            targets.all.insert(name, Arc::new(target));
        }
        Ok(targets)
    }

    pub fn iter(&self) -> impl Iterator<Item = &Arc<Target>> {
        self.all.values()
    }

    pub fn named(&self, name: &str) -> Option<&Arc<Target>> {
        self.all.get(name)
    }

    /// Why there is no target of this name.
    pub fn lack_of(&self, name: &str) -> Message {
        match self.all.len() {
            1 => msg!("no-targets-file", name),
            _ => msg!("no-target", name).suggesting(name, self.all.keys().map(String::as_str)),
        }
    }

    /// The run's target, if it is still the engine that has the run.
    pub fn of_run(&self, run: &run::Model) -> Option<&Arc<Target>> {
        self.named(&run.target).filter(|target| target.answers_to(&run.engine))
    }

    /// All targets on this host share one engine.
    pub fn this_host(&self) -> Option<&Local> {
        self.iter().find_map(|target| target.engine.on_this_host())
    }

    /// `None` is the storage that the flags name.
    pub fn storage(&self, url: Option<&str>) -> Result<Storage> {
        let Some(url) = url else { return Ok(self.main_storage.clone()) };
        let mut opened = self.other_storages.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(storage) = opened.get(url) {
            return Ok(storage.clone());
        }
        let storage = Storage::open(Some(url), &self.data_dir)?;
        opened.insert(url.to_owned(), storage.clone());
        Ok(storage)
    }

    /// Every storage that a target uses, and the folder in which uploads land.
    pub fn storages(&self) -> Result<Vec<Storage>> {
        let of_targets = self.iter().map(|target| self.storage(target.storage_url.as_deref()));
        of_targets.chain([self.work_storage(None, true)]).collect()
    }

    /// Where a run's engine finds files that we make for it. A process on this host cannot open a bucket.
    pub fn work_storage(&self, url: Option<&str>, is_on_this_host: bool) -> Result<Storage> {
        let storage = self.storage(url)?;
        if is_on_this_host && !storage.is_folder() { Storage::open(None, &self.data_dir) } else { Ok(storage) }
    }
}
