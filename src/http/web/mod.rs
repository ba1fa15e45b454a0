//! The web pages: drawn on the server, from the same services as the API. Their script changes
//! things only through the API.

mod access;
mod assets;
mod automation;
mod digest;
mod history;
mod operator;
mod parts;
mod registry;
mod runs;
mod samples;
mod surveillance;

pub use self::access::sign_in::OIDC_CALLBACK;
use axum::routing::{MethodRouter, get, post};
use axum::{Router, middleware};

use self::runs::{launch, usage};
use self::{access::sign_in, automation::automations, parts::layout, registry::pipelines};
use crate::http::common::{self, Gate, RouteRule};

fn pages() -> Vec<(RouteRule, &'static str, MethodRouter<Gate>)> {
    vec![
        // The sign-in page needs these.
        (RouteRule::Open, "/assets/{*name}", get(assets::send)),
        (RouteRule::Open, "/language/{code}", get(sign_in::choose_language)),
        (RouteRule::Open, "/signin", get(sign_in::show).post(sign_in::with_token)),
        (RouteRule::Open, "/auth/login", get(sign_in::begin_oidc)),
        (RouteRule::Open, OIDC_CALLBACK, get(sign_in::finish_oidc)),
        (RouteRule::ANY_ROLE, "/signout", post(sign_in::sign_out)),
        (RouteRule::ANY_ROLE, "/", get(pipelines::show)),
        (RouteRule::VIEWER, "/pipelines/{id}/versions/{version}", get(launch::show)),
        (RouteRule::VIEWER, "/forms/command", post(launch::command::write)),
        (RouteRule::ANY_ROLE, "/forms/drop", post(samples::intake::sheets_in_drop)),
        (RouteRule::VIEWER, "/forms/paste", post(samples::intake::header_in_paste)),
        (RouteRule::LINE_LIST, "/forms/present/{id}", post(samples::intake::present)),
        (RouteRule::VIEWER, "/forms/drafts/{id}", post(launch::drafts::save)),
        (RouteRule::VIEWER, "/runs", get(runs::list::show)),
        (RouteRule::VIEWER, "/runs/{id}", get(runs::run::show)),
        (RouteRule::VIEWER, "/runs/{id}/tasks", get(runs::tasks::show)),
        (RouteRule::VIEWER, "/runs/{id}/task-log", get(runs::tasks::log)),
        (RouteRule::VIEWER, "/reports/{id}/{ticket}/{*path}", get(runs::report::show)),
        (RouteRule::VIEWER, "/runs/{id}/results", get(runs::tree::branch)),
        (RouteRule::VIEWER, "/runs/{id}/preview", get(runs::preview::show)),
        (RouteRule::VIEWER, "/runs/{id}/compare", get(runs::compare::show)),
        (RouteRule::ANY_ROLE, "/projects", get(samples::list::show)),
        (RouteRule::LINE_LIST, "/samples", get(samples::search::show)),
        (RouteRule::ANY_ROLE, "/projects/{id}", get(samples::project::show)),
        (RouteRule::LINE_LIST, "/projects/{id}/chart", post(samples::chart::draw)),
        (RouteRule::LINE_LIST, "/projects/{id}/fields", get(samples::fields::show)),
        (RouteRule::VIEWER, "/projects/{id}/settings", get(samples::settings::show)),
        (RouteRule::LINE_LIST, "/projects/{id}/samples/{sample}", get(samples::sample::show)),
        (RouteRule::LINE_LIST, "/projects/{id}/history", get(history::changes::show)),
        (RouteRule::VIEWER, "/projects/{id}/samples/{sample}/value", get(history::value::show)),
        (RouteRule::VIEWER, "/automations", get(automations::list)),
        (RouteRule::MEMBER, "/automations/new", get(pipelines::for_automation)),
        (RouteRule::VIEWER, "/automations/{id}", get(automations::show)),
        (RouteRule::VIEWER, "/surveillance", get(surveillance::overview::show)),
        (RouteRule::VIEWER, "/sequencing-runs/{id}", get(surveillance::sequencing::show)),
        (RouteRule::LINE_LIST, "/alerts/{id}", get(surveillance::alert::show)),
        (RouteRule::LINE_LIST, "/projects/{id}/clusters", get(surveillance::clusters::show)),
        (RouteRule::VIEWER, "/usage", get(usage::show)),
        (RouteRule::OPERATOR, "/operator", get(operator::overview::show)),
        (RouteRule::OPERATOR, "/operator/waiting", get(operator::waiting::show)),
        (RouteRule::OPERATOR, "/operator/updates", get(operator::updates::show)),
        (RouteRule::OPERATOR, "/operator/users", get(operator::users::show)),
        (RouteRule::OPERATOR, "/operator/{id}/versions/{version}", get(operator::version::show)),
    ]
}

pub fn router(gate: &Gate) -> Router<Gate> {
    let router = pages()
        .into_iter()
        .fold(Router::new(), |router, (rule, path, page)| router.route(path, common::protect(gate, rule, page)));
    router
        .fallback_service(common::nothing_here(gate))
        .layer(middleware::from_fn_with_state(gate.clone(), layout::problems_as_pages))
        .layer(middleware::from_fn(common::voice::for_pages))
}
