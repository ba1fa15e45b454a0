//! Projects and their members.

use sea_orm::{ColumnTrait, EntityTrait, QueryFilter, QueryOrder, QuerySelect, QueryTrait, sea_query::Expr};

use crate::model::error::Result;
use crate::outside::database::tables::project::{Column, Entity as Projects, Model as Project};
use crate::outside::database::tables::{member, user};
use crate::outside::{clock::Millis, database::Db};

/// By id, else by name.
pub async fn find(db: &impl Db, id_or_name: &str) -> Result<Option<Project>> {
    match Projects::find_by_id(id_or_name).one(db).await? {
        Some(project) => Ok(Some(project)),
        None => Ok(Projects::find().filter(Column::Name.eq(id_or_name)).one(db).await?),
    }
}

/// Makes others who lock the project wait: budgets, caps and imports are decided one at a time.
pub async fn lock(db: &impl Db, id: &str) -> Result<Option<Project>> {
    Ok(Projects::find_by_id(id).lock(sea_orm::sea_query::LockType::NoKeyUpdate).one(db).await?)
}

/// By name; all, or those with the given ids.
pub async fn list(db: &impl Db, ids: Option<&[String]>) -> Result<Vec<Project>> {
    Ok(Projects::find()
        .apply_if(ids, |query, ids| query.filter(Column::Id.is_in(ids)))
        .order_by_asc(Column::Name)
        .all(db)
        .await?)
}

pub async fn touch(db: &impl Db, id: &str, now: Millis) -> Result<()> {
    Projects::update_many().col_expr(Column::ChangedAt, Expr::val(now)).filter(Column::Id.eq(id)).exec(db).await?;
    Ok(())
}

pub async fn delete(db: &impl Db, id: &str) -> Result<()> {
    Projects::delete_by_id(id).exec(db).await?;
    Ok(())
}

pub async fn of_user(db: &impl Db, user: &str) -> Result<Vec<String>> {
    let memberships = member::Entity::find().filter(member::Column::UserId.eq(user)).all(db).await?;
    Ok(memberships.into_iter().map(|membership| membership.project_id).collect())
}

pub async fn member_names(db: &impl Db, project: &str) -> Result<Vec<String>> {
    let members = member::Entity::find()
        .select_only()
        .column(member::Column::UserId)
        .filter(member::Column::ProjectId.eq(project));
    let users = user::Entity::find()
        .filter(user::Column::Id.in_subquery(members.into_query()))
        .order_by_asc(user::Column::Name);
    Ok(users.all(db).await?.into_iter().map(|user| user.name).collect())
}

pub async fn has_member_with_role(db: &impl Db, project: &str, role: &str) -> Result<bool> {
    let holders = user::Entity::find().select_only().column(user::Column::Id).filter(user::Column::Role.eq(role));
    let members = member::Entity::find().filter(member::Column::ProjectId.eq(project));
    Ok(members.filter(member::Column::UserId.in_subquery(holders.into_query())).one(db).await?.is_some())
}

pub async fn remove_member(db: &impl Db, project: &str, user: &str) -> Result<()> {
    member::Entity::delete_by_id((user.to_owned(), project.to_owned())).exec(db).await?;
    Ok(())
}
