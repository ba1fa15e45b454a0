//! Launching an ended run again, for a retry or a resume.
//!
//! The new run keeps the earlier one's commit, parameters and sheets. Rights, limits, price and engine options are
//! today's, since it goes through the same check as any launch.

use std::sync::Arc;

use serde_json::{Map, Value, value::RawValue};

use super::{
    joined,
    launch::NewRun,
    plan::{LaunchRequest, Order, Upload, Uploads},
    spec::{self, Asked, Spec},
};
use crate::{
    model::{
        document::Node,
        error::{Error, Result},
        input_problem::Rule,
        location,
    },
    outside::database::tables::{run, run_file},
    service::{access::Caller, context::Context, registry::Pipeline},
};

pub fn require_ended(earlier: &run::Model) -> Result<()> {
    match earlier.ended_at {
        Some(_) => Ok(()),
        None => Err(Error::Conflict(format!("the run is still {}; cancel it or let it end first", earlier.state))),
    }
}

/// `changes` are laid over the earlier parameters, and their relative paths start at `base_dir`.
pub async fn plan(
    context: &Context,
    caller: &Caller,
    earlier: &run::Model,
    mut stored: Spec,
    changes: Node,
    base_dir: Option<String>,
) -> Result<NewRun> {
    let (mut files, _share) = spec::load_files(context, &earlier.id).await?;
    if !stored.joins.is_empty() {
        let sheets = files.iter_mut().map(|file| &mut file.content);
        joined::move_paths(sheets, &mut stored.params, earlier.first_of_line(), spec::NO_ID_YET)?;
    }
    let order = order(context, caller, earlier, &stored, files, changes, base_dir).await?;
    let mut new = NewRun::of_plan(context, super::plan::plan(context, caller, order).await?, &caller.name)?;
    if stored.asked.is_none() && caller.is_operator() {
        // Nothing says which of these came with the launch, so all of them stay.
        new.spec.engine.parameters.extend(stored.engine.parameters);
    }
    Ok(new)
}

async fn order(
    context: &Context,
    caller: &Caller,
    earlier: &run::Model,
    stored: &Spec,
    files: Vec<run_file::Model>,
    changes: Node,
    base_dir: Option<String>,
) -> Result<Order> {
    let mut pipeline =
        context.registry.pipeline_at(&earlier.pipeline, &earlier.version, &stored.source, &stored.commit).await?;
    let Some(changed) = changes.members() else {
        return Err(Error::refused(Rule::Type, "the parameters must be a map of names to values"));
    };

    let asked = stored.asked.clone().unwrap_or(Asked { no_file_checks: true, ..Asked::default() });
    let mut uploads = Uploads { earlier_joins: stored.joins.clone(), ..Uploads::default() };
    for file in files {
        let Some((param, _)) = stored.sheets.iter().find(|(_, name)| **name == file.name) else { continue };
        if !changed.contains_key(param) {
            let sheets =
                if asked.default_sheets.contains(param) { &mut uploads.earlier_defaults } else { &mut uploads.sheets };
            sheets.insert(param.clone(), Upload { file_name: file.name, bytes: file.content.into() });
        }
    }
    let mut params = Node::from(&Value::from(restore_params(&mut pipeline, stored)));
    params.overlay(changes);
    let mut notify = stored.notify.clone();
    if !caller.is_operator() {
        notify.webhooks.clear();
    }
    let request = LaunchRequest {
        pipeline: earlier.pipeline.clone(),
        version: Some(earlier.version.clone()),
        name: Some(earlier.name.clone()),
        project: earlier.project_id.clone(),
        params: Some(RawValue::from_string(params.to_json())?),
        base_dir,
        file_checks: !asked.no_file_checks,
        sample_count: u32::try_from(earlier.sample_count).ok().filter(|count| *count > 0),
        update_samples: stored.update_samples,
        engine_parameters: asked.engine_parameters,
        notify,
        ..LaunchRequest::default()
    };
    Ok(Order { request, uploads, samples: None, keep: true, earlier_code: Some(Arc::new(pipeline)) })
}

/// Returns the parameters that the user gave, and makes the rest of the earlier run's the pipeline's defaults.
/// Today's defaults could change what the finished tasks were asked to do.
fn restore_params(pipeline: &mut Pipeline, stored: &Spec) -> Map<String, Value> {
    let mut defaults = std::mem::take(&mut pipeline.operator_defaults);
    defaults.retain(|name, _| stored.given.contains(name));
    let mut given = Map::new();
    for (name, value) in &stored.params {
        if stored.sheets.contains_key(name) || stored.outdir_params.contains(name) {
            continue;
        }
        let value = &as_given(stored, value);
        if stored.given.contains(name) {
            given.insert(name.clone(), without_defaults(value, defaults.get(name)));
        } else {
            defaults.insert(name.clone(), value.clone());
        }
    }
    pipeline.operator_defaults = defaults;
    given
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
