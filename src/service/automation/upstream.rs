//! What a completed run hands on to the automation that follows it.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use indexmap::IndexMap;
use serde_json::{Value, value::RawValue};

use crate::model::message::{Message, msg};
use crate::model::samples::lineage::What;
use crate::model::{document, error::Result, samples::field, text};
use crate::outside::database::samples::reports::{self, Spent};
use crate::outside::database::tables::{sample_field, sample_file};
use crate::outside::database::{self, samples::Record};
use crate::service::runs::finding::outputs;
use crate::service::runs::launching::past_runs::{PastRun, PastRuns};
use crate::service::samples::staleness::Assessment;
use crate::service::{context::Context, runs, samples::fill::HANDED_ON, samples::selection::Selection};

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
    for output in outputs::list(context, &run, 0..i64::MAX).await? {
        let Some(id) = output.sample.and_then(|name| ids.get(name.as_str())) else { continue };
        let file = sample_file::Model {
            location: output.location,
            size: output.size,
            tick: Some(HANDED_ON),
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
        record.files.sort_by(|a, b| a.location.cmp(&b.location));
        let Some(fields) = results.get(record.sample.id.as_str()) else { continue };
        for (key, value) in serde_json::from_str::<IndexMap<String, Value>>(fields.get())? {
            if is_used(&key) {
                lay_over(record, run_id, key, &value);
            }
        }
    }
    Ok(records)
}

/// The same from what the run `follower` has read: of a run that has been deleted or, without `run_id`, of any.
pub async fn samples_as_read(
    context: &Context,
    project: &str,
    run_id: Option<&str>,
    follower: &str,
    ids: &[String],
) -> Result<Vec<Record>> {
    let db = context.database.read();
    let reads = runs::spec::load_reads(db, follower).await?;
    let (mut records, _deleted) = Selection::of_keys(db, project, ids, |_| true).await?;
    for record in &mut records {
        let mut makers = HashSet::new();
        for input in reads.get(&record.sample.id).into_iter().flat_map(|read| &read.inputs) {
            let Some(maker) = input.run.as_deref().filter(|maker| run_id.is_none_or(|id| id == *maker)) else {
                continue;
            };
            makers.insert(maker);
            match &input.what {
                What::File { location, .. } if record.file(location).is_none() => {
                    let file = sample_file::Model {
                        location: location.clone(),
                        run_id: input.run.clone(),
                        ..Default::default()
                    };
                    record.files.insert(record.files.partition_point(|held| held.location < *location), file);
                }
                What::Field { field, value } if input.is_handed_on => lay_over(record, maker, field.clone(), value),
                _ => {}
            }
        }
        for file in
            record.files.iter_mut().filter(|file| file.run_id.as_deref().is_some_and(|run| makers.contains(run)))
        {
            file.tick = Some(HANDED_ON);
        }
    }
    Ok(records)
}

/// By sample, why the run's results are out of date already. The run that makes up for them will hand on its own.
pub async fn outdated(context: &Context, project: &str, run_id: &str) -> Result<HashMap<String, Message>> {
    let db = context.database.read();
    let Some(run) = database::runs::find(db, run_id).await? else { return Ok(HashMap::new()) };
    let reads = runs::spec::load_reads(db, run_id).await?;
    let mut outdated = HashMap::new();
    let all: Vec<_> = reads.keys().map(String::as_str).collect();
    let mut left = &all[..];
    while !left.is_empty() {
        let (records, count) = database::samples::find_first(db, project, left).await?;
        let (ids, rest) = left.split_at(count);
        let mut said = reports::of_samples(db, ids, Spent::NONE).await?;
        for record in records {
            let reports = said.remove(&record.sample.id).unwrap_or_default().reports;
            let cause = Assessment::of(&record, &reports).cause(&run.pipeline, &reads[&record.sample.id]);
            outdated.extend(
                cause.map(|cause| (record.sample.id.clone(), msg!("upstream-outdated", why = cause.message()))),
            );
        }
        left = rest;
    }
    Ok(outdated)
}

/// Whether its project would not let the run write to samples. Nor may a chain do so with what it hands on.
pub async fn is_unapproved(context: &Context, project: &str, run_id: &str) -> Result<bool> {
    let db = context.database.read();
    let rules = database::samples::projects::find(db, project).await?.unwrap_or_default().rules()?;
    let Some(run) = database::runs::find(db, run_id).await?.filter(|_| !rules.approved.is_empty()) else {
        return Ok(false);
    };
    let spec = runs::spec::load(db, run_id).await?;
    Ok(!spec.update_samples
        && !rules.approves(&run.pipeline, &run.version, spec.preset.as_ref().map(|used| used.name.as_str())))
}

/// Those of the samples with these ids that a later run of the same pipeline has done.
pub async fn overtaken(context: &Context, run_id: &str, ids: &[&str]) -> Result<HashSet<String>> {
    let db = context.database.read();
    let Some(run) = database::runs::find(db, run_id).await? else { return Ok(HashSet::new()) };
    let is_later = |other: &Arc<PastRun>| other.state == runs::State::Completed && other.id > run.id;
    let by_sample = PastRuns::of_pipeline(&run.pipeline).of_samples(db, ids).await?;
    Ok(by_sample.into_iter().filter(|(_, runs)| runs.iter().any(is_later)).map(|(id, _)| id).collect())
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
