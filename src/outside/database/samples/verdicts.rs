//! What reading files to their end has shown.

use sea_orm::{ColumnTrait, EntityTrait, QueryFilter};

use crate::model::error::Result;
use crate::outside::database::tables::file_verdict::{Column, Entity, Model};
use crate::outside::database::{Db, IDS_PER_QUERY};

pub async fn among(db: &impl Db, files: &[&str]) -> Result<Vec<Model>> {
    let mut found = Vec::new();
    for files in files.chunks(IDS_PER_QUERY) {
        found.extend(Entity::find().filter(Column::File.is_in(files.iter().copied())).all(db).await?);
    }
    Ok(found)
}
