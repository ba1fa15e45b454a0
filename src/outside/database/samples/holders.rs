//! Which projects hold a file, by whatever path their samples name it.

use sea_orm::sea_query::{Expr, ExprTrait, Query, SelectStatement};
use sea_orm::{ColumnTrait, EntityTrait, QueryFilter, QueryOrder, QuerySelect};

use crate::model::error::Result;
use crate::outside::database::Db;
use crate::outside::database::tables::sample;
use crate::outside::database::tables::sample_file::{Column, Entity as Files, Model};

/// The rows of `sample_files` under the name `files`, each with its sample under the name `samples`.
fn with_samples(files: &'static str, samples: &'static str) -> SelectStatement {
    let of_file = Expr::col((samples, sample::Column::Id)).equals((files, Column::SampleId));
    let mut query = Query::select();
    query.expr(Expr::cust("1")).from_as(Files, files).join_as(
        sea_orm::JoinType::InnerJoin,
        sample::Entity,
        samples,
        of_file,
    );
    query
}

/// Whether a project that is not among `own` holds, and none of those does, one of `real_paths` or a file whose real
/// path begins with `start`.
pub async fn others_hold(db: &impl Db, own: &[String], real_paths: &[&str], start: Option<&str>) -> Result<bool> {
    let real = || Expr::col(("theirs", Column::RealPath));
    let is_own = |samples: &'static str| Expr::col((samples, sample::Column::ProjectId)).is_in(own);
    let mut ours_too = with_samples("ours", "our_samples");
    ours_too.and_where(real().equals(("ours", Column::RealPath))).and_where(is_own("our_samples"));
    let below = start.map(|start| real().between(start, format!("{start}{}", char::MAX)));
    for is_wanted in [real().is_in(real_paths.iter().copied())].into_iter().chain(below) {
        let mut query = with_samples("theirs", "their_samples");
        query.and_where(is_wanted).and_where(is_own("their_samples").not());
        if db.query_one(query.and_where(Expr::exists(ours_too.clone()).not()).limit(1)).await?.is_some() {
            return Ok(true);
        }
    }
    Ok(false)
}

pub async fn without_real_path(db: &impl Db, most: u64) -> Result<Vec<Model>> {
    Ok(Files::find().filter(Column::RealPath.is_null()).limit(most).all(db).await?)
}

pub async fn set_real_path(db: &impl Db, location: &str, real: &str) -> Result<()> {
    let unknown = Files::update_many().filter(Column::Location.eq(location)).filter(Column::RealPath.is_null());
    unknown.col_expr(Column::RealPath, real.into()).exec(db).await?;
    Ok(())
}

/// The next local files, after that of `after`, of which an earlier release has not taken the content's digest.
pub async fn without_content(db: &impl Db, after: &Model, most: u64) -> Result<Vec<Model>> {
    let place = Expr::tuple([Expr::col(Column::SampleId), Expr::col(Column::Location)]);
    let rest = Files::find().filter(place.gt(Expr::tuple([Expr::val(&after.sample_id), Expr::val(&after.location)])));
    let unknown =
        rest.filter(Column::Content.is_null()).filter(Column::RunId.is_null()).filter(Column::Size.is_not_null());
    Ok(unknown.order_by_asc(Column::SampleId).order_by_asc(Column::Location).limit(most).all(db).await?)
}

/// It stays the file that it was, so this is no change for the history.
pub async fn set_content(db: &impl Db, file: &Model) -> Result<()> {
    let own =
        Files::update_many().filter(Column::SampleId.eq(&file.sample_id)).filter(Column::Location.eq(&file.location));
    let unknown = own.filter(Column::Content.is_null());
    let known = unknown.col_expr(Column::Content, file.content.clone().into());
    known.col_expr(Column::Likeness, file.likeness.clone().into()).exec(db).await?;
    Ok(())
}
