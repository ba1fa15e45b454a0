//! The definitions of a project's fields, and the views of its table.

use axum::extract::{Path, Query, State};
use axum::{Extension, Json, http::StatusCode};
use utoipa::IntoParams;

use super::projects::{DryRun, ProjectPath};
use crate::http::common::extract::{Body, Who};
use crate::model::error::Result;
use crate::model::samples::definitions::{Definitions, View};
use crate::service::fields::types::{self, FieldChange, FieldsCopy, FieldsOutcome};
use crate::service::fields::views::{self, NewView};
use crate::service::{context::Context, samples::projects};

#[derive(serde::Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct ConfirmQuery {
    /// Without it, a change that leaves values unfit or an old name in use is refused with the rule `confirm`, which says which.
    yes: Option<bool>,
}

/// Each of a project's fields with its type, and its views.
#[utoipa::path(get, path = "/api/v1/projects/{id}/definitions", tag = "projects", params(ProjectPath),
    responses((status = 200, description = "The fields that it has defined come first.", body = Definitions)))]
pub async fn definitions(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(id): Path<String>,
) -> Result<Json<Definitions>> {
    Ok(Json(types::list(&context, &caller, &projects::find(&context, &caller, &id).await?).await?))
}

/// Defines or renames a field, as a JSON merge patch.
#[utoipa::path(patch, path = "/api/v1/projects/{id}/fields/{field}", tag = "projects", params(ProjectPath, ("field" = String, Path), ConfirmQuery),
    request_body = FieldChange, responses((status = 200, description = "The field, and the values that do not fit.", body = FieldsOutcome)))]
pub async fn define_field(
    State(context): State<Context>,
    Extension(caller): Who,
    Path((id, field)): Path<(String, String)>,
    Query(query): Query<ConfirmQuery>,
    Body(change): Body<FieldChange>,
) -> Result<Json<FieldsOutcome>> {
    Ok(Json(Box::pin(types::change(&context, &caller, &id, &field, change, query.yes == Some(true))).await?))
}

/// Removes a field's definition. Its values stay.
#[utoipa::path(delete, path = "/api/v1/projects/{id}/fields/{field}", tag = "projects", params(ProjectPath, ("field" = String, Path), DryRun), responses((status = 204, description = "It takes anything again.")))]
pub async fn undefine_field(
    State(context): State<Context>,
    Extension(caller): Who,
    Path((id, field)): Path<(String, String)>,
    Query(query): Query<DryRun>,
) -> Result<StatusCode> {
    types::remove(&context, &caller, &id, &field, query.is_asked()).await.map(|()| StatusCode::NO_CONTENT)
}

/// Takes over another project's definitions of fields.
#[utoipa::path(post, path = "/api/v1/projects/{id}/copy-fields", tag = "projects", params(ProjectPath, ConfirmQuery),
    request_body = FieldsCopy, responses((status = 200, description = "The fields, and the values that do not fit.", body = FieldsOutcome)))]
pub async fn copy_fields(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(id): Path<String>,
    Query(query): Query<ConfirmQuery>,
    Body(request): Body<FieldsCopy>,
) -> Result<Json<FieldsOutcome>> {
    Ok(Json(types::copy(&context, &caller, &id, request, query.yes == Some(true)).await?))
}

/// Saves a view of the project's table.
#[utoipa::path(put, path = "/api/v1/projects/{id}/views/{view}", tag = "projects", params(ProjectPath, ("view" = String, Path)),
    request_body = NewView, responses((status = 200, description = "The view.", body = View)))]
pub async fn save_view(
    State(context): State<Context>,
    Extension(caller): Who,
    Path((id, view)): Path<(String, String)>,
    Body(new): Body<NewView>,
) -> Result<Json<View>> {
    Ok(Json(views::save(&context, &caller, &id, &view, new).await?))
}

/// Removes a view.
#[utoipa::path(delete, path = "/api/v1/projects/{id}/views/{view}", tag = "projects", params(ProjectPath, ("view" = String, Path), DryRun), responses((status = 204, description = "It is removed.")))]
pub async fn remove_view(
    State(context): State<Context>,
    Extension(caller): Who,
    Path((id, view)): Path<(String, String)>,
    Query(query): Query<DryRun>,
) -> Result<StatusCode> {
    views::remove(&context, &caller, &id, &view, query.is_asked()).await.map(|()| StatusCode::NO_CONTENT)
}
