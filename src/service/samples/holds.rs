//! Which of a project's samples their sequencing runs hold back.

use std::collections::HashMap;

use super::controls;
use crate::model::error::Result;
use crate::model::message::{Message, msg};
use crate::model::samples::lineage::{Input, Read};
use crate::model::samples::rules::{Control, Rules};
use crate::model::samples::sequencing::{self, State};
use crate::outside::database::Db;
use crate::outside::database::samples::{self, Record, projects, sequencing_runs};
use crate::outside::database::tables::{sample_file, sequencing_run};
use crate::service::context::Context;

#[derive(Clone)]
pub struct Hold {
    pub why: Message,
    pub is_recall: bool,
}

impl Hold {
    fn of(run: &sequencing_run::Model) -> Self {
        let (name, is_recall) = (run.name(), run.state() == State::Recalled);
        let why = Message::from_column(run.why.as_deref().unwrap_or_default());
        Self { why: if is_recall { msg!("run-recalled", name) } else { msg!("run-holds", name, why) }, is_recall }
    }
}

pub struct Holds {
    project: String,
    rules: Rules,
    controls: Vec<Control>,
    runs: Vec<sequencing_run::Model>,
    /// By the id of each sample whose newest reads are held.
    by_sample: HashMap<String, Hold>,
    /// By the ids of a sample and of its file, for launches that take older reads.
    by_file: HashMap<(String, String), Hold>,
}

impl Holds {
    /// A sample that is shared with it is held as it is in its own.
    pub async fn of_project(context: &Context, id: &str) -> Result<Self> {
        let mut holds = Self::of_own(context, id).await?;
        for home in samples::shares::homes(context.database.read(), id).await? {
            let Self { controls, by_sample, by_file, .. } = Self::of_own(context, &home).await?;
            holds.controls.extend(controls);
            holds.by_sample.extend(by_sample);
            holds.by_file.extend(by_file);
        }
        Ok(holds)
    }

    async fn of_own(context: &Context, id: &str) -> Result<Self> {
        let db = context.database.read();
        Box::pin(controls::judge_changed(context, Some(&[id.to_owned()]))).await?;
        let rules = projects::find(db, id).await?.map(|project| project.rules()).transpose()?.unwrap_or_default();
        let runs = sequencing_runs::holding(db, Some(&[id.to_owned()])).await?;
        let holds: HashMap<_, _> = runs.iter().map(|run| (run.id.as_str(), Hold::of(run))).collect();
        let hold_of = |file: &sample_file::Model| holds.get(file.sequencing_run.as_deref()?).cloned();
        let held =
            samples::files_with(db, id, sample_file::Column::SequencingRun, &Vec::from_iter(holds.keys().copied()))
                .await?;
        let mut files: HashMap<_, Vec<_>> = held.iter().map(|file| (file.sample_id.clone(), Vec::new())).collect();
        for file in samples::files_with(
            db,
            id,
            sample_file::Column::SampleId,
            &Vec::from_iter(files.keys().map(String::as_str)),
        )
        .await?
        {
            files.entry(file.sample_id.clone()).or_default().push(file);
        }
        let by_sample = files
            .into_iter()
            .filter_map(|(sample, files)| Some((sample, hold_of(samples::newest_sequencing(&files)?)?)))
            .collect();
        let by_file =
            held.iter().filter_map(|file| Some(((file.sample_id.clone(), file.id()), hold_of(file)?))).collect();
        Ok(Self { project: id.to_owned(), controls: rules.parsed_controls()?, rules, runs, by_sample, by_file })
    }

    pub fn is_empty(&self) -> bool {
        self.by_file.is_empty()
    }

    /// Whether a run has been held or let go since.
    pub async fn is_outdated(&self, db: &impl Db) -> Result<bool> {
        Ok(!sequencing_runs::holding(db, Some(std::slice::from_ref(&self.project)))
            .await?
            .iter()
            .map(|run| &run.id)
            .eq(self.runs.iter().map(|run| &run.id)))
    }

    pub fn on(&self, record: &Record) -> Option<&Hold> {
        self.by_sample.get(&record.sample.id)
    }

    pub fn is_control(&self, record: &Record) -> bool {
        let mut runs = record.files.iter().filter_map(|file| file.sequencing_run.as_deref()).map(sequencing::name_in);
        runs.any(|run| self.controls.iter().any(|control| control.is_named(&record.sample.name, run)))
    }

    pub fn measures(&self, pipeline: &str) -> bool {
        self.rules.measured_by.iter().any(|id| id == pipeline)
    }

    /// Why `pipeline` may not take the sample, of which it reads `read`.
    pub fn against(&self, pipeline: &str, sample: &str, read: Option<&Read>) -> Option<&Message> {
        let files = read.into_iter().flat_map(|read| &read.inputs).filter_map(Input::file_id);
        let of_files = files.filter_map(|file| self.by_file.get(&(sample.to_owned(), file.to_owned())));
        self.by_sample
            .get(sample)
            .into_iter()
            .chain(of_files)
            .find(|hold| hold.is_recall || !self.measures(pipeline))
            .map(|hold| &hold.why)
    }
}
