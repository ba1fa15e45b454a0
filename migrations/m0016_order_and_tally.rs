use sea_orm_migration::prelude::*;

use super::builder::{Type::*, add_column, index, over};

#[derive(DeriveMigrationName)]
pub struct Migration;

/// `database::upgrade` gives these their new ranks: text, times, and what may be an address or has a name in another Unicode form.
const FORGET_RANKS: &str = "
    UPDATE sample_fields SET rank = NULL
    WHERE rank >= '3' OR rank LIKE '2%T%' OR octet_length(key) > length(key)
        OR lower(key) LIKE '%ad%ress%' OR lower(key) LIKE '%cluster%' OR lower(key) LIKE '%clade%' OR lower(key) LIKE '%lineage%'
        OR lower(key) LIKE '%genotype%' OR lower(key) LIKE '%version%';
    DELETE FROM sample_field_sets;";

#[async_trait::async_trait]
impl MigrationTrait for Migration {
    async fn up(&self, manager: &SchemaManager) -> Result<(), DbErr> {
        add_column(manager, "projects", "uploaded_at_most", MaybeNumber).await?;
        add_column(manager, "sample_fields", "folded", MaybeText).await?;
        add_column(manager, "run_outputs", "folded", MaybeText).await?;
        add_column(manager, "samples", "name_rank", MaybeText).await?;
        // Partial, so that SQLite takes it only for a query that names the rank.
        let is_ranked = Expr::col("name_rank").is_not_null();
        index(manager, "samples", "by_name_rank", over(&["project_id", "name_rank"]).and_where(is_ranked)).await?;
        index(manager, "samples", "unranked", over(&["id"]).and_where(Expr::col("name_rank").is_null())).await?;
        manager.get_connection().execute_unprepared(FORGET_RANKS).await.map(drop)
    }
}
