//! Showing and editing samples.

use std::collections::{HashMap, HashSet};

use chrono::{DateTime, Utc};
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use utoipa::ToSchema;

use super::flatten::{flatten, too_much_metadata};
use super::found::{self, Found};
use super::{Author, Changes, similar_names};
use crate::model::error::{Error, Result};
use crate::model::input_problem::{Problem, Rule};
use crate::model::links::{self, Links};
use crate::model::message::{Message, msg};
use crate::model::{limits, location, names, samples::sample_names};
use crate::outside::database::runs::{run_index, run_lists};
use crate::outside::database::samples::{Record, search};
use crate::outside::database::tables::sample::{self, Column};
use crate::outside::database::tables::{run, sample_field};
use crate::outside::database::{self, Db, Window};
use crate::outside::{clock, database::samples::fields::Merged, disk::Sighting};
use crate::service::access::{Caller, DataRoots};
use crate::service::{context::Context, samples::projects};

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct Sample {
    pub id: String,
    pub project: String,
    pub name: String,
    pub metadata: IndexMap<String, Value>,
    /// For each field of `metadata`, who wrote it and what it held before.
    pub provenance: IndexMap<String, Provenance>,
    pub files: Vec<SampleFile>,
    /// Only where one sample is asked for: the newest 1,000 runs that it was in, failed ones too. `links.runs` has them all.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub runs: Option<Vec<SampleRun>>,
    /// Only when it has just been added: doubts about its name.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<Problem>,
    pub created_at: DateTime<Utc>,
    pub updated_at: DateTime<Utc>,
    pub links: Links,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct SampleRun {
    pub id: String,
    pub name: String,
    pub pipeline: String,
    pub version: String,
    pub state: String,
    pub created_at: DateTime<Utc>,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct Provenance {
    /// Null if a person or an import wrote it.
    pub run: Option<String>,
    pub previous: Value,
    pub at: DateTime<Utc>,
    /// If an upgrade made one field of several spellings, each as it was then, the oldest first.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub merged: Vec<MergedField>,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct MergedField {
    pub key: String,
    pub value: Value,
    pub previous: Value,
    pub run: Option<String>,
    pub at: DateTime<Utc>,
}

fn json(text: &str) -> Value {
    text.parse().unwrap_or_default()
}

impl Provenance {
    fn of(field: &sample_field::Model) -> Self {
        let merged: Vec<Merged> =
            field.merged.as_deref().and_then(|list| serde_json::from_str(list).ok()).unwrap_or_default();
        let shown = |merged: Merged| MergedField {
            key: merged.key,
            value: json(&merged.value),
            previous: merged.previous.as_deref().map(json).unwrap_or_default(),
            run: merged.run_id,
            at: clock::datetime(merged.updated_at),
        };
        Self {
            run: field.run_id.clone(),
            previous: field.previous.as_deref().map(json).unwrap_or_default(),
            at: clock::datetime(field.updated_at),
            merged: merged.into_iter().map(shown).collect(),
        }
    }
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct SampleFile {
    /// A path or a URL.
    pub location: String,
    pub size: Option<i64>,
    /// For a forward read, the location of its mate.
    pub mate: Option<String>,
    /// With a mate: `content` if their first reads have the same ids, or `name` if those could not be compared.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub paired_by: Option<PairedBy>,
    /// For a FASTQ file that fills no sheet, why not.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<String>)]
    pub unusable: Option<Message>,
    /// The run that wrote it.
    pub run: Option<String>,
    pub added_at: DateTime<Utc>,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum PairedBy {
    Content,
    Name,
}

/// A new sample, or a JSON merge patch of one.
#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct SampleChange {
    pub name: Option<String>,
    /// Null removes a field. Nested values are flattened with dots.
    #[schema(value_type = Object)]
    pub metadata: Map<String, Value>,
    /// Absolute paths or URLs. The list replaces the sample's files.
    pub files: Option<Vec<String>>,
    /// Files to take off the sample, by their locations. They stay where they are.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub remove_files: Vec<String>,
}

impl From<Record> for Sample {
    fn from(Record { sample, fields, files }: Record) -> Self {
        let (pairing, learnt) = found::pair_held(&files);
        let mates: HashMap<_, _> =
            pairing.reads.iter().filter_map(|reads| Some((reads.forward, reads.reverse?))).collect();
        let unusable: HashMap<_, _> = pairing.unusable.into_iter().collect();
        let paired_by = |both: [usize; 2]| {
            if both.iter().all(|at| learnt[*at].first_reads().is_some()) { PairedBy::Content } else { PairedBy::Name }
        };
        let file = |(position, file): (usize, &database::tables::sample_file::Model)| SampleFile {
            location: file.location.clone(),
            size: file.size,
            mate: mates.get(&position).map(|mate| files[*mate].location.clone()),
            paired_by: mates.get(&position).map(|mate| paired_by([position, *mate])),
            unusable: unusable.get(&position).cloned(),
            run: file.run_id.clone(),
            added_at: clock::datetime(file.added_at),
        };
        let mut links = links::under(&links::sample(&sample.project_id, &sample.id), &[]);
        links.insert("runs".to_owned(), links::runs_of_sample(&sample.id));
        Self {
            links,
            metadata: fields.iter().map(|field| (field.key.clone(), json(&field.value))).collect(),
            provenance: fields.iter().map(|field| (field.key.clone(), Provenance::of(field))).collect(),
            files: files.iter().enumerate().map(file).collect(),
            created_at: clock::datetime(sample.created_at),
            updated_at: clock::datetime(sample.updated_at),
            id: sample.id,
            project: sample.project_id,
            name: sample.name,
            runs: None,
            warnings: Vec::new(),
        }
    }
}

/// The samples that `keys` name by id or name, in that order, and the keys that name none.
pub async fn resolve(db: &impl Db, project: &str, keys: &[String]) -> Result<(Vec<Record>, Vec<String>)> {
    let wanted: Vec<_> = keys.iter().map(String::as_str).collect();
    let mut found: IndexMap<_, _> = database::samples::find(db, project, Column::Id, &wanted)
        .await?
        .into_iter()
        .map(|record| (record.sample.id.clone(), record))
        .collect();
    let names: Vec<_> = wanted.iter().copied().filter(|key| !found.contains_key(*key)).collect();
    found.extend(
        database::samples::find(db, project, Column::Name, &names)
            .await?
            .into_iter()
            .map(|record| (record.sample.name.clone(), record)),
    );
    let unknown = keys.iter().filter(|key| !found.contains_key(*key)).cloned().collect();
    let mut by_id = IndexMap::new();
    for key in keys {
        if let Some(record) = found.swap_remove(key) {
            by_id.entry(record.sample.id.clone()).or_insert(record);
        }
    }
    Ok((by_id.into_values().collect(), unknown))
}

async fn one(db: &impl Db, project: &str, key: &str) -> Result<Record> {
    let (mut found, _) = resolve(db, project, &[key.to_owned()]).await?;
    found.pop().ok_or_else(|| Error::NotFound(msg!("no-sample", name = key)))
}

/// By id or name.
pub async fn record(context: &Context, caller: &Caller, project: &str, key: &str) -> Result<Record> {
    one(context.database.read(), &projects::find(context, caller, project).await?.id, key).await
}

pub async fn get(context: &Context, caller: &Caller, project: &str, key: &str) -> Result<Sample> {
    const RUNS_SHOWN: u64 = 1_000;
    let db = context.database.read();
    let record = record(context, caller, project, key).await?;
    let filter = run_lists::Filter::of_sample(&record.sample);
    let shown = |run: run::Model| SampleRun {
        created_at: clock::datetime(run.created_at),
        id: run.id,
        name: run.name,
        pipeline: run.pipeline,
        version: run.version,
        state: run.state,
    };
    let (runs, _) = run_lists::page(db, &filter, &Window::first(RUNS_SHOWN)).await?;
    Ok(Sample { runs: Some(runs.into_iter().map(shown).collect()), ..record.into() })
}

/// One of the runs that the sample was in.
pub async fn run_of(context: &Context, record: &Record, id: &str) -> Result<run::Model> {
    let db = context.database.read();
    let not_found = || Error::NotFound(msg!("sample-not-in-run", id));
    let run = database::runs::find(db, id).await?.ok_or_else(not_found)?;
    let pairs = run_index::runs_of_samples(db, &run.pipeline, &[&record.sample.id]).await?;
    let is_its_own =
        run.project_id.as_ref() == Some(&record.sample.project_id) && pairs.iter().any(|(_, run)| run == id);
    if is_its_own { Ok(run) } else { Err(not_found()) }
}

/// Removes the sample from the catalogue. Its files stay where they are.
pub async fn delete(context: &Context, caller: &Caller, project: &str, key: &str) -> Result<()> {
    let sample = record(context, caller, project, key).await?.sample;
    let transaction = context.database.begin().await?;
    database::samples::projects::touch(&transaction, &sample.project_id, clock::now()).await?;
    database::samples::delete(&transaction, &sample.id).await?;
    Ok(transaction.commit().await?)
}

fn sight(location: &str, roots: Option<&DataRoots>) -> Result<Found, Problem> {
    if location::is_relative(location) || location.len() > limits::LOCATION_BYTES || location.contains(char::is_control)
    {
        return Err(Problem::new(Rule::Format, msg!("path-or-url", location)));
    }
    roots.map_or(Ok(()), |roots| roots.check(location))?;
    match Sighting::of(location) {
        missing if missing.size.is_none() && location::local_path(location).is_some() => {
            Err(Problem::new(Rule::Exists, msg!("path-missing", path = location)))
        }
        sighting => Ok(Found::unread(sighting)),
    }
}

fn files_beyond<'r>(record: &'r Record, wanted: &[String]) -> Vec<&'r str> {
    let wanted: HashSet<_> = wanted.iter().map(String::as_str).collect();
    record.files.iter().map(|held| held.location.as_str()).filter(|location| !wanted.contains(location)).collect()
}

/// Changes the sample `key`, or creates one if there is no key.
pub async fn save(
    context: &Context,
    caller: &Caller,
    project: &str,
    key: Option<&str>,
    change: SampleChange,
) -> Result<Sample> {
    let project = projects::find(context, caller, project).await?.id;
    let name = change
        .name
        .or(key.is_none().then(String::new))
        .map(|name| names::checked(msg!("the-samples-name"), &name))
        .transpose()?;
    let fields = flatten(&change.metadata.into())?;
    for key in fields.keys() {
        names::checked(msg!("the-metadata-key"), key).map_err(|problem| problem.column(key))?;
    }
    let services = context.clone();
    let viewer = caller.clone();
    let wanted = change.files.clone().unwrap_or_default();
    let look = move || {
        let roots = DataRoots::confining(&services, &viewer);
        let mut sightings: Vec<_> =
            wanted.into_iter().map(|location| (sight(&location, roots.as_ref()), location)).collect();
        found::look_inside(sightings.iter_mut().filter_map(|(file, _)| file.as_mut().ok()));
        sightings
    };
    let sightings = tokio::task::spawn_blocking(look).await?;

    let transaction = context.database.begin().await?;
    database::samples::projects::lock(&transaction, &project).await?;
    let mut changes = Changes::new(&project, Author::of(caller));
    let record = match key {
        Some(key) => one(&transaction, &project, key).await?,
        None => changes.add_sample(name.as_deref().unwrap_or_default()),
    };
    let id = &record.sample.id;
    if let Some(name) = name.filter(|name| key.is_none() || *name != record.sample.name) {
        if !database::samples::identify(&transaction, &project, Column::Name, &[&name]).await?.is_empty() {
            return Err(Error::Conflict(msg!("sample-exists", name)));
        }
        if key.is_some() {
            database::upsert(
                &transaction,
                vec![sample::Model { name, updated_at: clock::now(), ..record.sample.clone() }],
            )
            .await?;
        }
    }
    for (field, value) in &fields {
        if value.is_null() {
            changes.clear_field(&record, field);
        } else {
            changes.set_field(&record, field, value);
        }
    }
    for (sighting, location) in sightings {
        // Files that the sample has already stay as they are, whoever added them.
        if record.file(&location).is_none() {
            changes.add_file(&record, &sighting?);
        }
    }
    let mut dropped = change.files.map_or(Vec::new(), |wanted| files_beyond(&record, &wanted));
    for location in &change.remove_files {
        let missing = || Error::refused(Rule::Exists, msg!("sample-lacks-file", location));
        dropped.push(&record.file(location).ok_or_else(missing)?.location);
    }
    if !dropped.is_empty() {
        changes.touch(&record);
    }
    database::samples::delete_files(&transaction, id, &dropped).await?;
    changes.save(&transaction).await?;
    // A new name changes what finds the sample too.
    search::index(&transaction, std::slice::from_ref(id)).await?;
    let saved = one(&transaction, &project, id).await?;
    if saved.bytes() > limits::SAMPLE_BYTES.max(record.bytes()) {
        return Err(too_much_metadata().into());
    }
    transaction.commit().await?;
    context.wake();
    let mut sample = Sample::from(saved);
    if key.is_none() {
        sample.warnings = doubts_about_name(context.database.read(), &project, &sample.name).await?;
    }
    Ok(sample)
}

async fn doubts_about_name(db: &impl Db, project: &str, name: &String) -> Result<Vec<Problem>> {
    /// Each name of the project is read for the comparison, which a program that adds samples one by one cannot wait for.
    const LARGEST_COMPARED: u64 = 20_000;
    let mut warnings = Vec::from_iter(sample_names::damage(name).map(|why| Problem::new(Rule::DamagedId, why)));
    if !database::samples::has_more_than(db, project, LARGEST_COMPARED).await? {
        warnings.extend(similar_names::among(db, project, std::slice::from_ref(name)).await?);
    }
    Ok(warnings)
}
