//! The database: SQLite or PostgreSQL, behind one set of queries.

pub mod automations;
pub mod backup;
mod failure;
#[path = "../../../migrations/mod.rs"]
mod migrations;
mod open;
pub mod outbox;
mod pool;
pub mod projects;
pub mod runs;
pub mod samples;
pub mod sources;
pub mod tables;
pub mod tasks;
pub mod users;
pub mod waking;
pub mod work;

use sea_orm::{
    ConnectionTrait, EntityTrait, IntoActiveModel, Iterable, ModelTrait, PrimaryKeyToColumn, sea_query::OnConflict,
};

pub use self::pool::{Pool, Transaction};
use crate::model::error::{Error, Result};

/// Both databases cap the values in one statement at some 32,000.
const VALUES_PER_STATEMENT: usize = 8_000;
/// Ids in one `IN (…)`.
pub const IDS_PER_QUERY: usize = 2_000;

/// A connection or a transaction.
pub trait Db: ConnectionTrait + Send + Sync {}
impl<T: ConnectionTrait + Send + Sync> Db for T {}

#[derive(Clone)]
pub struct Database {
    readers: Pool,
    /// For SQLite a single connection, so that writers queue here instead of spinning on its lock.
    writers: Pool,
}

impl Database {
    pub fn read(&self) -> &Pool {
        &self.readers
    }

    /// For a write that is one statement. Never while the same task holds a transaction.
    pub fn write(&self) -> &Pool {
        &self.writers
    }

    /// Keep it short, and make no network call inside it: on SQLite it blocks every other writer.
    pub async fn begin(&self) -> Result<Transaction> {
        Ok(self.writers.begin_writing().await?)
    }

    /// Fails unless the database answers a query.
    pub async fn ping(&self) -> Result<()> {
        users::any(&self.readers).await.map(drop)
    }
}

/// A new id. Ids sort by the time at which they were made.
pub fn new_id() -> String {
    uuid::Uuid::now_v7().to_string()
}

type Active<M> = <<M as ModelTrait>::Entity as EntityTrait>::ActiveModel;

/// A row of any table.
pub trait Row:
    ModelTrait<Entity: EntityTrait<Model = Self, ActiveModel: Send>> + IntoActiveModel<Active<Self>> + Send
{
}
impl<M> Row for M where
    M: ModelTrait<Entity: EntityTrait<Model = M, ActiveModel: Send>> + IntoActiveModel<Active<M>> + Send
{
}

/// Inserts any number of rows. A key that exists is `Error::Conflict`.
pub async fn insert<M: Row>(db: &impl Db, rows: Vec<M>) -> Result<()> {
    insert_with(db, rows, None).await
}

/// Inserts rows, replacing those whose primary key exists.
pub async fn upsert<M: Row>(db: &impl Db, rows: Vec<M>) -> Result<()> {
    let key = <M::Entity as EntityTrait>::PrimaryKey::iter().map(PrimaryKeyToColumn::into_column);
    let replace = OnConflict::columns(key).update_columns(<M::Entity as EntityTrait>::Column::iter()).to_owned();
    insert_with(db, rows, Some(replace)).await
}

async fn insert_with<M: Row>(db: &impl Db, rows: Vec<M>, on_conflict: Option<OnConflict>) -> Result<()> {
    let per_statement = VALUES_PER_STATEMENT / <M::Entity as EntityTrait>::Column::iter().count();
    let mut rows = rows.into_iter();
    while rows.len() > 0 {
        let batch: Vec<Active<M>> = rows.by_ref().take(per_statement).map(IntoActiveModel::into_active_model).collect();
        let mut statement = M::Entity::insert_many(batch);
        if let Some(on_conflict) = &on_conflict {
            statement = statement.on_conflict(on_conflict.clone());
        }
        statement.exec_without_returning(db).await?;
    }
    Ok(())
}

/// Which part of a list to return: up to `limit` items that come after the id `cursor`.
#[derive(Debug, Clone)]
pub struct Window {
    pub cursor: Option<String>,
    pub limit: u64,
}

impl Window {
    pub fn first(limit: u64) -> Self {
        Self { cursor: None, limit }
    }

    /// Where the window starts, in a list whose cursor is a position.
    pub fn start_position(&self) -> Result<i64> {
        let Some(cursor) = &self.cursor else { return Ok(0) };
        match cursor.parse::<u32>() {
            Ok(position) => Ok(position.into()),
            Err(_) => Err(Error::Malformed("that cursor is not one of this list".to_owned())),
        }
    }

    /// Cuts `rows`, fetched with one to spare, to the window, and gives the cursor of the next.
    pub fn close<T>(&self, mut rows: Vec<T>, cursor_of: impl Fn(&T) -> String) -> (Vec<T>, Option<String>) {
        let more = rows.len() as u64 > self.limit;
        rows.truncate(self.limit as usize);
        let next = if more { rows.last().map(cursor_of) } else { None };
        (rows, next)
    }
}
