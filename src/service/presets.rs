//! Showing the operator's presets, and keeping those of projects.

use chrono::{DateTime, Utc};
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, value::RawValue};
use utoipa::ToSchema;

use super::runs::plan::reference_sources;
use crate::model::error::{Error, Result};
use crate::model::input_problem::{Problem, Rule};
use crate::model::message::{Message, msg};
use crate::model::registry::config::{self, SettingsView};
use crate::model::runs::references::References;
use crate::model::{limits, location, names};
use crate::outside::database::history;
use crate::outside::{
    clock, database, database::automation::automations, database::registry::presets, database::tables::preset,
};
use crate::service::registry::{Pipeline, Version};
use crate::service::runs::plan::{SavedChoices, saved};
use crate::service::{access::Caller, automation, context::Context, samples::fill::WhichReads, samples::projects};

const MOST_OF_A_PROJECT: usize = 200;

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct Preset {
    pub name: String,
    pub title: Option<String>,
    pub pipeline: String,
    /// The id of the project that has saved it; null for one of the operator's.
    pub project: Option<String>,
    /// The operator's preset that a project's is laid over.
    pub builds_on: Option<String>,
    #[schema(value_type = Object)]
    pub params: Map<String, Value>,
    pub columns: IndexMap<String, String>,
    pub set: IndexMap<String, String>,
    pub reads: Option<WhichReads>,
    #[serde(default)]
    pub references: References,
    /// Where its runs go, and at what limits and price.
    pub target: String,
    pub settings: SettingsView,
    pub saved_by: Option<String>,
    pub saved_at: Option<DateTime<Utc>>,
    /// Why this version cannot use it, if it cannot.
    #[schema(value_type = Option<String>)]
    pub fault: Option<Message>,
}

#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct NewPreset {
    /// The version to check it against. It serves every version that takes its parameters.
    pub version: Option<String>,
    /// The operator's preset to lay it over.
    pub preset: Option<String>,
    /// Visible ones only.
    #[schema(value_type = Option<Object>)]
    pub params: Option<Box<RawValue>>,
    /// Where relative paths in `params` start.
    pub base_dir: Option<String>,
    pub columns: IndexMap<String, String>,
    pub set: IndexMap<String, String>,
    pub reads: Option<WhichReads>,
    #[serde(skip_serializing_if = "References::is_empty")]
    pub references: References,
}

fn of_operator(pipeline: &Pipeline, name: &str, preset: &config::Preset, languages: &[String]) -> Preset {
    Preset {
        name: name.to_owned(),
        title: preset.title.as_ref().map(|title| title.pick(languages).to_owned()),
        pipeline: pipeline.declaration.id.clone(),
        project: None,
        builds_on: None,
        params: pipeline.preset_values(&preset.params).0,
        columns: IndexMap::new(),
        set: IndexMap::new(),
        reads: None,
        references: References::default(),
        target: preset.setup.target.clone(),
        settings: preset.setup.settings.view(),
        saved_by: None,
        saved_at: None,
        fault: pipeline.faults_of_preset(&preset.params).first().map(Problem::with_place),
    }
}

fn of_project(context: &Context, pipeline: &Pipeline, row: preset::Model) -> Result<Preset> {
    let choices: SavedChoices = serde_json::from_str(&row.choices)?;
    let base = choices.preset.as_ref().and_then(|name| pipeline.setups.presets.get(name));
    let setup = base.map_or(&pipeline.setups.plain, |preset| &preset.setup);
    Ok(Preset {
        fault: saved::faults(context, pipeline, &row.name, &choices)?.first().map(Problem::with_place),
        name: row.name,
        title: None,
        pipeline: row.pipeline,
        project: Some(row.project_id),
        builds_on: choices.preset,
        params: choices.params,
        columns: choices.columns,
        set: choices.set,
        reads: choices.reads,
        references: choices.references,
        target: setup.target.clone(),
        settings: setup.settings.view(),
        saved_by: Some(row.saved_by),
        saved_at: Some(clock::datetime(row.saved_at)),
    })
}

/// The operator's presets for a version, and then any project's.
pub async fn list(
    context: &Context,
    caller: &Caller,
    version: &Version,
    project: Option<&str>,
    languages: &[String],
) -> Result<Vec<Preset>> {
    let pipeline = version.pipeline()?;
    let mut all: Vec<_> =
        pipeline.setups.presets.iter().map(|(name, preset)| of_operator(&pipeline, name, preset, languages)).collect();
    if let Some(key) = project {
        let project = projects::find(context, caller, key).await?;
        for row in presets::list(context.database.read(), Some(&project.id), Some(&version.declaration.id)).await? {
            all.push(of_project(context, &pipeline, row)?);
        }
    }
    Ok(all)
}

/// Its id. What the project has approved by name must not change under that name.
async fn project_to_change(
    context: &Context,
    caller: &Caller,
    key: &str,
    pipeline: &str,
    preset: &str,
) -> Result<String> {
    let project = projects::find(context, caller, key).await?;
    if project.rules()?.names_preset(pipeline, preset) && !projects::may_manage(caller, &project) {
        return Err(Error::Forbidden(msg!("rules-by-owner")));
    }
    Ok(project.id)
}

/// Replaces the project's preset of that name, if it has one.
pub async fn save(
    context: &Context,
    caller: &Caller,
    project: &str,
    pipeline: &str,
    name: &str,
    new: NewPreset,
) -> Result<Preset> {
    let name = names::checked(msg!("the-presets-name"), name)?;
    let project = project_to_change(context, caller, project, pipeline, &name).await?;
    let pipeline = context.registry.version(pipeline, new.version.as_deref()).await?.pipeline()?;
    let id = &pipeline.declaration.id;
    let snapshot = context.registry.snapshot().await?;
    if snapshot
        .versions
        .iter()
        .any(|version| version.declaration.id == *id && version.setups.presets.contains_key(&name))
    {
        return Err(Error::Conflict(msg!("operators-preset-exists", name)));
    }
    if new
        .base_dir
        .as_ref()
        .is_some_and(|folder| location::is_relative(folder) || folder.len() > limits::LOCATION_BYTES)
    {
        return Err(Error::refused(Rule::BaseDir, msg!("bad-base-dir")));
    }

    let NewPreset { preset, params, base_dir, columns, set, reads, references, .. } = new;
    let references = reference_sources::resolved(context, caller, &project, references).await?;
    let services = context.clone();
    let saver = caller.clone();
    let checked = pipeline.clone();
    let read = move || saved::read_params(&services, &saver, &checked, params.as_deref(), base_dir.as_deref());
    let (params, _memory) = context.memory.for_light_work().await?.during(read).await?;
    let choices =
        SavedChoices { preset, params: params?, columns, set, reads, references, by_member: !caller.is_operator() };
    let errors = saved::faults(context, &pipeline, &name, &choices)?;
    if !errors.is_empty() {
        return Err(Error::Refused { errors, warnings: Vec::new() });
    }
    let row = preset::Model {
        project_id: project,
        pipeline: id.clone(),
        name,
        choices: serde_json::to_string(&choices)?,
        saved_by: caller.name.clone(),
        saved_at: clock::now(),
    };
    store(context, caller, &row).await?;
    of_project(context, &pipeline, row)
}

async fn store(context: &Context, caller: &Caller, row: &preset::Model) -> Result<()> {
    let transaction = context.database.begin().await?;
    database::samples::projects::lock(&transaction, &row.project_id).await?;
    let held = presets::list(&transaction, Some(&row.project_id), Some(&row.pipeline)).await?;
    if held.iter().filter(|other| other.name != row.name).count() >= MOST_OF_A_PROJECT {
        return Err(Error::refused(Rule::Limit, msg!("too-many-presets", most = MOST_OF_A_PROJECT)));
    }
    history::note(&transaction, &caller.actor(), held.iter().find(|old| old.name == row.name), Some(row)).await?;
    database::upsert(&transaction, vec![row.clone()]).await?;
    automations::retry_held(&transaction, &row.project_id).await?;
    Ok(transaction.commit().await?)
}

pub async fn remove(context: &Context, caller: &Caller, project: &str, pipeline: &str, name: &str) -> Result<()> {
    let db = context.database.read();
    let project = project_to_change(context, caller, project, pipeline, name).await?;
    let Some(row) = presets::find(db, &project, pipeline, name).await? else {
        return Err(Error::NotFound(msg!("no-project-preset", name, pipeline)));
    };
    for automation in automations::list(db, Some(&[project])).await? {
        let spec: automation::spec::Spec = serde_json::from_str(&automation.spec)?;
        if automation.pipeline == pipeline && spec.preset.as_deref() == Some(name) {
            return Err(Error::Conflict(msg!("preset-in-use", name = automation.name)));
        }
    }
    let transaction = context.database.begin().await?;
    history::note(&transaction, &caller.actor(), Some(&row), None).await?;
    presets::delete(&transaction, row).await?;
    Ok(transaction.commit().await?)
}

/// A project's preset that no launch can use without naming another version.
#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct BrokenPreset {
    /// The project's name.
    pub project: String,
    pub pipeline: String,
    pub name: String,
    pub cause: String,
}

/// Holds every project's presets against the version that a launch gets by default. One that is unavailable is passed over.
pub async fn broken(context: &Context) -> Result<Vec<BrokenPreset>> {
    let db = context.database.read();
    let mut broken = Vec::new();
    for row in presets::list(db, None, None).await? {
        let cause = match context.registry.snapshot().await?.find(&row.pipeline, None).map(|version| version.pipeline())
        {
            Err(unknown) => Some(unknown.message()),
            Ok(Err(_unavailable)) => None,
            Ok(Ok(pipeline)) => of_project(context, &pipeline, row.clone())?.fault,
        };
        if let Some(cause) = cause {
            let project = database::samples::projects::find(db, &row.project_id)
                .await?
                .map_or(row.project_id, |project| project.name);
            broken.push(BrokenPreset { project, pipeline: row.pipeline, name: row.name, cause: cause.to_string() });
        }
    }
    Ok(broken)
}
