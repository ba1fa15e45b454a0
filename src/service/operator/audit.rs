//! Holding the database against the storage, both ways. Both are read in pieces, so their size does not matter.

use std::collections::{HashMap, HashSet};

use futures::TryStreamExt;
use serde::{Deserialize, Serialize};
use strum::IntoStaticStr;
use utoipa::ToSchema;

use crate::model::error::{Error, Result};
use crate::model::location;
use crate::outside::clock::Millis;
use crate::outside::database::samples::uploads;
use crate::outside::database::tables::{run, sample_file};
use crate::outside::database::{self, Window, file_uses};
use crate::outside::disk::{self, Sighting};
use crate::outside::storage::{Listed, Storage};
use crate::service::context::Context;
use crate::service::file_uses::Uses;
use crate::service::runs::driving::receipt;
use crate::service::runs::{Progress, spec};

/// Of each kind. The rest are only counted.
const MOST_NAMED: usize = 1_000;
const ROWS_AT_ONCE: u64 = 2_000;
const LOOKUPS_AT_ONCE: usize = 16;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize, ToSchema, IntoStaticStr)]
#[serde(rename_all = "snake_case")]
pub enum FileFault {
    #[strum(serialize = "missing")]
    Missing,
    #[strum(serialize = "changed")]
    Changed,
    #[strum(serialize = "held by nothing")]
    HeldByNothing,
}

impl FileFault {
    pub fn as_str(self) -> &'static str {
        self.into()
    }
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct FaultyFile {
    pub fault: FileFault,
    pub path: String,
}

#[derive(Default)]
pub struct Audit {
    /// How many files the storages hold.
    pub seen: usize,
    pub named: Vec<FaultyFile>,
    counts: HashMap<FileFault, usize>,
    /// A file may be both a run's and a sample's.
    noted: HashSet<String>,
}

/// A file that the database knows, as it should be.
struct Expected {
    location: String,
    size: Option<i64>,
}

impl Audit {
    pub async fn of(context: &Context) -> Result<Self> {
        let uses = Uses::now(context).await?;
        let mut storages = context.targets.storages()?;
        storages.sort_by_key(|storage| storage.locate(""));
        storages.dedup_by_key(|storage| storage.locate(""));
        let mut audit = Self::default();
        audit.look_for_results(context).await?;
        audit.look_for_uploads(context, &storages).await?;
        for storage in &storages {
            audit.look_for_used_files(context, storage).await?;
            audit.look_for_holders(context, &uses, storage).await?;
        }
        Ok(audit)
    }

    pub fn count(&self, fault: FileFault) -> usize {
        self.counts.get(&fault).copied().unwrap_or(0)
    }

    fn note(&mut self, fault: FileFault, path: String) {
        if self.noted.contains(&path) {
            return;
        }
        *self.counts.entry(fault).or_default() += 1;
        if self.count(fault) <= MOST_NAMED {
            self.noted.insert(path.clone());
            self.named.push(FaultyFile { fault, path });
        }
    }

    async fn look_for(&mut self, storage: &Storage, files: Vec<Expected>) -> Result<()> {
        let look = async |file: Expected| {
            let key = storage.key_at(&file.location).unwrap_or(&file.location);
            let fault = match storage.size(key).await {
                Err(Error::NotFound(_)) => Some(FileFault::Missing),
                size => Some(size?)
                    .zip(file.size)
                    .filter(|(now, then)| *now != then.unsigned_abs())
                    .map(|_| FileFault::Changed),
            };
            Ok::<_, Error>(fault.map(|fault| (fault, file.location)))
        };
        let mut files = files.into_iter().peekable();
        while files.peek().is_some() {
            let faults = futures::future::try_join_all(files.by_ref().take(LOOKUPS_AT_ONCE).map(look)).await?;
            for (fault, location) in faults.into_iter().flatten() {
                self.note(fault, location);
            }
        }
        Ok(())
    }

    async fn look_for_results(&mut self, context: &Context) -> Result<()> {
        let db = context.database.read();
        let mut after = String::new();
        loop {
            let runs = database::runs::ended_after(db, &after, ROWS_AT_ONCE).await?;
            let Some(last) = runs.last() else { return Ok(()) };
            after.clone_from(&last.id);
            for run in runs {
                let Some(place) = database::runs::storage_of(db, &run.id).await? else { continue };
                let (storage, progress) = (context.targets.storage(place.storage_url.as_deref())?, Progress::of(&run)?);
                let folder = storage.locate(&spec::output_key(&run.id, progress.outputs_copied));
                for start in (0..progress.output_count).step_by(ROWS_AT_ONCE as usize) {
                    let end = progress.output_count.min(start + ROWS_AT_ONCE as i64);
                    let outputs = database::runs::outputs(db, &[&run.id], start..end).await?.into_iter();
                    let stored = outputs.filter(|output| output.url.is_none());
                    let files = stored
                        .map(|output| Expected { location: format!("{folder}/{}", output.path), size: output.size });
                    self.look_for(&storage, files.collect()).await?;
                }
            }
        }
    }

    async fn look_for_uploads(&mut self, context: &Context, storages: &[Storage]) -> Result<()> {
        let db = context.database.read();
        for project in database::samples::projects::list(db, None).await? {
            let mut window = Some(Window::first(ROWS_AT_ONCE));
            while let Some(page) = window {
                let (rows, next) = uploads::page(db, &project.id, None, false, &page).await?;
                let expected = rows.iter().filter_map(|row| Some((row.location.as_ref()?, row.length)));
                for storage in storages {
                    let within = expected.clone().filter(|(location, _)| storage.key_at(location).is_some());
                    let files =
                        within.map(|(location, size)| Expected { location: location.clone(), size: Some(size) });
                    self.look_for(storage, files.collect()).await?;
                }
                window = next.map(|cursor| Window { cursor: Some(cursor), ..page });
            }
        }
        Ok(())
    }

    /// What samples hold, which may be all that is left of a deleted run.
    async fn look_for_used_files(&mut self, context: &Context, storage: &Storage) -> Result<()> {
        let root = disk::real_path(&storage.locate(""));
        let mut after = None;
        loop {
            let files =
                file_uses::samples_files_below(context.database.read(), &root, after.take(), ROWS_AT_ONCE).await?;
            let Some(last) = files.last() else { return Ok(()) };
            after.clone_from(&last.real_path);
            let spelt = |file: &sample_file::Model| {
                storage
                    .locate(file.real_path.as_deref().and_then(|real| real.get(root.len() + 1..)).unwrap_or_default())
            };
            let is_folder = |location: &String| location::local_path(location).is_some_and(|path| path.is_dir());
            let expected = files.iter().map(|file| Expected { location: spelt(file), size: file.size });
            self.look_for(storage, expected.filter(|file| !is_folder(&file.location)).collect()).await?;
            let located: Vec<_> = files.into_iter().map(|file| (spelt(&file), file)).collect();
            let compare = move || Vec::from_iter(located.into_iter().filter(|(_, file)| has_other_content(file)));
            for (location, _) in tokio::task::spawn_blocking(compare).await? {
                self.note(FileFault::Changed, location);
            }
        }
    }

    async fn look_for_holders(&mut self, context: &Context, uses: &Uses<'_>, storage: &Storage) -> Result<()> {
        let mut listings = storage.list("");
        while let Some(listing) = listings.try_next().await? {
            self.seen += listing.files.len();
            let mut unknown = Vec::new();
            for files in listing.files.chunk_by(|a, b| owner_of(&a.path) == owner_of(&b.path)) {
                match owner_of(&files[0].path) {
                    Some(("runs", id)) => unknown.extend(self.strangers_to_run(context, storage, id, files).await?),
                    Some(("uploads", project)) => unknown.extend(strangers_to_uploads(context, project, files).await?),
                    Some((receipt::FOLDER, _)) => {}
                    _ => unknown.extend(files),
                }
            }
            let mut locations: Vec<_> = unknown.iter().map(|file| storage.locate(&file.path)).collect();
            let own: Vec<_> = context.options.private_paths().map(|path| path.display().to_string()).collect();
            locations.retain(|file| !own.iter().any(|own| location::lies_in(file, own)));
            for (holder, location) in uses.of_files(locations.clone()).await?.into_iter().zip(locations) {
                if holder.is_none() {
                    self.note(FileFault::HeldByNothing, location);
                }
            }
        }
        Ok(())
    }

    /// Those of `files` that the run does not know. It also notes results that have been written to since its end.
    async fn strangers_to_run<'f>(
        &mut self,
        context: &Context,
        storage: &Storage,
        id: &str,
        files: &'f [Listed],
    ) -> Result<Vec<&'f Listed>> {
        let db = context.database.read();
        let Some(run) = database::runs::find(db, id).await? else { return Ok(files.iter().collect()) };
        if run.ended_at.is_none() {
            return Ok(Vec::new());
        }
        let progress = Progress::of(&run)?;
        let results = format!("{}/", spec::output_key(id, progress.outputs_copied));
        let paths: Vec<_> = files.iter().filter_map(|file| file.path.strip_prefix(&results)).collect();
        let known = database::runs::outputs_among(db, id, &paths, progress.output_count).await?;
        let needs_inputs = !run.purged || !database::runs::unpurged_resumes(db, id).await?.is_empty();
        let is_input = |file: &Listed| matches!(file.path.split('/').nth(2), Some("input" | "joined"));
        let collected_at = collected_at(storage, &run);
        let mut strangers = Vec::new();
        for file in files.iter().filter(|file| !(needs_inputs && is_input(file))) {
            if !file.path.strip_prefix(&results).is_some_and(|path| known.contains(path)) {
                strangers.push(file);
            } else if file.modified_at > collected_at {
                self.note(FileFault::Changed, storage.locate(&file.path));
            }
        }
        Ok(strangers)
    }
}

/// The first two steps of a key.
fn owner_of(key: &str) -> Option<(&str, &str)> {
    let mut steps = key.split('/');
    steps.next().zip(steps.next())
}

/// By its receipt too, since a file server's clock may be ahead of ours.
fn collected_at(storage: &Storage, run: &run::Model) -> Option<Millis> {
    run.ended_at.max(Sighting::of(&storage.locate(&receipt::key(&run.id))).modified_at)
}

/// This blocks.
fn has_other_content(file: &sample_file::Model) -> bool {
    file.content.is_some() && disk::content_digest(&file.location).is_some_and(|now| Some(now) != file.content)
}

async fn strangers_to_uploads<'f>(context: &Context, project: &str, files: &'f [Listed]) -> Result<Vec<&'f Listed>> {
    let db = context.database.read();
    let below = |file: &'f Listed| file.path.splitn(3, '/').nth(2).unwrap_or_default();
    let mut known = HashSet::from([".lock".to_owned()]);
    if project == ".partial" {
        known.extend(uploads::ids_among(db, &Vec::from_iter(files.iter().map(below))).await?);
    }
    let paths: Vec<_> = files.iter().filter_map(|file| Some(below(file).split_once('/')?.1)).collect();
    for row in uploads::placed_with_paths(db, project, &paths).await? {
        known.insert(format!("upload-{}/{}", row.generation.unwrap_or_default(), row.path));
    }
    Ok(files.iter().filter(|file| !known.contains(below(file))).collect())
}
