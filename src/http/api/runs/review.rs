use axum::Extension;
use axum::extract::{Path, Query, State};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::http::api::reply::{Page, Paging};
use crate::http::common::extract::{Body, OptionalBody, Who};
use crate::http::common::voice::Json;
use crate::model::error::Result;
use crate::service::context::Context;
use crate::service::runs;
use crate::service::runs::finding::view::{self, Run};
use crate::service::runs::review::{self, Approval, HeldChange};

#[derive(Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct WithReason {
    /// Why, for the history.
    #[serde(default)]
    pub reason: String,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct InProject {
    /// By id or name.
    pub project: Option<String>,
}

/// The runs whose results wait for a review.
#[utoipa::path(get, path = "/api/v1/reviews", tag = "runs", params(InProject, Paging), responses((status = 200, description = "The oldest first.", body = Page<Run>)))]
pub async fn pending(
    State(context): State<Context>,
    Extension(caller): Who,
    Query(query): Query<InProject>,
    Query(paging): Query<Paging>,
) -> Result<Json<Page<Run>>> {
    Ok(Page::of(review::pending(&context, &caller, query.project.as_deref(), &paging.window()?).await?))
}

/// What approving a run would change, old beside new. `limit` counts samples.
#[utoipa::path(get, path = "/api/v1/runs/{id}/review", tag = "runs", params(("id" = String, Path), Paging), responses((status = 200, description = "Nothing unless a review is pending.", body = Page<HeldChange>)))]
pub async fn review(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(id): Path<String>,
    Query(paging): Query<Paging>,
) -> Result<Json<Page<HeldChange>>> {
    Ok(Page::of(review::changes(&context, &runs::find(&context, &caller, &id).await?, &paging.window()?).await?))
}

/// Writes a run's held results to its samples. Its launcher may not.
#[utoipa::path(post, path = "/api/v1/runs/{id}/approve", tag = "runs", params(("id" = String, Path)), request_body = Option<Approval>, responses((status = 200, description = "The run.", body = Run)))]
pub async fn approve(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(id): Path<String>,
    OptionalBody(approval): OptionalBody<Approval>,
) -> Result<Json<Run>> {
    Ok(Json(view::show(&context, &caller, review::approve(&context, &caller, &id, approval).await?).await?))
}

/// Drops a run's held results. Its files stay.
#[utoipa::path(post, path = "/api/v1/runs/{id}/reject", tag = "runs", params(("id" = String, Path)), request_body = WithReason, responses((status = 200, description = "The run.", body = Run)))]
pub async fn reject(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(id): Path<String>,
    Body(request): Body<WithReason>,
) -> Result<Json<Run>> {
    Ok(Json(view::show(&context, &caller, review::reject(&context, &caller, &id, &request.reason).await?).await?))
}
