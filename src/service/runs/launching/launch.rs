//! Storing a run. Once this has returned, the run will be driven to its end by someone.

use std::sync::Arc;

use crate::model::error::{Error, Result};
use crate::model::message::{self, msg};
use crate::model::{input_problem::Rule, text};
use crate::outside::clock::{self, Millis, SECOND};
use crate::outside::database::runs::places::Queue;
use crate::outside::database::runs::{run_index, run_labels, spending, work};
use crate::outside::database::tables::{run, run_event, run_file, run_sample, run_spec};
use crate::outside::database::tables::{run_input, run_path};
use crate::outside::database::{self, Transaction};
use crate::outside::targets::Target;
use crate::service::runs::driving::receipt;
use crate::service::runs::inputs::Inputs;
use crate::service::runs::plan::budget::Budgets;
use crate::service::runs::plan::{self, Order, Plan};
use crate::service::runs::spec::{NO_ID_YET, RunSample, Spec};
use crate::service::runs::{Progress, State, joined};
use crate::service::{
    access::Caller, context::Context, context::memory::Share, file_uses, runs::driving::lifecycle::Action,
    samples::projects,
};

/// The configured interval spares a WES server. A look at this host's disk costs nothing, and keeps the tasks in view.
const LONGEST_LOCAL_INTERVAL: Millis = SECOND;

/// A run that is ready to be stored.
pub struct NewRun {
    pub row: run::Model,
    pub spec: Spec,
    pub labels: Vec<String>,
    target: Arc<Target>,
    files: Vec<(String, String)>,
    samples: Vec<RunSample>,
    pub(super) inputs: Inputs,
    paths: Vec<run_path::Model>,
    budgets: Budgets,
    memory: Share,
}

fn require_runnable(target: &Target, spec: &Spec) -> Result<()> {
    target.engine.can_run(&spec.engine, &spec.env).map_err(Error::Unavailable)?;
    let needs_checkout = spec.engine.is_nextflow() && !spec.from_folder;
    if needs_checkout && target.engine.on_this_host().is_some_and(|local| !local.has_git()) {
        return Err(Error::Unavailable(msg!("no-git")));
    }
    Ok(())
}

fn first_progress(target: &Target, spec: &Spec, now: Millis) -> Progress {
    let interval = (spec.settings.status_check_interval.as_f64().unwrap_or(30.0) * SECOND as f64).round() as Millis;
    Progress {
        due_at: now,
        interval: if target.is_this_host() { interval.min(LONGEST_LOCAL_INTERVAL) } else { interval },
        min_runtime: spec.estimate.min_runtime.map(|seconds| seconds * SECOND),
        max_runtime: spec.estimate.max_runtime.map(|seconds| seconds * SECOND),
        events: 1,
        ..Progress::default()
    }
}

impl NewRun {
    pub async fn of_plan(context: &Context, plan: Plan, launcher: &Caller) -> Result<Self> {
        let Plan { report, name, labels, pipeline, target, project, mut spec, files, samples, inputs, memory, .. } =
            plan.accepted()?;
        require_runnable(&target, &spec)?;
        let id = database::new_id();
        let now = clock::now();
        let storage = spec.storage(context)?;
        spec.place(&target, &storage, &id);
        spec.has_promised_receipt = receipt::promise(&storage, &id).await;
        let row = run::Model {
            id,
            name,
            pipeline: pipeline.declaration.id.clone(),
            version: pipeline.declaration.version.clone(),
            project_id: project.map(|project| project.id),
            launched_by: launcher.name.clone(),
            launcher_id: launcher.user_id.clone(),
            sample_count: report.sample_count as i64,
            cost_cents: spec.estimate.cost.map(|cost| cost.0),
            created_at: now,
            month: clock::month(now),
            billable: true,
            target: target.name.clone(),
            engine: target.unsent_mark.clone(),
            preset: spec.preset.as_ref().and_then(|used| used.operators.clone()),
            state: State::Initial.as_str().to_owned(),
            progress: message::stored(&first_progress(&target, &spec, now))?,
            lane: Action::Stage.lane().number(),
            wake_at: Some(now),
            saved_at: Some(now),
            ..Default::default()
        };

        let (id, stored) = (row.id.clone(), serde_json::to_value(&spec)?);
        let find_paths = move || {
            let texts = file_uses::texts_of_run(&stored, files.iter().map(|(name, content)| (name, content)));
            (file_uses::rows_of_run(&id, &texts), files)
        };
        let ((paths, files), memory) = memory.during(find_paths).await?;
        Ok(Self {
            row,
            spec,
            labels,
            target,
            files,
            samples,
            inputs,
            paths,
            budgets: Budgets::of(&context.options),
            memory,
        })
    }

    /// The budget is checked again here, under the project's lock, so that two launches cannot both fit.
    pub async fn insert(self, transaction: &Transaction) -> Result<run::Model> {
        let Self {
            mut row,
            mut spec,
            labels,
            target,
            mut files,
            samples,
            inputs,
            paths,
            budgets,
            memory: _kept_until_stored,
        } = self;
        if !spec.joins.is_empty() {
            let sheets = files.iter_mut().map(|(_, content)| content);
            joined::move_paths(sheets, &mut spec.params, NO_ID_YET, row.first_of_line())?;
        }
        row.admitted = true;
        if let Some(id) = &row.project_id {
            let (project, tick) = database::samples::projects::tick(transaction, id)
                .await?
                .ok_or_else(|| Error::NotFound(msg!("runs-project-removed")))?;
            budgets.require(transaction, &project, spec.estimate.cost).await?;
            row.payer_id = project.created_by;
            spec.tick = Some(tick);
            row.admitted = project.max_active_runs.is_none();
        }
        if row.admitted && target.max_active_runs.is_some() {
            row.admitted = false;
            row.awaits_target = Queue::Target(&row.target).mark();
        }
        if spec.settings.one_at_a_time {
            row.takes_turns = Some(true);
            row.admitted = false;
            row.awaits_target = Queue::Turn(&row.pipeline).mark();
        }
        if let (Some(earlier), Some(first)) = (&spec.resume_of, &row.session) {
            claim_session(transaction, earlier, first).await?;
        }
        let run_id = || row.id.clone();
        let reason = msg!("launched-by", name = row.launched_by);
        database::insert(transaction, vec![row.clone()]).await?;
        database::insert(transaction, vec![run_spec::Model { run_id: run_id(), spec: serde_json::to_string(&spec)? }])
            .await?;
        database::insert(
            transaction,
            vec![run_sample::Model { run_id: run_id(), samples: serde_json::to_string(&samples)? }],
        )
        .await?;
        database::insert(
            transaction,
            files.into_iter().map(|(name, content)| run_file::Model { run_id: run_id(), name, content }).collect(),
        )
        .await?;
        database::insert(
            transaction,
            vec![run_event::Model {
                run_id: run_id(),
                position: 0,
                at: row.created_at,
                state: row.state.clone(),
                reason: reason.to_column(),
            }],
        )
        .await?;
        if inputs != Inputs::default() {
            let row = run_input::Model { run_id: run_id(), inputs: serde_json::to_string(&inputs)? };
            database::insert(transaction, vec![row]).await?;
        }
        database::insert(transaction, paths).await?;
        run_labels::add(transaction, &row.id, &labels).await?;
        run_index::add(transaction, &row.id, &row.name).await?;
        Ok(row)
    }
}

/// Makes sure, under lock, that the work folder of the run `first` is still kept and that no other resume uses it.
async fn claim_session(transaction: &Transaction, earlier: &str, first: &str) -> Result<()> {
    let locked = work::lock(transaction, &[earlier, first]).await?;
    if !locked.iter().any(|run| run.id == earlier && !run.purged) {
        return Err(Error::Conflict(msg!("work-folder-just-removed")));
    }
    match database::runs::unpurged_resumes(transaction, first).await?.iter().find(|run| run.ended_at.is_none()) {
        Some(live) => Err(Error::Conflict(msg!("already-resuming", id = live.id))),
        None => Ok(()),
    }
}

/// A client's promise that requests with this key are one launch.
pub struct Idempotency {
    key: String,
    request_digest: String,
}

impl Idempotency {
    pub fn new(caller: &Caller, key: &str, request: &[&[u8]]) -> Self {
        Self {
            key: text::digest([caller.user_id.as_deref().unwrap_or_default(), key]),
            request_digest: text::digest(request),
        }
    }

    /// The run that an earlier request with this key made.
    async fn earlier(&self, context: &Context) -> Result<Option<run::Model>> {
        match database::runs::find_by_key(context.database.read(), &self.key).await? {
            Some(run) if run.request_digest.as_ref() != Some(&self.request_digest) => {
                Err(Error::refused(Rule::Idempotency, msg!("key-reused", id = run.id)))
            }
            Some(run) => Ok(Some(run)),
            None => match spending::deleted_with_key(context.database.read(), &self.key).await? {
                Some(id) => Err(Error::Conflict(msg!("key-of-deleted-run", id))),
                None => Ok(None),
            },
        }
    }
}

/// Stores the run that `make` gives, unless the key shows that it exists.
pub async fn once(
    context: &Context,
    idempotency: Option<Idempotency>,
    make: impl Future<Output = Result<NewRun>>,
) -> Result<run::Model> {
    let earlier = || async {
        match &idempotency {
            Some(idempotency) => idempotency.earlier(context).await,
            None => Ok(None),
        }
    };
    if let Some(run) = earlier().await? {
        return Ok(run);
    }
    let store_new = async {
        let mut new = make.await?;
        if let Some(given) = &idempotency {
            new.row.idempotency_key = Some(given.key.clone());
            new.row.request_digest = Some(given.request_digest.clone());
        }
        let transaction = context.database.begin().await?;
        let run = new.insert(&transaction).await?;
        transaction.commit().await?;
        tracing::info!(run_id = run.id, pipeline = run.pipeline, by = run.launched_by, "launched");
        context.wake();
        Ok(run)
    };
    match store_new.await {
        // A twin of this request may have got there first, and used up the budget too.
        Err(error @ (Error::Conflict(_) | Error::Refused { .. })) => earlier().await?.ok_or(error),
        stored => stored,
    }
}

pub async fn launch(context: &Context, caller: &Caller, order: Order, key: Option<&str>) -> Result<run::Model> {
    let request = key.map(|_| serde_json::to_vec(&order.request)).transpose()?.unwrap_or_default();

    let sheets = order.uploads.sheets.iter().flat_map(|(param, upload)| [param.as_bytes(), &upload.bytes]);
    let parts: Vec<&[u8]> = [&request[..]]
        .into_iter()
        .chain(order.uploads.params.iter().map(|file| &file.bytes[..]))
        .chain(sheets)
        .collect();
    let idempotency = key.map(|key| Idempotency::new(caller, key, &parts));
    drop(request);
    let make = async {
        let mut new = NewRun::of_plan(context, plan::plan(context, caller, order).await?, caller).await?;
        if new.row.project_id.is_none() && !caller.is_operator() {
            new.row.project_id = Some(projects::personal(context, caller).await?.id);
        }
        Ok(new)
    };
    once(context, idempotency, make).await
}
