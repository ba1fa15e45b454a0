use sea_orm_migration::prelude::*;

use super::builder::{Type::*, add_column, index, over, table};

#[derive(DeriveMigrationName)]
pub struct Migration;

const ROLES_AND_PAYERS: &str = "
    UPDATE project_members
    SET role = CASE WHEN user_id = (SELECT created_by FROM projects WHERE id = project_id) THEN 'owner' ELSE 'member' END
    WHERE role IS NULL;
    UPDATE runs SET payer_id = (SELECT created_by FROM projects WHERE id = project_id)
    WHERE payer_id IS NULL AND project_id IN (SELECT id FROM projects WHERE created_by IS NOT NULL);
    UPDATE deleted_runs SET payer_id = (SELECT created_by FROM projects WHERE id = project_id)
    WHERE payer_id IS NULL AND project_id IN (SELECT id FROM projects WHERE created_by IS NOT NULL);";

/// Whoever made a project owns it, and its runs count against her budget. A restore calls this too.
pub async fn complete_roles(db: &impl ConnectionTrait) -> Result<(), DbErr> {
    db.execute_unprepared(ROLES_AND_PAYERS).await.map(drop)
}

#[async_trait::async_trait]
impl MigrationTrait for Migration {
    async fn up(&self, manager: &SchemaManager) -> Result<(), DbErr> {
        for (table, column, kind) in [
            ("project_members", "role", MaybeText),
            ("project_members", "ends_at", MaybeNumber),
            ("project_members", "fields", MaybeText),
            ("tokens", "project_id", MaybeText),
            ("tokens", "role", MaybeText),
            ("users", "monthly_budget_cents", MaybeNumber),
            ("runs", "payer_id", MaybeText),
            ("deleted_runs", "payer_id", MaybeText),
            ("projects", "puid", MaybeText),
            ("projects", "fields", MaybeText),
            ("samples", "puid", MaybeText),
            ("samples", "past", MaybeText),
        ] {
            add_column(manager, table, column, kind).await?;
        }
        for name in ["runs", "deleted_runs"] {
            index(
                manager,
                name,
                "by_payer",
                over(&["payer_id", "month"]).and_where(Expr::col("payer_id").is_not_null()),
            )
            .await?;
        }
        index(manager, "projects", "by_puid", over(&["puid"]).unique().and_where(Expr::col("puid").is_not_null()))
            .await?;

        let (sample, project) = (("sample_id", Owner("samples")), ("project_id", Owner("projects")));
        table(manager, "sample_aliases", &["sample_id", "alias"], &[sample, ("alias", Text), ("is_id", Flag)]).await?;
        index(manager, "sample_aliases", "by_alias", &mut over(&["alias"])).await?;
        table(manager, "sample_shares", &["project_id", "sample_id"], &[project, sample]).await?;
        index(manager, "sample_shares", "by_sample", &mut over(&["sample_id"])).await?;
        table(
            manager,
            "departures",
            &["project_id", "key", "sample_id"],
            &[project, ("key", Text), ("sample_id", Text), ("way", Text)],
        )
        .await?;
        index(manager, "departures", "by_key", &mut over(&["key"])).await?;
        index(manager, "departures", "by_sample", &mut over(&["sample_id"])).await?;
        index(manager, "departures", "by_way", &mut over(&["way", "project_id"])).await?;
        complete_roles(manager.get_connection()).await
    }
}
