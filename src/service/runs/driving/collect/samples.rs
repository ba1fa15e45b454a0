//! Giving a run's results to its samples.

use std::collections::{HashMap, HashSet};
use std::{borrow::Cow, sync::Arc};

use indexmap::IndexMap;
use serde_json::value::RawValue;

use super::outputs::ByPath;
use super::{manifest::Manifest, write_back::WriteBack};
use crate::model::input_problem::{Problem, ProblemList, Rule};
use crate::model::{error::Result, limits, message::msg, samples::results::ResultFile, text};
use crate::service::runs::spec::RunSample;

/// A pipeline may report a sample under its name although the sheet gave its id.
pub fn by_key_or_name(samples: &[RunSample]) -> HashMap<&str, &RunSample> {
    let by_name = samples.iter().filter_map(|sample| Some((sample.in_project.as_ref()?.1.as_str(), sample)));
    by_name.chain(samples.iter().map(|sample| (sample.key.as_str(), sample))).collect()
}

/// Labels outputs with their samples. Gives the metadata by sample name as JSON, and what belongs to each project sample.
pub fn assign(
    manifest: &mut Manifest,
    samples: &[RunSample],
    outputs: &mut ByPath,
    locate: impl Fn(&str) -> String,
    warnings: &mut ProblemList,
) -> Result<(String, IndexMap<String, WriteBack>)> {
    let known = by_key_or_name(samples);
    let mut strangers = HashSet::new();
    let mut write_back = IndexMap::<String, WriteBack>::new();
    let mut owner = |key: &str, warnings: &mut ProblemList| {
        let sample = known.get(key);
        if sample.is_none() && !samples.is_empty() && strangers.insert(key.to_owned()) {
            warnings.push(Problem::new(Rule::UnknownSample, msg!("manifest-stranger", name = key)));
        }
        let in_project = sample.and_then(|sample| sample.in_project.clone());
        (
            in_project.as_ref().map_or_else(|| key.replace('\0', ""), |(_, name)| name.clone()),
            in_project.map(|(id, _)| id),
        )
    };
    for (sample, path) in std::mem::take(&mut manifest.files) {
        let Some(output) = outputs.get_mut(&path) else {
            manifest.note_fault(sample.as_deref(), msg!("manifest-missing", path), warnings);
            continue;
        };
        let Some((name, id)) = sample.map(|key| owner(&key, warnings)) else { continue };
        let location = output.url.clone().unwrap_or_else(|| locate(&path));
        if let Some(id) = id
            && location.len() <= limits::LOCATION_BYTES
        {
            write_back.entry(id).or_default().files.push(ResultFile { path, location, size: output.size });
        }
        // A sheet may name a sample at any length, and the name is kept with each of its files.
        output.sample.get_or_insert_with(|| text::shorten(&name, limits::LOCATION_BYTES).into_owned());
    }
    let reported = std::mem::take(&mut manifest.metadata);
    let (mut by_name, mut ids) = (IndexMap::new(), Vec::new());
    for (key, fields) in &reported {
        let (name, id) = owner(key, warnings);
        by_name.insert(name, without_nulls(&fields.flat)?);
        ids.push(id);
    }
    let json = serde_json::to_string(&by_name)?;
    drop(by_name);
    for (id, (_, fields)) in ids.into_iter().zip(reported) {
        if let Some(id) = id {
            let own = &mut write_back.entry(id).or_default().metadata;
            // Nearly always there is one, and a list would begin with room for four.
            own.reserve_exact(1);
            own.push(fields);
        }
    }
    Ok((json, write_back))
}

/// Marks the samples whose part of the manifest is broken, and gives their number.
pub fn mark_not_done(samples: &mut [RunSample], broken: &HashSet<Option<Arc<str>>>) -> i64 {
    for sample in samples.iter_mut() {
        let is_broken = |name: Option<&str>| broken.contains(&name.map(Arc::from));
        sample.is_not_done = is_broken(None) || is_broken(Some(&sample.key)) || is_broken(Some(sample.name()));
    }
    samples.iter().filter(|sample| sample.is_not_done).count() as i64
}

/// A null clears a sample's field, but is no result to show.
fn without_nulls(fields: &RawValue) -> Result<Cow<'_, RawValue>> {
    if !fields.get().contains(":null") {
        return Ok(Cow::Borrowed(fields));
    }
    let mut kept: IndexMap<String, &RawValue> = serde_json::from_str(fields.get())?;
    kept.retain(|_, value| value.get() != "null");
    Ok(Cow::Owned(serde_json::value::to_raw_value(&kept)?))
}
