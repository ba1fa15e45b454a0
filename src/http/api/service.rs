use std::{sync::OnceLock, time::Duration};

use axum::{
    extract::State,
    http::header,
    response::{IntoResponse, Response},
};
use serde::Serialize;
use utoipa::ToSchema;

use super::reply::{self, Page};
use crate::{
    http::common::{Gate, voice::Json},
    model::{
        error::{Error, Result},
        message::msg,
    },
    outside::database,
    service::{
        context::Context,
        operator::doctor::{self, Checkup},
        registry::Served,
        runs,
    },
};

const READY_TIMEOUT: Duration = Duration::from_secs(3);
/// Background work looks for something to do every second, but a busy machine may hold it up for a few.
const LEAST_STALL: Duration = Duration::from_secs(5);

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
    if context.shutdown.is_cancelled() {
        return Err(Error::Unavailable(msg!("stopping")));
    }
    // Anyone may ask, so the cause is left to `doctor` and the log.
    if !matches!(tokio::time::timeout(READY_TIMEOUT, context.database.ping()).await, Ok(Ok(()))) {
        return Err(Error::Unavailable(msg!("database-silent")));
    }
    let stalled = context.pulse.silent_for(context.options.lease_seconds.max(LEAST_STALL));
    if !stalled.is_empty() {
        return Err(Error::Unavailable(msg!("work-stalled", tasks = stalled.join(", "))));
    }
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
    // During a database outage the other series matter most, so the old counts stand.
    if let Ok(counts) = database::runs::count_by_state(context.database.read()).await {
        for state in runs::State::ALL.map(runs::State::as_str) {
            let count = counts.iter().find(|(name, _)| name == state).map_or(0, |(_, count)| *count);
            context.metrics.runs.get_or_create(&[("state", state)]).set(count);
        }
    }
    if let Ok(counts) = database::runs::count_active(context.database.read()).await {
        for target in context.targets.iter() {
            for state in runs::State::active() {
                let of_state = counts.iter().filter(|group| group.target == target.name && group.state == state);
                context.metrics.set_active_runs(&target.name, state, of_state.map(|group| group.count).sum());
            }
        }
    }
    ([(header::CONTENT_TYPE, "application/openmetrics-text; version=1.0.0; charset=utf-8")], context.metrics.render())
        .into_response()
}

/// Tries the database, storage, GitHub and each target.
#[utoipa::path(get, path = "/api/v1/doctor", tag = "service", responses((status = 200, description = "One entry for each.", body = Page<Checkup>)))]
pub async fn doctor(State(context): State<Context>) -> Result<Json<Page<Checkup>>> {
    Ok(Page::whole(doctor::examine(&context.options).await?))
}
