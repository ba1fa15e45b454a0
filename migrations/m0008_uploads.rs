use sea_orm_migration::prelude::*;

use super::builder::{Type::*, add_column, index, over, table};

#[derive(DeriveMigrationName)]
pub struct Migration;

#[async_trait::async_trait]
impl MigrationTrait for Migration {
    async fn up(&self, manager: &SchemaManager) -> Result<(), DbErr> {
        add_column(manager, "projects", "upload_quota", MaybeNumber).await?;
        let columns = [
            ("id", Text),
            ("project_id", Owner("projects")),
            ("set_id", MaybeText),
            ("path", Text),
            ("length", Number),
            ("uploaded_by", Text),
            ("created_at", Number),
            ("expires_at", MaybeNumber),
            ("generation", MaybeNumber),
            ("location", MaybeText),
            ("was_taken", Flag),
        ];
        table(manager, "uploads", &["id"], &columns).await?;
        index(manager, "uploads", "by_place", over(&["project_id", "path", "generation"]).unique()).await?;
        index(manager, "uploads", "by_set", &mut over(&["project_id", "set_id"])).await?;
        index(manager, "uploads", "pending", over(&["project_id"]).and_where(Expr::col("expires_at").is_not_null()))
            .await
    }
}
