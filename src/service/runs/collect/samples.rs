//! Giving a run's results to its samples.

use std::collections::{HashMap, HashSet};

use indexmap::IndexMap;
use serde_json::Value;

use super::{
    Outputs,
    manifest::{self, Manifest},
};
use crate::{
    model::{
        error::Result,
        input_problem::{Problem, ProblemList, Rule},
        limits, text,
    },
    outside::{
        database::{
            self, Transaction,
            tables::{run, sample::Column},
        },
        disk::Sighting,
    },
    service::{
        runs::spec::RunSample,
        samples::{Author, Changes},
    },
};

#[derive(Default)]
pub struct WriteBack {
    name: String,
    fields: IndexMap<String, Value>,
    files: Vec<Sighting>,
}

/// A pipeline may report a sample under its name although the sheet gave its id.
pub fn by_key_or_name(samples: &[RunSample]) -> HashMap<&str, &RunSample> {
    let by_name = samples.iter().filter_map(|sample| Some((sample.in_project.as_ref()?.1.as_str(), sample)));
    by_name.chain(samples.iter().map(|sample| (sample.key.as_str(), sample))).collect()
}

/// Labels outputs with their samples. Gives the metadata by sample name, and what belongs to each project sample.
pub fn assign(
    manifest: Manifest,
    samples: &[RunSample],
    outputs: &mut Outputs,
    locate: impl Fn(&str) -> String,
    warnings: &mut ProblemList,
) -> (Value, IndexMap<String, WriteBack>) {
    let known = by_key_or_name(samples);
    let mut strangers = HashSet::new();
    let mut write_back = IndexMap::<String, WriteBack>::new();
    let mut owner = |key: &str, warnings: &mut ProblemList| {
        let sample = known.get(key);
        if sample.is_none() && !samples.is_empty() && strangers.insert(key.to_owned()) {
            warnings.push(Problem::new(
                Rule::UnknownSample,
                format!("the output manifest names {}, which is no sample of this run", text::quoted(key)),
            ));
        }
        let in_project = sample.and_then(|sample| sample.in_project.clone());
        (
            in_project.as_ref().map_or_else(|| key.replace('\0', ""), |(_, name)| name.clone()),
            in_project.map(|(id, _)| id),
        )
    };
    for (sample, path) in manifest.files {
        let Some(output) = outputs.get_mut(&path) else {
            warnings.push(manifest::warning(format!("names {}, which is missing", text::quoted(&path))));
            continue;
        };
        let Some((name, id)) = sample.map(|key| owner(&key, warnings)) else { continue };
        let location = output.url.clone().unwrap_or_else(|| locate(&path));
        if let Some(id) = id
            && location.len() <= limits::LOCATION_BYTES
        {
            let entry = write_back.entry(id).or_default();
            entry.name.clone_from(&name);
            entry.files.push(Sighting { location, size: output.size, modified_at: None });
        }
        output.sample.get_or_insert(name);
    }
    let mut metadata = serde_json::Map::new();
    for (key, fields) in manifest.metadata {
        let (name, id) = owner(&key, warnings);
        metadata.insert(name.clone(), fields.clone().into_iter().collect());
        if let Some(id) = id {
            let entry = write_back.entry(id).or_default();
            entry.name = name;
            entry.fields.extend(fields);
        }
    }
    (metadata.into(), write_back)
}

/// Writes to each sample, by its id. Returns warnings for samples that are gone.
pub async fn write_back(
    transaction: &Transaction,
    run: &run::Model,
    by_sample: &IndexMap<String, WriteBack>,
) -> Result<Vec<Problem>> {
    let Some(project) = &run.project_id else { return Ok(Vec::new()) };
    if by_sample.is_empty() {
        return Ok(Vec::new());
    }
    database::projects::lock(transaction, project).await?;
    let ids: Vec<_> = by_sample.keys().map(String::as_str).collect();
    let records: HashMap<_, _> = database::samples::find(transaction, project, Column::Id, &ids)
        .await?
        .into_iter()
        .map(|record| (record.sample.id.clone(), record))
        .collect();
    let mut changes = Changes::new(project, Author::Run(&run.id));
    let mut warnings = ProblemList::default();
    for (id, results) in by_sample {
        let Some(record) = records.get(id) else {
            warnings.push(Problem::new(
                Rule::DeletedSample,
                format!("the sample {} was deleted, so its results stay with the run", text::quoted(&results.name)),
            ));
            continue;
        };
        for (key, value) in &results.fields {
            changes.set_field(record, key, value);
        }
        for file in &results.files {
            changes.add_file(record, file);
        }
    }
    changes.save(transaction).await?;
    Ok(warnings.finish())
}
