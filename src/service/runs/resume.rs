//! Resuming a Nextflow run: a new launch, which repeats only the tasks that the earlier one left.
//!
//! It keeps the earlier run's commit, parameters and sheets. Rights, limits, price and engine options are today's,
//! since it goes through the same check as any launch.

use std::sync::Arc;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, value::RawValue};
use utoipa::ToSchema;

use super::{
    Progress,
    launch::{self, Idempotency, NewRun},
    plan::{self, LaunchRequest, Order, Upload, Uploads},
    spec::{self, Asked, Spec},
    view,
};
use crate::{
    model::{
        document::{self, Node},
        error::{Error, Result},
        input_problem::Rule,
    },
    outside::database::{self, tables::run},
    service::{access::Caller, context::Context, registry::Pipeline},
};

#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ResumeRequest {
    /// Laid over the earlier run's parameters. A task that uses one of them runs again.
    #[schema(value_type = Option<Object>)]
    pub params: Option<Box<RawValue>>,
    /// Where relative paths in `params` start.
    pub base_dir: Option<String>,
}

pub async fn resume(
    context: &Context,
    caller: &Caller,
    id: &str,
    request: ResumeRequest,
    key: Option<&str>,
) -> Result<run::Model> {
    let earlier = view::find(context, caller, id).await?;
    let request_text = serde_json::to_vec(&request)?;
    let idempotency = key.map(|key| Idempotency::new(caller, key, &[b"resume", id.as_bytes(), &request_text]));
    let make = async {
        let stored = spec::load(context.database.read(), id).await?;
        let engine_session = engine_session(context, &earlier, &stored).await?;
        let order = order(context, caller, &earlier, &stored, request).await?;
        let mut new = NewRun::of_plan(context, plan::plan(context, caller, order).await?, &caller.name)?;
        if stored.asked.is_none() {
            // Nothing says which of these came with the launch, so all of them stay.
            new.spec.engine.parameters.extend(stored.engine.parameters);
        }
        new.spec.resume_of = Some(earlier.id.clone());
        new.spec.engine_session = Some(engine_session);
        new.row.session = Some(first_of_line(&earlier).to_owned());
        new.row.engine.clone_from(&earlier.engine);
        Ok(new)
    };
    launch::once(context, idempotency, make).await
}

fn first_of_line(run: &run::Model) -> &str {
    run.session.as_ref().unwrap_or(&run.id)
}

/// The engine's id of the run whose work folder the resume will use; or why there can be no resume.
async fn engine_session(context: &Context, earlier: &run::Model, stored: &Spec) -> Result<String> {
    let refusal = |why: &str| {
        let offer = format!("To run all of it again, retry it: `pipeyard runs retry {}`", earlier.id);
        Error::Conflict(format!("the run cannot be resumed, because {why}. {offer}"))
    };
    if earlier.ended_at.is_none() {
        return Err(Error::Conflict(format!("the run is still {}; cancel it or let it end first", earlier.state)));
    }
    if earlier.purged {
        let message = "the run cannot be resumed, because `prune` has removed its work folder. `retry` would need its \
                       sheets, which went with it, so launch it anew";
        return Err(Error::Conflict(message.to_owned()));
    }
    if !stored.engine.is_nextflow() {
        return Err(refusal("only Nextflow can resume"));
    }
    let own_id = Progress::of(earlier)?.engine_run_id;
    let Some(session) = stored.engine_session.clone().or(own_id) else {
        return Err(refusal("it never reached its engine"));
    };
    if earlier.engine != context.engine.identity() {
        return Err(refusal("it ran on another engine than this process uses"));
    }
    match context.engine.obstacle_to_resume(&session).await {
        Ok(None) => Ok(session),
        Ok(Some(why)) => Err(refusal(&why)),
        Err(setback) => {
            Err(Error::Unavailable(format!("cannot tell whether the run can be resumed: {}", setback.cause)))
        }
    }
}

async fn order(
    context: &Context,
    caller: &Caller,
    earlier: &run::Model,
    stored: &Spec,
    request: ResumeRequest,
) -> Result<Order> {
    let mut pipeline =
        context.registry.pipeline_at(&earlier.pipeline, &earlier.version, &stored.source, &stored.commit).await?;
    let changes = match &request.params {
        Some(params) => document::parse_json(params.get())?,
        None => Node::empty_map(),
    };
    let Some(changed) = changes.members() else {
        return Err(Error::refused(Rule::Type, "the parameters must be a map of names to values"));
    };

    let asked = stored.asked.clone().unwrap_or(Asked { no_file_checks: true, ..Asked::default() });
    let mut sheets = IndexMap::new();
    for file in database::runs::files(context.database.read(), &earlier.id).await? {
        let Some((param, _)) = stored.sheets.iter().find(|(_, name)| **name == file.name) else { continue };
        if !changed.contains_key(param) && !asked.default_sheets.contains(param) {
            sheets.insert(param.clone(), Upload { file_name: file.name, bytes: file.content.into() });
        }
    }
    let mut params = Node::from(&Value::from(restore_params(&mut pipeline, stored, &asked)));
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
        base_dir: request.base_dir,
        file_checks: !asked.no_file_checks,
        sample_count: u32::try_from(earlier.sample_count).ok().filter(|count| *count > 0),
        update_samples: stored.update_samples,
        engine_parameters: asked.engine_parameters,
        notify,
        ..LaunchRequest::default()
    };
    Ok(Order {
        request,
        uploads: Uploads { params: None, sheets },
        samples: None,
        keep: true,
        resumed: Some(Arc::new(pipeline)),
    })
}

/// Returns the parameters that the user gave, and makes the rest of the earlier run's the pipeline's defaults.
/// Today's defaults could change what the finished tasks were asked to do.
fn restore_params(pipeline: &mut Pipeline, stored: &Spec, asked: &Asked) -> Map<String, Value> {
    let mut defaults = std::mem::take(&mut pipeline.operator_defaults);
    defaults.retain(|name, _| stored.given.contains(name) || asked.default_sheets.contains(name));
    let mut given = Map::new();
    for (name, value) in &stored.params {
        if stored.sheets.contains_key(name) || stored.outdir_params.contains(name) {
            continue;
        }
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
