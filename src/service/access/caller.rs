//! From a credential to a caller.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use strum::IntoStaticStr;
use utoipa::ToSchema;

use crate::model::allowance::Allowed;
use crate::model::error::{Error, Result};
use crate::model::history::Actor;
use crate::model::input_problem::Rule;
use crate::model::message::{Message, msg};
use crate::model::text;
use crate::outside::database::tables::{token, user};
use crate::outside::{clock, database::Database, database::access::users, database::samples::projects};
use crate::service::context::Context;

/// How long a looked-up caller is reused. Whoever changes access waits this out before
/// answering, so a change holds on every node by the time it is confirmed.
const MEMORY: Duration = Duration::from_millis(25);
const MOST_REMEMBERED: usize = 1_000;

/// Each role may do all that the one before it may.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema, clap::ValueEnum, IntoStaticStr,
)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
pub enum Role {
    /// Reads their own projects
    Viewer,
    /// Also launches and edits in their own projects
    Member,
    /// Does everything, everywhere
    Operator,
}

impl Role {
    pub fn as_str(self) -> &'static str {
        self.into()
    }

    /// A role that this release does not know gets the fewest rights.
    pub(super) fn stored(name: &str) -> Self {
        [Self::Operator, Self::Member].into_iter().find(|role| role.as_str() == name).unwrap_or(Self::Viewer)
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Caller {
    /// `None` for whoever holds the database, or uses a server that has no users.
    pub user_id: Option<String>,
    pub name: String,
    pub role: Role,
    projects: Vec<String>,
    /// The API token that the caller has shown, or opened their session with.
    pub token_id: Option<String>,
}

impl Caller {
    /// Nobody approves her own run. With no users, whoever holds the database is the launcher too.
    pub fn may_approve(&self, launcher_id: Option<&str>) -> bool {
        self.role >= Role::Member && self.user_id.as_deref() != launcher_id
    }

    pub fn local_operator() -> Self {
        Self { user_id: None, name: "operator".to_owned(), role: Role::Operator, projects: Vec::new(), token_id: None }
    }

    /// The user with their rights as they are now; `None` if they have been removed.
    pub async fn of_user(database: &Database, id: &str) -> Result<Option<Self>> {
        let Some(user) = users::find(database.read(), user::Column::Id, id).await? else { return Ok(None) };
        let projects = projects::of_user(database.read(), id).await?;
        Ok(Some(Self {
            user_id: Some(user.id),
            name: user.name,
            role: Role::stored(&user.role),
            projects,
            token_id: None,
        }))
    }

    /// Whoever something acts for later, as she is now. No id stands for whoever holds the database.
    pub async fn behind(database: &Database, user_id: Option<&str>) -> Result<Option<Self>> {
        match user_id {
            Some(id) => Self::of_user(database, id).await,
            None => Ok(Some(Self::local_operator())),
        }
    }

    /// Whether she may launch, upload and edit there.
    pub fn works_in(&self, project: Option<&str>) -> bool {
        self.role >= Role::Member && self.sees(project)
    }

    pub fn actor(&self) -> Actor {
        Actor { id: self.user_id.clone(), name: self.name.clone() }
    }

    /// Whether the caller is the user with this id. A name may have been someone else's.
    pub fn is(&self, user_id: Option<&str>) -> bool {
        user_id.is_some() && self.user_id.as_deref() == user_id
    }

    pub fn is_operator(&self) -> bool {
        self.role == Role::Operator
    }

    /// The projects that the caller sees; `None` for all, and for runs outside any.
    pub fn visible_projects(&self) -> Option<&[String]> {
        (!self.is_operator()).then_some(&self.projects)
    }

    pub fn sees(&self, project: Option<&str>) -> bool {
        self.is_operator() || self.projects.iter().any(|own| Some(own.as_str()) == project)
    }

    /// `earlier`, and the `rules` that the caller lets pass.
    pub fn allow(&self, earlier: Allowed, rules: &[String]) -> Result<Allowed> {
        if rules.iter().any(|rule| *rule == Rule::Shell) {
            self.require_operator(msg!("act-allow-shell"))?;
        }
        Ok(earlier.and(rules, &self.name)?)
    }

    /// What stays allowed when the caller repeats or changes what someone else has asked for.
    pub fn inherit(&self, earlier: Allowed) -> Allowed {
        if self.is_operator() { earlier } else { earlier.without(Rule::Shell) }
    }

    /// `act` completes "only an operator may …".
    pub fn require_operator(&self, act: Message) -> Result<()> {
        if self.is_operator() { Ok(()) } else { Err(Error::Forbidden(msg!("operators-only", act))) }
    }
}

/// Call after a change to users, tokens or memberships has been committed.
pub async fn await_effect() {
    tokio::time::sleep(MEMORY).await;
}

type Recent = HashMap<Option<String>, (Instant, Option<Arc<Caller>>)>;

pub struct Authenticator {
    database: Database,
    /// Whether to act as the operator while there are no users.
    open_without_users: bool,
    recent: Mutex<Recent>,
}

impl Authenticator {
    pub fn new(context: &Context, open_without_users: bool) -> Self {
        Self { database: context.database.clone(), open_without_users, recent: Mutex::default() }
    }

    /// `None` if a credential is needed and `secret` is no valid one.
    pub async fn identify(&self, secret: Option<&str>) -> Result<Option<Arc<Caller>>> {
        let recent = || self.recent.lock().unwrap_or_else(PoisonError::into_inner);
        let key = secret.map(|secret| text::digest([secret]));
        if let Some((_, caller)) = recent().get(&key).filter(|(since, _)| since.elapsed() < MEMORY) {
            return Ok(caller.clone());
        }
        let since = Instant::now();
        let caller = self.look_up(key.as_deref()).await?.map(Arc::new);
        let mut recent = recent();
        if recent.len() >= MOST_REMEMBERED {
            recent.clear();
        }
        recent.insert(key, (since, caller.clone()));
        Ok(caller)
    }

    async fn look_up(&self, digest: Option<&str>) -> Result<Option<Caller>> {
        if let Some(digest) = digest
            && let Some(token) = users::find_token(self.database.read(), token::Column::Digest, digest).await?
        {
            if token.revoked_at.is_some() || token.expires_at <= clock::now() {
                return Ok(None);
            }
            let token_id = if token.session { token.parent_id } else { Some(token.id) };
            return Ok(Caller::of_user(&self.database, &token.user_id)
                .await?
                .map(|caller| Caller { token_id, ..caller }));
        }
        let open = self.open_without_users && !users::any(self.database.read()).await?;
        Ok(open.then(Caller::local_operator))
    }
}
