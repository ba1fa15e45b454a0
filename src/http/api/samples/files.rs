//! Files on the server, and sets of uploads. `tus` has the routes that take their bytes.

use axum::Extension;
use axum::extract::{Path, Query, State};
use serde::Deserialize;
use utoipa::IntoParams;

use super::projects::ProjectPath;
use crate::http::api::reply::{Page, Paging};
use crate::http::common::extract::{OptionalBody, Who, WithFiles};
use crate::http::common::voice::Json;
use crate::model::error::Result;
use crate::service::access::browsing::{self, FolderListing};
use crate::service::context::Context;
use crate::service::samples::uploads::beginning::{self, Announcement, UploadSet};
use crate::service::samples::uploads::record::{self, Upload};
use crate::service::samples::uploads::sets::{self, ImportedSet, SetImport};

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct BrowseQuery {
    /// A folder on the server. For a member, it must lie under a data root. Default: the data roots themselves.
    path: Option<String>,
    /// Part of a name, in any case.
    q: Option<String>,
}

/// What a folder on the server holds.
#[utoipa::path(get, path = "/api/v1/files", tag = "files", params(BrowseQuery, Paging), responses((status = 200, description = "A page of its entries.", body = FolderListing)))]
pub async fn browse(
    State(context): State<Context>,
    Extension(caller): Who,
    Query(query): Query<BrowseQuery>,
    Query(paging): Query<Paging>,
) -> Result<Json<FolderListing>> {
    let path = query.path.filter(|path| !path.is_empty());
    Ok(Json(browsing::list(&context, &caller, path, query.q.unwrap_or_default(), paging.window()?).await?))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct UploadsQuery {
    /// With true, only those that no sample holds.
    unused: Option<bool>,
}

/// A project's uploads.
#[utoipa::path(get, path = "/api/v1/projects/{id}/uploads", tag = "uploads", params(ProjectPath, UploadsQuery, Paging), responses((status = 200, description = "The oldest first.", body = Page<Upload>)))]
pub async fn list(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(path): Path<ProjectPath>,
    Query(query): Query<UploadsQuery>,
    Query(paging): Query<Paging>,
) -> Result<Json<Page<Upload>>> {
    Ok(Page::of(record::list(&context, &caller, &path.id, query.unused == Some(true), &paging.window()?).await?))
}

/// Begins the upload of files that belong together, or takes it up again. None of them is imported until all have come.
#[utoipa::path(post, path = "/api/v1/projects/{id}/uploads", tag = "uploads", params(ProjectPath), request_body = Announcement, responses((status = 200, description = "Where to send each, by tus.", body = UploadSet)))]
pub async fn announce(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(path): Path<ProjectPath>,
    WithFiles(announcement, _): WithFiles<Announcement>,
) -> Result<Json<UploadSet>> {
    Ok(Json(beginning::begin_set(&context, &caller, &path.id, announcement).await?))
}

/// Imports a set of uploads. 409 until all have come whole. Repeating it changes nothing.
#[utoipa::path(post, path = "/api/v1/projects/{id}/uploads/{set}/import", tag = "uploads", params(ProjectPath, ("set" = String, Path)), request_body = Option<SetImport>, responses((status = 200, description = "What was added, changed and skipped.", body = ImportedSet)))]
pub async fn import(
    State(context): State<Context>,
    Extension(caller): Who,
    Path((id, set)): Path<(String, String)>,
    OptionalBody(request): OptionalBody<SetImport>,
) -> Result<Json<ImportedSet>> {
    Ok(Json(sets::import(&context, &caller, &id, &set, request).await?))
}
