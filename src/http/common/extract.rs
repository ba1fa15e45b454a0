//! Reading requests, within their limits.

use std::{convert::Infallible, sync::Arc};

use axum::extract::{DefaultBodyLimit, FromRequest, FromRequestParts, Multipart, Request};
use axum::http::{StatusCode, header};
use axum::{Extension, http::request::Parts};
use bytes::Bytes;
use headers::{ContentLength, HeaderMapExt};
use indexmap::IndexMap;
use serde::de::DeserializeOwned;

use super::route_rules::cookie;
use crate::model::error::{Error, Result};
use crate::model::message::{Message, msg};
use crate::model::{document, input_problem::Rule, limits, text};
use crate::service::{access::Caller, runs::plan::Upload};

const MOST_PARTS: usize = 32;

/// The caller, put there by the route's rule.
pub type Who = Extension<Arc<Caller>>;

/// The language that someone has chosen on the pages.
pub const LANGUAGE_COOKIE: &str = "pipeyard_language";

/// That language, and then those of `Accept-Language`, the most wanted first.
pub struct Languages(pub Vec<String>);

impl<S: Sync> FromRequestParts<S> for Languages {
    type Rejection = Infallible;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Infallible> {
        let listed =
            parts.headers.get(header::ACCEPT_LANGUAGE).and_then(|value| value.to_str().ok()).unwrap_or_default();
        let weighed = |entry: &str| {
            let (tag, weight) = entry.split_once(';').unwrap_or((entry, "q=1"));
            Some((
                tag.trim().to_owned(),
                weight.trim().strip_prefix("q=")?.parse::<f32>().ok().filter(|weight| *weight > 0.0)?,
            ))
        };
        let mut languages: Vec<_> = listed.split(',').take(20).filter_map(weighed).collect();
        languages.sort_by(|a, b| b.1.total_cmp(&a.1));
        let chosen = cookie(&parts.headers, LANGUAGE_COOKIE);
        Ok(Self(chosen.into_iter().chain(languages.into_iter().map(|(tag, _)| tag)).collect()))
    }
}

fn too_large(limit: usize) -> Error {
    Error::TooLarge(msg!("request-too-large", most = limits::in_mib(limit)))
}

/// Refuses at once a body that says it is too large, and otherwise cuts it off at the limit.
fn limited(mut request: Request, limit: usize) -> Result<Request> {
    let stated = request.headers().typed_get::<ContentLength>();
    DefaultBodyLimit::max(limit).apply(&mut request);
    if stated.is_some_and(|stated| stated.0 > limit as u64) { Err(too_large(limit)) } else { Ok(request) }
}

fn unreadable(status: StatusCode, cause: String, limit: usize) -> Error {
    if status == StatusCode::PAYLOAD_TOO_LARGE {
        too_large(limit)
    } else {
        Error::Malformed(msg!("body-unreadable", %cause))
    }
}

async fn read_bytes(request: Request, limit: usize) -> Result<Bytes> {
    let bytes = Bytes::from_request(limited(request, limit)?, &()).await;
    bytes.map_err(|fault| unreadable(fault.status(), fault.body_text(), limit))
}

async fn read_json<T: DeserializeOwned>(request: Request, limit: usize) -> Result<T> {
    parse_json(&read_bytes(request, limit).await?)
}

fn as_text(bytes: &[u8]) -> Result<&str> {
    let body = str::from_utf8(bytes)
        .map_err(|cause| Error::Malformed(msg!("body-not-utf8", position = cause.valid_up_to() + 1)))?;
    Ok(body.trim_start_matches('\u{feff}'))
}

fn parse_json<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    let body = as_text(bytes)?;
    if !body.trim_start().starts_with('{') {
        return Err(Error::Malformed(msg!("body-not-object")));
    }
    parse_value(body)
}

fn parse_value<T: DeserializeOwned>(body: &str) -> Result<T> {
    if document::json_holds_more_than(body.as_bytes(), limits::DOCUMENT_VALUES) {
        let problem = document::too_many_values(msg!("the-request"), limits::DOCUMENT_VALUES);
        return Err(Error::TooLarge(msg!("upload-csv", what = problem.message)));
    }
    let is_escape = |at: usize| body[..at].bytes().rev().take_while(|byte| *byte == b'\\').count() % 2 == 0;
    if body.match_indices("\\u0000").any(|(at, _)| is_escape(at)) {
        return Err(Error::Malformed(msg!("nul-in-text")));
    }
    let mut reader = serde_json::Deserializer::from_str(body);
    let not_json = |cause: &serde_json::Error| Error::Malformed(msg!("body-not-json", %cause));
    let value = serde_path_to_error::deserialize(&mut reader).map_err(|fault| {
        let path: Vec<_> = fault.path().iter().filter_map(document::path_step).collect();
        // The path says where, and nobody who fills in a form has seen the lines of the request.
        let position = format!(" at line {} column {}", fault.inner().line(), fault.inner().column());
        let cause = Message::from_column(&text::shorten(fault.inner().to_string().trim_end_matches(&position), 1_000));
        let path = document::json_path(&path);
        if fault.inner().is_data() {
            Error::refused(
                Rule::Request,
                if cause.is_verbatim() {
                    msg!("request-member", path, cause)
                } else {
                    msg!("request-value", path, cause)
                },
            )
        } else {
            not_json(fault.inner())
        }
    })?;
    reader.end().map(|()| value).map_err(|cause| not_json(&cause))
}

/// A JSON object.
pub struct Body<T>(pub T);

impl<S: Sync, T: DeserializeOwned> FromRequest<S> for Body<T> {
    type Rejection = Error;

    async fn from_request(request: Request, _: &S) -> Result<Self> {
        read_json(request, limits::REQUEST_BYTES).await.map(Self)
    }
}

/// A JSON list.
pub struct List<T>(pub Vec<T>);

impl<S: Sync, T: DeserializeOwned> FromRequest<S> for List<T> {
    type Rejection = Error;

    async fn from_request(request: Request, _: &S) -> Result<Self> {
        parse_value(as_text(&read_bytes(request, limits::REQUEST_BYTES).await?)?).map(Self)
    }
}

/// A JSON object, or no body at all.
pub struct OptionalBody<T>(pub T);

impl<S: Sync, T: DeserializeOwned + Default> FromRequest<S> for OptionalBody<T> {
    type Rejection = Error;

    async fn from_request(request: Request, _: &S) -> Result<Self> {
        let bytes = read_bytes(request, limits::REQUEST_BYTES).await?;
        if bytes.is_empty() { Ok(Self(T::default())) } else { parse_json(&bytes).map(Self) }
    }
}

/// A JSON object, or multipart with that as the part `request` beside files. The files are by part name.
pub struct WithFiles<T>(pub T, pub IndexMap<String, Upload>);

impl<S: Sync, T: DeserializeOwned> FromRequest<S> for WithFiles<T> {
    type Rejection = Error;

    async fn from_request(request: Request, _: &S) -> Result<Self> {
        const LIMIT: usize = limits::UPLOAD_BYTES;
        if !request.headers().get(header::CONTENT_TYPE).is_some_and(|kind| kind.as_bytes().starts_with(b"multipart/")) {
            return Ok(Self(read_json(request, LIMIT).await?, IndexMap::new()));
        }
        let mut multipart = Multipart::from_request(limited(request, LIMIT)?, &())
            .await
            .map_err(|fault| Error::Malformed(msg!("body-unreadable", cause = %fault.body_text())))?;
        let broken =
            |fault: axum::extract::multipart::MultipartError| unreadable(fault.status(), fault.body_text(), LIMIT);
        let mut files = IndexMap::new();
        while let Some(mut part) = multipart.next_field().await.map_err(broken)? {
            let name = part.name().unwrap_or_default().to_owned();
            let file_name = part.file_name().unwrap_or_default().to_owned();
            let mut bytes = Vec::new();
            while let Some(chunk) = part.chunk().await.map_err(broken)? {
                bytes.extend_from_slice(&chunk);
            }
            if files.contains_key(&name) || files.len() >= MOST_PARTS {
                return Err(Error::Malformed(msg!("parts-repeated", name, most = MOST_PARTS)));
            }
            files.insert(name, Upload { file_name, bytes: bytes.into() });
        }
        let request = files.shift_remove("request").map_or(Bytes::from_static(b"{}"), |part| part.bytes);
        Ok(Self(parse_json(&request)?, files))
    }
}
