//! The databases and other files that a run's parameters name.

use std::sync::LazyLock;

use regex::Regex;

use crate::model::error::Result;
use crate::model::runs::provenance::ReferenceData;
use crate::model::{document, location, text};
use crate::outside::fingerprint;
use crate::service::registry::Pipeline;
use crate::service::runs::spec::Spec;

/// A pipeline writes where such a parameter points, so that place changes with every run.
static NAMES_AN_OUTPUT: LazyLock<Regex> = LazyLock::new(|| {
    text::pattern(r"(?i)(^|_)(te?mp|scratch|out|output|publish|cache|work|trace|log)_?(dir|folder|path|to)?$")
});

/// As they are now. `pipeline` gives the defaults that the run is not sent.
pub async fn of(spec: &Spec, pipeline: Option<&Pipeline>) -> Result<Vec<ReferenceData>> {
    let schema = pipeline.iter().flat_map(|pipeline| &pipeline.params.shape.members);
    let defaults = schema.filter_map(|(name, property)| Some((name, property.default_value()?)));
    let unsent = defaults.filter(|(name, _)| !spec.params.contains_key(*name));
    let (sent, mut named) = (spec.params_as_meant(), Vec::new());
    for (param, value) in sent.iter().chain(unsent).filter(|(name, _)| !NAMES_AN_OUTPUT.is_match(name)) {
        named.extend(document::texts_in(value).into_iter().map(|path| (param.clone(), path.to_owned())));
    }
    look_at(named).await
}

async fn look_at(named: Vec<(String, String)>) -> Result<Vec<ReferenceData>> {
    let look = |(param, path): (String, String)| {
        let on_disk = location::local_path(&path).filter(|path| path.is_absolute() && path.parent().is_some())?;
        Some(ReferenceData { fingerprint: fingerprint::of(&on_disk)?, param, path })
    };
    Ok(tokio::task::spawn_blocking(move || named.into_iter().filter_map(look).collect()).await?)
}

/// Those that are other than they were, or gone.
pub async fn changed_since(earlier: &[ReferenceData]) -> Result<Vec<&ReferenceData>> {
    let now = look_at(earlier.iter().map(|each| (each.param.clone(), each.path.clone())).collect()).await?;
    Ok(earlier.iter().filter(|each| !now.contains(each)).collect())
}
