//! The code of one commit, whatever its version has moved on to since.

use std::time::Duration;
use std::{collections::HashSet, path::PathBuf};

use super::snapshot::{Held, Version};
use super::{Pipeline, Registry, fetch};
use crate::model::error::{Error, Result};
use crate::model::{message::msg, registry::config::Origin};
use crate::outside::clock::{self, Millis, SECOND};
use crate::outside::database::registry::sources;
use crate::outside::source::{self, Checkout, Pin, Remote, Route, Session, SourceError};

const LOOK_SHARED_FOR: Millis = 10 * SECOND;
const PATIENCE_FOR_A_LOOK: Duration = Duration::from_secs(5);

impl Registry {
    /// A checkout for a run on this host. `address` has no credentials: they come from `pipelines.json` as it is now.
    pub async fn check_out(&self, address: &str, version: &str, commit: &str) -> Result<Checkout, SourceError> {
        self.checkouts.open(&Remote::new(&self.registered_url(address).await, &self.github), version, commit).await
    }

    async fn registered_url(&self, address: &str) -> String {
        if let Ok(snapshot) = self.snapshot().await {
            let mut origins = snapshot.config.versions.iter().map(|declaration| &declaration.origin);
            if let Some(Origin::Repository(registered)) = origins.find(|origin| origin.address() == address) {
                return registered.clone();
            }
        }
        address.to_owned()
    }

    /// What a version stands for at its source, by a look that began after `since` and only a moment ago. Runs that start
    /// together share one. If the source does not answer, it is what we hold. `None` if it no longer comes from `address`.
    pub async fn fresh_pin(&self, id: &str, version: &str, address: &str, since: Millis) -> Option<Pin> {
        let label = self.snapshot().await.ok()?.find(id, Some(version)).ok()?.declaration.label();
        let last_look = self.looks.lock().await.entry(label.clone()).or_default().clone();
        let mut last_look = last_look.lock().await;
        if *last_look <= since.max(clock::now() - LOOK_SHARED_FOR) {
            *last_look = clock::now();
            let sync = self.sync(|candidate| candidate.declaration.label() == label);
            drop(tokio::time::timeout(PATIENCE_FOR_A_LOOK, sync).await);
        }
        let current = self.snapshot().await.ok()?.find(id, Some(version)).ok()?.clone();
        current.held.as_ref().filter(|_| current.declaration.origin.address() == address).map(|held| held.pin.clone())
    }

    /// A file of the code that a run has used, if that can still be had.
    pub async fn file_at(&self, address: &str, id: &str, version: &str, commit: &str, path: &str) -> Option<Vec<u8>> {
        let pin = Pin { commit: commit.to_owned(), ..Pin::default() };
        if let Ok(current) = self.version(id, Some(version)).await
            && let Origin::Folder(folder) = &current.declaration.origin
        {
            let is_unchanged = current.commit() == Some(commit);
            return if is_unchanged { Route::Folder(folder).read(commit, &pin, path).await.ok()? } else { None };
        }
        if let Some(tree) = self.checkouts.held_tree(address, version, commit) {
            return Remote::new(address, &self.github).committed_file(&tree, commit, path).await;
        }
        let origin = Origin::Repository(self.registered_url(address).await);
        let session = Session::new(&self.github, self.scratch.clone(), [(&origin, commit, None)].into_iter());
        source::by_first_route(session.routes(&origin), |route| route.read(commit, &pin, path)).await.ok()?
    }

    /// A version with today's overrides and settings, at an earlier run's commit. A folder has only its present code.
    pub async fn pipeline_at(&self, id: &str, version: &str, address: &str, commit: &str) -> Result<Pipeline> {
        let current = self.version(id, Some(version)).await?;
        let declaration = &current.declaration;
        if declaration.origin.address() != address {
            return Err(Error::Conflict(msg!("source-changed", version = declaration.label(), address)));
        }
        let unavailable =
            |cause: String| Error::Unavailable(msg!("at-commit", version = declaration.label(), commit, %cause));
        let held = match (&current.held, &declaration.origin) {
            (Some(held), Origin::Folder(_)) => held.clone(),
            (Some(held), _) if held.pin.commit == commit => held.clone(),
            _ => self.files_at(&current, commit).await.map_err(|cause| unavailable(cause.to_string()))?,
        };
        Pipeline::build(declaration.clone(), current.setups.clone(), &held.pin, &held.files).map_err(unavailable)
    }

    async fn files_at(&self, version: &Version, commit: &str) -> Result<Held, SourceError> {
        let declaration = &*version.declaration;
        let moved_to = version.held.as_ref().and_then(|held| held.pin.moved_to.clone());
        let pin = Pin { commit: commit.to_owned(), moved_to, ..Pin::default() };
        let tree = self.checkouts.held_tree(&declaration.origin.address(), &declaration.version, commit);
        let session =
            Session::new(&self.github, self.scratch.clone(), [(&declaration.origin, commit, None)].into_iter());
        let routes =
            tree.as_deref().map(Route::Folder).into_iter().chain(session.routes(&declaration.origin)).collect();
        let read = |route| fetch::read_files(route, declaration, commit, &pin, Default::default());
        Ok(Held { files: source::by_first_route(routes, read).await?, pin: pin.clone() })
    }

    /// The checkouts of the versions on offer, at the commits that we hold: those must run while their source is down.
    pub async fn current_checkouts(&self) -> Result<HashSet<PathBuf>> {
        let snapshot = self.snapshot().await.ok();
        let mut folders = HashSet::new();
        for held in sources::refs(self.database.read()).await? {
            let is_offered = snapshot.as_ref().is_none_or(|snapshot| {
                let mut declared = snapshot.config.versions.iter();
                declared.any(|version| version.version == held.name && version.origin.address() == held.address)
            });
            if is_offered {
                folders.insert(self.checkouts.folder(&held.address, &held.name, &held.commit));
            }
        }
        Ok(folders)
    }
}
