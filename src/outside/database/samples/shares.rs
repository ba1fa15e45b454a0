//! Samples that another project than theirs may read and launch.

use sea_orm::sea_query::{Expr, SelectStatement};
use sea_orm::{ColumnTrait, EntityTrait, QueryFilter, QueryOrder, QuerySelect, QueryTrait};

use crate::model::error::Result;
use crate::outside::database::tables::sample_share::{Column, Entity as Shares, Model as Share};
use crate::outside::database::tables::{sample, sample_field};
use crate::outside::database::{Db, IDS_PER_QUERY};

pub(super) fn ids_shared_with(project: &str) -> SelectStatement {
    Shares::find().filter(Column::ProjectId.eq(project)).select_only().column(Column::SampleId).into_query()
}

pub(super) fn is_shared_with(project: &str) -> Expr {
    sample::Column::Id.in_subquery(ids_shared_with(project))
}

/// The ids of the projects that share samples with this one.
pub async fn homes(db: &impl Db, project: &str) -> Result<Vec<String>> {
    let shared = sample::Entity::find().filter(is_shared_with(project)).select_only().column(sample::Column::ProjectId);
    let mut homes: Vec<String> = shared.distinct().into_tuple().all(db).await?;
    homes.sort();
    Ok(homes)
}

pub async fn of_samples(db: &impl Db, ids: &[&str]) -> Result<Vec<Share>> {
    let mut found = Vec::new();
    for ids in ids.chunks(IDS_PER_QUERY) {
        found.extend(
            Shares::find()
                .filter(Column::SampleId.is_in(ids.iter().copied()))
                .order_by_asc(Column::ProjectId)
                .all(db)
                .await?,
        );
    }
    Ok(found)
}

/// The keys of the fields that the samples shared with a project have.
pub async fn field_keys(db: &impl Db, project: &str) -> Result<Vec<String>> {
    let fields =
        sample_field::Entity::find().filter(sample_field::Column::SampleId.in_subquery(ids_shared_with(project)));
    Ok(fields.select_only().column(sample_field::Column::Key).distinct().into_tuple().all(db).await?)
}
