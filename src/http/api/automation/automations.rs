use axum::extract::{Path, Query, State};
use axum::{Extension, http::StatusCode, response::Response};
use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::http::api::reply::{self, OptionalPaging, Page, Paging};
use crate::http::common::extract::{Body, OptionalBody, Who};
use crate::http::common::voice::Json;
use crate::model::runs::references::ReferenceCounts;
use crate::model::{error::Result, money::Cents};
use crate::service::automation::edit::{self, AutomationChange};
use crate::service::automation::history::{self, HistoryEntry};
use crate::service::automation::manage::{self, Automation};
use crate::service::automation::prices::{self, Matching};
use crate::service::{
    automation::backlog::Backlog, automation::failures, automation::schedule::Schedule, automation::spec::Spec,
    context::Context, runs::launching::batches::Launches,
};

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct ListQuery {
    /// By id or name.
    project: Option<String>,
}

/// The automations in the caller's projects.
#[utoipa::path(get, path = "/api/v1/automations", tag = "automations", params(ListQuery, OptionalPaging), responses((status = 200, description = "The oldest first.", body = Page<Automation>)))]
pub async fn list(
    State(context): State<Context>,
    Extension(caller): Who,
    Query(query): Query<ListQuery>,
    Query(paging): Query<OptionalPaging>,
) -> Result<Json<Page<Automation>>> {
    let all = manage::list(&context, &caller, query.project.as_deref()).await?;
    Ok(Page::of(paging.by_key(all, |automation| &automation.id)?))
}

/// Checks and saves an automation.
#[utoipa::path(post, path = "/api/v1/automations", tag = "automations", request_body = Spec, responses((status = 201, description = "The automation.", body = Automation, headers(("Location" = String)))))]
pub async fn add(State(context): State<Context>, Extension(caller): Who, Body(spec): Body<Spec>) -> Result<Response> {
    let automation = manage::add(&context, &caller, spec).await?;
    Ok(reply::created(&automation.links, &automation))
}

#[derive(Serialize, Deserialize, ToSchema)]
pub struct AutomationCheck {
    /// What a launch would get today.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub references: Option<ReferenceCounts>,
    /// What a watched folder holds already; null for other triggers.
    pub existing: Option<Backlog>,
    /// The price of a launch of one sample; null if the version has none.
    pub cost_of_one: Option<Cents>,
    /// The most that the runs cost which would follow that launch by chains.
    pub chained_cost_of_one: Option<Cents>,
    /// What a schedule finds in the project today; null for other triggers.
    pub matching: Option<Matching>,
}

/// Checks an automation's trigger and launch, and saves nothing. A faulty one is 422 with `errors`.
#[utoipa::path(post, path = "/api/v1/automations/check", tag = "automations", request_body = Spec, responses((status = 200, description = "They are sound.", body = AutomationCheck)))]
pub async fn check(
    State(context): State<Context>,
    Extension(caller): Who,
    Body(mut spec): Body<Spec>,
) -> Result<Json<AutomationCheck>> {
    let existing = manage::check(&context, &caller, &mut spec).await?.map(|(backlog, _)| backlog);
    Ok(Json(AutomationCheck {
        references: manage::reference_counts(&context, &caller, &spec).await?,
        existing,
        cost_of_one: prices::of_one(&context, &spec).await?,
        chained_cost_of_one: prices::chained_to_one(&context, &spec).await?,
        matching: prices::of_schedule(&context, &caller, &spec).await?,
    }))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct PreviewQuery {
    #[param(example = "0 6 * * 1-5")]
    cron: String,
    /// Default UTC.
    timezone: Option<String>,
    /// Default: now.
    from: Option<DateTime<Utc>>,
    /// Default 5; at most 1,000 are given.
    #[param(minimum = 0, maximum = 1000)]
    count: Option<u16>,
}

/// A schedule's next times, in its own zone.
#[utoipa::path(get, path = "/api/v1/automations/preview", tag = "automations", params(PreviewQuery), responses((status = 200, description = "RFC 3339 times.", body = Page<String>)))]
pub async fn preview(Query(query): Query<PreviewQuery>) -> Result<Json<Page<String>>> {
    let schedule = Schedule::parse(&query.cron, query.timezone.as_deref().unwrap_or("UTC"))?;
    Ok(Page::whole(schedule.upcoming(query.from.unwrap_or_else(Utc::now), query.count.unwrap_or(5).min(1_000).into())))
}

/// One automation.
#[utoipa::path(get, path = "/api/v1/automations/{id}", tag = "automations", params(("id" = String, Path)), responses((status = 200, description = "The automation.", body = Automation)))]
pub async fn show(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(id): Path<String>,
) -> Result<Json<Automation>> {
    Ok(Json(manage::view(&context, manage::find(&context, &caller, &id).await?).await?))
}

/// Removes an automation and its history. Its runs stay.
#[utoipa::path(delete, path = "/api/v1/automations/{id}", tag = "automations", params(("id" = String, Path)), responses((status = 204, description = "It is removed.")))]
pub async fn remove(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(id): Path<String>,
) -> Result<StatusCode> {
    manage::remove(&context, &caller, &id).await.map(|()| StatusCode::NO_CONTENT)
}

/// Changes an automation, or moves it to another version. Nothing that it has launched is launched again.
#[utoipa::path(patch, path = "/api/v1/automations/{id}", tag = "automations", params(("id" = String, Path)), request_body = AutomationChange, responses((status = 200, description = "The automation.", body = Automation)))]
pub async fn change(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(id): Path<String>,
    Body(change): Body<AutomationChange>,
) -> Result<Json<Automation>> {
    Ok(Json(edit::edit(&context, &caller, &id, change).await?))
}

#[derive(Default, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct RetryRequest {
    /// Whether only to say what would be launched.
    pub dry_run: bool,
    /// If the price has risen above this since a dry run, the rest is not launched.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max_cost: Option<Cents>,
}

/// Launches the samples of the automation's failed runs again, with its present version and parameters.
#[utoipa::path(post, path = "/api/v1/automations/{id}/retry", tag = "automations", params(("id" = String, Path)), request_body = Option<RetryRequest>, responses((status = 200, description = "What was launched.", body = Launches)))]
pub async fn retry(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(id): Path<String>,
    OptionalBody(request): OptionalBody<RetryRequest>,
) -> Result<Json<Launches>> {
    Ok(Json(failures::retry(&context, &caller, &id, request.dry_run, request.max_cost).await?))
}

/// Pauses an automation. What arrives meanwhile is launched when it resumes.
#[utoipa::path(post, path = "/api/v1/automations/{id}/pause", tag = "automations", params(("id" = String, Path)), responses((status = 200, description = "The automation.", body = Automation)))]
pub async fn pause(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(id): Path<String>,
) -> Result<Json<Automation>> {
    Ok(Json(manage::view(&context, manage::pause(&context, &caller, &id).await?).await?))
}

/// Resumes an automation.
#[utoipa::path(post, path = "/api/v1/automations/{id}/resume", tag = "automations", params(("id" = String, Path)), responses((status = 200, description = "The automation.", body = Automation)))]
pub async fn resume(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(id): Path<String>,
) -> Result<Json<Automation>> {
    Ok(Json(manage::resume(&context, &caller, &id).await?))
}

/// The most that an automation would launch if it went on now, with the price.
#[utoipa::path(get, path = "/api/v1/automations/{id}/held", tag = "automations", params(("id" = String, Path)),
    responses((status = 200, description = "What it holds.", body = Backlog)))]
pub async fn held(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(id): Path<String>,
) -> Result<Json<Backlog>> {
    Ok(Json(Backlog::held_by(&context, &manage::find(&context, &caller, &id).await?).await?))
}

/// What an automation's triggers led to.
#[utoipa::path(get, path = "/api/v1/automations/{id}/history", tag = "automations", params(("id" = String, Path), Paging), responses((status = 200, description = "The newest first.", body = Page<HistoryEntry>)))]
pub async fn history(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(id): Path<String>,
    Query(paging): Query<Paging>,
) -> Result<Json<Page<HistoryEntry>>> {
    Ok(Page::of(history::list(&context, &manage::find(&context, &caller, &id).await?.id, &paging.window()?).await?))
}
