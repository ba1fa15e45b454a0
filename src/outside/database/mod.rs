//! The database: SQLite or PostgreSQL, behind one set of queries.

pub mod access;
pub mod automation;
pub mod backup;
mod failure;
pub mod file_uses;
pub mod history;
mod inserts;
#[path = "../../../migrations/mod.rs"]
mod migrations;
mod open;
mod pool;
pub mod registry;
pub mod runs;
pub mod samples;
mod sought;
pub mod tables;
mod upgrade;
pub mod waking;

use sea_orm::ConnectionTrait;
pub use sea_orm::DbBackend;

use self::access::users;
pub use self::inserts::{Row, insert, upsert};
pub use self::pool::{Pool, Transaction};
use crate::model::error::{Error, Result};
use crate::model::{limits, message::msg};
use crate::outside::clock::Millis;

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
    /// How long one transaction of long work may last. With its commit, other writes then wait less than a second.
    pub const LONGEST_TURN: std::time::Duration = std::time::Duration::from_millis(600);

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
            // Copying the log into the database needs no lock. If it fails, a later commit does it.
            let checkpoint = self.readers.execute_unprepared("PRAGMA wal_checkpoint(PASSIVE)");
            let _ = tokio::join!(checkpoint, tokio::time::sleep(std::time::Duration::from_millis(110)));
        }
    }

    /// Fails unless the database answers a query.
    pub async fn ping(&self) -> Result<()> {
        users::any(&self.readers).await.map(drop)
    }
}

/// For the rest of a transaction that finds all rows by their keys. PostgreSQL would scan a table that it takes to be small,
/// again and again while that table is being filled.
pub async fn always_use_indexes(db: &impl Db) -> Result<()> {
    if db.get_database_backend() == DbBackend::Postgres {
        db.execute_unprepared("SET LOCAL enable_seqscan = off").await?;
    }
    Ok(())
}

/// A new id. Ids sort by the time at which they were made.
pub fn new_id() -> String {
    uuid::Uuid::now_v7().to_string()
}

/// What every id of that time or a later one sorts after.
fn first_id_at(time: Millis) -> String {
    uuid::Builder::from_unix_timestamp_millis(u64::try_from(time).unwrap_or(0), &[0; 10]).into_uuid().to_string()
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
