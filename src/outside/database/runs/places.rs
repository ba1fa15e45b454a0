//! The places that projects and targets have for active runs, and the queues for them.
//!
//! A run takes all of its places at once, and until then stands in one queue: that for the place which it lacks. So a
//! full target holds up no run of the project that goes elsewhere, and a full project none of the target.

use sea_orm::sea_query::{Expr, LockBehavior, LockType};
use sea_orm::{
    ColumnTrait, Condition, DbBackend, EntityTrait, ExprTrait, PaginatorTrait, QueryFilter, QueryOrder, QuerySelect,
    QueryTrait, Select, Statement,
};

use super::reviews;
use crate::model::error::Result;
use crate::outside::database::tables::run::{Column, Entity as Runs};
use crate::outside::{clock::Millis, database::Db, database::waking::wake_at};

#[derive(Clone, Copy, PartialEq)]
pub enum Queue<'a> {
    /// By its id.
    Project(&'a str),
    Target(&'a str),
    /// The one place of a pipeline whose versions run `one_at_a_time`.
    Turn(&'a str),
}

impl Queue<'_> {
    fn has_owner(self) -> Expr {
        match self {
            Self::Project(id) => Column::ProjectId.eq(id),
            Self::Target(name) => Column::Target.eq(name),
            Self::Turn(pipeline) => Column::Pipeline.eq(pipeline).and(Column::TakesTurns.eq(true)),
        }
    }

    /// What a run that stands in it has as `awaits_target`.
    pub fn mark(self) -> Option<bool> {
        match self {
            Self::Project(_) => None,
            Self::Target(_) => Some(true),
            Self::Turn(_) => Some(false),
        }
    }

    fn is_awaited(self) -> Expr {
        self.mark().map_or(Column::AwaitsTarget.is_null(), |mark| Column::AwaitsTarget.eq(mark))
    }

    /// The first in line comes first.
    fn ids(self) -> Select<Runs> {
        queued()
            .filter(self.has_owner())
            .filter(self.is_awaited())
            .select_only()
            .column(Column::Id)
            .order_by_asc(Column::Id)
    }
}

fn queued() -> Select<Runs> {
    Runs::find()
        .filter(Column::State.eq("initial"))
        .filter(Column::Admitted.eq(false))
        .filter(Column::IsPaused.is_null())
}

/// Makes others who lock the target wait. On SQLite, every writer does so anyway.
pub async fn lock_target(db: &impl Db, name: &str) -> Result<()> {
    if db.get_database_backend() == DbBackend::Postgres {
        let sql = "SELECT pg_advisory_xact_lock(hashtext('pipeyard target'), hashtext($1))";
        db.execute_raw(Statement::from_sql_and_values(DbBackend::Postgres, sql, [name.into()])).await?;
    }
    Ok(())
}

/// The active runs that hold one of the places, or have waited longer than `id` for one.
pub async fn count_ahead(db: &impl Db, queue: Queue<'_>, id: &str, active_states: &[&str]) -> Result<u64> {
    let active = Runs::find().filter(queue.has_owner()).filter(Column::State.is_in(active_states.iter().copied()));
    let is_ahead = Condition::any()
        .add(Column::Admitted.eq(true))
        .add(Column::Id.lt(id).and(queue.is_awaited()).and(Column::IsPaused.is_null()));
    let mut count = active.filter(Column::Id.ne(id)).filter(is_ahead).count(db).await?;
    // The next run must see what this one will write.
    if matches!(queue, Queue::Turn(_)) {
        count += Runs::find().filter(queue.has_owner()).filter(reviews::is_pending()).count(db).await?;
    }
    Ok(count)
}

/// A run that has the pipeline's turn or waits for it, and that is the project's or was launched by `time`.
pub async fn turn_taken(
    db: &impl Db,
    pipeline: &str,
    project: &str,
    time: Millis,
    active_states: &[&str],
) -> Result<Option<String>> {
    let is_active = Column::State.is_in(active_states.iter().copied()).and(Column::IsPaused.is_null());
    for is_unfinished in [is_active, reviews::is_pending()] {
        let runs = Runs::find().filter(Queue::Turn(pipeline).has_owner()).filter(is_unfinished);
        let ahead = runs.filter(Column::ProjectId.eq(project).or(Column::CreatedAt.lte(time)));
        if let Some(id) = ahead.select_only().column(Column::Id).into_tuple().one(db).await? {
            return Ok(Some(id));
        }
    }
    Ok(None)
}

/// The pipelines whose turn a run on this target waits for.
pub async fn pipelines_with_queue(db: &impl Db, target: &str) -> Result<Vec<String>> {
    let ours = queued().filter(Column::Target.eq(target)).filter(Queue::Turn("").is_awaited());
    Ok(ours.select_only().column(Column::Pipeline).distinct().into_tuple().all(db).await?)
}

pub async fn admit(db: &impl Db, id: &str) -> Result<()> {
    let admitted = Runs::update_many().col_expr(Column::Admitted, true.into());
    admitted.col_expr(Column::AwaitsTarget, None::<bool>.into()).filter(Column::Id.eq(id)).exec(db).await?;
    Ok(())
}

pub async fn leave(db: &impl Db, id: &str) -> Result<()> {
    let paused = Runs::update_many().col_expr(Column::Admitted, false.into()).col_expr(Column::IsPaused, true.into());
    paused.filter(Column::Id.eq(id)).exec(db).await?;
    Ok(())
}

pub async fn rejoin(db: &impl Db, id: &str) -> Result<()> {
    Runs::update_many().col_expr(Column::IsPaused, None::<bool>.into()).filter(Column::Id.eq(id)).exec(db).await?;
    Ok(())
}

pub async fn move_to(db: &impl Db, id: &str, queue: Queue<'_>) -> Result<()> {
    Runs::update_many().col_expr(Column::AwaitsTarget, queue.mark().into()).filter(Column::Id.eq(id)).exec(db).await?;
    Ok(())
}

pub async fn projects_with_queue(db: &impl Db, target: &str, only: Option<&str>) -> Result<Vec<String>> {
    let ours = queued().filter(Column::Target.eq(target)).filter(Column::ProjectId.is_not_null());
    let within = ours.apply_if(only, |query, project| query.filter(Column::ProjectId.eq(project)));
    Ok(within.select_only().column(Column::ProjectId).distinct().into_tuple().all(db).await?)
}

pub async fn first_in(db: &impl Db, queue: Queue<'_>) -> Result<Option<String>> {
    Ok(queue.ids().into_tuple().one(db).await?)
}

/// Makes the first `limit` runs of the queue due now.
pub async fn wake_first(db: &impl Db, queue: Queue<'_>, now: Millis, limit: u64) -> Result<()> {
    let first = queue.ids().filter(Column::Lease.is_null()).limit(limit);
    let first = first.lock_with_behavior(LockType::Update, LockBehavior::SkipLocked);
    wake_at::<Runs>(Some(now), Some(now)).filter(Column::Id.in_subquery(first.into_query())).exec(db).await?;
    Ok(())
}
