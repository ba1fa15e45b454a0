//! The web pages: drawn on the server, from the same services as the API. Their script changes
//! things only through the API.

mod automations;
mod catalogue;
mod fields;
mod launch;
mod layout;
mod markdown;
mod operator;
mod projects;
mod run;
mod runs;
mod samples;
mod sign_in;
mod usage;
mod widgets;

use axum::{
    Router,
    extract::Path,
    http::header,
    middleware,
    response::{IntoResponse, Response},
    routing::{MethodRouter, get, post},
};
pub use sign_in::OIDC_CALLBACK;

use crate::{
    http::common::{self, Gate, RouteRule},
    model::error::{Error, Result},
    service::registry::Served,
};

fn pages() -> Vec<(RouteRule, &'static str, MethodRouter<Gate>)> {
    vec![
        // The sign-in page needs these.
        (RouteRule::Open, "/assets/{name}", get(asset)),
        (RouteRule::Open, "/signin", get(sign_in::show).post(sign_in::with_token)),
        (RouteRule::Open, "/auth/login", get(sign_in::begin_oidc)),
        (RouteRule::Open, OIDC_CALLBACK, get(sign_in::finish_oidc)),
        (RouteRule::VIEWER, "/signout", post(sign_in::sign_out)),
        (RouteRule::VIEWER, "/", get(catalogue::show)),
        (RouteRule::VIEWER, "/pipelines/{id}/versions/{version}", get(launch::show)),
        (RouteRule::VIEWER, "/runs", get(runs::list)),
        (RouteRule::VIEWER, "/runs/{id}", get(run::show)),
        (RouteRule::VIEWER, "/projects", get(projects::list)),
        (RouteRule::VIEWER, "/projects/{id}", get(projects::show)),
        (RouteRule::VIEWER, "/projects/{id}/samples/{sample}", get(samples::show)),
        (RouteRule::VIEWER, "/automations", get(automations::list)),
        (RouteRule::MEMBER, "/automations/new", get(automations::new)),
        (RouteRule::VIEWER, "/automations/{id}", get(automations::show)),
        (RouteRule::VIEWER, "/usage", get(usage::show)),
        (RouteRule::OPERATOR, "/operator", get(operator::show)),
        (RouteRule::OPERATOR, "/operator/{id}/versions/{version}", get(operator::version)),
    ]
}

pub fn router(gate: &Gate) -> Router<Gate> {
    let router = pages()
        .into_iter()
        .fold(Router::new(), |router, (rule, path, page)| router.route(path, common::protect(gate, rule, page)));
    router
        .fallback_service(common::nothing_here(gate))
        .layer(middleware::from_fn_with_state(gate.clone(), layout::problems_as_pages))
}

async fn asset(Path(name): Path<String>) -> Result<Response> {
    const SCRIPT: &str = "text/javascript; charset=utf-8";
    let (kind, content) = match name.as_str() {
        "app.css" => ("text/css; charset=utf-8", include_str!("assets/app.css")),
        "icon.svg" => ("image/svg+xml", include_str!("assets/icon.svg")),
        "api.js" => (SCRIPT, include_str!("assets/api.js")),
        "app.js" => (SCRIPT, include_str!("assets/app.js")),
        "dom.js" => (SCRIPT, include_str!("assets/dom.js")),
        "grid.js" => (SCRIPT, include_str!("assets/grid.js")),
        "launch.js" => (SCRIPT, include_str!("assets/launch.js")),
        "params.js" => (SCRIPT, include_str!("assets/params.js")),
        "picker.js" => (SCRIPT, include_str!("assets/picker.js")),
        _ => return Err(Error::NotFound("there is no such file".to_owned())),
    };
    let Served { body, etag } = Served::new(content.into());
    Ok(([(header::CONTENT_TYPE, kind), (header::ETAG, &etag)], body).into_response())
}
