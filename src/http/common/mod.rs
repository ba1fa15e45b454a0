//! What the API and the web pages share: who gets in, and how requests and failures are read and written.

mod error_reply;
pub mod extract;
mod failures;
mod guard;
mod metering;
mod route_rules;
pub mod voice;

use std::{collections::BTreeSet, sync::Arc};

use axum::extract::FromRef;
pub use error_reply::ProblemDetails;
pub use failures::Failures;
pub use guard::{Service, guarded};
pub use route_rules::{Peer, RouteRule, SESSION_COOKIE, cookie, nothing_here, protect};

use crate::service::{access::Authenticator, access::oidc::Provider, context::Context};

/// The state of every route. Cheap to clone.
#[derive(Clone)]
pub struct Gate(Arc<Settings>);

pub struct Settings {
    pub context: Context,
    /// `None` in a command, which holds the database itself and so acts as operator.
    pub authenticator: Option<Authenticator>,
    pub failures: Failures,
    pub cors_origins: Vec<String>,
    pub oidc: Option<Provider>,
    pub catalogues: BTreeSet<Catalogue>,
}

/// A protocol by which catalogues ask for studies.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, clap::ValueEnum)]
pub enum Catalogue {
    /// The Global Microbial Identifier's draft API, under /gmi
    Gmi,
    /// A module for RESPIRE, under /respire
    Respire,
}

impl Gate {
    pub fn new(settings: Settings) -> Self {
        Self(Arc::new(settings))
    }

    pub fn in_process(context: Context) -> Self {
        Self::new(Settings {
            context,
            authenticator: None,
            failures: Failures::default(),
            cors_origins: Vec::new(),
            oidc: None,
            catalogues: BTreeSet::new(),
        })
    }
}

impl std::ops::Deref for Gate {
    type Target = Settings;

    fn deref(&self) -> &Settings {
        &self.0
    }
}

impl FromRef<Gate> for Context {
    fn from_ref(gate: &Gate) -> Self {
        gate.context.clone()
    }
}
