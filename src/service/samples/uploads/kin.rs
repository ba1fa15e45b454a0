//! Which uploads belong together, to go by their names. Their content may not have come yet.

use std::hash::Hash;

use indexmap::IndexMap;

use crate::model::samples::reads::{self, Learnt, Reads};
use crate::outside::database::tables::upload;

/// A late mate is looked for among this many of a folder's newest files.
pub const NEIGHBOURS: u64 = 5_000;

/// The uploads by what `key_of` says of their reads, in their order. A file that names no sample stands alone.
fn by_key<K: Hash + Eq + Clone>(rows: Vec<upload::Model>, key_of: impl Fn(&Reads) -> K) -> Vec<Vec<upload::Model>> {
    let nothing = &Learnt::default();
    let locations: Vec<_> = rows.iter().map(|row| format!("/{}", row.path)).collect();
    let files: Vec<_> = locations.iter().map(|location| reads::File { location, learnt: nothing }).collect();
    let mut keys = vec![None; rows.len()];
    for lane in reads::pair(&files).reads {
        for position in lane.files() {
            keys[position] = Some(key_of(&lane));
        }
    }
    let mut groups = IndexMap::<_, Vec<_>>::new();
    for (row, key) in rows.into_iter().zip(keys) {
        groups.entry(key.ok_or(row.id.clone())).or_default().push(row);
    }
    groups.into_values().collect()
}

pub fn by_sample(rows: Vec<upload::Model>) -> Vec<Vec<upload::Model>> {
    by_key(rows, |lane| lane.sample.clone())
}

/// In another folder the same name may be another sample's: each plate has its control, and each run's sheet its numbers.
pub fn by_sample_and_folder(rows: Vec<upload::Model>) -> Vec<Vec<upload::Model>> {
    by_key(rows, |lane| (lane.sample.clone(), lane.place.clone()))
}

/// The uploads that are imported together, or not at all: each set, and each sample among the others.
pub fn groups(rows: Vec<upload::Model>) -> Vec<Vec<upload::Model>> {
    let mut sets = IndexMap::<_, Vec<_>>::new();
    for row in rows {
        sets.entry(row.set_id.clone()).or_default().push(row);
    }
    let loose = sets.shift_remove(&None).unwrap_or_default();
    sets.into_values().chain(by_sample(loose)).collect()
}
