use sea_orm_migration::prelude::*;
use sea_orm_migration::sea_orm::DbBackend;

use super::builder::Type::{MaybeText, Number, Text};
use super::builder::{index, over, table};

#[derive(DeriveMigrationName)]
pub struct Migration;

#[async_trait::async_trait]
impl MigrationTrait for Migration {
    async fn up(&self, manager: &SchemaManager) -> Result<(), DbErr> {
        let columns = [
            ("owner", Text),
            ("id", Text),
            ("form", MaybeText),
            ("revision", Number),
            ("saved_at", Number),
            ("content", Text),
        ];
        table(manager, "form_drafts", &["owner", "id"], &columns).await?;
        index(manager, "form_drafts", "by_time", &mut over(&["saved_at"])).await?;

        let spec = match manager.get_database_backend() {
            DbBackend::Postgres => r"replace(spec, '\u0000', '\u0020')::json",
            _ => "spec",
        };
        let origin = format!("coalesce({spec} ->> 'retry_of', {spec} ->> 'resume_of')");
        let repeats = format!(
            "INSERT INTO run_sample_keys (key, run_id) SELECT 'repeats ' || {origin}, run_id FROM run_specs \
             WHERE {origin} IS NOT NULL ON CONFLICT DO NOTHING"
        );
        manager.get_connection().execute_unprepared(&repeats).await.map(drop)
    }
}
