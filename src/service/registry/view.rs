//! Versions as people and programs see them, in the reader's language.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Pipeline, Status, Version};
use crate::model::links::{self, Links};
use crate::model::registry::schema::form::{self, Field, FormGroup};
use crate::model::runs::nextflow::options::OUTDIR_PARAMS;
use crate::model::{message::Message, registry::config::SettingsView};

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct PipelineVersion {
    pub id: String,
    pub version: String,
    pub name: String,
    pub description: String,
    pub status: Status,
    /// Why it is stale or unavailable.
    #[schema(value_type = Option<String>)]
    pub reason: Option<Message>,
    pub executable: bool,
    pub automatable: bool,
    /// The repository or folder.
    pub url: String,
    /// For a folder, a digest of its schemas and workflow file.
    pub commit: Option<String>,
    pub settings: SettingsView,
    /// Where its runs go, unless a preset says otherwise.
    pub target: String,
    /// The names of the operator's presets. `links.presets` says what they set.
    pub presets: Vec<String>,
    pub links: Links,
}

impl PipelineVersion {
    pub fn of(version: &Version, languages: &[String]) -> Self {
        let declaration = &version.declaration;
        let (status, reason) = version.status();
        Self {
            id: declaration.id.clone(),
            version: declaration.version.clone(),
            name: declaration.name.pick(languages).to_owned(),
            description: declaration.description.pick(languages).to_owned(),
            executable: declaration.executable,
            automatable: declaration.automatable,
            url: declaration.origin.address(),
            commit: version.commit().map(str::to_owned),
            settings: declaration.settings.view(),
            target: version.setups.plain.target.clone(),
            presets: version.setups.presets.keys().cloned().collect(),
            links: links::under(
                &links::version(&declaration.id, &declaration.version),
                &["schema", "samplesheet-schema", "template", "form", "estimate", "presets", "calibration"],
            ),
            status,
            reason,
        }
    }
}

/// All that a user interface needs to draw a launch.
#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct Form {
    pub pipeline: String,
    pub version: String,
    pub name: String,
    pub description: String,
    /// The visible parameters, without `outdir` and the samplesheet's.
    pub groups: Vec<FormGroup>,
    pub limits: SettingsView,
    /// The parameter that takes the samples.
    pub input: String,
    /// Null if the version has no samplesheet schema; `input`, if it exists, is then among the groups.
    pub samplesheet: Option<SheetForm>,
    /// The other parameters that take a sheet. They are among the groups too.
    pub other_sheets: IndexMap<String, SheetForm>,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct SheetForm {
    pub required: bool,
    /// A headerless list has one column, with an empty name.
    pub columns: Vec<Field>,
}

impl Form {
    pub fn of(pipeline: &Pipeline, languages: &[String]) -> Self {
        let declaration = &pipeline.declaration;
        let mut sheets: IndexMap<_, _> = pipeline
            .sheets
            .iter()
            .map(|(param, sheet)| {
                let required = pipeline.params.params.get(param).is_some_and(|param| param.required);
                (param.clone(), SheetForm { required, columns: form::columns(&sheet.schema, languages) })
            })
            .collect();
        let samplesheet = sheets.shift_remove(&pipeline.input);
        let ours = |name: &str| OUTDIR_PARAMS.contains(&name) || (name == pipeline.input && samplesheet.is_some());
        Self {
            pipeline: declaration.id.clone(),
            version: declaration.version.clone(),
            name: declaration.name.pick(languages).to_owned(),
            description: declaration.description.pick(languages).to_owned(),
            groups: form::groups(&pipeline.params, languages, ours),
            limits: declaration.settings.view(),
            input: pipeline.input.clone(),
            other_sheets: sheets,
            samplesheet,
        }
    }
}
