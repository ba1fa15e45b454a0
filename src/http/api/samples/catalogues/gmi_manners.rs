//! What all of GMI's routes share: media types, absolute links, `Last-Modified`, and the form of an error.

use std::time::{Duration, SystemTime};

use axum::extract::{FromRequestParts, Request};
use axum::http::{HeaderMap, Method, StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::{Extension, body::Body, http::request::Parts, middleware::Next};
use headers::{HeaderMapExt, IfModifiedSince, LastModified};
use serde_json::{Value, json};

use crate::http::common::voice::Json;
use crate::http::common::{Gate, ProblemDetails};
use crate::model::error::Error;
use crate::model::message::{Message, msg};
use crate::outside::clock::{self, Millis, SECOND};
use crate::service::registry::Served;

const JSON: &str = "application/json";

/// One request, as far as its answer depends on it.
pub struct Exchange {
    origin: String,
    headers: HeaderMap,
}

impl FromRequestParts<Gate> for Exchange {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, gate: &Gate) -> Result<Self, Error> {
        let host = parts.headers.get(header::HOST).and_then(|host| host.to_str().ok()).unwrap_or("localhost");
        let url = gate.context.options.public_url.clone().map_or_else(|| format!("http://{host}").parse(), Ok);
        let url = url.map_err(|_| Error::Malformed(msg!("bad-host")))?;
        Ok(Self { origin: url.origin().ascii_serialization(), headers: parts.headers.clone() })
    }
}

/// When the content of a reply last changed.
#[derive(Clone, Copy)]
struct Modified(Millis);

fn media_type(resource: &str) -> String {
    format!("application/vnd.gmi.{resource}-v1+json")
}

/// The weight that `Accept` gives a type, by the range that names it most closely.
fn weight(accept: &str, media_type: &str) -> f32 {
    let ranges: Vec<Vec<_>> = accept.split(',').map(|range| range.split(';').map(str::trim).collect()).collect();
    let named = |name: &str| ranges.iter().find(|range| range[0].eq_ignore_ascii_case(name));
    let Some(range) = [media_type, "application/*", "*/*"].into_iter().find_map(named) else { return 0.0 };
    range.iter().find_map(|parameter| parameter.strip_prefix("q=")?.parse().ok()).unwrap_or(1.0)
}

fn refusal(status: StatusCode, message: Message) -> Response {
    ProblemDetails::new(status, "malformed", message).into_response()
}

impl Exchange {
    fn header(&self, name: header::HeaderName) -> Option<&str> {
        self.headers.get(name)?.to_str().ok()
    }

    pub fn href(&self, path: &str) -> String {
        format!("{}{path}", self.origin)
    }

    /// Answers with `content` as the type of `resource`, or as plain JSON. Without `modified`, it may have changed at any time.
    pub fn reply(&self, resource: &str, modified: Option<Millis>, content: &Value) -> Response {
        let own = media_type(resource);
        let accept = self.header(header::ACCEPT).filter(|accept| !accept.is_empty()).unwrap_or("*/*");
        let (own_weight, json_weight) = (weight(accept, &own), weight(accept, JSON));
        if own_weight.max(json_weight) <= 0.0 {
            return refusal(StatusCode::NOT_ACCEPTABLE, msg!("media-on-offer", own, other = JSON));
        }
        let chosen = if json_weight > own_weight { JSON } else { &own };
        let Served { body, etag } = Served::new(content.to_string().into());
        let headers = [(header::CONTENT_TYPE, chosen), (header::ETAG, &etag), (header::VARY, "accept")];
        (headers, modified.map(|time| Extension(Modified(time))), body).into_response()
    }

    /// The refusal of a body that is not a `resource`, or of a request whose answer could not be accepted.
    pub fn objection_to_new(&self, resource: &str) -> Option<Response> {
        let own = media_type(resource);
        let given =
            self.header(header::CONTENT_TYPE).and_then(|given| given.split(';').next()).unwrap_or_default().trim();
        if !given.eq_ignore_ascii_case(&own) {
            return Some(refusal(StatusCode::UNSUPPORTED_MEDIA_TYPE, msg!("send-as", format = own)));
        }
        Some(self.reply(resource, None, &Value::Null)).filter(|reply| !reply.status().is_success())
    }

    pub fn created(&self, resource: &str, path: &str, content: &Value) -> Response {
        (StatusCode::CREATED, [(header::LOCATION, self.href(path))], self.reply(resource, None, content))
            .into_response()
    }
}

fn as_gmi_error(response: Response) -> Response {
    let Some(problem) = response.extensions().get::<ProblemDetails>() else { return response };
    let fields: Vec<_> = problem.errors.iter().filter_map(|error| error.param.clone()).collect();
    let body = Json(json!({"message": problem.detail, "invalidFields": fields}));
    let (mut head, _) = response.into_parts();
    if head.status == StatusCode::UNPROCESSABLE_ENTITY {
        head.status = StatusCode::BAD_REQUEST;
    }
    head.headers.remove(header::CONTENT_TYPE);
    head.headers.remove(header::CONTENT_LENGTH);
    (head, body).into_response()
}

fn end_of_second(time: Millis) -> Millis {
    time - time % SECOND + SECOND
}

struct Reading {
    response: Response,
    asked_at: Millis,
    /// The end of the second of the last change, where that is known.
    settled_at: Option<Millis>,
}

/// `Last-Modified` has whole seconds, and must not vouch for a second in which the content may yet change again. So it is
/// the end of the second of the last change, and content that has only just changed is read again once that has passed.
async fn read(request: Request, next: Next) -> Response {
    let (head, _) = request.into_parts();
    let ask = async || {
        let asked_at = clock::now();
        let response = next.clone().run(Request::from_parts(head.clone(), Body::empty())).await;
        let settled_at = response.extensions().get().map(|Modified(time)| end_of_second(*time));
        Reading { response, asked_at, settled_at }
    };
    let mut reading = ask().await;
    if let Some(time) = reading.settled_at.filter(|time| *time > reading.asked_at) {
        tokio::time::sleep(Duration::from_millis((time - reading.asked_at).min(SECOND).unsigned_abs())).await;
        reading = ask().await;
    }
    let Reading { mut response, asked_at, settled_at } = reading;
    if response.status() != StatusCode::OK {
        return response;
    }
    let vouched = settled_at.unwrap_or(asked_at).min(asked_at);
    let time = |at: Millis| SystemTime::from(clock::datetime(at));
    response.headers_mut().typed_insert(LastModified::from(time(vouched)));
    let known = head.headers.typed_get::<IfModifiedSince>().map(SystemTime::from);
    let is_known = known.zip(settled_at).is_some_and(|(known, settled_at)| known >= time(settled_at));
    if is_known && !head.headers.contains_key(header::IF_NONE_MATCH) {
        *response.status_mut() = StatusCode::NOT_MODIFIED;
        *response.body_mut() = Body::empty();
        response.headers_mut().remove(header::CONTENT_LENGTH);
    }
    response
}

pub async fn apply(request: Request, next: Next) -> Response {
    let is_read = matches!(*request.method(), Method::GET | Method::HEAD);
    if is_read { read(request, next).await } else { next.run(request).await }
}

pub async fn reword_errors(request: Request, next: Next) -> Response {
    let is_gmi = request.uri().path().split('/').nth(1) == Some("gmi");
    let response = next.run(request).await;
    if is_gmi { as_gmi_error(response) } else { response }
}
