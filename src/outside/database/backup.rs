//! A copy of the whole database that either kind of database can load.
//!
//! The format is JSON lines: a header, then `["table", row]` for each row with owners before what
//! they own, then the count of rows, so that a cut-off file shows.

use std::io::{BufRead, Lines, Write};

use futures::TryStreamExt;
use sea_orm::{ConnectionTrait, DbBackend, EntityName, EntityTrait, IsolationLevel, TransactionOptions};
use serde::{Serialize, de::DeserializeOwned};
use serde_json::{Value, json};

use super::{Database, Row, Transaction, tables};
use crate::model::error::{Error, Result};
use crate::model::input_problem::Rule;
use crate::model::message::{Message, msg};

const FORMAT: u64 = 1;
const ROWS_PER_INSERT: usize = 200;

/// Runs `$body` once for each table, with `$model` standing for its row type.
macro_rules! each_table {
    ($model:ident => $body:block) => {
        each_table!($model $body: source_ref source_file user token project member sample sample_field sample_file file_verdict
            sample_result sample_word removed_file change
            run run_spec run_sample run_input run_file run_event run_result run_output run_activity run_task message
            run_label deleted_run deleted_sample_run preset upload automation inbox_item mark history_entry
            run_reference held_result sequencing_run sample_wait alert alert_group alert_message sample_share departure
            form_draft)
    };
    ($model:ident $body:block: $($table:ident)*) => { $({ type $model = tables::$table::Model; $body })* };
}

fn table_name<M: Row>() -> &'static str {
    M::Entity::default().table_name()
}

fn write_line(out: &mut impl Write, value: &impl Serialize) -> Result<()> {
    writeln!(out, "{}", serde_json::to_string(value)?)
        .map_err(|cause| Error::Unavailable(Message::verbatim(format!("cannot write the backup: {cause}"))))
}

/// Writes one consistent snapshot, while the service goes on. Returns the number of rows.
pub async fn dump(database: &Database, out: &mut (impl Write + Send)) -> Result<u64> {
    let postgres = database.readers.get_database_backend() == DbBackend::Postgres;
    let isolation_level = postgres.then_some(IsolationLevel::RepeatableRead);
    let options = TransactionOptions { isolation_level, ..Default::default() };
    let snapshot = database.readers.begin(options).await?.unhurried().await?;
    write_line(out, &json!({"pipeyard_backup": FORMAT}))?;
    let mut count = 0;
    each_table!(Model => { count += Box::pin(dump_table::<Model>(&snapshot, out)).await?; });
    write_line(out, &json!({"rows": count}))?;
    Ok(count)
}

async fn dump_table<M: Row + Serialize + sea_orm::FromQueryResult>(
    snapshot: &Transaction,
    out: &mut impl Write,
) -> Result<u64> {
    let mut rows = M::Entity::find().stream(&snapshot.inner).await?;
    let mut count = 0;
    while let Some(row) = rows.try_next().await? {
        write_line(out, &(table_name::<M>(), row))?;
        count += 1;
    }
    Ok(count)
}

/// Rows of one table, and the number of the line that has the last.
struct Batch {
    table: String,
    rows: Vec<Value>,
    last_line: usize,
}

/// Gives a backup's rows. It fails unless the file is whole, to its last byte.
struct Reader<R> {
    lines: Lines<R>,
    line: usize,
    count: u64,
    ahead: Option<Value>,
}

fn damaged(line: usize, cause: impl ToString) -> Error {
    Error::refused(Rule::Backup, msg!("backup-damaged", line, %cause))
}

impl<R: BufRead> Reader<R> {
    fn new(backup: R) -> Result<Self> {
        let mut reader = Self { lines: backup.lines(), line: 0, count: 0, ahead: None };
        if reader.next_line()?["pipeyard_backup"] != FORMAT {
            return Err(damaged(1, "this is no pipeyard backup, or one from a later release"));
        }
        Ok(reader)
    }

    fn next_line(&mut self) -> Result<Value> {
        if let Some(value) = self.ahead.take() {
            return Ok(value);
        }
        let text = self.lines.next().ok_or_else(|| Error::refused(Rule::Backup, msg!("backup-cut-short")))?;
        self.line += 1;
        text.map_err(|cause| damaged(self.line, cause))?.parse().map_err(|cause| damaged(self.line, cause))
    }

    fn next_batch(&mut self) -> Result<Option<Batch>> {
        let mut value = self.next_line()?;
        let Some(table) = value[0].as_str().map(str::to_owned) else { return self.end(&value).map(|()| None) };
        let mut rows = Vec::new();
        while value[0] == table && rows.len() < ROWS_PER_INSERT {
            rows.push(value.get_mut(1).map(Value::take).unwrap_or_default());
            value = self.next_line()?;
        }
        self.ahead = Some(value);
        self.count += rows.len() as u64;
        Ok(Some(Batch { table, rows, last_line: self.line - 1 }))
    }

    /// Gzip's checksum follows the last line, so it is tried only by reading on.
    fn end(&mut self, closing: &Value) -> Result<()> {
        match self.lines.next() {
            _ if closing["rows"] != self.count => Err(damaged(self.line, "rows are missing")),
            Some(Err(cause)) => Err(damaged(self.line, cause)),
            Some(Ok(_)) => Err(damaged(self.line, "more follows its end")),
            None => Ok(()),
        }
    }
}

/// Merely reading `pipelines.json` fills some tables, and the history outlives what it tells of.
fn is_data(table: &str) -> bool {
    !["source_refs", "source_files", "changes"].contains(&table)
}

/// Reads a backup to its end, and gives the number of its rows.
pub fn verify(backup: impl BufRead) -> Result<u64> {
    let mut reader = Reader::new(backup)?;
    while reader.next_batch()?.is_some() {}
    Ok(reader.count)
}

/// Whether it has a user, a project or a run, as far as it can be read.
pub fn holds_data(backup: impl BufRead) -> bool {
    let Ok(mut reader) = Reader::new(backup) else { return false };
    std::iter::from_fn(|| reader.next_batch().ok()?).any(|batch| is_data(&batch.table))
}

/// Loads a backup into an empty database. The caller commits.
pub async fn load(transaction: &Transaction, backup: impl BufRead) -> Result<u64> {
    each_table!(Model => {
        let held = <Model as sea_orm::ModelTrait>::Entity::find().one(transaction).await?;
        if held.is_some() && is_data(table_name::<Model>()) {
            return Err(Error::Conflict(msg!("database-not-empty")));
        }
    });
    let mut reader = Reader::new(backup)?;
    while let Some(Batch { table, rows, last_line }) = reader.next_batch()? {
        load_rows(transaction, &table, rows).await.map_err(|cause| damaged(last_line, cause))?;
    }
    super::migrations::complete_runs(transaction).await?;
    super::migrations::mark_members_text(transaction).await?;
    super::migrations::complete_roles(transaction).await?;
    super::upgrade::complete_samples(transaction).await?;
    super::upgrade::rank_typed_addresses(transaction).await?;
    super::runs::run_index::add_all(transaction).await?;
    super::upgrade::fold_runs(transaction).await?;
    Ok(reader.count)
}

async fn load_rows(transaction: &Transaction, table: &str, rows: Vec<Value>) -> Result<()> {
    async fn load_as<M: Row + DeserializeOwned>(transaction: &Transaction, rows: Vec<Value>) -> Result<()> {
        super::inserts::upsert_guarded(transaction, serde_json::from_value::<Vec<M>>(rows.into())?).await
    }
    each_table!(Model => {
        if table == table_name::<Model>() {
            return Box::pin(load_as::<Model>(transaction, rows)).await;
        }
    });
    Err(Error::Internal(format!("unknown table `{table}`")))
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use sea_orm::Statement;

    use super::*;

    #[tokio::test]
    async fn a_backup_covers_every_table_that_the_migrations_make() {
        let folder = tempfile::tempdir().unwrap();
        let database = Database::in_folder(folder.path()).await;
        // What is worked out from other rows is not in a backup, and is built again.
        let query = "SELECT name FROM sqlite_master WHERE type = 'table' AND name != 'seaql_migrations' \
                     AND name NOT IN ('sample_texts', 'sample_field_sets', 'field_names', 'run_texts', 'run_sample_keys', 'field_paths', 'run_paths', 'sample_aliases') \
                     AND name NOT LIKE '%_trigrams%' AND name NOT LIKE '%sorted_ranks' AND name != 'sorting_put_off'";
        let rows = database.readers.query_all_raw(Statement::from_string(DbBackend::Sqlite, query)).await.unwrap();
        let made: BTreeSet<String> = rows.iter().map(|row| row.try_get("", "name").unwrap()).collect();

        let mut covered = BTreeSet::new();
        each_table!(Model => { covered.insert(table_name::<Model>().to_owned()); });
        assert_eq!(covered, made);
    }
}
