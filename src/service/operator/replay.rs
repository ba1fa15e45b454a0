//! What a proposed `pipelines.json` would have done to past launches, and would do to presets and automations.
//! Nothing is stored.

use std::{collections::HashMap, path::Path};

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::model::error::{Error, Result};
use crate::model::input_problem::{Problem, Rule};
use crate::model::{message::Voice, money::Cents, registry::config::Estimate};
use crate::outside::clock::{self, DAY, Millis, SECOND};
use crate::outside::database::runs::run_lists::{self, Filter};
use crate::outside::database::tables::run;
use crate::outside::{database::Window, database::automation::automations, database::samples::projects};
use crate::service::presets::{self, BrokenPreset};
use crate::service::runs::spec::{self, Spec};
use crate::service::runs::{launching::again, plan};
use crate::service::{
    access::Caller, automation, context::Context, operator::check, registry::finding::Finding, runs::Progress,
};

const MOST_LISTED: usize = 1_000;
const RUNS_AT_ONCE: u64 = 500;

#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
pub struct Replay {
    /// False if an automation would break.
    pub automations_work: bool,
    /// Launches that would be refused. This and the next two lists hold the newest 1,000; `counts` has their lengths.
    pub refused: Vec<Affected>,
    pub repriced: Vec<Affected>,
    /// Runs that the new `max_runtime` would have canceled.
    pub timed_out: Vec<Affected>,
    pub counts: Counts,
    /// The price of the repriced runs, as it was and as it would be.
    pub cost_before: Cents,
    pub cost_after: Cents,
    /// Those that could launch nothing.
    pub automations: Vec<BrokenAutomation>,
    /// The projects' presets that the default version could not use.
    pub presets: Vec<BrokenPreset>,
    /// What `check` would call errors, those in the operator's presets among them.
    pub errors: Vec<Finding>,
}

#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
#[schema(as = ReplayCounts)]
pub struct Counts {
    pub launches: usize,
    pub refused: usize,
    pub repriced: usize,
    pub timed_out: usize,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = AffectedRun)]
pub struct Affected {
    pub run_id: String,
    pub name: String,
    pub pipeline: String,
    pub version: String,
    pub cause: String,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct BrokenAutomation {
    pub id: String,
    pub name: String,
    /// The project's name.
    pub project: String,
    pub cause: String,
}

fn add(list: &mut Vec<Affected>, count: &mut usize, run: &run::Model, cause: String) {
    *count += 1;
    if list.len() < MOST_LISTED {
        let run::Model { id, name, pipeline, version, .. } = run.clone();
        list.push(Affected { run_id: id, name, pipeline, version, cause });
    }
}

/// `file` names the proposal in messages.
pub async fn replay(context: &Context, file: &str, content: &[u8], days: u16) -> Result<Replay> {
    let db = context.database.read();
    let proposed = &context.with_registry(context.registry.proposing(Path::new(file), content)?);
    let snapshot = proposed.registry.versions(|_| true).await?;
    let mut replay = Replay {
        errors: check::of_file(proposed, snapshot).await?.errors,
        presets: presets::broken(proposed).await?,
        ..Replay::default()
    };
    for row in automations::list(db, None).await? {
        if let Some(cause) = automation::manage::obstacle(proposed, &row).await? {
            let project = projects::find(db, &row.project_id).await?.map_or(row.project_id, |project| project.name);
            replay.automations.push(BrokenAutomation { id: row.id, name: row.name, project, cause: cause.to_string() });
        }
    }
    replay.automations_work = replay.automations.is_empty();

    let filter = Filter { since: Some(clock::now() - Millis::from(days) * DAY), ..Filter::default() };
    let mut launchers = HashMap::new();
    let mut window = Some(Window::first(RUNS_AT_ONCE));
    while let Some(page) = window {
        let (runs, next) = run_lists::page(db, &filter, &page).await?;
        for run in runs {
            if !launchers.contains_key(&run.launcher_id) {
                launchers.insert(run.launcher_id.clone(), launcher(context, run.launcher_id.as_deref()).await?);
            }
            replay.add_run(proposed, &launchers[&run.launcher_id], &run).await?;
        }
        window = next.map(|cursor| Window { cursor: Some(cursor), ..page });
    }
    Ok(replay)
}

/// With the rights that they have today. A user who is gone tells nothing about who launches next.
async fn launcher(context: &Context, id: Option<&str>) -> Result<Caller> {
    Ok(Caller::of_user(context.database.read(), id.unwrap_or_default()).await?.unwrap_or_else(Caller::local_operator))
}

/// The launch's estimate under the proposal, or why it would be refused.
async fn plan_again(
    proposed: &Context,
    launcher: &Caller,
    run: &run::Model,
    stored: &Spec,
) -> Result<Result<Estimate, String>> {
    let plan = async {
        let pipeline = proposed.registry.snapshot().await?.find(&run.pipeline, Some(&run.version))?.pipeline()?;
        plan::plan(proposed, launcher, again::as_asked(proposed, run, stored.clone(), pipeline).await?).await
    };
    let (mut errors, estimate) = match plan.await {
        Ok(plan) => (plan.report.errors, plan.report.estimate),
        Err(refusal @ (Error::Refused { .. } | Error::UnknownPipeline(_) | Error::Unavailable(_))) => {
            return Ok(Err(refusal.to_string()));
        }
        Err(error) => return Err(error),
    };
    // Retention has taken its sheets, so it is judged by their number of samples alone.
    let lacks_sheet = |problem: &Problem| {
        problem.rule == Rule::Required && problem.param.as_ref().is_some_and(|param| stored.sheets.contains_key(param))
    };
    errors.retain(|problem| !(run.purged && lacks_sheet(problem)));
    Ok(plan::first_not_about_disk(errors).map_or(Ok(estimate), |problem| Err(problem.to_string())))
}

impl Replay {
    async fn add_run(&mut self, proposed: &Context, launcher: &Caller, run: &run::Model) -> Result<()> {
        self.counts.launches += 1;
        let stored = spec::load(proposed.database.read(), &run.id).await?;
        let estimate = match plan_again(proposed, launcher, run, &stored).await? {
            Ok(estimate) => estimate,
            Err(cause) => {
                add(&mut self.refused, &mut self.counts.refused, run, cause);
                return Ok(());
            }
        };
        let before = stored.estimate;
        if estimate.cost != before.cost {
            let [old, new] =
                [before.cost, estimate.cost].map(|cost| cost.map_or("no price".to_owned(), |cost| format!("${cost}")));
            add(&mut self.repriced, &mut self.counts.repriced, run, format!("{old} would be {new}"));
            self.cost_before.0 = self.cost_before.0.saturating_add(before.cost.unwrap_or_default().0);
            self.cost_after.0 = self.cost_after.0.saturating_add(estimate.cost.unwrap_or_default().0);
        }
        let progress = Progress::of(run)?;
        if let (Some(limit), Some(runtime)) = (estimate.max_runtime, progress.runtime(clock::now()))
            && before.max_runtime.is_none_or(|old| limit < old)
            && runtime > limit * SECOND
            && !progress.has_timed_out()
        {
            let [took, limit] =
                [(runtime + SECOND - 1) / SECOND, limit].map(|seconds| Voice::Terminal.duration(seconds));
            add(
                &mut self.timed_out,
                &mut self.counts.timed_out,
                run,
                format!("it ran for {took}, and max_runtime would be {limit}"),
            );
        }
        Ok(())
    }
}
