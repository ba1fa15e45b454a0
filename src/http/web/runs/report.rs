//! A report with the stylesheets, images, scripts and pages beside it.
//!
//! In its sandbox it has an origin of its own, so the browser sends no cookie for those. Its address therefore has a ticket,
//! which is good for this run's results alone.

use axum::Extension;
use axum::extract::{Path, State};
use axum::http::{HeaderMap, HeaderValue, header};
use axum::response::{IntoResponse, Redirect, Response};

use super::preview::Kind;
use crate::http::{api, common::extract::Who};
use crate::model::{error::Result, location, text};
use crate::service::access::tokens;
use crate::service::context::Context;
use crate::service::runs::{self, finding::outputs};

/// It can load from this server, and send to none.
const SANDBOX: &str = "sandbox allow-scripts allow-downloads allow-popups; default-src 'none'; \
    script-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:; style-src 'self' 'unsafe-inline'; \
    img-src 'self' data: blob:; font-src 'self' data:; frame-src 'self'; form-action 'none'";

/// Whoever follows it is sent on to one with a ticket.
pub fn address(run: &str, path: &str) -> String {
    with_ticket(run, "-", path)
}

fn with_ticket(run: &str, ticket: &str, path: &str) -> String {
    let steps: Vec<_> = path.split('/').map(text::url_segment).collect();
    format!("/reports/{run}/{ticket}/{}", steps.join("/"))
}

/// A page of ours must not be able to load a result as its script or its stylesheet.
fn type_of_part(path: &str, asked: &HeaderMap) -> Option<&'static str> {
    let site = asked.get("sec-fetch-site").map(HeaderValue::as_bytes);
    match location::extension(path).as_str() {
        "css" if site != Some(b"same-origin") => Some("text/css"),
        "js" if site == Some(b"cross-site") => Some("text/javascript"),
        _ => None,
    }
}

pub async fn show(
    State(context): State<Context>,
    Extension(caller): Who,
    Path((id, ticket, path)): Path<(String, String, String)>,
    asked: HeaderMap,
) -> Result<Response> {
    let run = runs::find_with_files(&context, &caller, &id).await?;
    let path = if path.ends_with('/') { format!("{path}index.html") } else { path };
    let (storage, key) = outputs::key(&context, &run, &path).await?;
    if Kind::of(&path) == Some(Kind::Page)
        && let Some(fresh) = tokens::renew_ticket(&context, &caller, &run.id, &ticket).await?
    {
        return Ok(Redirect::to(&with_ticket(&run.id, &fresh, &path)).into_response());
    }
    let mut response = api::send_stored(&storage, &key, true, &asked).await?;
    let headers = response.headers_mut();
    headers.insert(header::CONTENT_SECURITY_POLICY, HeaderValue::from_static(SANDBOX));
    headers.insert(header::REFERRER_POLICY, HeaderValue::from_static("no-referrer"));
    headers.insert(header::CACHE_CONTROL, HeaderValue::from_static("private, no-store"));
    headers.extend(type_of_part(&path, &asked).map(|kind| (header::CONTENT_TYPE, HeaderValue::from_static(kind))));
    if ["woff", "woff2", "ttf", "otf"].contains(&location::extension(&path).as_str()) {
        headers.insert(header::ACCESS_CONTROL_ALLOW_ORIGIN, HeaderValue::from_static("null"));
    }
    Ok(response)
}
