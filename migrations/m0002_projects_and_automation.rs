use sea_orm_migration::prelude::*;

use super::builder::{Type::*, index, over, table};

#[derive(DeriveMigrationName)]
pub struct Migration;

#[async_trait::async_trait]
impl MigrationTrait for Migration {
    async fn up(&self, manager: &SchemaManager) -> Result<(), DbErr> {
        let columns = [
            ("id", Text),
            ("name", Text),
            ("monthly_budget_cents", MaybeNumber),
            ("max_active_runs", MaybeNumber),
            ("created_at", Number),
        ];
        table(manager, "projects", &["id"], &columns).await?;

        let columns = [
            ("id", Text),
            ("project_id", Owner("projects")),
            ("name", Text),
            ("created_at", Number),
            ("updated_at", Number),
        ];
        table(manager, "samples", &["id"], &columns).await?;

        let columns = [
            ("sample_id", Owner("samples")),
            ("key", Text),
            ("project_id", Text),
            ("value", Text),
            ("term", Text),
            ("run_id", MaybeText),
            ("previous", MaybeText),
            ("updated_at", Number),
        ];
        table(manager, "sample_fields", &["sample_id", "key"], &columns).await?;

        let columns = [
            ("sample_id", Owner("samples")),
            ("location", Text),
            ("size", MaybeNumber),
            ("modified_at", MaybeNumber),
            ("added_at", Number),
            ("run_id", MaybeText),
        ];
        table(manager, "sample_files", &["sample_id", "location"], &columns).await?;

        let columns = [
            ("id", Text),
            ("project_id", Owner("projects")),
            ("name", Text),
            ("pipeline", Text),
            ("version", Text),
            ("listens_to", Text),
            ("spec", Text),
            ("paused", MaybeText),
            ("created_by", Text),
            ("created_at", Number),
            ("next_fire_at", MaybeNumber),
            ("wake_at", MaybeNumber),
            ("lease", MaybeNumber),
        ];
        table(manager, "automations", &["id"], &columns).await?;

        let columns =
            [("automation_id", Owner("automations")), ("subject", Text), ("queued_at", Number), ("held", MaybeText)];
        table(manager, "automation_inbox", &["automation_id", "subject"], &columns).await?;

        let columns = [("automation_id", Owner("automations")), ("mark", Text)];
        table(manager, "automation_marks", &["automation_id", "mark"], &columns).await?;

        let columns = [
            ("id", Text),
            ("automation_id", Owner("automations")),
            ("at", Number),
            ("outcome", Text),
            ("message", Text),
            ("run_id", MaybeText),
        ];
        table(manager, "automation_history", &["id"], &columns).await?;

        index(manager, "projects", "by_name", over(&["name"]).unique()).await?;
        index(manager, "samples", "by_name", over(&["project_id", "name"]).unique()).await?;
        index(manager, "samples", "by_project", &mut over(&["project_id", "id"])).await?;
        index(manager, "sample_fields", "by_term", &mut over(&["project_id", "key", "term", "sample_id"])).await?;
        index(manager, "automations", "by_name", over(&["project_id", "name"]).unique()).await?;
        index(manager, "automation_history", "by_automation", &mut over(&["automation_id", "id"])).await?;
        Ok(())
    }
}
