//! Each route's rule, and its enforcement.

use std::sync::Arc;
use std::sync::OnceLock;

use axum::extract::{Request, State};
use axum::http::HeaderMap;
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use axum::routing::{MethodRouter, any};

use headers::{Authorization, Cookie, HeaderMapExt, authorization::Bearer};

use super::{Gate, metering};
use crate::model::error::{Error, Result};
use crate::model::message::msg;
use crate::model::rights::Right;
use crate::outside::host::peer::Connection;
use crate::service::access::{Caller, Role, tokens};

pub const SESSION_COOKIE: &str = "pipeyard_session";

/// Who may call a route. The right goes along with the caller, and is asked for wherever a service finds the project.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum RouteRule {
    /// Anyone, without a credential.
    Open,
    /// The role that a user needs, and the right that she needs in the project.
    AtLeast(Role, Right),
}

impl RouteRule {
    pub const ANY_ROLE: Self = Self::AtLeast(Role::Viewer, Right::Enter);
    pub const UPLOADER: Self = Self::AtLeast(Role::Member, Right::Upload);
    pub const LINE_LIST: Self = Self::AtLeast(Role::Viewer, Right::LineList);
    /// An alert sends mail, and changes nothing in its projects.
    pub const ALERTING: Self = Self::AtLeast(Role::Member, Right::LineList);
    pub const VIEWER: Self = Self::AtLeast(Role::Viewer, Right::Read);
    pub const MEMBER: Self = Self::AtLeast(Role::Member, Right::Work);
    pub const OWNER: Self = Self::AtLeast(Role::Member, Right::Manage);
    pub const OPERATOR: Self = Self::AtLeast(Role::Operator, Right::Manage);

    pub fn right(self) -> Option<Right> {
        if let Self::AtLeast(_, right) = self { Some(right) } else { None }
    }

    pub fn as_str(self) -> &'static str {
        match self {
            Self::Open => "open",
            Self::AtLeast(role, _) => role.as_str(),
        }
    }
}

/// The other end of a connection to a server. It is asked about once, and only while there are no users.
#[derive(Clone)]
pub struct Peer(Arc<(Connection, OnceLock<Result<()>>)>);

impl Peer {
    pub fn at(connection: Connection) -> Self {
        Self(Arc::new((connection, OnceLock::new())))
    }

    /// The answer to a refused credential, if this address has shown too many.
    pub fn count_failure(&self, gate: &Gate) -> Option<Response> {
        gate.failures.count(self.0.0.theirs.ip())
    }

    fn require_our_account(&self) -> Result<()> {
        let (connection, answer) = &*self.0;
        let ask = || match connection.is_from_our_account() {
            Ok(true) => Ok(()),
            Ok(false) => Err(Error::Forbidden(msg!("own-account-only"))),
            Err(cause) => Err(Error::Forbidden(msg!("account-unknown", cause))),
        };
        answer.get_or_init(ask).clone()
    }
}

/// Puts a route behind its rule. Only such a route can extract its caller.
pub fn protect(gate: &Gate, rule: RouteRule, route: MethodRouter<Gate>) -> MethodRouter<Gate> {
    match rule {
        RouteRule::Open => route,
        RouteRule::AtLeast(role, right) => {
            route.route_layer(middleware::from_fn_with_state((gate.clone(), role, right), admit))
        }
    }
}

/// Answers for addresses that have no route. Only a caller may learn which those are.
pub fn nothing_here(gate: &Gate) -> MethodRouter {
    let missing = any(async || Error::NotFound(msg!("nothing-here")));
    missing.layer(middleware::from_fn_with_state((gate.clone(), Role::Viewer, Right::Enter), admit))
}

pub fn cookie(headers: &HeaderMap, name: &str) -> Option<String> {
    Some(headers.typed_get::<Cookie>()?.get(name)?.to_owned())
}

fn credential(headers: &HeaderMap) -> Option<String> {
    let bearer = headers.typed_get::<Authorization<Bearer>>();
    bearer.map(|bearer| bearer.token().to_owned()).or_else(|| cookie(headers, SESSION_COOKIE))
}

/// It stands in for the cookie where a report loads what lies beside it. An address that someone passes on opens no page.
fn ticket(request: &Request) -> Option<String> {
    let mut steps = request.uri().path().strip_prefix("/reports/")?.split('/');
    let is_for_a_tab = request.headers().get("sec-fetch-dest").is_some_and(|kind| kind == "document");
    let (run, ticket) = steps.next().zip(steps.next()).filter(|_| !is_for_a_tab)?;
    Some(tokens::secret_of_ticket(run, ticket))
}

async fn admit(
    State((gate, least, right)): State<(Gate, Role, Right)>,
    mut request: Request,
    next: Next,
) -> Result<Response> {
    let secret = credential(request.headers()).or_else(|| ticket(&request));
    let caller = match &gate.authenticator {
        Some(authenticator) => authenticator.identify(secret.as_deref()).await?,
        None => Some(Arc::new(Caller::local_operator())),
    };
    if caller.is_none()
        && secret.is_some()
        && let Some(refusal) = request.extensions().get::<Peer>().and_then(|peer| peer.count_failure(&gate))
    {
        return Ok(refusal);
    }
    let caller = caller.ok_or_else(|| Error::Unauthenticated(msg!("sign-in-first")))?;
    if caller.user_id.is_none()
        && let Some(peer) = request.extensions().get::<Peer>()
    {
        peer.require_our_account()?;
    }
    let mut response = if let Err(refusal) = caller.require_anywhere(least, right) {
        refusal.into_response()
    } else {
        request.extensions_mut().insert(Arc::new(caller.asking(right)));
        metering::run(&gate.context.memory, request, next).await.into_response()
    };
    // The page that shows a failure says who is signed in.
    if response.status().is_client_error() || response.status().is_server_error() {
        response.extensions_mut().insert(caller);
    }
    Ok(response)
}
