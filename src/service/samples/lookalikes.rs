//! The files of a project that some found ones may be, by location and by likeness. Each map has both kinds of key.

use std::collections::HashMap;

use indexmap::IndexSet;

use super::found::Found;
use crate::model::error::Result;
use crate::outside::database::tables::{removed_file, sample_file};
use crate::outside::database::{Db, samples};

pub type ByKey<T> = HashMap<String, Vec<T>>;

/// Those that its samples have.
pub async fn held(db: &impl Db, project: &str, files: &[&Found]) -> Result<ByKey<sample_file::Model>> {
    let (locations, likenesses) = keys_of(files);
    let likenesses: Vec<_> = likenesses.iter().map(String::as_str).collect();
    let mut held = ByKey::new();
    for file in samples::files_among(db, project, &locations).await? {
        held.entry(file.location.clone()).or_default().push(file);
    }
    for file in samples::files_with(db, project, sample_file::Column::Likeness, &likenesses).await? {
        held.entry(file.likeness.clone().unwrap_or_default()).or_default().push(file);
    }
    Ok(held)
}

/// Those that people have taken off its samples.
pub async fn removed(db: &impl Db, project: &str, files: &[&Found]) -> Result<ByKey<removed_file::Model>> {
    let (locations, likenesses) = keys_of(files);
    let likenesses: Vec<_> = likenesses.iter().map(String::as_str).collect();
    let mut removed = ByKey::new();
    for file in samples::removed_files_with(db, project, removed_file::Column::Location, &locations).await? {
        removed.entry(file.location.clone()).or_default().push(file);
    }
    for file in samples::removed_files_with(db, project, removed_file::Column::Likeness, &likenesses).await? {
        removed.entry(file.likeness.clone()).or_default().push(file);
    }
    Ok(removed)
}

fn keys_of<'f>(files: &[&'f Found]) -> (Vec<&'f str>, IndexSet<String>) {
    (files.iter().map(|file| file.location()).collect(), files.iter().flat_map(|file| file.likenesses()).collect())
}
