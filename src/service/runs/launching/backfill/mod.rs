//! Bringing a project's results from one pipeline up to date.
//!
//! It keeps no marks. It reads each sample's runs, from whatever source, and stores a batch only if those have not
//! changed.

mod awaited;
mod standing;

use std::collections::HashSet;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use utoipa::ToSchema;

use self::awaited::Awaited;
use self::standing::{Judge, StaleSample, Standing};
use crate::model::allowance::Allowed;
use crate::model::error::{Error, Result};
use crate::model::input_problem::{Problem, Rule};
use crate::model::runs::references::References;
use crate::model::{message::msg, money::Cents, samples::condition::Conditions};
use crate::outside::database::IDS_PER_QUERY;
use crate::outside::database::samples::reports::{self, Spent};
use crate::outside::database::samples::sample_lists::{Filter, Pages, Sort};
use crate::service::runs::launching::batches::{Batcher, Launches, Purpose};
use crate::service::runs::launching::past_runs::PastRuns;
use crate::service::runs::plan::{self, Basis, LaunchRequest, Order};
use crate::service::runs::reference_data;
use crate::service::samples::fill::WhichReads;
use crate::service::samples::holds::Holds;
use crate::service::samples::selection::{self, Selection};
use crate::service::samples::{listing, projects};
use crate::service::{access::Caller, context::Context, notify::Notify, runs::launching::launch::NewRun};

const LABEL: &str = "backfill";

#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct BackfillRequest {
    #[schema(example = "read-stats")]
    pub pipeline: String,
    /// The version whose results the samples should have. Default: the first executable one listed.
    pub version: Option<String>,
    /// Whether to replace the results of a newer release too. Default: only if `version` is given.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub go_back: Option<bool>,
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
    #[serde(default, skip_serializing_if = "References::is_empty")]
    pub references: References,
    /// Whether the results are held for a review.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub review: bool,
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
    /// How many of the chosen samples have results that hold, from this commit and these parameters.
    pub up_to_date: usize,
    /// How many are in a run that will give them such results.
    pub under_way: usize,
    pub warnings: Vec<Problem>,
    #[serde(flatten)]
    pub launches: Launches,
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
            references: self.references.clone(),
            review: self.review,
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
    let basis = basis.beside_references(context, caller, &project.id, &request.references).await?;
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

    let without_samples =
        Order { samples: Some(Vec::new()), allowed: allowed.clone(), ..Order::new(launch.clone(), false) };
    let mut wanted = plan::plan(context, caller, without_samples).await?.spec;
    wanted.reference_data = reference_data::of(&wanted, Some(&pipeline)).await?;
    let _memory = selection::memory_for_project(context, &project.id).await?;
    let mut judge = Judge {
        filler,
        pipeline: &pipeline,
        wanted: &wanted,
        conditions: &filter.conditions,
        retries_failed: request.retry_failed,
        goes_back: request.go_back.unwrap_or(request.version.is_some()),
        makings: Default::default(),
    };
    let mut past_runs = PastRuns::of_pipeline(&declaration.id);
    let mut awaited = Awaited::default();
    if !allowed.has(Rule::DuplicateAutomation) {
        awaited = Awaited::of(db, &project.id, &declaration.id).await?;
    }
    let holds = Holds::of_project(context, &project.id).await?;
    let mut stale = Selection::default();
    let mut pages = Pages::of(db, &project.id, &filter, Sort::default(), IDS_PER_QUERY).await?;
    while let Some(page) = pages.next(db).await? {
        let ids: Vec<_> = page.iter().map(|record| record.sample.id.as_str()).collect();
        // In this order, so that a run which ends in between is not missed by both.
        let mut runs = past_runs.of_samples(db, &ids).await?;
        let mut said = reports::of_samples(db, &ids, Spent::NONE).await?;
        for record in page.into_iter().filter(|record| holds.measures(&declaration.id) || !holds.is_control(record)) {
            let runs = runs.remove(&record.sample.id).unwrap_or_default();
            let reports = said.remove(&record.sample.id).unwrap_or_default().reports;
            let automation = awaited.by(&record, &runs);
            match judge.standing(db, &record, &reports, &runs).await? {
                Standing::UpToDate => outcome.up_to_date += 1,
                Standing::UnderWay => outcome.under_way += 1,
                Standing::Skipped(cause) => outcome.launches.skip(&record, cause),
                Standing::Stale(..) if let Some(name) = automation => {
                    outcome.launches.skip(&record, msg!("automation-holds-sample", name));
                }
                Standing::Stale(sample, to_launch) => {
                    outcome.samples.push(sample);
                    stale.add(vec![*to_launch], |key| filler.uses_field(key))?;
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
        past_runs: &past_runs,
    };
    batcher.launch(stale.records, &Backfilling, &mut outcome.launches).await?;
    let skipped: HashSet<_> = outcome.launches.skipped.iter().map(|sample| &sample.id).collect();
    outcome.samples.retain(|sample| !skipped.contains(&sample.id));
    Ok(outcome)
}
