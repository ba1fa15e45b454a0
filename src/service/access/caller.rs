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
use crate::model::rights::{ProjectRole, Right};
use crate::model::samples::sight::Sight;
use crate::model::text;
use crate::outside::database::Db;
use crate::outside::database::access::members;
use crate::outside::database::tables::{member, project, run, token, user};
use crate::outside::{clock, database::Database, database::access::users};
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

/// Her standing in one project.
#[derive(Debug, Clone, PartialEq)]
struct Place {
    project: String,
    rights: Vec<Right>,
    /// Those of her own line list, if she has one.
    fields: Option<Vec<String>>,
}

impl Place {
    /// Whom an operator has made a viewer, no owner lets launch.
    fn of(row: member::Model, own: Role) -> Result<Self> {
        let role = ProjectRole::stored(row.role.as_deref());
        let role = if own == Role::Viewer && role.has(Right::Work) { ProjectRole::Viewer } else { role };
        let fields = row.fields.as_deref().map(serde_json::from_str).transpose()?;
        Ok(Self { project: row.project_id, rights: role.rights().to_vec(), fields })
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Caller {
    /// `None` for whoever holds the database, or uses a server that has no users.
    pub user_id: Option<String>,
    pub name: String,
    pub role: Role,
    places: Vec<Place>,
    /// The ids of the projects that she may read.
    readable: Vec<String>,
    /// What her token is limited to: a project's id, and a role.
    pub limit: Option<(String, ProjectRole)>,
    /// What her request needs of the project that it is about.
    asks: Right,
    /// The API token that the caller has shown, or opened their session with.
    pub token_id: Option<String>,
}

impl Caller {
    /// Nobody approves her own run. With no users, whoever holds the database is the launcher too.
    pub fn may_approve(&self, run: &run::Model) -> bool {
        self.works_in(run.project_id.as_deref()) && self.user_id != run.launcher_id
    }

    pub fn local_operator() -> Self {
        Self {
            user_id: None,
            name: "operator".to_owned(),
            role: Role::Operator,
            places: Vec::new(),
            readable: Vec::new(),
            limit: None,
            asks: Right::Read,
            token_id: None,
        }
    }

    /// The user with their rights as they are now; `None` if they have been removed.
    pub async fn of_user(db: &impl Db, id: &str) -> Result<Option<Self>> {
        let Some(user) = users::find(db, user::Column::Id, id).await? else { return Ok(None) };
        let role = Role::stored(&user.role);
        let memberships = members::of_user(db, id).await?.into_iter().filter(member::Model::is_in_force);
        let places = memberships.map(|row| Place::of(row, role)).collect::<Result<_>>()?;
        Ok(Some(Self { user_id: Some(user.id), name: user.name, role, ..Self::local_operator() }.with_places(places)))
    }

    fn with_places(self, places: Vec<Place>) -> Self {
        let readable = places.iter().filter(|place| place.rights.contains(&Right::Read));
        Self { readable: readable.map(|place| place.project.clone()).collect(), places, ..self }
    }

    /// With no right that she lacks herself, and none of an operator's.
    pub fn limited_to(mut self, project: String, role: ProjectRole) -> Self {
        let mut places = std::mem::take(&mut self.places);
        if self.is_operator() {
            places = vec![Place { project: project.clone(), rights: role.rights().to_vec(), fields: None }];
        }
        places.retain(|place| place.project == project);
        places.iter_mut().for_each(|place| place.rights.retain(|right| role.has(*right)));
        let most = if role.has(Right::Work) { Role::Member } else { Role::Viewer };
        Self { role: self.role.min(most), limit: Some((project, role)), ..self }.with_places(places)
    }

    /// The same caller, once she has made the project with this id.
    pub fn owning(&self, project: &str) -> Self {
        let own = Place { project: project.to_owned(), rights: ProjectRole::Owner.rights().to_vec(), fields: None };
        self.clone().with_places(self.places.iter().cloned().chain([own]).collect())
    }

    /// The same caller, for a request that needs `right`.
    pub fn asking(&self, right: Right) -> Self {
        Self { asks: right, ..self.clone() }
    }

    /// What can be told before the request's project is known. `least` is the role that a user needs.
    pub fn require_anywhere(&self, least: Role, right: Right) -> Result<()> {
        let is_uploader = right == Right::Upload && self.places.iter().any(|place| place.rights.contains(&right));
        match &self.limit {
            Some((_, role)) if !role.has(right) || least == Role::Operator => self.require_no_limit(),
            _ if self.role < least && !is_uploader => Err(Error::Forbidden(msg!(
                "role-too-low",
                least = least.as_str(),
                name = self.name,
                role = self.role.as_str()
            ))),
            _ => Ok(()),
        }
    }

    pub fn require_no_limit(&self) -> Result<()> {
        self.limit
            .as_ref()
            .map_or(Ok(()), |(_, role)| Err(Error::Forbidden(msg!("token-is-limited", role = role.as_str()))))
    }

    pub fn may(&self, right: Right, project: Option<&str>) -> bool {
        self.is_operator()
            || self.places.iter().any(|place| Some(place.project.as_str()) == project && place.rights.contains(&right))
    }

    /// That she has there what her request needs.
    pub fn require_in(&self, project: Option<&str>) -> Result<()> {
        if self.may(self.asks, project) {
            Ok(())
        } else {
            Err(Error::Forbidden(msg!("role-there-too-low", least = self.asks.role().as_str())))
        }
    }

    /// The projects in which she has what her request needs; `None` for all.
    pub fn scope(&self) -> Option<Vec<String>> {
        let open = self.places.iter().filter(|place| place.rights.contains(&self.asks));
        (!self.is_operator()).then(|| open.map(|place| place.project.clone()).collect())
    }

    pub fn sight(&self, project: &project::Model) -> Result<Sight> {
        if self.sees(Some(&project.id)) {
            return Ok(Sight::All);
        }
        let own = self.places.iter().find(|place| place.project == project.id).and_then(|place| place.fields.clone());
        Ok(Sight::LineList(own.unwrap_or(project.rules()?.line_list)))
    }

    /// Whoever something acts for later, as she is now. No id stands for whoever holds the database.
    pub async fn behind(db: &impl Db, user_id: Option<&str>) -> Result<Option<Self>> {
        match user_id {
            Some(id) => Self::of_user(db, id).await,
            None => Ok(Some(Self::local_operator())),
        }
    }

    /// Whether she may launch, upload and edit there.
    pub fn works_in(&self, project: Option<&str>) -> bool {
        self.may(Right::Work, project)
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
        (!self.is_operator()).then_some(&self.readable)
    }

    pub fn sees(&self, project: Option<&str>) -> bool {
        self.may(Right::Read, project)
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
            let with_token = |caller: Caller| match token.project_id {
                Some(project) => {
                    Caller { token_id, ..caller }.limited_to(project, ProjectRole::stored(token.role.as_deref()))
                }
                None => Caller { token_id, ..caller },
            };
            return Ok(Caller::of_user(self.database.read(), &token.user_id).await?.map(with_token));
        }
        let open = self.open_without_users && !users::any(self.database.read()).await?;
        Ok(open.then(Caller::local_operator))
    }
}
