//! The HTTP API. Every route, with the rule for who may call it, stands in `routes` or `catalogue_routes`.
//!
//! The check on requests and the OpenAPI document both read those tables, so they cannot drift apart.

mod access;
mod automation;
mod history;
mod query;
mod registry;
mod reply;
mod runs;
pub mod samples;
mod service;
mod surveillance;

use std::collections::BTreeSet;

pub use self::automation::automations::{AutomationCheck, RetryRequest};
pub use self::registry::pipelines::Quote;
pub use self::runs::download::send as send_stored;
use axum::Router;
pub use registry::ReplayRequest;
pub use reply::{Page, Paging};
pub use samples::{sample_query, with_view};
use serde_json::{Value, json};
use utoipa::OpenApi;
use utoipa_axum::router::{OpenApiRouter, UtoipaMethodRouter};
use utoipa_axum::routes;

use self::registry::{pipelines, presets};
use self::runs::review;
pub use self::samples::catalogues::with_errors_of_doors;
use self::samples::catalogues::{self, gmi, respire};
use self::samples::{files, projects, tus};
use self::{access::users, automation::automations, runs::results};
use crate::http::common::{self, Catalogue, Gate, ProblemDetails, RouteRule};
use crate::service::registry::Served;

type Routes = Vec<(RouteRule, UtoipaMethodRouter<Gate>)>;

fn routes() -> Routes {
    vec![
        (RouteRule::Open, routes!(service::healthz)),
        (RouteRule::Open, routes!(service::readyz)),
        (RouteRule::ANY_ROLE, routes!(service::openapi)),
        (RouteRule::OPERATOR, routes!(service::metrics)),
        (RouteRule::OPERATOR, routes!(service::doctor)),
        (RouteRule::VIEWER, routes!(pipelines::list)),
        (RouteRule::VIEWER, routes!(pipelines::select)),
        (RouteRule::VIEWER, routes!(pipelines::show)),
        (RouteRule::VIEWER, routes!(pipelines::schema)),
        (RouteRule::VIEWER, routes!(pipelines::samplesheet_schema)),
        (RouteRule::VIEWER, routes!(pipelines::template)),
        (RouteRule::VIEWER, routes!(pipelines::form)),
        (RouteRule::VIEWER, routes!(pipelines::estimate)),
        (RouteRule::VIEWER, routes!(presets::list)),
        (RouteRule::MEMBER, routes!(presets::save)),
        (RouteRule::MEMBER, routes!(presets::remove)),
        (RouteRule::OPERATOR, routes!(registry::explain)),
        (RouteRule::OPERATOR, routes!(registry::diff)),
        (RouteRule::OPERATOR, routes!(registry::check)),
        (RouteRule::OPERATOR, routes!(registry::sync)),
        (RouteRule::OPERATOR, routes!(registry::prepare)),
        (RouteRule::OPERATOR, routes!(registry::preparation)),
        (RouteRule::OPERATOR, routes!(registry::outdated)),
        (RouteRule::OPERATOR, routes!(registry::add)),
        (RouteRule::OPERATOR, routes!(registry::replay)),
        (RouteRule::OPERATOR, routes!(registry::calibration)),
        (RouteRule::MEMBER, routes!(runs::validate)),
        (RouteRule::MEMBER, routes!(runs::deep_check)),
        (RouteRule::MEMBER, routes!(runs::launch)),
        (RouteRule::VIEWER, routes!(runs::list)),
        (RouteRule::VIEWER, routes!(runs::show)),
        (RouteRule::MEMBER, routes!(runs::cancel)),
        (RouteRule::MEMBER, routes!(runs::cancel_many)),
        (RouteRule::MEMBER, routes!(runs::change)),
        (RouteRule::MEMBER, routes!(runs::remove)),
        (RouteRule::MEMBER, routes!(runs::retry)),
        (RouteRule::MEMBER, routes!(runs::resume)),
        (RouteRule::MEMBER, routes!(runs::quote)),
        (RouteRule::OPERATOR, routes!(runs::resolve)),
        (RouteRule::VIEWER, routes!(results::events)),
        (RouteRule::VIEWER, routes!(results::logs)),
        (RouteRule::VIEWER, routes!(results::tasks)),
        (RouteRule::VIEWER, routes!(results::task_log)),
        (RouteRule::VIEWER, routes!(results::notifications)),
        (RouteRule::OPERATOR, routes!(results::retry_notification)),
        (RouteRule::OPERATOR, routes!(results::drop_notification)),
        (RouteRule::VIEWER, routes!(results::sheet)),
        (RouteRule::VIEWER, routes!(results::outputs)),
        (RouteRule::VIEWER, routes!(results::file)),
        (RouteRule::VIEWER, routes!(results::archive)),
        (RouteRule::VIEWER, routes!(results::compare)),
        (RouteRule::VIEWER, routes!(results::usage)),
        (RouteRule::VIEWER, routes!(results::references)),
        (RouteRule::VIEWER, routes!(review::pending)),
        (RouteRule::VIEWER, routes!(review::review)),
        (RouteRule::MEMBER, routes!(review::approve)),
        (RouteRule::MEMBER, routes!(review::reject)),
        (RouteRule::ANY_ROLE, routes!(projects::list)),
        (RouteRule::MEMBER, routes!(projects::create)),
        (RouteRule::ANY_ROLE, routes!(projects::show)),
        (RouteRule::MEMBER, routes!(projects::change)),
        (RouteRule::OWNER, routes!(projects::delete)),
        (RouteRule::OWNER, routes!(projects::add_member)),
        (RouteRule::OWNER, routes!(projects::remove_member)),
        (RouteRule::LINE_LIST, routes!(samples::list)),
        (RouteRule::MEMBER, routes!(samples::create)),
        (RouteRule::LINE_LIST, routes!(samples::show)),
        (RouteRule::MEMBER, routes!(samples::change)),
        (RouteRule::MEMBER, routes!(samples::delete)),
        (RouteRule::LINE_LIST, routes!(samples::fields)),
        (RouteRule::MEMBER, routes!(samples::import)),
        (RouteRule::LINE_LIST, routes!(samples::export)),
        (RouteRule::LINE_LIST, routes!(samples::count)),
        (RouteRule::LINE_LIST, routes!(samples::search)),
        (RouteRule::VIEWER, routes!(samples::download)),
        (RouteRule::VIEWER, routes!(samples::download_summary)),
        (RouteRule::MEMBER, routes!(samples::backfill)),
        (RouteRule::OWNER, routes!(samples::custody::move_samples)),
        (RouteRule::OWNER, routes!(samples::custody::share)),
        (RouteRule::MEMBER, routes!(samples::custody::merge)),
        (RouteRule::MEMBER, routes!(samples::custody::swap)),
        (RouteRule::OWNER, routes!(samples::custody::withdraw)),
        (RouteRule::MEMBER, routes!(samples::custody::import_irida_next)),
        (RouteRule::LINE_LIST, routes!(samples::fields::definitions)),
        (RouteRule::OWNER, routes!(samples::fields::define_field)),
        (RouteRule::OWNER, routes!(samples::fields::undefine_field)),
        (RouteRule::OWNER, routes!(samples::fields::copy_fields)),
        (RouteRule::MEMBER, routes!(samples::fields::save_view)),
        (RouteRule::MEMBER, routes!(samples::fields::remove_view)),
        (RouteRule::LINE_LIST, routes!(history::of_project)),
        (RouteRule::LINE_LIST, routes!(history::export_project)),
        (RouteRule::OPERATOR, routes!(history::of_server)),
        (RouteRule::OPERATOR, routes!(history::export_server)),
        (RouteRule::MEMBER, routes!(history::undo)),
        (RouteRule::VIEWER, routes!(history::trace)),
        (RouteRule::VIEWER, routes!(history::changes)),
        (RouteRule::MEMBER, routes!(files::browse)),
        (RouteRule::ANY_ROLE, routes!(files::list)),
        (RouteRule::UPLOADER, routes!(files::announce)),
        (RouteRule::UPLOADER, routes!(files::import)),
        (RouteRule::UPLOADER, routes!(tus::describe)),
        (RouteRule::UPLOADER, routes!(tus::create)),
        (RouteRule::UPLOADER, routes!(tus::offset)),
        (RouteRule::UPLOADER, routes!(tus::append)),
        (RouteRule::UPLOADER, routes!(tus::terminate)),
        (RouteRule::UPLOADER, routes!(tus::override_method)),
        (RouteRule::VIEWER, routes!(automations::list)),
        (RouteRule::MEMBER, routes!(automations::add)),
        (RouteRule::MEMBER, routes!(automations::check)),
        (RouteRule::VIEWER, routes!(automations::preview)),
        (RouteRule::VIEWER, routes!(automations::show)),
        (RouteRule::MEMBER, routes!(automations::remove)),
        (RouteRule::MEMBER, routes!(automations::change)),
        (RouteRule::MEMBER, routes!(automations::retry)),
        (RouteRule::MEMBER, routes!(automations::pause)),
        (RouteRule::MEMBER, routes!(automations::resume)),
        (RouteRule::VIEWER, routes!(automations::history)),
        (RouteRule::MEMBER, routes!(automations::held)),
        (RouteRule::VIEWER, routes!(surveillance::sequencing_runs)),
        (RouteRule::VIEWER, routes!(surveillance::sequencing_run)),
        (RouteRule::LINE_LIST, routes!(surveillance::list_alerts)),
        (RouteRule::LINE_LIST, routes!(surveillance::show_alert)),
        (RouteRule::LINE_LIST, routes!(surveillance::messages)),
        (RouteRule::MEMBER, routes!(surveillance::release)),
        (RouteRule::MEMBER, routes!(surveillance::recall)),
        (RouteRule::ALERTING, routes!(surveillance::add_alert)),
        (RouteRule::ALERTING, routes!(surveillance::check_alert)),
        (RouteRule::ALERTING, routes!(surveillance::remove_alert)),
        (RouteRule::OPERATOR, routes!(users::list)),
        (RouteRule::OPERATOR, routes!(users::add)),
        (RouteRule::OPERATOR, routes!(users::change)),
        (RouteRule::OPERATOR, routes!(users::remove)),
        (RouteRule::ANY_ROLE, routes!(users::list_tokens)),
        (RouteRule::ANY_ROLE, routes!(users::create_token)),
        (RouteRule::ANY_ROLE, routes!(users::revoke_token)),
        (RouteRule::ANY_ROLE, routes!(users::rotate_token)),
    ]
}

fn catalogue_routes(catalogue: Catalogue) -> Routes {
    match catalogue {
        Catalogue::Gmi => vec![
            (RouteRule::VIEWER, routes!(gmi::root)),
            (RouteRule::VIEWER, routes!(gmi::studies)),
            (RouteRule::MEMBER, routes!(gmi::create_study)),
            (RouteRule::VIEWER, routes!(gmi::study)),
            (RouteRule::VIEWER, routes!(gmi::samples)),
            (RouteRule::MEMBER, routes!(gmi::create_sample)),
            (RouteRule::VIEWER, routes!(gmi::sample)),
            (RouteRule::VIEWER, routes!(gmi::runs)),
            (RouteRule::VIEWER, routes!(gmi::run)),
            (RouteRule::VIEWER, routes!(gmi::analyses)),
            (RouteRule::VIEWER, routes!(gmi::analysis)),
        ],
        Catalogue::Respire => vec![
            (RouteRule::VIEWER, routes!(respire::search)),
            (RouteRule::VIEWER, routes!(respire::download)),
            (RouteRule::VIEWER, routes!(respire::inputs)),
            (RouteRule::VIEWER, routes!(respire::data_structure)),
        ],
    }
}

fn protected(gate: &Gate, routes: Routes) -> Router<Gate> {
    let each = routes.into_iter().map(|(rule, (_, paths, route))| {
        let route = query::only_known(&paths, route);
        (Vec::new(), paths, common::protect(gate, rule, route))
    });
    Router::from(each.fold(OpenApiRouter::new(), OpenApiRouter::routes))
}

pub fn router(gate: &Gate) -> Router<Gate> {
    let mut router = protected(gate, routes()).route_service("/api/{*rest}", common::nothing_here(gate));
    for catalogue in &gate.catalogues {
        router = router.merge(catalogues::door(gate, *catalogue, protected(gate, catalogue_routes(*catalogue))));
    }
    router
}

#[derive(OpenApi)]
#[openapi(
    info(
        title = "pipeyard",
        description = "A pipeline registry and launch orchestrator for genomics labs. `x-role` on each operation is the least role that may call it, and `x-right` what it needs in a project."
    ),
    components(schemas(ProblemDetails))
)]
struct Document;

/// The OpenAPI document, with what all routes share added to each.
fn openapi(catalogues: &BTreeSet<Catalogue>) -> Served {
    let mut router = OpenApiRouter::with_openapi(Document::openapi());
    let mut rules = Vec::new();
    for (rule, route) in routes().into_iter().chain(catalogues.iter().copied().flat_map(catalogue_routes)) {
        let paths = json!(route.1);
        rules.extend(paths.as_object().into_iter().flatten().flat_map(|(path, item)| {
            item.as_object().into_iter().flatten().map(move |(method, _)| (path.clone(), method.clone(), rule))
        }));
        router = router.routes(route);
    }
    let mut document = json!(router.into_openapi());
    let problem = json!({"description": "The request failed.", "content": {"application/problem+json": {"schema": {"$ref": "#/components/schemas/ProblemDetails"}}}});
    document["components"]["responses"] = json!({"Problem": problem});
    document["components"]["securitySchemes"] = json!({"token": {"type": "http", "scheme": "bearer"}});
    for (path, method, rule) in rules {
        let operation = &mut document["paths"][path][&method];
        let tag = operation["tags"][0].as_str().unwrap_or_default().to_owned();
        operation["operationId"] = format!("{tag}_{}", operation["operationId"].as_str().unwrap_or_default()).into();
        operation["x-role"] = rule.as_str().into();
        operation["x-right"] = rule.right().map(|right| right.as_str()).into();
        operation["security"] = if rule == RouteRule::Open { json!([]) } else { json!([{"token": []}]) };
        if method == "get" {
            operation["responses"]["304"] = json!({"description": "The `If-None-Match` tag is still current."});
        }
        for status in ["4XX", "503"] {
            operation["responses"][status] = if tag == "gmi" {
                json!({"description": "It has a `message`, and `invalidFields`.", "content": {"application/json": {}}})
            } else {
                json!({"$ref": "#/components/responses/Problem"})
            };
        }
    }
    Served::new(Value::to_string(&document).into())
}
