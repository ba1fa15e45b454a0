use axum::extract::{Path, Query, State};
use axum::{Extension, response::Response};
use serde::Deserialize;
use utoipa::IntoParams;

use super::reply::{self, Binary, Page, Paging};
use super::samples::projects::ProjectPath;
use crate::http::common::extract::{Body, Who};
use crate::http::common::voice::Json;
use crate::model::error::Result;
use crate::service::history::feed::{self, Feed};
use crate::service::history::listing::{self, Change, Criteria};
use crate::service::history::trace::{self, Trace};
use crate::service::history::undo::{self, Undo, UndoRequest};
use crate::service::{access::Caller, context::Context};

/// The changes to a project and its samples.
#[utoipa::path(get, path = "/api/v1/projects/{id}/history", tag = "history", params(ProjectPath, Criteria, Paging), responses((status = 200, description = "The newest first.", body = Page<Change>)))]
pub async fn of_project(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(path): Path<ProjectPath>,
    Query(criteria): Query<Criteria>,
    Query(paging): Query<Paging>,
) -> Result<Json<Page<Change>>> {
    let query = listing::Query::of(&context, &caller, Some(&path.id), &criteria).await?;
    Ok(Page::of(query.page(&context, &paging.window()?).await?))
}

/// All changes on the server: those of every project, and those to users, tokens and `pipelines.json`.
#[utoipa::path(get, path = "/api/v1/history", tag = "history", params(Criteria, Paging), responses((status = 200, description = "The newest first.", body = Page<Change>)))]
pub async fn of_server(
    State(context): State<Context>,
    Extension(caller): Who,
    Query(criteria): Query<Criteria>,
    Query(paging): Query<Paging>,
) -> Result<Json<Page<Change>>> {
    let query = listing::Query::of(&context, &caller, None, &criteria).await?;
    Ok(Page::of(query.page(&context, &paging.window()?).await?))
}

async fn csv(context: &Context, caller: &Caller, project: Option<&str>, criteria: &Criteria) -> Result<Response> {
    let lines = listing::Query::of(context, caller, project, criteria).await?.into_csv(context);
    Ok(reply::file("history.csv", false, axum::body::Body::from_stream(lines)))
}

/// All of a project's changes that match, safe to open in a spreadsheet.
#[utoipa::path(get, path = "/api/v1/projects/{id}/history/export", tag = "history", params(ProjectPath, Criteria), responses((status = 200, description = "CSV.", body = Binary, content_type = "text/csv")))]
pub async fn export_project(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(path): Path<ProjectPath>,
    Query(criteria): Query<Criteria>,
) -> Result<Response> {
    csv(&context, &caller, Some(&path.id), &criteria).await
}

/// The same for the whole server.
#[utoipa::path(get, path = "/api/v1/history/export", tag = "history", params(Criteria), responses((status = 200, description = "CSV.", body = Binary, content_type = "text/csv")))]
pub async fn export_server(
    State(context): State<Context>,
    Extension(caller): Who,
    Query(criteria): Query<Criteria>,
) -> Result<Response> {
    csv(&context, &caller, None, &criteria).await
}

/// Takes back one change to a sample, or a whole batch, as a new change. What has changed since is left alone.
#[utoipa::path(post, path = "/api/v1/history/{id}/undo", tag = "history", params(("id" = String, Path, description = "The `id` or the `batch` of a change.")), request_body = UndoRequest, responses((status = 200, description = "What was taken back, and what was left.", body = Undo)))]
pub async fn undo(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(id): Path<String>,
    Body(request): Body<UndoRequest>,
) -> Result<Json<Undo>> {
    Ok(Json(undo::undo(&context, &caller, &id, request).await?))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct TraceQuery {
    /// A metadata field, or the name or location of a file.
    pub field: String,
}

/// Follows a sample's value back through each run to the reads.
#[utoipa::path(get, path = "/api/v1/projects/{id}/samples/{sample}/trace", tag = "history", params(ProjectPath, ("sample" = String, Path), TraceQuery), responses((status = 200, description = "Its steps.", body = Trace)))]
pub async fn trace(
    State(context): State<Context>,
    Extension(caller): Who,
    Path((id, sample)): Path<(String, String)>,
    Query(query): Query<TraceQuery>,
) -> Result<Json<Trace>> {
    Ok(Json(trace::trace(&context, &caller, &id, &sample, &query.field).await?))
}

#[derive(serde::Deserialize, utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
pub struct FeedQuery {
    /// The `next_cursor` of the last answer. Without it, the history is given from its start.
    after: Option<String>,
    /// Default 50.
    limit: Option<u64>,
}

/// The history of the caller's projects, in the order in which it was committed. No change is ever skipped.
#[utoipa::path(get, path = "/api/v1/changes", tag = "history", params(FeedQuery), responses((status = 200, description = "The next changes.", body = Feed)))]
pub async fn changes(
    State(context): State<Context>,
    Extension(caller): Who,
    Query(query): Query<FeedQuery>,
) -> Result<Json<Feed>> {
    Ok(Json(feed::after(&context, &caller, &Paging { limit: query.limit, cursor: query.after }.window()?).await?))
}
