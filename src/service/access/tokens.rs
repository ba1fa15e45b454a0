//! API tokens and browser sessions. Only their digests are stored.

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Caller, await_effect, users};
use crate::model::error::{Error, Result};
use crate::model::rights::{ProjectRole, Right};
use crate::model::{history::Actor, input_problem::Rule, message::msg, names, text};
use crate::outside::clock::{self, DAY, Millis};
use crate::outside::database::tables::{token, user};
use crate::outside::database::{self, Database, Transaction, history};
use crate::service::context::Context;

const DEFAULT_DAYS: f64 = 90.0;
const MOST_DAYS: f64 = 3_650.0;
pub const SESSION_LIFE: Millis = DAY / 2;
const TICKET_LIFE: Millis = DAY / 24;

#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct NewToken {
    /// Whose token it is. Default: the caller's.
    pub user: Option<String>,
    pub label: Option<String>,
    /// The one project that it is good for, by id or name. One that is made with a limited token is limited too.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub project: Option<String>,
    /// The role that it has there at most.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub role: Option<ProjectRole>,
    /// Default 90. A token that is made with another ends no later than that one.
    #[schema(exclusive_minimum = 0, maximum = 3650)]
    pub expires_in_days: Option<f64>,
    /// Whether only to say what it would be. It then has no secret.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub dry_run: bool,
}

#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Rotation {
    /// Only an operator may give a token more days, and by default gives it 90, or leaves it those that it has.
    #[schema(exclusive_minimum = 0, maximum = 3650)]
    pub expires_in_days: Option<f64>,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct Token {
    /// The secret. It is shown once, when the token is made.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub token: Option<String>,
    pub id: String,
    pub user: String,
    pub label: Option<String>,
    /// The id of the one project that it is good for, and the role that it has there at most.
    pub project: Option<String>,
    pub role: Option<ProjectRole>,
    /// The id of the token that it was made with, and ends with.
    pub made_with: Option<String>,
    pub created_at: DateTime<Utc>,
    pub expires_at: DateTime<Utc>,
    pub revoked_at: Option<DateTime<Utc>>,
}

fn view(row: token::Model, user: &str, secret: Option<String>) -> Token {
    Token {
        token: secret,
        id: row.id,
        user: user.to_owned(),
        label: row.label,
        made_with: row.parent_id,
        role: row.project_id.is_some().then(|| ProjectRole::stored(row.role.as_deref())),
        project: row.project_id,
        created_at: clock::datetime(row.created_at),
        expires_at: clock::datetime(row.expires_at),
        revoked_at: row.revoked_at.map(clock::datetime),
    }
}

fn new_secret() -> Result<String> {
    // 256 random bits cannot be guessed, so a fast hash guards them well enough.
    let mut bits = [0; 32];
    getrandom::fill(&mut bits).map_err(|cause| Error::Internal(format!("no source of randomness: {cause}")))?;
    Ok(format!("pyd_{}", hex::encode(bits)))
}

fn end_after(days: f64) -> Result<Millis> {
    if days <= 0.0 || days > MOST_DAYS {
        return Err(Error::refused(Rule::ExpiresInDays, msg!("token-days", most = MOST_DAYS as u64)));
    }
    Ok(clock::now() + (days * DAY as f64) as Millis)
}

/// A token with a parent ends when that does, so that a stolen one cannot be traded for a longer life.
async fn end_with_parent(transaction: &Transaction, row: &mut token::Model, asked_until: Millis) -> Result<()> {
    (row.expires_at, row.asked_until) = (asked_until, Some(asked_until));
    if let Some(parent_id) = &row.parent_id {
        match database::access::users::lock_token(transaction, parent_id).await? {
            Some(parent) if parent.revoked_at.is_none() => row.expires_at = asked_until.min(parent.expires_at),
            _ => return Err(Error::Unauthenticated(msg!("token-revoked"))),
        }
    }
    Ok(())
}

async fn issue(transaction: &Transaction, mut row: token::Model, secret: &str) -> Result<token::Model> {
    row.id = database::new_id();
    row.digest = text::digest([secret]);
    row.created_at = clock::now();
    let asked_until = row.expires_at;
    end_with_parent(transaction, &mut row, asked_until).await?;
    database::insert(transaction, vec![row.clone()]).await?;
    Ok(row)
}

/// The limit of a new token of the user with this id.
async fn limit_of(
    context: &Context,
    caller: &Caller,
    user_id: &str,
    new: &NewToken,
) -> Result<Option<(String, ProjectRole)>> {
    let db = context.database.read();
    let Some(key) = new.project.as_ref().or(caller.limit.as_ref().map(|(project, _)| project)) else {
        return if new.role.is_some() {
            Err(Error::refused(Rule::Project, msg!("token-role-needs-project")))
        } else {
            Ok(None)
        };
    };
    let project =
        database::samples::projects::find(db, key).await?.filter(|project| caller.may(Right::Enter, Some(&project.id)));
    let project = project.ok_or_else(|| Error::NotFound(msg!("no-project", name = key)))?.id;
    let user = Caller::of_user(db, user_id).await?;
    let is_hers = |role: &ProjectRole| {
        role.rights().iter().all(|right| {
            caller.may(*right, Some(&project)) && user.as_ref().is_some_and(|user| user.may(*right, Some(&project)))
        })
    };
    let role = new.role.or(ProjectRole::ALL.into_iter().rfind(is_hers)).filter(is_hers);
    Ok(Some((project.clone(), role.ok_or_else(|| Error::Forbidden(msg!("token-role-too-high")))?)))
}

/// A limited token knows only itself and what was made with it.
fn is_within_reach(caller: &Caller, token: &token::Model) -> bool {
    caller.limit.is_none() || caller.token_id.as_ref() == Some(&token.id) || caller.token_id == token.parent_id
}

pub async fn create(context: &Context, caller: &Caller, new: NewToken) -> Result<Token> {
    let database = &context.database;
    let name = new.user.clone().unwrap_or_else(|| caller.name.clone());
    if name != caller.name {
        caller.require_operator(msg!("act-token"))?;
    }
    let expires_at = end_after(new.expires_in_days.unwrap_or(DEFAULT_DAYS))?;
    let user_id = users::find(database, &name).await?.id;
    let (project_id, role) = limit_of(context, caller, &user_id, &new).await?.unzip();
    let row = token::Model {
        user_id,
        project_id,
        role: role.map(|role| role.as_str().to_owned()),
        label: new.label.map(|label| names::checked(msg!("the-label"), &label)).transpose()?,
        parent_id: caller.token_id.clone(),
        expires_at,
        ..Default::default()
    };
    let transaction = database.begin().await?;
    let secret = new_secret()?;
    let row = issue(&transaction, row, &secret).await?;
    if new.dry_run {
        return Ok(view(row, &name, None));
    }
    history::note(&transaction, &caller.actor(), None, Some(&(&row, name.as_str()))).await?;
    transaction.commit().await?;
    Ok(view(row, &name, Some(secret)))
}

/// An operator sees everyone's.
pub async fn list(context: &Context, caller: &Caller) -> Result<Vec<Token>> {
    let database = &context.database;
    let users = database::access::users::list(database.read()).await?;
    let owner = if caller.is_operator() { None } else { caller.user_id.as_deref() };
    let tokens = database::access::users::tokens(database.read(), owner).await?;
    let named =
        |row: token::Model| users.iter().find(|user| user.id == row.user_id).map(|user| view(row, &user.name, None));
    Ok(tokens.into_iter().filter(|token| is_within_reach(caller, token)).filter_map(named).collect())
}

/// `current` is the one that the caller has come with.
async fn find(context: &Context, caller: &Caller, id: &str) -> Result<token::Model> {
    let key = caller.token_id.as_deref().filter(|_| id == "current").unwrap_or(id);
    let found = database::access::users::find_token(context.database.read(), token::Column::Id, key).await?;
    let own = found
        .filter(|token| caller.is_operator() || (caller.is(Some(&token.user_id)) && is_within_reach(caller, token)));
    own.ok_or_else(|| Error::NotFound(msg!("no-token", id)))
}

/// Gives a token a new secret, and ends the old one. What was made with it stays, and lasts as long as it now may.
pub async fn rotate(context: &Context, caller: &Caller, id: &str, rotation: Rotation) -> Result<Token> {
    let id = find(context, caller, id).await?.id;
    // A token that was made for one script or one day must not get at the one that it was made with.
    if caller.token_id.as_ref().is_some_and(|own| *own != id) {
        return Err(Error::Forbidden(msg!("rotate-own-token")));
    }
    let transaction = context.database.begin().await?;
    let old =
        database::access::users::lock_token(&transaction, &id).await?.filter(|token| token.is_live() && !token.session);
    let old = old.ok_or_else(|| Error::Conflict(msg!("token-has-ended")))?;
    let as_before = old.asked_until.unwrap_or(old.expires_at);
    let asked_until = match rotation.expires_in_days.map(end_after).transpose()? {
        Some(end) if end > as_before => caller.require_operator(msg!("act-prolong-token")).map(|()| end)?,
        Some(end) => end,
        None if caller.is_operator() => as_before.max(end_after(DEFAULT_DAYS)?),
        None => as_before,
    };
    let secret = new_secret()?;
    let mut row = token::Model { digest: text::digest([&secret]), created_at: clock::now(), ..old.clone() };
    end_with_parent(&transaction, &mut row, asked_until).await?;
    database::upsert(&transaction, vec![row.clone()]).await?;
    for mut made in
        database::access::users::descendants(&transaction, vec![id]).await?.into_iter().filter(token::Model::is_live)
    {
        let (asked_until, end_before) = (made.asked_until.unwrap_or(made.expires_at), made.expires_at);
        end_with_parent(&transaction, &mut made, asked_until).await?;
        if made.user_id != row.user_id && made.expires_at < end_before {
            return Err(Error::Conflict(
                msg!("rotation-cuts-others", until = %clock::datetime(end_before).format("%Y-%m-%d")),
            ));
        }
        database::upsert(&transaction, vec![made]).await?;
    }
    let owner =
        database::access::users::find(&transaction, user::Column::Id, &row.user_id).await?.unwrap_or_default().name;
    // To the history, one token has ended and another has begun.
    history::note(&transaction, &caller.actor(), Some(&(&old, owner.as_str())), None).await?;
    history::note(&transaction, &caller.actor(), None, Some(&(&row, owner.as_str()))).await?;
    transaction.commit().await?;
    await_effect().await;
    Ok(view(row, &owner, Some(secret)))
}

pub async fn revoke(context: &Context, caller: &Caller, id: &str, is_confirmed: bool) -> Result<()> {
    let token = find(context, caller, id).await?;
    if !is_confirmed {
        users::refuse_to_lock_out(context.database.read(), caller, &token.user_id, vec![token.id.clone()]).await?;
    }
    end(&context.database, &caller.actor(), &token).await
}

async fn end(database: &Database, actor: &Actor, token: &token::Model) -> Result<()> {
    let transaction = database.begin().await?;
    database::access::users::revoke(&transaction, actor, vec![token.id.clone()], clock::now()).await?;
    transaction.commit().await?;
    await_effect().await;
    Ok(())
}

async fn by_secret(database: &Database, secret: &str) -> Result<Option<token::Model>> {
    database::access::users::find_token(database.read(), token::Column::Digest, &text::digest([secret])).await
}

/// A session's secret, for a cookie.
pub(super) async fn open_session(database: &Database, user_id: String, parent: Option<token::Model>) -> Result<String> {
    let expires_at = clock::now() + SESSION_LIFE;
    let (parent_id, project_id, role) =
        parent.map_or_else(Default::default, |token| (Some(token.id), token.project_id, token.role));
    let row = token::Model { user_id, session: true, parent_id, project_id, role, expires_at, ..Default::default() };
    let transaction = database.begin().await?;
    let secret = new_secret()?;
    issue(&transaction, row, &secret).await?;
    transaction.commit().await?;
    Ok(secret)
}

/// What a ticket for a run's reports is known by. No header can hold a line break, so it opens nothing else.
pub fn secret_of_ticket(run: &str, ticket: &str) -> String {
    format!("{run}\n{ticket}")
}

/// A new ticket, unless `ticket` is good or the server has no users. It is a session that ends with the caller's token.
pub async fn renew_ticket(context: &Context, caller: &Caller, run: &str, ticket: &str) -> Result<Option<String>> {
    let database = &context.database;
    let is_good = by_secret(database, &secret_of_ticket(run, ticket)).await?.is_some_and(|token| token.is_live());
    let Some(user_id) = caller.user_id.clone().filter(|_| !is_good) else { return Ok(None) };
    let (project_id, role) = caller.limit.clone().map(|(project, role)| (project, role.as_str().to_owned())).unzip();
    let (ticket, parent_id, expires_at) = (new_secret()?, caller.token_id.clone(), clock::now() + TICKET_LIFE);
    let row = token::Model { user_id, session: true, parent_id, project_id, role, expires_at, ..Default::default() };
    let transaction = database.begin().await?;
    issue(&transaction, row, &secret_of_ticket(run, &ticket)).await?;
    transaction.commit().await?;
    Ok(Some(ticket))
}

/// Trades an API token for a session that ends no later than the token does.
pub async fn sign_in(context: &Context, secret: &str) -> Result<String> {
    let database = &context.database;
    let usable = |token: &token::Model| !token.session && token.is_live();
    let token = by_secret(database, secret.trim()).await?.filter(usable);
    let token = token.ok_or_else(|| Error::Unauthenticated(msg!("bad-token")))?;
    open_session(database, token.user_id.clone(), Some(token)).await
}

pub async fn sign_out(context: &Context, secret: &str) -> Result<()> {
    let database = &context.database;
    match by_secret(database, secret).await?.filter(|token| token.session) {
        Some(session) => end(database, &Actor::pipeyard(), &session).await,
        None => Ok(()),
    }
}
