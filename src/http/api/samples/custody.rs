//! Samples that move in, move on, are shared, merged, swapped and withdrawn.

use axum::extract::{Path, State};
use axum::{Extension, Json};

use super::projects::ProjectPath;
use crate::http::common::extract::{Body, Who};
use crate::model::error::Result;
use crate::service::custody::{Chosen, Outcome, merging, moving, sharing, withdrawing};
use crate::service::{context::Context, irida_next};

/// Moves samples to another project, with their history and their uploads.
#[utoipa::path(post, path = "/api/v1/projects/{id}/move", tag = "samples", params(ProjectPath), request_body = moving::Request,
    responses((status = 200, description = "What was done, or would be.", body = Outcome)))]
pub async fn move_samples(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(id): Path<String>,
    Body(request): Body<moving::Request>,
) -> Result<Json<Outcome>> {
    Ok(Json(Box::pin(moving::move_samples(&context, &caller, &id, request)).await?))
}

/// Lets another project read and launch samples, or ends that.
#[utoipa::path(post, path = "/api/v1/projects/{id}/share", tag = "samples", params(ProjectPath), request_body = sharing::Request,
    responses((status = 200, description = "What was done, or would be.", body = Outcome)))]
pub async fn share(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(id): Path<String>,
    Body(request): Body<sharing::Request>,
) -> Result<Json<Outcome>> {
    Ok(Json(Box::pin(sharing::share(&context, &caller, &id, request)).await?))
}

/// Merges samples into one. It is refused while they differ in a field for which nobody has chosen.
#[utoipa::path(post, path = "/api/v1/projects/{id}/merge", tag = "samples", params(ProjectPath), request_body = merging::Request,
    responses((status = 200, description = "What was done, or would be.", body = Outcome)))]
pub async fn merge(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(id): Path<String>,
    Body(request): Body<merging::Request>,
) -> Result<Json<Outcome>> {
    Ok(Json(Box::pin(merging::merge(&context, &caller, &id, request)).await?))
}

/// Exchanges two samples' reads.
#[utoipa::path(post, path = "/api/v1/projects/{id}/swap", tag = "samples", params(ProjectPath), request_body = Chosen,
    responses((status = 200, description = "What was done, or would be.", body = Outcome)))]
pub async fn swap(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(id): Path<String>,
    Body(request): Body<Chosen>,
) -> Result<Json<Outcome>> {
    Ok(Json(Box::pin(merging::swap(&context, &caller, &id, request)).await?))
}

/// Takes samples out of the project for good, and perhaps erases them.
#[utoipa::path(post, path = "/api/v1/projects/{id}/withdraw", tag = "samples", params(ProjectPath), request_body = withdrawing::Request,
    responses((status = 200, description = "What was done, or would be.", body = Outcome)))]
pub async fn withdraw(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(id): Path<String>,
    Body(request): Body<withdrawing::Request>,
) -> Result<Json<Outcome>> {
    Ok(Json(Box::pin(withdrawing::withdraw(&context, &caller, &id, request)).await?))
}

/// Makes projects and samples from IRIDA Next's exports and line lists. Repeating it adds only what is new.
#[utoipa::path(post, path = "/api/v1/imports/irida-next", tag = "samples", request_body = irida_next::Request,
    responses((status = 200, description = "The counts, held against the manifests.", body = irida_next::Report)))]
pub async fn import_irida_next(
    State(context): State<Context>,
    Extension(caller): Who,
    Body(request): Body<irida_next::Request>,
) -> Result<Json<irida_next::Report>> {
    Ok(Json(Box::pin(irida_next::import(&context, &caller, request)).await?))
}
