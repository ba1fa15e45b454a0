//! Approving or rejecting the results that a run holds back.

use std::collections::HashSet;

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;

use super::driving::collect::write_back::{self, Queue};
use super::driving::{places, record};
use super::finding::find;
use super::finding::view::{self, Run};
use super::spec::{self, RunSample};
use crate::model::error::{Error, Result};
use crate::model::history::{Decision, Kind, Source};
use crate::model::input_problem::{ProblemList, Rule};
use crate::model::message::msg;
use crate::model::rights::Right;
use crate::outside::clock;
use crate::outside::database::history::{self, Decided};
use crate::outside::database::runs::reviews::{self, ReviewState};
use crate::outside::database::runs::work;
use crate::outside::database::tables::{held_result, run, run_sample};
use crate::outside::database::{self, IDS_PER_QUERY, Transaction, Window};
use crate::service::access::Caller;
use crate::service::context::Context;
use crate::service::samples::holds::Holds;
use crate::service::samples::{Author, projects};

#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Approval {
    /// The samples that get nothing, by id or name.
    pub except: Vec<String>,
    /// It is needed where an approved value would change.
    pub reason: Option<String>,
    /// When the caller looked at what it would change. If one of its samples has changed since, it is refused.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub seen_at: Option<DateTime<Utc>>,
}

/// One thing that approving would do to a sample.
#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct HeldChange {
    /// The sample's id.
    pub sample: String,
    pub name: String,
    /// `@file` for a file.
    pub field: String,
    pub old: Value,
    pub new: Value,
    /// False for a result that would lose to what the sample has.
    pub applied: bool,
}

/// The runs that wait for a review, the oldest first.
pub async fn pending(
    context: &Context,
    caller: &Caller,
    project: Option<&str>,
    window: &Window,
) -> Result<(Vec<Run>, Option<String>)> {
    let scope = projects::scope(context, caller, project).await?;
    let (rows, next) = reviews::pending(context.database.read(), scope.as_deref(), window).await?;
    Ok((view::of_rows(context, caller, rows).await?, next))
}

/// The first of those that the caller may approve.
pub async fn awaiting(context: &Context, caller: &Caller) -> Result<Vec<Run>> {
    let scope = caller.asking(Right::Work).scope();
    let (mut rows, _) = reviews::pending(context.database.read(), scope.as_deref(), &Window::first(100)).await?;
    rows.retain(|row| caller.may_approve(row));
    view::of_rows(context, caller, rows).await
}

fn queue_of(rows: Vec<held_result::Model>) -> Result<Queue> {
    rows.into_iter().map(|row| Ok((row.sample_id, serde_json::from_str(&row.results)?))).collect()
}

/// What approving would change, for the samples in `window`. It does all the same and rolls back, so it cannot differ.
pub async fn changes(
    context: &Context,
    run: &run::Model,
    window: &Window,
) -> Result<(Vec<HeldChange>, Option<String>)> {
    let (rows, next) = reviews::held(context.database.read(), &run.id, window).await?;
    if rows.is_empty() {
        return Ok(Default::default());
    }
    let spec = spec::load(context.database.read(), &run.id).await?;
    let transaction = context.database.begin().await?;
    write_back::write(
        &transaction,
        run,
        &spec,
        Author::of_run(run),
        &mut queue_of(rows)?,
        None,
        &mut ProblemList::default(),
    )
    .await?;
    let mut changes = Vec::new();
    let mut pages = history::Pages::of(history::Filter::of_batch(&run.id), Window::first(window.limit));
    while let Some(rows) = pages.next(&transaction).await? {
        for row in rows {
            changes.extend(row.items()?.into_iter().rev().map(|item| HeldChange {
                sample: row.subject_id.clone(),
                name: row.subject_name.clone(),
                applied: item.is_applied(),
                field: item.field.unwrap_or_else(|| format!("@{}", item.kind.as_str())),
                old: item.old,
                new: item.new,
            }));
        }
    }
    changes.reverse();
    Ok((changes, next))
}

/// Locks the run until the transaction ends.
async fn begin(context: &Context, run: &run::Model) -> Result<Transaction> {
    let transaction = context.database.begin().await?.unhurried().await?;
    match work::lock(&transaction, &[&run.id]).await?.first().and_then(run::Model::review_state) {
        Some(ReviewState::Pending) => Ok(transaction),
        Some(_) => Err(Error::Conflict(msg!("reviewed-already"))),
        None => Err(Error::Conflict(msg!("nothing-to-review"))),
    }
}

async fn end(
    context: &Context,
    transaction: Transaction,
    run: &run::Model,
    state: ReviewState,
    decision: &Decision,
) -> Result<()> {
    reviews::set(&transaction, &run.id, state, Some(serde_json::to_string(decision)?)).await?;
    reviews::drop_held(&transaction, &run.id).await?;
    let project = run.project_id.as_deref().unwrap_or_default();
    let decided =
        Decided { kind: Kind::Review, project, id: &run.id, name: &run.name, state: state.as_str(), decision };
    history::note(&transaction, &decision.by, None, Some(&decided)).await?;
    places::wake_next(context, &transaction, run).await?;
    transaction.commit().await?;
    context.wake();
    Ok(())
}

/// Marks them as not done, so that no chain takes them, and gives their names. They are named as they were at the launch.
fn leave_out(samples: &mut [RunSample], keys: &[String]) -> Result<Vec<String>> {
    let mut names = Vec::new();
    for key in keys {
        let named = samples.iter_mut().find(|sample| sample.id() == Some(key) || sample.name() == key);
        let sample =
            named.ok_or_else(|| Error::refused(Rule::UnknownSample, msg!("not-among-runs-samples", name = key)))?;
        sample.is_not_done = true;
        names.push(sample.name().to_owned());
    }
    Ok(names)
}

/// Another project's samples go by its own clock.
async fn require_unchanged(
    db: &Transaction,
    run: &run::Model,
    held: &[held_result::Model],
    seen_at: DateTime<Utc>,
) -> Result<()> {
    let ids: Vec<_> = held.iter().map(|row| row.sample_id.as_str()).collect();
    let mut samples = database::samples::rows_by_id(db, &ids).await?.into_values();
    match samples.find(|sample| {
        Some(&sample.project_id) == run.project_id.as_ref() && clock::datetime(sample.updated_at) > seen_at
    }) {
        Some(sample) => Err(Error::refused(Rule::ChangedMeanwhile, msg!("changed-under-review", name = sample.name))),
        None => Ok(()),
    }
}

pub async fn approve(context: &Context, caller: &Caller, id: &str, approval: Approval) -> Result<run::Model> {
    let run = &find(context, caller, id).await?;
    if !caller.may_approve(run) {
        return Err(Error::Forbidden(msg!("own-run-unapprovable")));
    }
    let reason = Author::of(caller, Source::Run, approval.reason.as_deref())?.reason;
    let spec = spec::load(context.database.read(), &run.id).await?;
    let mut samples = spec::load_samples(context.database.read(), &run.id).await?;
    let except = leave_out(&mut samples, &approval.except)?;
    let holds = Holds::of_project(context, run.project_id.as_deref().unwrap_or_default()).await?;
    for sample in samples.iter().filter(|sample| !sample.is_not_done) {
        if let Some(why) = sample.id().and_then(|id| holds.against(&run.pipeline, id, sample.read.as_ref())) {
            return Err(Error::refused(Rule::Held, msg!("of-sample", name = sample.name(), what = why)));
        }
    }
    let left_out: HashSet<_> = samples.iter().filter(|sample| sample.is_not_done).filter_map(RunSample::id).collect();

    let transaction = begin(context, run).await?;
    let author = Author { reason: reason.clone(), is_approval: true, ..Author::of_run(run) };
    let mut window = Some(Window::first(IDS_PER_QUERY as u64));
    while let Some(page) = window {
        let (mut rows, next) = reviews::held(&transaction, &run.id, &page).await?;
        rows.retain(|row| !left_out.contains(row.sample_id.as_str()));
        if let Some(seen_at) = approval.seen_at {
            require_unchanged(&transaction, run, &rows, seen_at).await?;
        }
        write_back::write(
            &transaction,
            run,
            &spec,
            author.clone(),
            &mut queue_of(rows)?,
            None,
            &mut ProblemList::default(),
        )
        .await?;
        window = next.map(|cursor| Window { cursor: Some(cursor), ..page });
    }
    database::upsert(
        &transaction,
        vec![run_sample::Model { run_id: run.id.clone(), samples: serde_json::to_string(&samples)? }],
    )
    .await?;
    record::announce_results(&transaction, run).await?;
    let decision = Decision { by: caller.actor(), at: clock::datetime(clock::now()), reason, except };
    end(context, transaction, run, ReviewState::Approved, &decision).await?;
    find(context, caller, &run.id).await
}

/// Its launcher may do so too.
pub async fn reject(context: &Context, caller: &Caller, id: &str, reason: &str) -> Result<run::Model> {
    let run = &find(context, caller, id).await?;
    let decision = Author::deciding(caller, reason)?;
    end(context, begin(context, run).await?, run, ReviewState::Rejected, &decision).await?;
    find(context, caller, &run.id).await
}
