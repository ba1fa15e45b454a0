//! The labels of runs.

use std::collections::HashMap;

use sea_orm::{ColumnTrait, EntityTrait, QueryFilter, QueryOrder};

use crate::model::error::Result;
use crate::outside::database::Db;
use crate::outside::database::tables::run_label::{Column, Entity as Labels, Model as Label};

/// By run, in alphabetical order.
pub async fn of_runs(db: &impl Db, ids: &[&str]) -> Result<HashMap<String, Vec<String>>> {
    let mut labels = HashMap::<_, Vec<_>>::new();
    for row in
        Labels::find().filter(Column::RunId.is_in(ids.iter().copied())).order_by_asc(Column::Label).all(db).await?
    {
        labels.entry(row.run_id).or_default().push(row.label);
    }
    Ok(labels)
}

pub async fn add(db: &impl Db, id: &str, labels: &[String]) -> Result<()> {
    crate::outside::database::insert(
        db,
        labels.iter().map(|label| Label { run_id: id.to_owned(), label: label.clone() }).collect(),
    )
    .await
}

pub async fn replace(db: &impl Db, id: &str, labels: &[String]) -> Result<()> {
    Labels::delete_many().filter(Column::RunId.eq(id)).exec(db).await?;
    add(db, id, labels).await
}
