//! Errors as `application/problem+json`.

use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::voice::Json;
use crate::model::message::{self, Message};
use crate::model::{error::Error, input_problem::Problem};
use crate::outside::secrets;

/// RFC 9457, with the problems of a refused request.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct ProblemDetails {
    #[serde(rename = "type")]
    pub kind: String,
    pub title: String,
    pub status: u16,
    #[schema(value_type = String)]
    pub detail: Message,
    /// The id of `detail`, and its arguments.
    #[serde(default)]
    pub message_id: String,
    #[serde(default)]
    #[schema(value_type = Object)]
    pub args: message::Args,
    /// The kind of failure, as a word for programs.
    pub code: String,
    #[serde(default)]
    pub errors: Vec<Problem>,
    #[serde(default)]
    pub warnings: Vec<Problem>,
}

impl ProblemDetails {
    pub fn new(status: StatusCode, code: &str, detail: Message) -> Self {
        let detail = secrets::redact_message(detail);
        Self {
            kind: "about:blank".to_owned(),
            title: status.canonical_reason().unwrap_or_default().to_owned(),
            status: status.as_u16(),
            message_id: detail.id().to_owned(),
            args: detail.args(),
            detail,
            code: code.to_owned(),
            errors: Vec::new(),
            warnings: Vec::new(),
        }
    }
}

impl From<Error> for ProblemDetails {
    fn from(error: Error) -> Self {
        let (status, code) = match &error {
            Error::Malformed(_) => (StatusCode::BAD_REQUEST, "malformed"),
            Error::Refused { .. } => (StatusCode::UNPROCESSABLE_ENTITY, "refused"),
            Error::Unauthenticated(_) => (StatusCode::UNAUTHORIZED, "unauthenticated"),
            Error::Forbidden(_) => (StatusCode::FORBIDDEN, "forbidden"),
            Error::NotFound(_) => (StatusCode::NOT_FOUND, "not_found"),
            Error::UnknownPipeline(_) => (StatusCode::NOT_FOUND, "unknown_pipeline"),
            Error::Conflict(_) => (StatusCode::CONFLICT, "conflict"),
            Error::TooLarge(_) => (StatusCode::PAYLOAD_TOO_LARGE, "too_large"),
            Error::Config(_) => (StatusCode::UNPROCESSABLE_ENTITY, "config"),
            Error::Unavailable(_) => (StatusCode::SERVICE_UNAVAILABLE, "unavailable"),
            Error::Internal(_) => (StatusCode::INTERNAL_SERVER_ERROR, "internal"),
        };
        let details = Self::new(status, code, error.message());
        match error {
            Error::Refused { errors, warnings } => Self { errors, warnings, ..details },
            _ => details,
        }
    }
}

impl IntoResponse for ProblemDetails {
    fn into_response(self) -> Response {
        let status = StatusCode::from_u16(self.status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
        let mut response = (status, [(header::CONTENT_TYPE, "application/problem+json")], Json(&self)).into_response();
        if status == StatusCode::UNAUTHORIZED {
            response.headers_mut().insert(header::WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"));
        }
        if status == StatusCode::SERVICE_UNAVAILABLE {
            response.headers_mut().insert(header::RETRY_AFTER, HeaderValue::from_static("10"));
        }
        // The web pages turn it into a page.
        response.extensions_mut().insert(self);
        response
    }
}

impl IntoResponse for Error {
    fn into_response(self) -> Response {
        if matches!(self, Self::Internal(_) | Self::Unavailable(_)) {
            tracing::warn!(error = %self, "a request failed");
        }
        ProblemDetails::from(self).into_response()
    }
}
