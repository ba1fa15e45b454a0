//! The frame around every page, and errors as pages.

use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::{StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use maud::{DOCTYPE, Markup, html};

use super::widgets;
use super::words::{self, t};
use crate::http::common::{Gate, ProblemDetails};
use crate::model::message::{Language, Message, msg};
use crate::model::rights::Right;
use crate::model::text;
use crate::service::access::{Caller, Role};

const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; connect-src 'self'; \
    form-action 'self'; base-uri 'none'; frame-ancestors 'none'";

/// `section` is the address of the navigation entry that the page belongs to.
pub fn page(caller: Option<&Caller>, section: &str, title: &str, content: Markup) -> Response {
    let document = html! {
        (DOCTYPE)
        html lang=(words::language().code()) {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { (title) " · pipeyard" }
                link rel="icon" href="/assets/icon.svg";
                @for name in ["app", "data", "launch"] { link rel="stylesheet" href={ "/assets/styles/" (name) ".css" }; }
                (widgets::script("common/app"))
            }
            body data-user=[caller.map(|caller| &caller.name)] {
                a.skip href="#content" { (t!("skip-to-content")) }
                header.top {
                    a.brand href="/" { img src="/assets/icon.svg" alt="" width="24" height="24"; "pipeyard" }
                    @if let Some(caller) = caller { (navigation(caller, section)) }
                    (account(caller))
                }
                main #content tabindex="-1" { (content) }
            }
        }
    };
    part(document)
}

/// A page, or a piece of one for a script to put in.
pub fn part(content: Markup) -> Response {
    let headers = [
        (header::CONTENT_SECURITY_POLICY, POLICY),
        (header::REFERRER_POLICY, "same-origin"),
        // Back must show what is true now.
        (header::CACHE_CONTROL, "private, no-store"),
        (header::VARY, "accept-language, cookie"),
    ];
    (headers, content).into_response()
}

fn navigation(caller: &Caller, section: &str) -> Markup {
    let mut sections = vec![
        (t!("pipelines"), "/"),
        (t!("runs"), "/runs"),
        (t!("projects"), "/projects"),
        (t!("automations"), "/automations"),
        (t!("surveillance"), "/surveillance"),
        (t!("usage"), "/usage"),
    ];
    sections
        .retain(|(_, address)| *address == "/projects" || caller.require_anywhere(Role::Viewer, Right::Read).is_ok());
    if caller.is_operator() {
        sections.push((t!("operator"), "/operator"));
    }
    html! {
        nav aria-label=(t!("main-navigation")) {
            @for (label, address) in sections { a href=(address) aria-current=[(address == section).then_some("page")] { (label) } }
        }
    }
}

fn account(caller: Option<&Caller>) -> Markup {
    html! {
        div.account {
            @for other in Language::ALL.into_iter().filter(|language| *language != words::language()) {
                a href={ "/language/" (other.code()) } lang=(other.code()) { (other.own_name()) }
            }
            @if let Some(caller) = caller.filter(|caller| caller.user_id.is_some()) {
                span.muted { (caller.name) }
                form #sign-out method="post" action="/signout" { button.small { (t!("sign-out")) } }
            }
        }
    }
}

/// On the answer to a sign-in that has failed: the page that it was for.
#[derive(Clone)]
pub struct PageAfterSignIn(pub String);

pub async fn problems_as_pages(State(gate): State<Gate>, request: Request, next: Next) -> Response {
    // Only scripts call these.
    if request.uri().path().starts_with("/forms/") {
        return next.run(request).await;
    }
    let wanted = match request.uri().path_and_query() {
        Some(address) if request.method() == "GET" => address.to_string(),
        _ => "/".to_owned(),
    };
    let response = next.run(request).await;
    let status = response.status();
    // axum refuses a query that it cannot read with words for a programmer.
    let unreadable = ProblemDetails::new(status, "malformed", Message::verbatim(t!("bad-address")));
    let problem = match response.extensions().get::<ProblemDetails>() {
        Some(problem) => problem,
        None if status == StatusCode::BAD_REQUEST => &unreadable,
        None => return response,
    };
    if status == StatusCode::UNAUTHORIZED {
        // Having no credential yet is no fault worth showing.
        let fault = Some(&problem.detail).filter(|detail| **detail != msg!("sign-in-first"));
        let next_page = match response.extensions().get() {
            Some(PageAfterSignIn(address)) => address,
            None if fault.is_none() => &wanted,
            None => "/",
        };
        return (status, sign_in_page(&gate, next_page, fault)).into_response();
    }
    let title = match status {
        StatusCode::NOT_FOUND => t!("not-found"),
        StatusCode::FORBIDDEN => t!("not-allowed"),
        StatusCode::SERVICE_UNAVAILABLE => t!("not-available"),
        _ => t!("did-not-work"),
    };
    let content = html! {
        div.narrow.card {
            h1 { (title) }
            p #problem { (widgets::sentence(&problem.detail)) }
            @if status == StatusCode::NOT_FOUND { p.muted { (t!("not-found-advice")) } }
            a.button href="/" { (t!("to-pipelines")) }
        }
    };
    let caller = response.extensions().get::<Arc<Caller>>();
    let mut drawn = (status, page(caller.map(Arc::as_ref), "", &title, content)).into_response();
    drawn
        .headers_mut()
        .extend(response.headers().get(header::RETRY_AFTER).map(|wait| (header::RETRY_AFTER, wait.clone())));
    drawn
}

pub fn sign_in_page(gate: &Gate, next: &str, fault: Option<&Message>) -> Response {
    let title = t!("sign-in");
    let content = html! {
        div.narrow.card {
            h1 { (title) }
            @if let Some(fault) = fault { p.notice.bad role="alert" { (widgets::sentence(fault)) } }
            @if gate.oidc.is_some() {
                p { a.button.primary.wide href={ "/auth/login?next=" (text::url_segment(next)) } { (t!("sign-in-organisation")) } }
            }
            form.stack method="post" action="/signin" {
                input type="hidden" name="next" value=(next);
                label { (t!("token")) input type="password" name="token" required autocomplete="current-password"; }
                p.muted { (t!("token-advice")) }
                button.primary[gate.oidc.is_none()] { (t!("sign-in-token")) }
            }
        }
    };
    page(None, "", &title, content)
}
