//! The database: SQLite or PostgreSQL, behind one set of queries.

pub mod automations;
pub mod backup;
#[path = "../../../migrations/mod.rs"]
mod migrations;
pub mod outbox;
pub mod projects;
pub mod runs;
pub mod samples;
pub mod sources;
pub mod tables;
pub mod tasks;
pub mod users;
pub mod work;

use std::{path::Path, time::Duration};

use sea_orm::{
    ConnectOptions, ConnectionTrait, DatabaseConnection, DatabaseTransaction, DbErr, EntityTrait, IntoActiveModel,
    Iterable, ModelTrait, PrimaryKeyToColumn, SqlErr, SqliteTransactionMode, TransactionOptions, TransactionTrait,
    sea_query::OnConflict,
    sqlx::sqlite::{SqliteJournalMode, SqliteSynchronous},
};
use sea_orm_migration::MigratorTrait;

use self::migrations::Migrator;
use crate::model::{
    error::{Error, Result},
    location,
};

/// Both databases cap the values in one statement at some 32,000.
const VALUES_PER_STATEMENT: usize = 8_000;
/// Ids in one `IN (…)`.
pub const IDS_PER_QUERY: usize = 2_000;
const MIGRATION_LOCK: i64 = 0x7069_7065_7961_7264;

/// A connection or a transaction.
pub trait Db: ConnectionTrait + Send + Sync {}
impl<T: ConnectionTrait + Send + Sync> Db for T {}

pub type Transaction = DatabaseTransaction;

#[derive(Clone)]
pub struct Database {
    readers: DatabaseConnection,
    /// For SQLite a single connection, so that writers queue here instead of spinning on its lock.
    writers: DatabaseConnection,
}

impl From<DbErr> for Error {
    fn from(error: DbErr) -> Self {
        match error.sql_err() {
            Some(SqlErr::UniqueConstraintViolation(_)) => Self::Conflict("that exists already".to_owned()),
            Some(SqlErr::ForeignKeyConstraintViolation(_)) => {
                Self::Conflict("what this belongs to has been removed".to_owned())
            }
            _ => Self::Unavailable(format!("the database failed: {error}")),
        }
    }
}

impl Database {
    /// Connects, and brings the schema up to date. Without `url` the database is a file in `data_dir`.
    pub async fn open(url: Option<&str>, data_dir: &Path) -> Result<Self> {
        let opened = match url {
            None => Self::open_sqlite(&data_dir.join("pipeyard.db")).await,
            Some(url) if url.starts_with("postgres://") || url.starts_with("postgresql://") => {
                check_postgres_url(url)?;
                Self::open_postgres(url).await
            }
            Some(url) => {
                let unknown = || Error::Config("--database-url must begin with postgres:// or sqlite:".to_owned());
                let path = url.strip_prefix("sqlite://").or_else(|| url.strip_prefix("sqlite:")).ok_or_else(unknown)?;
                Self::open_sqlite(Path::new(path.split('?').next().unwrap_or(path))).await
            }
        };
        // The query may hold a password too.
        let shown = url.map(|url| location::without_credentials(url.split('?').next().unwrap_or(url)));
        let place = shown.unwrap_or_else(|| data_dir.display().to_string());
        opened.map_err(|cause| Error::Unavailable(format!("cannot open the database at {place}: {cause}")))
    }

    async fn open_sqlite(path: &Path) -> Result<Self, Box<dyn std::error::Error + Send + Sync>> {
        // Two first starts must not both create the tables.
        let turn = std::fs::File::create(path.with_extension("lock"))?;
        let _turn = tokio::task::spawn_blocking(move || turn.lock().map(|()| turn)).await??;
        let connect = |connections: u32| {
            let path = path.to_owned();
            let mut options = ConnectOptions::new("sqlite://pipeyard.db");
            options
                .max_connections(connections)
                .sqlx_logging(false)
                .test_before_acquire(false)
                .acquire_timeout(Duration::from_secs(60));
            options.map_sqlx_sqlite_opts(move |sqlite| {
                let durable =
                    sqlite.filename(&path).journal_mode(SqliteJournalMode::Wal).synchronous(SqliteSynchronous::Full);
                durable.create_if_missing(true).foreign_keys(true).busy_timeout(Duration::from_secs(30))
            });
            sea_orm::Database::connect(options)
        };
        let database = Self { writers: connect(1).await?, readers: connect(4).await? };
        let transaction = database.writers.begin().await?;
        Migrator::up(&transaction, None).await?;
        transaction.commit().await?;
        Ok(database)
    }

    async fn open_postgres(url: &str) -> Result<Self, Box<dyn std::error::Error + Send + Sync>> {
        let mut options = ConnectOptions::new(url);
        options.max_connections(12).sqlx_logging(false).acquire_timeout(Duration::from_secs(8));
        options.test_before_acquire(false).test_before_acquire_if_idle_for(Duration::from_secs(1));
        // A node that stalls inside a transaction must not keep its row locks from the others.
        options.map_sqlx_postgres_opts(|postgres| postgres.options([("idle_in_transaction_session_timeout", "10s")]));
        let pool = sea_orm::Database::connect(options).await?;
        let transaction = pool.begin().await?;
        transaction.execute_unprepared(&format!("SELECT pg_advisory_xact_lock({MIGRATION_LOCK})")).await?;
        Migrator::up(&transaction, None).await?;
        transaction.commit().await?;
        Ok(Self { readers: pool.clone(), writers: pool })
    }

    pub fn read(&self) -> &DatabaseConnection {
        &self.readers
    }

    /// For a write that is one statement. Never while the same task holds a transaction.
    pub fn write(&self) -> &DatabaseConnection {
        &self.writers
    }

    /// Keep it short, and make no network call inside it: on SQLite it blocks every other writer.
    pub async fn begin(&self) -> Result<Transaction> {
        let options = TransactionOptions {
            sqlite_transaction_mode: Some(SqliteTransactionMode::Immediate),
            ..Default::default()
        };
        Ok(self.writers.begin_with_options(options).await?)
    }

    /// Fails unless the database answers a query.
    pub async fn ping(&self) -> Result<()> {
        users::any(&self.readers).await.map(drop)
    }
}

/// A `/`, `?` or `#` in a password ends the host early. The URL may then still parse, with the password where it is shown.
fn check_postgres_url(text: &str) -> Result<()> {
    let is_sound = url::Url::parse(text).is_ok_and(|url| {
        let is_in_value = |(name, _): (std::borrow::Cow<'_, str>, _)| !name.contains('@');
        !url.path().contains('@') && url.fragment().is_none() && url.query_pairs().all(is_in_value)
    });
    if is_sound {
        return Ok(());
    }
    let advice = "percent-encode any `/`, `?`, `#` or `@` in its password, or give the password in PGPASSWORD";
    Err(Error::Config(format!("--database-url is not a valid URL; {advice}")))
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
