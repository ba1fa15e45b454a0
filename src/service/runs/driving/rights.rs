//! Whether a run's launcher may still do what she asked for. It is asked until the run is sent.

use std::collections::HashSet;

use serde_json::Value;

use super::lifecycle::Observation;
use super::places;
use crate::model::error::Result;
use crate::model::input_problem::Rule;
use crate::model::message::{Message, msg};
use crate::outside::database;
use crate::outside::database::tables::run;
use crate::service::access::{Caller, DataRoots};
use crate::service::context::Context;
use crate::service::file_uses;
use crate::service::runs::spec::{self, Spec};
use crate::service::runs::{inputs, joined, references};

/// A run that lacks a right gives its places up, and asks for new ones when it has the right again.
pub async fn obstacle(context: &Context, run: &run::Model) -> Result<Option<Observation>> {
    let name = &run.launched_by;
    let Some(launcher) = Caller::behind(context.database.read(), run.launcher_id.as_deref()).await? else {
        return Ok(Some(Observation::CannotRun(msg!("launcher-removed", name))));
    };
    let Some(why) = lack(context, run, &launcher).await? else { return Ok(None) };
    if let Some(project) = &run.project_id
        && database::samples::projects::find(context.database.read(), project).await?.is_none()
    {
        return Ok(Some(Observation::CannotRun(msg!("runs-project-removed"))));
    }
    places::step_aside(context, run).await?;
    Ok(Some(Observation::Paused(why)))
}

async fn lack(context: &Context, run: &run::Model, launcher: &Caller) -> Result<Option<Message>> {
    let name = &launcher.name;
    if launcher.is_operator() {
        return Ok(None);
    }
    if !launcher.works_in(run.project_id.as_deref()) {
        return Ok(Some(msg!("may-no-longer-launch", name)));
    }
    let db = context.database.read();
    let (spec, inputs) = (spec::load(db, &run.id).await?, inputs::load(db, &run.id).await?);
    if !references::are_seen_by(&spec, launcher) {
        return Ok(Some(msg!("may-no-longer-read-references", name)));
    }
    let has_operators_options =
        spec.sets_hidden || !spec.asked.engine_parameters.is_empty() || !spec.notify.webhooks.is_empty();
    let has_shell_text = spec.allowed.has(Rule::Shell) || !inputs.operators_texts.is_empty();
    if has_operators_options
        || (spec.as_operator && (has_shell_text || names_foreign_files(context, run, &spec, launcher).await?))
    {
        return Ok(Some(msg!("needs-former-operator", name)));
    }
    if let Some(mut members) = inputs.members
        && members.grant.narrow_to(launcher)
        && let Some(stray) = members.stray(context, &spec.allowed).await?
    {
        return Ok(Some(msg!("may-no-longer-name", name, what = stray.message)));
    }
    Ok(None)
}

/// Whether what she gave has a path that she could not give today.
async fn names_foreign_files(context: &Context, run: &run::Model, spec: &Spec, launcher: &Caller) -> Result<bool> {
    let project = run.project_id.as_deref().unwrap_or_default();
    let held = database::samples::locations(context.database.read(), project).await?;
    let mut given = spec.clone();
    given.params.retain(|name, _| spec.given.contains(name) && !spec.sheets.contains_key(name));
    given.sheets.retain(|param, _| !spec.asked.default_sheets.contains(param));
    let parts: Vec<_> = spec.joins.iter().map(|join| &join.parts).collect();
    let given: Value = serde_json::json!({"params": given.params, "sheets": given.sheets, "joins": parts});
    let (files, _share) = spec::load_files(context, &run.id).await?;
    let (roots, joined) = (DataRoots::of(context, launcher, None), joined::key(run.first_of_line()));
    let check = move || {
        let held: HashSet<_> = held.into_iter().map(|(location, _)| location).collect();
        let texts = file_uses::texts_of_run(&given, files.iter().map(|file| (&file.name, &file.content)));
        let mut own = texts.iter().filter(|text| !held.contains(*text) && !text.contains(&joined));
        let has_foreign = own.any(|text| roots.check_text(text).is_err());
        roots.could_tell().map(|()| has_foreign)
    };
    tokio::task::spawn_blocking(check).await?
}
