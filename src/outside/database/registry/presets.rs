//! The presets that projects have saved.

use sea_orm::{ColumnTrait, EntityTrait, QueryFilter, QueryOrder, QueryTrait};

use crate::model::error::Result;
use crate::outside::database::Db;
use crate::outside::database::tables::preset::{Column, Entity as Presets, Model as Preset};

pub async fn find(db: &impl Db, project: &str, pipeline: &str, name: &str) -> Result<Option<Preset>> {
    Ok(Presets::find_by_id((project.to_owned(), pipeline.to_owned(), name.to_owned())).one(db).await?)
}

/// Of one project or all, and of one pipeline or all.
pub async fn list(db: &impl Db, project: Option<&str>, pipeline: Option<&str>) -> Result<Vec<Preset>> {
    let wanted = Presets::find()
        .apply_if(project, |query, project| query.filter(Column::ProjectId.eq(project)))
        .apply_if(pipeline, |query, pipeline| query.filter(Column::Pipeline.eq(pipeline)));
    Ok(wanted.order_by_asc(Column::ProjectId).order_by_asc(Column::Pipeline).order_by_asc(Column::Name).all(db).await?)
}

pub async fn delete(db: &impl Db, preset: Preset) -> Result<()> {
    Presets::delete_by_id((preset.project_id, preset.pipeline, preset.name)).exec(db).await?;
    Ok(())
}
