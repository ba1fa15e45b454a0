use sea_orm_migration::prelude::*;

use super::builder::{Type::*, add_column};

#[derive(DeriveMigrationName)]
pub struct Migration;

#[async_trait::async_trait]
impl MigrationTrait for Migration {
    async fn up(&self, manager: &SchemaManager) -> Result<(), DbErr> {
        add_column(manager, "projects", "uploaded_at_most", MaybeNumber).await
    }
}
