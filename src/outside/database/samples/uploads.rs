//! Uploaded files, and those on their way.

use std::collections::HashSet;

use sea_orm::{
    ColumnTrait, EntityTrait, ExprTrait, PaginatorTrait, QueryFilter, QueryOrder, QuerySelect, QueryTrait, Select,
    sea_query::Expr,
};

use crate::model::error::Result;
use crate::outside::database::tables::upload::{Column, Entity as Uploads, Model as Upload};
use crate::outside::database::{Db, IDS_PER_QUERY, Window};
use crate::outside::{clock::Millis, database::tables::sample_file};

fn of_project(project: &str) -> Select<Uploads> {
    Uploads::find().filter(Column::ProjectId.eq(project))
}

/// Whether a sample of any project holds the upload that the outer query is looking at.
fn is_held() -> Expr {
    let files = sample_file::Entity::find().select_only().column(sample_file::Column::SampleId);
    let same = Expr::col((sample_file::Entity, sample_file::Column::Location)).equals((Uploads, Column::Location));
    Expr::exists(files.filter(same).into_query())
}

pub async fn find(db: &impl Db, id: &str) -> Result<Option<Upload>> {
    Ok(Uploads::find_by_id(id).one(db).await?)
}

/// The oldest first.
pub async fn page(
    db: &impl Db,
    project: &str,
    uploader: Option<&str>,
    only_unused: bool,
    window: &Window,
) -> Result<(Vec<Upload>, Option<String>)> {
    let all = if only_unused { of_project(project).filter(is_held().not()) } else { of_project(project) };
    let rest = all
        .apply_if(uploader, |query, id| query.filter(Column::UploaderId.eq(id)))
        .apply_if(window.cursor.as_ref(), |query, cursor| query.filter(Column::Id.gt(cursor)));
    Ok(window.close(rest.order_by_asc(Column::Id).limit(window.limit + 1).all(db).await?, |row| row.id.clone()))
}

pub async fn of_set(db: &impl Db, project: &str, set: &str) -> Result<Vec<Upload>> {
    Ok(of_project(project).filter(Column::SetId.eq(set)).order_by_asc(Column::Path).all(db).await?)
}

/// Those that have yet to be imported, the oldest first.
pub async fn pending(db: &impl Db, project: &str) -> Result<Vec<Upload>> {
    Ok(of_project(project).filter(Column::ExpiresAt.is_not_null()).order_by_asc(Column::Id).all(db).await?)
}

pub async fn count_pending(db: &impl Db, project: &str) -> Result<u64> {
    Ok(of_project(project).filter(Column::ExpiresAt.is_not_null()).count(db).await?)
}

pub async fn projects_with_pending(db: &impl Db) -> Result<Vec<String>> {
    let pending = Uploads::find().filter(Column::ExpiresAt.is_not_null());
    Ok(pending.select_only().column(Column::ProjectId).distinct().into_tuple().all(db).await?)
}

/// The whole length of those on their way counts too.
pub async fn bytes_of_project(db: &impl Db, project: &str) -> Result<i64> {
    let sum = of_project(project).select_only().expr(Expr::cust("CAST(COALESCE(SUM(length), 0) AS BIGINT)"));
    Ok(sum.into_tuple().one(db).await?.unwrap_or(0))
}

/// Those with one of these paths that have a folder.
pub async fn placed_with_paths(db: &impl Db, project: &str, paths: &[&str]) -> Result<Vec<Upload>> {
    let mut rows = Vec::new();
    for paths in paths.chunks(IDS_PER_QUERY) {
        let named = of_project(project).filter(Column::Path.is_in(paths.iter().copied()));
        rows.extend(named.filter(Column::Generation.is_not_null()).all(db).await?);
    }
    Ok(rows)
}

/// Those that lie at these locations.
pub async fn at(db: &impl Db, project: &str, locations: &HashSet<String>) -> Result<Vec<Upload>> {
    let mut rows = Vec::new();
    for locations in Vec::from_iter(locations).chunks(IDS_PER_QUERY) {
        rows.extend(of_project(project).filter(Column::Location.is_in(locations.iter().copied())).all(db).await?);
    }
    Ok(rows)
}

pub async fn newest_generation(db: &impl Db, project: &str) -> Result<Option<i64>> {
    let newest = of_project(project).select_only().expr(Column::Generation.max());
    Ok(newest.into_tuple::<Option<i64>>().one(db).await?.flatten())
}

/// The newest imported files of these kins, but for those that someone has taken off their sample.
pub async fn in_good_standing(db: &impl Db, project: &str, kins: &[String], limit: u64) -> Result<Vec<Upload>> {
    let mut rows = Vec::new();
    for kins in kins.chunks(IDS_PER_QUERY) {
        let imported = of_project(project).filter(Column::Kin.is_in(kins)).filter(Column::Location.is_not_null());
        let wanted = imported.filter(Column::WasTaken.eq(false).or(is_held()));
        rows.extend(wanted.order_by_desc(Column::Id).limit(limit).all(db).await?);
    }
    Ok(rows)
}

pub async fn without_kin(db: &impl Db, project: &str) -> Result<Vec<Upload>> {
    Ok(of_project(project).filter(Column::Kin.is_null()).all(db).await?)
}

/// Those of one kin that have yet to be imported, and belong to no set. The oldest come first.
pub async fn pending_loose(db: &impl Db, project: &str, kin: &str) -> Result<Vec<Upload>> {
    let mut rows = of_project(project).filter(Column::Kin.eq(kin)).all(db).await?;
    // Here, or the database might go through all that are pending.
    rows.retain(|row| row.expires_at.is_some() && row.set_id.is_none());
    rows.sort_by(|a, b| a.id.cmp(&b.id));
    Ok(rows)
}

/// Those of `ids` that are uploads'.
pub async fn ids_among(db: &impl Db, ids: &[&str]) -> Result<Vec<String>> {
    let mut found = Vec::new();
    for ids in ids.chunks(IDS_PER_QUERY) {
        let known = Uploads::find().filter(Column::Id.is_in(ids.iter().copied())).select_only().column(Column::Id);
        found.extend(known.into_tuple::<String>().all(db).await?);
    }
    Ok(found)
}

/// Without `to`, they belong to no set any more.
pub async fn move_set(db: &impl Db, project: &str, from: &str, to: Option<&str>) -> Result<()> {
    let of_set = Uploads::update_many().filter(Column::ProjectId.eq(project)).filter(Column::SetId.eq(from));
    of_set.col_expr(Column::SetId, to.into()).exec(db).await?;
    Ok(())
}

/// Puts off the expiry of an upload, and of the rest of its set.
pub async fn renew(db: &impl Db, upload: &Upload, until: Millis) -> Result<()> {
    let own = match &upload.set_id {
        Some(set) => Column::ProjectId.eq(&upload.project_id).and(Column::SetId.eq(set)),
        None => Column::Id.eq(&upload.id),
    };
    let pending = Uploads::update_many().filter(own).filter(Column::ExpiresAt.is_not_null());
    pending.col_expr(Column::ExpiresAt, until.into()).exec(db).await?;
    Ok(())
}

pub async fn delete(db: &impl Db, ids: &[&str]) -> Result<()> {
    for ids in ids.chunks(IDS_PER_QUERY) {
        Uploads::delete_many().filter(Column::Id.is_in(ids.iter().copied())).exec(db).await?;
    }
    Ok(())
}
