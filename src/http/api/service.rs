use std::sync::OnceLock;

use axum::extract::Query;
use axum::response::{IntoResponse, Response};
use axum::{extract::State, http::header};
use serde::Serialize;
use utoipa::ToSchema;

use super::reply::{self, Page};
use crate::http::{common::Gate, common::voice::Json};
use crate::model::error::Result;
use crate::service::operator::doctor::{self, Checkup};
use crate::service::{context::Context, operator::health, registry::Served};

#[derive(Serialize, ToSchema)]
pub struct Health {
    status: &'static str,
}

/// Whether the process is alive.
#[utoipa::path(get, path = "/healthz", tag = "service", responses((status = 200, description = "It is.", body = Health)))]
pub async fn healthz() -> Json<Health> {
    Json(Health { status: "ok" })
}

/// Whether requests can be served: the database answers, background work moves, and the server is not stopping.
#[utoipa::path(get, path = "/readyz", tag = "service", responses((status = 200, description = "They can.", body = Health)))]
pub async fn readyz(State(context): State<Context>) -> Result<Json<Health>> {
    health::require_ready(&context).await?;
    Ok(Json(Health { status: "ready" }))
}

/// This document.
#[utoipa::path(get, path = "/openapi.json", tag = "service", responses((status = 200, description = "OpenAPI 3.1.", body = Object)))]
pub async fn openapi(State(gate): State<Gate>) -> Response {
    // A process has one gate.
    static DOCUMENT: OnceLock<Served> = OnceLock::new();
    reply::served(DOCUMENT.get_or_init(|| super::openapi(&gate.catalogues)))
}

/// Metrics for Prometheus.
#[utoipa::path(get, path = "/metrics", tag = "service", responses((status = 200, description = "OpenMetrics text.", body = String, content_type = "application/openmetrics-text")))]
pub async fn metrics(State(context): State<Context>) -> Response {
    (
        [(header::CONTENT_TYPE, "application/openmetrics-text; version=1.0.0; charset=utf-8")],
        health::metrics(&context).await,
    )
        .into_response()
}

#[derive(serde::Deserialize, utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
pub struct DoctorQuery {
    /// Whether to hold the database against the storage too, file by file. That adds the entry `files`.
    storage: Option<bool>,
}

/// Tries the database, storage, GitHub and each target.
#[utoipa::path(get, path = "/api/v1/doctor", tag = "service", params(DoctorQuery), responses((status = 200, description = "One entry for each.", body = Page<Checkup>)))]
pub async fn doctor(State(context): State<Context>, Query(query): Query<DoctorQuery>) -> Result<Json<Page<Checkup>>> {
    Ok(Page::whole(doctor::examine(&context.options, Some(&context), query.storage.unwrap_or(false)).await?))
}
