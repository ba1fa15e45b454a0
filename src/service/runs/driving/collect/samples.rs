//! Giving a run's results to its samples.

use std::collections::{HashMap, HashSet};
use std::{borrow::Cow, sync::Arc};

use indexmap::{IndexMap, IndexSet};
use rust_decimal::Decimal;
use serde_json::value::RawValue;

use super::outputs::ByPath;
use super::{manifest::Manifest, write_back::WriteBack};
use crate::model::input_problem::{Problem, ProblemList, Rule};
use crate::model::message::Message;
use crate::model::runs::nextflow::task;
use crate::model::runs::references::Reference;
use crate::model::{error::Result, limits, message::msg, samples::results::ResultFile, text};
use crate::service::runs::driving::tasks::MOST_IGNORED;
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

/// The warning of the tasks whose failure the pipeline has ignored, and the keys of their samples. `None` stands for all.
pub fn of_ignored_tasks(tasks: &IndexSet<String>, samples: &[RunSample]) -> (Problem, Vec<Option<Arc<str>>>) {
    const NAMED: usize = 50;
    let known = by_key_or_name(samples);
    // A number may only count the tasks of a process without tags. Running that sample again is the lesser harm.
    let tags = tasks.iter().filter_map(|name| task::tag_of(name));
    let theirs: IndexMap<_, _> = tags
        .filter_map(|tag| task::sample_in(tag, |text| known.get(text)))
        .map(|sample| (&sample.key, sample.name()))
        .collect();
    let first_of = |names: Vec<&str>| {
        let first = Message::verbatim(names[..names.len().min(NAMED)].join(", "));
        if names.len() > NAMED { msg!("and-more", first, more = names.len() - NAMED) } else { first }
    };
    let named_tasks = first_of(tasks.iter().map(String::as_str).collect());
    let message = match theirs.is_empty() {
        true => msg!("tasks-ignored", tasks = named_tasks),
        false => msg!(
            "tasks-of-samples-ignored",
            tasks = named_tasks,
            samples = first_of(theirs.values().copied().collect())
        ),
    };
    let unknown = (tasks.len() >= MOST_IGNORED).then_some(None);
    (
        Problem::new(Rule::IgnoredTask, message),
        theirs.keys().map(|key| Some(key.as_str().into())).chain(unknown).collect(),
    )
}

/// nf-schema may hand a pipeline the sample `1.10` as the number 1.1. Gives such a sample what is reported under the number,
/// unless that might be another's.
pub fn undo_numbering(manifest: &mut Manifest, samples: &[RunSample], warnings: &mut ProblemList) {
    let number = |text: &str| {
        text.parse::<Decimal>().or_else(|_| Decimal::from_scientific(text)).ok().filter(|_| !text.contains('_'))
    };
    let files = manifest.files.iter().filter_map(|(sample, _)| sample.as_deref());
    let all = files.chain(manifest.metadata.iter().map(|(sample, _)| sample.as_str()));
    let reported: HashMap<String, Decimal> = all.filter_map(|key| Some((key.to_owned(), number(key)?))).collect();
    let mut alike = HashMap::<_, Vec<_>>::new();
    for sample in samples {
        let numbers: HashSet<_> = [&sample.key, sample.name()].into_iter().filter_map(number).collect();
        for number in numbers {
            alike.entry(number).or_default().push(sample);
        }
    }
    let is_reported = |sample: &&RunSample| reported.contains_key(&sample.key) || reported.contains_key(sample.name());
    let mut meant = HashMap::new();
    for (key, number) in &reported {
        match alike.get(number).map(Vec::as_slice).unwrap_or_default() {
            all if all.iter().all(is_reported) => {}
            [only] => drop(meant.insert(key.as_str(), only.key.as_str())),
            several => {
                for sample in several {
                    manifest.note_fault(
                        Some(&sample.key),
                        msg!("manifest-number-in-doubt", key, name = sample.name()),
                        warnings,
                    );
                }
            }
        }
    }
    for sample in manifest.files.iter_mut().filter_map(|(sample, _)| sample.as_mut()) {
        if let Some(key) = meant.get(&**sample) {
            *sample = (*key).into();
        }
    }
    for (sample, _) in &mut manifest.metadata {
        if let Some(key) = meant.get(sample.as_str()) {
            *sample = (*key).to_owned();
        }
    }
}

/// Nothing that a pipeline reports for a reference is kept as a sample's.
pub fn drop_references(manifest: &mut Manifest, references: &[Reference]) {
    let keys: HashSet<_> = references
        .iter()
        .flat_map(|each| [&each.id, &each.name].into_iter().chain(&each.puid))
        .map(String::as_str)
        .collect();
    manifest.metadata.retain(|(key, _)| !keys.contains(key.as_str()));
    manifest.files.retain(|(key, _)| key.as_deref().is_none_or(|key| !keys.contains(key)));
}
