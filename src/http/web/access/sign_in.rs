//! What a browser keeps in cookies: its session, and its language.

use axum::extract::{Path, Query, State};
use axum::http::{HeaderMap, header};
use axum::response::{AppendHeaders, IntoResponse, Redirect, Response};
use axum::{Extension, Form};
use serde::Deserialize;

use crate::http::common::extract::LANGUAGE_COOKIE;
use crate::http::common::{self, Gate, Peer, SESSION_COOKIE};
use crate::http::web::parts::layout::{self, PageAfterSignIn};
use crate::model::error::{Error, Result};
use crate::model::message::{Language, msg};
use crate::model::text;
use crate::outside::clock::SECOND;
use crate::service::{access::oidc::Provider, access::tokens};

pub const OIDC_CALLBACK: &str = "/auth/callback";

/// Holds a sign-in's state, and where to go after it, while the browser is with the provider.
const FLOW_COOKIE: &str = "pipeyard_flow";
const FLOW_SECONDS: i64 = 600;

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Fields {
    next: String,
    token: String,
    state: String,
    code: String,
    error: Option<String>,
}

/// Only a path of ours: `//host` and `/\host` lead to other sites.
fn own_path(next: &str) -> &str {
    let sound = next.starts_with('/')
        && !next.starts_with("//")
        && next.bytes().all(|byte| byte.is_ascii_graphic() && byte != b'\\');
    if sound { next } else { "/" }
}

/// Redirects, setting each cookie for its number of seconds.
fn leave<const N: usize>(gate: &Gate, to: &str, cookies: [(&str, &str, i64); N]) -> Response {
    let secure = gate.context.options.public_url.as_ref().is_some_and(|url| url.scheme() == "https");
    let line = |(name, value, seconds)| {
        (
            header::SET_COOKIE,
            format!(
                "{name}={value}; Path=/; Max-Age={seconds}; HttpOnly; SameSite=Lax{}",
                if secure { "; Secure" } else { "" }
            ),
        )
    };
    (AppendHeaders(cookies.map(line)), Redirect::to(to)).into_response()
}

fn provider(gate: &Gate) -> Result<&Provider> {
    gate.oidc.as_ref().ok_or_else(|| Error::NotFound(msg!("no-sign-in-provider")))
}

pub async fn show(State(gate): State<Gate>, Query(fields): Query<Fields>) -> Response {
    layout::sign_in_page(&gate, own_path(&fields.next), None)
}

fn refusal(gate: &Gate, peer: Option<Extension<Peer>>, fault: Error) -> Response {
    let counted = peer.filter(|_| matches!(fault, Error::Unauthenticated(_) | Error::Forbidden(_)));
    counted.and_then(|peer| peer.count_failure(gate)).unwrap_or_else(|| fault.into_response())
}

pub async fn with_token(
    State(gate): State<Gate>,
    peer: Option<Extension<Peer>>,
    Form(fields): Form<Fields>,
) -> Response {
    let next = own_path(&fields.next);
    match tokens::sign_in(&gate.context, &fields.token).await {
        Ok(session) => leave(&gate, next, [(SESSION_COOKIE, &session, tokens::SESSION_LIFE / SECOND)]),
        Err(fault) => (Extension(PageAfterSignIn(next.to_owned())), refusal(&gate, peer, fault)).into_response(),
    }
}

pub async fn begin_oidc(State(gate): State<Gate>, Query(fields): Query<Fields>) -> Result<Response> {
    let (address, kept) = provider(&gate)?.begin().await?;
    Ok(leave(
        &gate,
        address.as_str(),
        [(FLOW_COOKIE, &format!("{kept}|{}", text::url_segment(own_path(&fields.next))), FLOW_SECONDS)],
    ))
}

pub async fn finish_oidc(
    State(gate): State<Gate>,
    peer: Option<Extension<Peer>>,
    headers: HeaderMap,
    Query(fields): Query<Fields>,
) -> Result<Response> {
    if let Some(error) = fields.error {
        return Err(Error::Unauthenticated(msg!("provider-refused", cause = error)));
    }
    let flow = common::cookie(&headers, FLOW_COOKIE).unwrap_or_default();
    let (kept, next) = flow.split_once('|').unwrap_or_default();
    let session = match provider(&gate)?.finish(&gate.context, kept, &fields.state, &fields.code).await {
        Ok(session) => session,
        Err(fault) => return Ok(refusal(&gate, peer, fault)),
    };
    let next = percent_encoding::percent_decode_str(next).decode_utf8_lossy();
    Ok(leave(&gate, own_path(&next), [(SESSION_COOKIE, &session, tokens::SESSION_LIFE / SECOND), (FLOW_COOKIE, "", 0)]))
}

pub async fn sign_out(State(gate): State<Gate>, headers: HeaderMap) -> Result<Response> {
    tokens::sign_out(&gate.context, &common::cookie(&headers, SESSION_COOKIE).unwrap_or_default()).await?;
    Ok(leave(&gate, "/signin", [(SESSION_COOKIE, "", 0)]))
}

/// Leads back to the page that the reader came from.
pub async fn choose_language(
    State(gate): State<Gate>,
    Path(code): Path<String>,
    headers: HeaderMap,
) -> Result<Response> {
    const YEAR_SECONDS: i64 = 365 * 86_400;
    let language = Language::of_tag(&code).ok_or_else(|| Error::NotFound(msg!("no-such-language")))?;
    let came_from = headers.get(header::REFERER).and_then(|value| url::Url::parse(value.to_str().ok()?).ok());
    let back = came_from.as_ref().map_or("/", |url| &url[url::Position::BeforePath..url::Position::AfterQuery]);
    Ok(leave(&gate, own_path(back), [(LANGUAGE_COOKIE, language.code(), YEAR_SECONDS)]))
}
