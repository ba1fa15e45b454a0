//! The HTTP API. Every route, with the rule for who may call it, stands in `routes`.

mod automations;
mod pipelines;
mod projects;
mod registry;
mod reply;
mod results;
mod runs;
mod samples;
mod service;
mod users;

use axum::Router;
pub use reply::{Page, Paging};
pub use runs::RunsQuery;
pub use samples::sample_filter;
use serde_json::{Value, json};
use utoipa::OpenApi;
use utoipa_axum::{
    router::{OpenApiRouter, UtoipaMethodRouter},
    routes,
};

use crate::{
    http::common::{self, Gate, ProblemDetails, Rule},
    service::registry::Served,
};

fn routes() -> Vec<(Rule, UtoipaMethodRouter<Gate>)> {
    vec![
        (Rule::Open, routes!(service::healthz)),
        (Rule::Open, routes!(service::readyz)),
        (Rule::VIEWER, routes!(service::openapi)),
        (Rule::OPERATOR, routes!(service::metrics)),
        (Rule::OPERATOR, routes!(service::doctor)),
        (Rule::VIEWER, routes!(pipelines::list)),
        (Rule::VIEWER, routes!(pipelines::select)),
        (Rule::VIEWER, routes!(pipelines::show)),
        (Rule::VIEWER, routes!(pipelines::schema)),
        (Rule::VIEWER, routes!(pipelines::samplesheet_schema)),
        (Rule::VIEWER, routes!(pipelines::template)),
        (Rule::VIEWER, routes!(pipelines::form)),
        (Rule::VIEWER, routes!(pipelines::estimate)),
        (Rule::OPERATOR, routes!(registry::explain)),
        (Rule::OPERATOR, routes!(registry::diff)),
        (Rule::OPERATOR, routes!(registry::check)),
        (Rule::OPERATOR, routes!(registry::sync)),
        (Rule::MEMBER, routes!(runs::validate)),
        (Rule::MEMBER, routes!(runs::launch)),
        (Rule::VIEWER, routes!(runs::list)),
        (Rule::VIEWER, routes!(runs::show)),
        (Rule::MEMBER, routes!(runs::cancel)),
        (Rule::MEMBER, routes!(runs::retry)),
        (Rule::MEMBER, routes!(runs::resume)),
        (Rule::OPERATOR, routes!(runs::resolve)),
        (Rule::VIEWER, routes!(results::events)),
        (Rule::VIEWER, routes!(results::logs)),
        (Rule::VIEWER, routes!(results::tasks)),
        (Rule::VIEWER, routes!(results::notifications)),
        (Rule::VIEWER, routes!(results::sheet)),
        (Rule::VIEWER, routes!(results::outputs)),
        (Rule::VIEWER, routes!(results::file)),
        (Rule::VIEWER, routes!(results::archive)),
        (Rule::VIEWER, routes!(results::usage)),
        (Rule::VIEWER, routes!(projects::list)),
        (Rule::MEMBER, routes!(projects::create)),
        (Rule::VIEWER, routes!(projects::show)),
        (Rule::MEMBER, routes!(projects::change)),
        (Rule::OPERATOR, routes!(projects::delete)),
        (Rule::OPERATOR, routes!(projects::add_member)),
        (Rule::OPERATOR, routes!(projects::remove_member)),
        (Rule::VIEWER, routes!(samples::list)),
        (Rule::MEMBER, routes!(samples::create)),
        (Rule::VIEWER, routes!(samples::show)),
        (Rule::MEMBER, routes!(samples::change)),
        (Rule::MEMBER, routes!(samples::delete)),
        (Rule::VIEWER, routes!(samples::fields)),
        (Rule::MEMBER, routes!(samples::import)),
        (Rule::VIEWER, routes!(samples::export)),
        (Rule::VIEWER, routes!(automations::list)),
        (Rule::MEMBER, routes!(automations::add)),
        (Rule::VIEWER, routes!(automations::preview)),
        (Rule::VIEWER, routes!(automations::show)),
        (Rule::MEMBER, routes!(automations::remove)),
        (Rule::MEMBER, routes!(automations::pause)),
        (Rule::MEMBER, routes!(automations::resume)),
        (Rule::VIEWER, routes!(automations::history)),
        (Rule::OPERATOR, routes!(users::list)),
        (Rule::OPERATOR, routes!(users::add)),
        (Rule::OPERATOR, routes!(users::change)),
        (Rule::OPERATOR, routes!(users::remove)),
        (Rule::VIEWER, routes!(users::list_tokens)),
        (Rule::VIEWER, routes!(users::create_token)),
        (Rule::VIEWER, routes!(users::revoke_token)),
    ]
}

pub fn router(gate: &Gate) -> Router<Gate> {
    let protected =
        routes().into_iter().map(|(rule, (_, paths, route))| (Vec::new(), paths, common::protect(gate, rule, route)));
    Router::from(protected.fold(OpenApiRouter::new(), OpenApiRouter::routes))
        .route_service("/api/{*rest}", common::nothing_here(gate))
}

#[derive(OpenApi)]
#[openapi(
    info(
        title = "pipeyard",
        description = "A pipeline registry and launch orchestrator for genomics labs. `x-role` on each operation is the least role that may call it."
    ),
    components(schemas(ProblemDetails))
)]
struct Document;

/// The OpenAPI document, with what all routes share added to each.
pub fn openapi() -> Served {
    let mut router = OpenApiRouter::with_openapi(Document::openapi());
    let mut rules = Vec::new();
    for (rule, route) in routes() {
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
        operation["security"] = if rule == Rule::Open { json!([]) } else { json!([{"token": []}]) };
        if method == "get" {
            operation["responses"]["304"] = json!({"description": "The `If-None-Match` tag is still current."});
        }
        for status in ["4XX", "503"] {
            operation["responses"][status] = json!({"$ref": "#/components/responses/Problem"});
        }
    }
    Served::new(Value::to_string(&document).into())
}
