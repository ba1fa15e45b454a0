//! Adding, showing, pausing and removing automations.

use std::collections::{BTreeSet, HashSet};

use chrono::{DateTime, Utc};
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use serde_json::{Value, value::RawValue};
use utoipa::ToSchema;

use super::repeats;
use super::spec::{Existing, Spec, Trigger};
use super::{backlog::Backlog, history::note, schedule::Schedule, watch};
use crate::model::allowance::Allowed;
use crate::model::document::{self, Kind};
use crate::model::error::{Error, Result};
use crate::model::input_problem::{Problem, Rule};
use crate::model::links::{self, Links};
use crate::model::message::{Message, msg};
use crate::model::rights::ProjectRole;
use crate::model::runs::references::{ReferenceCounts, References};
use crate::model::{history::Actor, ids, names, samples::reads::Pattern, text};
use crate::outside::database::automation::automations::{self, Switch};
use crate::outside::database::tables::{automation, mark};
use crate::outside::{clock, database, database::samples::sample_lists::Filter, disk::Sighting};
use crate::service::access::Caller;
use crate::service::samples::fill::Choices;
use crate::service::samples::import::folder;
use crate::service::samples::{listing, projects};
use crate::service::{context::Context, registry::Snapshot, runs::plan, samples::fill::WhichReads};

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct Automation {
    pub id: String,
    pub name: String,
    /// The project's id.
    pub project: String,
    pub pipeline: String,
    pub version: String,
    pub trigger: Trigger,
    pub preset: Option<String>,
    #[schema(value_type = Object)]
    pub params: Value,

    /// What a sample's metadata must meet.
    pub conditions: Vec<String>,
    /// The field that fills each column, and the value that every row gets.
    pub columns: IndexMap<String, String>,
    pub set: IndexMap<String, String>,
    pub reads: Option<WhichReads>,
    #[serde(default, skip_serializing_if = "References::is_empty")]
    pub references: References,
    /// Whether its runs' results are held for a review.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub review: bool,
    /// How long it waits for more after the first arrival, to launch all at once.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub gather_seconds: Option<u32>,
    /// Who hears of its runs. Webhooks are left out, since their URLs may be secrets.
    pub emails: Vec<String>,
    pub update_samples: bool,
    /// The rules that it lets pass, and who allowed each.
    pub allowed: Allowed,
    /// Why it is paused; null while it is active.
    #[schema(value_type = Option<String>)]
    pub paused: Option<Message>,
    /// Triggers that have yet to lead to a launch.
    pub pending: usize,
    /// Why the first of them is held, if it is.
    #[schema(value_type = Option<String>)]
    pub held: Option<Message>,
    /// A schedule's next three times, in its own zone.
    pub next_times: Vec<String>,
    /// Only in the reply that adds a watch, or that resumes any automation: what it had before it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub existing: Option<Backlog>,
    /// Only when it has just been saved: fields of its conditions that no sample has yet, and parameters left out.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<Problem>,
    pub created_at: DateTime<Utc>,
    pub links: Links,
}

/// Why a version cannot be automated, if it cannot.
pub(super) fn withdrawal(snapshot: &Snapshot, pipeline: &str, version: &str) -> Option<Message> {
    let label = format!("{pipeline}@{version}");
    match snapshot.find(pipeline, Some(version)).map(|found| &found.declaration) {
        Err(_) => Some(msg!("not-registered", version = label)),
        Ok(declaration) if !declaration.executable => Some(msg!("not-executable", version = label)),
        Ok(declaration) if !declaration.automatable => Some(msg!("not-automatable", version = label)),
        Ok(_) => None,
    }
}

/// By its id, or a beginning or an end of it.
pub async fn find(context: &Context, caller: &Caller, id: &str) -> Result<automation::Model> {
    let db = context.database.read();
    if let Some(row) = automations::find(db, id).await?.filter(|row| caller.sees(Some(&row.project_id))) {
        return caller.require_in(Some(&row.project_id)).map(|()| row);
    }
    let part = ids::as_part(id);
    let mut rows = automations::list(db, caller.visible_projects()).await?;
    rows.retain(|row| part.as_ref().is_some_and(|part| row.id.starts_with(part) || row.id.ends_with(part)));
    ids::the_only(id, rows.iter().map(|row| row.id.clone()).collect(), msg!("no-automation", id))?;
    caller.require_in(Some(&rows[0].project_id))?;
    Ok(rows.remove(0))
}

/// Whoever saved the automation, if she may still do all that it does; else why not.
pub(super) async fn owner(context: &Context, automation: &automation::Model) -> Result<Result<Caller, Message>> {
    let user_id = Some(automation.created_by.as_str()).filter(|id| !id.is_empty());
    let spec: Spec = serde_json::from_str(&automation.spec)?;
    let mut caller = Caller::behind(context.database.read(), user_id).await?;
    if spec.is_limited {
        caller = caller.map(|caller| caller.limited_to(automation.project_id.clone(), ProjectRole::Member));
    }
    let Some(caller) = caller.filter(|caller| caller.works_in(Some(&automation.project_id))) else {
        return Ok(Err(msg!("owner-lost-rights")));
    };
    if !caller.is_operator() && (spec.needs_an_operator() || spec.allowed.has(Rule::Shell)) {
        return Ok(Err(msg!("owner-no-operator", name = caller.name)));
    }
    Ok(Ok(caller))
}

/// The same, with a check of its launch, which may have a hidden parameter or a path that is no longer hers.
pub(super) async fn checked_owner(
    context: &Context,
    automation: &automation::Model,
) -> Result<Result<Caller, Message>> {
    let caller = match owner(context, automation).await? {
        Ok(caller) if !caller.is_operator() => caller,
        outcome => return Ok(outcome),
    };
    let errors = match launch_problems(context, &caller, &mut serde_json::from_str(&automation.spec)?).await {
        Ok(errors) | Err(Error::Refused { errors, .. }) => errors,
        // Whatever else is wrong holds its launches, and says so there.
        Err(_) => Vec::new(),
    };
    let is_about_rights =
        |problem: &Problem| [Rule::Hidden, Rule::DataRoot, Rule::Shell].iter().any(|rule| problem.rule == *rule);
    Ok(match errors.into_iter().find(is_about_rights) {
        Some(problem) => Err(msg!("owner-may-not", name = caller.name, what = problem.with_place())),
        None => Ok(caller),
    })
}

pub async fn view(context: &Context, row: automation::Model) -> Result<Automation> {
    let spec: Spec = serde_json::from_str(&row.spec)?;
    let inbox = automations::inbox(context.database.read(), &row.id).await?;
    let next_times = match &spec.trigger {
        Trigger::Schedule { cron, timezone, .. } if row.paused.is_none() => {
            Schedule::parse(cron, timezone)?.upcoming(Utc::now(), 3)
        }
        _ => Vec::new(),
    };
    let mut held = inbox.iter().find_map(|item| item.held.as_deref().map(Message::from_column));
    if row.paused.is_none()
        && let Ok(snapshot) = context.registry.snapshot().await
    {
        // It was left active for a node that has its version, and that node may be gone.
        held = withdrawal(&snapshot, &row.pipeline, &row.version).map(|why| msg!("on-this-node", why)).or(held);
    }
    Ok(Automation {
        links: links::under(&links::automation(&row.id), &["history", "held", "pause", "resume", "retry"]),
        params: spec.params.map_or("{}".parse(), |params| params.get().parse())?,
        pending: inbox.len(),
        held,
        existing: None,
        created_at: clock::datetime(row.created_at),
        trigger: spec.trigger,
        preset: spec.preset,

        conditions: spec.filter.parse()?.iter().map(ToString::to_string).collect(),
        warnings: Vec::new(),
        columns: spec.columns,
        set: spec.set,
        reads: spec.reads,
        references: spec.references,
        review: spec.review,
        gather_seconds: spec.gather_seconds,
        emails: spec.notify.emails,
        update_samples: spec.update_samples,
        allowed: spec.allowed,
        id: row.id,
        name: row.name,
        project: row.project_id,
        pipeline: row.pipeline,
        version: row.version,
        paused: row.paused.as_deref().map(Message::from_column),
        next_times,
    })
}

pub async fn list(context: &Context, caller: &Caller, project: Option<&str>) -> Result<Vec<Automation>> {
    let mut all = Vec::new();
    for row in
        automations::list(context.database.read(), projects::scope(context, caller, project).await?.as_deref()).await?
    {
        all.push(view(context, row).await?);
    }
    Ok(all)
}

/// Checks the launch as far as it can be checked without samples, and fixes its version.
async fn launch_problems(context: &Context, caller: &Caller, spec: &mut Spec) -> Result<Vec<Problem>> {
    let plan = plan::plan(context, caller, spec.order(None, Vec::new())).await?;
    let declaration = &plan.pipeline.declaration;
    spec.pipeline = declaration.id.clone();
    spec.version = Some(declaration.version.clone());
    let mut problems = plan.report.errors;
    let depends_on_samples = [Rule::MinSamples.as_str(), "minItems", Rule::Budget.as_str(), Rule::Formula.as_str()];
    problems.retain(|problem| !depends_on_samples.contains(&problem.rule.as_str()));
    if !declaration.automatable {
        problems.push(Problem::new(Rule::Automatable, msg!("not-automatable", version = declaration.label())));
    }
    let (basis, choices) = spec.basis(context, &plan.pipeline).await?;
    let settings = &basis.setup.settings;
    problems.extend(plan::fault_of_formulas(settings, settings.min_samples.max(1)));
    let per_sample = spec.trigger.is_per_sample();
    match plan::filler(&basis, &plan.pipeline, &choices) {
        Err(fault) => problems.extend((!problems.contains(&fault)).then_some(fault)),
        Ok(filler) if per_sample && !filler.takes_files() => {
            problems.push(Problem::new(Rule::Trigger, msg!("sheet-takes-no-files")))
        }
        Ok(_)
            if per_sample
                && settings.min_samples > 1
                && !spec.gathers(settings)
                && basis.references(&spec.references).is_empty() =>
        {
            problems.push(Problem::new(Rule::Trigger, msg!("trigger-one-sample")));
        }
        Ok(_) => {}
    }
    Ok(problems)
}

/// Checks the trigger, and gives its paths and names one spelling.
async fn trigger_problem(context: &Context, caller: &Caller, trigger: &mut Trigger) -> Result<Option<Problem>> {
    let fault = |message| Some(Problem::new(Rule::Trigger, message));
    Ok(match trigger {
        Trigger::Files => None,
        Trigger::Schedule { cron, timezone, .. } => Schedule::parse(cron, timezone).err(),
        Trigger::After { pipeline } => match context.registry.snapshot().await?.find(pipeline, None) {
            Ok(_) => None,
            Err(unknown) => fault(unknown.message()),
        },
        Trigger::Folder { path, settle_seconds, marker, pattern, .. } => {
            caller.require_operator(msg!("act-watch"))?;
            pattern.as_deref().map(Pattern::parse).transpose()?;
            let (services, named) = (context.clone(), path.clone());
            match tokio::task::spawn_blocking(move || folder::real(&services.options, &named)).await?? {
                None => fault(msg!("no-folder-to-watch", path)),
                Some(_) if !(0.1..=86_400.0).contains(settle_seconds) => fault(msg!("bad-settle-time")),
                Some(_) if marker.as_ref().is_some_and(|name| name.is_empty() || name.contains('/')) => {
                    fault(msg!("bad-marker"))
                }
                Some(real) => {
                    *path = real;
                    None
                }
            }
        }
    })
}

/// Whether completing `upstream` would, through `others`, come to follow from completing `pipeline`.
fn closes_a_cycle(pipeline: &str, upstream: &str, others: &[automation::Model]) -> bool {
    let mut reached = HashSet::from([pipeline]);
    let mut open = vec![pipeline];
    while let Some(completed) = open.pop() {
        let topic = automations::News::Completed(completed).topic();
        for other in others {
            if other.listens_to == topic && !reached.contains(other.pipeline.as_str()) {
                reached.insert(&other.pipeline);
                open.push(&other.pipeline);
            }
        }
    }
    reached.contains(upstream)
}

/// `caller` is whom it will act for.
pub(super) async fn refuse_faults(context: &Context, caller: &Caller, spec: &mut Spec) -> Result<()> {
    spec.is_limited = caller.limit.is_some();
    spec.project = projects::find(context, caller, &spec.project).await?.id;
    spec.filter.parse()?;
    if !spec.references.projects.is_empty() {
        spec.references =
            plan::reference_sources::resolved(context, caller, &spec.project, spec.references.clone()).await?;
    }
    let trigger = trigger_problem(context, caller, &mut spec.trigger).await?;
    let slips = doubts_about(context, spec).await?.into_iter().filter(|doubt| spec.allowed.is_stopped_by(doubt));
    let others: Vec<_> = trigger.into_iter().chain(slips).collect();
    let errors: Vec<_> = launch_problems(context, caller, spec).await?.into_iter().chain(others).collect();
    if errors.is_empty() { Ok(()) } else { Err(Error::Refused { errors, warnings: Vec::new() }) }
}

/// Refuses a faulty automation. For a folder, gives what it holds already.
pub async fn check(context: &Context, caller: &Caller, spec: &mut Spec) -> Result<Option<(Backlog, Vec<Sighting>)>> {
    spec.allowed = caller.allow(Allowed::default(), &std::mem::take(&mut spec.allow))?;
    refuse_faults(context, caller, spec).await?;
    Backlog::of(context, spec).await
}

/// What in the registry keeps a saved automation from launching. Files on disk are not its concern.
pub async fn obstacle(context: &Context, row: &automation::Model) -> Result<Option<Message>> {
    let snapshot = context.registry.snapshot().await?;
    if let Some(why) = withdrawal(&snapshot, &row.pipeline, &row.version) {
        return Ok(Some(why));
    }
    let mut spec: Spec = serde_json::from_str(&row.spec)?;
    if let Trigger::After { pipeline } = &spec.trigger
        && snapshot.find(pipeline, None).is_err()
    {
        return Ok(Some(msg!("follows-unregistered", pipeline)));
    }
    let caller = owner(context, row).await?.unwrap_or_else(|_| Caller::local_operator());
    let errors = match launch_problems(context, &caller, &mut spec).await {
        Ok(errors) | Err(Error::Refused { errors, .. }) => errors,
        Err(Error::Unavailable(why) | Error::Forbidden(why)) => return Ok(Some(why)),
        Err(error) => return Err(error),
    };
    Ok(plan::first_not_about_disk(errors).map(|problem| problem.with_place()))
}

/// Doubts about its conditions, to show when it is saved.
pub(super) async fn doubts_about(context: &Context, spec: &Spec) -> Result<Vec<Problem>> {
    let filter = Filter { conditions: spec.filter.parse()?, ..Filter::default() };
    listing::doubts_about(context.database.read(), &spec.project, &filter).await
}

pub fn default_name(pipeline: &str, trigger: &Trigger) -> String {
    text::shorten(&format!("{pipeline} {}", trigger.describe()), 150).into_owned()
}

pub(super) fn name_taken(name: &str) -> Error {
    Error::Conflict(msg!("automation-exists", name))
}

/// Its parameters may be the file that an earlier run wrote.
pub(super) async fn take_out_exported(context: &Context, caller: &Caller, spec: &mut Spec) -> Result<Option<Problem>> {
    let Some(Ok(mut params)) = spec.params.as_ref().map(|params| document::parse_json(params.get())) else {
        return Ok(None);
    };
    let Kind::Map(members) = &mut params.kind else { return Ok(None) };
    let pipeline = context.registry.version(&spec.pipeline, spec.version.as_deref()).await?.pipeline()?;
    let left_out = plan::exported::take_out(&pipeline, members, caller.is_operator());
    spec.params = Some(RawValue::from_string(params.to_json())?);
    Ok(plan::exported::warning(&left_out))
}

pub async fn add(context: &Context, caller: &Caller, mut spec: Spec) -> Result<Automation> {
    let left_out = take_out_exported(context, caller, &mut spec).await?;
    let (backlog, existing_files) = check(context, caller, &mut spec).await?.unzip();
    let choice = match (spec.existing.take(), &backlog) {
        (None, Some(backlog)) if backlog.launches > 0 => {
            return Err(Error::refused(Rule::Existing, msg!("choose-existing", what = backlog.describe())));
        }
        (chosen, _) => chosen.unwrap_or(Existing::Launch),
    };
    let default_name = default_name(&spec.pipeline, &spec.trigger);
    let now = clock::now();
    let row = automation::Model {
        id: database::new_id(),
        project_id: spec.project.clone(),
        name: names::checked(msg!("the-automations-name"), spec.name.as_ref().unwrap_or(&default_name))?,
        pipeline: spec.pipeline.clone(),
        version: spec.version.clone().unwrap_or_default(),
        listens_to: spec.trigger.listens_to(),
        spec: serde_json::to_string(&spec)?,
        created_by: caller.user_id.clone().unwrap_or_default(),
        created_at: now,
        next_fire_at: next_fire(&spec.trigger)?,
        wake_at: Some(now),
        saved_at: Some(now),
        ..Default::default()
    };
    let transaction = context.database.begin().await?;
    database::samples::projects::lock(&transaction, &row.project_id).await?;
    let others = automations::list(&transaction, Some(std::slice::from_ref(&row.project_id))).await?;
    if let Trigger::After { pipeline: upstream } = &spec.trigger
        && closes_a_cycle(&row.pipeline, upstream, &others)
    {
        return Err(Error::refused(Rule::Cycle, msg!("automation-cycle", upstream, pipeline = row.pipeline)));
    }
    if others.iter().any(|other| other.name == row.name) {
        return Err(name_taken(&row.name));
    }
    repeats::refuse(&row.id, &spec, &others)?;
    database::insert(&transaction, vec![row.clone()]).await?;
    database::history::note(&transaction, &caller.actor(), None, Some(&row)).await?;
    if choice == Existing::Skip {
        let marks: BTreeSet<_> = existing_files.iter().flatten().flat_map(watch::skip_marks).collect();
        let rows = marks.into_iter().map(|mark| mark::Model { automation_id: row.id.clone(), mark });
        database::insert(&transaction, rows.collect()).await?;
    }
    if let Some(backlog) = &backlog
        && backlog.launches > 0
    {
        note(&transaction, &row.id, "found", backlog.describe_with(choice), None).await?;
    }
    transaction.commit().await?;
    context.wake();
    let mut warnings = doubts_about(context, &spec).await?;
    warnings.extend(left_out);
    Ok(Automation { existing: backlog, warnings, ..view(context, row).await? })
}

/// A schedule's first time from now, however many it has missed.
pub(super) fn next_fire(trigger: &Trigger) -> Result<Option<clock::Millis>> {
    let Trigger::Schedule { cron, timezone, .. } = trigger else { return Ok(None) };
    Ok(Schedule::parse(cron, timezone)?.next_after(Utc::now()).map(|time| time.timestamp_millis()))
}

/// What arrives during a pause is kept, and launched after it.
pub(super) async fn switch(
    context: &Context,
    actor: &Actor,
    id: &str,
    switch: Switch<'_>,
    message: Message,
) -> Result<()> {
    let transaction = context.database.begin().await?;
    if automations::switch(&transaction, actor, id, switch).await? {
        let outcome = if matches!(switch, Switch::Pause(_) | Switch::Withdraw(_)) { "paused" } else { "resumed" };
        note(&transaction, id, outcome, message, None).await?;
    }
    transaction.commit().await?;
    context.wake();
    Ok(())
}

pub async fn pause(context: &Context, caller: &Caller, id: &str) -> Result<automation::Model> {
    let reason = msg!("paused-by", name = caller.name);
    switch(context, &caller.actor(), &find(context, caller, id).await?.id, Switch::Pause(&reason.to_column()), reason)
        .await?;
    find(context, caller, id).await
}

pub async fn resume(context: &Context, caller: &Caller, id: &str) -> Result<Automation> {
    let row = find(context, caller, id).await?;
    if let Some(why) = withdrawal(&*context.registry.snapshot().await?, &row.pipeline, &row.version) {
        return Err(Error::refused(Rule::Automatable, why));
    }
    checked_owner(context, &row).await?.map_err(Error::Conflict)?;
    let held = Backlog::held_by(context, &row).await.ok();
    switch(context, &caller.actor(), &row.id, Switch::Resume, msg!("resumed-by", name = caller.name)).await?;
    Ok(Automation { existing: held, ..view(context, find(context, caller, id).await?).await? })
}

pub async fn remove(context: &Context, caller: &Caller, id: &str) -> Result<()> {
    let row = find(context, caller, id).await?;
    let transaction = context.database.begin().await?;
    database::history::note(&transaction, &caller.actor(), Some(&row), None).await?;
    automations::delete(&transaction, &row.id).await?;
    Ok(transaction.commit().await?)
}

/// How many references a launch would get today, if it asks for any.
pub async fn reference_counts(context: &Context, caller: &Caller, spec: &Spec) -> Result<Option<ReferenceCounts>> {
    let pipeline = context.registry.version(&spec.pipeline, spec.version.as_deref()).await?.pipeline()?;
    let (basis, choices) = spec.basis(context, &pipeline).await?;
    let asked =
        plan::reference_sources::resolved(context, caller, &spec.project, basis.references(&spec.references)).await?;
    if asked.is_empty() {
        return Ok(None);
    }
    let choices = Choices { set: asked.set.clone(), ..choices };
    let filler = plan::filler(&basis, &pipeline, &choices)?;
    Ok(Some(plan::reference_sources::count_today(context, &asked, &filler).await?))
}

/// Everybody's that are paused or held, or whose author has lost her rights, or that have lately skipped samples. Each says why.
pub async fn troubled(context: &Context) -> Result<Vec<Automation>> {
    let (db, mut all) = (context.database.read(), Vec::new());
    for row in automations::list(db, None).await? {
        let skip = super::history::last_loss(db, &row.id).await?;
        let why = owner(context, &row).await?.err().or(skip);
        let automation = view(context, row).await?;
        let automation = Automation { held: automation.held.or(why), ..automation };
        all.extend((automation.paused.is_some() || automation.held.is_some()).then_some(automation));
    }
    Ok(all)
}
