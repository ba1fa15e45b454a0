//! `pipelines.json`: reading it, and resolving each version's layers into one declaration.

pub(crate) mod edit;
mod engine;
mod fault;
mod format;
mod origin;
mod settings;
mod setup;

use std::path::{Path, PathBuf};
use std::{fmt, sync::Arc};

pub(crate) use engine::EngineOptions;
pub use engine::{EngineSpec, check_engine_parameter};
pub use format::{Localized, json_schema};
pub use origin::Origin;
use serde_json::Value;
pub use settings::{Estimate, Settings, SettingsView};
pub(crate) use setup::{DEFAULT_TARGET, Preset, Setup, Setups, default_target};

pub(crate) use self::fault::read_typed;
use self::fault::{Fault, merged, typed};
use crate::model::document::{self, Node};
use crate::model::input_problem::{Problem, Rule};
use crate::model::{error::Error, limits, message::msg, names, text_file};

/// A loaded `pipelines.json`.
#[derive(Debug)]
pub struct Config {
    pub file: PathBuf,
    /// The file as written, for finding lines.
    pub document: Node,
    /// Every version of every pipeline, in the file's order.
    pub versions: Vec<Arc<Declaration>>,
}

/// One version of one pipeline, with entry and version level resolved.
#[derive(Debug)]
pub struct Declaration {
    pub id: String,
    pub version: String,
    /// The position in the entry's `versions`.
    pub index: usize,
    pub name: Localized,
    pub description: Localized,
    pub origin: Origin,
    pub executable: bool,
    pub automatable: bool,
    pub settings: Settings,
    pub engine: EngineSpec,
    pub entry_layer: Layer,
    pub version_layer: Layer,
}

/// The overrides of one level. They are kept apart because merging two patches loses their nulls.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Layer {
    pub overrides: Option<Value>,
    pub samplesheet_overrides: Option<Value>,
}

impl Declaration {
    /// `ID@VERSION`.
    pub fn label(&self) -> String {
        format!("{}@{}", self.id, self.version)
    }

    pub fn entry_path(&self) -> Vec<String> {
        vec![self.id.clone()]
    }

    pub fn version_path(&self) -> Vec<String> {
        vec![self.id.clone(), "versions".to_owned(), self.index.to_string()]
    }

    /// Each level's overrides with its path in the file, in the order in which they apply.
    pub fn layers(&self) -> [(Vec<String>, &Layer); 2] {
        [(self.entry_path(), &self.entry_layer), (self.version_path(), &self.version_layer)]
    }
}

/// Why the file cannot be used.
#[derive(Debug)]
pub struct ConfigError {
    pub file: PathBuf,
    pub line: Option<usize>,
    pub cause: String,
}

impl fmt::Display for ConfigError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line {
            Some(line) => write!(f, "{}:{line}: {}", self.file.display(), self.cause),
            None => write!(f, "{}: {}", self.file.display(), self.cause),
        }
    }
}

impl From<ConfigError> for Error {
    fn from(error: ConfigError) -> Self {
        Self::Config(error.to_string())
    }
}

impl Config {
    /// Parses the bytes of `file`. Folder sources are taken relative to `folder`, which is absolute.
    pub fn parse(file: &Path, folder: &Path, bytes: &[u8]) -> Result<Self, ConfigError> {
        let located = |problem: Problem| ConfigError {
            file: file.to_owned(),
            line: problem.line,
            cause: problem.message.to_string(),
        };
        if bytes.len() > limits::SCHEMA_BYTES {
            let message = msg!("file-too-large", most = limits::in_mib(limits::SCHEMA_BYTES));
            return Err(located(Problem::new(Rule::Limit, message)));
        }
        let document =
            text_file::decode(bytes).and_then(|decoded| document::parse_json(&decoded.text)).map_err(located)?;
        let versions =
            declarations(&document.to_value(), folder).map_err(|fault| located(fault.placed_in(&document)))?;
        let config = Self { file: file.to_owned(), document, versions };
        for declaration in &config.versions {
            config.setups(declaration)?;
        }
        Ok(config)
    }

    /// How a version runs, without a preset and with each.
    pub(crate) fn setups(&self, declaration: &Declaration) -> Result<Setups, ConfigError> {
        Setups::read(&self.document, [declaration.entry_path(), declaration.version_path()]).map_err(|fault| {
            let problem = fault.placed_in(&self.document);
            ConfigError { file: self.file.clone(), line: problem.line, cause: problem.message.to_string() }
        })
    }
}

fn declarations(root: &Value, folder: &Path) -> Result<Vec<Arc<Declaration>>, Fault> {
    let wrong_shape = || Fault(Vec::new(), "expected an object with one key for each pipeline".to_owned());
    let mut all: Vec<Arc<Declaration>> = Vec::new();
    // `$schema` is how an editor finds the file's JSON Schema.
    for (id, raw) in root.as_object().ok_or_else(wrong_shape)?.iter().filter(|(id, _)| *id != "$schema") {
        let at = |rest: &[&str]| [&[id.as_str()], rest].concat().into_iter().map(str::to_owned).collect::<Vec<_>>();
        if names::checked(msg!("the-id"), id).is_err() {
            return Err(Fault(at(&[]), format!("an id is one line of 1 to {} characters", limits::NAME_CHARS)));
        }
        let entry: format::Entry = typed(raw, at(&[]))?;
        let origin = Origin::parse(&entry.url, folder).map_err(|cause| Fault(at(&["url"]), cause))?;
        let first = all.len();
        for (index, version) in entry.versions.into_iter().enumerate() {
            let position = index.to_string();
            let here = |key: &str| at(&["versions", &position, key]);
            origin.check_version_name(&version.name).map_err(|cause| Fault(here("name"), cause))?;
            if let Some(twin) = all[first..].iter().find(|earlier| earlier.version == version.name) {
                let cause = format!("duplicate version `{}` (first at versions[{}])", version.name, twin.index);
                return Err(Fault(here("name"), cause));
            }
            let layered = |key: &str| merged([&raw[key], &raw["versions"][index][key]]);
            let engine = EngineSpec::resolve(typed(&layered("engine"), here("engine"))?);
            all.push(Arc::new(Declaration {
                id: id.clone(),
                index,
                name: entry.name.clone(),
                description: entry.description.clone(),
                origin: origin.clone(),
                executable: version.executable.unwrap_or(true),
                automatable: version.automatable.unwrap_or(false),
                settings: Settings::resolve(typed(&layered("settings"), here("settings"))?),
                engine: engine.map_err(|cause| Fault(here("engine"), cause))?,
                entry_layer: layer(&entry.overrides, &entry.samplesheet_schema_overrides),
                version_layer: layer(&version.overrides, &version.samplesheet_schema_overrides),
                version: version.name,
            }));
        }
    }
    Ok(all)
}

fn layer(overrides: &format::Patch, samplesheet: &format::Patch) -> Layer {
    Layer {
        overrides: overrides.clone().map(Value::Object),
        samplesheet_overrides: samplesheet.clone().map(Value::Object),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::random_inputs::{damaged, seeds};

    #[test]
    fn a_damaged_config_is_read_or_faulted_with_its_name() {
        let config = include_bytes!("../../../../config/pipelines/pipelines.json");
        let parse = |mut rng| Config::parse("c.json".as_ref(), "/".as_ref(), &damaged(&mut rng, config));
        let faults: Vec<_> = seeds(1_500).filter_map(|rng| parse(rng).err()).collect();
        assert!(faults.len() > 500 && faults.iter().all(|fault| fault.to_string().starts_with("c.json")));
    }
}
