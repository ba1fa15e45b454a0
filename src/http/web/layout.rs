//! The frame around every page, and errors as pages.

use axum::{
    extract::{Request, State},
    http::{StatusCode, header},
    middleware::Next,
    response::{IntoResponse, Response},
};
use maud::{DOCTYPE, Markup, html};

use crate::{
    http::common::{Gate, ProblemDetails},
    model::text,
    service::access::Caller,
};

const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; connect-src 'self'; \
    form-action 'self'; base-uri 'none'; frame-ancestors 'none'";

const SECTIONS: [(&str, &str); 6] = [
    ("Pipelines", "/"),
    ("Runs", "/runs"),
    ("Projects", "/projects"),
    ("Automations", "/automations"),
    ("Usage", "/usage"),
    ("Operator", "/operator"),
];

/// `section` is the address of the navigation entry that the page belongs to.
pub fn page(caller: Option<&Caller>, section: &str, title: &str, content: Markup) -> Response {
    let document = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { (title) " · pipeyard" }
                link rel="icon" href="/assets/icon.svg";
                link rel="stylesheet" href="/assets/app.css";
                script type="module" src="/assets/app.js" {}
            }
            body {
                a.skip href="#content" { "Skip to content" }
                header.top {
                    a.brand href="/" { img src="/assets/icon.svg" alt="" width="24" height="24"; "pipeyard" }
                    @if let Some(caller) = caller { (navigation(caller, section)) }
                }
                main #content tabindex="-1" { (content) }
            }
        }
    };
    (
        [
            (header::CONTENT_SECURITY_POLICY, POLICY),
            (header::REFERRER_POLICY, "same-origin"),
            (header::VARY, "accept-language"),
        ],
        document,
    )
        .into_response()
}

fn navigation(caller: &Caller, section: &str) -> Markup {
    html! {
        nav aria-label="Main" {
            @for (label, address) in SECTIONS.into_iter().filter(|(_, address)| *address != "/operator" || caller.is_operator()) {
                a href=(address) aria-current=[(address == section).then_some("page")] { (label) }
            }
        }
        @if caller.user_id.is_some() {
            form.account method="post" action="/signout" { span.muted { (caller.name) } button.small { "Sign out" } }
        }
    }
}

pub async fn problems_as_pages(State(gate): State<Gate>, request: Request, next: Next) -> Response {
    let wanted = match request.uri().path_and_query() {
        Some(address) if request.method() == "GET" => address.to_string(),
        _ => "/".to_owned(),
    };
    let response = next.run(request).await;
    let (status, Some(problem)) = (response.status(), response.extensions().get::<ProblemDetails>()) else {
        return response;
    };
    if status == StatusCode::UNAUTHORIZED {
        // Having no credential yet is no fault worth showing.
        let fault = Some(problem.detail.as_str()).filter(|detail| !detail.starts_with("sign in"));
        let next_page = if fault.is_none() { &wanted } else { "/" };
        return (status, sign_in_page(&gate, next_page, fault)).into_response();
    }
    let content = html! {
        div.narrow.card {
            h1 { (problem.title) }
            p { (super::widgets::sentence(&problem.detail)) }
            a.button href="/" { "Go to the pipelines" }
        }
    };
    (status, page(None, "", &problem.title, content)).into_response()
}

pub fn sign_in_page(gate: &Gate, next: &str, fault: Option<&str>) -> Response {
    let content = html! {
        div.narrow.card {
            h1 { "Sign in" }
            @if let Some(fault) = fault { p.notice.bad role="alert" { (super::widgets::sentence(fault)) } }
            @if gate.oidc.is_some() {
                p { a.button.primary.wide href={ "/auth/login?next=" (text::url_segment(next)) } { "Sign in with your organisation" } }
            }
            form.stack method="post" action="/signin" {
                input type="hidden" name="next" value=(next);
                label { "Token" input type="password" name="token" required autocomplete="current-password"; }
                p.muted { "An operator makes one with " code { "pipeyard tokens create NAME" } "." }
                button.primary[gate.oidc.is_none()] { "Sign in with a token" }
            }
        }
    };
    page(None, "", "Sign in", content)
}
