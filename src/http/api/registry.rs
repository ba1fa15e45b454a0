use axum::{
    Json,
    extract::{Path, Query, State},
};
use serde::Deserialize;
use utoipa::IntoParams;

use super::pipelines::VersionPath;
use crate::{
    model::error::Result,
    service::{
        context::Context,
        registry::{
            finding::CheckReport,
            inspect::{self, Difference, Explanation},
            lint,
        },
    },
};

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
    Ok(Json(lint::report(context.registry.versions(|_| true).await?).await?))
}

/// Reads `pipelines.json` again and syncs every version. A bad file is refused, and changes nothing.
#[utoipa::path(post, path = "/api/v1/registry/sync", tag = "registry", responses((status = 200, description = "The findings after the sync.", body = CheckReport)))]
pub async fn sync(State(context): State<Context>) -> Result<Json<CheckReport>> {
    // A task of its own, so that a client that leaves cannot strand versions half synced.
    let sync = async move {
        context.registry.reload().await?;
        context.wake();
        context.registry.sync(|_| true).await?;
        lint::report(context.registry.snapshot().await?).await
    };
    Ok(Json(tokio::spawn(sync).await??))
}
