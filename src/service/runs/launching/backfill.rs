//! Bringing a project's results from one pipeline up to date.
//!
//! It keeps no marks. It reads each sample's runs, from whatever source, and stores a batch only if those have not
//! changed.

use std::collections::HashMap;
use std::{collections::HashSet, sync::Arc};

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use utoipa::ToSchema;

use crate::model::allowance::Allowed;
use crate::model::error::{Error, Result};
use crate::model::input_problem::{Problem, Rule};
use crate::model::message::{Message, msg};
use crate::model::{money::Cents, samples::condition::Conditions};
use crate::outside::clock::{self, Millis};
use crate::outside::database::samples::sample_lists::{Filter, Pages, Sort};
use crate::outside::{database::IDS_PER_QUERY, database::automation::automations, database::samples::Record};
use crate::service::runs::launching::batches::{Batcher, Launches, Purpose};
use crate::service::runs::launching::history::{History, PastRun};
use crate::service::runs::launching::plan::{self, Basis, LaunchRequest};
use crate::service::samples::fill::{Filler, WhichReads};
use crate::service::samples::selection::{self, Selection};
use crate::service::samples::{listing, projects};
use crate::service::{access::Caller, context::Context, notify::Notify, runs::State, runs::launching::launch::NewRun};

const LABEL: &str = "backfill";

#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct BackfillRequest {
    #[schema(example = "read-stats")]
    pub pipeline: String,
    /// The version whose results the samples should have. Default: the first executable one listed.
    pub version: Option<String>,
    /// Only samples whose metadata meets these conditions.
    #[serde(default, rename = "where")]
    pub filter: Conditions,
    pub preset: Option<String>,
    #[schema(value_type = Option<Object>)]
    pub params: Option<Box<RawValue>>,
    /// Where relative paths in `params` start.
    pub base_dir: Option<String>,
    #[serde(default)]
    pub columns: IndexMap<String, String>,
    #[serde(default)]
    pub set: IndexMap<String, String>,
    pub reads: Option<WhichReads>,
    #[serde(default)]
    pub notify: Notify,
    /// The rules to let pass, as for a launch.
    #[serde(default)]
    pub allow: Vec<String>,
    /// The most samples in one run. Default: as many as the version allows.
    pub batch_size: Option<u32>,
    /// If the price has risen above this since a dry run, nothing is launched.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub max_cost: Option<Cents>,
    /// Whether to launch samples again whose backfill has failed or was canceled.
    #[serde(default)]
    pub retry_failed: bool,
    /// Whether only to say what would be launched.
    #[serde(default)]
    pub dry_run: bool,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct Backfill {
    pub pipeline: String,
    pub version: String,
    pub commit: String,
    /// Those of `sample_count`, each with why it needs a run.
    pub samples: Vec<StaleSample>,
    /// How many of the chosen samples have results from this commit and their present reads.
    pub up_to_date: usize,
    /// How many are in a run that will give them such results.
    pub under_way: usize,
    pub warnings: Vec<Problem>,
    #[serde(flatten)]
    pub launches: Launches,
}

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
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Staleness {
    NoResults,
    OtherCommit,
    OlderReads,
}

enum Standing {
    UpToDate,
    UnderWay,
    Skipped(Message),
    Stale(StaleSample),
}

struct Judge<'a> {
    filler: &'a Filler<'a>,
    commit: &'a str,
    retries_failed: bool,
}

impl Judge<'_> {
    /// `runs` are the sample's runs of the pipeline.
    fn standing(&self, record: &Record, runs: &[Arc<PastRun>]) -> Standing {
        let filled = self.filler.fill(record);
        let reads_came_at = filled.files.iter().map(|file| file.added_at).max().unwrap_or(Millis::MIN);
        let is_current = |run: &PastRun| run.commit == self.commit && run.chosen_at >= reads_came_at;
        // A trial that writes nothing back leaves the sample with the results that it had.
        let writing = || runs.iter().filter(|run| run.writes_back);
        let source = writing().filter(|run| run.state == State::Completed).max_by_key(|run| run.ended_at);
        if source.is_some_and(|run| is_current(run)) {
            return Standing::UpToDate;
        }
        if writing().any(|run| !run.state.has_ended() && is_current(run)) {
            return Standing::UnderWay;
        }
        if let Some(failed) =
            runs.iter().rfind(|run| run.is_backfill && run.has_failed() && !run.is_worth_repeating && is_current(run))
            && !self.retries_failed
        {
            return Standing::Skipped(msg!("backfill-failed", id = failed.id));
        }
        if let Some(lack) = filled.lack {
            return Standing::Skipped(lack);
        }
        let (reason, message) = match source {
            None if runs.iter().any(|run| run.state == State::Completed) => {
                (Staleness::NoResults, msg!("wrote-no-results"))
            }
            None => (Staleness::NoResults, msg!("has-no-results")),
            Some(run) if run.commit != self.commit => {
                let commit = run.commit.get(..10).unwrap_or(&run.commit);
                (Staleness::OtherCommit, msg!("results-of-other-commit", version = run.version, commit))
            }
            Some(_) => {
                let day = clock::datetime(reads_came_at).date_naive();
                (Staleness::OlderReads, msg!("results-of-older-reads", %day))
            }
        };
        let run = source.map(|run| run.id.clone());
        Standing::Stale(StaleSample {
            id: record.sample.id.clone(),
            name: record.sample.name.clone(),
            reason,
            message,
            run,
        })
    }
}

struct Backfilling;

impl Purpose for Backfilling {
    fn mark(&self, new: &mut NewRun) {
        new.spec.is_backfill = true;
    }
}

impl BackfillRequest {
    fn launch(&self, project: &str, pipeline: &str, version: &str) -> LaunchRequest {
        LaunchRequest {
            pipeline: pipeline.to_owned(),
            version: Some(version.to_owned()),
            project: Some(project.to_owned()),
            labels: vec![LABEL.to_owned()],
            preset: self.preset.clone(),
            params: self.params.clone(),
            base_dir: self.base_dir.clone(),
            columns: self.columns.clone(),
            set: self.set.clone(),
            reads: self.reads,
            notify: self.notify.clone(),
            file_checks: true,
            update_samples: true,
            ..LaunchRequest::default()
        }
    }
}

pub async fn backfill(context: &Context, caller: &Caller, project: &str, request: BackfillRequest) -> Result<Backfill> {
    let db = context.database.read();
    let project = &projects::find(context, caller, project).await?;
    let pipeline = context.registry.version(&request.pipeline, request.version.as_deref()).await?.pipeline()?;
    let declaration = &pipeline.declaration;
    let basis = Basis::of(context, &pipeline, Some(&project.id), request.preset.as_deref()).await?;
    let settings = &basis.setup.settings;
    let batch_size = request.batch_size.map(u64::from);
    if batch_size.is_some_and(|size| size < settings.min_samples.max(1)) {
        return Err(Error::refused(Rule::MinSamples, msg!("batch-too-small", count = settings.min_samples.max(1))));
    }
    let launch = request.launch(&project.id, &declaration.id, &declaration.version);
    let choices = basis.choices(launch.choices());
    let filler = &plan::filler(&basis, &pipeline, &choices)?;
    let filter = Filter { conditions: request.filter.parse()?, ..Filter::default() };
    let allowed = caller.allow(Allowed::default(), &request.allow)?;
    let warnings = listing::require_no_slip(db, &project.id, &filter, &allowed).await?;
    let mut outcome = Backfill {
        pipeline: declaration.id.clone(),
        version: declaration.version.clone(),
        commit: pipeline.commit.clone(),
        samples: Vec::new(),
        up_to_date: 0,
        under_way: 0,
        warnings,
        launches: Launches { dry_run: request.dry_run, ..Launches::default() },
    };

    let _memory = selection::memory_for_project(context, &project.id).await?;
    let judge = Judge { filler, commit: &pipeline.commit, retries_failed: request.retry_failed };
    let mut history = History::of_pipeline(&declaration.id);
    let awaited = if allowed.has(Rule::DuplicateAutomation.as_str()) {
        HashMap::new()
    } else {
        awaited_by_automations(context, &project.id, &declaration.id, &declaration.version).await?
    };
    let mut stale = Selection::default();
    let mut pages = Pages::of(db, &project.id, &filter, Sort::default(), IDS_PER_QUERY).await?;
    while let Some(page) = pages.next(db).await? {
        let mut runs =
            history.of_samples(db, &page.iter().map(|record| record.sample.id.as_str()).collect::<Vec<_>>()).await?;
        for mut record in page {
            let runs = runs.remove(&record.sample.id).unwrap_or_default();
            // What the pipeline itself has written is neither its input, nor newer reads.
            record.files.retain(|file| !runs.iter().any(|run| file.run_id.as_ref() == Some(&run.id)));
            match judge.standing(&record, &runs) {
                Standing::UpToDate => outcome.up_to_date += 1,
                Standing::UnderWay => outcome.under_way += 1,
                Standing::Skipped(cause) => outcome.launches.skip(&record, cause),
                Standing::Stale(_) if let Some(name) = awaited.get(&record.sample.id) => {
                    outcome.launches.skip(&record, msg!("automation-holds-sample", name));
                }
                Standing::Stale(sample) => {
                    outcome.samples.push(sample);
                    stale.add(vec![record], |key| filler.uses_field(key))?;
                }
            }
        }
    }

    let batcher = Batcher {
        context,
        caller,
        project,
        request: launch,
        allowed,
        settings,
        batch_size,
        max_cost: request.max_cost,
        history: &history,
    };
    batcher.launch(stale.records, &Backfilling, &mut outcome.launches).await?;
    let skipped: HashSet<_> = outcome.launches.skipped.iter().map(|sample| &sample.id).collect();
    outcome.samples.retain(|sample| !skipped.contains(&sample.id));
    Ok(outcome)
}

/// By sample, the automation that has yet to launch it. That knows only its own launches, so both would pay.
async fn awaited_by_automations(
    context: &Context,
    project: &str,
    pipeline: &str,
    version: &str,
) -> Result<HashMap<String, String>> {
    let db = context.database.read();
    let mut awaited = HashMap::new();
    for automation in automations::list(db, Some(&[project.to_owned()])).await? {
        let writes_back = serde_json::from_str::<serde_json::Value>(&automation.spec)?["update_samples"] != false;
        if automation.pipeline == pipeline && automation.version == version && writes_back {
            let inbox = automations::inbox(db, &automation.id).await?;
            awaited.extend(inbox.into_iter().map(|item| (item.subject, automation.name.clone())));
        }
    }
    Ok(awaited)
}
