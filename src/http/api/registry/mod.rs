pub mod pipelines;
pub mod presets;

use axum::Extension;
use axum::extract::{Path, Query, State};
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use utoipa::{IntoParams, ToSchema};

use self::pipelines::VersionPath;
use super::reply::{Binary, Page};
use crate::http::common::extract::{Body, Who, WithFiles};
use crate::http::common::voice::Json;
use crate::model::error::{Error, Result};
use crate::model::{input_problem::Rule, message::msg};
use crate::service::operator::calibration::{self, Calibration, CalibrationRequest};
use crate::service::operator::preparing::{self, Preparation, PrepareRequest};
use crate::service::operator::replay::{self, Replay};
use crate::service::registry::inspect::{self, Difference, Explanation};
use crate::service::registry::upgrades::{self, Added, Addition, Outdated};
use crate::service::{context::Context, operator::check, registry::finding::CheckReport};

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct ExplainQuery {
    #[param(example = "input")]
    param: String,
}

/// What each layer says of a parameter, and which won.
#[utoipa::path(get, path = "/api/v1/pipelines/{id}/versions/{version}/explain", tag = "registry", params(VersionPath, ExplainQuery), responses((status = 200, description = "The layers.", body = Explanation)))]
pub async fn explain(
    State(context): State<Context>,
    Path(path): Path<VersionPath>,
    Query(query): Query<ExplainQuery>,
) -> Result<Json<Explanation>> {
    Ok(Json(inspect::explain(&*path.find(&context).await?, &query.param)?))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct DiffQuery {
    /// `ID@VERSION` to compare with. Without it, upstream is compared with the effective schema.
    to: Option<String>,
}

/// What the overrides change, or what an upgrade would.
#[utoipa::path(get, path = "/api/v1/pipelines/{id}/versions/{version}/diff", tag = "registry", params(VersionPath, DiffQuery), responses((status = 200, description = "The difference.", body = Difference)))]
pub async fn diff(
    State(context): State<Context>,
    Path(path): Path<VersionPath>,
    Query(query): Query<DiffQuery>,
) -> Result<Json<Difference>> {
    let other = match &query.to {
        Some(selector) => Some(context.registry.version(selector, None).await?),
        None => None,
    };
    Ok(Json(inspect::diff(&*path.find(&context).await?, other.as_deref())?))
}

/// What in `pipelines.json` does not do what its author meant.
#[utoipa::path(get, path = "/api/v1/registry/check", tag = "registry", responses((status = 200, description = "The findings.", body = CheckReport)))]
pub async fn check(State(context): State<Context>) -> Result<Json<CheckReport>> {
    Ok(Json(check::report(&context, context.registry.versions(|_| true).await?).await?))
}

/// Reads `pipelines.json` again and syncs every version. A bad file is refused, and changes nothing.
#[utoipa::path(post, path = "/api/v1/registry/sync", tag = "registry", responses((status = 200, description = "The findings after the sync.", body = CheckReport)))]
pub async fn sync(State(context): State<Context>) -> Result<Json<CheckReport>> {
    // A task of its own, so that a client that leaves cannot strand versions half synced.
    let sync = async move {
        context.registry.reload().await?;
        context.wake();
        context.registry.sync(|_| true).await?;
        check::report(&context, context.registry.snapshot().await?).await
    };
    Ok(Json(tokio::spawn(sync).await??))
}

/// The pipelines that have newer releases, with what the newest would change.
#[utoipa::path(get, path = "/api/v1/registry/outdated", tag = "registry", responses((status = 200, description = "In the order of `pipelines.json`.", body = Page<Outdated>)))]
pub async fn outdated(State(context): State<Context>) -> Result<Json<Page<Outdated>>> {
    Ok(Page::whole(upgrades::outdated(&context.registry, &context.targets).await?))
}

/// Writes a pipeline or a version into the server's `pipelines.json`, and checks it. One that cannot be used is refused.
#[utoipa::path(post, path = "/api/v1/registry/versions", tag = "registry", request_body = Addition, responses((status = 200, description = "It is written.", body = Added)))]
pub async fn add(State(context): State<Context>, Body(addition): Body<Addition>) -> Result<Json<Added>> {
    Ok(Json(upgrades::add(&context.registry, &context.targets, addition).await?))
}

#[derive(Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ReplayRequest {
    /// How far back to take launches from. Default 90.
    pub days: Option<u16>,
    /// The proposed `pipelines.json`, unless it is uploaded.
    #[schema(value_type = Option<Object>)]
    pub config: Option<Box<RawValue>>,
}

#[derive(ToSchema)]
#[expect(dead_code, reason = "the type only describes requests")]
struct ReplayParts {
    request: ReplayRequest,
    /// The proposed `pipelines.json`.
    config: Binary,
}

/// Lays a proposed `pipelines.json` over past launches, presets and automations, and changes nothing.
#[utoipa::path(post, path = "/api/v1/registry/replay", tag = "registry",
    request_body(content((ReplayRequest = "application/json"), (ReplayParts = "multipart/form-data"))),
    responses((status = 200, description = "What would differ.", body = Replay)))]
pub async fn replay(
    State(context): State<Context>,
    WithFiles(request, files): WithFiles<ReplayRequest>,
) -> Result<Json<Replay>> {
    const USUAL_DAYS: u16 = 90;
    let (file, content) = match (files.get("config"), &request.config) {
        (Some(upload), None) => (upload.file_name.as_str(), &upload.bytes[..]),
        (None, Some(inline)) => ("config", inline.get().as_bytes()),
        _ => return Err(Error::refused(Rule::Request, msg!("config-once"))),
    };
    Ok(Json(replay::replay(&context, file, content, request.days.unwrap_or(USUAL_DAYS)).await?))
}

/// Formulas for limits and price that fit the completed runs, and how the present ones have fared.
#[utoipa::path(get, path = "/api/v1/pipelines/{id}/versions/{version}/calibration", tag = "registry", params(VersionPath, CalibrationRequest), responses((status = 200, description = "The fit, or that there are too few runs.", body = Calibration)))]
pub async fn calibration(
    State(context): State<Context>,
    Path(path): Path<VersionPath>,
    Query(request): Query<CalibrationRequest>,
) -> Result<Json<Calibration>> {
    let snapshot = context.registry.snapshot().await?;
    Ok(Json(calibration::calibrate(&context, snapshot.find(&path.id, Some(&path.version))?, request).await?))
}

/// Begins to fetch a version's code, plugins and images into its target's caches.
#[utoipa::path(post, path = "/api/v1/registry/preparations", tag = "registry", request_body = PrepareRequest, responses((status = 200, description = "How far it has come.", body = Preparation)))]
pub async fn prepare(
    State(context): State<Context>,
    Extension(caller): Who,
    Body(request): Body<PrepareRequest>,
) -> Result<Json<Preparation>> {
    Ok(Json(preparing::begin(&context, &caller, request).await?))
}

/// How far a preparation has come.
#[utoipa::path(get, path = "/api/v1/registry/preparations/{id}", tag = "registry", params(("id" = String, Path)), responses((status = 200, description = "Its state and its images.", body = Preparation)))]
pub async fn preparation(State(context): State<Context>, Path(id): Path<String>) -> Result<Json<Preparation>> {
    Ok(Json(preparing::show(&context, &id).await?))
}
