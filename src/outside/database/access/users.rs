//! Users and their tokens.

use sea_orm::{ColumnTrait, EntityTrait, QueryFilter, QueryOrder, QuerySelect, QueryTrait};

use crate::model::{error::Result, history::Actor};
use crate::outside::clock::{self, Millis};
use crate::outside::database::tables::{token, user};
use crate::outside::database::{Db, IDS_PER_QUERY, history};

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

/// Makes a revocation of the token wait, so that it sees whatever this transaction makes with it.
pub async fn lock_token(db: &impl Db, id: &str) -> Result<Option<token::Model>> {
    Ok(token::Entity::find_by_id(id).lock_exclusive().one(db).await?)
}

/// The tokens and sessions that were made with these, and with those in turn. Each comes after its parent.
pub async fn descendants(db: &impl Db, mut ids: Vec<String>) -> Result<Vec<token::Model>> {
    let mut all = Vec::new();
    while !ids.is_empty() {
        let batch = ids.split_off(ids.len().saturating_sub(IDS_PER_QUERY));
        let children = token::Entity::find().filter(token::Column::ParentId.is_in(batch)).all(db).await?;
        ids.extend(children.iter().map(|child| child.id.clone()));
        all.extend(children);
    }
    Ok(all)
}

/// The sessions that a user has opened with a provider, and not with a token.
pub async fn providers_sessions(db: &impl Db, user: &str) -> Result<Vec<String>> {
    let sessions = token::Entity::find().filter(token::Column::UserId.eq(user)).filter(token::Column::Session.eq(true));
    Ok(sessions
        .filter(token::Column::ParentId.is_null())
        .all(db)
        .await?
        .into_iter()
        .map(|session| session.id)
        .collect())
}

/// Revokes tokens, and all tokens and sessions that descend from them.
pub async fn revoke(db: &impl Db, actor: &Actor, mut ids: Vec<String>, now: Millis) -> Result<()> {
    use token::Column::{Id, ParentId, RevokedAt, Session};
    while !ids.is_empty() {
        let batch = ids.split_off(ids.len().saturating_sub(IDS_PER_QUERY));
        let ending =
            token::Entity::find().filter(Id.is_in(&batch)).filter(RevokedAt.is_null()).filter(Session.eq(false));
        for token in ending.all(db).await? {
            let owner = find(db, user::Column::Id, &token.user_id).await?.unwrap_or_default();
            history::note(db, actor, Some(&(&token, owner.name.as_str())), None).await?;
        }
        let unrevoked = token::Entity::update_many().filter(Id.is_in(&batch)).filter(RevokedAt.is_null());
        unrevoked.col_expr(RevokedAt, now.into()).exec(db).await?;
        let children = token::Entity::find().filter(ParentId.is_in(&batch)).all(db).await?;
        ids.extend(children.into_iter().map(|child| child.id));
    }
    Ok(())
}

/// The ids of the users with a role, locked until the transaction ends.
pub async fn lock_role(db: &impl Db, role: &str) -> Result<Vec<String>> {
    let holders = user::Entity::find().filter(user::Column::Role.eq(role)).order_by_asc(user::Column::Id);
    Ok(holders.lock_exclusive().all(db).await?.into_iter().map(|user| user.id).collect())
}

pub async fn delete_expired_sessions(db: &impl Db, now: Millis) -> Result<()> {
    token::Entity::delete_many()
        .filter(token::Column::Session.eq(true))
        .filter(token::Column::ExpiresAt.lt(now))
        .exec(db)
        .await?;
    Ok(())
}

pub async fn lock_all(db: &impl Db) -> Result<()> {
    user::Entity::find().order_by_asc(user::Column::Id).lock_exclusive().all(db).await?;
    Ok(())
}

impl token::Model {
    pub fn is_live(&self) -> bool {
        self.revoked_at.is_none() && self.expires_at > clock::now()
    }
}

pub async fn lock(db: &impl Db, id: &str) -> Result<()> {
    user::Entity::find_by_id(id).lock(sea_orm::sea_query::LockType::NoKeyUpdate).one(db).await?;
    Ok(())
}
