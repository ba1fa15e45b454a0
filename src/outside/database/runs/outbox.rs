//! Notifications that wait to be delivered.

use sea_orm::Select;
use sea_orm::sea_query::{Expr, ExprTrait};
use sea_orm::{ColumnTrait, EntityTrait, QueryFilter, QueryOrder, QuerySelect, QueryTrait, UpdateMany};

use crate::model::error::Result;
use crate::outside::clock::{self, DAY};
use crate::outside::database::tables::message::{Column, Entity as Outbox, Model as Message};
use crate::outside::{clock::Millis, database::Db, database::waking::wake_in};

/// The channel that goes to `--webhook-url`, which is not stored: such URLs often hold a secret.
pub const OPERATORS_WEBHOOK: &str = "operator-webhook";
/// A server that has no webhook never tries such a message. One that gets a webhook later must not be told of old runs.
const UNTRIED_LIFE: Millis = 3 * DAY;

fn is_untried() -> Expr {
    Column::Channel.eq(OPERATORS_WEBHOOK).and(Column::Attempts.eq(0))
}

fn is_outlived(now: Millis) -> Expr {
    is_untried().and(Column::WakeAt.lt(now - UNTRIED_LIFE))
}

pub async fn delete_outlived(db: &impl Db, now: Millis) -> Result<()> {
    Outbox::delete_many().filter(is_outlived(now)).exec(db).await?;
    Ok(())
}

/// Without `has_webhook`, the messages for a webhook that may not exist are left out.
fn worth_showing(has_webhook: bool) -> Select<Outbox> {
    Outbox::find().filter(if has_webhook { is_outlived(clock::now()) } else { is_untried() }.not())
}

pub async fn due(db: &impl Db, channels: &[&str], run: Option<&str>, now: Millis, limit: u64) -> Result<Vec<Message>> {
    let due = Outbox::find()
        .filter(Column::WakeAt.lte(now))
        .filter(is_outlived(now).not())
        .filter(Column::Channel.is_in(channels.iter().copied()));
    Ok(due
        .apply_if(run, |query, run| query.filter(Column::RunId.eq(run)))
        .order_by_asc(Column::WakeAt)
        .limit(limit)
        .all(db)
        .await?)
}

/// Counts an attempt and keeps others off the message for `length`. False if another node was first.
pub async fn claim(db: &impl Db, message: &Message, length: Millis) -> Result<bool> {
    let attempt = wake_in::<Outbox>(Some(length)).col_expr(Column::Attempts, (message.attempts + 1).into());
    let unchanged = attempt.filter(Column::Id.eq(&message.id)).filter(Column::WakeAt.eq(message.wake_at));
    Ok(unchanged.exec(db).await?.rows_affected == 1)
}

/// Sets when the message is next due, unless another node has begun a later attempt at it.
fn put_off(message: &Message, wait: Option<Millis>) -> UpdateMany<Outbox> {
    wake_in::<Outbox>(wait).filter(Column::Id.eq(&message.id)).filter(Column::Attempts.eq(message.attempts))
}

/// False if the message has passed to someone else, or its attempt has ended.
pub async fn renew(db: &impl Db, message: &Message, length: Millis) -> Result<bool> {
    let pending = put_off(message, Some(length)).filter(Column::WakeAt.is_not_null());
    Ok(pending.exec(db).await?.rows_affected == 1)
}

/// Without a `pause`, no other attempt follows.
pub async fn finish_attempt(db: &impl Db, message: &Message, pause: Option<Millis>) -> Result<()> {
    put_off(message, pause)
        .col_expr(Column::DeliveredAt, message.delivered_at.into())
        .col_expr(Column::LastError, message.last_error.clone().into())
        .exec(db)
        .await?;
    Ok(())
}

pub async fn of_run(db: &impl Db, run: &str, has_webhook: bool) -> Result<Vec<Message>> {
    Ok(worth_showing(has_webhook).filter(Column::RunId.eq(run)).order_by_asc(Column::Id).all(db).await?)
}

/// The oldest of those that are neither delivered nor given up.
pub async fn pending(db: &impl Db, limit: u64, has_webhook: bool) -> Result<Vec<Message>> {
    Ok(worth_showing(has_webhook)
        .filter(Column::WakeAt.is_not_null())
        .order_by_asc(Column::Id)
        .limit(limit)
        .all(db)
        .await?)
}

/// Without a `wait`, it is given up. False if it has been delivered or given up already.
pub async fn reschedule(db: &impl Db, id: &str, wait: Option<Millis>) -> Result<bool> {
    // An attempt that is under way then sets no later time.
    let counted =
        wake_in::<Outbox>(wait).col_expr(Column::Attempts, Expr::col(Column::Attempts).add(i64::from(wait.is_none())));
    Ok(counted.filter(Column::Id.eq(id)).filter(Column::WakeAt.is_not_null()).exec(db).await?.rows_affected == 1)
}
