//! API tokens and browser sessions. Only their digests are stored.

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Caller, await_effect, users};
use crate::model::error::{Error, Result};
use crate::model::{history::Actor, input_problem::Rule, message::msg, names, text};
use crate::outside::clock::{self, DAY, Millis};
use crate::outside::database::tables::token;
use crate::outside::database::{self, Database, Transaction, history};
use crate::service::context::Context;

const DEFAULT_DAYS: f64 = 90.0;
const MOST_DAYS: f64 = 3_650.0;
pub const SESSION_LIFE: Millis = DAY / 2;

#[derive(Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct NewToken {
    /// Whose token it is. Default: the caller's.
    pub user: Option<String>,
    pub label: Option<String>,
    /// Default 90. A token that is made with another ends no later than that one.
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
        created_at: clock::datetime(row.created_at),
        expires_at: clock::datetime(row.expires_at),
        revoked_at: row.revoked_at.map(clock::datetime),
    }
}

/// A token with a parent ends when that does, so that a stolen one cannot be traded for a longer life.
async fn issue(transaction: &Transaction, mut row: token::Model) -> Result<(token::Model, String)> {
    // 256 random bits cannot be guessed, so a fast hash guards them well enough.
    let mut bits = [0; 32];
    getrandom::fill(&mut bits).map_err(|cause| Error::Internal(format!("no source of randomness: {cause}")))?;
    let secret = format!("pyd_{}", hex::encode(bits));
    row.id = database::new_id();
    row.digest = text::digest([&secret]);
    row.created_at = clock::now();

    if let Some(parent_id) = &row.parent_id {
        match database::access::users::lock_token(transaction, parent_id).await? {
            Some(parent) if parent.revoked_at.is_none() => row.expires_at = row.expires_at.min(parent.expires_at),
            _ => return Err(Error::Unauthenticated(msg!("token-revoked"))),
        }
    }
    database::insert(transaction, vec![row.clone()]).await?;
    Ok((row, secret))
}

pub async fn create(context: &Context, caller: &Caller, new: NewToken) -> Result<Token> {
    let database = &context.database;
    let name = new.user.unwrap_or_else(|| caller.name.clone());
    if name != caller.name {
        caller.require_operator(msg!("act-token"))?;
    }
    let days = new.expires_in_days.unwrap_or(DEFAULT_DAYS);
    if days <= 0.0 || days > MOST_DAYS {
        return Err(Error::refused(Rule::ExpiresInDays, msg!("token-days", most = MOST_DAYS as u64)));
    }
    let row = token::Model {
        user_id: users::find(database, &name).await?.id,
        label: new.label.map(|label| names::checked(msg!("the-label"), &label)).transpose()?,
        parent_id: caller.token_id.clone(),
        expires_at: clock::now() + (days * DAY as f64) as Millis,
        ..Default::default()
    };
    let transaction = database.begin().await?;
    let (row, secret) = issue(&transaction, row).await?;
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
    Ok(tokens.into_iter().filter_map(named).collect())
}

pub async fn revoke(context: &Context, caller: &Caller, id: &str) -> Result<()> {
    let database = &context.database;
    let found = database::access::users::find_token(database.read(), token::Column::Id, id).await?;
    let own = found.filter(|token| caller.is_operator() || caller.user_id.as_ref() == Some(&token.user_id));
    end(database, &caller.actor(), &own.ok_or_else(|| Error::NotFound(msg!("no-token", id)))?).await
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
pub(super) async fn open_session(database: &Database, user_id: String, parent_id: Option<String>) -> Result<String> {
    let expires_at = clock::now() + SESSION_LIFE;
    let row = token::Model { user_id, session: true, parent_id, expires_at, ..Default::default() };
    let transaction = database.begin().await?;
    let (_, secret) = issue(&transaction, row).await?;
    transaction.commit().await?;
    Ok(secret)
}

/// Trades an API token for a session that ends no later than the token does.
pub async fn sign_in(context: &Context, secret: &str) -> Result<String> {
    let database = &context.database;
    let usable = |token: &token::Model| !token.session && token.revoked_at.is_none() && token.expires_at > clock::now();
    let token = by_secret(database, secret.trim()).await?.filter(usable);
    let token = token.ok_or_else(|| Error::Unauthenticated(msg!("bad-token")))?;
    open_session(database, token.user_id, Some(token.id)).await
}

pub async fn sign_out(context: &Context, secret: &str) -> Result<()> {
    let database = &context.database;
    match by_secret(database, secret).await?.filter(|token| token.session) {
        Some(session) => end(database, &Actor::pipeyard(), &session).await,
        None => Ok(()),
    }
}
