//! What differs between two runs: in how they were launched, and in what they found.

mod launches;
mod results;

use indexmap::{IndexMap, IndexSet};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;

pub use self::launches::InputDifference;
pub use self::results::{Difference, FieldAgreement};
use super::outputs;
use super::view::{self, Run};
use crate::model::error::{Error, Result};
use crate::model::message::{Message, msg};
use crate::model::runs::provenance::ReferenceData;
use crate::model::{document, runs::agreement::Tolerances, samples::sheet};
use crate::outside::database::runs::run_lists::Filter;
use crate::outside::database::tables::{run, run_file};
use crate::outside::database::{self, Window};
use crate::service::runs::spec::{self, Spec};
use crate::service::{access::Caller, context::Context, runs::State};

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct Comparison {
    /// The two runs' ids.
    pub a: String,
    pub b: String,
    /// What differs among pipeline, version, commit, release of Nextflow, target, preset and engine options.
    pub version: Vec<Setting>,
    /// The parameters that differ, of those that the engine was sent. Another sheet than the samplesheet stands as a digest.
    pub params: Vec<Setting>,
    /// The images, environments, plugins and tools that differ.
    pub software: Vec<Setting>,
    /// The files and folders of parameters that differ, each with its path and its fingerprint.
    pub reference_data: Vec<Setting>,
    pub samples: Samples,
    /// The results that differ, for the samples that both runs have. At most 200,000.
    pub differences: Vec<Difference>,
    pub difference_count: usize,
    /// Each field that either run gives for those samples.
    pub fields: Vec<FieldAgreement>,
    /// What could not be compared.
    #[schema(value_type = Vec<String>)]
    pub notes: Vec<Message>,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = DifferingSetting)]
pub struct Setting {
    pub name: String,
    /// Null where the run has none.
    pub a: Value,
    pub b: Value,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = ComparedSamples)]
pub struct Samples {
    pub in_both: usize,
    pub only_in_a: Vec<String>,
    pub only_in_b: Vec<String>,
    /// The cells of the samplesheets that differ. At most 1,000.
    pub inputs: Vec<InputDifference>,
}

/// One of the two runs.
struct Side {
    run: Run,
    spec: Spec,
    files: Vec<run_file::Model>,
    /// The run whose id stands in the paths of joined files.
    first_of_line: String,
    samples: Vec<spec::RunSample>,
    /// JSON, by sample name.
    metadata: String,
}

/// A sample that both runs have.
struct Match<'a> {
    /// As each run knows it. It may have been renamed between them.
    names: [&'a str; 2],
    /// As each samplesheet names it.
    keys: [&'a str; 2],
}

/// The newest completed runs of the same pipeline, which are the likeliest to be compared with `run`.
pub async fn candidates(context: &Context, caller: &Caller, run: &run::Model) -> Result<Vec<run::Model>> {
    const MOST: u64 = 100;
    let alike = Filter {
        pipeline: Some(run.pipeline.clone()),
        states: vec![State::Completed.as_str().to_owned()],
        projects: caller.visible_projects().map(<[_]>::to_vec),
        ..Filter::default()
    };
    let (mut others, _) = super::page(context, &alike, &Window::first(MOST)).await?;
    others.retain(|other| other.id != run.id);
    Ok(others)
}

/// The run that this one retries or resumes, if that is still there.
pub async fn origin(context: &Context, caller: &Caller, run: &run::Model) -> Result<Option<run::Model>> {
    let spec = spec::load(context.database.read(), &run.id).await?;
    let Some(id) = spec.retry_of.or(spec.resume_of) else { return Ok(None) };
    Ok(database::runs::find(context.database.read(), &id)
        .await?
        .filter(|origin| caller.sees(origin.project_id.as_deref())))
}

impl Side {
    async fn load(context: &Context, caller: &Caller, id: &str) -> Result<Self> {
        let db = context.database.read();
        let row = super::find_with_files(context, caller, id).await?;
        if row.ended_at.is_none() {
            return Err(Error::Conflict(msg!("named-run-not-ended", id = row.id, state = row.state)));
        }
        Ok(Self {
            spec: spec::load(db, &row.id).await?,
            files: database::runs::files(db, &row.id).await?,
            first_of_line: row.first_of_line().to_owned(),
            samples: spec::load_samples(db, &row.id).await?,
            metadata: outputs::metadata(db, &row.id).await?,
            run: view::without_metadata(context, caller, row).await?,
        })
    }
}

/// A sample's name and its key in the sheet, under its id where both runs are in one project.
fn samples_of<'s>(side: &'s Side, reported: &'s results::BySample<'_>, by_id: bool) -> IndexMap<&'s str, [&'s str; 2]> {
    let mut samples = IndexMap::new();
    for sample in &side.samples {
        let id = sample.in_project.as_ref().map(|(id, _)| id.as_str());
        samples.insert(if by_id { id.unwrap_or(&sample.key) } else { sample.name() }, [sample.name(), &sample.key]);
    }
    // A run without a samplesheet has only the samples that its results name.
    if samples.is_empty() {
        samples.extend(reported.keys().map(|name| (name.as_str(), [name.as_str(); 2])));
    }
    samples
}

fn compare_sides(sides: &[Side; 2], tolerances: &Tolerances) -> Result<Comparison> {
    let [a, b] = sides;
    let reported = [results::by_sample(&a.metadata)?, results::by_sample(&b.metadata)?];
    let by_id = a.run.project == b.run.project
        && sides.iter().all(|side| side.samples.iter().all(|sample| sample.in_project.is_some()));
    let [of_a, of_b] = [0, 1].map(|at| samples_of(&sides[at], &reported[at], by_id));
    let mut matches = Vec::new();
    for (identity, [name, key]) in &of_a {
        matches.extend(
            of_b.get(identity).map(|[its_name, its_key]| Match { names: [name, its_name], keys: [key, its_key] }),
        );
    }
    let only_in = |own: &IndexMap<&str, [&str; 2]>, other: &IndexMap<&str, [&str; 2]>| {
        own.iter()
            .filter(|(identity, _)| !other.contains_key(*identity))
            .map(|(_, [name, _])| (*name).to_owned())
            .collect()
    };

    let mut notes = Vec::new();
    for Side { run, .. } in sides.iter().filter(|side| side.run.state != State::Completed) {
        notes.push(msg!("compared-incomplete", id = run.id));
    }
    let inputs = launches::inputs(sides, &matches).unwrap_or_else(|| {
        notes.push(msg!("sheets-not-compared"));
        Vec::new()
    });
    let found = results::compare(&reported, &matches, tolerances)?;
    if found.fields.is_empty() {
        notes.push(msg!("nothing-compared"));
    }
    for field in tolerances.fields().filter(|field| !found.has_field(field)) {
        notes.push(
            msg!("tolerance-field-unknown", field)
                .suggesting(field, found.fields.iter().map(|known| known.field.as_str())),
        );
    }
    Ok(Comparison {
        a: a.run.id.clone(),
        b: b.run.id.clone(),
        version: differing(sides.each_ref().map(launches::code_and_engine)),
        params: differing(sides.each_ref().map(launches::params)),
        software: differing(sides.each_ref().map(|side| side.run.software.by_name())),
        reference_data: differing(sides.each_ref().map(|side| ReferenceData::by_name(&side.run.reference_data))),
        samples: Samples {
            in_both: matches.len(),
            only_in_a: only_in(&of_a, &of_b),
            only_in_b: only_in(&of_b, &of_a),
            inputs,
        },
        differences: found.differences,
        difference_count: found.difference_count,
        fields: found.fields,
        notes,
    })
}

fn differing<V: Clone + Into<Value>>([a, b]: [IndexMap<String, V>; 2]) -> Vec<Setting> {
    let names: IndexSet<_> = a.keys().chain(b.keys()).collect();
    let setting =
        |name: &String| Setting { name: name.clone(), a: a.get(name).cloned().into(), b: b.get(name).cloned().into() };
    names.into_iter().map(setting).filter(|setting| setting.a != setting.b).collect()
}

pub async fn compare(context: &Context, caller: &Caller, ids: [&str; 2], tolerances: Tolerances) -> Result<Comparison> {
    let memory = context.memory.for_heavy_work().await?;
    let sides = [Side::load(context, caller, ids[0]).await?, Side::load(context, caller, ids[1]).await?];
    memory.during(move || compare_sides(&sides, &tolerances)).await?.0
}

impl Comparison {
    /// One line for each difference.
    pub fn to_csv(&self) -> Result<Vec<u8>> {
        if self.difference_count > self.differences.len() {
            return Err(Error::Conflict(msg!("too-many-differences", count = self.difference_count)));
        }
        let cell = |value: &Value| if value.is_null() { String::new() } else { document::plain(value) };
        let row = |each: &Difference| [each.sample.clone(), each.field.clone(), cell(&each.a), cell(&each.b)];
        let header = ["sample", "field", "a", "b"].map(str::to_owned);
        Ok(sheet::spreadsheet_csv([header].into_iter().chain(self.differences.iter().map(row))))
    }
}
