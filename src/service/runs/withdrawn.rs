//! Keeping withdrawn samples out of runs, however a sheet comes to have them, and their results out of what runs show.

use std::collections::{HashMap, HashSet};

use indexmap::IndexMap;
use serde_json::value::RawValue;

use super::spec::{self, RunSample};
use crate::model::input_problem::{Problem, ProblemList, Rule};
use crate::model::samples::past::{Key, Way};
use crate::model::samples::sheet;
use crate::model::{error::Result, message::msg, text};
use crate::outside::database::{self, Db, samples, samples::departures};

/// One for each of `samples` that has been withdrawn since it was chosen, or that is none of the project's and is
/// named as a withdrawn one.
pub async fn problems(db: &impl Db, project: &str, samples: &[RunSample]) -> Result<Vec<Problem>> {
    if !departures::any_withdrawn(db, None).await? {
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
pub async fn in_sheets(db: &impl Db, project: &str, sheets: &[(String, String)]) -> Result<Vec<Problem>> {
    if !departures::any_withdrawn(db, Some(project)).await? {
        return Ok(Vec::new());
    }
    let mut paths = HashMap::new();
    for (name, content) in sheets {
        sheet::for_each_text(name, content, &mut |text| {
            paths.extend(text.contains('/').then(|| (Key::File(text).digest(), text.to_owned())));
        });
    }
    let gone = departures::withdrawn(db, Some(project), &Vec::from_iter(paths.keys().cloned())).await?;
    paths.retain(|key, _| gone.contains_key(key));
    let held = samples::files_among(db, project, &Vec::from_iter(paths.values().map(String::as_str))).await?;
    let mut problems = ProblemList::default();
    let orphans = paths.into_values().filter(|path| held.iter().all(|file| file.location != *path));
    problems.extend(orphans.map(|path| Problem::new(Rule::Withdrawn, msg!("file-withdrawn", path))));
    Ok(problems.finish())
}

/// The names by which a run knows those of its samples that have since been withdrawn, also as part of another.
pub async fn names_in(db: &impl Db, run: &str) -> Result<HashSet<String>> {
    if !departures::any_withdrawn(db, None).await? {
        return Ok(HashSet::new());
    }
    let samples = spec::load_samples(db, run).await?;
    let names: HashMap<_, _> =
        samples.iter().filter_map(|sample| Some((Key::Id(sample.id()?).digest(), sample.name()))).collect();
    let gone = departures::withdrawn(db, None, &Vec::from_iter(names.keys().cloned())).await?;
    Ok(gone.keys().map(|key| names[key].to_owned()).collect())
}

/// A run's stored metadata, without that of the samples with these `names`.
pub async fn metadata_without(db: &impl Db, run: &str, names: &HashSet<String>) -> Result<String> {
    let stored = database::runs::metadata(db, run).await?.unwrap_or_else(|| "{}".to_owned());
    if names.is_empty() {
        return Ok(stored);
    }
    let mut by_sample: IndexMap<String, &RawValue> = serde_json::from_str(&stored)?;
    by_sample.retain(|name, _| !names.contains(name));
    Ok(serde_json::to_string(&by_sample)?)
}
