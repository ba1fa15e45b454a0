//! Keeping `pipelines.json` up with its sources: `outdated` and `add`.

pub mod add;
pub mod outdated;

use std::path::PathBuf;

pub use add::{Added, Addition, add};
pub use outdated::{Outdated, outdated};

use super::{Registry, read_config_file};
use crate::model::error::{Error, Result};
use crate::model::registry::config::{Config, Declaration, Origin};
use crate::model::registry::releases;
use crate::outside::source::{self, Session, SourceError};

/// `pipelines.json` as it is on disk now.
struct File {
    text: String,
    folder: PathBuf,
    config: Config,
}

impl File {
    async fn read(registry: &Registry) -> Result<Self> {
        let (bytes, folder) = read_config_file(&registry.file).await?;
        let config = Config::parse(&registry.file, &folder, &bytes)?;
        let text = String::from_utf8(bytes).map_err(|_| uneditable(registry, "it is not UTF-8"))?;
        Ok(Self { text, folder, config })
    }

    /// The listed version of the pipeline with the highest number.
    fn newest_listed(&self, id: &str) -> Option<&Declaration> {
        let versions = || self.config.versions.iter().filter(|version| version.id == id);
        let newest = releases::newest(&versions().map(|version| version.version.as_str()).collect::<Vec<_>>())?;
        versions().find(|version| version.version == newest).map(|version| &**version)
    }
}

fn uneditable(registry: &Registry, cause: impl AsRef<str>) -> Error {
    Error::Config(format!("cannot add to {}: {}", registry.file.display(), cause.as_ref()))
}

/// The newest first.
async fn releases_of(registry: &Registry, origin: &Origin) -> Result<Vec<String>, SourceError> {
    let session = Session::new(&registry.github, registry.scratch.clone(), [(origin, "HEAD", None)].into_iter());
    let tags = source::by_first_route(session.routes(origin), |route| route.release_tags()).await?;
    Ok(releases::newest_first(tags.iter().map(String::as_str)).into_iter().map(str::to_owned).collect())
}
