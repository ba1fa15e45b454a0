use sea_orm_migration::prelude::*;

use super::builder::{Type::*, index, over, table};

#[derive(DeriveMigrationName)]
pub struct Migration;

/// `database::field_sets::upgrade` fills the table.
#[async_trait::async_trait]
impl MigrationTrait for Migration {
    async fn up(&self, manager: &SchemaManager) -> Result<(), DbErr> {
        let columns = [("sample_id", Owner("samples")), ("project_id", Text), ("field_set", Number)];
        table(manager, "sample_field_sets", &["sample_id"], &columns).await?;
        index(manager, "sample_field_sets", "by_set", &mut over(&["project_id", "field_set", "sample_id"])).await
    }
}
