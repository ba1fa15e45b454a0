//! Drafts of the launch form.

use sea_orm::sea_query::{Expr, OnConflict};
use sea_orm::{ColumnTrait, EntityTrait, ExprTrait, IntoActiveModel, QueryFilter, QueryOrder, QuerySelect};

use crate::model::error::Result;
use crate::outside::clock::Millis;
use crate::outside::database::Db;
use crate::outside::database::tables::form_draft::{Column, Entity as Drafts, Model as Draft};

/// Unless a later revision is stored.
pub async fn put(db: &impl Db, draft: Draft) -> Result<()> {
    let mut newer = OnConflict::columns([Column::Owner, Column::Id]);
    newer
        .update_columns([Column::Form, Column::Revision, Column::Content, Column::SavedAt])
        .action_and_where(Expr::col((Drafts, Column::Revision)).lt(draft.revision));
    Drafts::insert(draft.into_active_model()).on_conflict(newer).exec_without_returning(db).await?;
    Ok(())
}

/// Without an `id`, the owner's latest for that form.
pub async fn find(db: &impl Db, owner: &str, id: Option<&str>, form: &str) -> Result<Option<Draft>> {
    let wanted = id.map_or_else(|| Column::Form.eq(form), |id| Column::Id.eq(id));
    Ok(Drafts::find().filter(Column::Owner.eq(owner)).filter(wanted).order_by_desc(Column::SavedAt).one(db).await?)
}

/// Removes everybody's from before `oldest`, and this owner's beyond her newest `most`.
pub async fn prune(db: &impl Db, owner: &str, most: u64, oldest: Millis) -> Result<()> {
    let own = Drafts::find().filter(Column::Owner.eq(owner)).select_only().column(Column::SavedAt);
    let last: Option<Millis> = own.order_by_desc(Column::SavedAt).offset(most).into_tuple().one(db).await?;
    let surplus = Column::Owner.eq(owner).and(Column::SavedAt.lte(last.unwrap_or_default()));
    Drafts::delete_many().filter(surplus.or(Column::SavedAt.lt(oldest))).exec(db).await?;
    Ok(())
}

/// Removes those that have a row of this sample.
pub async fn forget_sample(db: &impl Db, id: &str) -> Result<()> {
    Drafts::delete_many().filter(Column::Content.contains(id)).exec(db).await?;
    Ok(())
}
