//! Connecting to a database, and bringing its schema up to date.

use std::{path::Path, time::Duration};

use sea_orm::sqlx::postgres::{PgConnectOptions, PgPoolOptions};
use sea_orm::sqlx::sqlite::{SqliteJournalMode, SqliteSynchronous};
use sea_orm::sqlx::{self, AssertSqlSafe, ConnectOptions as _, Executor};
use sea_orm::{ConnectOptions, ConnectionTrait, DatabaseConnection, DbBackend, Statement, TransactionOptions};

use super::{Database, Pool, upgrade};
use crate::model::error::{Error, Result};
use crate::model::message::msg;
use crate::outside::host::{mounts, privacy};
use crate::outside::options::Options;

const MIGRATION_LOCK: i64 = 0x7069_7065_7961_7264;
const POSTGRES_CONNECTIONS: u32 = 12;
const WAIT_FOR_CONNECTION: Duration = Duration::from_secs(8);
const PING_IF_IDLE_FOR: Duration = Duration::from_secs(1);
/// Large writes touch the same index pages again and again. With 64 MiB of cache, and a log that grows as large before
/// it is copied into the database, each page is written far less often.
const SQLITE_WRITER: &[(&str, &str)] =
    &[("cache_size", "-65536"), ("wal_autocheckpoint", "16384"), ("journal_size_limit", "134217728")];
/// A log that has outgrown `journal_size_limit`, as by an upgrade, is searched for each page that is read.
const LONGEST_LOG: u64 = 128 << 20;

type Cause = Box<dyn std::error::Error + Send + Sync>;

impl Database {
    /// Without `--database-url` the database is a file in the data folder.
    pub async fn open(options: &Options) -> Result<Self> {
        options.sqlite_file().as_deref().map_or(Ok(()), require_local_disk)?;
        let database = Self::open_for_backup(options).await?;
        database.check_encoding().await?;
        Ok(database)
    }

    #[cfg(test)]
    pub async fn in_folder(folder: &Path) -> Self {
        open_sqlite(&folder.join("pipeyard.db")).await.unwrap()
    }

    /// A backup is the way out of a database that `open` refuses.
    pub async fn open_for_backup(options: &Options) -> Result<Self> {
        let opened = match options.sqlite_file() {
            Some(file) => open_sqlite(&file).await,
            None => open_postgres(postgres_url(options)?, options.database_timeout).await,
        };
        opened.map_err(|cause| unreachable(options, &cause))
    }

    /// Makes nothing. A file without content, and a PostgreSQL database without our tables, are none.
    pub async fn exists(options: &Options) -> Result<bool> {
        let answer = match options.sqlite_file().map(std::fs::metadata) {
            Some(Err(cause)) if cause.kind() == std::io::ErrorKind::NotFound => Ok(false),
            Some(file) => file.map(|file| file.len() > 0).map_err(Cause::from),
            None => has_tables(postgres_url(options)?, options.database_timeout).await,
        };
        answer.map_err(|cause| unreachable(options, &cause))
    }

    pub async fn require(options: &Options) -> Result<()> {
        if Self::exists(options).await? { Ok(()) } else { Err(Error::Config(options.no_database())) }
    }

    async fn check_encoding(&self) -> Result<()> {
        if self.readers.get_database_backend() != DbBackend::Postgres {
            return Ok(());
        }
        let query = Statement::from_string(DbBackend::Postgres, "SELECT current_setting('server_encoding')");
        let Some(row) = self.readers.query_one_raw(query).await? else { return Ok(()) };
        let encoding: String = row.try_get_by_index(0)?;
        // SQL_ASCII stores whatever bytes it is given.
        if encoding == "UTF8" || encoding == "SQL_ASCII" {
            return Ok(());
        }
        Err(Error::Config(format!(
            "the database's encoding is {encoding}, which cannot hold every name or log; create one with ENCODING 'UTF8', \
             and move any data into it with `pipeyard backup` and `pipeyard restore`"
        )))
    }
}

fn unreachable(options: &Options, cause: &Cause) -> Error {
    Error::Unavailable(msg!("database-unreachable", place = %options.database_place(), %cause))
}

/// The processes that use a write-ahead log share memory, which two hosts cannot, and network locks are often only pretended.
fn require_local_disk(file: &Path) -> Result<()> {
    let folder = std::path::absolute(file).unwrap_or_default().with_file_name("");
    let Some(kind) = mounts::network_type(if file.exists() { file } else { &folder }) else { return Ok(()) };
    Err(Error::Config(format!(
        "{} lies on a network mount ({kind}), where SQLite can lose data; keep the database on a local disk with \
        --database-url sqlite:/LOCAL/FOLDER/pipeyard.db, or use PostgreSQL; `pipeyard backup` and `restore` bring along what it holds",
        file.display()
    )))
}

async fn open_sqlite(path: &Path) -> Result<Database, Cause> {
    // Two first starts must not both create the tables.
    let turn = std::fs::File::create(path.with_extension("lock"))?;
    let _turn = tokio::task::spawn_blocking(move || turn.lock().map(|()| turn)).await??;
    // SQLite gives its other two files the mode of this one, but only as it makes them.
    privacy::make_file(path)?;
    for ending in ["-wal", "-shm"] {
        privacy::close(format!("{}{ending}", path.display()).as_ref())?;
    }
    let database = Database {
        writers: connect_sqlite(path, 1, SQLITE_WRITER).await?,
        readers: connect_sqlite(path, 4, &[]).await?,
    };
    let transaction = database.writers.begin(TransactionOptions::default()).await?;
    upgrade::migrate(&transaction).await?;
    transaction.commit().await?;
    if std::fs::metadata(format!("{}-wal", path.display())).is_ok_and(|log| log.len() > LONGEST_LOG) {
        database.writers.execute_unprepared("PRAGMA wal_checkpoint(TRUNCATE)").await?;
    }
    Ok(database)
}

async fn connect_sqlite(path: &Path, connections: u32, pragmas: &'static [(&str, &str)]) -> Result<Pool, Cause> {
    let path = path.to_owned();
    let mut options = ConnectOptions::new("sqlite://pipeyard.db");
    options
        .max_connections(connections)
        .sqlx_logging(false)
        .test_before_acquire(false)
        .acquire_timeout(Duration::from_secs(60));
    options.map_sqlx_sqlite_opts(move |sqlite| {
        let mut durable =
            sqlite.filename(&path).journal_mode(SqliteJournalMode::Wal).synchronous(SqliteSynchronous::Full);
        for (name, value) in pragmas {
            durable = durable.pragma(*name, *value);
        }
        durable.create_if_missing(true).foreign_keys(true).busy_timeout(Duration::from_secs(30))
    });
    Ok(Pool::without_deadline(sea_orm::Database::connect(options).await?))
}

fn connect_postgres(url: &str, timeout: Duration) -> Result<Pool, Cause> {
    // PgBouncer refuses a client that sends settings as it connects.
    let server = url.parse::<PgConnectOptions>()?.extra_float_digits(None).disable_statement_logging();
    let options = postgres_pool_options(timeout);
    let connect = move || DatabaseConnection::from(options.clone().connect_lazy_with(server.clone()));
    Ok(Pool::with_deadline(timeout, connect))
}

async fn has_tables(url: &str, timeout: Duration) -> Result<bool, Cause> {
    let query = Statement::from_string(DbBackend::Postgres, "SELECT 1 WHERE to_regclass('runs') IS NOT NULL");
    Ok(connect_postgres(url, timeout)?.query_one_raw(query).await?.is_some())
}

async fn open_postgres(url: &str, timeout: Duration) -> Result<Database, Cause> {
    let pool = connect_postgres(url, timeout)?;
    let transaction = pool.begin_writing().await?.unhurried().await?;
    transaction.execute_unprepared(&format!("SELECT pg_advisory_xact_lock({MIGRATION_LOCK})")).await?;
    upgrade::migrate(&transaction).await?;
    transaction.commit().await?;
    Ok(Database { readers: pool.clone(), writers: pool })
}

fn postgres_pool_options(timeout: Duration) -> PgPoolOptions {
    // A server that still answers ends a slow statement a little before we would give its connection up.
    let statement_millis = timeout.mul_f64(0.9).as_millis().min(i32::MAX as u128);
    // A node that stalls inside a transaction must not keep its row locks from the others.
    // Compiling a statement takes longer than any of ours runs, and a table that has just grown makes PostgreSQL try it.
    let settings = format!(
        "SET statement_timeout = {statement_millis}; SET idle_in_transaction_session_timeout = '10s'; SET jit = off"
    );
    PgPoolOptions::new()
        .max_connections(POSTGRES_CONNECTIONS)
        .acquire_timeout(WAIT_FOR_CONNECTION)
        .test_before_acquire(false)
        .before_acquire(|connection, usage| {
            Box::pin(async move {
                if usage.idle_for > PING_IF_IDLE_FOR {
                    sqlx::Connection::ping(connection).await?;
                }
                Ok(true)
            })
        })
        .after_connect(move |connection, _| {
            let settings = AssertSqlSafe(settings.clone());
            Box::pin(async move { connection.execute(settings).await.map(drop) })
        })
}

/// A `/`, `?` or `#` in a password ends the host early. The URL may then still parse, with the password where it is shown.
fn postgres_url(options: &Options) -> Result<&str> {
    let text = options.database_url.as_deref().unwrap_or_default();
    if !text.starts_with("postgres://") && !text.starts_with("postgresql://") {
        return Err(Error::Config("--database-url must begin with postgres:// or sqlite:".to_owned()));
    }
    let is_sound = url::Url::parse(text).is_ok_and(|url| {
        let is_in_value = |(name, _): (std::borrow::Cow<'_, str>, _)| !name.contains('@');
        !url.path().contains('@') && url.fragment().is_none() && url.query_pairs().all(is_in_value)
    });
    if is_sound {
        return Ok(text);
    }
    let advice = "percent-encode any `/`, `?`, `#` or `@` in its password, or give the password in PGPASSWORD";
    Err(Error::Config(format!("--database-url is not a valid URL; {advice}")))
}
