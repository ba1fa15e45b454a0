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

/// An update that sets `wake_at`, together with the time at which that was done.
pub(super) fn wake_at<E: EntityTrait>(at: Option<Millis>) -> UpdateMany<E> {
    E::update_many().col_expr("wake_at", at.into()).col_expr("saved_at", clock::now().into())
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
