//! Files that a sheet names, and that are not the row's sample's by that path.

use std::collections::HashMap;

use indexmap::IndexSet;

use super::{read_checks, rows::SampleRows};
use crate::model::findings::Findings;
use crate::model::input_problem::{Problem, Rule};
use crate::model::samples::lineage::What;
use crate::model::{error::Result, message::msg};
use crate::outside::database::tables::{sample::Column, sample_file};
use crate::outside::database::{Db, IDS_PER_QUERY, samples};
use crate::outside::disk::{self, Sighting};
use crate::service::runs::spec::{RunSample, Spec};
use crate::service::samples::found::{self, Found};
use crate::service::samples::lookalikes::{self, ByKey};

/// A data file in a sample's rows that the sample does not have under that path.
pub(super) struct Stray<'a> {
    /// Of its sample, among those that are linked together.
    pub position: usize,
    pub sample: &'a RunSample,
    pub rows: &'a SampleRows,
    pub column: &'a str,
    pub file: &'a str,
}

/// The samples' own files that strays are, by a link or as copies, each with its position. One that is another
/// sample's, or that was taken off this one, would leave wrong results on it.
pub(super) async fn recognise(
    db: &impl Db,
    project: &str,
    spec: &Spec,
    strays: Vec<Stray<'_>>,
    findings: &mut Findings,
) -> Result<Vec<(usize, sample_file::Model)>> {
    if strays.is_empty() {
        return Ok(Vec::new());
    }
    let locations: Vec<_> = strays.iter().map(|stray| stray.file.to_owned()).collect();
    let look = move || {
        let mut files: Vec<_> = locations.iter().map(|location| Found::unread(Sighting::of(location))).collect();
        found::look_inside(&mut files);
        (files, Vec::from_iter(locations.iter().map(|location| disk::real_path(location))))
    };
    let (mut files, real_paths) = tokio::task::spawn_blocking(look).await?;
    found::identify(db, project, files.iter_mut().collect()).await?;
    let files: Vec<_> = files.iter().collect();
    let mut holders = lookalikes::held(db, project, &files).await?;
    let real: Vec<_> = real_paths.iter().map(String::as_str).collect();
    for file in samples::files_with(db, project, sample_file::Column::RealPath, &real).await? {
        holders.entry(file.real_path.clone().unwrap_or_default()).or_default().push(file);
    }
    let (mut removed, mut names) = (ByKey::new(), HashMap::new());
    if spec.update_samples {
        removed = lookalikes::removed(db, project, &files).await?;
        let ids: IndexSet<_> = holders.values().flatten().map(|file| file.sample_id.as_str()).collect();
        names.extend(samples::identify(db, project, Column::Id, &Vec::from_iter(ids)).await?);
    }
    let mut own = Vec::new();
    for ((stray, real_path), found) in strays.iter().zip(real_paths).zip(files) {
        let Stray { sample, rows, .. } = stray;
        let keys = [vec![stray.file.to_owned(), real_path], found.likenesses()].concat();
        let held: Vec<_> = keys.iter().filter_map(|key| holders.get(key)).flatten().collect();
        if let Some(file) = held.iter().copied().find(|file| Some(file.sample_id.as_str()) == sample.id()) {
            own.push((stray.position, file.clone()));
            continue;
        }
        let (file, name) = (stray.file, sample.name());
        let mut taken_off = keys.iter().filter_map(|key| removed.get(key)).flatten();
        let risk = if !spec.update_samples || read_checks::is_shared(stray.column) {
            continue;
        } else if let Some(held) = held.first() {
            let owner = names.get(&held.sample_id).unwrap_or(&held.sample_id);
            Problem::risk(Rule::SharedFile, msg!("file-of-other-sample", file, owner, name))
        } else if taken_off.any(|removed| Some(removed.sample_id.as_str()) == sample.id() && found.is(removed)) {
            Problem::risk(Rule::RemovedFile, msg!("file-taken-off", file, name))
        } else {
            continue;
        };
        let placed = risk.param(&spec.input).row(rows.first).column(stray.column);
        findings.doubt(Problem { line: rows.line, ..placed });
    }
    Ok(own)
}

/// A retry or a resume has the earlier run's paths. One that holds another file by now would give results that are
/// credited to reads which were not read.
pub(super) async fn replaced_since(db: &impl Db, project: &str, earlier: &[RunSample]) -> Result<Vec<Problem>> {
    let inputs = earlier.iter().filter_map(|sample| sample.read.as_ref()).flat_map(|read| &read.inputs);
    let mut read = Vec::new();
    for input in inputs.filter(|input| input.run.is_none() && input.read_by.is_none()) {
        if let What::File { file, location } = &input.what {
            read.push((location.as_str(), file));
        }
    }
    let mut problems = Vec::new();
    for read in read.chunks(IDS_PER_QUERY) {
        let locations: Vec<_> = read.iter().map(|(location, _)| *location).collect();
        let mut ids = HashMap::<_, Vec<_>>::new();
        for held in samples::files_among(db, project, &locations).await? {
            ids.entry(held.location.clone()).or_default().push(held.id());
        }
        let replaced = read.iter().filter(|(location, id)| ids.get(*location).is_some_and(|ids| !ids.contains(id)));
        problems.extend(replaced.map(|(file, _)| Problem::new(Rule::Reads, msg!("file-replaced-since", file))));
    }
    Ok(problems)
}
