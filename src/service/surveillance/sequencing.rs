//! Showing sequencing runs, and releasing one that is held.

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::clusters::Case;
use crate::model::error::{Error, Result};
use crate::model::history::{Decision, Kind};
use crate::model::links::{self, Links};
use crate::model::message::{Message, msg};
use crate::model::rights::Right;
use crate::model::samples::sequencing::{Facts, State};
use crate::outside::clock;
use crate::outside::database::Db;
use crate::outside::database::history::{self, Decided};
use crate::outside::database::samples::{self, sequencing_runs};
use crate::outside::database::tables::{sample, sequencing_run};
use crate::service::access::Caller;
use crate::service::context::Context;
use crate::service::samples::changes::Author;
use crate::service::samples::controls::{self, ControlResult, Members};
use crate::service::samples::projects;

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct SequencingRun {
    /// Its name, `@` and the id of the project that imported it. Its name will do wherever that is unique.
    pub id: String,
    #[serde(flatten)]
    pub facts: Facts,
    pub project: String,
    pub imported_at: DateTime<Utc>,
    pub state: State,
    /// Why its samples are held, or were.
    #[schema(value_type = Option<String>)]
    pub why: Option<Message>,
    /// Who has released or recalled it.
    pub decision: Option<Decision>,
    /// Of the projects that the caller may see.
    pub sample_count: usize,
    /// These two are empty in a list.
    pub samples: Vec<Case>,
    pub controls: Vec<ControlResult>,
    pub links: Links,
}

fn in_short(caller: &Caller, row: &sequencing_run::Model, members: &Members) -> Result<SequencingRun> {
    let mut facts: Facts = serde_json::from_str(&row.facts)?;
    facts.folder.take_if(|_| !caller.sees(Some(&row.project_id)));
    Ok(SequencingRun {
        id: row.id.clone(),
        facts,
        project: row.project_id.clone(),
        imported_at: clock::datetime(row.created_at),
        state: row.state(),
        why: row.why.as_deref().map(Message::from_column),
        decision: row.decision.as_deref().map(serde_json::from_str).transpose()?,
        sample_count: members.iter().filter(|(project, _)| caller.sees(Some(project))).map(|(_, ids)| ids.len()).sum(),
        samples: Vec::new(),
        controls: Vec::new(),
        links: links::under(&links::sequencing_run(&row.id), &["release", "recall"]),
    })
}

async fn in_brief(db: &impl Db, caller: &Caller, rows: Vec<sequencing_run::Model>) -> Result<Vec<SequencingRun>> {
    let mut all = Vec::new();
    for row in rows {
        all.push(in_short(caller, &row, &controls::samples_of(db, &row.id).await?)?);
    }
    all.retain(|run| run.sample_count > 0);
    Ok(all)
}

/// The newest first.
pub async fn list(context: &Context, caller: &Caller, project: Option<&str>) -> Result<Vec<SequencingRun>> {
    let (db, scope) = (context.database.read(), projects::scope(context, caller, project).await?);
    controls::judge_changed(context, scope.as_deref()).await?;
    in_brief(db, caller, sequencing_runs::list(db, scope.as_deref()).await?).await
}

/// Those that wait for someone to release them, in the projects that the caller works in.
pub async fn held(context: &Context, caller: &Caller) -> Result<Vec<SequencingRun>> {
    let (db, scope) = (context.database.read(), caller.asking(Right::Work).scope());
    controls::judge_changed(context, scope.as_deref()).await?;
    let mut rows = sequencing_runs::holding(db, scope.as_deref()).await?;
    rows.retain(|row| row.state().can_be_released());
    in_brief(db, caller, rows).await
}

/// By id or name.
pub async fn find(context: &Context, caller: &Caller, key: &str) -> Result<sequencing_run::Model> {
    controls::judge_changed(context, caller.visible_projects()).await?;
    let mut rows = sequencing_runs::list(context.database.read(), caller.visible_projects()).await?;
    rows.retain(|row| row.id == key || row.name() == key);
    crate::model::ids::the_only(
        key,
        rows.iter().map(|row| row.id.clone()).collect(),
        msg!("no-sequencing-run", id = key),
    )?;
    Ok(rows.remove(0))
}

pub async fn show(context: &Context, caller: &Caller, key: &str) -> Result<SequencingRun> {
    let (db, row) = (context.database.read(), find(context, caller, key).await?);
    let members = controls::samples_of(db, &row.id).await?;
    let mut run = in_short(caller, &row, &members)?;
    run.controls = controls::results(db, &row, &members).await?;
    for (project, ids) in members.iter().filter(|(project, _)| caller.sees(Some(project))) {
        let named =
            samples::identify(db, project, sample::Column::Id, &Vec::from_iter(ids.iter().map(String::as_str))).await?;
        run.samples.extend(named.into_iter().map(|(id, name)| Case { id, name, project: project.clone() }));
    }
    run.samples.sort_by_cached_key(|case| crate::model::samples::rank::of_text(&case.name));
    Ok(run)
}

/// It speaks for all the run's samples, so the caller must work in each of their projects.
pub(super) async fn decide(
    db: &impl Db,
    caller: &Caller,
    old: &sequencing_run::Model,
    state: State,
    decision: &Decision,
) -> Result<Members> {
    let members = controls::samples_of(db, &old.id).await?;
    if !members.keys().all(|project| caller.works_in(Some(project))) {
        return Err(Error::Forbidden(msg!("run-in-other-projects")));
    }
    let new = sequencing_run::Model {
        state: state.as_str().to_owned(),
        decision: Some(serde_json::to_string(decision)?),
        ..old.clone()
    };
    if !controls::change_state(db, old, &new, &members).await? {
        return Err(Error::Conflict(msg!("sequencing-run-changed")));
    }
    for project in members.keys() {
        let decided = Decided {
            kind: Kind::SequencingRun,
            project,
            id: &old.id,
            name: old.name(),
            state: state.as_str(),
            decision,
        };
        history::note(db, &decision.by, None, Some(&decided)).await?;
    }
    Ok(members)
}

/// Its samples go on, whatever its controls say now or later.
pub async fn release(context: &Context, caller: &Caller, key: &str, reason: &str) -> Result<SequencingRun> {
    let (row, decision) = (find(context, caller, key).await?, Author::deciding(caller, reason)?);
    if !row.state().can_be_released() {
        return Err(Error::Conflict(msg!("nothing-to-release", name = row.name(), state = row.state)));
    }
    let transaction = context.database.begin().await?;
    decide(&transaction, caller, &row, State::Released, &decision).await?;
    transaction.commit().await?;
    context.wake();
    show(context, caller, &row.id).await
}
