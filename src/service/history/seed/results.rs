//! What an earlier release's runs have read and reported, as far as that can still be told.

use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};

use serde_json::{Map, Value, value::RawValue};

use crate::model::samples::lineage::{Input, What};
use crate::model::samples::results::{Rank, ResultFile, Results};
use crate::model::{error::Result, history::Actor, location, samples::data_files, text};
use crate::outside::clock::{self, Millis};
use crate::outside::database::runs::{run_index, run_lists, spending};
use crate::outside::database::samples::{self, Record, reports::Spent};
use crate::outside::database::tables::{deleted_run, run, run_file};
use crate::outside::database::{self, Db, IDS_PER_QUERY, Window};
use crate::service::runs::launching::past_runs::PastRun;
use crate::service::runs::{State, making::Making, spec};
use crate::service::samples::{Changes, Draft, staleness};

#[derive(Default)]
pub struct EarlierRuns {
    /// By run.
    pub launchers: HashMap<String, Actor>,
    ended_at: HashMap<String, Millis>,
}

impl EarlierRuns {
    /// Gives the samples the results of the project's runs that have not been deleted.
    pub async fn seed_kept(db: &impl Db, project: &str, changes: &mut Changes) -> Result<Self> {
        let mut all = Self::default();
        let states = vec![State::Completed.as_str().to_owned()];
        let completed = run_lists::Filter { states, projects: Some(vec![project.to_owned()]), ..Default::default() };
        let mut window = Some(Window::first(IDS_PER_QUERY as u64));
        while let Some(page) = window {
            let (runs, next) = run_lists::page(db, &completed, &page).await?;
            for run in runs {
                seed_run(db, project, &run, changes).await?;
                all.launchers.insert(run.id.clone(), run.launcher());
                all.ended_at.insert(run.id, run.ended_at.unwrap_or_default());
            }
            window = next.map(|cursor| Window { cursor: Some(cursor), ..page });
        }
        Ok(all)
    }

    /// By sample, the results of the runs that have been deleted.
    pub async fn of_deleted(&mut self, db: &impl Db, records: &[Record]) -> Result<HashMap<String, Vec<Results>>> {
        let records: HashMap<_, _> = records.iter().map(|record| (record.sample.id.as_str(), record)).collect();
        let mut by_sample = HashMap::<_, Vec<_>>::new();
        for row in run_index::deleted_runs_of_samples(db, None, &Vec::from_iter(records.keys().copied())).await? {
            let past: PastRun = serde_json::from_str(&row.facts)?;
            if self.ended_at.insert(past.id.clone(), past.ended_at.unwrap_or_default()).is_none() {
                keep_making(db, &row.pipeline, &past).await?;
            }
            if past.writes_back && past.state == State::Completed {
                let record = records[row.sample_id.as_str()];
                let read = staleness::guess_read(record, past.chosen_at, None);
                let rank = Rank::of(&read, past.chosen_at, past.chosen_at);
                let results = Results { run: past.id, pipeline: row.pipeline, rank, read, ..Results::default() };
                by_sample.entry(row.sample_id).or_default().push(with_what_is_held(results, record));
            }
        }
        Ok(by_sample)
    }

    /// The sample has the values of the run that ended last, so no other may outrank that.
    pub fn rank_as_they_ended(&self, draft: &mut Draft) {
        let mut all: Vec<_> = draft.reports().all().iter().map(|report| report.results.clone()).collect();
        all.sort_by_key(|results| Reverse(self.ended_at.get(&results.run)));
        let mut later = HashMap::<String, Rank>::new();
        for mut results in all {
            if let Some(later) = later.get(&results.pipeline).filter(|later| results.rank > **later) {
                results.rank.as_of = later.as_of - 1;
            }
            later.insert(results.pipeline.clone(), results.rank);
            draft.keep_results(results);
        }
    }
}

async fn keep_making(db: &impl Db, pipeline: &str, past: &PastRun) -> Result<()> {
    let Some(row) = spending::deleted(db, &past.id).await? else { return Ok(()) };
    let making = Making {
        id: past.id.clone(),
        name: format!("{pipeline}@{}", past.version),
        pipeline: pipeline.to_owned(),
        version: past.version.clone(),
        commit: past.commit.clone(),
        params: None,
        software: Default::default(),
        reference_data: Vec::new(),
        columns: Default::default(),
        set: Default::default(),
        launched_by: Actor::unknown(),
        launched_at: clock::datetime(past.chosen_at),
        deleted: true,
    };
    database::upsert(db, vec![deleted_run::Model { making: Some(serde_json::to_string(&making)?), ..row }]).await
}

async fn seed_run(db: &impl Db, project: &str, run: &run::Model, changes: &mut Changes) -> Result<()> {
    let spec = spec::load(db, &run.id).await?;
    if !spec.update_samples {
        return Ok(());
    }
    let done = spec::load_samples(db, &run.id).await?.into_iter().filter(|sample| !sample.is_not_done);
    let names: HashMap<_, _> = done.filter_map(|sample| sample.in_project).collect();
    let metadata = database::runs::metadata(db, &run.id).await?;
    let metadata: HashMap<String, &RawValue> = serde_json::from_str(metadata.as_deref().unwrap_or("{}"))?;
    let sheets = database::runs::files(db, &run.id).await?;
    let written = sheets.iter().flat_map(|sheet| cells_of(&sheet.content));
    let reads_by_cell = reads_by_cell(&sheets);
    let cells: HashSet<_> = written.chain(spec.joins.iter().flat_map(|join| &join.parts).map(String::as_str)).collect();
    let all: Vec<_> = names.keys().map(String::as_str).collect();
    let mut left = &all[..];
    while !left.is_empty() {
        let (records, count) = samples::find_first(db, project, left).await?;
        let mut each = Vec::new();
        for record in &records {
            let (id, name) = (&record.sample.id, &names[&record.sample.id]);
            let mut read =
                staleness::guess_read(record, spec.place_among_runs(run), (!sheets.is_empty()).then_some(&cells));
            // It has read none of the reads that the sample has, so its own have been taken off.
            if let Some(file) = [id, name].into_iter().find_map(|key| reads_by_cell.get(key.as_str()))
                && read.inputs.is_empty()
                && record.files.iter().any(|held| data_files::is_fastq(&held.location))
            {
                let what = What::File { file: String::new(), location: (*file).to_owned() };
                read.inputs.push(Input::new(what, None));
            }
            let mut fields: Map<String, Value> =
                serde_json::from_str(metadata.get(name).map_or("{}", |fields| fields.get()))?;
            // What the sample lacks has been cleared, and must not come back.
            fields.retain(|key, _| record.field(key).is_some());
            let (rank, pipeline) = (spec.rank(run, &read), run.pipeline.clone());
            each.push(with_what_is_held(
                Results { run: run.id.clone(), pipeline, rank, read, fields, ..Results::default() },
                record,
            ));
        }
        let mut drafts = changes.open(db, records, Spent::NONE).await?;
        drafts.iter_mut().zip(each).for_each(|(draft, results)| draft.keep_results(results));
        changes.save(db, drafts).await?;
        left = &left[count..];
    }
    Ok(())
}

fn cells_of(text: &str) -> impl Iterator<Item = &str> {
    text.split([',', '\t', '\n', '"']).map(text::trim)
}

/// For each cell, a file of reads in its row that no run has made.
fn reads_by_cell(sheets: &[run_file::Model]) -> HashMap<&str, &str> {
    let mut all = HashMap::new();
    for row in sheets.iter().flat_map(|sheet| sheet.content.lines()) {
        if let Some(file) = cells_of(row).find(|cell| data_files::is_fastq(cell) && !cell.contains("/runs/")) {
            all.extend(cells_of(row).map(|cell| (cell, file)));
        }
    }
    all
}

fn with_what_is_held(mut results: Results, record: &Record) -> Results {
    let is_own = |run: &Option<String>| run.as_ref() == Some(&results.run);
    let fields: Vec<_> = record.fields.iter().filter(|field| is_own(&field.run_id)).collect();
    let folder = format!("/runs/{}/", results.run);
    let file = |location: &str, size| {
        let within_outputs = location.split_once(&folder).and_then(|(_, rest)| Some(rest.split_once('/')?.1));
        let path = within_outputs.unwrap_or(location::file_name(location)).to_owned();
        ResultFile { path, location: location.to_owned(), size }
    };
    let files =
        record.files.iter().filter(|held| is_own(&held.run_id)).map(|held| file(&held.location, held.size)).collect();
    results.fields.extend(fields.into_iter().map(|field| (field.key.clone(), field.json())));
    Results { files, ..results }
}
