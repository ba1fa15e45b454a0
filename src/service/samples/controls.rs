//! Judging a sequencing run by its controls. A change to a sample only marks its runs, and whoever needs a verdict has it made.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};
use serde_json::json;
use utoipa::ToSchema;

use crate::model::error::Result;
use crate::model::links;
use crate::model::message::{Message, msg};
use crate::model::rights::Right;
use crate::model::samples::reads::Learnt;
use crate::model::samples::rules::Control;
use crate::model::samples::sequencing::State;
use crate::outside::clock::{self, Millis};
use crate::outside::database::Db;
use crate::outside::database::access::members;
use crate::outside::database::automation::automations;
use crate::outside::database::samples::{self, Record, projects, sequencing_runs};
use crate::outside::database::tables::{sample, sequencing_run};
use crate::service::context::Context;
use crate::service::notify::{self, AskedBy, Notice, Notify};

/// After so long, a control that nobody has measured counts as missing, so that someone is told.
pub const PATIENCE: Millis = clock::DAY;

/// How one control fares against one rule.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct ControlResult {
    /// As the project has it.
    pub rule: String,
    /// Null if no sample has such a name.
    pub name: Option<String>,
    pub project: Option<String>,
    pub value: Option<String>,
    pub state: State,
    #[schema(value_type = Option<String>)]
    pub why: Option<Message>,
    /// The sample's id, and whether a run has written its value.
    #[serde(skip)]
    id: String,
    #[serde(skip)]
    is_measured: bool,
}

/// The ids of a run's samples, by those of their projects.
pub type Members = BTreeMap<String, Vec<String>>;

pub async fn samples_of(db: &impl Db, id: &str) -> Result<Members> {
    let mut by_project = BTreeMap::<_, Vec<_>>::new();
    for (project, sample) in sequencing_runs::samples(db, id).await? {
        by_project.entry(project).or_default().push(sample);
    }
    Ok(by_project)
}

fn has_no_reads(record: &Record) -> bool {
    let mut sequenced = record
        .files
        .iter()
        .filter(|file| file.sequencing_run.is_some())
        .map(|file| Learnt::from_stored(file.reads.as_deref()));
    sequenced.all(|learnt| learnt.start.is_some() && learnt.first_reads().is_none())
}

fn result_of(run: &sequencing_run::Model, rule: &str, control: &Control, record: &Record) -> ControlResult {
    let (name, field) = (&record.sample.name, &control.condition.field);

    // One sample may have the reads of two runs' controls, and a value then speaks for the later alone.
    let is_later_runs = samples::newest_sequencing(&record.files)
        .and_then(|file| file.sequencing_run.as_ref())
        .is_some_and(|newest| *newest != run.id);
    let value = record.text_of(field).filter(|_| !record.is_stale(field) && !is_later_runs);
    let (state, why) = match &value {
        Some(_) if record.meets(&control.condition) => (State::Passed, None),
        Some(value) => {
            (State::Failed, Some(msg!("control-failed", name, field, value, condition = control.condition.to_string())))
        }
        None if is_later_runs => (State::Missing, Some(msg!("control-of-later-run", name))),
        None if has_no_reads(record) => (State::Missing, Some(msg!("control-empty", name, field))),
        None if clock::now() - run.created_at > PATIENCE => {
            (State::Missing, Some(msg!("control-overdue", name, field)))
        }
        None => (State::Waiting, Some(msg!("control-unmeasured", name, field))),
    };
    ControlResult {
        rule: rule.to_owned(),
        name: Some(name.clone()),
        project: Some(record.sample.project_id.clone()),
        id: record.sample.id.clone(),
        is_measured: record.field(field).is_some_and(|field| field.run_id.is_some()),
        value,
        state,
        why,
    }
}

/// The rules of each project that has a part in the run hold for all of it, since its samples share their controls.
pub async fn results(db: &impl Db, run: &sequencing_run::Model, members: &Members) -> Result<Vec<ControlResult>> {
    let concerned: Vec<_> = members.keys().chain([&run.project_id]).cloned().collect();
    let mut rules = BTreeSet::new();
    for project in projects::list(db, Some(&concerned)).await? {
        rules.extend(project.rules()?.controls);
    }
    let mut names = Vec::new();
    for (project, ids) in members.iter().filter(|_| !rules.is_empty()) {
        names.push((
            project,
            samples::identify(db, project, sample::Column::Id, &Vec::from_iter(ids.iter().map(String::as_str))).await?,
        ));
    }
    let mut results = Vec::new();
    for rule in rules.iter().filter(|_| !members.is_empty()) {
        let (control, before) = (Control::parse(rule)?, results.len());
        for (project, named) in &names {
            let ids: Vec<_> = named
                .iter()
                .filter(|(_, name)| control.is_named(name, run.name()))
                .map(|(id, _)| id.as_str())
                .collect();
            results.extend(
                samples::find(db, project, sample::Column::Id, &ids)
                    .await?
                    .iter()
                    .map(|record| result_of(run, rule, &control, record)),
            );
        }
        if results.len() == before {
            let why = Some(msg!("control-missing", names = control.names.as_str()));
            results.push(ControlResult {
                rule: rule.clone(),
                name: None,
                project: None,
                value: None,
                state: State::Missing,
                why,
                id: String::new(),
                is_measured: false,
            });
        }
    }
    Ok(results)
}

/// The worst of them.
fn verdict(results: &[ControlResult]) -> (State, Option<Message>) {
    let worst = [State::Failed, State::Missing, State::Waiting, State::Passed]
        .into_iter()
        .find_map(|state| results.iter().find(|result| result.state == state));
    worst.map_or((State::Unchecked, None), |result| (result.state, result.why.clone()))
}

/// Each as its rule and its sample's id. Only a new measurement or the end of its rule clears a failure: to edit, rename or
/// delete a control would release the run without a reason.
fn failures(old: &sequencing_run::Model, results: &[ControlResult]) -> Result<BTreeSet<(String, String)>> {
    let mut failures: BTreeSet<(String, String)> = serde_json::from_str(old.failures.as_deref().unwrap_or("[]"))?;
    failures.retain(|(rule, id)| {
        let mut of_rule = results.iter().filter(|result| result.rule == *rule).peekable();
        of_rule.peek().is_some()
            && !of_rule.any(|result| result.id == *id && result.is_measured && result.state == State::Passed)
    });
    let failed = results.iter().filter(|result| result.state == State::Failed);
    failures.extend(failed.map(|result| (result.rule.clone(), result.id.clone())));
    Ok(failures)
}

/// Stores a run's next state, and lets automations and alerts come back to its samples. False if someone else was first.
pub async fn change_state(
    db: &impl Db,
    old: &sequencing_run::Model,
    new: &sequencing_run::Model,
    members: &Members,
) -> Result<bool> {
    for (project, ids) in members.iter().filter(|_| new.state != old.state) {
        projects::tick(db, project).await?;
        automations::end_waits(db, project, ids).await?;
        automations::retry_held(db, project).await?;
    }
    sequencing_runs::save(db, old, new).await
}

/// The projects' members hear of it, and whoever hears of their automations' runs.
async fn tell(
    context: &Context,
    db: &impl Db,
    run: &sequencing_run::Model,
    why: &Message,
    concerned: &[String],
) -> Result<()> {
    #[derive(Deserialize)]
    struct Told {
        #[serde(default)]
        notify: Notify,
    }
    let mut audiences = Vec::new();
    for project in concerned {
        let asked_by =
            |user: String| AskedBy { user: Some(user).filter(|id| !id.is_empty()), projects: vec![project.clone()] };
        for (member, place) in members::of_project(db, project).await? {
            if !place.is_in_force() || !place.project_role().has(Right::Read) {
                continue;
            }
            audiences
                .push((Notify { emails: Vec::from_iter(member.email), webhooks: Vec::new() }, asked_by(member.id)));
        }
        for automation in automations::list(db, Some(std::slice::from_ref(project))).await? {
            audiences.push((serde_json::from_str::<Told>(&automation.spec)?.notify, asked_by(automation.created_by)));
        }
    }
    let notice = Notice {
        event: "sequencing_run.held".to_owned(),
        subject: format!("sequencing run {} is held", run.name()),
        text: why.to_string(),
        url: context.options.public_page(&links::sequencing_run(&run.id)),
        details: json!({"id": run.id, "name": run.name(), "state": run.state}),
    };
    notify::enqueue_notice(db, &notice, &audiences).await
}

async fn judge(context: &Context, old: sequencing_run::Model) -> Result<()> {
    let members = samples_of(context.database.read(), &old.id).await?;
    let mut new = old.clone();
    if !old.is_decided() {
        let results = results(context.database.read(), &old, &members).await?;
        let ((state, why), failures) = (verdict(&results), failures(&old, &results)?);
        if failures.is_empty() || state == State::Failed {
            (new.state, new.why) = (state.as_str().to_owned(), why.map(|why| why.to_column()));
        }
        new.failures = Some(serde_json::to_string(&failures)?);
    }
    let transaction = context.database.begin().await?;
    if !change_state(&transaction, &old, &new, &members).await? {
        return Ok(());
    }
    if let Some(why) =
        new.why.as_deref().filter(|_| new.state != old.state && matches!(new.state(), State::Failed | State::Missing))
    {
        tell(context, &transaction, &new, &Message::from_column(why), &Vec::from_iter(members.into_keys())).await?;
    }
    transaction.commit().await?;
    if new.state != old.state {
        context.wake();
    }
    Ok(())
}

/// Brings the verdicts of these projects' runs, or of all, up to date.
pub async fn judge_changed(context: &Context, projects: Option<&[String]>) -> Result<()> {
    for run in sequencing_runs::unjudged(context.database.read(), projects).await? {
        judge(context, run).await?;
    }
    Ok(())
}
