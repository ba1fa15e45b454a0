use axum::extract::{Path, Query, State};
use axum::{Extension, http::StatusCode, response::Response};
use serde::Deserialize;
use utoipa::IntoParams;

use super::pipelines::{VersionPath, translated};
use crate::http::api::reply::{OptionalPaging, Page};
use crate::http::common::extract::{Body, Languages, Who};
use crate::http::common::voice::Json;
use crate::model::error::Result;
use crate::service::context::Context;
use crate::service::presets::{self, NewPreset, Preset};

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct ListQuery {
    /// Also the presets of this project, by id or name.
    project: Option<String>,
}

/// The presets that a launch of this version may name.
#[utoipa::path(get, path = "/api/v1/pipelines/{id}/versions/{version}/presets", tag = "presets", params(VersionPath, ListQuery, OptionalPaging), responses((status = 200, description = "The operator's first.", body = Page<Preset>)))]
pub async fn list(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(path): Path<VersionPath>,
    Query(query): Query<ListQuery>,
    Query(paging): Query<OptionalPaging>,
    Languages(languages): Languages,
) -> Result<Response> {
    let all =
        presets::list(&context, &caller, &*path.find(&context).await?, query.project.as_deref(), &languages).await?;
    Ok(translated(paging.by_position(all)?))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Path)]
pub struct PresetPath {
    /// The project's id or name.
    id: String,
    #[param(example = "read-stats")]
    pipeline: String,
    name: String,
}

/// Saves visible parameters and column choices as a preset of the project, in the place of any of that name.
#[utoipa::path(put, path = "/api/v1/projects/{id}/presets/{pipeline}/{name}", tag = "presets", params(PresetPath), request_body = NewPreset, responses((status = 200, description = "The preset.", body = Preset)))]
pub async fn save(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(path): Path<PresetPath>,
    Body(new): Body<NewPreset>,
) -> Result<Json<Preset>> {
    Ok(Json(presets::save(&context, &caller, &path.id, &path.pipeline, &path.name, new).await?))
}

/// Removes a preset of the project. 409 while an automation uses it.
#[utoipa::path(delete, path = "/api/v1/projects/{id}/presets/{pipeline}/{name}", tag = "presets", params(PresetPath), responses((status = 204, description = "It is removed.")))]
pub async fn remove(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(path): Path<PresetPath>,
) -> Result<StatusCode> {
    presets::remove(&context, &caller, &path.id, &path.pipeline, &path.name).await.map(|()| StatusCode::NO_CONTENT)
}
