//! Projects and their members.

use sea_orm::{ColumnTrait, EntityTrait, QueryFilter, QueryOrder, QuerySelect, QueryTrait, sea_query::Expr};

use crate::model::error::Result;
use crate::model::samples::definitions::Definitions;
use crate::model::samples::rules::Rules;
use crate::outside::clock::{self, Millis};
use crate::outside::database::Db;
use crate::outside::database::tables::project::{Column, Entity as Projects, Model as Project};
use crate::outside::database::tables::{member, user};

pub async fn with_puid(db: &impl Db, puid: &str) -> Result<Option<Project>> {
    Ok(Projects::find().filter(Column::Puid.eq(puid)).one(db).await?)
}

pub async fn made_by(db: &impl Db, user: &str) -> Result<Vec<Project>> {
    Ok(Projects::find().filter(Column::CreatedBy.eq(user)).all(db).await?)
}

/// By id, else by name, else by its PUID.
pub async fn find(db: &impl Db, id_or_name: &str) -> Result<Option<Project>> {
    match Projects::find_by_id(id_or_name).one(db).await? {
        Some(project) => Ok(Some(project)),
        None => match Projects::find().filter(Column::Name.eq(id_or_name)).one(db).await? {
            Some(project) => Ok(Some(project)),
            None => with_puid(db, id_or_name).await,
        },
    }
}

/// Makes others who lock the project wait: budgets, caps and imports are decided one at a time.
pub async fn lock(db: &impl Db, id: &str) -> Result<Option<Project>> {
    Ok(Projects::find_by_id(id).lock(sea_orm::sea_query::LockType::NoKeyUpdate).one(db).await?)
}

/// Locks the project, and moves its clock on. A tick is the time, or just after the last one, so ticks put launches and
/// changes in order whatever the nodes' clocks say.
pub async fn tick(db: &impl Db, id: &str) -> Result<Option<(Project, Millis)>> {
    let Some(project) = lock(db, id).await? else { return Ok(None) };
    let tick = clock::now().max(project.clock.unwrap_or(0) + 1);
    Projects::update_many().col_expr(Column::Clock, Expr::val(tick)).filter(Column::Id.eq(id)).exec(db).await?;
    Ok(Some((project, tick)))
}

/// The ids of those that an earlier release has made, and whose history has yet to be seeded.
pub async fn without_clock(db: &impl Db) -> Result<Vec<String>> {
    Ok(Projects::find().filter(Column::Clock.is_null()).select_only().column(Column::Id).into_tuple().all(db).await?)
}

/// By name; all, or those with the given ids.
pub async fn list(db: &impl Db, ids: Option<&[String]>) -> Result<Vec<Project>> {
    Ok(Projects::find()
        .apply_if(ids, |query, ids| query.filter(Column::Id.is_in(ids)))
        .order_by_asc(Column::Name)
        .all(db)
        .await?)
}

/// Puts its clock no earlier than `tick`, so that what comes from another project lies in its past.
pub async fn catch_up(db: &impl Db, id: &str, tick: Millis) -> Result<()> {
    let behind = Projects::update_many().filter(Column::Id.eq(id)).filter(Column::Clock.lt(tick));
    behind.col_expr(Column::Clock, Expr::val(tick)).exec(db).await?;
    Ok(())
}

pub async fn touch(db: &impl Db, id: &str, now: Millis) -> Result<()> {
    Projects::update_many().col_expr(Column::ChangedAt, Expr::val(now)).filter(Column::Id.eq(id)).exec(db).await?;
    Ok(())
}

pub async fn note_members_text(db: &impl Db, id: &str) -> Result<()> {
    Projects::update_many().col_expr(Column::HasMembersText, true.into()).filter(Column::Id.eq(id)).exec(db).await?;
    Ok(())
}

pub async fn note_uploaded(db: &impl Db, id: &str, bytes: i64) -> Result<()> {
    Projects::update_many().col_expr(Column::UploadedAtMost, bytes.into()).filter(Column::Id.eq(id)).exec(db).await?;
    Ok(())
}

pub async fn delete(db: &impl Db, id: &str) -> Result<()> {
    Projects::delete_by_id(id).exec(db).await?;
    Ok(())
}

pub async fn has_member_with_role(db: &impl Db, project: &str, role: &str) -> Result<bool> {
    let holders = user::Entity::find().select_only().column(user::Column::Id).filter(user::Column::Role.eq(role));
    let members = member::Entity::find().filter(member::Column::ProjectId.eq(project));
    Ok(members.filter(member::Column::UserId.in_subquery(holders.into_query())).one(db).await?.is_some())
}

impl Project {
    pub fn definitions(&self) -> Result<Definitions> {
        Ok(serde_json::from_str(self.fields.as_deref().unwrap_or("{}"))?)
    }

    pub fn rules(&self) -> Result<Rules> {
        Ok(serde_json::from_str(self.rules.as_deref().unwrap_or("{}"))?)
    }
}
