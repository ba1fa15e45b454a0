//! Files that a sheet names, and that are not the row's sample's by that path.

use std::collections::HashMap;

use indexmap::IndexSet;

use super::{read_checks, rows::SampleRows};
use crate::model::findings::Findings;
use crate::model::input_problem::{Problem, Rule};
use crate::model::samples::lineage::What;
use crate::model::{error::Result, message::msg};
use crate::outside::database::tables::{removed_file, sample::Column, sample_file};
use crate::outside::database::{Db, IDS_PER_QUERY, samples};
use crate::outside::disk::{self, Sighting};
use crate::service::runs::spec::{RunSample, Spec};
use crate::service::samples::found::{self, Found};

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
    use sample_file::Column::{Likeness, Location, RealPath};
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
    let keys_of =
        |at: usize| [vec![files[at].location().to_owned()], vec![real_paths[at].clone()], files[at].likenesses()];
    let keys: Vec<_> = (0..files.len()).map(keys_of).collect();
    let mut holders = HashMap::<_, Vec<_>>::new();
    for (at, column) in [Location, RealPath, Likeness].into_iter().enumerate() {
        let values: IndexSet<_> = keys.iter().flat_map(|keys| &keys[at]).map(String::as_str).collect();
        for file in samples::files_with(db, project, column, &Vec::from_iter(values)).await? {
            let key = [Some(&file.location), file.real_path.as_ref(), file.likeness.as_ref()][at].cloned();
            holders.entry(key.unwrap_or_default()).or_default().push(file);
        }
    }
    let removed = removed_among(db, project, &files).await?;
    let mut own = Vec::new();
    for ((stray, keys), found) in strays.iter().zip(&keys).zip(&files) {
        let Stray { sample, rows, .. } = stray;
        let held: Vec<_> = keys.iter().flatten().filter_map(|key| holders.get(key)).flatten().collect();
        if let Some(file) = held.iter().copied().find(|file| Some(file.sample_id.as_str()) == sample.id()) {
            own.push((stray.position, file.clone()));
            continue;
        }
        let (file, name) = (stray.file, sample.name());
        let mut taken_off = keys.iter().flatten().filter_map(|key| removed.get(key)).flatten();
        let risk = if !spec.update_samples || read_checks::is_shared(stray.column) {
            continue;
        } else if let Some(held) = held.first() {
            let owner = samples::identify(db, project, Column::Id, &[&held.sample_id]).await?.pop();
            let (_, owner) = owner.unwrap_or_default();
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

/// The files that have been taken off the project's samples and that `files` may be, by location and by likeness.
async fn removed_among(
    db: &impl Db,
    project: &str,
    files: &[Found],
) -> Result<HashMap<String, Vec<removed_file::Model>>> {
    use removed_file::Column::{Likeness, Location};
    let locations: Vec<_> = files.iter().map(Found::location).collect();
    let likenesses: Vec<_> = files.iter().flat_map(Found::likenesses).collect();
    let likenesses: Vec<_> = likenesses.iter().map(String::as_str).collect();
    let mut removed = HashMap::<_, Vec<_>>::new();
    for file in samples::removed_files_with(db, project, Location, &locations).await? {
        removed.entry(file.location.clone()).or_default().push(file);
    }
    for file in samples::removed_files_with(db, project, Likeness, &likenesses).await? {
        removed.entry(file.likeness.clone()).or_default().push(file);
    }
    Ok(removed)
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
