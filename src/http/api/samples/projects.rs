use axum::extract::{Path, Query, State};
use axum::response::IntoResponse;
use axum::{Extension, http::StatusCode, response::Response};
use serde::Deserialize;
use utoipa::IntoParams;

use crate::http::api::reply::{self, OptionalPaging, Page};
use crate::http::common::extract::{Body, OptionalBody, Who};
use crate::http::common::voice::Json;
use crate::model::error::Result;
use crate::service::access::members::{self, Member, MemberChange};
use crate::service::context::Context;
use crate::service::samples::projects::{self, Project, ProjectChange};

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Path)]
pub struct ProjectPath {
    /// The project's id or name.
    #[param(example = "demo")]
    pub id: String,
}

/// The caller's projects.
#[utoipa::path(get, path = "/api/v1/projects", tag = "projects", params(OptionalPaging), responses((status = 200, description = "By name.", body = Page<Project>)))]
pub async fn list(
    State(context): State<Context>,
    Extension(caller): Who,
    Query(paging): Query<OptionalPaging>,
) -> Result<Json<Page<Project>>> {
    Ok(Page::of(paging.by_key(projects::list(&context, &caller).await?, |project| &project.name)?))
}

/// Creates a project, which the caller owns.
#[utoipa::path(post, path = "/api/v1/projects", tag = "projects", request_body = ProjectChange, responses((status = 201, description = "The project.", body = Project, headers(("Location" = String)))))]
pub async fn create(
    State(context): State<Context>,
    Extension(caller): Who,
    Body(new): Body<ProjectChange>,
) -> Result<Response> {
    let row = projects::create(&context, &caller, new, None).await?;
    let project = projects::view(&context, &caller.owning(&row.id), row).await?;
    Ok(reply::created(&project.links, &project))
}

/// One project.
#[utoipa::path(get, path = "/api/v1/projects/{id}", tag = "projects", params(ProjectPath), responses((status = 200, description = "The project.", body = Project)))]
pub async fn show(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(path): Path<ProjectPath>,
) -> Result<Json<Project>> {
    Ok(Json(projects::view(&context, &caller, projects::find(&context, &caller, &path.id).await?).await?))
}

/// Renames a project or sets its limits, as a JSON merge patch.
#[utoipa::path(patch, path = "/api/v1/projects/{id}", tag = "projects", params(ProjectPath), request_body = ProjectChange, responses((status = 200, description = "The project.", body = Project)))]
pub async fn change(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(path): Path<ProjectPath>,
    Body(change): Body<ProjectChange>,
) -> Result<Json<Project>> {
    Ok(Json(projects::view(&context, &caller, projects::change(&context, &caller, &path.id, change).await?).await?))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct DryRun {
    /// Whether only to check that it can be done.
    dry_run: Option<bool>,
}

impl DryRun {
    pub fn is_asked(&self) -> bool {
        self.dry_run == Some(true)
    }
}

#[derive(serde::Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct DeleteQuery {
    /// Without it, a project that holds anything is refused with the rule `confirm`, which says what would go.
    yes: Option<bool>,
}

/// Removes a project with its samples and automations. Its runs stay.
#[utoipa::path(delete, path = "/api/v1/projects/{id}", tag = "projects", params(ProjectPath, DeleteQuery), responses((status = 204, description = "It is removed.")))]
pub async fn delete(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(path): Path<ProjectPath>,
    Query(query): Query<DeleteQuery>,
) -> Result<StatusCode> {
    projects::delete(&context, &caller, &path.id, query.yes == Some(true)).await.map(|()| StatusCode::NO_CONTENT)
}

/// Lets a user into a project, by their name or email, or changes their role there.
#[utoipa::path(put, path = "/api/v1/projects/{id}/members/{user}", tag = "projects", params(ProjectPath, ("user" = String, Path)),
    request_body = Option<MemberChange>, responses((status = 204, description = "They are a member."), (status = 200, description = "In a dry run, what they would be.", body = Member)))]
pub async fn add_member(
    State(context): State<Context>,
    Extension(caller): Who,
    Path((id, user)): Path<(String, String)>,
    OptionalBody(change): OptionalBody<MemberChange>,
) -> Result<Response> {
    let (project, is_dry_run) = (projects::find(&context, &caller, &id).await?, change.dry_run);
    let member = members::set(&context, &caller, &project.id, &user, Some(change), is_dry_run).await?;
    Ok(if is_dry_run { Json(member).into_response() } else { StatusCode::NO_CONTENT.into_response() })
}

/// Takes a user out of a project.
#[utoipa::path(delete, path = "/api/v1/projects/{id}/members/{user}", tag = "projects", params(ProjectPath, ("user" = String, Path), DryRun), responses((status = 204, description = "They are no member, or could be taken out.")))]
pub async fn remove_member(
    State(context): State<Context>,
    Extension(caller): Who,
    Path((id, user)): Path<(String, String)>,
    Query(query): Query<DryRun>,
) -> Result<StatusCode> {
    let project = projects::find(&context, &caller, &id).await?;
    members::set(&context, &caller, &project.id, &user, None, query.is_asked()).await.map(|_| StatusCode::NO_CONTENT)
}
