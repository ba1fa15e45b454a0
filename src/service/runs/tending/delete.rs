//! Deleting a run that has ended. Its cost stays in its month, and the results that samples hold stay in storage.
//!
//! Its idempotency key and its making stay too, so a repeated request starts nothing, no backfill pays twice, and its
//! results can still be traced.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::model::error::{Error, Result};
use crate::model::message::{Message, msg};
use crate::outside::database::runs::reviews::ReviewState;
use crate::outside::database::tables::{deleted_run, run};
use crate::outside::database::{self, Db};
use crate::outside::{clock, database::automation::automations, database::runs::work};
use crate::service::file_uses::{Holder, Uses};
use crate::service::runs::driving::receipt;
use crate::service::runs::launching::{again, past_runs};
use crate::service::runs::making::Making;
use crate::service::runs::spec::{self, Spec};
use crate::service::{access::Caller, context::Context, runs::finding::find, runs::joined};

#[derive(Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = DeletedRun)]
pub struct Deleted {
    pub id: String,
    /// Which of its files are still there, and why.
    #[schema(value_type = Vec<String>)]
    pub notes: Vec<Message>,
}

pub async fn delete(context: &Context, caller: &Caller, id: &str) -> Result<Deleted> {
    let run = find(context, caller, id).await?;
    again::require_ended(&run)?;
    if !caller.is(run.launcher_id.as_deref()) {
        caller.require_operator(msg!("act-delete-run"))?;
    }
    let spec = spec::load(context.database.read(), &run.id).await?;
    require_unneeded(context.database.read(), &run).await?;
    match receipt::leave_if_missing(context, &run, &spec).await {
        // The storage may have been retired. Removing the run's files then fails too, and says so.
        Err(_) if caller.is_operator() => {}
        left => left?,
    }
    let transaction = context.database.begin().await?;
    if work::lock(&transaction, &[&run.id]).await?.is_empty() {
        return Err(Error::NotFound(msg!("run-deleted")));
    }
    require_unneeded(&transaction, &run).await?;
    let waiting = remove_rows(&transaction, caller, &run, &spec).await?;
    transaction.commit().await?;
    tracing::info!(run_id = run.id, by = caller.name, "deleted");

    // Files go last: a crash then leaves some that nothing names, and never a run without its results.
    let mut notes = remove_files(context, &run, &spec)
        .await
        .unwrap_or_else(|error| vec![msg!("files-left", why = error.message())]);
    notes.extend((waiting > 0).then(|| msg!("waits-ended-with-run", count = waiting)));
    Ok(Deleted { id: run.id, notes })
}

/// Gives how many samples have waited to follow it.
async fn remove_rows(db: &impl Db, caller: &Caller, run: &run::Model, spec: &Spec) -> Result<u64> {
    let remainder = remainder(run, spec, caller)?;
    database::history::note(db, &caller.actor(), Some(&remainder), None).await?;
    database::insert(db, vec![remainder]).await?;
    past_runs::keep(db, run).await?;
    database::runs::delete(db, &run.id).await?;
    automations::drop_waits_on(db, &run.id).await
}

/// For a run that has ended, and whose samples are all being erased. Whoever launched or approved it has no say. Its files go
/// first, since nothing would name them afterwards.
pub async fn erase(context: &Context, caller: &Caller, run: &run::Model) -> Result<()> {
    let spec = spec::load(context.database.read(), &run.id).await?;
    receipt::leave_if_missing(context, run, &spec).await?;
    remove_files(context, run, &spec).await?;
    let transaction = context.database.begin().await?;
    if !work::lock(&transaction, &[&run.id]).await?.is_empty() {
        database::samples::erasure::forget_runs_name(
            &transaction,
            run.project_id.as_deref().unwrap_or_default(),
            &run.id,
        )
        .await?;
        remove_rows(&transaction, caller, &run::Model { name: run.pipeline.clone(), ..run.clone() }, &spec).await?;
    }
    Ok(transaction.commit().await?)
}

async fn require_unneeded(db: &impl Db, run: &run::Model) -> Result<()> {
    if let Some(resume) = database::runs::any_resume(db, &run.id).await? {
        return Err(Error::Conflict(msg!("delete-resume-first", id = resume.id)));
    }
    match database::runs::find(db, &run.id).await?.and_then(|now| now.review_state()) {
        Some(ReviewState::Approved) => return Err(Error::Conflict(msg!("approved-run-stays"))),
        Some(ReviewState::Pending) => return Err(Error::Conflict(msg!("review-it-first"))),
        _ => {}
    }
    if automations::is_pending(db, &run.id).await? {
        return Err(Error::Conflict(msg!("automation-needs-run")));
    }
    Ok(())
}

fn remainder(run: &run::Model, spec: &Spec, caller: &Caller) -> Result<deleted_run::Model> {
    Ok(deleted_run::Model {
        id: run.id.clone(),
        project_id: run.project_id.clone(),
        pipeline: run.pipeline.clone(),
        month: run.month.clone(),
        sample_count: run.sample_count,
        cost_cents: run.cost_cents,
        billable: run.billable,
        runtime: run.runtime,
        idempotency_key: run.idempotency_key.clone(),
        deleted_by: caller.name.clone(),
        deleted_at: clock::now(),
        payer_id: run.payer_id.clone(),
        making: Some(serde_json::to_string(&Making { deleted: true, ..Making::of(run, spec)? })?),
    })
}

async fn remove_files(context: &Context, run: &run::Model, spec: &Spec) -> Result<Vec<Message>> {
    receipt::note_deletion(&spec.storage(context)?, &run.id).await?;
    let uses = Uses::now(context).await?;
    let storage = &spec.storage(context)?;
    let work_storage = &context.targets.work_storage(spec.storage_url.as_deref(), run.is_on_a_host_of_ours())?;
    let folders = [
        (storage, spec::output_key(&run.id, false)),
        (storage, spec::output_key(&run.id, true)),
        (storage, spec::input_key(&run.id)),
        (work_storage, joined::key(&run.id)),
    ];
    let mut notes = Vec::new();
    for (storage, key) in folders {
        let folder = storage.locate(&key);
        match uses.holder(&folder).await? {
            None => storage.remove(&key).await?,
            Some(holder) if storage.has_files(&key).await? => notes.push(kept(&folder, holder)),
            Some(_) => {}
        }
    }
    if let Some(local) = context.targets.this_host() {
        let folder = local.folder(&run.id).display().to_string();
        match uses.holder(&folder).await? {
            Some(holder) => notes.push(kept(&folder, holder)),
            None => local
                .remove_run(&run.id)
                .await
                .map_err(|cause| Error::Unavailable(msg!("work-folder-fault", %cause)))?,
        }
    }
    Ok(notes)
}

fn kept(folder: &str, holder: Holder) -> Message {
    match holder {
        Holder::Sample => msg!("results-held-by-samples", %folder),
        Holder::ActiveRun => msg!("results-held-by-run", %folder),
        Holder::SavedLaunch => msg!("results-held-by-saved-launch", %folder),
    }
}
