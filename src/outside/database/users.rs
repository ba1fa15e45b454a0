//! Users and their tokens.

use sea_orm::{ColumnTrait, Condition, EntityTrait, QueryFilter, QueryOrder, QueryTrait};

use super::{
    Db,
    tables::{token, user},
};
use crate::{model::error::Result, outside::clock::Millis};

pub async fn any(db: &impl Db) -> Result<bool> {
    Ok(user::Entity::find().one(db).await?.is_some())
}

pub async fn find(db: &impl Db, column: user::Column, value: &str) -> Result<Option<user::Model>> {
    Ok(user::Entity::find().filter(column.eq(value)).one(db).await?)
}

pub async fn list(db: &impl Db) -> Result<Vec<user::Model>> {
    Ok(user::Entity::find().order_by_asc(user::Column::Name).all(db).await?)
}

pub async fn delete(db: &impl Db, id: &str) -> Result<()> {
    user::Entity::delete_by_id(id).exec(db).await?;
    Ok(())
}

pub async fn find_token(db: &impl Db, column: token::Column, value: &str) -> Result<Option<token::Model>> {
    Ok(token::Entity::find().filter(column.eq(value)).one(db).await?)
}

/// API tokens, of one user or of all.
pub async fn tokens(db: &impl Db, user: Option<&str>) -> Result<Vec<token::Model>> {
    let query = token::Entity::find().filter(token::Column::Session.eq(false));
    Ok(query
        .apply_if(user, |query, user| query.filter(token::Column::UserId.eq(user)))
        .order_by_asc(token::Column::Id)
        .all(db)
        .await?)
}

/// Revokes a token and the sessions that were opened with it.
pub async fn revoke(db: &impl Db, id: &str, now: Millis) -> Result<()> {
    use token::Column::{Id, ParentId, RevokedAt};
    let family = Condition::any().add(Id.eq(id)).add(ParentId.eq(id));
    token::Entity::update_many()
        .col_expr(RevokedAt, now.into())
        .filter(family)
        .filter(RevokedAt.is_null())
        .exec(db)
        .await?;
    Ok(())
}

pub async fn delete_expired_sessions(db: &impl Db, now: Millis) -> Result<()> {
    token::Entity::delete_many()
        .filter(token::Column::Session.eq(true))
        .filter(token::Column::ExpiresAt.lt(now))
        .exec(db)
        .await?;
    Ok(())
}
