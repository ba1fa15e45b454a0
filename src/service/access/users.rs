//! Adding, changing and removing users.

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Caller, Role, await_effect};
use crate::model::error::{Error, Result};
use crate::model::{history::Actor, message::msg, names};
use crate::outside::database::history::{self, Membership};
use crate::outside::database::{self, Database, Transaction};
use crate::outside::{clock, database::access::users, database::tables::user};
use crate::service::{context::Context, notify};

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct User {
    /// No later user of the same name has it.
    pub id: String,
    pub name: String,
    pub role: Role,
    /// Lets the user sign in with OpenID Connect, if the provider has verified it.
    pub email: Option<String>,
    /// The provider's `sub` for the user; set at the first sign-in, if not before.
    pub oidc_subject: Option<String>,
    pub created_at: DateTime<Utc>,
    /// Only when they have just been added with a token: its secret.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub token: Option<String>,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct NewUser {
    pub name: String,
    pub role: Role,
    pub email: Option<String>,
    pub oidc_subject: Option<String>,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct UserChange {
    pub role: Option<Role>,
    pub email: Option<String>,
    /// The provider's `sub` for the user. Empty text removes it, so that their email finds them again.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub oidc_subject: Option<String>,
}

impl From<user::Model> for User {
    fn from(row: user::Model) -> Self {
        let user::Model { id, name, role, email, oidc_subject, created_at, .. } = row;
        Self {
            id,
            name,
            role: Role::stored(&role),
            email,
            oidc_subject,
            created_at: clock::datetime(created_at),
            token: None,
        }
    }
}

pub async fn find(database: &Database, name: &str) -> Result<user::Model> {
    let found = users::find(database.read(), user::Column::Name, name).await?;
    found.ok_or_else(|| Error::NotFound(msg!("no-user", name)))
}

pub async fn find_by_name_or_email(database: &Database, key: &str) -> Result<user::Model> {
    match find(database, key).await {
        Err(missing @ Error::NotFound(_)) => {
            users::find(database.read(), user::Column::Email, &key.to_lowercase()).await?.ok_or(missing)
        }
        found => found,
    }
}

pub async fn exist(context: &Context) -> Result<bool> {
    users::any(context.database.read()).await
}

pub async fn list(context: &Context) -> Result<Vec<User>> {
    let database = &context.database;
    Ok(users::list(database.read()).await?.into_iter().map(User::from).collect())
}

fn checked_email(email: Option<String>) -> Result<Option<String>> {
    email.map(|email| Ok(notify::checked_address(&email)?.to_string().to_lowercase())).transpose()
}

async fn save(database: &Database, actor: &Actor, row: user::Model) -> Result<User> {
    let transaction = database.begin().await?;
    let old = users::find(&transaction, user::Column::Id, &row.id).await?;
    history::note(&transaction, actor, old.as_ref(), Some(&row)).await?;
    if Role::stored(&row.role) != Role::Operator {
        keep_an_operator(&transaction, &row).await?;
    }
    database::upsert(&transaction, vec![row.clone()]).await.map_err(|error| match error {
        Error::Conflict(_) => Error::Conflict(msg!("user-exists")),
        other => other,
    })?;
    transaction.commit().await?;
    await_effect().await;
    Ok(row.into())
}

/// Fails if `leaving` is the only operator. Under lock, so that two operators cannot each demote the other.
async fn keep_an_operator(transaction: &Transaction, leaving: &user::Model) -> Result<()> {
    if users::lock_role(transaction, Role::Operator.as_str()).await? == [leaving.id.as_str()] {
        return Err(Error::Conflict(msg!("last-operator", name = leaving.name)));
    }
    Ok(())
}

pub async fn add(context: &Context, caller: &Caller, new: NewUser) -> Result<User> {
    let database = &context.database;
    let row = user::Model {
        id: database::new_id(),
        name: names::checked(msg!("the-users-name"), &new.name)?,
        role: new.role.as_str().to_owned(),
        email: checked_email(new.email)?,
        oidc_subject: new.oidc_subject.map(|subject| names::checked(msg!("the-subject"), &subject)).transpose()?,
        created_at: clock::now(),
    };
    save(database, &caller.actor(), row).await
}

pub async fn change(context: &Context, caller: &Caller, name: &str, change: UserChange) -> Result<User> {
    let database = &context.database;
    let mut row = find(database, name).await?;
    row.role = change.role.map_or(row.role, |role| role.as_str().to_owned());
    row.email = checked_email(change.email)?.or(row.email);
    match change.oidc_subject.as_deref() {
        None => {}
        Some("") => row.oidc_subject = None,
        Some(subject) => row.oidc_subject = Some(names::checked(msg!("the-subject"), subject)?),
    }
    save(database, &caller.actor(), row).await
}

pub async fn remove(context: &Context, caller: &Caller, name: &str) -> Result<()> {
    let database = &context.database;
    let user = find(database, name).await?;
    if users::list(database.read()).await?.len() == 1 {
        return Err(Error::Conflict(msg!("last-user")));
    }
    let transaction = database.begin().await?;
    keep_an_operator(&transaction, &user).await?;
    // They have seen the secret of every token that they made for someone else.
    let own = users::tokens(&transaction, Some(&user.id)).await?;
    let actor = &caller.actor();
    users::revoke(&transaction, actor, own.into_iter().map(|token| token.id).collect(), clock::now()).await?;
    for project in &database::samples::projects::of_user(&transaction, &user.id).await? {
        history::note(&transaction, actor, Some(&Membership { project, user_id: &user.id, user: &user.name }), None)
            .await?;
    }
    history::note(&transaction, actor, Some(&user), None).await?;
    users::delete(&transaction, &user.id).await?;
    transaction.commit().await?;
    await_effect().await;
    Ok(())
}

/// The user whom a provider vouches for. An email finds a user once; from then on the subject does.
pub(super) async fn vouched_for(
    database: &Database,
    subject: &str,
    verified_email: Option<String>,
) -> Result<Option<user::Model>> {
    let known = users::find(database.read(), user::Column::OidcSubject, subject).await?;
    if known.is_some() {
        return Ok(known);
    }
    let Some(email) = verified_email else { return Ok(None) };
    let found = users::find(database.read(), user::Column::Email, &email.to_lowercase()).await?;
    let Some(unbound) = found.filter(|user| user.oidc_subject.is_none()) else { return Ok(None) };
    let bound = user::Model { oidc_subject: Some(subject.to_owned()), ..unbound };
    save(database, &Actor { id: Some(bound.id.clone()), name: bound.name.clone() }, bound.clone())
        .await
        .map(|_| Some(bound))
}
