//! The code of one commit, whatever its version has moved on to since.

use super::Registry;
use crate::{
    config::Origin,
    source::{Checkout, Remote, SourceError},
};

impl Registry {
    /// A checkout for a run on this host. `address` has no credentials: they come from `pipelines.json` as it is now.
    pub async fn check_out(&self, address: &str, version: &str, commit: &str) -> Result<Checkout, SourceError> {
        let mut url = address.to_owned();
        if let Ok(snapshot) = self.snapshot().await {
            let mut origins = snapshot.config.versions.iter().map(|declaration| &declaration.origin);
            if let Some(Origin::Repository(registered)) = origins.find(|origin| origin.address() == address) {
                url.clone_from(registered);
            }
        }
        self.checkouts.open(&Remote::new(&url, &self.github), version, commit).await
    }
}
