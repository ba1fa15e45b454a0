//! Projects, with their members and limits.

use chrono::{DateTime, Utc};
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use serde_with::{rust::double_option, skip_serializing_none};
use utoipa::ToSchema;

use crate::model::error::{Error, Result};
use crate::model::links::{self, Links};
use crate::model::message::Arg;
use crate::model::rights::{ProjectRole, Right};
use crate::model::samples::about::{self, About};
use crate::model::samples::past::Way;
use crate::model::samples::rules::Rules;
use crate::model::{input_problem, input_problem::Rule, message::msg, money::Cents, names};
use crate::outside::database::history::{self};
use crate::outside::database::runs::places::{self, Queue};
use crate::outside::database::runs::reviews;
use crate::outside::database::samples::sample_lists::{Filter, Listing};
use crate::outside::database::samples::{departures, projects, sequencing_runs, uploads};
use crate::outside::database::tables::{member, project};
use crate::outside::database::{self, Db, Window};
use crate::outside::{clock, database::automation::automations, database::runs::spending};
use crate::service::access::members::{self, Member};
use crate::service::access::{self, Caller};
use crate::service::context::Context;

/// Begins the name of the project that takes a member's launches when they name none.
const PERSONAL: char = '~';
const LARGEST_QUOTA: u64 = 1 << 60;

#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
pub struct Project {
    pub id: String,
    pub name: String,
    /// Its id in IRIDA Next, if it came from there.
    pub puid: Option<String>,
    /// What the caller is there. One who may not read it gets no members, limits or rules.
    pub role: Option<ProjectRole>,

    #[serde(flatten)]
    pub about: About,
    pub monthly_budget: Option<Cents>,
    pub max_active_runs: Option<i64>,
    /// The estimated cost of this month's runs, in UTC.
    pub spent_this_month: Cents,
    /// The bytes that it may upload, by its own quota or the server's default, and those that it has uploaded or begun to.
    pub upload_quota: u64,
    pub uploaded_bytes: u64,
    /// Whether changing what a sample holds needs a reason.
    pub require_reason: bool,
    #[serde(flatten)]
    pub rules: Rules,
    pub sample_count: u64,
    pub members: Vec<String>,
    /// The same people, with their roles.
    pub roles: Vec<Member>,
    pub created_at: DateTime<Utc>,
    pub links: Links,
}

/// A new project, or a JSON merge patch of one: null removes a limit, a text or an accession.
#[skip_serializing_none]
#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct ProjectChange {
    pub name: Option<String>,
    #[serde(deserialize_with = "double_option::deserialize")]
    pub title: Option<Option<String>>,
    #[serde(deserialize_with = "double_option::deserialize")]
    pub description: Option<Option<String>>,
    /// By outside database, the project's accession or its URL there.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub accessions: IndexMap<String, Option<String>>,
    /// Anything else that is to be kept with it. Each member replaces the one of its name.
    #[schema(value_type = Object)]
    #[serde(skip_serializing_if = "Map::is_empty")]
    pub properties: Map<String, Value>,
    /// Operators only. Past it, launches are refused.
    #[serde(deserialize_with = "input_problem::typed_dollars")]
    pub monthly_budget: Option<Option<Cents>>,
    /// Operators only. Past it, launches wait.
    #[serde(deserialize_with = "double_option::deserialize")]
    pub max_active_runs: Option<Option<u32>>,
    /// Operators only. In bytes; null for the server's default.
    #[serde(deserialize_with = "double_option::deserialize")]
    pub upload_quota: Option<Option<u64>>,
    /// Only for its owners. Whether changing what a sample holds needs a reason.
    pub require_reason: Option<bool>,
    /// These five are for the same people, and each replaces what the project has: see `Rules`.
    pub controls: Option<Vec<String>>,
    pub measured_by: Option<Vec<String>>,
    pub require_review: Option<bool>,
    pub approved: Option<Vec<String>>,
    pub line_list: Option<Vec<String>>,
}

/// By id or name, if the caller has there what her request needs. One that she is not in does not exist.
pub async fn find(context: &Context, caller: &Caller, key: &str) -> Result<project::Model> {
    let found = projects::find(context.database.read(), key)
        .await?
        .filter(|project| caller.may(Right::Enter, Some(&project.id)));
    let project = found.ok_or_else(|| Error::NotFound(msg!("no-project", name = key)))?;
    caller.require_in(Some(&project.id)).map(|()| project)
}

/// The ids that a list should keep to: one project if `key` names it, else all in which the caller has what her request needs.
pub async fn scope(context: &Context, caller: &Caller, key: Option<&str>) -> Result<Option<Vec<String>>> {
    match key {
        Some(key) => Ok(Some(vec![find(context, caller, key).await?.id])),
        None => Ok(caller.scope()),
    }
}

/// In bytes. Sums of them must fit the database's numbers.
pub fn upload_quota(context: &Context, project: &project::Model) -> u64 {
    project.upload_quota.map_or(context.options.default_upload_quota.as_u64().min(LARGEST_QUOTA), i64::unsigned_abs)
}

/// A project that is just being made has no id yet.
pub fn may_manage(caller: &Caller, project: &project::Model) -> bool {
    project.id.is_empty() || caller.may(Right::Manage, Some(&project.id))
}

pub fn may_rename(caller: &Caller, project: &project::Model) -> bool {
    may_manage(caller, project) && !project.name.starts_with(PERSONAL)
}

pub fn about(row: &project::Model) -> Result<About> {
    Ok(serde_json::from_str(row.about.as_deref().unwrap_or("{}"))?)
}

/// Whoever may not read the project gets its name and its description.
pub async fn view(context: &Context, caller: &Caller, row: project::Model) -> Result<Project> {
    let (db, may) = (context.database.read(), |right| caller.may(right, Some(&row.id)));
    let outline = Project {
        id: row.id.clone(),
        name: row.name.clone(),
        puid: row.puid.clone(),
        about: about(&row)?,
        role: ProjectRole::ALL.into_iter().rfind(|role| role.rights().iter().all(|right| may(*right))),
        sample_count: if may(Right::LineList) {
            Listing::of(db, &row.id, &Filter::default(), None).await?.count(db).await?
        } else {
            0
        },
        created_at: clock::datetime(row.created_at),
        links: links::under(&links::project(&row.id), &["samples", "history"]),
        ..Project::default()
    };
    if !may(Right::Read) {
        return Ok(outline);
    }
    let roles = members::list(db, &row.id).await?;
    Ok(Project {
        rules: row.rules()?,
        monthly_budget: row.monthly_budget_cents.map(Cents),
        max_active_runs: row.max_active_runs,
        spent_this_month: Cents(spending::cents_spent(db, "project_id", &row.id, &clock::month(clock::now())).await?),
        upload_quota: upload_quota(context, &row),
        uploaded_bytes: uploads::bytes_of_project(db, &row.id).await?.unsigned_abs(),
        require_reason: row.requires_reason == Some(true),
        members: roles.iter().map(|member| member.user.clone()).collect(),
        roles,
        ..outline
    })
}

/// The caller's projects, without what takes counting.
pub async fn visible(context: &Context, caller: &Caller) -> Result<Vec<project::Model>> {
    projects::list(context.database.read(), caller.visible_projects()).await
}

/// The same for those in which she has what her request needs.
pub async fn list_rows(context: &Context, caller: &Caller) -> Result<Vec<project::Model>> {
    projects::list(context.database.read(), caller.scope().as_deref()).await
}

pub async fn list(context: &Context, caller: &Caller) -> Result<Vec<Project>> {
    let mut projects = Vec::new();
    for row in list_rows(context, caller).await? {
        projects.push(view(context, caller, row).await?);
    }
    Ok(projects)
}

fn apply(context: &Context, caller: &Caller, mut row: project::Model, change: ProjectChange) -> Result<project::Model> {
    if change.monthly_budget.is_some() || change.max_active_runs.is_some() || change.upload_quota.is_some() {
        caller.require_operator(msg!("act-limits"))?;
    }
    if let Some(name) = change.name.filter(|name| *name != row.name || name.is_empty()) {
        if !may_manage(caller, &row) {
            caller.require_operator(msg!("act-rename-project"))?;
        }
        let name = names::checked(msg!("the-projects-name"), &name)?;
        if name.starts_with(PERSONAL)
            || row.name.starts_with(PERSONAL)
            || name.parse::<uuid::Uuid>().is_ok()
            || name.trim_matches('.').is_empty()
        {
            return Err(Error::refused(Rule::Name, msg!("bad-project-name")));
        }
        let has_root =
            |name: &&String| context.options.data_root.iter().any(|root| root.project.as_ref() == Some(name));
        if let Some(name) = [&name, &row.name].into_iter().find(has_root).filter(|_| !caller.is_operator()) {
            return Err(Error::Forbidden(msg!("name-has-root", name)));
        }
        row.name = name;
    }
    if change.require_reason.is_some_and(|is_required| is_required != (row.requires_reason == Some(true))) {
        if !may_manage(caller, &row) {
            return Err(Error::Forbidden(msg!("reasons-by-owner")));
        }
        row.requires_reason = change.require_reason;
    }
    let old = row.rules()?;
    let rules = Rules {
        controls: change.controls.unwrap_or(old.controls.clone()),
        measured_by: change.measured_by.unwrap_or(old.measured_by.clone()),
        require_review: change.require_review.unwrap_or(old.require_review),
        approved: change.approved.unwrap_or(old.approved.clone()),
        line_list: change.line_list.unwrap_or(old.line_list.clone()),
    };
    if rules != old {
        if !may_manage(caller, &row) {
            return Err(Error::Forbidden(msg!("rules-by-owner")));
        }
        rules.check()?;
        row.rules = Some(serde_json::to_string(&rules)?);
    }
    let ProjectChange { title, description, accessions, properties, .. } = change;
    let described = about(&row)?.patched(about::Patch { title, description, accessions, properties })?;
    row.about = Some(serde_json::to_string(&described)?);
    row.changed_at = Some(clock::now());
    row.monthly_budget_cents =
        change.monthly_budget.map_or(row.monthly_budget_cents, |budget| budget.map(|cents| cents.0));
    row.max_active_runs = change.max_active_runs.map_or(row.max_active_runs, |cap| cap.map(i64::from));
    if let Some(quota) = change.upload_quota {
        row.upload_quota = quota.map(|bytes| bytes.min(LARGEST_QUOTA) as i64);
    }
    Ok(row)
}

/// A misspelt pipeline would hold every sample, or refuse every launch.
async fn require_registered(context: &Context, change: &ProjectChange) -> Result<()> {
    for named in change.measured_by.iter().flatten() {
        context.registry.snapshot().await?.find(named, None)?;
    }
    for (pipeline, rest) in change.approved.iter().flatten().filter_map(|each| each.split_once('@')) {
        context.registry.snapshot().await?.find(pipeline, rest.split(':').next())?;
    }
    Ok(())
}

pub async fn save(db: &impl Db, caller: &Caller, old: Option<&project::Model>, row: &project::Model) -> Result<()> {
    database::upsert(db, vec![row.clone()]).await.map_err(|error| match error {
        Error::Conflict(_) => Error::Conflict(msg!("project-exists", name = row.name)),
        other => other,
    })?;
    history::note(db, &caller.actor(), old, Some(row)).await
}

fn made_by(caller: &Caller) -> project::Model {
    project::Model { created_by: caller.user_id.clone(), ..Default::default() }
}

async fn insert_new(context: &Context, caller: &Caller, row: project::Model) -> Result<project::Model> {
    let row = project::Model { id: database::new_id(), created_at: clock::now(), clock: Some(clock::now()), ..row };
    let transaction = context.database.begin().await?;
    save(&transaction, caller, None, &row).await?;
    if let Some(user_id) = &caller.user_id {
        let role = Some(ProjectRole::Owner.as_str().to_owned());
        let place = member::Model { user_id: user_id.clone(), project_id: row.id.clone(), role, ..Default::default() };
        members::put(&transaction, caller, &caller.name, None, Some(&place)).await?;
    }
    transaction.commit().await?;
    access::await_effect().await;
    Ok(row)
}

pub fn require_right_to_create(context: &Context, caller: &Caller) -> Result<()> {
    if context.options.require_project {
        caller.require_operator(msg!("act-create-project"))?;
    }
    caller.require_no_limit()
}

/// Whoever creates a project owns it. `puid` is its id in IRIDA Next.
pub async fn create(
    context: &Context,
    caller: &Caller,
    new: ProjectChange,
    puid: Option<String>,
) -> Result<project::Model> {
    require_right_to_create(context, caller)?;
    require_registered(context, &new).await?;
    let named = ProjectChange { name: Some(new.name.unwrap_or_default()), ..new };
    insert_new(context, caller, apply(context, caller, project::Model { puid, ..made_by(caller) }, named)?).await
}

pub async fn lock(db: &impl Db, id: &str) -> Result<project::Model> {
    projects::lock(db, id).await?.ok_or_else(|| Error::NotFound(msg!("project-removed")))
}

pub async fn change(context: &Context, caller: &Caller, key: &str, change: ProjectChange) -> Result<project::Model> {
    let id = find(context, caller, key).await?.id;
    require_registered(context, &change).await?;
    let transaction = context.database.begin().await?;
    let old = lock(&transaction, &id).await?;
    let row = apply(context, caller, old.clone(), change)?;
    save(&transaction, caller, Some(&old), &row).await?;
    if row.rules != old.rules {
        sequencing_runs::note_change_of_rules(&transaction, &id).await?;
    }
    // A higher limit may free what was waiting on the old one.
    let places = row.max_active_runs.map_or(1_000, i64::unsigned_abs);
    places::wake_first(&transaction, Queue::Project(&id), clock::now(), places).await?;
    automations::retry_held(&transaction, &id).await?;
    transaction.commit().await?;
    context.wake();
    Ok(row)
}

/// Removes its samples and automations too. Its runs and its history stay, and only operators see them.
pub async fn delete(context: &Context, caller: &Caller, key: &str, is_confirmed: bool) -> Result<()> {
    let project::Model { id, name, .. } = find(context, caller, key).await?;
    let db = context.database.read();
    // A run keeps its pipeline's turn until its review ends, and no member could end it any more.
    if let Some(run) = reviews::pending(db, Some(std::slice::from_ref(&id)), &Window::first(1)).await?.0.pop() {
        return Err(Error::Conflict(msg!("project-has-review", id = run.id)));
    }
    let samples = database::samples::count(db, &id).await?;
    let automations = automations::list(db, Some(std::slice::from_ref(&id))).await?.len();
    let presets = database::registry::presets::list(db, Some(&id), None).await?.len();
    let bytes = uploads::bytes_of_project(db, &id).await?.unsigned_abs();
    let withdrawn = departures::count(db, &id, &[Way::Withdrawn]).await?;
    if !is_confirmed && (samples, automations, presets, bytes, withdrawn) != (0, 0, 0, 0, 0) {
        let mut what =
            msg!("project-would-go", name, count = samples, automations, presets, uploads = Arg::Bytes { bytes });
        if withdrawn > 0 {
            what = msg!("withdrawn-beyond-reach", what, count = withdrawn);
        }
        return Err(Error::refused(Rule::Confirm, what));
    }
    let transaction = context.database.begin().await?.unhurried().await?;
    history::note(&transaction, &caller.actor(), Some(&lock(&transaction, &id).await?), None).await?;
    projects::delete(&transaction, &id).await?;
    Ok(transaction.commit().await?)
}

/// The caller's personal project, made on first use.
pub async fn personal(context: &Context, caller: &Caller) -> Result<project::Model> {
    let choose = || Error::refused(Rule::Project, msg!("choose-project"));
    if context.options.require_project || caller.limit.is_some() {
        return Err(choose());
    }
    let name = format!("{PERSONAL}{}", caller.name);
    let existing = || projects::find(context.database.read(), &name);
    let project = match existing().await? {
        Some(project) => project,
        None => match insert_new(context, caller, project::Model { name: name.clone(), ..made_by(caller) }).await {
            Err(conflict @ Error::Conflict(_)) => existing().await?.ok_or(conflict)?,
            made => return made,
        },
    };
    // She may have made it since her rights were read.
    let now = Caller::behind(context.database.read(), caller.user_id.as_deref()).await?;
    // It may be that of an earlier user of the same name.
    if now.is_some_and(|caller| caller.works_in(Some(&project.id))) { Ok(project) } else { Err(choose()) }
}

/// Each once, however often and by whatever key it is named.
pub async fn find_each(context: &Context, caller: &Caller, keys: &[String]) -> Result<Vec<project::Model>> {
    let mut found = indexmap::IndexMap::new();
    for key in keys {
        let project = find(context, caller, key).await?;
        found.insert(project.id.clone(), project);
    }
    Ok(found.into_values().collect())
}
