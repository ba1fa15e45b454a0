//! Claiming runs by lease, and writing what became of them.
//!
//! A claim stamps a run with a random lease and moves its `wake_at` to the lease's end, so a run
//! whose holder dies simply falls due again. A write under a lease that has changed is refused.

use sea_orm::sea_query::{Expr, LockBehavior, LockType};
use sea_orm::{
    ActiveModelTrait, ColumnTrait, EntityTrait, ExprTrait, IntoActiveModel, QueryFilter, QueryOrder, QuerySelect,
    QueryTrait, Select, Statement, Value,
};

use crate::model::error::Result;
use crate::outside::database::tables::run::{Column, Entity as Runs, Model as Run};
use crate::outside::database::waking::{wake_at, wake_in};
use crate::outside::{clock::Millis, database::Db};

/// The runs that one of a process's targets may take.
pub struct Reach {
    pub target: String,
    /// The values of `engine` that it answers to.
    pub engines: Vec<String>,
}

impl Reach {
    pub(super) fn covers(&self) -> Expr {
        Column::Target.eq(&self.target).and(Column::Engine.is_in(&self.engines))
    }
}

/// Which of those a process looks for.
#[derive(Clone, Copy)]
pub enum Wanted<'a> {
    Lane(i64),
    One(&'a str),
}

fn waking(reach: &Reach, wanted: Wanted<'_>) -> Select<Runs> {
    let ours = Runs::find().filter(reach.covers()).filter(Column::WakeAt.is_not_null());
    match wanted {
        Wanted::Lane(lane) => ours.filter(Column::Lane.eq(lane)),
        Wanted::One(id) => ours.filter(Column::Id.eq(id)),
    }
    .select_only()
    .order_by_asc(Column::WakeAt)
}

pub async fn next_wake(db: &impl Db, reach: &Reach, wanted: Wanted<'_>) -> Result<Option<Millis>> {
    Ok(waking(reach, wanted).column(Column::WakeAt).into_tuple().one(db).await?)
}

/// Leases up to `limit` due runs until `until`, the longest overdue first.
pub async fn claim(
    db: &impl Db,
    reach: &Reach,
    wanted: Wanted<'_>,
    now: Millis,
    until: Millis,
    limit: u64,
) -> Result<Vec<Run>> {
    // SQLite ignores SKIP LOCKED; there the one statement is atomic by itself.
    let due = waking(reach, wanted).column(Column::Id).filter(Column::WakeAt.lte(now)).limit(limit);
    let due = due.lock_with_behavior(LockType::Update, LockBehavior::SkipLocked);
    let lease = wake_at::<Runs>(Some(until), Some(now)).col_expr(Column::Lease, fastrand::i64(..).into());
    Ok(lease.filter(Column::Id.in_subquery(due.into_query())).exec_with_returning(db).await?)
}

/// False if the lease has passed to someone else.
pub async fn renew(db: &impl Db, id: &str, lease: Option<i64>, length: Millis) -> Result<bool> {
    let extend = wake_in::<Runs>(Some(length));
    Ok(extend.filter(Column::Id.eq(id)).filter(Column::Lease.eq(lease)).exec(db).await?.rows_affected == 1)
}

/// The runs as they are now, locked until the transaction ends. In id order, so that two cannot deadlock.
pub async fn lock(db: &impl Db, ids: &[&str]) -> Result<Vec<Run>> {
    Ok(Runs::find()
        .filter(Column::Id.is_in(ids.iter().copied()))
        .order_by_asc(Column::Id)
        .lock_exclusive()
        .all(db)
        .await?)
}

/// Writes the columns that change as a run goes on.
pub async fn save(db: &impl Db, run: &Run) -> Result<()> {
    use Column::{Billable, EndedAt, Engine, Lane, Lease, Progress, Runtime, State, WaitingSince};
    let mut changes = run.clone().into_active_model();
    for column in [Billable, EndedAt, Engine, Lane, Lease, Progress, Runtime, State, WaitingSince] {
        changes.reset(column);
    }
    wake_at::<Runs>(run.wake_at, run.saved_at).set(changes).filter(Column::Id.eq(&run.id)).exec(db).await?;
    Ok(())
}

/// Releases, in one statement, runs of which only `progress` and `wake_at` have changed.
pub async fn release_many(db: &impl Db, runs: &[&Run]) -> Result<()> {
    if runs.is_empty() {
        return Ok(());
    }
    let rows: Vec<_> =
        (0..runs.len()).map(|row| format!("(${}, ${}, ${})", row * 3 + 1, row * 3 + 2, row * 3 + 3)).collect();
    let sql = format!(
        "WITH polled (id, progress, wake_at) AS (VALUES {}) \
         UPDATE runs SET progress = polled.progress, wake_at = polled.wake_at, saved_at = ${}, lease = NULL \
         FROM polled WHERE runs.id = polled.id",
        rows.join(", "),
        runs.len() * 3 + 1
    );
    let values =
        runs.iter().flat_map(|run| [Value::from(&run.id), Value::from(&run.progress), Value::from(run.wake_at)]);
    // Should the clock have changed among them, some are polled early, and none late.
    let values = values.chain([Value::from(runs.iter().filter_map(|run| run.saved_at).max())]);
    db.execute_raw(Statement::from_sql_and_values(db.get_database_backend(), sql, values)).await?;
    Ok(())
}

/// The due runs that are in no queue, the oldest first.
pub async fn due_with_place(db: &impl Db, reach: &Reach, project: Option<&str>, now: Millis) -> Result<Vec<String>> {
    let has_place = Column::Admitted.eq(true).or(Column::State.ne("initial")).or(Column::IsPaused.is_not_null());
    let due = Runs::find().filter(reach.covers()).filter(Column::WakeAt.lte(now)).filter(has_place);
    let within = due.apply_if(project, |query, project| query.filter(Column::ProjectId.eq(project)));
    let mut ids: Vec<String> = within.select_only().column(Column::Id).into_tuple().all(db).await?;
    // Sorted here, or the database would walk every run that has ever been.
    ids.sort();
    Ok(ids)
}

pub async fn in_states(db: &impl Db, states: &[&str]) -> Result<Vec<Run>> {
    Ok(Runs::find().filter(Column::State.is_in(states.iter().copied())).all(db).await?)
}

pub async fn in_lane(db: &impl Db, lane: i64) -> Result<Vec<Run>> {
    Ok(Runs::find().filter(Column::Lane.eq(lane)).filter(Column::WakeAt.is_not_null()).all(db).await?)
}

pub async fn hand_to(db: &impl Db, id: &str, engine: &str) -> Result<()> {
    Runs::update_many().col_expr(Column::Engine, engine.into()).filter(Column::Id.eq(id)).exec(db).await?;
    Ok(())
}

/// Makes a run due now. False if someone holds it, and so will decide when it is next due.
pub async fn wake(db: &impl Db, id: &str, now: Millis) -> Result<bool> {
    let idle = wake_at::<Runs>(Some(now), Some(now)).filter(Column::Id.eq(id)).filter(Column::Lease.is_null());
    let woken = idle.filter(Column::WakeAt.is_not_null());
    Ok(woken.exec(db).await?.rows_affected == 1)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::outside::database::{Database, insert};
    use crate::outside::{clock, database::waking::pull_back};

    #[tokio::test]
    async fn runs_that_are_written_just_after_the_clock_is_set_back_keep_their_waits() {
        let folder = tempfile::tempdir().unwrap();
        let database = Database::in_folder(folder.path()).await;
        let runs = ["saved", "released"].map(|id| Run { id: id.to_owned(), ..Default::default() });
        insert(database.write(), runs.to_vec()).await.unwrap();
        let (old_reading, wait) = (clock::now() + clock::DAY, 60 * clock::SECOND);
        let [saved, released] =
            runs.map(|run| Run { saved_at: Some(old_reading), wake_at: Some(old_reading + wait), ..run });
        save(database.write(), &saved).await.unwrap();
        release_many(database.write(), &[&released]).await.unwrap();

        assert_eq!(pull_back(&database).await.unwrap(), 2);
        for run in Runs::find().all(database.read()).await.unwrap() {
            assert_eq!(run.wake_at, run.saved_at.map(|at| at + wait));
        }
    }
}
