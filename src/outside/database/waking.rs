//! The time at which a row is next due, and what becomes of it when the clock is set back.

use sea_orm::{
    EntityTrait, ExprTrait, QueryFilter, QuerySelect, UpdateMany,
    sea_query::{Condition, Expr},
};

use super::{
    Database,
    tables::{automation, message, run},
};
use crate::{
    model::error::Result,
    outside::clock::{self, Millis},
};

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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::outside::{
        clock::SECOND,
        database::{insert, work},
    };

    const HOUR: Millis = 3_600 * SECOND;

    /// Due a minute after a reading that the clock has yet to reach again.
    fn worked_out_before_the_change(id: &str, now: Millis) -> run::Model {
        let then = now + HOUR;
        run::Model { id: id.to_owned(), saved_at: Some(then), wake_at: Some(then + 60 * SECOND), ..Default::default() }
    }

    #[tokio::test]
    async fn runs_that_are_written_just_after_the_clock_is_set_back_keep_their_waits() {
        let folder = tempfile::tempdir().unwrap();
        let database = Database::open_in_any_encoding(None, std::time::Duration::MAX, folder.path()).await.unwrap();
        let [saved, released] = ["saved", "released"].map(|id| worked_out_before_the_change(id, clock::now()));
        let blank = |run: &run::Model| run::Model { id: run.id.clone(), ..Default::default() };
        insert(database.write(), vec![blank(&saved), blank(&released)]).await.unwrap();
        work::save(database.write(), &saved).await.unwrap();
        work::release_many(database.write(), &[&released]).await.unwrap();

        assert_eq!(pull_back(&database).await.unwrap(), 2);
        for run in run::Entity::find().all(database.read()).await.unwrap() {
            assert_eq!(run.wake_at, run.saved_at.map(|at| at + 60 * SECOND));
        }
    }

    #[test]
    fn only_a_run_from_the_future_is_pulled_back() {
        let run = worked_out_before_the_change("a", 0);
        assert_eq!(pulled_back(run.clone(), 0).wake_at, Some(60 * SECOND));
        assert_eq!(pulled_back(run.clone(), HOUR), run);
    }
}
