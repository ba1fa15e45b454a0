//! Adding, changing and removing users.

use std::collections::HashSet;

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};
use unicode_normalization::UnicodeNormalization;
use utoipa::ToSchema;

use super::{Caller, Role, await_effect};
use crate::model::error::{Error, Result};
use crate::model::input_problem::{self, Rule};
use crate::model::message::Arg;
use crate::model::money::Cents;
use crate::model::{history::Actor, message::msg, names};
use crate::outside::database::history::{self, Membership};
use crate::outside::database::{self, Database, Db, Transaction};
use crate::outside::{clock, database::access::users, database::tables::user};
use crate::service::context::Context;

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct User {
    /// No later user of the same name has it.
    pub id: String,
    pub name: String,
    pub role: Role,
    /// Lets the user sign in with OpenID Connect, if the provider has verified it.
    pub email: Option<String>,
    /// For all the projects that she has made, together. Null for the server's default.
    pub monthly_budget: Option<Cents>,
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
    /// Null gives her the server's default.
    #[serde(default, deserialize_with = "input_problem::typed_dollars", skip_serializing_if = "Option::is_none")]
    pub monthly_budget: Option<Option<Cents>>,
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
            monthly_budget: row.monthly_budget_cents.map(Cents),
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
    email.map(|email| Ok(names::email_address(&email)?.to_string().to_lowercase())).transpose()
}

async fn save(database: &Database, actor: &Actor, row: user::Model) -> Result<User> {
    let transaction = database.begin().await?;
    let old = users::find(&transaction, user::Column::Id, &row.id).await?;
    match &old {
        None => refuse_namesake(&transaction, &row.name).await?,
        // Whoever has signed in as the former subject is no longer this user.
        Some(old) if old.oidc_subject.is_some() && old.oidc_subject != row.oidc_subject => {
            users::revoke(&transaction, actor, users::providers_sessions(&transaction, &row.id).await?, clock::now())
                .await?;
        }
        Some(_) => {}
    }
    database::waking::wake_work_of(&transaction, &row.id).await?;
    // A higher budget may free what was waiting on the old one.
    for project in database::samples::projects::made_by(&transaction, &row.id).await? {
        database::automation::automations::retry_held(&transaction, &project.id).await?;
    }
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

/// People must be able to tell users apart, and an address must be able to name each.
async fn refuse_namesake(transaction: &Transaction, name: &str) -> Result<()> {
    if name.trim_matches('.').is_empty() {
        return Err(Error::refused(Rule::Name, msg!("user-name-of-dots")));
    }
    let folded = |name: &str| name.nfkc().collect::<String>().to_lowercase();
    users::lock_all(transaction).await?;
    let is_alike =
        |other: &user::Model| other.email.iter().chain([&other.name]).any(|theirs| folded(theirs) == folded(name));
    match users::list(transaction).await?.into_iter().find(is_alike) {
        Some(other) if other.name != name => Err(Error::Conflict(msg!("user-alike", name, other = other.name))),
        _ => Ok(()),
    }
}

/// Names whose tokens would end with those of `owner` that have these ids: other users', and the caller's present one.
pub(super) async fn refuse_to_lock_out(db: &impl Db, caller: &Caller, owner: &str, ids: Vec<String>) -> Result<()> {
    let mut ending = users::descendants(db, ids).await?;
    ending.retain(|token| !token.session && token.is_live());
    ending.retain(|token| token.user_id != owner || caller.token_id.as_ref() == Some(&token.id));
    let losers: HashSet<_> = ending.iter().map(|token| &token.user_id).collect();
    if losers.is_empty() {
        return Ok(());
    }
    let names = users::list(db).await?.into_iter().filter(|user| losers.contains(&user.id)).map(|user| user.name);
    Err(Error::refused(Rule::Confirm, msg!("would-lock-out", names = Arg::names(names))))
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
        monthly_budget_cents: None,
    };
    save(database, &caller.actor(), row).await
}

pub async fn change(context: &Context, caller: &Caller, name: &str, change: UserChange) -> Result<User> {
    let database = &context.database;
    let mut row = find(database, name).await?;
    row.role = change.role.map_or(row.role, |role| role.as_str().to_owned());
    row.email = if change.email.as_deref() == Some("") { None } else { checked_email(change.email)?.or(row.email) };
    row.monthly_budget_cents =
        change.monthly_budget.map_or(row.monthly_budget_cents, |budget| budget.map(|cents| cents.0));
    match change.oidc_subject.as_deref() {
        None => {}
        Some("") => row.oidc_subject = None,
        Some(subject) => row.oidc_subject = Some(names::checked(msg!("the-subject"), subject)?),
    }
    save(database, &caller.actor(), row).await
}

pub async fn remove(context: &Context, caller: &Caller, name: &str, is_confirmed: bool) -> Result<()> {
    let database = &context.database;
    let user = find(database, name).await?;
    if users::list(database.read()).await?.len() == 1 {
        return Err(Error::Conflict(msg!("last-user")));
    }
    let transaction = database.begin().await?;
    keep_an_operator(&transaction, &user).await?;
    // They have seen the secret of every token that they made for someone else.
    let own: Vec<_> = users::tokens(&transaction, Some(&user.id)).await?.into_iter().map(|token| token.id).collect();
    if !is_confirmed {
        refuse_to_lock_out(&transaction, caller, &user.id, own.clone()).await?;
    }
    database::waking::wake_work_of(&transaction, &user.id).await?;
    let actor = &caller.actor();
    users::revoke(&transaction, actor, own, clock::now()).await?;
    for place in &database::access::members::of_user(&transaction, &user.id).await? {
        history::note(&transaction, actor, Some(&Membership { place, user: &user.name }), None).await?;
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
