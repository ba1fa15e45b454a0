use axum::extract::{Path, Query, State};
use axum::{Extension, http::StatusCode};

use crate::http::api::reply::{OptionalPaging, Page};
use crate::http::common::extract::{Body, Who};
use crate::http::common::voice::Json;
use crate::model::error::Result;
use crate::service::access::tokens::{self, NewToken, Rotation, Token};
use crate::service::access::users::{self, NewUser, User, UserChange};
use crate::service::context::Context;

/// All users.
#[utoipa::path(get, path = "/api/v1/users", tag = "users", params(OptionalPaging), responses((status = 200, description = "By name.", body = Page<User>)))]
pub async fn list(State(context): State<Context>, Query(paging): Query<OptionalPaging>) -> Result<Json<Page<User>>> {
    Ok(Page::of(paging.by_key(users::list(&context).await?, |user| &user.name)?))
}

#[derive(serde::Deserialize, utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
pub struct AddQuery {
    /// Whether to make a token for them too. The first user could not ask for one afterwards.
    token: Option<bool>,
}

/// Adds a user. From the first one on, every route needs a credential.
#[utoipa::path(post, path = "/api/v1/users", tag = "users", params(AddQuery), request_body = NewUser, responses((status = 201, description = "The user.", body = User)))]
pub async fn add(
    State(context): State<Context>,
    Extension(caller): Who,
    Query(query): Query<AddQuery>,
    Body(new): Body<NewUser>,
) -> Result<(StatusCode, Json<User>)> {
    let mut user = users::add(&context, &caller, new).await?;
    if query.token == Some(true) {
        let request = NewToken { user: Some(user.name.clone()), ..NewToken::default() };
        user.token = tokens::create(&context, &caller, request).await?.token;
    }
    Ok((StatusCode::CREATED, Json(user)))
}

/// Changes a user's role, email or subject.
#[utoipa::path(patch, path = "/api/v1/users/{name}", tag = "users", params(("name" = String, Path)), request_body = UserChange, responses((status = 200, description = "The user.", body = User)))]
pub async fn change(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(name): Path<String>,
    Body(change): Body<UserChange>,
) -> Result<Json<User>> {
    Ok(Json(users::change(&context, &caller, &name, change).await?))
}

#[derive(serde::Deserialize, utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
pub struct ConsentQuery {
    /// Without it, what would also end other users' tokens is refused with the rule `confirm`, which names those users.
    yes: Option<bool>,
}

/// Removes a user, with their tokens and sessions.
#[utoipa::path(delete, path = "/api/v1/users/{name}", tag = "users", params(("name" = String, Path), ConsentQuery), responses((status = 204, description = "They are removed.")))]
pub async fn remove(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(name): Path<String>,
    Query(query): Query<ConsentQuery>,
) -> Result<StatusCode> {
    users::remove(&context, &caller, &name, query.yes == Some(true)).await.map(|()| StatusCode::NO_CONTENT)
}

/// The caller's tokens; for an operator, everyone's.
#[utoipa::path(get, path = "/api/v1/tokens", tag = "users", params(OptionalPaging), responses((status = 200, description = "Without their secrets.", body = Page<Token>)))]
pub async fn list_tokens(
    State(context): State<Context>,
    Extension(caller): Who,
    Query(paging): Query<OptionalPaging>,
) -> Result<Json<Page<Token>>> {
    Ok(Page::of(paging.by_key(tokens::list(&context, &caller).await?, |token| &token.id)?))
}

/// Makes a token. Only an operator may make one for someone else.
#[utoipa::path(post, path = "/api/v1/tokens", tag = "users", request_body = NewToken, responses((status = 201, description = "The token, with its secret.", body = Token), (status = 200, description = "In a dry run, what it would be.", body = Token)))]
pub async fn create_token(
    State(context): State<Context>,
    Extension(caller): Who,
    Body(new): Body<NewToken>,
) -> Result<(StatusCode, Json<Token>)> {
    let status = if new.dry_run { StatusCode::OK } else { StatusCode::CREATED };
    Ok((status, Json(tokens::create(&context, &caller, new).await?)))
}

/// Revokes a token, and the tokens and browser sessions that were made with it.
#[utoipa::path(delete, path = "/api/v1/tokens/{id}", tag = "users", params(("id" = String, Path), ConsentQuery), responses((status = 204, description = "It is revoked.")))]
pub async fn revoke_token(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(id): Path<String>,
    Query(query): Query<ConsentQuery>,
) -> Result<StatusCode> {
    tokens::revoke(&context, &caller, &id, query.yes == Some(true)).await.map(|()| StatusCode::NO_CONTENT)
}

/// Gives a token a new secret. The tokens and sessions that were made with it stay. `current` is the one that is sent.
#[utoipa::path(post, path = "/api/v1/tokens/{id}/rotate", tag = "users", params(("id" = String, Path)), request_body = Rotation,
    responses((status = 200, description = "The token, with its new secret.", body = Token)))]
pub async fn rotate_token(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(id): Path<String>,
    Body(rotation): Body<Rotation>,
) -> Result<Json<Token>> {
    Ok(Json(tokens::rotate(&context, &caller, &id, rotation).await?))
}
