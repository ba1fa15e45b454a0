use axum::extract::{FromRequestParts, Path, Query, State};
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use axum::{Extension, body::Body, http::HeaderMap, http::request::Parts};
use serde::Deserialize;
use utoipa::{IntoParams, ToSchema};

use super::download;
use crate::http::api::reply::{self, Binary, OptionalPaging, Page, Paging};
use crate::http::{common::Gate, common::extract::Who, common::voice::Json};
use crate::model::runs::references::Reference;
use crate::model::{error::Result, runs::agreement::Tolerances};
use crate::outside::database::tables::run;
use crate::service::notify::{self, Delivery};
use crate::service::runs::driving::tasks::{self, TaskLog, TaskPage};
use crate::service::runs::finding::compare::{self, Comparison};
use crate::service::runs::finding::outputs::{self, Output};
use crate::service::runs::finding::usage::{self, Usage};
use crate::service::runs::finding::view::{self, Logs, RunEvent};
use crate::service::{context::Context, runs, runs::finding::archive};

/// The run that the path names, if the caller may see it with all its files.
pub struct Visible(run::Model);

impl FromRequestParts<Gate> for Visible {
    type Rejection = Response;

    async fn from_request_parts(parts: &mut Parts, gate: &Gate) -> Result<Self, Response> {
        let (Extension(caller), Path(id)) = <(Who, Path<String>)>::from_request_parts(parts, gate).await?;
        runs::find_with_files(&gate.context, &caller, &id).await.map(Self).map_err(IntoResponse::into_response)
    }
}

/// Each change of a run's state, with its time and reason.
#[utoipa::path(get, path = "/api/v1/runs/{id}/events", tag = "runs", params(("id" = String, Path), OptionalPaging), responses((status = 200, description = "The oldest first.", body = Page<RunEvent>)))]
pub async fn events(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(id): Path<String>,
    Query(paging): Query<OptionalPaging>,
) -> Result<Json<Page<RunEvent>>> {
    paging.by_position(view::events(&context, &caller, &runs::find(&context, &caller, &id).await?).await?)
}

/// The last MiB of the engine's stdout and stderr, and of `.nextflow.log` if the run did not complete.
#[utoipa::path(get, path = "/api/v1/runs/{id}/logs", tag = "runs", params(("id" = String, Path)), responses((status = 200, description = "The logs.", body = Logs)))]
pub async fn logs(State(context): State<Context>, Visible(run): Visible) -> Result<Json<Logs>> {
    Ok(Json(view::logs(&context, &run).await?))
}

/// A Nextflow run's tasks, also while it goes on.
#[utoipa::path(get, path = "/api/v1/runs/{id}/tasks", tag = "runs", params(("id" = String, Path), tasks::Wanted, Paging), responses((status = 200, description = "A page of tasks.", body = TaskPage)))]
pub async fn tasks(
    State(context): State<Context>,
    Visible(run): Visible,
    Query(query): Query<tasks::Wanted>,
    Query(paging): Query<Paging>,
) -> Result<Json<TaskPage>> {
    Ok(Json(tasks::list(&context, &run, &query, &paging.window()?).await?))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct TaskQuery {
    /// As the list of tasks has it.
    #[param(example = "38/c7d0b9")]
    hash: String,
}

/// One task's log, while its work folder is on this host.
#[utoipa::path(get, path = "/api/v1/runs/{id}/task-log", tag = "runs", params(("id" = String, Path), TaskQuery), responses((status = 200, description = "The log.", body = TaskLog)))]
pub async fn task_log(
    State(context): State<Context>,
    Visible(run): Visible,
    Query(query): Query<TaskQuery>,
) -> Result<Json<TaskLog>> {
    Ok(Json(tasks::log(&context, &run, &query.hash).await?))
}

/// How the notifications of a run's end fare.
#[utoipa::path(get, path = "/api/v1/runs/{id}/notifications", tag = "runs", params(("id" = String, Path), OptionalPaging), responses((status = 200, description = "One entry for each.", body = Page<Delivery>)))]
pub async fn notifications(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(id): Path<String>,
    Query(paging): Query<OptionalPaging>,
) -> Result<Json<Page<Delivery>>> {
    paging.by_position(notify::deliveries(&context, &runs::find(&context, &caller, &id).await?.id).await?)
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct SheetQuery {
    /// Default: the samplesheet's parameter.
    param: Option<String>,
}

/// A run's sheet, exactly as the engine got it. A caller who may not read all its references gets the queries' rows alone.
#[utoipa::path(get, path = "/api/v1/runs/{id}/sheet", tag = "runs", params(("id" = String, Path), SheetQuery), responses((status = 200, description = "The file.", body = Binary, content_type = "*/*")))]
pub async fn sheet(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(id): Path<String>,
    Query(query): Query<SheetQuery>,
) -> Result<Response> {
    let run = runs::find(&context, &caller, &id).await?;
    let (name, content) = view::sheet(&context, &caller, &run, query.param.as_deref()).await?;
    Ok(reply::file(&name, false, content))
}

/// The references that a run got as it started.
#[utoipa::path(get, path = "/api/v1/runs/{id}/references", tag = "runs", params(("id" = String, Path), OptionalPaging), responses((status = 200, description = "In the sheet's order.", body = Page<Reference>)))]
pub async fn references(
    State(context): State<Context>,
    Visible(run): Visible,
    Query(paging): Query<OptionalPaging>,
) -> Result<Json<Page<Reference>>> {
    paging.by_position(runs::references::of_run(&context, &run).await?)
}

/// A run's result files.
#[utoipa::path(get, path = "/api/v1/runs/{id}/outputs", tag = "runs", params(("id" = String, Path), Paging), responses((status = 200, description = "A page of files.", body = Page<Output>)))]
pub async fn outputs(
    State(context): State<Context>,
    Visible(run): Visible,
    Query(paging): Query<Paging>,
) -> Result<Json<Page<Output>>> {
    Ok(Page::of(outputs::page(&context, &run, &paging.window()?).await?))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct FileQuery {
    #[param(example = "summary.csv")]
    path: String,
    /// Show it in the browser, in a sandbox, rather than save it.
    inline: Option<bool>,
}

/// One result file, or the part of it that a `Range` header asks for.
#[utoipa::path(get, path = "/api/v1/runs/{id}/file", tag = "runs", params(("id" = String, Path), FileQuery), responses((status = 200, description = "The file.", body = serde_json::Value, content_type = "*/*"), (status = 206, description = "The part.", body = Binary, content_type = "*/*")))]
pub async fn file(
    State(context): State<Context>,
    Visible(run): Visible,
    Query(query): Query<FileQuery>,
    headers: HeaderMap,
) -> Result<Response> {
    let (storage, key) = outputs::key(&context, &run, &query.path).await?;
    download::send(&storage, &key, query.inline == Some(true), &headers).await
}

#[derive(Deserialize, PartialEq, ToSchema)]
#[serde(rename_all = "lowercase")]
enum Format {
    Json,
    Csv,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct CompareQuery {
    /// The other run, `b`.
    with: String,
    /// With `csv`, only the differences, one a line.
    #[param(inline)]
    format: Option<Format>,
}

/// What differs between two ended runs: in version, parameters and samples, and in each sample's results.
#[utoipa::path(get, path = "/api/v1/runs/{id}/compare", tag = "runs", params(("id" = String, Path), CompareQuery,
    ("tolerance" = Option<Vec<String>>, Query, nullable = false, description = "How far numbers may differ: `0.5` or `1%`, or for one field `coverage=2%`.")),
    responses((status = 200, description = "The comparison.", content((Comparison = "application/json"), (String = "text/csv")))))]
pub async fn compare(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(id): Path<String>,
    Query(query): Query<CompareQuery>,
    Query(pairs): Query<Vec<(String, String)>>,
) -> Result<Response> {
    let tolerances =
        Tolerances::parse(pairs.iter().filter(|(name, _)| name == "tolerance").map(|(_, value)| value.as_str()))?;
    let comparison = compare::compare(&context, &caller, [&id, &query.with], tolerances).await?;
    if query.format == Some(Format::Csv) {
        return Ok(reply::file("differences.csv", false, comparison.to_csv()?));
    }
    Ok(Json(comparison).into_response())
}

/// An ended run's results, inputs and logs, with checksums and a Workflow Run RO-Crate.
#[utoipa::path(get, path = "/api/v1/runs/{id}/archive", tag = "runs", params(("id" = String, Path)), responses((status = 200, description = "A streamed ZIP.", body = Binary, content_type = "application/zip")))]
pub async fn archive(
    State(context): State<Context>,
    Extension(caller): Who,
    Visible(run): Visible,
) -> Result<Response> {
    Ok(reply::file(
        &format!("run-{}.zip", run.id),
        false,
        Body::from_stream(archive::stream(&context, &caller, run).await?),
    ))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct UsageQuery {
    /// By id or name.
    project: Option<String>,
    /// The first month.
    #[param(example = "2026-01")]
    from: Option<String>,
    /// The last month.
    to: Option<String>,
}

/// Estimated cost and actual runtime, by month, project and pipeline.
#[utoipa::path(get, path = "/api/v1/reports/usage", tag = "runs", params(UsageQuery, OptionalPaging), responses((status = 200, description = "The sums.", body = Page<Usage>)))]
pub async fn usage(
    State(context): State<Context>,
    Extension(caller): Who,
    Query(query): Query<UsageQuery>,
    Query(paging): Query<OptionalPaging>,
) -> Result<Json<Page<Usage>>> {
    paging.by_position(
        usage::report(&context, &caller, query.project.as_deref(), query.from.as_deref(), query.to.as_deref()).await?,
    )
}

/// Tries a notification that waits at once.
#[utoipa::path(post, path = "/api/v1/notifications/{id}/retry", tag = "runs", params(("id" = String, Path)), responses((status = 204, description = "It is due.")))]
pub async fn retry_notification(State(context): State<Context>, Path(id): Path<String>) -> Result<StatusCode> {
    notify::settle(&context, &id, true).await.map(|()| StatusCode::NO_CONTENT)
}

/// Gives up a notification that waits.
#[utoipa::path(delete, path = "/api/v1/notifications/{id}", tag = "runs", params(("id" = String, Path)), responses((status = 204, description = "It is never sent.")))]
pub async fn drop_notification(State(context): State<Context>, Path(id): Path<String>) -> Result<StatusCode> {
    notify::settle(&context, &id, false).await.map(|()| StatusCode::NO_CONTENT)
}
