//! What every request and reply passes through.

use std::{convert::Infallible, net::IpAddr, panic::AssertUnwindSafe, time::Duration};

use axum::extract::{Request, State};
use axum::http::{HeaderMap, HeaderValue, Method, StatusCode, header};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use axum::{Router, body::Body, http::uri::Authority};
use futures::FutureExt;
use headers::{HeaderMapExt, IfNoneMatch};
use tower::{Layer, ServiceBuilder, util::BoxCloneSyncService};
use tower_http::cors::{AllowHeaders, AllowMethods, CorsLayer};

use super::{Gate, ProblemDetails, metering, voice};
use crate::model::error::{Error, Result};
use crate::model::{limits, links, message::msg};
use crate::service::registry::Served;

pub type Service = BoxCloneSyncService<Request, Response, Infallible>;

/// The finished service: `routes` behind the checks on `Host` and `Origin`.
pub fn guarded(gate: Gate, routes: Router<Gate>) -> Service {
    let routes = routes.with_state(gate.clone());
    let origins: Vec<HeaderValue> = gate.cors_origins.iter().filter_map(|origin| origin.parse().ok()).collect();
    let cors = (!origins.is_empty()).then(|| {
        let cors = CorsLayer::new()
            .allow_origin(origins)
            .allow_methods(AllowMethods::mirror_request())
            .allow_headers(AllowHeaders::mirror_request());
        let exposed = [
            "etag",
            "location",
            "tus-resumable",
            "upload-offset",
            "upload-length",
            "upload-expires",
            "upload-metadata",
        ];
        cors.expose_headers(exposed.map(header::HeaderName::from_static))
    });
    let checked = middleware::from_fn_with_state(gate, guard).layer(routes);
    let layers = ServiceBuilder::new().option_layer(cors).layer(middleware::from_fn(override_method));
    Service::new(layers.layer(middleware::from_fn(voice::for_api)).service(checked))
}

/// tus lets any request stand for another method.
async fn override_method(mut request: Request, next: Next) -> Response {
    let is_tus = request.uri().path().strip_prefix(links::API).is_some_and(|path| path.starts_with("/uploads"));
    let named = request.headers().get("x-http-method-override").filter(|_| is_tus);
    let Some(method) = named.and_then(|name| Method::from_bytes(name.as_bytes()).ok()) else {
        return next.run(request).await;
    };
    *request.method_mut() = method;
    let mut response = next.run(request).await;
    // The reply to `HEAD` gives the length of a body that it lacks.
    response.headers_mut().remove(header::CONTENT_LENGTH);
    response
}

async fn guard(State(gate): State<Gate>, request: Request, next: Next) -> Response {
    let reads = matches!(*request.method(), Method::GET | Method::HEAD);
    let known = request.headers().typed_get::<IfNoneMatch>();
    let allowed = if metering::streams_to_disk(&request) || links::may_take_long(request.uri().path()) {
        Duration::MAX
    } else {
        Duration::from_secs(limits::REQUEST_SECONDS)
    };
    let answer = async {
        let (head, body) = request.into_parts();
        screen(&gate, &head.headers, head.uri.path_and_query().map_or("", |target| target.as_str()), reads).await?;
        let handled = AssertUnwindSafe(next.run(Request::from_parts(head, body))).catch_unwind().await;
        handled.map_err(|_| Error::Internal("the server failed on this request; its log has the cause".to_owned()))
    };
    let mut response = match tokio::time::timeout(allowed, answer).await {
        Err(_) => ProblemDetails::new(
            StatusCode::REQUEST_TIMEOUT,
            "timeout",
            msg!("request-too-slow", seconds = limits::REQUEST_SECONDS),
        )
        .into_response(),
        Ok(Ok(response)) if reads && response.status() == StatusCode::OK => revalidate(response, known).await,
        Ok(response) => as_problem(response.into_response()).await,
    };
    let headers = response.headers_mut();
    headers.insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    headers.entry(header::CACHE_CONTROL).or_insert(HeaderValue::from_static("private, no-cache"));
    response
}

fn is_loopback(host: &str) -> bool {
    let Ok(authority) = host.parse::<Authority>() else { return false };
    authority.host().eq_ignore_ascii_case("localhost")
        || authority.host().trim_matches(['[', ']']).parse::<IpAddr>().is_ok_and(|address| address.is_loopback())
}

async fn screen(gate: &Gate, headers: &HeaderMap, target: &str, reads: bool) -> Result<()> {
    if target.contains("%00") {
        return Err(Error::Malformed(msg!("nul-in-address")));
    }
    let Some(authenticator) = &gate.authenticator else { return Ok(()) };
    let text = |name: &str| headers.get(name).map(|value| value.to_str().unwrap_or("?"));
    let host = text("host").unwrap_or_default();
    // Another site can point its own name at 127.0.0.1. Once there are users, it lacks a credential.
    if !is_loopback(host) && authenticator.identify(None).await.is_ok_and(|anonymous| anonymous.is_some()) {
        return Err(Error::Forbidden(msg!("localhost-only")));
    }
    let is_ours = |origin: &str| {
        origin.split_once("://").is_some_and(|(_, authority)| authority.eq_ignore_ascii_case(host))
            || gate.context.options.public_url.as_ref().is_some_and(|url| url.origin().ascii_serialization() == origin)
            || gate.cors_origins.iter().any(|listed| listed == origin)
    };
    if !reads && !text("origin").map_or(text("sec-fetch-site") != Some("cross-site"), is_ours) {
        return Err(Error::Forbidden(msg!("other-origin")));
    }
    Ok(())
}

/// Gives JSON an `ETag`, and answers 304 to a client that has the same already.
async fn revalidate(mut response: Response, known: Option<IfNoneMatch>) -> Response {
    let headers = response.headers();
    let is_json = headers.get(header::CONTENT_TYPE).is_some_and(|kind| kind == "application/json");
    if is_json && !headers.contains_key(header::ETAG) && !headers.contains_key(header::CONTENT_DISPOSITION) {
        let (mut head, body) = response.into_parts();
        let served = Served::new(axum::body::to_bytes(body, usize::MAX).await.unwrap_or_default());
        head.headers.extend(served.etag.parse().ok().map(|etag| (header::ETAG, etag)));
        response = Response::from_parts(head, served.body.into());
    }
    if known.zip(response.headers().typed_get()).is_some_and(|(known, etag)| !known.precondition_passes(&etag)) {
        *response.status_mut() = StatusCode::NOT_MODIFIED;
        *response.body_mut() = Body::empty();
        response.headers_mut().remove(header::CONTENT_LENGTH);
    }
    response
}

/// axum refuses bad paths, queries and methods in plain text.
async fn as_problem(response: Response) -> Response {
    let is_plain =
        response.headers().get(header::CONTENT_TYPE).is_none_or(|kind| kind.as_bytes().starts_with(b"text/plain"));
    if !response.status().is_client_error() || !is_plain {
        return response;
    }
    let (head, body) = response.into_parts();
    let said = axum::body::to_bytes(body, limits::REQUEST_BYTES).await.unwrap_or_default();
    let detail = if said.is_empty() { head.status.to_string() } else { String::from_utf8_lossy(&said).into_owned() };
    let mut problem =
        ProblemDetails::new(head.status, "malformed", msg!("request-malformed", cause = %detail)).into_response();
    problem.headers_mut().extend(head.headers.get(header::ALLOW).map(|methods| (header::ALLOW, methods.clone())));
    problem
}
