//! Following a value back through each run to the reads.

use std::collections::{HashMap, HashSet};

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;

use super::listing::Change;
use crate::model::error::{Error, Result};
use crate::model::history::{Actor, Kind, Source};
use crate::model::message::{Message, msg};
use crate::model::samples::lineage::{FILE, Input, What};
use crate::model::samples::results::Reports;
use crate::model::{location, samples::field};
use crate::outside::database::history::{Filter, Pages};
use crate::outside::database::samples::{Record, reports};
use crate::outside::database::{Db, IDS_PER_QUERY, Window};
use crate::service::{access::Caller, context::Context, runs::making::Making, samples::record};

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct Trace {
    /// The sample's id.
    pub sample: String,
    pub name: String,
    /// The value first. After each step that a run has made come that run's inputs, one level deeper.
    pub steps: Vec<Step>,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = TraceStep)]
pub struct Step {
    pub depth: usize,
    /// `@file` for a file.
    pub field: String,
    /// As it was read. For a file, its location then.
    pub value: Value,
    /// The run that has made it. Its inputs are listed once.
    pub run: Option<Making>,
    /// Who gave it to the sample or launched its run, when, how and why.
    pub by: Option<Actor>,
    pub at: Option<DateTime<Utc>>,
    pub source: Option<Source>,
    #[schema(value_type = Option<String>)]
    pub reason: Option<Message>,
    /// Why it holds no longer, if the sample has it from that run and it is stale.
    #[schema(value_type = Option<String>)]
    pub stale: Option<Message>,
}

/// `field` is a metadata field, or the name or location of a file.
pub async fn trace(context: &Context, caller: &Caller, project: &str, sample: &str, field: &str) -> Result<Trace> {
    let record = record::record(context, caller, project, sample).await?;
    let steps = steps_of(context, &record, field).await?;
    Ok(Trace { sample: record.sample.id, name: record.sample.name, steps })
}

pub async fn steps_of(context: &Context, record: &Record, field: &str) -> Result<Vec<Step>> {
    let db = context.database.read();
    let id = &record.sample.id;
    let reports = reports::of_samples(db, &[id], reports::Spent::All).await?.remove(id).unwrap_or_default().reports;
    let found = follow(start(record, field)?, &reports);
    let mut makings = HashMap::new();
    for run in found.iter().filter_map(|(_, input, _)| input.run.as_ref()).collect::<HashSet<_>>() {
        makings.extend(Making::load(db, run).await?.map(|making| (run, making)));
    }
    let stale: HashMap<_, _> = record.stale().into_iter().map(|stale| (stale.run, stale.cause)).collect();
    let mut changes = changes_behind(db, record, &found).await?;
    let mut steps = Vec::new();
    for (position, (depth, input, _)) in found.iter().enumerate() {
        let (field, value) = match &input.what {
            What::File { location, .. } => (FILE.to_owned(), location.as_str().into()),
            What::Field { field, value } => (field.clone(), value.clone()),
        };
        let run = input.run.as_ref().and_then(|run| makings.get(run)).cloned();
        let change = changes.remove(&position);
        steps.push(Step {
            by: run.as_ref().map(|run| run.launched_by.clone()).or(change.as_ref().map(|change| change.actor.clone())),
            at: change.as_ref().map(|change| change.at),
            source: change.as_ref().map(|change| change.source),
            reason: change.and_then(|change| change.reason),
            stale: input.run.as_ref().and_then(|run| stale.get(run)).map(|cause| cause.message()),
            depth: *depth,
            field,
            value,
            run,
        });
    }
    Ok(steps)
}

fn start(record: &Record, key: &str) -> Result<Input> {
    if let Some(held) = record.field(key) {
        return Ok(Input::new(What::Field { field: held.key.clone(), value: held.json() }, held.run_id.clone()));
    }
    let named = record.files.iter().filter(|file| location::file_name(&file.location) == key);
    let file = record.file(key).or(named.max_by_key(|file| file.newness())).ok_or_else(|| {
        let what = msg!("nothing-to-trace", name = record.sample.name, field = key);
        Error::NotFound(what.suggesting(key, record.fields.iter().map(|field| field.key.as_str())))
    })?;
    Ok(file.as_input())
}

/// Its depth, the input, and the tick at which the run that read it was launched.
type Found = (usize, Input, i64);

/// The inputs in the order of the steps.
fn follow(start: Input, reports: &Reports) -> Vec<Found> {
    let mut found = Vec::new();
    let mut followed = HashSet::new();
    let mut open = vec![((0, start, i64::MAX), &[][..])];
    while let Some(((depth, input, read_at), beside)) = open.pop() {
        if let Some(run) = input.run.clone().filter(|run| followed.insert(run.clone())) {
            // A run that wrote nothing back has its inputs listed with those of the run that followed it.
            let (all, read_by, read_at): (&[Input], _, _) = match reports.of_run(&run) {
                Some(report) => (&report.results.read.inputs, None, report.results.rank.place),
                None => (beside, Some(run), read_at),
            };
            let was_there = |input: &&Input| !matches!(input.what, What::Field { value: Value::Null, .. });
            let own = all.iter().filter(|input| input.read_by == read_by).filter(was_there);
            open.extend(own.rev().map(|input| ((depth + 1, input.clone(), read_at), all)));
        }
        found.push((depth, input, read_at));
    }
    found
}

/// By position, the last change before each input was read that gave it to the sample.
async fn changes_behind(db: &impl Db, record: &Record, found: &[Found]) -> Result<HashMap<usize, Change>> {
    let mut wanted = HashMap::<_, Vec<_>>::new();
    for (position, (_, input, _)) in found.iter().enumerate() {
        let key = input.file_id().map_or_else(|| field::fold(input.name()), str::to_owned);
        wanted.entry(key).or_default().push(position);
    }
    let mut changes = HashMap::new();
    let of_sample = Filter::of_places(record.sample.places());
    let mut pages = Pages::of(of_sample, Window::first(IDS_PER_QUERY as u64));
    while let Some(rows) = pages.next(db).await? {
        for row in rows {
            let items = row.items()?;
            // A move or a merge only carries what was given before.
            if items.iter().any(|item| matches!(item.kind, Kind::Move | Kind::Merge)) {
                continue;
            }
            for (at, item) in items.into_iter().enumerate().filter(|(_, item)| item.is_applied()) {
                let key = item.file.clone().or(item.field.as_deref().map(field::fold)).unwrap_or_default();
                for &position in wanted.get(&key).into_iter().flatten() {
                    let (_, input, read_at) = &found[position];
                    let gave_it = match &input.what {
                        // A file that has only moved was given before.
                        What::File { .. } => !item.new.is_null() && !item.is_a_move(),
                        What::Field { value, .. } => item.new == *value,
                    };
                    if gave_it && row.run_id == input.run && row.at <= *read_at {
                        changes.entry(position).or_insert_with(|| Change::of(&row, at, item.clone()));
                    }
                }
            }
        }
    }
    Ok(changes)
}
