//! Tying a launch to its project's samples by their ids, and fixing what it reads of each.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use indexmap::IndexSet;
use serde_json::Value;

use super::rows::{RowsBySample, SampleRows};
use super::selection;
use super::strays::{self, Stray};
use crate::model::findings::Findings;
use crate::model::input_problem::{Problem, Rule};
use crate::model::samples::lineage::{Input, Read, What};
use crate::model::samples::results::Reports;
use crate::model::samples::{data_files, field, reads};
use crate::model::{document, error::Result, location, text};
use crate::outside::database::samples::reports::{self, Spent};
use crate::outside::database::samples::{self, Record, projects};
use crate::outside::database::tables::{sample::Column, sample_file};
use crate::outside::database::{Db, IDS_PER_QUERY};
use crate::service::registry::Pipeline;
use crate::service::runs::spec::{self, RunSample, Spec};
use crate::service::samples::fill::{Choices, Filler};
use crate::service::samples::staleness::{self, Assessment};

/// What the checks have seen of the samplesheet.
#[derive(Default)]
pub struct SeenSheet {
    /// Its samples, as it names them.
    pub keys: Vec<String>,
    pub rows: RowsBySample,
    /// For a sheet that was filled from a project, the samples as they were read, and the name of each row's.
    pub records: Vec<Record>,
    pub row_names: Vec<String>,
    pub choices: Choices,
    /// The fields by which the samples were chosen.
    pub tested: Vec<String>,
    /// For a retry or a resume with the same sheet, the earlier run's.
    pub earlier_samples: Option<Vec<RunSample>>,
    /// Whether the run is to be stored.
    pub is_kept: bool,
}

pub struct Linker<'a, D> {
    pub db: &'a D,
    pub project: &'a str,
    pub pipeline: &'a Pipeline,
    pub spec: &'a Spec,
    pub findings: &'a mut Findings,
}

/// One of the sheet's samples that is the project's.
struct Link<'s> {
    sample: &'s mut RunSample,
    rows: &'s SampleRows,
    /// As it filled the sheet.
    filled_from: Option<&'s Record>,
}

impl<D: Db> Linker<'_, D> {
    /// With `may_open_files`, the sheet's paths have been found to be the launcher's to name.
    pub async fn link(&mut self, mut sheet: SeenSheet, may_open_files: bool) -> Result<Vec<RunSample>> {
        if let Some(earlier) = sheet.earlier_samples {
            self.findings.errors.extend(strays::replaced_since(self.db, self.project, &earlier).await?);
            return Ok(earlier.into_iter().map(|sample| RunSample { is_not_done: false, ..sample }).collect());
        }
        // Before the samples are read, so that whatever comes meanwhile is newer.
        let mut concerned = samples::shares::homes(self.db, self.project).await?;
        concerned.push(self.project.to_owned());
        let now = projects::list(self.db, Some(&concerned))
            .await?
            .iter()
            .filter_map(|project| project.clock)
            .max()
            .unwrap_or_default();
        let keys = std::mem::take(&mut sheet.keys);
        let by_name: HashMap<_, _> = sheet.records.iter().map(|record| (&record.sample.name, record)).collect();
        let filled_from = |key: &str| {
            let rows = sheet.rows.samples.get(key)?;
            let [first, last] = [rows.first, rows.last].map(|row| sheet.row_names.get(row - 1));
            by_name.get(first.filter(|_| first == last)?).copied()
        };
        let mut all = if sheet.row_names.is_empty() {
            identify(self.db, self.project, keys).await?
        } else {
            let in_project = |record: &Record| (record.sample.id.clone(), record.sample.name.clone());
            keys.into_iter().map(|key| RunSample::new(filled_from(&key).map(in_project), key)).collect()
        };
        let mut links = Vec::new();
        for sample in all.iter_mut().filter(|sample| sample.in_project.is_some()) {
            let Some(rows) = sheet.rows.samples.get(&sample.key) else { continue };
            links.push(Link { filled_from: filled_from(&sample.key), rows, sample });
        }
        let filler = selection::filler_without_joins(self.pipeline, &sheet.choices);
        let mut page = Page { sheet: &sheet, filler: filler.as_ref(), now, may_open_files, upstream: HashMap::new() };
        let mut left = &mut links[..];
        while !left.is_empty() {
            let ids: Vec<_> = left.iter().take(IDS_PER_QUERY).filter_map(|link| link.sample.id()).collect();
            let reads_any = left.iter().take(ids.len()).any(|link| page.reads_sample(link));
            let count = if reads_any { samples::count_that_fit(self.db, &ids).await? } else { ids.len() };
            let (next, rest) = left.split_at_mut(count);
            page.link(self, next).await?;
            left = rest;
        }
        Ok(all)
    }
}

/// The sheet's samples, tied to the project's by id or else by name.
async fn identify(db: &impl Db, project: &str, keys: Vec<String>) -> Result<Vec<RunSample>> {
    let mut known = samples::identify_keys(db, project, &Vec::from_iter(keys.iter().map(String::as_str))).await?;
    Ok(keys.into_iter().map(|key| RunSample::new(known.remove(&key), key)).collect())
}

/// What is the same for each page of links.
struct Page<'a> {
    sheet: &'a SeenSheet,
    filler: Option<&'a Filler<'a>>,
    /// The project's last tick.
    now: i64,
    may_open_files: bool,
    /// What each run that hands its results on has read of each sample.
    upstream: HashMap<String, HashMap<String, Read>>,
}

impl Page<'_> {
    fn reads_sample(&self, link: &Link<'_>) -> bool {
        self.sheet.is_kept || link.filled_from.is_none()
    }

    async fn link(&mut self, linker: &mut Linker<'_, impl Db>, links: &mut [Link<'_>]) -> Result<()> {
        let (db, project) = (linker.db, linker.project);
        let ids: Vec<_> =
            links.iter().filter(|link| self.reads_sample(link)).filter_map(|link| link.sample.id()).collect();
        let held = samples::find(db, project, Column::Id, &ids).await?;
        let held: HashMap<_, _> = held.iter().map(|record| (record.sample.id.as_str(), record)).collect();
        let mut strays = Vec::new();
        let mut reads = Vec::new();
        for (position, link) in links.iter().enumerate() {
            let Some(record) = link.filled_from.or_else(|| held.get(link.sample.id()?).copied()) else { continue };
            let (inputs, foreign) = self.inputs(link, record);
            let (sample, rows) = (&*link.sample, link.rows);
            strays.extend(foreign.into_iter().map(|(column, file)| Stray { position, sample, rows, column, file }));
            reads.push((position, record, inputs));
        }
        if self.may_open_files && (linker.spec.update_samples || self.sheet.is_kept) {
            for (position, file) in strays::recognise(db, project, linker.spec, strays, linker.findings).await? {
                let own = reads.binary_search_by_key(&position, |(position, ..)| *position).ok();
                own.into_iter().for_each(|at| reads[at].2.push(file.as_input()));
            }
        }
        for (position, record, inputs) in &reads {
            let doubt = self.doubt_about_staleness(record, inputs);
            linker.findings.doubts(doubt.map(|doubt| Problem { line: links[*position].rows.line, ..doubt }));
        }
        if !self.sheet.is_kept {
            return Ok(());
        }
        let makers: IndexSet<_> =
            reads.iter().flat_map(|(.., inputs)| inputs).filter_map(|input| input.run.clone()).collect();
        let makers: Vec<_> = makers.iter().map(String::as_str).collect();
        let ids: Vec<_> = held.keys().copied().filter(|_| !makers.is_empty()).collect();
        let mut said = reports::of_samples(db, &ids, Spent::OfRuns(&makers)).await?;
        for (position, record, inputs) in reads {
            let id = &record.sample.id;
            let reports = said.remove(id).unwrap_or_default().reports;
            let record = held.get(id.as_str()).copied().unwrap_or(record);
            let read = self.dated(db, &linker.pipeline.declaration.id, record, &reports, inputs).await?;
            links[position].sample.read = Some(read);
        }
        Ok(())
    }

    /// What the sample's rows have of `record`, and the data files in them that it lacks, each with its column.
    fn inputs<'l>(&self, link: &Link<'l>, record: &Record) -> (Vec<Input>, Vec<(&'l str, &'l str)>) {
        let cells = &link.rows.cells;
        let texts: HashSet<_> = cells.iter().map(|(_, text)| text.as_str()).collect();
        let is_named = |file: &&sample_file::Model| {
            let folder = reads::folder_of(&file.location);
            texts.contains(file.location.as_str()) || (texts.contains(folder) && data_files::is_fastq(&file.location))
        };
        let files: Vec<_> = record.files.iter().filter(is_named).collect();
        let held: HashSet<_> = files.iter().map(|file| file.location.as_str()).collect();
        let mut inputs: Vec<_> = files.into_iter().map(sample_file::Model::as_input).collect();
        for (column, key, is_second_choice) in self.filler.iter().flat_map(|filler| filler.field_columns()) {
            let field = record.field(key);
            let value = field.map_or(Value::Null, |field| field.json());
            let written = document::plain(&value);
            let has_it = |(name, cell): &(Arc<str>, String)| **name == *column && cell == text::trim(&written);
            // A cell that the launcher has typed says nothing of the field.
            if (link.filled_from.is_some() && !is_second_choice) || (field.is_some() && cells.iter().any(has_it)) {
                let what = What::Field { field: field.map_or(key, |field| &field.key).to_owned(), value };
                inputs.push(Input::new(what, field.and_then(|field| field.run_id.clone())));
            }
        }
        let is_foreign =
            |text: &str| !held.contains(text) && !location::is_relative(text) && data_files::is_data_file(text);
        let foreign =
            cells.iter().filter(|(_, text)| is_foreign(text)).map(|(column, text)| (&**column, text.as_str()));
        (inputs, foreign.collect())
    }

    fn doubt_about_staleness(&self, record: &Record, inputs: &[Input]) -> Option<Problem> {
        let uses_field = |key: &str| {
            let read = inputs.iter().filter(|input| input.file_id().is_none()).map(Input::name);
            read.chain(self.sheet.tested.iter().map(String::as_str)).any(|name| field::is_same_name(name, key))
        };
        let uses_file = |file: &str| {
            inputs.iter().any(|input| matches!(&input.what, What::File { location, .. } if location == file))
        };
        staleness::first_in_use(record, None, uses_field, uses_file).map(|what| Problem::new(Rule::Stale, what))
    }

    /// Adds how new `inputs` are. They are no newer than any run that made one which the sample does not hold by now.
    async fn dated(
        &mut self,
        db: &impl Db,
        pipeline: &str,
        record: &Record,
        reports: &Reports,
        inputs: Vec<Input>,
    ) -> Result<Read> {
        let mut read = Read { as_of: self.now, ..Read::default() };
        let assessment = inputs.iter().any(|input| input.run.is_some()).then(|| Assessment::of(record, reports));
        let mut followed = HashSet::new();
        for mut input in inputs {
            match input.run.clone().map(|run| (reports.of_run(&run).map(|report| &report.results), run)) {
                None => {}
                // What the pipeline has made itself would put its next results out of date.
                Some((Some(maker), _)) if maker.pipeline == pipeline && input.file_id().is_some() => {
                    input.is_handed_on = true;
                }
                Some((Some(_), _)) if assessment.as_ref().is_some_and(|assessment| assessment.is_current(&input)) => {}
                Some((Some(maker), _)) => read.as_of = read.as_of.min(maker.rank.as_of),
                Some((None, run)) => {
                    input.is_handed_on = true;
                    let theirs =
                        self.read_by(db, &run, &record.sample.id).await?.filter(|_| followed.insert(run.clone()));
                    for theirs in theirs.iter() {
                        read.as_of = read.as_of.min(theirs.as_of);
                        let by_them = |input: &Input| Input {
                            read_by: input.read_by.clone().or(Some(run.clone())),
                            ..input.clone()
                        };
                        read.inputs.extend(theirs.inputs.iter().map(by_them));
                    }
                }
            }
            read.inputs.push(input);
        }
        let ids: HashSet<_> = read.inputs.iter().filter_map(Input::file_id).collect();
        let was_read = |file: &sample_file::Model| ids.contains(file.id().as_str());
        // Newer files that do not fit the pipeline's columns replace nothing.
        let takes_others = || self.filler.is_none_or(|filler| !filler.fill(record).files.iter().all(was_read));
        let replaced_at = staleness::newer_files(record, &read).iter().map(|file| file.newness()).min();
        let modified_at = record.files.iter().filter(|file| was_read(file)).filter_map(|file| file.modified_at).max();
        Ok(match replaced_at.filter(|_| takes_others()) {
            Some(tick) => Read { as_of: read.as_of.min(tick - 1), modified_at, ..read },
            None => Read { modified_at, ..read },
        })
    }

    async fn read_by(&mut self, db: &impl Db, run: &str, sample: &str) -> Result<Option<&Read>> {
        if !self.upstream.contains_key(run) {
            self.upstream.insert(run.to_owned(), spec::load_reads(db, run).await?);
        }
        Ok(self.upstream[run].get(sample))
    }
}
