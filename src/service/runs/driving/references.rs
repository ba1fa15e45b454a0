//! Choosing a run's references as it starts. Its price and its limits follow from them.

use std::sync::Arc;

use crate::model::error::{Error, Result};
use crate::model::input_problem::Problem;
use crate::model::message::msg;
use crate::model::registry::config::Estimate;
use crate::model::runs::references::RunReferences;
use crate::model::{message, money::Cents};
use crate::outside::clock::SECOND;
use crate::outside::database::runs::{references, work};
use crate::outside::database::samples::projects;
use crate::outside::database::tables::{run, run_reference, run_spec};
use crate::outside::database::{self, Db};
use crate::outside::storage::Storage;
use crate::service::access::Caller;
use crate::service::context::Context;
use crate::service::file_uses;
use crate::service::runs::plan::Basis;
use crate::service::runs::plan::budget::Budgets;
use crate::service::runs::plan::references::{Added, Addition};
use crate::service::runs::spec::{self, NO_ID_YET, Spec};
use crate::service::runs::{Progress, joined};

fn refuse_any(errors: Vec<Problem>) -> Result<()> {
    if errors.is_empty() { Ok(()) } else { Err(Error::Refused { errors, warnings: Vec::new() }) }
}

/// Doing so again chooses them anew. `work_storage` gets the files that are joined for them.
pub async fn choose(context: &Context, run: &run::Model, spec: &mut Spec, work_storage: &Storage) -> Result<()> {
    let (Some(RunReferences { asked, .. }), Some(project)) = (spec.references.clone(), &run.project_id) else {
        return Ok(());
    };
    let launcher = Caller::behind(context.database.read(), run.launcher_id.as_deref()).await?;
    let caller = &launcher.ok_or_else(|| Error::Unavailable(msg!("launcher-removed", name = run.launched_by)))?;
    let pipeline =
        &Arc::new(context.registry.pipeline_at(&run.pipeline, &run.version, &spec.source, &spec.commit).await?);
    let settings = &Basis::of(context, pipeline, None, run.preset.as_deref()).await?.setup.settings;

    let (files, _share) = spec::load_files(context, &run.id).await?;
    let memory = context.memory.for_heavy_work().await?;
    let name = spec.sheets.get(&spec.input).cloned().unwrap_or_default();
    let sheet = files.iter().find(|file| file.name == name).map_or("", |file| &file.content);
    let queries = &spec::load_samples(context.database.read(), &run.id).await?;
    let joined_folder = joined::planned_folder(work_storage);
    let addition =
        Addition { context, caller, project, pipeline, settings, spec, asked: &asked, joined_folder, queries, sheet };
    let Added { errors, mut sheet, chosen, counts, joins, estimate, is_lenient, .. } = addition.make().await?;
    refuse_any(errors)?;
    joined::move_paths([&mut sheet], &mut Default::default(), NO_ID_YET, run.first_of_line())?;
    (spec.references, spec.estimate) = (Some(RunReferences { asked, counts }), estimate);
    spec.is_lenient |= is_lenient;

    let (id, named) = (run.id.clone(), serde_json::json!({"sheets": name, "joins": joins}));
    let find_paths =
        move || (file_uses::rows_of_run(&id, &file_uses::texts_of_run(&named, [(&name, &sheet)].into_iter())), sheet);
    let ((paths, sheet), memory) = memory.during(find_paths).await?;

    let transaction = context.database.begin().await?;
    resize(&transaction, &Budgets::of(&context.options), run, project, queries.len() + chosen.len(), estimate).await?;
    database::upsert(
        &transaction,
        vec![run_reference::Model { run_id: run.id.clone(), sheet, chosen: serde_json::to_string(&chosen)? }],
    )
    .await?;
    database::upsert(
        &transaction,
        vec![run_spec::Model { run_id: run.id.clone(), spec: serde_json::to_string(spec)? }],
    )
    .await?;
    database::upsert(&transaction, paths).await?;
    transaction.commit().await?;
    drop(memory);
    joined::make(work_storage, run.first_of_line(), &joins).await
}

/// A price that has risen must fit the budget too.
async fn resize(
    db: &impl Db,
    budgets: &Budgets,
    run: &run::Model,
    project: &str,
    sample_count: usize,
    estimate: Estimate,
) -> Result<()> {
    let locked = work::lock(db, &[&run.id]).await?.pop().filter(|now| now.lease == run.lease && now.ended_at.is_none());
    let old = locked.ok_or_else(|| Error::Conflict(msg!("lease-lost")))?;
    let rise = estimate.cost.map_or(0, |cost| cost.0) - old.cost_cents.unwrap_or(0);
    if rise > 0
        && let Some(project) = projects::lock(db, project).await?
    {
        budgets.require(db, &project, Some(Cents(rise))).await?;
    }
    let [min_runtime, max_runtime] =
        [estimate.min_runtime, estimate.max_runtime].map(|limit| limit.map(|seconds| seconds * SECOND));
    let progress = message::stored(&Progress { min_runtime, max_runtime, ..Progress::of(&old)? })?;
    let cost_cents = estimate.cost.map(|cost| cost.0);
    references::save_size(db, &run::Model { sample_count: sample_count as i64, cost_cents, progress, ..old }).await
}
