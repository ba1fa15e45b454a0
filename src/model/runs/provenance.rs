//! What has made a run's results, besides its code and its samples.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default)]
pub struct Software {
    /// Those that ran in an image or a Conda environment. One whose tasks had several stands once for each.
    pub processes: Vec<ProcessSoftware>,
    /// As `nf-schema@2.1.1`.
    pub plugins: Vec<String>,
    /// By process, each tool's version, where the pipeline publishes them as nf-core does.
    pub tools: IndexMap<String, IndexMap<String, String>>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default)]
pub struct ProcessSoftware {
    pub process: String,
    pub image: Option<String>,
    /// The registry's digest of the image, or else the SHA-256 of its file.
    pub digest: Option<String>,
    /// The environment's packages, its file or its folder.
    pub conda: Option<String>,
}

/// A file or a folder that a parameter names, as it was when the run started.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct ReferenceData {
    pub param: String,
    pub path: String,
    /// It changes when the data does.
    pub fingerprint: String,
}

fn joined_by_name<'n>(items: impl Iterator<Item = (&'n String, String)>) -> IndexMap<String, String> {
    let mut joined = IndexMap::<_, String>::new();
    for (name, item) in items {
        joined.entry(name.clone()).and_modify(|earlier| earlier.extend([", ", &item])).or_insert(item);
    }
    joined
}

impl Software {
    /// Reads the two levels of nf-core's `software_versions.yml`. A YAML parser would make 1.1 of the version 1.10.
    pub fn add_tools(&mut self, versions: &str) {
        let bare = |text: &str| text.trim().trim_matches(['"', '\'']).to_owned();
        let mut process = String::new();
        for line in versions.lines().filter(|line| line.len() <= 500 && !line.contains('\0')) {
            if !line.starts_with(' ') {
                process = bare(line.trim_end().trim_end_matches(':'));
            } else if let Some((tool, version)) = line.split_once(": ") {
                self.tools.entry(process.clone()).or_default().insert(bare(tool), bare(version));
            }
        }
    }

    /// Each item under a name that it has in any run of the pipeline.
    pub fn by_name(&self) -> IndexMap<String, String> {
        let mut items =
            joined_by_name(self.processes.iter().map(|ProcessSoftware { process, image, digest, conda }| {
                (process, Vec::from_iter([image, digest, conda].into_iter().flatten().map(String::as_str)).join(" "))
            }));
        for plugin in &self.plugins {
            let (name, version) = plugin.split_once('@').unwrap_or((plugin, ""));
            items.insert(format!("plugin {name}"), version.to_owned());
        }
        for (process, tools) in &self.tools {
            items.extend(tools.iter().map(|(tool, version)| (format!("{tool} in {process}"), version.clone())));
        }
        items
    }
}

impl ReferenceData {
    /// By parameter, the path and its fingerprint.
    pub fn by_name(all: &[Self]) -> IndexMap<String, String> {
        joined_by_name(all.iter().map(|each| (&each.param, format!("{} ({})", each.path, each.fingerprint))))
    }

    /// Those of `earlier` whose path has other data in `now`.
    pub fn changed<'e>(earlier: &'e [Self], now: &[Self]) -> impl Iterator<Item = &'e Self> {
        earlier.iter().filter(|old| now.iter().any(|new| new.path == old.path && new.fingerprint != old.fingerprint))
    }
}
