use sea_orm_migration::prelude::*;

use super::builder::{Type::*, add_column, index, over, table};

#[derive(DeriveMigrationName)]
pub struct Migration;

#[async_trait::async_trait]
impl MigrationTrait for Migration {
    async fn up(&self, manager: &SchemaManager) -> Result<(), DbErr> {
        table(manager, "file_verdicts", &["file"], &[("file", Text), ("verdict", Text)]).await?;
        table(manager, "run_inputs", &["run_id"], &[("run_id", Owner("runs")), ("inputs", Text)]).await?;
        add_column(manager, "source_refs", "has_moved", MaybeFlag).await?;
        add_column(manager, "sample_files", "real_path", MaybeText).await?;
        index(manager, "sample_files", "by_real_path", &mut over(&["real_path"])).await
    }
}
