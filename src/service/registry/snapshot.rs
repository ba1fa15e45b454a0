//! The registry at one moment. A sync replaces versions; it never changes one.
//!
//! So requests copy nothing, and nobody sees a reload half done.

use std::sync::{Arc, OnceLock};
use std::time::Instant;

use serde::{Deserialize, Serialize};
use strum::IntoStaticStr;
use utoipa::ToSchema;

use super::documents::{Documents, Files};
use super::pipeline::Pipeline;
use crate::model::error::{Error, Result};
use crate::model::input_problem::Rule;
use crate::model::message::{Arg, Message, msg};
use crate::model::registry::config::{Config, Declaration, Setup, Setups};
use crate::outside::secrets;
use crate::outside::source::{Pin, SourceError};

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema, IntoStaticStr)]
#[serde(rename_all = "lowercase")]
#[schema(as = VersionStatus)]
#[strum(serialize_all = "lowercase")]
pub enum Status {
    Ready,
    /// Its source cannot be reached. We hold its schemas, and it still launches.
    Stale,
    Unavailable,
}

impl Status {
    pub fn as_str(self) -> &'static str {
        self.into()
    }
}

/// The commit that we hold of a version.
#[derive(Clone, PartialEq)]
pub struct Held {
    pub pin: Pin,
    pub files: Files,
}

pub struct Version {
    pub declaration: Arc<Declaration>,
    pub setups: Arc<Setups>,
    pub(super) held: Option<Held>,
    /// The outcome of the last look at its source; `None` before the first.
    pub(super) synced: Option<Result<(), SourceError>>,
    pub(super) made_at: Instant,
    /// Built on first need, so that starting with hundreds of versions costs no compiling.
    pub(super) built: Arc<OnceLock<Result<Arc<Pipeline>, String>>>,
}

impl Version {
    pub(super) fn new(declaration: Arc<Declaration>, setups: Arc<Setups>, held: Option<Held>) -> Self {
        Self { declaration, setups, held, synced: None, made_at: Instant::now(), built: Arc::default() }
    }

    pub fn commit(&self) -> Option<&str> {
        self.held.as_ref().map(|held| held.pin.commit.as_str())
    }

    /// How it runs with this preset of the operator's, or with none.
    pub fn setup(&self, preset: Option<&str>) -> Result<&Setup> {
        let Some(name) = preset else { return Ok(&self.setups.plain) };
        let unknown = || Error::refused(Rule::Preset, msg!("no-preset", version = self.declaration.label(), name));
        Ok(&self.setups.presets.get(name).ok_or_else(unknown)?.setup)
    }

    /// The status and, unless it is ready, the reason.
    pub fn status(&self) -> (Status, Option<Message>) {
        let shown = |cause: &SourceError| Some(secrets::redact_message(cause.message()));
        match (self.built.get(), &self.held, &self.synced) {
            (Some(Err(cause)), ..) => (Status::Unavailable, Some(msg!("schemas-unusable", %cause))),
            (_, None, Some(Err(cause))) => (Status::Unavailable, shown(cause)),
            (_, None, _) => (Status::Unavailable, Some(msg!("being-fetched"))),
            (_, Some(_), Some(Err(cause))) => (Status::Stale, shown(cause)),
            _ => (Status::Ready, None),
        }
    }

    /// Whether its last sync failed in a way that may pass. Asking again and again for a tag that
    /// does not exist would only use up GitHub's allowance.
    pub fn is_worth_retrying(&self) -> bool {
        !matches!(self.synced, Some(Ok(()) | Err(SourceError::Missing(_))))
    }

    fn unavailable(&self, cause: Option<String>) -> Error {
        let why = cause
            .map(|cause| msg!("schemas-unusable", %cause))
            .or_else(|| self.status().1)
            .unwrap_or_else(|| msg!("being-fetched"));
        Error::Unavailable(msg!("version-unavailable", version = self.declaration.label(), why))
    }

    pub fn pipeline(&self) -> Result<Arc<Pipeline>> {
        let held = self.held.as_ref().ok_or_else(|| self.unavailable(None))?;
        let built = self.built.get_or_init(|| {
            Pipeline::build(self.declaration.clone(), self.setups.clone(), &held.pin, &held.files).map(Arc::new)
        });
        built.clone().map_err(|cause| self.unavailable(Some(cause)))
    }

    /// The schemas at each layer, for the operator's tools.
    pub fn documents(&self) -> Result<Documents> {
        let held = self.held.as_ref().ok_or_else(|| self.unavailable(None))?;
        Documents::read(&held.files, &self.declaration).map_err(|cause| self.unavailable(Some(cause)))
    }
}

#[derive(Clone)]
pub struct Snapshot {
    pub config: Arc<Config>,
    /// In the file's order.
    pub versions: Vec<Arc<Version>>,
    /// Why the file as it now stands was not taken.
    pub rejected_edit: Option<String>,
}

impl Snapshot {
    /// `held` is what we hold of the first of its versions.
    pub(super) fn of(config: Config, held: Vec<Option<Held>>) -> Result<Self> {
        let mut held = held.into_iter();
        let mut versions = Vec::new();
        for declaration in &config.versions {
            let setups = Arc::new(config.setups(declaration)?);
            versions.push(Arc::new(Version::new(declaration.clone(), setups, held.next().flatten())));
        }
        Ok(Self { config: Arc::new(config), versions, rejected_edit: None })
    }

    /// Without `version`, the first executable one listed.
    pub fn find(&self, id: &str, version: Option<&str>) -> Result<&Arc<Version>> {
        let of_pipeline = || self.versions.iter().filter(|candidate| candidate.declaration.id == id);
        let wanted = |candidate: &&Arc<Version>| {
            version.map_or(candidate.declaration.executable, |name| candidate.declaration.version == name)
        };
        of_pipeline().find(wanted).or_else(|| of_pipeline().find(|_| version.is_none())).ok_or_else(|| {
            let names: Vec<_> = of_pipeline().map(|candidate| candidate.declaration.version.as_str()).collect();
            Error::UnknownPipeline(match version {
                Some(version) if !names.is_empty() => {
                    msg!("it-has", what = msg!("no-version", id, version), known = Arg::list(names))
                }
                _ => msg!("no-pipeline", id)
                    .suggesting(id, self.versions.iter().map(|known| known.declaration.id.as_str())),
            })
        })
    }

    /// Finds `ID` or `ID@VERSION`. An id is any text, so it may hold an `@` itself.
    pub fn select(&self, selector: &str) -> Result<&Arc<Version>> {
        let known = |id: &str| self.versions.iter().any(|version| version.declaration.id == id);
        let splits = || selector.rmatch_indices('@').map(|(at, _)| (&selector[..at], &selector[at + 1..]));
        match splits().find(|(id, _)| known(id)).or(splits().next()) {
            Some((id, version)) if !known(selector) => self.find(id, Some(version)),
            _ => self.find(selector, None),
        }
    }
}
