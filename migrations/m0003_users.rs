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
            ("role", Text),
            ("email", MaybeText),
            ("oidc_subject", MaybeText),
            ("created_at", Number),
        ];
        table(manager, "users", &["id"], &columns).await?;

        let columns = [
            ("id", Text),
            ("user_id", Owner("users")),
            ("digest", Text),
            ("label", MaybeText),
            ("parent_id", MaybeText),
            ("session", Flag),
            ("created_at", Number),
            ("expires_at", Number),
            ("revoked_at", MaybeNumber),
        ];
        table(manager, "tokens", &["id"], &columns).await?;

        let columns = [("user_id", Owner("users")), ("project_id", Owner("projects"))];
        table(manager, "project_members", &["user_id", "project_id"], &columns).await?;

        index(manager, "users", "by_name", over(&["name"]).unique()).await?;
        index(manager, "users", "by_email", over(&["email"]).unique()).await?;
        index(manager, "users", "by_subject", over(&["oidc_subject"]).unique()).await?;
        index(manager, "tokens", "by_digest", over(&["digest"]).unique()).await?;
        Ok(())
    }
}
