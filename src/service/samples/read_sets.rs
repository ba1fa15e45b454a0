//! A sample's reads in sets: the lanes, chunks and mates that are used together.

use std::cmp::Reverse;

use indexmap::IndexMap;
use serde::Serialize;

use super::{fill::SampleReads, found};
use crate::model::{location, samples::reads::Reads, text};
use crate::outside::{database::samples::Record, database::tables::sample_file};

#[derive(Serialize)]
pub struct ReadSet {
    /// It lasts as long as the set's first file does.
    pub id: String,
    pub paired: bool,
    pub files: Vec<ReadFile>,
}

#[derive(Serialize)]
pub struct ReadFile {
    pub name: String,
    /// 1 for forward or single reads, and 2 for reverse reads.
    pub read: u8,
    pub size: Option<i64>,
    pub location: String,
}

pub fn of(record: &Record) -> Vec<ReadSet> {
    const ID_CHARS: usize = 16;
    let mut sets = IndexMap::new();
    for reads in found::pair_held(&record.files).0.reads {
        let id = text::digest([&record.files[reads.forward].location])[..ID_CHARS].to_owned();
        let set =
            sets.entry(reads.set.clone()).or_insert(ReadSet { id, paired: reads.reverse.is_some(), files: Vec::new() });
        for (position, read) in reads.files().zip(1..) {
            let file = &record.files[position];
            let location = location::without_credentials(&file.location);
            set.files.push(ReadFile {
                name: location::file_name(&location).to_owned(),
                read,
                size: file.size,
                location,
            });
        }
    }
    sets.into_values().collect()
}

/// All of a sample's files, in the order in which a launch takes them for newer. The files of a set are equally new.
pub fn newest_first(record: &Record) -> Vec<&sample_file::Model> {
    let mut files: Vec<_> =
        record.files.iter().enumerate().map(|(at, file)| ((file.newness(), file.modified_at, at), file)).collect();
    let reads = SampleReads::of(record);
    for set in reads.ranked(|_| true) {
        let newness = reads.newness(&set);
        for position in set.iter().flat_map(Reads::files) {
            files[position].0 = newness;
        }
    }
    files.sort_by_key(|(newness, _)| Reverse(*newness));
    files.into_iter().map(|(_, file)| file).collect()
}
