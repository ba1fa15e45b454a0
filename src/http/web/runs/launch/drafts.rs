//! `/forms/drafts/{id}`: keeping what someone has entered into the launch form.

use axum::extract::{Path, State};
use axum::{Extension, http::StatusCode};

use crate::http::common::extract::{Body, Who};
use crate::model::error::Result;
use crate::service::context::Context;
use crate::service::runs::launching::drafts::{self, Revision};

pub async fn save(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(id): Path<String>,
    Body(revision): Body<Revision>,
) -> Result<StatusCode> {
    let is_own = drafts::save(&context, &caller, &id, revision).await?;
    Ok(if is_own { StatusCode::NO_CONTENT } else { StatusCode::PRECONDITION_FAILED })
}
