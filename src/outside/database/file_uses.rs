//! The references that samples and active runs have to files.

use sea_orm::sea_query::Expr;
use sea_orm::{ColumnTrait, EntityTrait, ExprTrait, QueryFilter, QueryOrder, QuerySelect, QueryTrait};

use super::tables::file_use::{Column, Entity as Uses, Model as Use};
use super::tables::{run, run_path, sample_file};
use super::{Db, IDS_PER_QUERY};
use crate::model::error::Result;

/// One reference to each of `paths` that has any.
pub async fn among(db: &impl Db, paths: &[&str]) -> Result<Vec<Use>> {
    let mut found = Vec::new();
    for paths in paths.chunks(IDS_PER_QUERY) {
        let named = Uses::find().filter(Column::Path.is_in(paths.iter().copied())).select_only().column(Column::Path);
        let holders = named.column_as(Column::SampleId.min(), "sample_id").column_as(Column::RunId.min(), "run_id");
        found.extend(holders.group_by(Column::Path).all(db).await?);
    }
    Ok(found)
}

/// One reference to something below `folder`.
pub async fn below(db: &impl Db, folder: &str) -> Result<Option<Use>> {
    // `0` follows `/`.
    let inside = Column::Path.gt(format!("{folder}/")).and(Column::Path.lt(format!("{folder}0")));
    Ok(Uses::find().filter(inside).one(db).await?)
}

/// The active runs that an earlier release has stored, or a backup.
pub async fn runs_without_paths(db: &impl Db) -> Result<Vec<String>> {
    let is_own = Expr::col(run_path::Column::RunId).equals((run::Entity, run::Column::Id));
    let has_paths = Expr::exists(run_path::Entity::find().filter(is_own).into_query());
    let active = run::Entity::find().filter(run::Column::Lane.gte(0)).filter(run::Column::WakeAt.is_not_null());
    Ok(active.filter(has_paths.not()).select_only().column(run::Column::Id).into_tuple().all(db).await?)
}

pub async fn release_run(db: &impl Db, id: &str) -> Result<()> {
    run_path::Entity::delete_many().filter(run_path::Column::RunId.eq(id)).exec(db).await?;
    Ok(())
}

/// The next files of samples that lie below `folder`, in the order of their real paths.
pub async fn samples_files_below(
    db: &impl Db,
    folder: &str,
    after: Option<String>,
    most: u64,
) -> Result<Vec<sample_file::Model>> {
    let path = sample_file::Column::RealPath;
    let inside = path.gt(after.unwrap_or_else(|| format!("{folder}/"))).and(path.lt(format!("{folder}0")));
    Ok(sample_file::Entity::find().filter(inside).order_by_asc(path).limit(most).all(db).await?)
}
