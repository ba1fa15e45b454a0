pub(super) mod download;
pub mod results;
pub mod review;

use std::collections::BTreeMap;

use axum::Extension;
use axum::extract::{Path, Query, State};
use axum::http::{HeaderMap, header};
use axum::response::{IntoResponse, Response};
use futures::StreamExt;
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::reply::{self, Binary, Page, Paging};
use crate::http::common::extract::{Body, OptionalBody, Who, WithFiles};
use crate::http::common::voice::Json;
use crate::model::error::{Error, Result};
use crate::model::message::msg;
use crate::outside::database::tables::run;
use crate::service::access::Caller;
use crate::service::runs::finding::view::{self, Run};
use crate::service::runs::launching::quote::{self, QuoteRequest, RunQuote};
use crate::service::runs::launching::resume::{self, ResumeRequest};
use crate::service::runs::launching::{deep_check, launch, retry};
use crate::service::runs::plan::{self, LaunchRequest, Order, Report, Upload, Uploads};
use crate::service::runs::tending::cancel::{self, BulkCancel, Canceled};
use crate::service::runs::tending::delete::{self, Deleted};
use crate::service::runs::tending::edit::{self, RunChange};
use crate::service::runs::{self, Resolution};
use crate::service::{context::Context, runs::finding::Criteria, runs::tending::resolve};

/// A launch with files. Any further part is the sheet for the parameter of its name.
#[derive(ToSchema)]
#[expect(dead_code, reason = "the type only describes requests")]
struct LaunchParts {
    request: LaunchRequest,
    /// The samplesheet: CSV, TSV, XLSX, JSON or YAML.
    input: Option<Binary>,
    /// A JSON or YAML parameters file. The parts `params:2`, `params:3` and so on are laid over it in turn.
    params: Option<Binary>,
}

fn order(request: LaunchRequest, mut files: IndexMap<String, Upload>, keep: bool) -> Order {
    let mut params = Vec::from_iter(files.shift_remove("params"));
    while let Some(next) = files.shift_remove(&format!("params:{}", params.len() + 1)) {
        params.push(next);
    }
    Order { uploads: Uploads { params, sheets: files, ..Uploads::default() }, ..Order::new(request, keep) }
}

fn idempotency_key(headers: &HeaderMap) -> Result<Option<&str>> {
    let key = headers.get("idempotency-key").map(|key| key.to_str().ok().filter(|key| !key.is_empty()));
    key.map(|key| key.ok_or_else(|| Error::Malformed(msg!("bad-idempotency-key")))).transpose()
}

async fn created(context: &Context, caller: &Caller, row: run::Model) -> Result<Response> {
    let run = view::show(context, caller, row).await?;
    Ok(reply::created(&run.links, &run))
}

#[derive(Deserialize, PartialEq, ToSchema)]
#[serde(rename_all = "lowercase")]
enum Include {
    Sheet,
    Table,
}

#[derive(Serialize, ToSchema)]
pub struct Validation {
    #[serde(flatten)]
    report: Report,
    /// The rows of the problems that were left out, by the position of the entry that counts them, in `errors` and then `warnings`.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    #[schema(required = false)]
    omitted_rows: BTreeMap<String, Vec<usize>>,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct ValidateQuery {
    /// Adds the clean samplesheet to the report.
    #[param(inline)]
    include: Option<Include>,
    /// The parameter whose sheet to include. Default: the samplesheet's.
    sheet: Option<String>,
}

/// Checks and prices a launch, and stores nothing.
#[utoipa::path(post, path = "/api/v1/runs/validate", tag = "runs", params(ValidateQuery),
    request_body(content((LaunchRequest = "application/json"), (LaunchParts = "multipart/form-data"))),
    responses((status = 200, description = "The report, whether or not the launch is valid.", body = Validation)))]
pub async fn validate(
    State(context): State<Context>,
    Extension(caller): Who,
    Query(query): Query<ValidateQuery>,
    WithFiles(request, files): WithFiles<LaunchRequest>,
) -> Result<Json<Validation>> {
    let plan = plan::plan(&context, &caller, order(request, files, query.include.is_some())).await?;
    let mut report = plan.into_report(query.include == Some(Include::Table), query.sheet.as_deref());
    let rows =
        report.errors.iter_mut().chain(&mut report.warnings).map(|problem| std::mem::take(&mut problem.omitted_rows));
    let omitted_rows = rows
        .enumerate()
        .filter(|(_, rows)| !rows.is_empty())
        .map(|(position, rows)| (position.to_string(), rows))
        .collect();
    Ok(Json(Validation { report, omitted_rows }))
}

/// Reads a launch's files to their end, however long that takes, and keeps the verdicts. Any check of a launch then
/// reports what was found.
#[utoipa::path(post, path = "/api/v1/runs/deep-check", tag = "runs",
    request_body(content((LaunchRequest = "application/json"), (LaunchParts = "multipart/form-data"))),
    responses((status = 200, description = "A line of JSON with `bytes_read` and `bytes_in_all` several times a second, until all is read.", body = Binary, content_type = "application/x-ndjson")))]
pub async fn deep_check(
    State(context): State<Context>,
    Extension(caller): Who,
    WithFiles(request, files): WithFiles<LaunchRequest>,
) -> Result<Response> {
    let progress = deep_check::start(&context, &caller, order(request, files, false)).await?;
    let lines = progress.map(|progress| serde_json::to_string(&progress).map(|json| json + "\n"));
    Ok(([(header::CONTENT_TYPE, "application/x-ndjson")], axum::body::Body::from_stream(lines)).into_response())
}

/// Launches a run. A refused launch is 422 with `errors`, and stores nothing.
#[utoipa::path(post, path = "/api/v1/runs", tag = "runs",
    params(("Idempotency-Key" = Option<String>, Header, nullable = false, description = "The same request with the same key gives the same run.")),
    request_body(content((LaunchRequest = "application/json"), (LaunchParts = "multipart/form-data"))),
    responses((status = 201, description = "The run is stored.", body = Run, headers(("Location" = String)))))]
pub async fn launch(
    State(context): State<Context>,
    Extension(caller): Who,
    headers: HeaderMap,
    WithFiles(request, files): WithFiles<LaunchRequest>,
) -> Result<Response> {
    created(
        &context,
        &caller,
        launch::launch(&context, &caller, order(request, files, true), idempotency_key(&headers)?).await?,
    )
    .await
}

/// Runs, the newest first.
#[utoipa::path(get, path = "/api/v1/runs", tag = "runs", params(Criteria, Paging), responses((status = 200, description = "A page of runs.", body = Page<Run>)))]
pub async fn list(
    State(context): State<Context>,
    Extension(caller): Who,
    Query(query): Query<Criteria>,
    Query(paging): Query<Paging>,
) -> Result<Json<Page<Run>>> {
    Ok(Page::of(view::list(&context, &caller, &query.filter(&context, &caller).await?, &paging.window()?).await?))
}

/// One run. Here and below, `id` may be any beginning or end of an id that only one run has; 409 if several have it.
#[utoipa::path(get, path = "/api/v1/runs/{id}", tag = "runs", params(("id" = String, Path)), responses((status = 200, description = "The run.", body = Run)))]
pub async fn show(State(context): State<Context>, Extension(caller): Who, Path(id): Path<String>) -> Result<Json<Run>> {
    Ok(Json(view::show(&context, &caller, runs::find(&context, &caller, &id).await?).await?))
}

/// Cancels a run. 409 if it has finished on its engine.
#[utoipa::path(post, path = "/api/v1/runs/{id}/cancel", tag = "runs", params(("id" = String, Path)), responses((status = 200, description = "The run, canceling or canceled.", body = Run)))]
pub async fn cancel(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(id): Path<String>,
) -> Result<Json<Run>> {
    Ok(Json(view::show(&context, &caller, cancel::cancel(&context, &caller, &id).await?).await?))
}

/// Cancels several runs, by their ids or by a filter.
#[utoipa::path(post, path = "/api/v1/runs/cancel", tag = "runs", request_body = BulkCancel, responses((status = 200, description = "Which are canceling or canceled.", body = Canceled)))]
pub async fn cancel_many(
    State(context): State<Context>,
    Extension(caller): Who,
    Body(request): Body<BulkCancel>,
) -> Result<Json<Canceled>> {
    Ok(Json(cancel::cancel_many(&context, &caller, request).await?))
}

/// Renames or labels a run.
#[utoipa::path(patch, path = "/api/v1/runs/{id}", tag = "runs", params(("id" = String, Path)), request_body = RunChange, responses((status = 200, description = "The run.", body = Run)))]
pub async fn change(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(id): Path<String>,
    Body(change): Body<RunChange>,
) -> Result<Json<Run>> {
    Ok(Json(view::show(&context, &caller, edit::edit(&context, &caller, &id, change).await?).await?))
}

/// Deletes an ended run, with its logs and the results that no sample holds. Its cost stays in its month. A member may
/// delete only their own.
#[utoipa::path(delete, path = "/api/v1/runs/{id}", tag = "runs", params(("id" = String, Path)), responses((status = 200, description = "It is deleted.", body = Deleted)))]
pub async fn remove(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(id): Path<String>,
) -> Result<Json<Deleted>> {
    Ok(Json(delete::delete(&context, &caller, &id).await?))
}

/// Launches an ended run again with its commit, parameters and sheets, at today's rights, limits and price.
#[utoipa::path(post, path = "/api/v1/runs/{id}/retry", tag = "runs", request_body = Option<retry::RunRetry>, params(("id" = String, Path), ("Idempotency-Key" = Option<String>, Header, nullable = false)),
    responses((status = 201, description = "The new run.", body = Run, headers(("Location" = String)))))]
pub async fn retry(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(id): Path<String>,
    headers: HeaderMap,
    OptionalBody(request): OptionalBody<retry::RunRetry>,
) -> Result<Response> {
    created(&context, &caller, retry::retry(&context, &caller, &id, request, idempotency_key(&headers)?).await?).await
}

/// Launches an ended Nextflow run again, repeating only the tasks that are left. 409 where that cannot work.
#[utoipa::path(post, path = "/api/v1/runs/{id}/resume", tag = "runs", params(("id" = String, Path), ("Idempotency-Key" = Option<String>, Header, nullable = false)),
    request_body = Option<ResumeRequest>,
    responses((status = 201, description = "The new run.", body = Run, headers(("Location" = String)))))]
pub async fn resume(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(id): Path<String>,
    headers: HeaderMap,
    OptionalBody(request): OptionalBody<ResumeRequest>,
) -> Result<Response> {
    created(&context, &caller, resume::resume(&context, &caller, &id, request, idempotency_key(&headers)?).await?).await
}

/// Checks and prices a retry or a resume, and stores nothing.
#[utoipa::path(post, path = "/api/v1/runs/{id}/quote", tag = "runs", params(("id" = String, Path)), request_body = Option<QuoteRequest>, responses((status = 200, description = "It could go ahead.", body = RunQuote)))]
pub async fn quote(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(id): Path<String>,
    OptionalBody(request): OptionalBody<QuoteRequest>,
) -> Result<Json<RunQuote>> {
    Ok(Json(quote::quote(&context, &caller, &id, request).await?))
}

/// Settles a run that cannot settle itself.
#[utoipa::path(post, path = "/api/v1/runs/{id}/resolve", tag = "runs", params(("id" = String, Path)), request_body = Resolution, responses((status = 200, description = "The run.", body = Run)))]
pub async fn resolve(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(id): Path<String>,
    Body(resolution): Body<Resolution>,
) -> Result<Json<Run>> {
    Ok(Json(view::show(&context, &caller, resolve::resolve(&context, &caller, &id, resolution).await?).await?))
}
