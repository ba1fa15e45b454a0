//! Launching the samples of an automation's failed runs again, as it would launch them today.

use std::{collections::HashSet, sync::Arc};

use super::spec::{Spec, Trigger};
use super::{history::note, manage, upstream};
use crate::model::error::{Error, Result};
use crate::model::{input_problem::Rule, message::msg, money::Cents};
use crate::outside::{
    database, database::Transaction, database::automation::automations, database::samples::Record,
    database::tables::run,
};
use crate::service::runs::launching::batches::{Batcher, Launches, Purpose};
use crate::service::runs::launching::past_runs::{PastRun, PastRuns};
use crate::service::samples::selection::{self, Selection};
use crate::service::{
    access::Caller, context::Context, runs, runs::launching::launch::NewRun, runs::plan, samples::fill::Filler,
    samples::projects,
};

/// One failed run, and those of its samples that nothing has made up for.
struct Failure {
    automation: String,
    run: String,
    /// The run whose outputs it took, unless it has gathered those of several.
    follows: Option<String>,
    samples: Vec<String>,
}

impl Purpose for Failure {
    fn mark(&self, new: &mut NewRun) {
        new.spec.automation = Some(self.automation.clone());
        new.spec.follows.clone_from(&self.follows);
    }

    async fn note(&self, transaction: &Transaction, run: &run::Model) -> Result<()> {
        let message = msg!("in-place-of", name = run.name, id = self.run);
        note(transaction, &self.automation, "launched", message, Some(run.id.clone())).await
    }
}

impl Failure {
    /// Whether this is the last word on a sample with these runs: the automation has not tried again, and no other run
    /// has made up for it.
    fn is_last_of(&self, runs: &[Arc<PastRun>]) -> bool {
        let counts = |run: &&Arc<PastRun>| {
            run.automation.as_ref() == Some(&self.automation)
                || ((run.is_retry_or_resume || run.writes_back) && !run.has_failed())
        };
        runs.iter().rfind(counts).is_some_and(|last| last.id == self.run && last.has_failed())
    }

    async fn records(&self, context: &Context, spec: &Spec, filler: &Filler<'_>) -> Result<Vec<Record>> {
        let is_used = |key: &str| filler.uses_field(key);
        if matches!(spec.trigger, Trigger::After { .. }) {
            let upstream = match self.follows.as_deref() {
                Some(upstream) if database::runs::find(context.database.read(), upstream).await?.is_some() => upstream,
                follows => {
                    return upstream::samples_as_read(context, &spec.project, follows, &self.run, &self.samples).await;
                }
            };
            let wanted: HashSet<_> = self.samples.iter().collect();
            let mut records = upstream::samples(context, &spec.project, upstream, is_used).await?;
            records.retain(|record| wanted.contains(&record.sample.id));
            return Ok(records);
        }
        let (mut records, _deleted) =
            Selection::of_keys(context.database.read(), &spec.project, &self.samples, is_used).await?;
        if spec.trigger.is_per_sample() {
            for record in &mut records {
                record.files.retain(|file| file.run_id.is_none());
            }
        }
        Ok(records)
    }
}

async fn open_failures(context: &Context, automation: &str, past_runs: &mut PastRuns) -> Result<Vec<Failure>> {
    let db = context.database.read();
    let mut failures = Vec::new();
    for run in automations::failed_runs(db, automation).await? {
        let in_project = runs::spec::load_samples(db, &run).await?.into_iter().filter_map(|sample| sample.in_project);
        let mut samples: Vec<_> = in_project.map(|(id, _)| id).collect();
        let runs = past_runs.of_samples(db, &samples.iter().map(String::as_str).collect::<Vec<_>>()).await?;
        let follows = runs::spec::load(db, &run).await?.follows;
        let failure = Failure { automation: automation.to_owned(), run, follows, samples: Vec::new() };
        samples.retain(|sample| runs.get(sample).is_some_and(|runs| failure.is_last_of(runs)));
        if !samples.is_empty() {
            failures.push(Failure { samples, ..failure });
        }
    }
    Ok(failures)
}

/// The runs have the rights of the automation's owner, as all its runs do.
pub async fn retry(
    context: &Context,
    caller: &Caller,
    id: &str,
    is_dry_run: bool,
    max_cost: Option<Cents>,
) -> Result<Launches> {
    let row = manage::find(context, caller, id).await?;
    if let Some(why) = manage::withdrawal(&*context.registry.snapshot().await?, &row.pipeline, &row.version) {
        return Err(Error::refused(Rule::Automatable, why));
    }
    let owner = &manage::owner(context, &row).await?.map_err(Error::Conflict)?;
    let spec: Spec = serde_json::from_str(&row.spec)?;
    let project = &projects::find(context, owner, &row.project_id).await?;
    let pipeline = context.registry.version(&row.pipeline, Some(&row.version)).await?.pipeline()?;
    let (basis, choices) = spec.basis(context, &pipeline).await?;

    let filler = plan::filler(&basis, &pipeline, &choices)?;

    let _memory = selection::memory_for_project(context, &project.id).await?;
    let mut past_runs = PastRuns::of_pipeline(&row.pipeline);
    let failures = open_failures(context, &row.id, &mut past_runs).await?;
    let settings = &basis.setup.settings;
    let batcher = Batcher {
        context,
        caller: owner,
        project,
        request: spec.request(),
        allowed: spec.allowed.clone(),
        settings,
        batch_size: None,
        max_cost,
        past_runs: &past_runs,
    };
    let mut launches = Launches { dry_run: is_dry_run, ..Launches::default() };
    for failure in &failures {
        batcher.launch(failure.records(context, &spec, &filler).await?, failure, &mut launches).await?;
    }
    if !is_dry_run {
        automations::retry_held(context.database.write(), &project.id).await?;
        context.wake();
    }
    Ok(launches)
}
