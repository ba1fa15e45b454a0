use sea_orm_migration::prelude::*;

use super::builder::{Type::*, add_column, index, over, table};

#[derive(DeriveMigrationName)]
pub struct Migration;

/// `database::fields::upgrade` fills in the ranks and the names, as it does after an older backup is restored.
#[async_trait::async_trait]
impl MigrationTrait for Migration {
    async fn up(&self, manager: &SchemaManager) -> Result<(), DbErr> {
        add_column(manager, "sample_files", "reads", MaybeText).await?;
        add_column(manager, "sample_fields", "rank", MaybeText).await?;
        add_column(manager, "sample_fields", "merged", MaybeText).await?;
        let columns = [("project_id", Owner("projects")), ("folded", Text), ("key", Text)];
        table(manager, "field_names", &["project_id", "folded"], &columns).await?;

        let db = manager.get_connection();
        db.execute_unprepared("DROP INDEX sample_fields_by_term").await?;
        index(manager, "sample_fields", "by_rank", &mut over(&["project_id", "key", "rank", "sample_id"])).await?;
        db.execute_unprepared("CREATE INDEX sample_fields_unranked ON sample_fields (sample_id) WHERE rank IS NULL")
            .await?;
        Ok(())
    }
}
