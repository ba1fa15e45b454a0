use sea_orm_migration::prelude::*;

use super::builder::{Type::*, add_column, index, over, table};

#[derive(DeriveMigrationName)]
pub struct Migration;

const MOVE_OUTBOX: &str = "
    INSERT INTO new_outbox (id, run_id, channel, target, payload, attempts, wake_at, delivered_at, last_error, saved_at)
    SELECT id, run_id, channel, target, payload, attempts, wake_at, delivered_at, last_error, saved_at FROM outbox;
    DROP TABLE outbox;
    ALTER TABLE new_outbox RENAME TO outbox;";

fn has(column: &'static str) -> Expr {
    Expr::col(column).is_not_null()
}

/// A message need no longer be about a run, and SQLite cannot change a column.
async fn outbox(manager: &SchemaManager<'_>) -> Result<(), DbErr> {
    let columns = [
        ("id", Text),
        ("run_id", MaybeOwner("runs")),
        ("channel", Text),
        ("target", Text),
        ("payload", Text),
        ("attempts", Number),
        ("wake_at", MaybeNumber),
        ("delivered_at", MaybeNumber),
        ("last_error", MaybeText),
        ("saved_at", MaybeNumber),
        ("asked_by", MaybeText),
    ];
    table(manager, "new_outbox", &["id"], &columns).await?;
    manager.get_connection().execute_unprepared(MOVE_OUTBOX).await?;
    index(manager, "outbox", "due", over(&["wake_at"]).and_where(has("wake_at"))).await?;
    index(manager, "outbox", "by_run", &mut over(&["run_id"])).await
}

async fn runs(manager: &SchemaManager<'_>) -> Result<(), DbErr> {
    for (column, kind) in [("takes_turns", MaybeFlag), ("review", MaybeText), ("decision", MaybeText)] {
        add_column(manager, "runs", column, kind).await?;
    }
    index(manager, "runs", "by_review", over(&["review", "project_id", "id"]).and_where(has("review"))).await?;
    table(manager, "run_references", &["run_id"], &[("run_id", Owner("runs")), ("sheet", Text), ("chosen", Text)])
        .await?;
    let held = [("run_id", Owner("runs")), ("sample_id", Text), ("results", Text)];
    table(manager, "held_results", &["run_id", "sample_id"], &held).await
}

async fn sequencing_runs(manager: &SchemaManager<'_>) -> Result<(), DbErr> {
    let columns = [
        ("id", Text),
        ("project_id", Text),
        ("facts", Text),
        ("created_at", Number),
        ("state", Text),
        ("why", MaybeText),
        ("decision", MaybeText),
        ("changes", Number),
        ("changes_judged", Number),
    ];
    table(manager, "sequencing_runs", &["id"], &columns).await?;
    index(manager, "sequencing_runs", "by_state", &mut over(&["state"])).await?;
    index(manager, "sequencing_runs", "by_project", &mut over(&["project_id"])).await?;
    add_column(manager, "sample_files", "sequencing_run", MaybeText).await?;
    add_column(manager, "sample_files", "recalled", MaybeFlag).await?;
    index(
        manager,
        "sample_files",
        "by_sequencing_run",
        over(&["sequencing_run", "sample_id"]).and_where(has("sequencing_run")),
    )
    .await
}

async fn alerts(manager: &SchemaManager<'_>) -> Result<(), DbErr> {
    let columns = [
        ("id", Text),
        ("name", Text),
        ("spec", Text),
        ("created_by", MaybeText),
        ("created_at", Number),
        ("seen", Text),
        ("counts_from", MaybeText),
    ];
    table(manager, "alerts", &["id"], &columns).await?;
    table(
        manager,
        "alert_groups",
        &["alert_id", "value"],
        &[("alert_id", Owner("alerts")), ("value", Text), ("samples", Text)],
    )
    .await?;
    table(manager, "alert_messages", &["id"], &[("id", Text), ("alert_id", Owner("alerts")), ("content", Text)])
        .await?;
    index(manager, "alert_messages", "by_alert", &mut over(&["alert_id", "id"])).await
}

#[async_trait::async_trait]
impl MigrationTrait for Migration {
    async fn up(&self, manager: &SchemaManager) -> Result<(), DbErr> {
        outbox(manager).await?;
        runs(manager).await?;
        sequencing_runs(manager).await?;
        alerts(manager).await?;
        add_column(manager, "projects", "rules", MaybeText).await?;

        let waits =
            [("automation_id", Owner("automations")), ("sample_id", Text), ("subject", Text), ("queued_at", Number)];
        table(manager, "automation_waits", &["automation_id", "sample_id"], &waits).await?;

        add_column(manager, "changes", "position", MaybeNumber).await?;
        index(manager, "changes", "by_position", over(&["position"]).unique().and_where(has("position"))).await?;
        index(manager, "changes", "unnumbered", over(&["id"]).and_where(Expr::col("position").is_null())).await
    }
}
