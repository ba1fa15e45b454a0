//! The history in the order in which it became visible.
//!
//! An id or a sequence is taken before its transaction commits, so a reader that follows either can pass a row that commits
//! late. Rows are therefore numbered after they have been committed, by one reader at a time.

use sea_orm::sea_query::Expr;
use sea_orm::{
    ColumnTrait, ConnectionTrait, DbBackend, EntityTrait, ExprTrait, QueryFilter, QueryOrder, QuerySelect, QueryTrait,
};

use super::sizes_of;
use crate::model::error::Result;
use crate::outside::database::tables::change::{Column, Entity as Changes, Model as Change};
use crate::outside::database::{Database, Db, Window};

const NUMBER_SOME: &str = "
UPDATE changes SET position = next.position
FROM (SELECT id, (SELECT coalesce(max(position), 0) FROM changes WHERE position IS NOT NULL) + row_number() OVER (ORDER BY id) AS position
      FROM (SELECT id FROM changes WHERE position IS NULL ORDER BY id LIMIT 5000) AS oldest) AS next
WHERE changes.id = next.id";

/// False if there were none.
pub async fn number_some(database: &Database) -> Result<bool> {
    let unnumbered = Changes::find().filter(Column::Position.is_null()).select_only().column(Column::Id);
    if unnumbered.into_tuple::<String>().one(database.read()).await?.is_none() {
        return Ok(false);
    }
    let transaction = database.begin().await?;
    if transaction.get_database_backend() == DbBackend::Postgres {
        transaction.execute_unprepared("SELECT pg_advisory_xact_lock(hashtext('pipeyard feed'), 0)").await?;
    }
    transaction.execute_unprepared(NUMBER_SOME).await?;
    transaction.commit().await?;
    Ok(true)
}

/// Up to `limit` rows after that position, of these projects or of any. Large rows make fewer.
pub async fn after(db: &impl Db, projects: Option<&[String]>, position: i64, limit: u64) -> Result<Vec<Change>> {
    // As an expression, so that the index of positions is the one that is used.
    let rest = Changes::find()
        .filter(Column::Position.gt(position))
        .filter(Column::ProjectId.is_not_null())
        .apply_if(projects, |rows, ids| rows.filter(Expr::cust("project_id || ''").is_in(ids)))
        .order_by_asc(Column::Position);
    let sizes = sizes_of(db, rest.clone().limit(limit)).await?;
    let fitting = Window::first(limit).within_page_size(&sizes, |(_, bytes)| *bytes as usize).limit;
    Ok(rest.limit(fitting).all(db).await?)
}
