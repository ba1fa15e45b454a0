//! Two protocols by which catalogues ask for studies. Each only translates: a study is a project, and the services decide.

pub mod gmi;
mod gmi_manners;
pub mod respire;

use axum::http::{HeaderValue, StatusCode, header};
use axum::middleware::{self, Next};
use axum::{Router, extract::Request, response::Response};
use headers::{Authorization, HeaderMapExt, authorization::Basic};
use tower::Layer;

use crate::http::common::{self, Catalogue, Gate};

/// `routes` are behind their rules already.
pub fn door(gate: &Gate, catalogue: Catalogue, routes: Router<Gate>) -> Router<Gate> {
    let routes = match catalogue {
        Catalogue::Gmi => routes
            .route_service("/gmi/", common::nothing_here(gate))
            .route_service("/gmi/{*rest}", common::nothing_here(gate))
            .layer(middleware::from_fn(gmi_manners::apply)),
        Catalogue::Respire => routes
            .route_service("/respire", common::nothing_here(gate))
            .route_service("/respire/", common::nothing_here(gate))
            .route_service("/respire/{*rest}", common::nothing_here(gate)),
    };
    routes.layer(middleware::from_fn(take_basic))
}

/// Gives errors the form that their door has. It goes around the whole service, whose guard refuses requests too.
pub fn with_errors_of_doors(gate: &Gate, service: common::Service) -> common::Service {
    if !gate.catalogues.contains(&Catalogue::Gmi) {
        return service;
    }
    common::Service::new(middleware::from_fn(gmi_manners::reword_errors).layer(service))
}

/// The password of Basic authentication counts as a token. Only here, since elsewhere it may be meant for a proxy.
async fn take_basic(mut request: Request, next: Next) -> Response {
    let basic = request.headers().typed_get::<Authorization<Basic>>();
    if let Some(Ok(bearer)) = basic.map(|basic| Authorization::bearer(basic.password())) {
        request.headers_mut().typed_insert(bearer);
    }
    let mut response = next.run(request).await;
    if response.status() == StatusCode::UNAUTHORIZED {
        response.headers_mut().insert(header::WWW_AUTHENTICATE, HeaderValue::from_static(r#"Basic realm="pipeyard""#));
    }
    response
}
