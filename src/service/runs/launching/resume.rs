//! Resuming a Nextflow run: a new launch, which repeats only the tasks that the earlier one left.
//!
//! A unique index allows one live resume for each work folder, so two Nextflows never share a cache.

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use utoipa::ToSchema;

use super::again::{self, Changes};
use super::launch::{self, Idempotency, NewRun};
use crate::model::document::{self, Node};
use crate::model::error::{Error, Result};
use crate::model::message::{Message, msg};
use crate::outside::database::tables::run;
use crate::service::runs::spec::{self, Spec};
use crate::service::{access::Caller, context::Context, runs::Progress, runs::finding::find};

#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ResumeRequest {
    /// Laid over the earlier run's parameters. A task that uses one of them runs again.
    #[schema(value_type = Option<Object>)]
    pub params: Option<Box<RawValue>>,
    /// Where relative paths in `params` start.
    pub base_dir: Option<String>,
    /// Laid over the earlier run, with `params` laid over it in turn. Default: the earlier run's preset.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub preset: Option<String>,
    /// Rules to let pass, besides those that were allowed for the earlier run.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub allow: Vec<String>,
}

pub async fn resume(
    context: &Context,
    caller: &Caller,
    id: &str,
    request: ResumeRequest,
    key: Option<&str>,
) -> Result<run::Model> {
    let earlier = find(context, caller, id).await?;
    let id = &earlier.id;
    let request_text = serde_json::to_vec(&request)?;
    let idempotency = key.map(|key| Idempotency::new(caller, key, &[b"resume", id.as_bytes(), &request_text]));
    launch::once(context, idempotency, plan(context, caller, &earlier, request)).await
}

pub async fn plan(context: &Context, caller: &Caller, earlier: &run::Model, request: ResumeRequest) -> Result<NewRun> {
    let stored = spec::load(context.database.read(), &earlier.id).await?;
    let engine_session = engine_session(context, earlier, &stored).await?;
    let params = match &request.params {
        Some(params) => document::parse_json(params.get())?,
        None => Node::empty_map(),
    };
    let changes = Changes { params, base_dir: request.base_dir, preset: request.preset, allow: request.allow };
    let storage_url = stored.storage_url.clone();
    let mut new = again::plan(context, caller, earlier, stored, changes).await?;
    if new.row.target != earlier.target {
        return Err(refusal(earlier, msg!("resume-other-target", old = earlier.target, new = new.row.target)));
    }
    if new.spec.storage_url != storage_url {
        return Err(refusal(earlier, msg!("resume-other-storage")));
    }
    new.spec.resume_of = Some(earlier.id.clone());
    new.spec.engine_session = Some(engine_session);
    new.row.session = Some(earlier.first_of_line().to_owned());
    new.row.engine.clone_from(&earlier.engine);
    Ok(new)
}

fn refusal(earlier: &run::Model, why: Message) -> Error {
    Error::Conflict(msg!("not-resumable", why, id = earlier.id))
}

/// The engine's id of the run whose work folder the resume will use; or why there can be no resume.
async fn engine_session(context: &Context, earlier: &run::Model, stored: &Spec) -> Result<String> {
    again::require_ended(earlier)?;
    if earlier.purged {
        return Err(Error::Conflict(msg!("resume-pruned")));
    }
    if !stored.engine.is_nextflow() {
        return Err(refusal(earlier, msg!("only-nextflow-resumes")));
    }
    let own_id = Progress::of(earlier)?.engine_run_id;
    let Some(session) = stored.engine_session.clone().or(own_id) else {
        return Err(refusal(earlier, msg!("resume-never-started")));
    };
    let Some(target) = context.targets.of_run(earlier) else {
        return Err(refusal(earlier, msg!("resume-other-engine")));
    };
    match target.engine.obstacle_to_resume(&session).await {
        Ok(None) => Ok(session),
        Ok(Some(why)) => Err(refusal(earlier, why)),
        Err(setback) => Err(Error::Unavailable(msg!("resume-unknown", why = setback.cause))),
    }
}
