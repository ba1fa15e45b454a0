//! What a completed run hands on to the automation that follows it.

use std::collections::{HashMap, HashSet};

use indexmap::IndexMap;
use serde_json::{Value, value::RawValue};

use crate::model::{document, error::Result, samples::field, text};
use crate::outside::database::tables::{sample_field, sample_file};
use crate::outside::{database, database::samples::Record};
use crate::service::{
    context::Context, runs, runs::finding::view, samples::fill::HANDED_ON, samples::selection::Selection,
};

/// The samples that the run has done, with its outputs as their newest files and its metadata among their fields, whether or not it
/// wrote them back.
pub async fn samples(
    context: &Context,
    project: &str,
    run_id: &str,
    is_used: impl Fn(&str) -> bool,
) -> Result<Vec<Record>> {
    let db = context.database.read();
    let Some(run) = database::runs::find(db, run_id).await? else { return Ok(Vec::new()) };
    let done = runs::spec::load_samples(db, run_id).await?.into_iter().filter(|sample| !sample.is_not_done);
    let samples: Vec<_> = done.filter_map(|sample| sample.in_project).collect();
    let ids: HashMap<_, _> = samples.iter().map(|(id, name)| (name.as_str(), id.as_str())).collect();
    let mut outputs = HashMap::<_, Vec<_>>::new();
    for output in view::outputs(context, &run, 0..i64::MAX).await? {
        let Some(id) = output.sample.and_then(|name| ids.get(name.as_str())) else { continue };
        let file = sample_file::Model {
            location: output.location,
            size: output.size,
            added_at: HANDED_ON,
            run_id: Some(run.id.clone()),
            ..Default::default()
        };
        outputs.entry(*id).or_default().push(file);
    }
    let mut results = HashMap::new();
    let mut metadata = None;
    if !runs::spec::load(db, run_id).await?.update_samples {
        metadata = database::runs::metadata(db, run_id).await?;
    }
    for (name, fields) in serde_json::from_str::<HashMap<String, &RawValue>>(metadata.as_deref().unwrap_or("{}"))? {
        results.extend(ids.get(name.as_str()).map(|id| (*id, fields)));
    }

    let keys: Vec<_> = ids.values().map(|id| (*id).to_owned()).collect();
    let (mut records, _deleted) = Selection::of_keys(db, project, &keys, &is_used).await?;
    records.sort_by(|a, b| a.sample.id.cmp(&b.sample.id));
    for record in &mut records {
        let outputs = outputs.remove(record.sample.id.as_str()).unwrap_or_default();
        let locations: HashSet<_> = outputs.iter().map(|file| file.location.clone()).collect();
        record.files.retain(|file| !locations.contains(&file.location));
        record.files.extend(outputs);
        let Some(fields) = results.get(record.sample.id.as_str()) else { continue };
        for (key, value) in serde_json::from_str::<IndexMap<String, Value>>(fields.get())? {
            if is_used(&key) {
                lay_over(record, run_id, key, &value);
            }
        }
    }
    Ok(records)
}

fn lay_over(record: &mut Record, run_id: &str, key: String, value: &Value) {
    record.fields.retain(|held| !field::is_same_name(&held.key, &key));
    if !text::trim(&document::plain(value)).is_empty() {
        let position = record.fields.partition_point(|held| field::compare_names(&held.key, &key).is_lt());
        let run_id = Some(run_id.to_owned());
        record
            .fields
            .insert(position, sample_field::Model { key, value: value.to_string(), run_id, ..Default::default() });
    }
}
