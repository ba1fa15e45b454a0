use sea_orm_migration::prelude::*;

use super::builder::{Type::*, add_column, index, over, table};

#[derive(DeriveMigrationName)]
pub struct Migration;

const FILE_USES: &str = "
    CREATE VIEW file_uses AS
        SELECT real_path AS path, sample_id, NULL AS run_id FROM sample_files
        UNION ALL SELECT path, sample_id, NULL FROM field_paths
        UNION ALL SELECT path, NULL, run_id FROM run_paths";

/// Earlier releases have kept authors only for uploads. A restore calls this too.
pub async fn mark_members_text(db: &impl ConnectionTrait) -> Result<(), DbErr> {
    let sql = "UPDATE projects SET has_members_text = true WHERE id IN (
        SELECT project_id FROM uploads
        WHERE (uploaded_by <> 'operator' OR uploaded_by IN (SELECT name FROM users))
        AND uploaded_by NOT IN (SELECT name FROM users WHERE role = 'operator'))";
    db.execute_unprepared(sql).await.map(drop)
}

#[async_trait::async_trait]
impl MigrationTrait for Migration {
    async fn up(&self, manager: &SchemaManager) -> Result<(), DbErr> {
        let db = manager.get_connection();
        table(manager, "field_paths", &["sample_id", "path"], &[("sample_id", Owner("samples")), ("path", Text)])
            .await?;
        table(manager, "run_paths", &["run_id", "path"], &[("run_id", Owner("runs")), ("path", Text)]).await?;
        for name in ["field_paths", "run_paths"] {
            index(manager, name, "by_path", &mut over(&["path"])).await?;
        }
        db.execute_unprepared(FILE_USES).await?;
        // All that is derived from samples is then worked out again, with their paths.
        db.execute_unprepared("DELETE FROM sample_field_sets").await?;

        add_column(manager, "uploads", "digest", MaybeText).await?;
        add_column(manager, "uploads", "kin", MaybeText).await?;
        add_column(manager, "uploads", "tus_metadata", MaybeText).await?;
        index(manager, "uploads", "by_kin", &mut over(&["project_id", "kin"])).await?;
        index(manager, "uploads", "by_generation", &mut over(&["project_id", "generation"])).await?;
        add_column(manager, "tokens", "asked_until", MaybeNumber).await?;
        add_column(manager, "runs", "is_paused", MaybeFlag).await?;
        add_column(manager, "projects", "has_members_text", MaybeFlag).await?;
        mark_members_text(db).await
    }
}
