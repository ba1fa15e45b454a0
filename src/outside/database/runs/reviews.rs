//! Runs whose results are held for a review.

use sea_orm::sea_query::Expr;
use sea_orm::{ColumnTrait, EntityTrait, QueryFilter, QueryOrder, QuerySelect, QueryTrait};
use serde::{Deserialize, Serialize};
use strum::{EnumString, IntoStaticStr};
use utoipa::ToSchema;

use crate::model::error::Result;
use crate::outside::database::tables::run::{self, Column, Entity as Runs};
use crate::outside::database::tables::{held_result, sample_field};
use crate::outside::database::{Db, Window};

/// It is stored, so its spelling is fixed.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema, IntoStaticStr, EnumString)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
pub enum ReviewState {
    Pending,
    Approved,
    Rejected,
}

impl ReviewState {
    pub fn as_str(self) -> &'static str {
        self.into()
    }
}

impl run::Model {
    pub fn review_state(&self) -> Option<ReviewState> {
        self.review.as_deref()?.parse().ok()
    }
}

pub(super) fn is_pending() -> Expr {
    Column::Review.eq(ReviewState::Pending.as_str())
}

pub async fn set(db: &impl Db, id: &str, state: ReviewState, decision: Option<String>) -> Result<()> {
    let change =
        Runs::update_many().col_expr(Column::Review, state.as_str().into()).col_expr(Column::Decision, decision.into());
    change.filter(Column::Id.eq(id)).exec(db).await?;
    Ok(())
}

/// The oldest first, in `projects` or in any.
pub async fn pending(
    db: &impl Db,
    projects: Option<&[String]>,
    window: &Window,
) -> Result<(Vec<run::Model>, Option<String>)> {
    let runs = Runs::find()
        .filter(is_pending())
        .apply_if(projects, |runs, projects| runs.filter(Column::ProjectId.is_in(projects)))
        .apply_if(window.cursor.as_ref(), |runs, cursor| runs.filter(Column::Id.gt(cursor)));
    Ok(window.close(runs.order_by_asc(Column::Id).limit(window.limit + 1).all(db).await?, |run| run.id.clone()))
}

/// In the order of their samples' ids.
pub async fn held(db: &impl Db, id: &str, window: &Window) -> Result<(Vec<held_result::Model>, Option<String>)> {
    let rows = held_result::Entity::find()
        .filter(held_result::Column::RunId.eq(id))
        .apply_if(window.cursor.as_ref(), |rows, cursor| rows.filter(held_result::Column::SampleId.gt(cursor)));
    let rows = rows.order_by_asc(held_result::Column::SampleId).limit(window.limit + 1).all(db).await?;
    Ok(window.close(rows, |row| row.sample_id.clone()))
}

pub async fn drop_held(db: &impl Db, id: &str) -> Result<()> {
    held_result::Entity::delete_many().filter(held_result::Column::RunId.eq(id)).exec(db).await?;
    Ok(())
}

fn approved_in(project: &str) -> sea_orm::Select<Runs> {
    Runs::find()
        .filter(Column::Review.eq(ReviewState::Approved.as_str()))
        .filter(Column::ProjectId.eq(project))
        .select_only()
        .column(Column::Id)
}

pub async fn has_approved(db: &impl Db, project: &str) -> Result<bool> {
    Ok(approved_in(project).into_tuple::<String>().one(db).await?.is_some())
}

/// The fields of these samples that an approved run has written.
pub async fn approved_fields(db: &impl Db, project: &str, samples: &[&str]) -> Result<Vec<sample_field::Model>> {
    let fields = sample_field::Entity::find().filter(sample_field::Column::SampleId.is_in(samples.iter().copied()));
    Ok(fields.filter(sample_field::Column::RunId.in_subquery(approved_in(project).into_query())).all(db).await?)
}
