//! Who is in a project, with which role and for how long.

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::caller::{Caller, Role, await_effect};
use super::users;
use crate::model::error::{Error, Result};
use crate::model::rights::{ProjectRole, Right};
use crate::model::{input_problem::Rule, message::msg, samples::field};
use crate::outside::clock::{self, Millis};
use crate::outside::database::history::{self, Membership};
use crate::outside::database::tables::{member, user};
use crate::outside::database::{self, Db, access::members, samples::projects};
use crate::service::context::Context;

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct Member {
    pub user: String,
    pub role: ProjectRole,
    /// The first moment at which she is none.
    pub until: Option<DateTime<Utc>>,
    /// Those of her own line list, if she has one.
    pub fields: Option<Vec<String>>,
}

/// What is not given stays as it is.
#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct MemberChange {
    /// Default for someone new: `member`.
    pub role: Option<ProjectRole>,
    /// A time, or her last day or month in UTC. `none` removes the end.
    pub until: Option<String>,
    /// For the role `line-list`, her fields in the place of the project's. An empty list gives her the project's again.
    pub fields: Option<Vec<String>>,
    /// Whether only to say what she would be.
    pub dry_run: bool,
}

impl Member {
    fn of(user: String, place: &member::Model) -> Result<Self> {
        let fields = place.fields.as_deref().map(serde_json::from_str).transpose()?;
        Ok(Self { user, role: place.project_role(), until: place.ends_at.map(clock::datetime), fields })
    }
}

/// By name, without those whose time is over.
pub async fn list(db: &impl Db, project: &str) -> Result<Vec<Member>> {
    let all = members::of_project(db, project).await?.into_iter();
    all.filter(|(_, place)| place.is_in_force()).map(|(user, place)| Member::of(user.name, &place)).collect()
}

/// Without `new`, she is taken out. The caller has locked the project, or has just made it.
pub async fn put(
    db: &impl Db,
    caller: &Caller,
    user: &str,
    old: Option<&member::Model>,
    new: Option<&member::Model>,
) -> Result<()> {
    let Some(place) = new.or(old) else { return Ok(()) };
    members::remove(db, &place.project_id, &place.user_id).await?;
    database::insert(db, Vec::from_iter(new.cloned())).await?;
    database::waking::wake_work_of(db, &place.user_id).await?;
    let [old, new] = [old, new].map(|place| place.map(|place| Membership { place, user }));
    history::note(db, &caller.actor(), old.as_ref(), new.as_ref()).await
}

fn end_of(written: &str) -> Result<Option<Millis>> {
    if written == "none" {
        return Ok(None);
    }
    let period = clock::period(written, &Utc)
        .map_err(|why| Error::refused(Rule::Request, msg!("in-filter-part", name = "until", why)))?;
    if period.end <= clock::now() {
        return Err(Error::refused(Rule::Request, msg!("end-has-passed", value = written)));
    }
    Ok(Some(period.end))
}

fn changed(user: &user::Model, mut place: member::Model, change: MemberChange) -> Result<member::Model> {
    if let Some(role) = change.role {
        if role.has(Right::Work) && Role::stored(&user.role) == Role::Viewer {
            return Err(Error::refused(Rule::Request, msg!("viewer-cannot-work", name = user.name)));
        }
        place.role = Some(role.as_str().to_owned());
    }
    if let Some(until) = change.until {
        place.ends_at = end_of(&until)?;
    }
    if let Some(fields) = change.fields {
        if !fields.is_empty() && place.project_role() != ProjectRole::LineList {
            return Err(Error::refused(Rule::Request, msg!("fields-for-line-list")));
        }
        field::check_names(&fields)?;
        place.fields = (!fields.is_empty()).then(|| serde_json::to_string(&fields)).transpose()?;
    }
    place.fields = place.fields.clone().filter(|_| place.project_role() == ProjectRole::LineList);
    Ok(place)
}

/// `user` is a name or an email. Without a `change`, she is taken out.
pub async fn set(
    context: &Context,
    caller: &Caller,
    project: &str,
    user: &str,
    change: Option<MemberChange>,
    is_dry_run: bool,
) -> Result<Option<Member>> {
    let user = users::find_by_name_or_email(&context.database, user).await?;
    let transaction = context.database.begin().await?;
    projects::lock(&transaction, project).await?.ok_or_else(|| Error::NotFound(msg!("project-removed")))?;
    let old = members::find(&transaction, project, &user.id).await?;
    let role = Some(ProjectRole::Member.as_str().to_owned());
    let fresh = member::Model { user_id: user.id.clone(), project_id: project.to_owned(), role, ..Default::default() };
    // One who comes back after her end keeps her role, and not that end.
    let place =
        old.clone().map_or(fresh, |old| member::Model { ends_at: old.ends_at.filter(|_| old.is_in_force()), ..old });
    let new = change.map(|change| changed(&user, place, change)).transpose()?;
    let is_owner = |place: &Option<member::Model>| {
        place.as_ref().is_some_and(|place| place.project_role() == ProjectRole::Owner && place.ends_at.is_none())
    };
    let owners = list(&transaction, project).await?.iter().filter(|member| member.role == ProjectRole::Owner).count();
    if is_owner(&old) && !is_owner(&new) && owners == 1 && !caller.is_operator() {
        return Err(Error::Conflict(msg!("last-owner")));
    }
    if !is_dry_run {
        put(&transaction, caller, &user.name, old.as_ref(), new.as_ref()).await?;
        transaction.commit().await?;
        await_effect().await;
    }
    new.map(|place| Member::of(user.name, &place)).transpose()
}
