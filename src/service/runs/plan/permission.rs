//! What a project's rules say against a launch.

use super::Plan;
use crate::model::error::Result;
use crate::model::input_problem::{Problem, ProblemList, Rule};
use crate::model::message::{Arg, msg};
use crate::service::context::Context;
use crate::service::runs::withdrawn;
use crate::service::samples::holds::Holds;

pub async fn check(context: &Context, plan: &mut Plan) -> Result<()> {
    let Some(project) = &plan.project else { return Ok(()) };
    let (rules, declaration) = (project.rules()?, &plan.pipeline.declaration);
    let preset = plan.spec.preset.as_ref().map(|used| used.name.as_str());
    if plan.spec.update_samples && !rules.approves(&declaration.id, &declaration.version, preset) {
        let message = msg!("not-approved", approved = Arg::names(&rules.approved));
        plan.report.errors.push(Problem::new(Rule::NotApproved, message));
    }
    plan.spec.needs_review |= plan.spec.update_samples && rules.require_review;
    plan.report.notes.extend(plan.spec.needs_review.then(|| msg!("results-will-be-held")));

    plan.report.errors.extend(withdrawn::problems(context.database.read(), &project.id, &plan.samples).await?);

    plan.report.errors.extend(withdrawn::in_sheets(context.database.read(), &project.id, &plan.files).await?);
    let holds = Holds::of_project(context, &project.id).await?;
    let mut problems = ProblemList::default();
    for sample in &plan.samples {
        let Some(why) = sample.id().and_then(|id| holds.against(&declaration.id, id, sample.read.as_ref())) else {
            continue;
        };
        problems.push(Problem::new(Rule::Held, msg!("of-sample", name = sample.name(), what = why)));
        plan.refused_samples.extend(plan.spec.update_samples.then(|| (sample.name().to_owned(), why.clone())));
    }
    // A trial that writes nothing back may look into what went wrong.
    if plan.spec.update_samples {
        plan.report.errors.extend(problems.finish());
    } else {
        let warnings = problems.finish();
        plan.spec.warnings.extend(warnings.clone());
        plan.report.warnings.extend(warnings);
    }
    Ok(())
}
