use sea_orm_migration::prelude::*;

use super::builder::{Type::*, add_column, index, over, table};

#[derive(DeriveMigrationName)]
pub struct Migration;

#[async_trait::async_trait]
impl MigrationTrait for Migration {
    async fn up(&self, manager: &SchemaManager) -> Result<(), DbErr> {
        add_column(manager, "source_refs", "is_branch", MaybeFlag).await?;
        add_column(manager, "runs", "session", MaybeText).await?;
        add_column(manager, "run_results", "engine_log", MaybeText).await?;

        let columns = [("run_id", Owner("runs")), ("activity", Text)];
        table(manager, "run_activity", &["run_id"], &columns).await?;

        let columns = [
            ("run_id", Owner("runs")),
            ("position", Number),
            ("name", Text),
            ("hash", Text),
            ("state", Text),
            ("traced", Flag),
            ("exit_code", MaybeNumber),
            ("millis", MaybeNumber),
            ("cpu_millis", MaybeNumber),
            ("peak_memory", MaybeNumber),
        ];
        table(manager, "run_tasks", &["run_id", "position"], &columns).await?;

        let resumes = || Expr::col("session").is_not_null();
        index(manager, "runs", "by_session", over(&["session", "purged"]).and_where(resumes())).await?;
        index(
            manager,
            "runs",
            "one_live_resume",
            over(&["session"]).unique().and_where(resumes()).and_where(Expr::col("ended_at").is_null()),
        )
        .await?;
        index(manager, "run_tasks", "by_hash", &mut over(&["run_id", "hash"])).await?;
        Ok(())
    }
}
