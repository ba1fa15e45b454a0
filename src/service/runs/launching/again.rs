//! Launching an ended run again, for a retry or a resume.
//!
//! The new run keeps the earlier one's commit, parameters, sheets and samples. Rights, limits, price and engine options are
//! today's, since it goes through the same check as any launch.

use std::sync::Arc;

use serde_json::{Map, Value, value::RawValue};

use super::launch::NewRun;
use crate::model::document::{Kind, Node};
use crate::model::error::{Error, Result};
use crate::model::{input_problem::Rule, location, message::msg, registry::merge::merge};
use crate::outside::database::runs::run_labels;
use crate::outside::database::tables::{run, run_file};
use crate::service::runs::inputs::{self, Inputs};
use crate::service::runs::plan::{self, Basis, LaunchRequest, Order, Upload, Uploads};
use crate::service::runs::spec::{self, Asked, Spec};
use crate::service::{access::Caller, context::Context, context::memory::Share, registry::Pipeline, runs::joined};

pub fn require_ended(earlier: &run::Model) -> Result<()> {
    match earlier.ended_at {
        Some(_) => Ok(()),
        None => Err(Error::Conflict(msg!("end-it-first", state = earlier.state))),
    }
}

/// What is to differ from the earlier run.
pub struct Changes {
    /// Laid over the preset's, which are laid over the earlier run's.
    pub params: Node,
    /// Where their relative paths start.
    pub base_dir: Option<String>,
    pub preset: Option<String>,
    /// Besides what was allowed for the earlier run.
    pub allow: Vec<String>,
}

impl Changes {
    pub fn allowing(allow: Vec<String>) -> Self {
        Self { params: Node::empty_map(), base_dir: None, preset: None, allow }
    }
}

pub async fn plan(
    context: &Context,
    caller: &Caller,
    earlier: &run::Model,
    mut stored: Spec,
    changes: Changes,
) -> Result<NewRun> {
    if changes.params.members().is_none() {
        return Err(Error::refused(Rule::Type, msg!("params-not-map")));
    }
    let mut pipeline =
        context.registry.pipeline_at(&earlier.pipeline, &earlier.version, &stored.source, &stored.commit).await?;
    let basis = match (&changes.preset, &stored.preset) {
        (None, Some(used)) => Basis::of_earlier(context, &pipeline, used.clone())?,
        (named, _) => Basis::of(context, &pipeline, earlier.project_id.as_deref(), named.as_deref()).await?,
    };
    let (files, _share) = load_sheets(context, earlier, &mut stored, &basis).await?;

    let mut params = Node::from(&Value::from(restore_params(&mut pipeline, &stored)));
    let mut changed = basis.params(&pipeline);
    remove_all(&mut params, &changed);
    changed.overlay(changes.params.clone());
    params.overlay(changes.params);
    let mut uploads = uploads(&stored, files);
    for sheets in [&mut uploads.sheets, &mut uploads.earlier_defaults] {
        sheets.retain(|param, _| changed.at(&[param]).is_none());
    }
    if changes.preset.is_none() {
        uploads.earlier_preset.clone_from(&stored.preset);
    }
    let mut request = LaunchRequest {
        base_dir: changes.base_dir,
        preset: changes.preset,
        allow: changes.allow,
        labels: run_labels::of_runs(context.database.read(), &[&earlier.id]).await?.into_values().flatten().collect(),
        ..request(earlier, &stored, &params)?
    };
    if !caller.is_operator() {
        request.notify.webhooks.clear();
    }

    let mut earlier_samples = None;
    if earlier.project_id.is_some() && uploads.sheets.contains_key(&stored.input) {
        earlier_samples = Some(spec::load_samples(context.database.read(), &earlier.id).await?);
    }
    // The references' rows are filled anew, from the same fields.
    if stored.references.is_some() {
        (request.columns, request.reads) = (stored.asked.columns.clone(), stored.asked.reads);
    }
    let place = stored.place_among_runs(earlier);
    let allowed = caller.inherit(stored.allowed);
    let Inputs { members, operators_texts, .. } = inputs::load(context.database.read(), &earlier.id).await?;
    let order = Order {
        uploads,
        allowed,
        operators_texts,
        earlier_samples,
        earlier_code: Some(Arc::new(pipeline)),
        ..Order::new(request, true)
    };
    let mut new = NewRun::of_plan(context, plan::plan(context, caller, order).await?, caller).await?;
    // The paths that a member gave stay hers, though an operator repeats her run.
    if let Some(earlier) = members.filter(|_| caller.is_operator()) {
        new.inputs.members = Some(earlier.and(new.inputs.members.take()));
    }
    new.spec.chosen_at = Some(place);
    let Asked { columns, set, reads, .. } = stored.asked;
    new.spec.asked = Asked { columns, set, reads, ..new.spec.asked };
    Ok(new)
}

/// What the user asked for in the earlier launch, for another `pipeline` to answer with its own defaults. It has no
/// project, and looks at no files.
pub async fn as_asked(
    context: &Context,
    earlier: &run::Model,
    mut stored: Spec,
    pipeline: Arc<Pipeline>,
) -> Result<Order> {
    let basis = Basis::of(context, &pipeline, None, earlier.preset.as_deref()).await?;
    let (files, _share) = load_sheets(context, earlier, &mut stored, &basis).await?;
    let params = Node::from(&Value::from(given_params(&stored, &basis.defaults(&pipeline).0)));
    let request = LaunchRequest {
        preset: earlier.preset.clone(),
        project: None,
        update_samples: false,
        review: false,
        references: Default::default(),
        file_checks: false,
        notify: Default::default(),
        engine_parameters: Default::default(),
        ..request(earlier, &stored, &params)?
    };
    let uploads = Uploads { earlier_defaults: Default::default(), ..uploads(&stored, files) };
    let operators_texts = inputs::load(context.database.read(), &earlier.id).await?.operators_texts;
    Ok(Order {
        uploads,
        operators_texts,
        allowed: stored.allowed,
        earlier_code: Some(pipeline),
        ..Order::new(request, false)
    })
}

/// The run's files. They and `stored` then name joined files where a new plan on `basis` has them.
async fn load_sheets(
    context: &Context,
    earlier: &run::Model,
    stored: &mut Spec,
    basis: &Basis,
) -> Result<(Vec<run_file::Model>, Share)> {
    let (mut files, share) = spec::load_files(context, &earlier.id).await?;
    if !stored.joins.is_empty() {
        let mut sheets: Vec<_> = files.iter_mut().map(|file| &mut file.content).collect();
        joined::move_paths(
            sheets.iter_mut().map(|sheet| &mut **sheet),
            &mut stored.params,
            earlier.first_of_line(),
            spec::NO_ID_YET,
        )?;
        let storage = context.targets.work_storage(stored.storage_url.as_deref(), earlier.is_on_a_host_of_ours())?;
        let [from, to] = [&storage, &basis.work_storage].map(joined::planned_folder);
        joined::replace(sheets, &mut stored.params, &from, &to)?;
    }
    Ok((files, share))
}

fn uploads(stored: &Spec, files: Vec<run_file::Model>) -> Uploads {
    let mut uploads = Uploads { earlier_joins: stored.joins.clone(), ..Uploads::default() };
    for file in files {
        let Some((param, _)) = stored.sheets.iter().find(|(_, name)| **name == file.name) else { continue };
        let is_default = stored.asked.default_sheets.contains(param);
        let sheets = if is_default { &mut uploads.earlier_defaults } else { &mut uploads.sheets };
        sheets.insert(param.clone(), Upload { file_name: file.name, bytes: file.content.into() });
    }
    uploads
}

fn request(earlier: &run::Model, stored: &Spec, params: &Node) -> Result<LaunchRequest> {
    let asked = stored.asked.clone();
    Ok(LaunchRequest {
        pipeline: earlier.pipeline.clone(),
        version: Some(earlier.version.clone()),
        name: Some(earlier.name.clone()),
        project: earlier.project_id.clone(),
        params: Some(RawValue::from_string(params.to_json())?),
        file_checks: !asked.no_file_checks,
        sample_count: u32::try_from(earlier.sample_count).ok().filter(|count| *count > 0),
        update_samples: stored.update_samples,
        review: stored.needs_review,
        references: stored.references.as_ref().map(|used| used.asked.clone()).unwrap_or_default(),
        engine_parameters: asked.engine_parameters,
        notify: stored.notify.clone(),
        ..LaunchRequest::default()
    })
}

/// Takes out of `params` whatever `other` sets.
fn remove_all(params: &mut Node, other: &Node) {
    let Kind::Map(members) = &mut params.kind else { return };
    for (name, theirs) in other.members().into_iter().flatten() {
        match members.get_mut(name) {
            Some(ours) if ours.members().is_some() && theirs.members().is_some() => remove_all(ours, theirs),
            _ => drop(members.shift_remove(name)),
        }
    }
}

/// Returns the parameters that the user gave, and makes the rest of the earlier run's the pipeline's defaults.
/// Today's defaults could change what the finished tasks were asked to do.
fn restore_params(pipeline: &mut Pipeline, stored: &Spec) -> Map<String, Value> {
    let mut defaults = Value::Object(std::mem::take(&mut pipeline.operator_defaults));
    let preset = stored.preset.as_ref().and_then(|used| pipeline.setups.presets.get(used.operators.as_ref()?));
    if let Some(preset) = preset {
        merge(&mut defaults, &pipeline.preset_values(&preset.params).0.into());
    }
    let Value::Object(mut defaults) = defaults else { return Map::new() };
    defaults.retain(|name, _| stored.given.contains(name));
    let given = given_params(stored, &defaults);
    defaults.extend(own_params(stored).filter(|(name, _)| !stored.given.contains(name)));
    pipeline.operator_defaults = defaults;
    given
}

fn given_params(stored: &Spec, defaults: &Map<String, Value>) -> Map<String, Value> {
    let mut given = Map::new();
    for (name, value) in own_params(stored).filter(|(name, _)| stored.given.contains(name)) {
        given.insert(name.clone(), without_defaults(&value, defaults.get(&name)));
    }
    given
}

fn own_params(stored: &Spec) -> impl Iterator<Item = (String, Value)> {
    stored.own_params().map(|(name, value)| (name.clone(), as_given(stored, value)))
}

/// A map that the user gave was laid over the operator's, whose members may be hidden ones.
fn without_defaults(value: &Value, default: Option<&Value>) -> Value {
    let (Value::Object(members), Some(Value::Object(defaults))) = (value, default) else { return value.clone() };
    let own = members.iter().filter(|(name, member)| defaults.get(*name) != Some(member));
    own.map(|(name, member)| (name.clone(), without_defaults(member, defaults.get(name)))).collect()
}

/// Undoes `Spec::file_value`.
fn as_given(stored: &Spec, value: &Value) -> Value {
    let is_wrapped = stored.engine.workflow_type == "CWL" && value["class"].is_string();
    match value["location"].as_str() {
        Some(url) if is_wrapped => match location::local_path(url) {
            Some(path) => path.display().to_string().into(),
            None => url.into(),
        },
        _ => value.clone(),
    }
}
