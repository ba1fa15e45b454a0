//! The one answer to whether a file in storage is in use. Whatever removes one asks here first.
//!
//! Samples and active runs have a row for each place that they name, under its real path. A project's presets and
//! automations are few, and are read when the question is asked.

use std::collections::{BTreeSet, HashMap};

use serde_json::Value;

use crate::model::error::Result;
use crate::model::samples::sheet;
use crate::model::{document, location};
use crate::outside::database::automation::automations;
use crate::outside::database::registry::presets;
use crate::outside::database::tables::{file_use, run_path};
use crate::outside::database::{self, file_uses};
use crate::outside::disk;
use crate::service::access;
use crate::service::context::Context;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Holder {
    Sample,
    ActiveRun,
    /// A preset or an automation.
    SavedLaunch,
}

impl From<&file_use::Model> for Holder {
    fn from(row: &file_use::Model) -> Self {
        if row.sample_id.is_some() { Self::Sample } else { Self::ActiveRun }
    }
}

/// The texts of a run that may be paths: those in its stored spec, and in the `files` that are its sheets. This blocks.
pub fn texts_of_run<'f>(spec: &Value, files: impl Iterator<Item = (&'f String, &'f String)>) -> BTreeSet<String> {
    let in_spec = ["params", "joins", "engine", "env"].into_iter().flat_map(|part| document::texts_in(&spec[part]));
    let mut texts: BTreeSet<_> = in_spec.filter(|text| text.contains('/')).map(str::to_owned).collect();
    let sheets = document::texts_in(&spec["sheets"]);
    for (name, content) in files.filter(|(name, _)| sheets.contains(&name.as_str())) {
        sheet::for_each_text(name, content, &mut |text| texts.extend(text.contains('/').then(|| text.to_owned())));
    }
    texts
}

/// This blocks.
pub fn rows_of_run(id: &str, texts: &BTreeSet<String>) -> Vec<run_path::Model> {
    let paths = disk::places_named(texts.iter().map(String::as_str)).into_iter().chain([String::new()]);
    paths.map(|path| run_path::Model { run_id: id.to_owned(), path }).collect()
}

async fn complete_runs(context: &Context) -> Result<()> {
    let db = context.database.read();
    for id in file_uses::runs_without_paths(db).await? {
        let Some(row) = database::runs::specs(db, &[&id]).await?.pop() else { continue };
        let (spec, files) = (row.spec.parse()?, database::runs::files(db, &id).await?);
        let texts = move || texts_of_run(&spec, files.iter().map(|file| (&file.name, &file.content)));
        let rows = tokio::task::spawn_blocking(move || rows_of_run(&row.run_id, &texts())).await?;
        let transaction = context.database.begin().await?;
        if database::runs::work::lock(&transaction, &[&id]).await?.iter().any(|run| run.ended_at.is_none()) {
            database::upsert(&transaction, rows).await?;
        }
        transaction.commit().await?;
    }
    Ok(())
}

/// For one deletion, or one sweep of them.
pub struct Uses<'a> {
    context: &'a Context,
    in_saved_launches: BTreeSet<String>,
    /// Whoever names a folder above these, such as `/`, holds nothing in them.
    our_folders: Vec<String>,
}

impl<'a> Uses<'a> {
    pub async fn now(context: &'a Context) -> Result<Self> {
        access::complete_real_paths(context).await?;
        complete_runs(context).await?;
        let db = context.database.read();
        let mut saved: Vec<Value> = Vec::new();
        for preset in presets::list(db, None, None).await? {
            saved.push(preset.choices.parse()?);
        }
        for automation in automations::list(db, None).await? {
            saved.push(automation.spec.parse()?);
        }
        let mut folders = Vec::from_iter(context.targets.storages()?.iter().map(|storage| storage.locate("")));
        folders.push(context.options.prepared_data_dir()?.display().to_string());
        let look = move || {
            let texts =
                saved.iter().flat_map(|launch| [&launch["params"], &launch["set"]]).flat_map(document::texts_in);
            (disk::places_named(texts), folders.iter().map(|folder| disk::real_path(folder)).collect())
        };
        let (in_saved_launches, our_folders) = tokio::task::spawn_blocking(look).await?;
        Ok(Self { context, in_saved_launches, our_folders })
    }

    /// The place, and the folders of ours that it lies in.
    fn with_folders<'p>(&self, real: &'p str) -> impl Iterator<Item = &'p str> {
        location::folders_of(real)
            .filter(|folder| self.our_folders.iter().any(|ours| location::lies_in(folder, ours)))
            .chain([real])
    }

    /// For each file, something that uses it or a folder that it lies in.
    pub async fn of_files(&self, locations: Vec<String>) -> Result<Vec<Option<Holder>>> {
        let look = move || Vec::from_iter(locations.iter().map(|location| disk::real_path(location)));
        let real = tokio::task::spawn_blocking(look).await?;
        let places: BTreeSet<_> = real.iter().flat_map(|file| self.with_folders(file)).collect();
        let rows = file_uses::among(self.context.database.read(), &Vec::from_iter(places)).await?;
        let holders: HashMap<_, _> = rows.iter().map(|row| (row.path.as_str(), Holder::from(row))).collect();
        let holder = |place: &str| {
            holders.get(place).copied().or(self.in_saved_launches.contains(place).then_some(Holder::SavedLaunch))
        };
        Ok(real.iter().map(|file| self.with_folders(file).find_map(holder)).collect())
    }

    /// The same for one file or folder, with all that is in it.
    pub async fn holder(&self, location: &str) -> Result<Option<Holder>> {
        let location = location.to_owned();
        let real = tokio::task::spawn_blocking(move || disk::real_path(&location)).await?;
        if let Some(row) = file_uses::below(self.context.database.read(), &real).await? {
            return Ok(Some(Holder::from(&row)));
        }
        if self.in_saved_launches.iter().any(|place| location::lies_in(place, &real)) {
            return Ok(Some(Holder::SavedLaunch));
        }
        Ok(self.of_files(vec![real]).await?.pop().flatten())
    }
}
