//! Sequencing runs and alerts.

use axum::extract::{Extension, Path, Query, State};
use axum::http::StatusCode;
use axum::response::Response;

use super::reply::{self, OptionalPaging, Page, Paging};
use super::runs::review::{InProject, WithReason};
use crate::http::common::extract::{Body, Who};
use crate::http::common::voice::Json;
use crate::model::error::Result;
use crate::service::context::Context;
use crate::service::surveillance::alerts::{self, Alert, AlertMessage};
use crate::service::surveillance::clusters::Spec;
use crate::service::surveillance::recall::{self, Recall};
use crate::service::surveillance::sequencing::{self, SequencingRun};

/// The runs of instruments that the caller's samples are from.
#[utoipa::path(get, path = "/api/v1/sequencing-runs", tag = "surveillance", params(InProject, OptionalPaging), responses((status = 200, description = "The newest first.", body = Page<SequencingRun>)))]
pub async fn sequencing_runs(
    State(context): State<Context>,
    Extension(caller): Who,
    Query(query): Query<InProject>,
    Query(paging): Query<OptionalPaging>,
) -> Result<Json<Page<SequencingRun>>> {
    paging.by_position(sequencing::list(&context, &caller, query.project.as_deref()).await?)
}

/// One sequencing run, by id or name, with its samples and controls.
#[utoipa::path(get, path = "/api/v1/sequencing-runs/{id}", tag = "surveillance", params(("id" = String, Path)), responses((status = 200, description = "The sequencing run.", body = SequencingRun)))]
pub async fn sequencing_run(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(id): Path<String>,
) -> Result<Json<SequencingRun>> {
    Ok(Json(sequencing::show(&context, &caller, &id).await?))
}

/// Lets the samples of a held sequencing run go on.
#[utoipa::path(post, path = "/api/v1/sequencing-runs/{id}/release", tag = "surveillance", params(("id" = String, Path)), request_body = WithReason, responses((status = 200, description = "The sequencing run.", body = SequencingRun)))]
pub async fn release(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(id): Path<String>,
    Body(request): Body<WithReason>,
) -> Result<Json<SequencingRun>> {
    Ok(Json(sequencing::release(&context, &caller, &id, &request.reason).await?))
}

/// Marks all that was made from a sequencing run's reads as stale. It cannot be undone.
#[utoipa::path(post, path = "/api/v1/sequencing-runs/{id}/recall", tag = "surveillance", params(("id" = String, Path)), request_body = WithReason, responses((status = 200, description = "What it has touched.", body = Recall)))]
pub async fn recall(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(id): Path<String>,
    Body(request): Body<WithReason>,
) -> Result<Json<Recall>> {
    Ok(Json(recall::recall(&context, &caller, &id, &request.reason).await?))
}

/// The caller's alerts. An operator gets everybody's.
#[utoipa::path(get, path = "/api/v1/alerts", tag = "surveillance", params(OptionalPaging), responses((status = 200, description = "The oldest first.", body = Page<Alert>)))]
pub async fn list_alerts(
    State(context): State<Context>,
    Extension(caller): Who,
    Query(paging): Query<OptionalPaging>,
) -> Result<Json<Page<Alert>>> {
    paging.by_position(alerts::list(&context, &caller).await?)
}

/// Adds an alert.
#[utoipa::path(post, path = "/api/v1/alerts", tag = "surveillance", request_body = Spec, responses((status = 201, description = "The alert, with what it would report today.", body = Alert)))]
pub async fn add_alert(
    State(context): State<Context>,
    Extension(caller): Who,
    Body(spec): Body<Spec>,
) -> Result<Response> {
    let alert = alerts::add(&context, &caller, spec, false).await?;
    Ok(reply::created(&alert.links, &alert))
}

/// Says what an alert would report today, and stores nothing.
#[utoipa::path(post, path = "/api/v1/alerts/check", tag = "surveillance", request_body = Spec, responses((status = 200, description = "The alert as it would be.", body = Alert)))]
pub async fn check_alert(
    State(context): State<Context>,
    Extension(caller): Who,
    Body(spec): Body<Spec>,
) -> Result<Json<Alert>> {
    Ok(Json(alerts::add(&context, &caller, spec, true).await?))
}

/// One alert, by id or name.
#[utoipa::path(get, path = "/api/v1/alerts/{id}", tag = "surveillance", params(("id" = String, Path)), responses((status = 200, description = "The alert.", body = Alert)))]
pub async fn show_alert(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(id): Path<String>,
) -> Result<Json<Alert>> {
    Ok(Json(alerts::view(&context, alerts::find(&context, &caller, &id).await?).await?))
}

/// Removes an alert, with its messages.
#[utoipa::path(delete, path = "/api/v1/alerts/{id}", tag = "surveillance", params(("id" = String, Path)), responses((status = 204, description = "It is removed.")))]
pub async fn remove_alert(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(id): Path<String>,
) -> Result<StatusCode> {
    alerts::remove(&context, &caller, &id).await.map(|()| StatusCode::NO_CONTENT)
}

/// What an alert has said.
#[utoipa::path(get, path = "/api/v1/alerts/{id}/messages", tag = "surveillance", params(("id" = String, Path), Paging), responses((status = 200, description = "The newest first.", body = Page<AlertMessage>)))]
pub async fn messages(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(id): Path<String>,
    Query(paging): Query<Paging>,
) -> Result<Json<Page<AlertMessage>>> {
    Ok(Page::of(
        alerts::messages(&context, &caller, &alerts::find(&context, &caller, &id).await?, &paging.window()?).await?,
    ))
}
