use axum::extract::{Path, Query, State};
use axum::http::header;
use axum::response::{IntoResponse, Response};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::http::api::reply::{self, Binary, OptionalPaging, Page};
use crate::http::{common::extract::Languages, common::voice::Json};
use crate::model::error::{Error, Result};
use crate::model::{message::msg, registry::config::Estimate, samples::sheet};
use crate::service::registry::view::{Form, PipelineVersion};
use crate::service::{context::Context, registry::Version};

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Path)]
pub struct VersionPath {
    /// One percent-encoded segment.
    #[param(example = "read-stats")]
    pub id: String,
    #[param(example = "1.0.0")]
    pub version: String,
}

impl VersionPath {
    pub async fn find(&self, context: &Context) -> Result<std::sync::Arc<Version>> {
        context.registry.version(&self.id, Some(&self.version)).await
    }

    fn no_samplesheet(&self) -> Error {
        Error::NotFound(msg!("no-sheet-schema", id = self.id, version = self.version))
    }
}

pub fn translated(reply: impl IntoResponse) -> Response {
    ([(header::VARY, "accept-language")], reply).into_response()
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct ListQuery {
    /// Also the versions that are not executable.
    all: Option<bool>,
}

/// The executable versions of all pipelines.
#[utoipa::path(get, path = "/api/v1/pipelines", tag = "pipelines", params(ListQuery, OptionalPaging), responses((status = 200, description = "In the order of `pipelines.json`.", body = Page<PipelineVersion>)))]
pub async fn list(
    State(context): State<Context>,
    Query(query): Query<ListQuery>,
    Query(paging): Query<OptionalPaging>,
    Languages(languages): Languages,
) -> Result<Response> {
    let wanted = |version: &Version| query.all == Some(true) || version.declaration.executable;
    let snapshot = context.registry.versions(wanted).await?;
    let listed = snapshot.versions.iter().filter(|version| wanted(version));
    Ok(translated(paging.by_position(listed.map(|version| PipelineVersion::of(version, &languages)).collect())?))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct SelectQuery {
    /// With false, the answer does not wait for the version's source, and its status may be out of date.
    sync: Option<bool>,
}

/// The version that `ID@VERSION` names or, for `ID` alone, the first executable one.
#[utoipa::path(get, path = "/api/v1/pipelines/{id}", tag = "pipelines", params(("id" = String, Path, example = "read-stats"), SelectQuery), responses((status = 200, description = "The version.", body = PipelineVersion)))]
pub async fn select(
    State(context): State<Context>,
    Path(id): Path<String>,
    Query(query): Query<SelectQuery>,
    Languages(languages): Languages,
) -> Result<Response> {
    let version = if query.sync == Some(false) {
        context.registry.snapshot().await?.select(&id)?.clone()
    } else {
        context.registry.version(&id, None).await?
    };
    Ok(translated(Json(PipelineVersion::of(&version, &languages))))
}

/// One version.
#[utoipa::path(get, path = "/api/v1/pipelines/{id}/versions/{version}", tag = "pipelines", params(VersionPath), responses((status = 200, description = "The version.", body = PipelineVersion)))]
pub async fn show(
    State(context): State<Context>,
    Path(path): Path<VersionPath>,
    Languages(languages): Languages,
) -> Result<Response> {
    Ok(translated(Json(PipelineVersion::of(&*path.find(&context).await?, &languages))))
}

/// The effective `nextflow_schema.json`.
#[utoipa::path(get, path = "/api/v1/pipelines/{id}/versions/{version}/schema", tag = "pipelines", params(VersionPath), responses((status = 200, description = "Upstream's schema with the overrides merged in.", body = Object)))]
pub async fn schema(State(context): State<Context>, Path(path): Path<VersionPath>) -> Result<Response> {
    Ok(reply::served(&path.find(&context).await?.pipeline()?.schema))
}

/// The samplesheet's effective schema.
#[utoipa::path(get, path = "/api/v1/pipelines/{id}/versions/{version}/samplesheet-schema", tag = "pipelines", params(VersionPath), responses((status = 200, description = "Upstream's schema with the overrides merged in.", body = Object)))]
pub async fn samplesheet_schema(State(context): State<Context>, Path(path): Path<VersionPath>) -> Result<Response> {
    path.find(&context)
        .await?
        .pipeline()?
        .samplesheet_schema
        .as_ref()
        .map(reply::served)
        .ok_or_else(|| path.no_samplesheet())
}

/// An empty samplesheet.
#[utoipa::path(get, path = "/api/v1/pipelines/{id}/versions/{version}/template", tag = "pipelines", params(VersionPath), responses((status = 200, description = "In a format that the pipeline takes.", body = Binary, content_type = "*/*")))]
pub async fn template(State(context): State<Context>, Path(path): Path<VersionPath>) -> Result<Response> {
    let pipeline = path.find(&context).await?.pipeline()?;
    let (schema, format) = pipeline
        .samplesheet()
        .and_then(|sheet| Some((&sheet.schema, *sheet.formats.first()?)))
        .ok_or_else(|| path.no_samplesheet())?;
    Ok(reply::file(&format!("samplesheet.{}", format.extension), false, sheet::template(schema, format)))
}

/// The visible groups and fields, ready to draw, by `Accept-Language`.
#[utoipa::path(get, path = "/api/v1/pipelines/{id}/versions/{version}/form", tag = "pipelines", params(VersionPath), responses((status = 200, description = "The form.", body = Form)))]
pub async fn form(
    State(context): State<Context>,
    Path(path): Path<VersionPath>,
    Languages(languages): Languages,
) -> Result<Response> {
    Ok(translated(Json(Form::of(&*path.find(&context).await?.pipeline()?, &languages))))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct EstimateQuery {
    samples: u32,
    /// One of the operator's presets.
    preset: Option<String>,
}

#[derive(Serialize, Deserialize, ToSchema)]
pub struct Quote {
    #[serde(flatten)]
    pub estimate: Estimate,
    /// Seconds that completed runs of about this size have taken; left out until there are some.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub typical_runtime: Option<i64>,
}

/// The cost and runtime limits for a number of samples.
#[utoipa::path(get, path = "/api/v1/pipelines/{id}/versions/{version}/estimate", tag = "pipelines", params(VersionPath, EstimateQuery), responses((status = 200, description = "The estimate.", body = Quote)))]
pub async fn estimate(
    State(context): State<Context>,
    Path(path): Path<VersionPath>,
    Query(query): Query<EstimateQuery>,
) -> Result<Json<Quote>> {
    let snapshot = context.registry.snapshot().await?;
    let preset = query.preset.as_deref();
    let estimate =
        snapshot.find(&path.id, Some(&path.version))?.setup(preset)?.settings.estimate(query.samples.into())?;
    // A price needs no database, so an outage of that does not refuse it.
    let typical = context.typical_runtime(&path.id, preset, query.samples.into()).await;
    Ok(Json(Quote { estimate, typical_runtime: typical.unwrap_or_default() }))
}
