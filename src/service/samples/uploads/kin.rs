//! Which uploads belong together, to go by their names. Their content may not have come yet.

use std::hash::Hash;

use indexmap::{IndexMap, IndexSet};

use crate::model::error::Result;
use crate::model::samples::reads::{self, Learnt};
use crate::outside::database;
use crate::outside::database::samples::uploads;
use crate::outside::database::tables::upload;
use crate::service::context::Context;

/// No file that someone sends is of this kin, so one that has it is never imported again with others.
pub const NONE: &str = "/";

/// A late mate is looked for among this many of the newest files of its kin.
const NEIGHBOURS: u64 = 5_000;

/// Stored with each upload, so that those which may belong to one sample are found without looking at all.
pub fn of(path: &str) -> String {
    reads::family(&format!("/{path}"))
}

/// Gives those that an earlier release has stored theirs.
pub async fn complete(context: &Context, project: &str) -> Result<()> {
    let mut rows = uploads::without_kin(context.database.read(), project).await?;
    if rows.is_empty() {
        return Ok(());
    }
    for row in &mut rows {
        row.kin = Some(of(&row.path));
    }
    let transaction = context.database.begin().await?;
    database::upsert(&transaction, rows).await?;
    Ok(transaction.commit().await?)
}

/// The imported files that may belong to the same samples as these, but for those that someone has taken off.
pub async fn imported(context: &Context, project: &str, paths: &[&str]) -> Result<Vec<upload::Model>> {
    let kins: IndexSet<_> = paths.iter().copied().map(of).collect();
    uploads::in_good_standing(context.database.read(), project, &Vec::from_iter(kins), NEIGHBOURS).await
}

fn by_key<K: Hash + Eq>(rows: Vec<upload::Model>, keys: Vec<K>) -> Vec<Vec<upload::Model>> {
    let mut groups = IndexMap::<_, Vec<_>>::new();
    for (row, key) in rows.into_iter().zip(keys) {
        groups.entry(key).or_default().push(row);
    }
    groups.into_values().collect()
}

fn by_sample(rows: Vec<upload::Model>) -> Vec<Vec<upload::Model>> {
    let kins = rows.iter().map(|row| of(&row.path)).collect();
    by_key(rows, kins)
}

/// In another folder the same name may be another sample's: each plate has its control, and each run's sheet its numbers.
pub fn by_sample_and_folder(rows: Vec<upload::Model>) -> Vec<Vec<upload::Model>> {
    let nothing = &Learnt::default();
    let locations: Vec<_> = rows.iter().map(|row| format!("/{}", row.path)).collect();
    let files: Vec<_> = locations.iter().map(|location| reads::File { location, learnt: nothing }).collect();
    let mut places: Vec<_> = locations.iter().map(|location| reads::folder_of(location).to_owned()).collect();
    for lane in reads::pair(&files).reads {
        for position in lane.files() {
            places[position].clone_from(&lane.place);
        }
    }
    let keys = rows.iter().map(|row| of(&row.path)).zip(places).collect();
    by_key(rows, keys)
}

/// The uploads that are imported together, or not at all: each set, and each sample among the others. Of several with one path, the
/// earlier ones wait until the newest has been dealt with. `rows` have the oldest first.
pub fn groups(rows: Vec<upload::Model>) -> Vec<Vec<upload::Model>> {
    let mut sets = IndexMap::<_, Vec<_>>::new();
    for row in rows {
        sets.entry(row.set_id.clone()).or_default().push(row);
    }
    let loose = sets.shift_remove(&None).unwrap_or_default();
    let newest: IndexMap<_, _> = loose.into_iter().map(|row| (row.path.clone(), row)).collect();
    sets.into_values().chain(by_sample(newest.into_values().collect())).collect()
}
