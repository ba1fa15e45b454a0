//! The runs of instruments, and which samples they have read.

use std::collections::BTreeSet;

use sea_orm::sea_query::{Expr, ExprTrait, OnConflict};
use sea_orm::{ColumnTrait, EntityTrait, IntoActiveModel, QueryFilter, QueryOrder, QuerySelect, QueryTrait};

use crate::model::error::Result;
use crate::model::samples::sequencing::{self, Facts, State};
use crate::outside::clock::{self, Millis};
use crate::outside::database::tables::sequencing_run::{Column, Entity as Runs, Model as Run};
use crate::outside::database::tables::{sample, sample_file};
use crate::outside::database::{Database, Db, IDS_PER_QUERY};

impl Run {
    pub fn name(&self) -> &str {
        sequencing::name_in(&self.id)
    }

    /// One of a later release holds its samples.
    pub fn state(&self) -> State {
        self.state.parse().unwrap_or(State::Waiting)
    }

    pub fn is_decided(&self) -> bool {
        matches!(self.state(), State::Released | State::Recalled)
    }
}

/// One that is known stays as it is.
pub async fn register(db: &impl Db, project: &str, facts: &Facts) -> Result<()> {
    let row = Run {
        id: sequencing::row_id(&facts.name, project),
        project_id: project.to_owned(),
        facts: serde_json::to_string(facts)?,
        created_at: clock::now(),
        state: State::Unchecked.as_str().to_owned(),
        ..Run::default()
    };
    Runs::insert(row.into_active_model())
        .on_conflict(OnConflict::column(Column::Id).do_nothing().to_owned())
        .exec_without_returning(db)
        .await?;
    Ok(())
}

async fn note_change_where(db: &impl Db, which: Expr) -> Result<()> {
    Runs::update_many().col_expr(Column::Changes, Expr::col(Column::Changes).add(1)).filter(which).exec(db).await?;
    Ok(())
}

/// Has them judged again.
pub async fn note_change(db: &impl Db, ids: &BTreeSet<String>) -> Result<()> {
    for ids in Vec::from_iter(ids).chunks(IDS_PER_QUERY) {
        note_change_where(db, Column::Id.is_in(ids.iter().copied())).await?;
    }
    Ok(())
}

pub async fn note_change_of_rules(db: &impl Db, project: &str) -> Result<()> {
    note_change_where(db, has_samples_in(&[project.to_owned()])).await
}

/// The same for those that have waited for their controls since before then.
pub async fn note_long_waits(database: &Database, since: Millis) -> Result<()> {
    let is_overdue = Column::State.eq(State::Waiting.as_str()).and(Column::CreatedAt.lt(since));
    if Runs::find().filter(is_overdue.clone()).one(database.read()).await?.is_some() {
        note_change_where(database.write(), is_overdue).await?;
    }
    Ok(())
}

fn project_of_file() -> Expr {
    let is_owner =
        Expr::col((sample::Entity, sample::Column::Id)).equals((sample_file::Entity, sample_file::Column::SampleId));
    sample::Entity::find().filter(is_owner).select_only().column(sample::Column::ProjectId).into_query().into()
}

fn has_samples_in(projects: &[String]) -> Expr {
    let of_run = Expr::col((sample_file::Entity, sample_file::Column::SequencingRun)).equals((Runs, Column::Id));
    let files = sample_file::Entity::find().filter(of_run).filter(project_of_file().is_in(projects));
    Expr::exists(files.select_only().column(sample_file::Column::SampleId).into_query())
}

fn within(projects: Option<&[String]>) -> sea_orm::Select<Runs> {
    Runs::find().apply_if(projects, |runs, projects| {
        runs.filter(Column::ProjectId.is_in(projects).or(has_samples_in(projects)))
    })
}

/// Those that the projects have imported or have samples of, the newest first.
pub async fn list(db: &impl Db, projects: Option<&[String]>) -> Result<Vec<Run>> {
    Ok(within(projects).order_by_desc(Column::CreatedAt).order_by_desc(Column::Id).all(db).await?)
}

/// Those whose samples have changed since they were judged.
pub async fn unjudged(db: &impl Db, projects: Option<&[String]>) -> Result<Vec<Run>> {
    Ok(within(projects).filter(Expr::col(Column::Changes).gt(Expr::col(Column::ChangesJudged))).all(db).await?)
}

pub async fn recalled_among(db: &impl Db, ids: &BTreeSet<String>) -> Result<Vec<String>> {
    if ids.is_empty() {
        return Ok(Vec::new());
    }
    let recalled = Runs::find().filter(Column::State.eq(State::Recalled.as_str())).select_only().column(Column::Id);
    Ok(recalled.into_tuple::<String>().all(db).await?.into_iter().filter(|id| ids.contains(id)).collect())
}

/// Those that hold samples of the projects.
pub async fn holding(db: &impl Db, projects: Option<&[String]>) -> Result<Vec<Run>> {
    let holding = Runs::find().filter(Column::State.is_in(State::HOLDING.map(State::as_str)));
    Ok(holding
        .apply_if(projects, |runs, projects| runs.filter(has_samples_in(projects)))
        .order_by_asc(Column::Id)
        .all(db)
        .await?)
}

/// Each as its project's id and its own, in that order.
pub async fn samples(db: &impl Db, id: &str) -> Result<BTreeSet<(String, String)>> {
    let files = sample_file::Entity::find().filter(sample_file::Column::SequencingRun.eq(id));
    Ok(files
        .select_only()
        .expr(project_of_file())
        .column(sample_file::Column::SampleId)
        .into_tuple()
        .all(db)
        .await?
        .into_iter()
        .collect())
}

/// False if someone else has judged or decided it since `old` was read.
pub async fn save(db: &impl Db, old: &Run, new: &Run) -> Result<bool> {
    let change = Runs::update_many()
        .col_expr(Column::State, new.state.as_str().into())
        .col_expr(Column::Why, new.why.clone().into())
        .col_expr(Column::Failures, new.failures.clone().into())
        .col_expr(Column::Decision, new.decision.clone().into())
        .col_expr(Column::ChangesJudged, old.changes.into());
    let is_unchanged = Column::State.eq(&old.state).and(Column::ChangesJudged.eq(old.changes_judged));
    Ok(change.filter(Column::Id.eq(&old.id)).filter(is_unchanged).exec(db).await?.rows_affected == 1)
}
