use sea_orm_migration::prelude::*;

use super::builder::{Type::*, index, over, table};

#[derive(DeriveMigrationName)]
pub struct Migration;

#[async_trait::async_trait]
impl MigrationTrait for Migration {
    async fn up(&self, manager: &SchemaManager) -> Result<(), DbErr> {
        let columns =
            [("address", Text), ("name", Text), ("commit", Text), ("etag", MaybeText), ("moved_to", MaybeText)];
        table(manager, "source_refs", &["address", "name"], &columns).await?;

        let columns = [("address", Text), ("commit", Text), ("path", Text), ("content", MaybeText)];
        table(manager, "source_files", &["address", "commit", "path"], &columns).await?;

        let columns = [
            ("id", Text),
            ("name", Text),
            ("pipeline", Text),
            ("version", Text),
            ("project_id", MaybeText),
            ("launched_by", Text),
            ("sample_count", Number),
            ("cost_cents", MaybeNumber),
            ("created_at", Number),
            ("month", Text),
            ("billable", Flag),
            ("admitted", Flag),
            ("idempotency_key", MaybeText),
            ("request_digest", MaybeText),
            ("engine", Text),
            ("state", Text),
            ("progress", Text),
            ("lane", Number),
            ("wake_at", MaybeNumber),
            ("lease", MaybeNumber),
            ("ended_at", MaybeNumber),
            ("runtime", MaybeNumber),
            ("purged", Flag),
        ];
        table(manager, "runs", &["id"], &columns).await?;

        let columns = [("run_id", Owner("runs")), ("spec", Text)];
        table(manager, "run_specs", &["run_id"], &columns).await?;

        let columns = [("run_id", Owner("runs")), ("samples", Text)];
        table(manager, "run_samples", &["run_id"], &columns).await?;

        let columns = [("run_id", Owner("runs")), ("name", Text), ("content", Text)];
        table(manager, "run_files", &["run_id", "name"], &columns).await?;

        let columns =
            [("run_id", Owner("runs")), ("position", Number), ("at", Number), ("state", Text), ("reason", Text)];
        table(manager, "run_events", &["run_id", "position"], &columns).await?;

        let columns = [("run_id", Owner("runs")), ("stdout", Text), ("stderr", Text), ("metadata", Text)];
        table(manager, "run_results", &["run_id"], &columns).await?;

        let columns = [
            ("run_id", Owner("runs")),
            ("position", Number),
            ("path", Text),
            ("size", MaybeNumber),
            ("sample", MaybeText),
            ("url", MaybeText),
        ];
        table(manager, "run_outputs", &["run_id", "position"], &columns).await?;

        let columns = [
            ("id", Text),
            ("run_id", Owner("runs")),
            ("channel", Text),
            ("target", Text),
            ("payload", Text),
            ("attempts", Number),
            ("wake_at", MaybeNumber),
            ("delivered_at", MaybeNumber),
            ("last_error", MaybeText),
        ];
        table(manager, "outbox", &["id"], &columns).await?;

        let in_project = || Expr::col("project_id").is_not_null();
        index(manager, "runs", "due", over(&["lane", "wake_at"]).and_where(Expr::col("wake_at").is_not_null())).await?;
        index(
            manager,
            "runs",
            "by_key",
            over(&["idempotency_key"]).unique().and_where(Expr::col("idempotency_key").is_not_null()),
        )
        .await?;
        index(manager, "runs", "by_state", &mut over(&["state", "id"])).await?;
        index(manager, "runs", "by_pipeline", &mut over(&["pipeline", "id"])).await?;
        index(manager, "runs", "by_pipeline_state", &mut over(&["pipeline", "state", "id"])).await?;
        index(manager, "runs", "by_project", over(&["project_id", "id"]).and_where(in_project())).await?;
        index(manager, "runs", "by_project_state", over(&["project_id", "state", "id"]).and_where(in_project()))
            .await?;
        index(
            manager,
            "runs",
            "by_project_month",
            over(&["project_id", "month", "billable", "cost_cents"]).and_where(in_project()),
        )
        .await?;
        index(manager, "runs", "by_age", over(&["purged", "ended_at"]).and_where(Expr::col("ended_at").is_not_null()))
            .await?;
        index(manager, "outbox", "due", over(&["wake_at"]).and_where(Expr::col("wake_at").is_not_null())).await?;
        index(manager, "outbox", "by_run", &mut over(&["run_id"])).await?;
        Ok(())
    }
}
