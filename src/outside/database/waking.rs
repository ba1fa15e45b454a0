//! The time at which a row is next due, and what becomes of it when the clock is set back.
//!
//! A row also records the reading of the clock that its time came from. One from the future shows how far that went
//! back.

use sea_orm::sea_query::{Condition, Expr};
use sea_orm::{ColumnTrait, EntityTrait, ExprTrait, QueryFilter, QuerySelect, UpdateMany};

use super::tables::{automation, message, run};
use super::{Database, Db};
use crate::model::error::Result;
use crate::outside::clock::{self, Millis};

/// An update that sets `wake_at`. `now` must be the reading that `at` comes from: a later one could follow a change of
/// the clock, and would hide that the row is from the future.
pub(super) fn wake_at<E: EntityTrait>(at: Option<Millis>, now: Option<Millis>) -> UpdateMany<E> {
    E::update_many().col_expr("wake_at", at.into()).col_expr("saved_at", now.into())
}

pub(super) fn wake_in<E: EntityTrait>(wait: Option<Millis>) -> UpdateMany<E> {
    let now = clock::now();
    wake_at(wait.map(|wait| now + wait), Some(now))
}

/// The run as `pull_back` would leave it, for one that is written again before that has seen it.
pub fn pulled_back(run: run::Model, now: Millis) -> run::Model {
    match run.saved_at {
        Some(saved_at) if saved_at > now + clock::SKEW => {
            run::Model { wake_at: run.wake_at.map(|at| at - saved_at + now), saved_at: Some(now), ..run }
        }
        _ => run,
    }
}

/// Gives each row that was saved in what is now the future the wait that it was meant to have. Returns how many.
pub async fn pull_back(database: &Database) -> Result<u64> {
    let now = clock::now();
    let same_wait = Expr::col("wake_at").sub(Expr::col("saved_at")).add(now);
    let runs = pull_back_in::<run::Entity>(database, now, same_wait.clone()).await?;
    let messages = pull_back_in::<message::Entity>(database, now, same_wait).await?;
    // A schedule goes by the time of day, so its automation works the wait out anew.
    let automations = pull_back_in::<automation::Entity>(database, now, now.into()).await?;
    Ok(runs + messages + automations)
}

async fn pull_back_in<E: EntityTrait>(database: &Database, now: Millis, wake_at: Expr) -> Result<u64> {
    let from_the_future =
        Condition::all().add(Expr::col("wake_at").is_not_null()).add(Expr::col("saved_at").gt(now + clock::SKEW));
    // Reads first, so that an idle server never writes.
    let first = E::find().select_only().expr(Expr::col("saved_at")).filter(from_the_future.clone());
    if first.into_tuple::<Millis>().one(database.read()).await?.is_none() {
        return Ok(0);
    }
    let update = E::update_many().col_expr("wake_at", wake_at).col_expr("saved_at", now.into());
    Ok(update.filter(from_the_future).exec(database.write()).await?.rows_affected)
}

/// Makes the automations and the unsent runs of a user due, so that they are held against her rights as they are now.
pub async fn wake_work_of(db: &impl Db, user_id: &str) -> Result<()> {
    // A pass that is under way has her former rights, so it loses its lease.
    let woken = wake_in::<automation::Entity>(Some(0)).col_expr(automation::Column::Lease, None::<i64>.into());
    woken.filter(automation::Column::CreatedBy.eq(user_id)).exec(db).await?;
    let unsent = run::Column::Lease.is_null().and(run::Column::State.is_in(["initial", "prepared"]));
    wake_in::<run::Entity>(Some(0)).filter(run::Column::LauncherId.eq(user_id)).filter(unsent).exec(db).await?;
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_run_from_the_future_is_pulled_back() {
        let run = run::Model { saved_at: Some(clock::DAY), wake_at: Some(clock::DAY + 500), ..Default::default() };
        assert_eq!(pulled_back(run.clone(), 0).wake_at, Some(500));
        assert_eq!(pulled_back(run.clone(), clock::DAY), run);
    }
}
