//! Which workflow engine runs a version, and how.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::model::message::{Message, msg};
use crate::model::{document, location, text};

#[derive(Deserialize, JsonSchema)]
#[serde(expecting = "an object that describes the engine")]
#[schemars(rename = "Engine")]
pub struct EngineLayer {
    /// `nextflow` (the default), `script`, or any engine that the WES server knows.
    name: Option<Word>,
    /// The release to run. For Nextflow it sets NXF_VER; without it, the installed release runs.
    version: Option<Word>,
    /// The WES workflow type. Default NFL, or CWL for cwltool.
    #[serde(rename = "type")]
    workflow_type: Option<Word>,
    /// Default DSL2, or v1.2 for CWL.
    type_version: Option<Word>,
    /// A file in the repository, for engines that need one.
    workflow: Option<Word>,
    /// Options for the engine, such as {"-profile": "docker"}.
    #[schemars(with = "Option<IndexMap<String, Value>>")]
    parameters: Option<Parameters>,
    /// Environment variables for the engine, such as {"NXF_OPTS": "-Xmx4g"}.
    #[schemars(with = "Option<IndexMap<String, Value>>")]
    env: Option<Variables>,
    /// Send the commit as -r instead of the version's name.
    pin_commit: Option<bool>,
    /// Where runs go: a name from the file that --targets gives. Default: `default`.
    pub(super) target: Option<String>,
}

/// What a target gives every run on it, beneath what the run's pipeline gives.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "an object with parameters and env")]
pub(crate) struct EngineOptions {
    parameters: Parameters,
    env: Variables,
}

impl EngineOptions {
    pub(crate) fn parameters(&self) -> &IndexMap<String, String> {
        &self.parameters.0
    }

    pub(crate) fn env(&self) -> &IndexMap<String, String> {
        &self.env.0
    }
}

/// Text that no shell splits or expands, and that no program takes for an option.
#[derive(Deserialize, JsonSchema)]
#[serde(try_from = "String")]
#[schemars(inline)]
struct Word(String);

impl TryFrom<String> for Word {
    type Error = String;

    fn try_from(word: String) -> Result<Self, String> {
        check_word(&word).map(|()| Self(word)).map_err(|fault| fault.to_string())
    }
}

pub(super) fn check_word(word: &str) -> Result<(), Message> {
    if word.starts_with('-') || !word.chars().all(|c| c.is_ascii_alphanumeric() || "._,:/@=+%-".contains(c)) {
        return Err(msg!("unsafe-word", word));
    }
    Ok(())
}

/// Some WES servers hand engine parameters to a shell unchecked.
pub fn check_engine_parameter(name: &str, value: &str) -> Result<(), Message> {
    let bare = name.strip_prefix("--").or_else(|| name.strip_prefix('-')).unwrap_or(name);
    let sound = bare.starts_with(|c: char| c.is_ascii_alphabetic())
        && bare.chars().all(|c| c.is_ascii_alphanumeric() || "._-".contains(c));
    if !sound {
        return Err(msg!("not-engine-option", name));
    }
    check_word(value).map_err(|what| msg!("placed", place = name, what))
}

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(try_from = "IndexMap<String, Value>")]
struct Parameters(IndexMap<String, String>);

impl TryFrom<IndexMap<String, Value>> for Parameters {
    type Error = String;

    fn try_from(given: IndexMap<String, Value>) -> Result<Self, String> {
        let checked = given.into_iter().filter(|(_, value)| !value.is_null()).map(|(name, value)| {
            let value = document::plain(&value);
            check_engine_parameter(&name, &value).map(|()| (name, value)).map_err(|fault| fault.to_string())
        });
        checked.collect::<Result<_, _>>().map(Self)
    }
}

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(try_from = "IndexMap<String, Value>")]
struct Variables(IndexMap<String, String>);

impl TryFrom<IndexMap<String, Value>> for Variables {
    type Error = String;

    fn try_from(given: IndexMap<String, Value>) -> Result<Self, String> {
        let mut variables = IndexMap::new();
        for (name, value) in given.into_iter().filter(|(_, value)| !value.is_null()) {
            let is_name = name.starts_with(|c: char| !c.is_ascii_digit())
                && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
            if !is_name {
                return Err(format!("{} is not the name of an environment variable", text::quoted(&name)));
            }
            let text = document::plain(&value);
            if value.is_array() || value.is_object() || text.contains('\0') {
                return Err(format!("{name}: expected text, a number, true or false"));
            }
            variables.insert(name, text);
        }
        Ok(Self(variables))
    }
}

impl EngineLayer {
    /// `env`, and for Nextflow the release that the operator named, since its launcher downloads what `NXF_VER` says.
    pub(super) fn variables(&self) -> IndexMap<String, String> {
        let mut variables = self.env.clone().unwrap_or_default().0;
        let is_nextflow = self.name.as_ref().is_none_or(|name| name.0 == "nextflow");
        if is_nextflow && let Some(version) = &self.version {
            variables.entry("NXF_VER".to_owned()).or_insert_with(|| version.0.clone());
        }
        variables
    }
}

/// The effective engine settings. Runs store a copy.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct EngineSpec {
    pub name: String,
    pub version: Option<String>,
    #[serde(rename = "type")]
    pub workflow_type: String,
    pub type_version: String,
    pub workflow: Option<String>,
    pub parameters: IndexMap<String, String>,
    pub pin_commit: bool,
}

impl EngineSpec {
    pub fn plain_nextflow() -> Self {
        Self {
            name: "nextflow".to_owned(),
            version: None,
            workflow_type: "NFL".to_owned(),
            type_version: "DSL2".to_owned(),
            workflow: None,
            parameters: IndexMap::new(),
            pin_commit: false,
        }
    }

    pub(super) fn resolve(layer: EngineLayer) -> Result<Self, String> {
        let or = |given: Option<Word>, default: &str| given.map_or_else(|| default.to_owned(), |word| word.0);
        let name = or(layer.name, "nextflow");
        let workflow_type = or(layer.workflow_type, if name == "cwltool" { "CWL" } else { "NFL" });
        let outside = |file: &Word| format!("the workflow `{}` is not a file inside the repository", file.0);
        let workflow =
            layer.workflow.map(|file| location::inside(&file.0).ok_or_else(|| outside(&file))).transpose()?;
        if workflow.is_none() && (name == "script" || workflow_type == "CWL") {
            return Err(format!("the engine `{name}` needs `workflow`, the file to run"));
        }
        Ok(Self {
            version: layer.version.map(|word| word.0).or_else(|| (name == "nextflow").then(|| "24.10.3".to_owned())),
            type_version: or(layer.type_version, if workflow_type == "CWL" { "v1.2" } else { "DSL2" }),
            parameters: layer.parameters.map(|given| given.0).unwrap_or_default(),
            pin_commit: layer.pin_commit.unwrap_or(false),
            name,
            workflow_type,
            workflow,
        })
    }

    pub fn is_nextflow(&self) -> bool {
        self.name == "nextflow"
    }

    /// The file that we fetch and hand to the engine. Nextflow fetches its own.
    pub fn file_to_run(&self) -> Option<&str> {
        if self.is_nextflow() { None } else { self.workflow.as_deref() }
    }
}
