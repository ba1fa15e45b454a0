//! A run's own copy of what it was launched with. Stored as JSON: new fields need a default.

use std::collections::HashMap;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use crate::model::allowance::Allowed;
use crate::model::error::{Error, Result};
use crate::model::money::Cents;
use crate::model::registry::config::{EngineSpec, Estimate, SettingsView};
use crate::model::runs::provenance::ReferenceData;
use crate::model::runs::references::RunReferences;
use crate::model::samples::{lineage::Read, results::Rank};
use crate::model::{input_problem::Problem, location};
use crate::outside::database::tables::{run, run_file};
use crate::outside::database::{self, Db};
use crate::outside::{options::Transfer, storage::Storage, targets::Target};
use crate::service::samples::fill::{Join, WhichReads};
use crate::service::{context::Context, context::memory::Share, notify::Notify};

/// Stands in a plan's paths for the id that a run gets once it is launched.
pub const NO_ID_YET: &str = "RUN_ID";

/// A run's folders in storage.
pub fn input_key(run_id: &str) -> String {
    format!("runs/{run_id}/input")
}

/// Copies lie apart from `outdir`, so that half a download is never taken for the engine's own writing.
pub fn output_key(run_id: &str, copied: bool) -> String {
    format!("runs/{run_id}/{}", if copied { "copied" } else { "output" })
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Spec {
    /// The repository's URL, or the folder.
    pub source: String,
    pub from_folder: bool,
    pub commit: String,
    /// What Nextflow gets as `-r`.
    pub revision: Option<String>,
    /// Whether that names a branch, which a Nextflow that holds the repository must be told to pull.
    #[serde(default)]
    pub is_branch: bool,
    pub engine: EngineSpec,
    /// `engine.env`, and `NXF_VER` where the operator named a release.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub env: IndexMap<String, String>,
    pub settings: SettingsView,
    pub estimate: Estimate,
    /// What the engine gets, once `place` has added our paths.
    pub params: Map<String, Value>,
    /// The names of the parameters that the user gave.
    pub given: Vec<String>,
    /// The parameter that holds the samples.
    pub input: String,
    /// Each staged sheet's parameter and file name.
    pub sheets: IndexMap<String, String>,
    /// Those of them whose rows stand in `params`, in the place of the file's path.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub inline_sheets: Vec<String>,
    /// The parameters that take our output folder. With none, Nextflow gets `-output-dir`.
    pub outdir_params: Vec<String>,
    pub outdir: String,
    /// Whether sheets travel with the request.
    pub attached: bool,
    pub update_samples: bool,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub needs_review: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub references: Option<RunReferences>,
    pub notify: Notify,
    pub warnings: Vec<Problem>,
    #[serde(default, skip_serializing_if = "Allowed::is_empty")]
    pub allowed: Allowed,
    /// The most that the runs cost which were to follow it, as it was known at the launch.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub chained_cost: Option<Cents>,
    pub automation: Option<String>,
    pub retry_of: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub resume_of: Option<String>,
    /// For a resume, the engine's id of the first run of its line.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub engine_session: Option<String>,
    pub asked: Asked,
    /// The files that its sheets name, and that are made before it starts.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub joins: Vec<Join>,
    /// Where its sheets and results lie, if its target has a storage of its own.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub storage_url: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub preset: Option<PresetUsed>,
    /// In seconds, as it was known at the launch.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub typical_runtime: Option<i64>,
    /// For a chained automation's run, the run whose outputs it takes.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub follows: Option<String>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_backfill: bool,
    /// For a retry or a resume, when the first run of its kind was launched, and so its sheet was made.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub chosen_at: Option<i64>,
    /// Its project's tick at the launch.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub tick: Option<i64>,
    /// Whether it was checked with an operator's rights.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub as_operator: bool,
    /// Whether it was launched with a token for its project alone, and so writes to no other's samples.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_limited: bool,
    /// Whether it was given a parameter that only an operator may set.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub sets_hidden: bool,
    /// Whether its storage got a mark of it at the launch.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub has_promised_receipt: bool,
    /// Whether a sheet has text that nf-schema would refuse as a number.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_lenient: bool,
    /// As it was when the run was staged.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub reference_data: Vec<ReferenceData>,
}

/// The preset that a launch has named.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct PresetUsed {
    pub name: String,
    /// The operator's preset that it is, or that it builds on.
    pub operators: Option<String>,
}

/// What a resume, or a form that launches it again, must know of the request, beyond what the engine got.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Asked {
    /// Those that came with the launch, and not from `pipelines.json`.
    pub engine_parameters: IndexMap<String, String>,
    pub no_file_checks: bool,
    /// The parameters whose sheet was the operator's default.
    pub default_sheets: Vec<String>,
    /// The metadata field that filled each column, where that was chosen.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub columns: IndexMap<String, String>,
    /// The value that every row got in a column.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub set: IndexMap<String, String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reads: Option<WhichReads>,
}

/// A sample in a run's sheet.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct RunSample {
    /// As the sheet names it.
    pub key: String,
    /// Its id and name in the project, if it is there.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub in_project: Option<(String, String)>,
    /// Whether the run has completed without giving it results that can be trusted.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_not_done: bool,
    /// What its rows have of the project's sample. Earlier releases did not keep that.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub read: Option<Read>,
}

impl RunSample {
    pub fn new(in_project: Option<(String, String)>, key: String) -> Self {
        Self { key, in_project, is_not_done: false, read: None }
    }

    /// Its id in the project.
    pub fn id(&self) -> Option<&str> {
        self.in_project.as_ref().map(|(id, _)| id.as_str())
    }

    /// As people know it.
    pub fn name(&self) -> &str {
        self.in_project.as_ref().map_or(&self.key, |(_, name)| name)
    }
}

pub async fn load(db: &impl Db, run_id: &str) -> Result<Spec> {
    let row = database::runs::specs(db, &[run_id])
        .await?
        .pop()
        .ok_or_else(|| Error::Internal(format!("the run {run_id} has no spec")))?;
    Ok(serde_json::from_str(&row.spec)?)
}

/// The run's sheets and workflow file, and the share of memory to keep while they are held.
pub async fn load_files(context: &Context, run_id: &str) -> Result<(Vec<run_file::Model>, Share)> {
    let db = context.database.read();
    let share = context.memory.to_hold(database::runs::file_bytes(db, run_id).await?).await?;
    Ok((database::runs::files(db, run_id).await?, share))
}

pub async fn load_samples(db: &impl Db, run_id: &str) -> Result<Vec<RunSample>> {
    Ok(database::runs::samples(db, run_id)
        .await?
        .map(|json| serde_json::from_str(&json))
        .transpose()?
        .unwrap_or_default())
}

/// What the run has read of each of its project's samples, by their ids.
pub async fn load_reads(db: &impl Db, run_id: &str) -> Result<HashMap<String, Read>> {
    Ok(load_samples(db, run_id)
        .await?
        .into_iter()
        .filter_map(|sample| Some((sample.in_project?.0, sample.read?)))
        .collect())
}

impl Spec {
    pub fn storage(&self, context: &Context) -> Result<Storage> {
        context.targets.storage(self.storage_url.as_deref())
    }

    /// Points the sheets and `outdir` at the folders of the run `run_id` in `storage`, which is its own.
    pub fn place(&mut self, target: &Target, storage: &Storage, run_id: &str) {
        // A process on this host cannot open a bucket, so it works in its own folder and we copy.
        let work_folder = target.engine.on_this_host().map(|local| local.launch_folder(run_id));
        let away_from_storage = if storage.is_folder() { None } else { work_folder.clone() };
        self.attached = away_from_storage.is_some() || (work_folder.is_none() && target.transfer == Transfer::Attach);
        self.outdir = away_from_storage.map_or_else(
            || storage.locate(&output_key(run_id, false)),
            |folder| folder.join("output").display().to_string(),
        );
        for (param, name) in &self.sheets {
            if self.inline_sheets.contains(param) && self.params.contains_key(param) {
                continue;
            }
            let path =
                if self.attached { name.clone() } else { storage.locate(&format!("{}/{name}", input_key(run_id))) };
            self.params.insert(param.clone(), self.file_value("File", &path));
        }
        for param in &self.outdir_params {
            self.params.insert(param.clone(), self.outdir.as_str().into());
        }
    }

    /// Its own launch, or for a retry or a resume that of the run which it repeats.
    pub fn place_among_runs(&self, run: &run::Model) -> i64 {
        self.chosen_at.or(self.tick).unwrap_or(run.created_at)
    }

    pub fn rank(&self, run: &run::Model, read: &Read) -> Rank {
        Rank::of(read, self.place_among_runs(run), self.tick.unwrap_or(run.created_at))
    }

    /// All but those that we set for each run.
    pub fn own_params(&self) -> impl Iterator<Item = (&String, &Value)> {
        self.params.iter().filter(|(name, _)| !self.sheets.contains_key(*name) && !self.outdir_params.contains(name))
    }

    /// The same, with a file's own path where the engine gets a copy, which each run has in another place.
    pub fn params_as_meant(&self) -> Map<String, Value> {
        let original = |value: &Value| {
            let copy = self.joins.iter().find(|join| value.as_str().is_some_and(|path| path.ends_with(&join.path)));
            copy.and_then(Join::original).map_or_else(|| value.clone(), |path| path.as_str().into())
        };
        let meant = |value: &Value| {
            value.as_array().map_or_else(|| original(value), |items| items.iter().map(original).collect())
        };
        self.own_params().map(|(name, value)| (name.clone(), meant(value))).collect()
    }

    /// CWL takes a file as an object; everything else takes its path.
    pub fn file_value(&self, class: &str, path: &str) -> Value {
        let location = || url::Url::from_file_path(path).map_or_else(|()| path.to_owned(), String::from);
        if self.engine.workflow_type == "CWL" { json!({"class": class, "location": location()}) } else { path.into() }
    }

    /// The name under which the run keeps its copy of `engine.workflow`.
    pub fn workflow_name(&self) -> Option<&str> {
        self.engine.file_to_run().map(location::file_name)
    }
}
