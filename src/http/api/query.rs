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
    route.route_layer(middleware::from_fn_with_state(Arc::new(paths.clone()), screen))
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

async fn screen(State(paths): State<Arc<Paths>>, request: Request, next: Next) -> Result<Response> {
    if let Some(query) = request.uri().query() {
        let known = names_in(&paths);
        if let Some((name, _)) =
            url::form_urlencoded::parse(query.as_bytes()).find(|(name, _)| !known.contains(&name.to_string()))
        {
            let what = msg!("unknown-query", name).suggesting(&name, known.iter().map(String::as_str));
            return Err(Error::Malformed(if known.is_empty() {
                what
            } else {
                msg!("query-takes", what, known = Arg::names(&known))
            }));
        }
    }
    Ok(next.run(request).await)
}
