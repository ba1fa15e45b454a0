//! Keeping withdrawn samples out of runs, however a sheet comes to have them.

use std::collections::HashMap;

use super::spec::RunSample;
use crate::model::input_problem::{Problem, ProblemList, Rule};
use crate::model::samples::past::{Key, Way};
use crate::model::{error::Result, message::msg, text};
use crate::outside::database::{Db, samples, samples::departures};

/// One for each of `samples` that has been withdrawn since it was chosen, or that is none of the project's and is
/// named as a withdrawn one.
pub async fn problems(db: &impl Db, project: &str, samples: &[RunSample]) -> Result<Vec<Problem>> {
    if !departures::any_withdrawn(db).await? {
        return Ok(Vec::new());
    }
    let by_id =
        departures::among(db, &Vec::from_iter(samples.iter().filter_map(RunSample::id)), &Way::WITHDRAWALS).await?;
    let keys_of = |sample: &RunSample| [Key::Id(&sample.key), Key::Name(&text::composed(&sample.key))].map(Key::digest);
    let keys: Vec<_> = samples.iter().filter(|sample| sample.id().is_none()).flat_map(keys_of).collect();
    let by_key = departures::withdrawn(db, Some(project), &keys).await?;
    let is_withdrawn = |sample: &&RunSample| {
        sample.id().map_or_else(|| keys_of(sample).iter().any(|key| by_key.contains_key(key)), |id| by_id.contains(id))
    };
    let mut problems = ProblemList::default();
    problems.extend(
        samples
            .iter()
            .filter(is_withdrawn)
            .map(|sample| Problem::new(Rule::Withdrawn, msg!("sample-withdrawn", name = sample.name()))),
    );
    Ok(problems.finish())
}

/// One for each path in `sheets` that was a withdrawn sample's file, and is no other sample's.
pub async fn in_sheets<'s>(
    db: &impl Db,
    project: &str,
    sheets: impl Iterator<Item = &'s String>,
) -> Result<Vec<Problem>> {
    if departures::count(db, project, &Way::WITHDRAWALS).await? == 0 {
        return Ok(Vec::new());
    }
    let cells = sheets.flat_map(|sheet| sheet.split([',', '\t', '\n', '"']));
    let mut paths: HashMap<_, _> =
        cells.filter(|cell| cell.contains('/')).map(|path| (Key::File(path).digest(), path)).collect();
    let gone = departures::withdrawn(db, Some(project), &Vec::from_iter(paths.keys().cloned())).await?;
    paths.retain(|key, _| gone.contains_key(key));
    let held = samples::files_among(db, project, &Vec::from_iter(paths.values().copied())).await?;
    let mut problems = ProblemList::default();
    let orphans = paths.into_values().filter(|path| held.iter().all(|file| file.location != *path));
    problems.extend(orphans.map(|path| Problem::new(Rule::Withdrawn, msg!("file-withdrawn", path))));
    Ok(problems.finish())
}
