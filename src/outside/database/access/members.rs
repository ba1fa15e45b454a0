//! Users' places in projects.

use sea_orm::{ColumnTrait, EntityTrait, QueryFilter, QueryOrder};

use crate::model::{error::Result, rights::ProjectRole};
use crate::outside::clock;
use crate::outside::database::Db;
use crate::outside::database::tables::member::{Column, Entity as Members, Model as Member};
use crate::outside::database::tables::user;

impl Member {
    pub fn is_in_force(&self) -> bool {
        self.ends_at.is_none_or(|end| end > clock::now())
    }

    pub fn project_role(&self) -> ProjectRole {
        ProjectRole::stored(self.role.as_deref())
    }
}

/// Those that have ended too.
pub async fn of_user(db: &impl Db, user: &str) -> Result<Vec<Member>> {
    Ok(Members::find().filter(Column::UserId.eq(user)).all(db).await?)
}

pub async fn find(db: &impl Db, project: &str, user: &str) -> Result<Option<Member>> {
    Ok(Members::find_by_id((user.to_owned(), project.to_owned())).one(db).await?)
}

/// By name, with those that have ended.
pub async fn of_project(db: &impl Db, project: &str) -> Result<Vec<(user::Model, Member)>> {
    let members = Members::find().filter(Column::ProjectId.eq(project)).all(db).await?;
    let users = user::Entity::find().filter(user::Column::Id.is_in(members.iter().map(|member| &member.user_id)));
    let with_place = |user: user::Model| {
        members.iter().find(|member| member.user_id == user.id).map(|member| (user, member.clone()))
    };
    Ok(users.order_by_asc(user::Column::Name).all(db).await?.into_iter().filter_map(with_place).collect())
}

pub async fn remove(db: &impl Db, project: &str, user: &str) -> Result<()> {
    Members::delete_by_id((user.to_owned(), project.to_owned())).exec(db).await?;
    Ok(())
}
