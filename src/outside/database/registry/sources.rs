//! Schemas held by commit.

use sea_orm::{ColumnTrait, EntityTrait, QueryFilter, QuerySelect, QueryTrait};

use crate::model::error::Result;
use crate::outside::database::tables::{source_file, source_ref};
use crate::outside::database::{Database, Db, IDS_PER_QUERY};

pub async fn refs(db: &impl Db) -> Result<Vec<source_ref::Model>> {
    Ok(source_ref::Entity::find().all(db).await?)
}

pub async fn files_at(db: &impl Db, commits: &[&str]) -> Result<Vec<source_file::Model>> {
    let mut files = Vec::new();
    for commits in commits.chunks(IDS_PER_QUERY) {
        files.extend(
            source_file::Entity::find()
                .filter(source_file::Column::Commit.is_in(commits.iter().copied()))
                .all(db)
                .await?,
        );
    }
    Ok(files)
}

/// Moves a ref together with its files, and drops the files of commits that no ref names.
pub async fn save(database: &Database, reference: source_ref::Model, files: Vec<source_file::Model>) -> Result<()> {
    let address = reference.address.clone();
    let transaction = database.begin().await?;
    crate::outside::database::upsert(&transaction, files).await?;
    crate::outside::database::upsert(&transaction, vec![reference]).await?;
    let named = source_ref::Entity::find()
        .select_only()
        .column(source_ref::Column::Commit)
        .filter(source_ref::Column::Address.eq(&address));
    source_file::Entity::delete_many()
        .filter(source_file::Column::Address.eq(&address))
        .filter(source_file::Column::Commit.not_in_subquery(named.into_query()))
        .exec(&transaction)
        .await?;
    Ok(transaction.commit().await?)
}
