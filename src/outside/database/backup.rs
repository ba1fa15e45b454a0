//! A copy of the whole database that either kind of database can load.
//!
//! The format is JSON lines: a header, then `["table", row]` for each row with owners before what
//! they own, then the count of rows, so that a cut-off file shows.

use std::io::{BufRead, Write};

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
            run_label deleted_run deleted_sample_run preset upload automation inbox_item mark history_entry)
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

/// Loads a backup into an empty database. The caller commits.
pub async fn load(transaction: &Transaction, backup: impl BufRead) -> Result<u64> {
    let damaged = |line: usize, cause: String| Error::refused(Rule::Backup, msg!("backup-damaged", line, %cause));
    each_table!(Model => {
        let held = <Model as sea_orm::ModelTrait>::Entity::find().one(transaction).await?;
        // Merely reading `pipelines.json` fills these.
        if held.is_some() && !["source_refs", "source_files", "changes"].contains(&table_name::<Model>()) {
            return Err(Error::Conflict(msg!("database-not-empty")));
        }
    });
    let mut table = String::new();
    let mut batch = Vec::new();
    let mut count = 0;
    for (line, number) in backup.lines().zip(1..) {
        let value: Value = line
            .map_err(|e| e.to_string())
            .and_then(|line| line.parse().map_err(|e: serde_json::Error| e.to_string()))
            .map_err(|cause| damaged(number, cause))?;
        if number == 1 {
            if value["pipeyard_backup"] != FORMAT {
                return Err(damaged(1, "this is no pipeyard backup, or one from a later release".to_owned()));
            }
            continue;
        }
        if !batch.is_empty() && (value[0] != *table || batch.len() >= ROWS_PER_INSERT) {
            load_rows(transaction, &table, std::mem::take(&mut batch))
                .await
                .map_err(|cause| damaged(number - 1, cause.to_string()))?;
        }
        let Some(name) = value[0].as_str() else {
            return if value["rows"] == count {
                super::migrations::complete_runs(transaction).await?;
                super::samples::fields::upgrade(transaction).await?;
                super::samples::derived::upgrade(transaction).await?;
                super::runs::run_index::add_all(transaction).await.map(|()| count)
            } else {
                Err(damaged(number, "rows are missing".to_owned()))
            };
        };
        name.clone_into(&mut table);
        batch.push(value[1].clone());
        count += 1;
    }
    Err(Error::refused(Rule::Backup, msg!("backup-cut-short")))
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
        // The indexes for searching and the names of fields are not in a backup: a restore builds them again.
        let query = "SELECT name FROM sqlite_master WHERE type = 'table' AND name != 'seaql_migrations' \
                     AND name NOT IN ('sample_texts', 'sample_field_sets', 'field_names', 'run_texts', 'run_sample_keys') \
                     AND name NOT LIKE '%_trigrams%' AND name NOT LIKE '%sorted_ranks' AND name != 'sorting_put_off'";
        let rows = database.readers.query_all_raw(Statement::from_string(DbBackend::Sqlite, query)).await.unwrap();
        let made: BTreeSet<String> = rows.iter().map(|row| row.try_get("", "name").unwrap()).collect();

        let mut covered = BTreeSet::new();
        each_table!(Model => { covered.insert(table_name::<Model>().to_owned()); });
        assert_eq!(covered, made);
    }
}
