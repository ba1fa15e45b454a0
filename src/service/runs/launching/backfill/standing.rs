//! Whether a sample needs a run of a pipeline, and why.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;

use crate::model::input_problem::Rule;
use crate::model::message::{Message, msg};
use crate::model::runs::provenance::ReferenceData;
use crate::model::samples::condition::Condition;
use crate::model::samples::lineage::{Because, Cause, Input, Read, Stale};
use crate::model::samples::results::{self, Reports, Results};
use crate::model::text::short_commit;
use crate::model::{error::Result, location, registry::releases};
use crate::outside::database::{Db, samples::Record};
use crate::service::registry::Pipeline;
use crate::service::runs::launching::past_runs::PastRun;
use crate::service::runs::{State, making::Making, spec::Spec};
use crate::service::samples::fill::{Filled, Filler};
use crate::service::samples::staleness::{self, Assessment};

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct StaleSample {
    pub id: String,
    pub name: String,
    pub reason: Staleness,
    /// The same for people.
    #[schema(value_type = String)]
    pub message: Message,
    /// The run that gave its present results.
    pub run: Option<String>,
    /// That run's version.
    pub version: Option<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Staleness {
    NoResults,
    OtherCommit,
    OtherParams,
    /// A file or a folder that a parameter names has changed in place.
    OtherReferenceData,
    OlderReads,
    /// A file or a field that its run read has changed, is gone, or was stale.
    ChangedInputs,
}

pub enum Standing {
    UpToDate,
    UnderWay,
    Skipped(Message),
    /// With the sample as it is to be launched.
    Stale(StaleSample, Box<Record>),
}

pub struct Judge<'a> {
    pub filler: &'a Filler<'a>,
    pub pipeline: &'a Pipeline,
    /// The launch that it would make.
    pub wanted: &'a Spec,
    pub conditions: &'a [Condition],
    pub retries_failed: bool,
    pub goes_back: bool,
    /// By run, its version and how it differs from `wanted`.
    pub makings: HashMap<String, (String, Option<(Staleness, Message)>)>,
}

impl Judge<'_> {
    /// `runs` are the sample's runs of the pipeline.
    pub async fn standing(
        &mut self,
        db: &impl Db,
        record: &Record,
        reports: &Reports,
        runs: &[Arc<PastRun>],
    ) -> Result<Standing> {
        let source = reports.best_of_pipeline(&self.pipeline.declaration.id);
        let open = runs.iter().filter(|run| run.state != State::Completed).map(|run| &run.id);
        let wanted: Vec<_> = open.chain(source.map(|source| &source.run)).collect();
        for id in wanted {
            if !self.makings.contains_key(id) {
                let making = Making::load(db, id).await?;
                let known = making.map(|making| (making.version.clone(), self.difference(&making)));
                self.makings.insert(id.clone(), known.unwrap_or_default());
            }
        }
        Ok(self.judge(record, reports, source, runs))
    }

    fn difference(&self, making: &Making) -> Option<(Staleness, Message)> {
        if making.commit != self.pipeline.commit {
            let commit = short_commit(&making.commit);
            return Some((Staleness::OtherCommit, msg!("results-of-other-commit", version = making.version, commit)));
        }
        if let Some(changed) = ReferenceData::changed(&making.reference_data, &self.wanted.reference_data).next() {
            return Some((Staleness::OtherReferenceData, msg!("results-of-other-reference", path = %changed.path)));
        }
        let (made, wanted) = (making.params.as_ref()?, &self.wanted.params_as_meant());
        let value = |params: &serde_json::Map<String, Value>, name: &str| {
            let default = || self.pipeline.params.property(name)?.default_value();
            params.get(name).or_else(default).cloned().unwrap_or_default()
        };
        let mut names = made.keys().chain(wanted.keys());
        let asked = &self.wanted.asked;
        let mut columns = asked.columns.iter().map(|choice| (choice, &making.columns));
        let mut constants = asked.set.iter().map(|choice| (choice, &making.set));
        let other = |((column, choice), made): ((&String, &String), &indexmap::IndexMap<_, _>)| {
            (made.get(column) != Some(choice)).then(|| column.clone())
        };
        let name = names.find(|name| !results::read_alike(&value(made, name), &value(wanted, name))).cloned();
        let name = name.or_else(|| columns.find_map(other)).or_else(|| constants.find_map(other))?;
        Some((Staleness::OtherParams, msg!("results-of-other-params", name)))
    }

    fn judge(&self, record: &Record, reports: &Reports, source: Option<&Results>, runs: &[Arc<PastRun>]) -> Standing {
        let declaration = &self.pipeline.declaration;
        // What the pipeline itself has written is not its input.
        let mut to_launch = record.clone();
        to_launch.files.retain(|file| !runs.iter().any(|run| file.run_id.as_ref() == Some(&run.id)));
        let filled = self.filler.fill(&to_launch);
        let assessment = Assessment::of(record, reports);
        let fault_of = |run: &str, read: &Read| {
            self.makings[run]
                .1
                .clone()
                .or_else(|| self.outdated(assessment.cause(&declaration.id, read), read, &filled))
        };
        let is_own = |stale: &Stale| stale.pipeline == declaration.id;
        let (reason, message) = match source {
            Some(source) if let Some(fault) = fault_of(&source.run, &source.read) => fault,
            Some(source) if source.is_empty() && assessment.stale().iter().any(is_own) => {
                if !self.retries_failed {
                    return Standing::Skipped(msg!("reported-nothing", id = source.run));
                }
                (Staleness::NoResults, msg!("wrote-no-results"))
            }
            Some(_) => return Standing::UpToDate,
            None if runs.iter().any(|run| run.state == State::Completed) => {
                (Staleness::NoResults, msg!("wrote-no-results"))
            }
            None => (Staleness::NoResults, msg!("has-no-results")),
        };
        let files_came_at = filled.files.iter().map(|file| file.newness()).max();
        let was_the_same = |run: &PastRun| self.makings[&run.id].1.is_none() && Some(run.chosen_at) >= files_came_at;
        let will_do = |run: &&Arc<PastRun>| match run.reading.get(&record.sample.id) {
            Some((read, rank)) => fault_of(&run.id, read).is_none() && source.is_none_or(|source| *rank > source.rank),
            None => was_the_same(run),
        };
        // A trial that writes nothing back leaves the sample with the results that it had.
        let under_way = || runs.iter().filter(|run| run.writes_back && !run.state.has_ended());
        if under_way().any(|run| will_do(&run)) {
            return Standing::UnderWay;
        }
        let mut versions = source
            .map(|source| &source.run)
            .into_iter()
            .chain(under_way().map(|run| &run.id))
            .map(|run| &self.makings[run].0);
        if let Some(version) = versions.find(|version| releases::is_later_release(version, &declaration.version))
            && !self.goes_back
        {
            return Standing::Skipped(msg!("results-of-newer-release", version, wanted = declaration.label()));
        }
        let has_failed =
            |run: &&Arc<PastRun>| run.is_backfill && run.has_failed() && !run.is_worth_repeating && was_the_same(run);
        if let Some(failed) = runs.iter().rfind(has_failed).filter(|_| !self.retries_failed) {
            return Standing::Skipped(msg!("backfill-failed", id = failed.id));
        }
        if let Some(obstacle) = filled.lack.clone().or_else(|| self.stale_input(record, &filled)) {
            return Standing::Skipped(obstacle);
        }
        let (id, name) = (record.sample.id.clone(), record.sample.name.clone());
        let run = source.map(|source| source.run.clone());
        let version = run.as_ref().map(|run| self.makings[run].0.clone());
        Standing::Stale(StaleSample { id, name, reason, message, run, version }, Box::new(to_launch))
    }

    /// Newer files count only if a launch would take them, and with `--reads all` older ones do too.
    fn outdated(&self, cause: Option<Cause>, read: &Read, filled: &Filled) -> Option<(Staleness, Message)> {
        let ids: HashSet<_> = read.inputs.iter().filter_map(Input::file_id).collect();
        let unread = filled.files.iter().find(|file| !ids.contains(file.id().as_str()));
        match cause {
            Some(cause) if cause.because != Because::NewerReads => Some((Staleness::ChangedInputs, cause.message())),
            Some(cause) => unread.map(|_| (Staleness::OlderReads, cause.message())),
            None => {
                let missed = unread.filter(|file| {
                    self.filler.uses_all_reads() || (file.run_id.is_none() && file.has_come_after(read.as_of))
                })?;
                let name = location::file_name(&missed.location).to_owned();
                Some((Staleness::OlderReads, Cause { because: Because::NewerReads, name }.message()))
            }
        }
    }

    fn stale_input(&self, record: &Record, filled: &Filled) -> Option<Message> {
        let wait =
            staleness::reason_to_wait(record, &self.pipeline.declaration.id, self.filler, filled, self.conditions);
        wait.filter(|_| !self.wanted.allowed.has(Rule::Stale))
    }
}
