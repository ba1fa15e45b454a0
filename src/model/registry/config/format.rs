//! The file's shape. Doc comments here become the descriptions that editors show.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use super::{engine::EngineLayer, settings::SettingsLayer};

pub type Patch = Option<Map<String, Value>>;

/// One pipeline.
#[derive(Deserialize, JsonSchema)]
#[serde(expecting = "a pipeline: an object with url, name, description and versions")]
pub struct Entry {
    /// A GitHub repository, any git URL, or a folder relative to this file.
    pub url: String,
    pub name: Localized,
    pub description: Localized,
    pub versions: Vec<Version>,
    /// Merged into nextflow_schema.json. Objects merge, arrays and scalars replace, null removes.
    pub overrides: Patch,
    /// Merged into the samplesheet's schema.
    pub samplesheet_schema_overrides: Patch,
    // Read here so that a fault is reported at its own level; the values come from the merged layers.
    #[serde(rename = "settings")]
    _settings: Option<SettingsLayer>,
    #[serde(rename = "engine")]
    _engine: Option<EngineLayer>,
    /// Named ways to launch it, which members may choose. Null removes one.
    #[serde(rename = "presets")]
    _presets: Option<IndexMap<String, Option<Preset>>>,
}

/// One version. What it sets is laid over what its pipeline sets.
#[derive(Deserialize, JsonSchema)]
#[serde(expecting = "a version: an object with a name")]
pub struct Version {
    /// A tag, branch or commit. For a folder, only a label.
    pub name: String,
    /// Whether automations may launch it. Default false.
    pub automatable: Option<bool>,
    /// Whether it is listed and can be launched. Default true.
    pub executable: Option<bool>,
    /// Merged into nextflow_schema.json, after the pipeline's overrides.
    pub overrides: Patch,
    /// Merged into the samplesheet's schema, after the pipeline's overrides.
    pub samplesheet_schema_overrides: Patch,
    #[serde(rename = "settings")]
    _settings: Option<SettingsLayer>,
    #[serde(rename = "engine")]
    _engine: Option<EngineLayer>,
    /// Named ways to launch it, which members may choose. Null removes one.
    #[serde(rename = "presets")]
    _presets: Option<IndexMap<String, Option<Preset>>>,
}

/// A named way to launch. What it sets is laid over what its version sets.
#[derive(Deserialize, JsonSchema)]
#[serde(expecting = "a preset: an object with title, params, engine or settings")]
pub struct Preset {
    pub title: Option<Localized>,
    /// Parameters, hidden ones too. The user's own are laid over them.
    #[serde(rename = "params")]
    _params: Patch,
    #[serde(rename = "settings")]
    _settings: Option<SettingsLayer>,
    #[serde(rename = "engine")]
    _engine: Option<EngineLayer>,
}

/// Text, or translations of it by language: {"en": "…", "fr": "…"}.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(untagged, expecting = r#"expected text, or translations such as {"en": "…", "fr": "…"}"#)]
pub enum Localized {
    Plain(String),
    Translations(IndexMap<String, String>),
}

impl Localized {
    /// The text in the first of `languages` that we have, else English, else the first given.
    pub fn pick(&self, languages: &[String]) -> &str {
        let translations = match self {
            Self::Plain(text) => return text,
            Self::Translations(translations) => translations,
        };
        let primary = |tag: &str| tag.split(['-', '_']).next().unwrap_or_default().to_lowercase();
        let find = |wanted: &str| {
            let exact = translations.iter().find(|(tag, _)| tag.eq_ignore_ascii_case(wanted));
            exact.or_else(|| translations.iter().find(|(tag, _)| primary(tag) == primary(wanted)))
        };
        let preferred = languages.iter().map(String::as_str).chain(["en"]).find_map(find);
        preferred.or(translations.first()).map_or("", |(_, text)| text)
    }

    /// The same for a schema's `title`, `description` or `help_text`.
    pub fn pick_from(value: &Value, languages: &[String]) -> Option<String> {
        let text = Self::deserialize(value).ok()?.pick(languages).to_owned();
        (!text.is_empty()).then_some(text)
    }
}

/// The JSON Schema of `pipelines.json`, for editors.
pub fn json_schema() -> Value {
    let mut schema = schemars::schema_for!(IndexMap<String, Entry>).to_value();
    schema["title"] = json!("pipelines.json");
    schema["description"] = json!("The pipelines that pipeyard offers, by id.");
    schema["properties"] = json!({"$schema": {"type": "string"}});
    // The loader tolerates unknown keys, as IRIDA Next does; an editor should point them out.
    for definition in schema["$defs"].as_object_mut().into_iter().flat_map(Map::values_mut) {
        if definition.get("properties").is_some() {
            definition["additionalProperties"] = json!(false);
        }
    }
    schema
}
