//! The references that runs have got.

use std::collections::BTreeSet;

use sea_orm::{ColumnTrait, EntityTrait, ExprTrait, QueryFilter, QuerySelect, QueryTrait};

use crate::model::error::Result;
use crate::model::runs::references::Reference;
use crate::outside::database::Db;
use crate::outside::database::tables::run;
use crate::outside::database::tables::run_reference::{self, Column, Entity};

async fn part(db: &impl Db, run: &str, column: Column) -> Result<Option<String>> {
    Ok(Entity::find_by_id(run).select_only().column(column).into_tuple().one(db).await?)
}

pub async fn sheet(db: &impl Db, run: &str) -> Result<Option<String>> {
    part(db, run, Column::Sheet).await
}

pub async fn chosen(db: &impl Db, run: &str) -> Result<Option<String>> {
    part(db, run, Column::Chosen).await
}

pub async fn purge(db: &impl Db, run: &str) -> Result<()> {
    Entity::update_many().col_expr(Column::Sheet, "".into()).filter(Column::RunId.eq(run)).exec(db).await?;
    Ok(())
}

/// Writes the columns that depend on how many references the run has.
pub async fn save_size(db: &impl Db, sized: &run::Model) -> Result<()> {
    run::Entity::update_many()
        .col_expr(run::Column::SampleCount, sized.sample_count.into())
        .col_expr(run::Column::CostCents, sized.cost_cents.into())
        .col_expr(run::Column::Progress, sized.progress.as_str().into())
        .filter(run::Column::Id.eq(&sized.id))
        .exec(db)
        .await?;
    Ok(())
}

/// The runs that have had any of these samples as a reference, among those that were still going on at `since`.
pub async fn having_any(db: &impl Db, samples: &BTreeSet<&str>, since: i64) -> Result<Vec<run::Model>> {
    let with_references = run_reference::Entity::find().select_only().column(run_reference::Column::RunId).into_query();
    let late_enough = run::Column::EndedAt.is_null().or(run::Column::EndedAt.gte(since));
    let mut found = Vec::new();
    for run in
        run::Entity::find().filter(run::Column::Id.in_subquery(with_references)).filter(late_enough).all(db).await?
    {
        let chosen = run_reference::Entity::find_by_id(&run.id)
            .select_only()
            .column(run_reference::Column::Chosen)
            .into_tuple::<String>()
            .one(db)
            .await?;
        let chosen: Vec<Reference> = serde_json::from_str(chosen.as_deref().unwrap_or("[]"))?;
        found.extend(chosen.iter().any(|reference| samples.contains(reference.id.as_str())).then_some(run));
    }
    Ok(found)
}
