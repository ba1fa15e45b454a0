//! From here on, messages in rows are JSON with an id, which an earlier release cannot read.

use std::collections::HashSet;

use sea_orm_migration::prelude::*;
use sea_orm_migration::sea_orm::{self, QueryResult, Statement};
use serde_json::{Value, json};

#[derive(DeriveMigrationName)]
pub struct Migration;

#[async_trait::async_trait]
impl MigrationTrait for Migration {
    async fn up(&self, manager: &SchemaManager) -> Result<(), DbErr> {
        complete_runs(manager.get_connection()).await
    }
}

/// Gives earlier releases' runs what every run has now. A restore calls it too, since a backup may be of any age.
pub async fn complete_runs(db: &impl ConnectionTrait) -> Result<(), DbErr> {
    let mut last = String::new();
    loop {
        // In the order of their launches, so that a retry finds its earlier run completed.
        let page =
            ask(db, "SELECT run_id, spec FROM run_specs WHERE run_id > $1 ORDER BY run_id LIMIT 100", [last.into()])
                .await?;
        let Some(row) = page.last() else { break };
        last = row.try_get_by_index(0)?;
        for row in page {
            complete_spec(db, row.try_get_by_index(0)?, json_in(&row, 1)?).await?;
        }
    }
    for row in ask(db, "SELECT DISTINCT run_id FROM run_outputs WHERE size = 0", []).await? {
        unlist_folders(db, row.try_get_by_index(0)?).await?;
    }
    Ok(())
}

async fn ask<const N: usize>(
    db: &impl ConnectionTrait,
    sql: &str,
    values: [sea_orm::Value; N],
) -> Result<Vec<QueryResult>, DbErr> {
    db.query_all_raw(Statement::from_sql_and_values(db.get_database_backend(), sql, values)).await
}

fn json_in(row: &QueryResult, column: usize) -> Result<Value, DbErr> {
    let object = serde_json::from_str(&row.try_get_by_index::<String>(column)?);
    object.map(Value::Object).map_err(|cause| DbErr::Json(cause.to_string()))
}

async fn complete_spec(db: &impl ConnectionTrait, id: String, stored: Value) -> Result<(), DbErr> {
    let mut spec = stored.clone();
    if stored["asked"] == Value::Null {
        // Nothing says which of the engine's parameters came with the launch. An operator may have given any of them.
        let sql =
            "SELECT 1 FROM runs JOIN users ON users.name = runs.launched_by WHERE runs.id = $1 AND role <> 'operator'";
        let gave_none = stored["automation"].is_string() || !ask(db, sql, [id.clone().into()]).await?.is_empty();
        let given = if gave_none { json!({}) } else { stored["engine"]["parameters"].clone() };
        spec["asked"] = json!({"engine_parameters": given, "no_file_checks": true});
    }
    if let (None, Some(earlier)) =
        (stored.get("chosen_at"), stored["retry_of"].as_str().or(stored["resume_of"].as_str()))
    {
        let sql = "SELECT created_at, spec FROM runs JOIN run_specs ON run_id = id WHERE id = $1";
        for row in ask(db, sql, [earlier.into()]).await? {
            spec["chosen_at"] = json_in(&row, 1)?["chosen_at"].as_i64().unwrap_or(row.try_get_by_index(0)?).into();
        }
    }
    if spec != stored {
        ask(db, "UPDATE run_specs SET spec = $1 WHERE run_id = $2", [spec.to_string().into(), id.into()]).await?;
    }
    Ok(())
}

/// The empty objects that stand for a bucket's folders were listed as results.
async fn unlist_folders(db: &impl ConnectionTrait, id: String) -> Result<(), DbErr> {
    let rows =
        ask(db, "SELECT position, path FROM run_outputs WHERE run_id = $1 ORDER BY position", [id.clone().into()])
            .await?;
    let outputs = rows.iter().map(|row| row.try_get_many_by_index()).collect::<Result<Vec<(i64, String)>, _>>()?;
    let folders: HashSet<_> =
        outputs.iter().flat_map(|(_, path)| path.match_indices('/').map(|(at, _)| &path[..at])).collect();
    let mut removed = 0;
    for (position, path) in &outputs {
        let [run, place] = [id.clone().into(), (*position).into()];
        if folders.contains(path.as_str()) {
            ask(db, "DELETE FROM run_outputs WHERE run_id = $1 AND position = $2", [run, place]).await?;
            removed += 1;
        } else if removed > 0 {
            let sql = "UPDATE run_outputs SET position = $1 WHERE run_id = $2 AND position = $3";
            ask(db, sql, [(position - removed).into(), run, place]).await?;
        }
    }
    for row in ask(db, "SELECT progress FROM runs WHERE id = $1", [id.clone().into()]).await? {
        let mut progress = json_in(&row, 0)?;
        if let Some(count) = progress["output_count"].as_i64().filter(|_| removed > 0) {
            progress["output_count"] = (count - removed).into();
            ask(db, "UPDATE runs SET progress = $1 WHERE id = $2", [progress.to_string().into(), id.clone().into()])
                .await?;
        }
    }
    Ok(())
}
