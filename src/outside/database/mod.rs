//! The database: SQLite or PostgreSQL, behind one set of queries.

pub mod access;
pub mod automation;
pub mod backup;
mod failure;
pub mod history;
#[path = "../../../migrations/mod.rs"]
mod migrations;
mod open;
mod pool;
pub mod registry;
pub mod runs;
pub mod samples;
mod sought;
pub mod tables;
pub mod waking;

use sea_orm::{
    ActiveModelTrait, ConnectionTrait, DbBackend, EntityName, EntityTrait, IdenStatic, IntoActiveModel, Iterable,
    ModelTrait, PrimaryKeyToColumn, Statement,
};

use self::access::users;
pub use self::pool::{Pool, Transaction};
use self::tables::Unguarded;
use crate::model::error::{Error, Result};
use crate::model::{limits, message::msg};

/// Both databases allow some 32,000. Longer statements are no faster, and each connection keeps its last hundred.
const VALUES_PER_STATEMENT: usize = 2_000;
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

    /// For long work, between its transactions. Another process waits for SQLite's lock by trying it every 100 ms.
    pub async fn let_other_processes_write(&self) {
        if self.writers.get_database_backend() == DbBackend::Sqlite {
            tokio::time::sleep(std::time::Duration::from_millis(110)).await;
        }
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
pub async fn insert<M: Row + Unguarded>(db: &impl Db, rows: Vec<M>) -> Result<()> {
    insert_with(db, rows, "").await
}

/// Inserts rows, replacing those whose primary key exists.
pub async fn upsert<M: Row + Unguarded>(db: &impl Db, rows: Vec<M>) -> Result<()> {
    upsert_guarded(db, rows).await
}

async fn insert_guarded<M: Row>(db: &impl Db, rows: Vec<M>) -> Result<()> {
    insert_with(db, rows, "").await
}

async fn upsert_guarded<M: Row>(db: &impl Db, rows: Vec<M>) -> Result<()> {
    let key: Vec<_> = <M::Entity as EntityTrait>::PrimaryKey::iter().map(|key| quoted(key.into_column())).collect();
    let columns = <M::Entity as EntityTrait>::Column::iter().map(quoted);
    let others = columns.filter(|column| !key.contains(column));
    let changes: Vec<_> = others.map(|column| format!("{column} = excluded.{column}")).collect();
    let action = if changes.is_empty() { "NOTHING".to_owned() } else { format!("UPDATE SET {}", changes.join(", ")) };
    insert_with(db, rows, &format!("ON CONFLICT ({}) DO {action}", key.join(", "))).await
}

fn quoted(name: impl IdenStatic) -> String {
    format!("\"{}\"", name.as_str())
}

/// The SQL is written here, since the query builder copies every value and takes longer than the database does.
async fn insert_with<M: Row>(db: &impl Db, rows: Vec<M>, on_conflict: &str) -> Result<()> {
    let backend = db.get_database_backend();
    let columns: Vec<_> = <M::Entity as EntityTrait>::Column::iter().collect();
    let names: Vec<_> = columns.iter().copied().map(quoted).collect();
    let start = format!("INSERT INTO \"{}\" ({}) VALUES ", M::Entity::default().table_name(), names.join(", "));
    let mut rows = rows.into_iter();
    while rows.len() > 0 {
        let mut tuples = Vec::new();
        let mut values = Vec::new();
        for row in rows.by_ref().take(VALUES_PER_STATEMENT / columns.len()) {
            let mut row = row.into_active_model();
            let mut marks = Vec::new();
            for column in &columns {
                values.extend(row.take(*column).into_value());
                marks.push(if backend == DbBackend::Postgres { format!("${}", values.len()) } else { "?".to_owned() });
            }
            tuples.push(format!("({})", marks.join(",")));
        }
        let sql = format!("{start}{} {on_conflict}", tuples.join(","));
        db.execute_raw(Statement::from_sql_and_values(backend, sql, values)).await?;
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
            Err(_) => Err(Error::Malformed(msg!("bad-cursor"))),
        }
    }

    /// This window, narrowed to those of `rows` that fit `PAGE_BYTES`. The first always does.
    pub fn within_page_size<T>(&self, rows: &[T], bytes_of: impl Fn(&T) -> usize) -> Self {
        let mut bytes = 0;
        for (position, row) in rows.iter().enumerate() {
            bytes += bytes_of(row);
            if bytes > limits::PAGE_BYTES {
                return Self { limit: self.limit.min(position.max(1) as u64), ..self.clone() };
            }
        }
        self.clone()
    }

    /// Cuts `rows`, fetched with one to spare, to the window, and gives the cursor of the next.
    pub fn close<T>(&self, mut rows: Vec<T>, cursor_of: impl Fn(&T) -> String) -> (Vec<T>, Option<String>) {
        let more = rows.len() as u64 > self.limit;
        rows.truncate(self.limit as usize);
        let next = if more { rows.last().map(cursor_of) } else { None };
        (rows, next)
    }
}
