//! Refusing a query parameter that a route does not know. A misspelt filter would otherwise return everything.

use std::sync::Arc;

use axum::extract::{Request, State};
use axum::middleware::{self, Next};
use axum::{response::Response, routing::MethodRouter};
use serde_json::json;
use utoipa::openapi::Paths;

use crate::http::common::Gate;
use crate::model::error::{Error, Result};
use crate::model::links;
use crate::model::message::{Arg, msg};

/// The route takes what its OpenAPI description lists. Probes and catalogues follow others' rules, and are left alone.
pub fn only_known(paths: &Paths, route: MethodRouter<Gate>) -> MethodRouter<Gate> {
    if !paths.paths.keys().all(|path| path.starts_with(links::API)) {
        return route;
    }
    route.route_layer(middleware::from_fn_with_state(Arc::from(names_in(paths)), screen))
}

fn names_in(paths: &Paths) -> Vec<String> {
    let mut names = Vec::new();
    for item in paths.paths.values() {
        let operations = [&item.get, &item.head, &item.post, &item.put, &item.patch, &item.delete, &item.options];
        let parameters = operations.into_iter().flatten().flat_map(|operation| operation.parameters.iter().flatten());
        let in_query = parameters.map(|parameter| json!(parameter)).filter(|parameter| parameter["in"] == "query");
        names.extend(in_query.filter_map(|parameter| parameter["name"].as_str().map(str::to_owned)));
    }
    names
}

async fn screen(State(known): State<Arc<[String]>>, request: Request, next: Next) -> Result<Response> {
    let mut given = url::form_urlencoded::parse(request.uri().query().unwrap_or_default().as_bytes());
    if let Some((name, _)) = given.find(|(name, _)| known.iter().all(|known| known != name)) {
        let mut what = msg!("unknown-query", name).suggesting(&name, known.iter().map(String::as_str));
        if !known.is_empty() {
            what = msg!("query-takes", what, known = Arg::names(known.iter()));
        }
        return Err(Error::Malformed(what));
    }
    Ok(next.run(request).await)
}
