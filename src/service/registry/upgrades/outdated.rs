//! The releases that are newer than those in `pipelines.json`, and what moving to the newest would change.

use futures::StreamExt;
use indexmap::IndexSet;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{File, releases_of, uneditable};
use crate::model::document::{self, Kind, Node};
use crate::model::registry::config::{Declaration, Origin, edit};
use crate::model::{error::Result, registry::releases, text};
use crate::outside::{secrets, targets::Targets};
use crate::service::registry::finding::{Finding, Mistake};
use crate::service::registry::inspect::{self, Change};
use crate::service::registry::snapshot::{Snapshot, Version};
use crate::service::registry::{Registry, lint};

const ABOUT_OVERRIDES: [Mistake; 4] =
    [Mistake::UnknownOverride, Mistake::BadDefault, Mistake::BadPreset, Mistake::RequiredHidden];

#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
pub struct Outdated {
    pub pipeline: String,
    /// The newest release that is listed.
    pub current: String,
    /// Null if the releases could not be listed.
    pub newest: Option<String>,
    /// Every release after `current`, the newest first.
    pub newer: Vec<String>,
    /// `changes` in a line.
    pub summary: Option<String>,
    /// From `current` to `newest`, as `diff` gives them.
    pub changes: Vec<Change>,
    /// The overrides and presets that apply to `current`, and would not to `newest`.
    pub overrides: Vec<LostOverride>,
    /// Why the releases could not be listed, or the newest not be read.
    pub error: Option<String>,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct LostOverride {
    /// Where it stands in the file, as a JSON path.
    pub path: String,
    pub message: String,
}

/// A pipeline that lists only branches or commits has no release to be behind.
pub async fn outdated(registry: &Registry, targets: &Targets) -> Result<Vec<Outdated>> {
    let file = &File::read(registry).await?;
    let ids: IndexSet<_> = file.config.versions.iter().map(|version| version.id.as_str()).collect();
    let mut looks = Vec::new();
    for current in ids.into_iter().filter_map(|id| file.newest_listed(id)) {
        if matches!(current.origin, Origin::Repository(_)) {
            looks.push(look_upstream(registry, current));
        }
    }
    let mut items: Vec<_> = futures::stream::iter(looks).buffered(registry.versions_at_once).collect().await;
    items.retain(|item| item.newest.is_some() || item.error.is_some());

    // Each newest release is tried as `add` would write it.
    let mut text = file.text.clone();
    for item in &items {
        let (Some(newest), Some(current)) = (&item.newest, file.newest_listed(&item.pipeline)) else { continue };
        let version = Node::new(Kind::Map(Box::new(edit::version_like(
            file.config.document.at(&current.version_path()),
            newest,
        ))));
        text =
            edit::with_version(&text, &item.pipeline, &version, false).map_err(|cause| uneditable(registry, cause))?;
    }
    let is_compared = |Version { declaration, .. }: &Version| {
        let is_either = |item: &Outdated| {
            item.newest.as_ref().is_some_and(|newest| [newest, &item.current].contains(&&declaration.version))
        };
        items.iter().any(|item| item.pipeline == declaration.id && is_either(item))
    };
    let snapshot = registry.proposing(&registry.file, text.as_bytes())?.versions(is_compared).await?;
    let report = lint::check(&snapshot, targets);
    let findings: Vec<_> = report.errors.into_iter().chain(report.warnings).collect();
    for item in &mut items {
        if let Err(error) = item.describe_upgrade(&snapshot, &findings) {
            item.error = Some(error.to_string());
        }
    }
    Ok(items)
}

async fn look_upstream(registry: &Registry, current: &Declaration) -> Outdated {
    let item = Outdated { pipeline: current.id.clone(), current: current.version.clone(), ..Outdated::default() };
    match releases_of(registry, &current.origin).await {
        Ok(mut newer) => {
            newer.retain(|release| releases::is_newer(release, &current.version));
            Outdated { newest: newer.first().cloned(), newer, ..item }
        }
        Err(cause) => Outdated {
            error: Some(secrets::redact(&format!("cannot list its releases: {cause}")).into_owned()),
            ..item
        },
    }
}

impl Outdated {
    fn describe_upgrade(&mut self, snapshot: &Snapshot, findings: &[Finding]) -> Result<()> {
        let Some(name) = &self.newest else { return Ok(()) };
        let current = snapshot.find(&self.pipeline, Some(&self.current))?;
        let newest = snapshot.find(&self.pipeline, Some(name))?;
        self.changes = inspect::diff(current, Some(newest))?.changes;
        let dropped = inspect::dropped_upstream(current, newest)?;
        let mut summarised = self.changes.clone();
        summarised.retain(|change| !dropped.iter().any(|gone| gone.kind == change.kind && gone.name == change.name));
        summarised.extend(dropped);
        self.summary = Some(summary(&summarised));

        let [own_path, copys_path] =
            [current, newest].map(|version| document::json_path(&version.declaration.version_path()));
        let of_version = |version: &String| {
            let is_wanted = |finding: &&Finding| {
                finding.pipeline == self.pipeline
                    && finding.versions.contains(version)
                    && ABOUT_OVERRIDES.iter().any(|mistake| mistake.as_str() == finding.rule)
            };
            let lost = |finding: &Finding| LostOverride {
                path: finding.path.replacen(&copys_path, &own_path, 1),
                message: finding.message.clone(),
            };
            findings.iter().filter(is_wanted).map(lost).collect::<Vec<_>>()
        };
        let lost_already = of_version(&self.current);
        self.overrides =
            of_version(name).into_iter().filter(|lost| lost_already.iter().all(|old| old.path != lost.path)).collect();
        Ok(())
    }
}

/// `2 parameters added (db, mode); 1 column removed (lane)`.
fn summary(changes: &[Change]) -> String {
    let mut parts = Vec::new();
    for kind in ["parameter", "column"] {
        let names = |is_wanted: fn(&Change) -> bool| -> IndexSet<_> {
            changes
                .iter()
                .filter(|change| change.kind == kind && is_wanted(change))
                .map(|change| change.name.as_str())
                .collect()
        };
        let counts = [
            ("added", names(|change| change.keyword.is_none() && change.before.is_null())),
            ("removed", names(|change| change.keyword.is_none() && change.after.is_null())),
            ("with another default", names(|change| change.keyword.as_deref() == Some("default"))),
            (
                "otherwise changed",
                names(|change| change.keyword.as_deref().is_some_and(|keyword| keyword != "default")),
            ),
            (
                "newly required",
                names(|change| {
                    change.after["required"] == true
                        || (change.keyword.as_deref() == Some("required") && change.after == true)
                }),
            ),
        ];
        for (how, names) in counts.into_iter().filter(|(_, names)| !names.is_empty()) {
            let count = text::count(names.len(), kind);
            parts.push(format!("{count} {how} ({})", text::shorten(&Vec::from_iter(names).join(", "), 80)));
        }
    }
    if parts.is_empty() { "no parameter or column changes".to_owned() } else { parts.join("; ") }
}
