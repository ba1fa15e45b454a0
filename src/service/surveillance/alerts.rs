//! Adding, showing and removing alerts. Each is seen by its owner, and by operators.

use std::collections::BTreeMap;

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::clusters::{Finding, Groups, Spec};
use crate::model::error::{Error, Result};
use crate::model::input_problem::{Problem, Rule};
use crate::model::links::{self, Links};
use crate::model::message::msg;
use crate::model::rights::Right;
use crate::model::samples::field;
use crate::model::{names, text};
use crate::outside::clock;
use crate::outside::database::samples::sample_lists::Filter;
use crate::outside::database::samples::{alerts, fields};
use crate::outside::database::tables::{alert, project};
use crate::outside::database::{self, Db, Window};
use crate::service::access::Caller;
use crate::service::context::Context;
use crate::service::samples::{counting, listing, projects};

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct Alert {
    pub id: String,
    pub name: String,
    /// Their ids.
    pub projects: Vec<String>,
    pub conditions: Vec<String>,
    pub group_by: String,
    pub level: Option<usize>,
    pub min_count: usize,
    pub within_days: Option<u16>,
    pub date_field: String,
    /// Webhooks are left out, since their URLs may be secrets.
    pub emails: Vec<String>,
    /// How many of its projects are gone, or closed to its owner. It goes on with the others.
    pub projects_lost: usize,
    /// Only in the reply that adds or checks it: the groups that have the count today. No message is sent for them until they grow.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub today: Option<Vec<Finding>>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<Problem>,
    pub created_at: DateTime<Utc>,
    pub links: Links,
}

/// Stored as JSON.
#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct AlertMessage {
    pub at: DateTime<Utc>,
    #[serde(flatten)]
    pub finding: Finding,
}

fn may_watch(caller: &Caller, project: &project::Model, spec: &Spec) -> bool {
    caller.may(Right::LineList, Some(&project.id))
        && caller.sight(project).and_then(|sight| spec.require_within(&sight)).is_ok()
}

/// Those of its projects that its owner may see now.
pub(super) async fn watched(
    context: &Context,
    row: &alert::Model,
    spec: &Spec,
) -> Result<Vec<database::tables::project::Model>> {
    let owner = Caller::behind(context.database.read(), row.created_by.as_deref()).await?;
    let mut all = database::samples::projects::list(context.database.read(), Some(&spec.projects)).await?;
    all.retain(|project| owner.as_ref().is_some_and(|owner| may_watch(owner, project, spec)));
    Ok(all)
}

pub async fn view(context: &Context, row: alert::Model) -> Result<Alert> {
    let spec: Spec = serde_json::from_str(&row.spec)?;
    Ok(Alert {
        projects_lost: spec.projects.len() - watched(context, &row, &spec).await?.len(),
        links: links::under(&links::alert(&row.id), &["messages"]),
        conditions: spec.filter.parse()?.iter().map(ToString::to_string).collect(),
        date_field: spec.date_field().to_owned(),
        created_at: clock::datetime(row.created_at),
        id: row.id,
        name: row.name,
        projects: spec.projects,
        group_by: spec.group_by,
        level: spec.level,
        min_count: spec.min_count,
        within_days: spec.within_days,
        emails: spec.notify.emails,
        today: None,
        warnings: Vec::new(),
    })
}

pub(super) fn is_seen_by(row: &alert::Model, caller: &Caller) -> bool {
    let is_within_limit = caller.limit.as_ref().is_none_or(|(project, _)| {
        serde_json::from_str(&row.spec).is_ok_and(|spec: Spec| spec.projects == [project.as_str()])
    });
    caller.is_operator() || (row.created_by == caller.user_id && is_within_limit)
}

pub async fn visible(db: &impl Db, caller: &Caller) -> Result<Vec<alert::Model>> {
    let mut all = alerts::list(db).await?;
    all.retain(|row| is_seen_by(row, caller));
    Ok(all)
}

pub async fn list(context: &Context, caller: &Caller) -> Result<Vec<Alert>> {
    let mut all = Vec::new();
    for row in visible(context.database.read(), caller).await? {
        all.push(view(context, row).await?);
    }
    Ok(all)
}

/// By id or name.
pub async fn find(context: &Context, caller: &Caller, key: &str) -> Result<alert::Model> {
    let mut rows = visible(context.database.read(), caller).await?;
    rows.retain(|row| row.id == key || row.name == key);
    crate::model::ids::the_only(key, rows.iter().map(|row| row.id.clone()).collect(), msg!("no-alert", id = key))?;
    Ok(rows.remove(0))
}

/// Checks it, and gives its projects their ids. Gives the warnings.
async fn check(context: &Context, caller: &Caller, spec: &mut Spec) -> Result<Vec<Problem>> {
    spec.group_by = text::trim(&spec.group_by).to_owned();
    if spec.projects.is_empty() || spec.group_by.is_empty() || spec.min_count == 0 {
        return Err(Error::refused(Rule::Alert, msg!("alert-incomplete")));
    }
    counting::check_level(spec.level)?;
    if !spec.notify.webhooks.is_empty() && !caller.is_operator() {
        return Err(Error::Forbidden(msg!("alert-webhook")));
    }
    let errors = spec.notify.errors();
    if !errors.is_empty() {
        return Err(Error::Refused { errors, warnings: Vec::new() });
    }
    let projects = projects::find_each(context, caller, &spec.projects).await?;
    spec.projects = projects.iter().map(|project| project.id.clone()).collect();
    let db = context.database.read();
    let mut warnings = spec.notify.warnings(&context.options);
    let mut is_known = false;
    for row in &projects {
        let (project, sight) = (&row.id, caller.sight(row)?);
        spec.require_within(&sight)?;
        warnings.extend(listing::doubts_about(db, project, &Filter { sight, ..spec.sample_filter()? }).await?);
        is_known |= !fields::spellings(db, project, &[field::fold(&spec.group_by)]).await?.is_empty();
    }
    let unknown = (!is_known).then(|| msg!("alert-field-unknown", field = spec.group_by));
    let silent = (spec.notify == Default::default()).then(|| msg!("alert-tells-nobody"));
    warnings.extend(unknown.into_iter().chain(silent).map(|message| Problem::new(Rule::Alert, message)));
    Ok(warnings)
}

async fn record(db: &impl Db, caller: &Caller, row: &alert::Model, is_new: bool) -> Result<()> {
    for project in &serde_json::from_str::<Spec>(&row.spec)?.projects {
        let entry = (row, project);
        database::history::note(db, &caller.actor(), Some(&entry).filter(|_| !is_new), Some(&entry).filter(|_| is_new))
            .await?;
    }
    Ok(())
}

pub async fn add(context: &Context, caller: &Caller, mut spec: Spec, is_dry_run: bool) -> Result<Alert> {
    let mut warnings = check(context, caller, &mut spec).await?;
    let name = spec.name.take().unwrap_or_else(|| format!("{} or more by {}", spec.min_count, spec.group_by));
    let from = spec.counts_from();
    let row = alert::Model {
        id: database::new_id(),
        name: names::checked(msg!("the-alerts-name"), &name)?,
        spec: serde_json::to_string(&spec)?,
        created_by: caller.user_id.clone(),
        created_at: clock::now(),
        seen: String::new(),
        counts_from: from.map(|day| day.to_string()),
    };
    let groups = Groups::of(context, &spec, &spec.projects, from).await?;
    warnings.extend(
        (groups.undated > 0).then(|| {
            Problem::new(Rule::Alert, msg!("alert-undated", field = spec.date_field(), count = groups.undated))
        }),
    );
    let steps = groups.steps(BTreeMap::new(), spec.min_count, from);
    if !is_dry_run {
        let transaction = context.database.begin().await?;
        if let Some(first) = spec.projects.iter().min() {
            database::samples::projects::lock(&transaction, first).await?;
        }
        // A request that is repeated must not double every message.
        if alerts::list(&transaction)
            .await?
            .iter()
            .any(|other| other.created_by == row.created_by && other.name == row.name)
        {
            return Err(Error::Conflict(msg!("alert-exists", name = row.name)));
        }
        database::insert(&transaction, vec![row.clone()]).await?;
        for step in &steps {
            alerts::save_group(&transaction, &row.id, &step.group, &step.reported).await?;
        }
        record(&transaction, caller, &row, true).await?;
        transaction.commit().await?;
    }
    Ok(Alert {
        today: Some(steps.into_iter().filter_map(|step| step.finding).collect()),
        warnings,
        ..view(context, row).await?
    })
}

pub async fn remove(context: &Context, caller: &Caller, key: &str) -> Result<()> {
    let row = find(context, caller, key).await?;
    let transaction = context.database.begin().await?;
    if alerts::delete(&transaction, &row.id).await? {
        record(&transaction, caller, &row, false).await?;
    }
    Ok(transaction.commit().await?)
}

/// The newest first, without the samples that the caller may no longer see.
pub async fn messages(
    context: &Context,
    caller: &Caller,
    row: &alert::Model,
    window: &Window,
) -> Result<(Vec<AlertMessage>, Option<String>)> {
    let (rows, next) = alerts::messages(context.database.read(), &row.id, window).await?;
    let spec: Spec = serde_json::from_str(&row.spec)?;
    let mut open = database::samples::projects::list(context.database.read(), Some(&spec.projects)).await?;
    open.retain(|project| may_watch(caller, project, &spec));
    let mut messages = Vec::new();
    for row in rows {
        let mut message: AlertMessage = serde_json::from_str(&row.content)?;
        message.finding.newcomers.retain(|case| open.iter().any(|project| project.id == case.project));
        messages.push(message);
    }
    Ok((messages, next))
}
