use sea_orm_migration::prelude::*;

use super::builder::{Type::MaybeText, add_column};

#[derive(DeriveMigrationName)]
pub struct Migration;

#[async_trait::async_trait]
impl MigrationTrait for Migration {
    async fn up(&self, manager: &SchemaManager) -> Result<(), DbErr> {
        add_column(manager, "sequencing_runs", "failures", MaybeText).await
    }
}
