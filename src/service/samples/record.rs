//! Showing samples.

use std::collections::HashMap;

use chrono::{DateTime, Utc};
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;

use super::found;
use crate::model::error::{Error, Result};
use crate::model::input_problem::Problem;
use crate::model::links::{self, Links};
use crate::model::message::{Message, msg};
use crate::model::samples::lineage::FILE;
use crate::model::samples::lineage::{Because, Dispute, Stale};
use crate::model::samples::sight::Sight;
use crate::model::text;
use crate::outside::database::runs::{run_index, run_lists};
use crate::outside::database::samples::{Record, shares};
use crate::outside::database::tables::{run, sample::Column, sample_field};
use crate::outside::database::{self, Db, Window};
use crate::outside::{clock, database::samples::fields::Merged};
use crate::service::{access::Caller, context::Context, samples::projects};

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct Sample {
    pub id: String,
    pub project: String,
    pub name: String,
    /// Its id in IRIDA Next, which works wherever its id does.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub puid: Option<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub former_names: Vec<String>,
    /// The id of its own project, if it is only shared with this one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub shared_from: Option<String>,
    /// Only where one sample is asked for in its own project: the names of the projects that it is shared with.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub shared_with: Vec<String>,
    pub metadata: IndexMap<String, Value>,
    /// For each field of `metadata`, who wrote it and what it held before.
    pub provenance: IndexMap<String, Provenance>,
    pub files: Vec<SampleFile>,
    /// The fields and files that a run has written, and that hold no longer.
    pub stale: Vec<StaleResult>,
    /// The fields in which a run disagrees with a person.
    pub disputed: Vec<Dispute>,
    /// Only where one sample is asked for: the newest 1,000 runs that it was in, failed ones too. `links.runs` has them all.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub runs: Option<Vec<SampleRun>>,
    /// Only when it has just been added or edited: doubts about that.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<Problem>,
    pub created_at: DateTime<Utc>,
    pub updated_at: DateTime<Utc>,
    pub links: Links,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct StaleResult {
    /// `@file` for a file.
    pub field: String,
    /// The file's location.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub file: Option<String>,
    /// The run that wrote it.
    pub run: String,
    pub cause: Because,
    /// The same for people.
    #[schema(value_type = String)]
    pub message: Message,
}

impl StaleResult {
    fn all_of(Stale { run, cause, fields, files, .. }: Stale) -> impl Iterator<Item = Self> {
        let files = files.into_iter().map(|file| (FILE.to_owned(), Some(file)));
        let each = fields.into_iter().map(|field| (field, None)).chain(files);
        each.map(move |(field, file)| Self {
            field,
            file,
            run: run.clone(),
            cause: cause.because,
            message: cause.message(),
        })
    }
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
    /// It stays the same when the file moves, and changes with its content.
    pub id: String,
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
    /// Whether the sample has the same file from a later run of its pipeline. It is then neither stale nor a sheet's first choice.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub superseded: bool,
    pub added_at: DateTime<Utc>,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum PairedBy {
    Content,
    Name,
}

impl From<Record> for Sample {
    fn from(record: Record) -> Self {
        let stale = record.stale().into_iter().flat_map(StaleResult::all_of).collect();
        let disputed = record.disputes();
        let Record { sample, fields, files } = record;
        let (pairing, learnt) = found::pair_held(&files);
        let mates: HashMap<_, _> =
            pairing.reads.iter().filter_map(|reads| Some((reads.forward, reads.reverse?))).collect();
        let unusable: HashMap<_, _> = pairing.unusable.into_iter().collect();
        let paired_by = |both: [usize; 2]| {
            if both.iter().all(|at| learnt[*at].first_reads().is_some()) { PairedBy::Content } else { PairedBy::Name }
        };
        let file = |(position, file): (usize, &database::tables::sample_file::Model)| SampleFile {
            id: file.id(),
            location: file.location.clone(),
            size: file.size,
            mate: mates.get(&position).map(|mate| files[*mate].location.clone()),
            paired_by: mates.get(&position).map(|mate| paired_by([position, *mate])),
            unusable: unusable.get(&position).cloned(),
            run: file.run_id.clone(),
            superseded: file.is_superseded(),
            added_at: clock::datetime(file.added_at),
        };
        let mut links = links::under(&links::sample(&sample.project_id, &sample.id), &[]);
        links.insert("runs".to_owned(), links::runs_of_sample(&sample.id));
        Self {
            links,
            stale,
            disputed,
            former_names: sample.former().names.into_iter().filter(|name| *name != sample.name).collect(),
            puid: sample.puid,
            shared_from: None,
            shared_with: Vec::new(),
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

impl Sample {
    /// As someone with this sight sees it in `project`.
    pub fn seen(mut record: Record, project: &str, sight: &Sight) -> Self {
        let home = std::mem::replace(&mut record.sample.project_id, project.to_owned());
        Self { shared_from: Some(home).filter(|home| home != project), ..record.within(sight).into() }
    }
}

/// The samples that `keys` name by id, name or alias, in that order, and the keys that name none.
pub async fn resolve(db: &impl Db, project: &str, keys: &[String]) -> Result<(Vec<Record>, Vec<String>)> {
    let keys: Vec<_> = keys.iter().map(|key| text::composed(key).into_owned()).collect();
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
    let rest: Vec<_> = wanted.iter().copied().filter(|key| !found.contains_key(*key)).collect();
    let aliases = database::samples::identify_aliases(db, project, &rest).await?;
    let ids: Vec<_> = aliases.values().map(|(id, _)| id.as_str()).collect();
    let records = database::samples::find(db, project, Column::Id, &ids).await?;
    let by_id: HashMap<_, _> = records.iter().map(|record| (&record.sample.id, record)).collect();
    found.extend(aliases.iter().filter_map(|(key, (id, _))| Some((key.clone(), (*by_id.get(id)?).clone()))));
    let unknown = keys.iter().filter(|key| !found.contains_key(*key)).cloned().collect();
    let mut by_id = IndexMap::new();
    for key in &keys {
        if let Some(record) = found.swap_remove(key) {
            by_id.entry(record.sample.id.clone()).or_insert(record);
        }
    }
    Ok((by_id.into_values().collect(), unknown))
}

pub async fn one(db: &impl Db, project: &str, key: &str) -> Result<Record> {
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
    let project = projects::find(context, caller, project).await?;
    let (record, sight) = (one(db, &project.id, key).await?, caller.sight(&project)?);
    if sight != Sight::All {
        return Ok(Sample::seen(record, &project.id, &sight));
    }
    let mut shared_with = Vec::new();
    if record.sample.project_id == project.id {
        let ids = Vec::from_iter(
            shares::of_samples(db, &[&record.sample.id]).await?.into_iter().map(|share| share.project_id),
        );
        shared_with
            .extend(database::samples::projects::list(db, Some(&ids)).await?.into_iter().map(|project| project.name));
    }
    let filter = run_lists::Filter::of_sample(&record.sample, caller.visible_projects());
    let shown = |run: run::Model| SampleRun {
        created_at: clock::datetime(run.created_at),
        id: run.id,
        name: run.name,
        pipeline: run.pipeline,
        version: run.version,
        state: run.state,
    };
    let (runs, _) = run_lists::page(db, &filter, &Window::first(RUNS_SHOWN)).await?;
    Ok(Sample {
        runs: Some(runs.into_iter().map(shown).collect()),
        shared_with,
        ..Sample::seen(record, &project.id, &sight)
    })
}

/// One of the runs that the sample was in.
pub async fn run_of(context: &Context, caller: &Caller, record: &Record, id: &str) -> Result<run::Model> {
    let db = context.database.read();
    let not_found = || Error::NotFound(msg!("sample-not-in-run", id));
    let run = database::runs::find(db, id).await?.ok_or_else(not_found)?;
    let pairs = run_index::runs_of_samples(db, &run.pipeline, &[&record.sample.id]).await?;
    let is_its_own = caller.sees(run.project_id.as_deref()) && pairs.iter().any(|(_, run)| run == id);
    if is_its_own { Ok(run) } else { Err(not_found()) }
}
