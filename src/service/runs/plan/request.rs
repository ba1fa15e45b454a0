//! What someone asks to launch, and what they are told about it.

use bytes::Bytes;
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, value::RawValue};
use utoipa::ToSchema;

use crate::model::money::Cents;
use crate::model::runs::references::{ReferenceCounts, References};
use crate::model::{
    input_problem::Problem, message::Message, registry::config::Estimate, samples::condition::Conditions,
};
use crate::service::notify::Notify;
use crate::service::runs::spec::{PresetUsed, RunSample};
use crate::service::samples::fill::{Join, WhichReads};

fn yes() -> bool {
    true
}

#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct LaunchRequest {
    #[schema(example = "read-stats")]
    pub pipeline: String,
    /// Default: the first executable one listed.
    pub version: Option<String>,
    pub name: Option<String>,
    /// Words to find the run by.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub labels: Vec<String>,
    /// One of the operator's presets, or of the project's. The rest of the request is laid over it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub preset: Option<String>,
    /// A key such as `a.b.c` sets a nested parameter. Kept as written, so that `1.10` can stay text.
    #[schema(value_type = Option<Object>)]
    pub params: Option<Box<RawValue>>,
    /// The samplesheet: one map of column to value for each row.
    #[schema(value_type = Option<Vec<Value>>)]
    pub rows: Option<Box<RawValue>>,
    /// Whether to look for local files on the server's disk.
    #[serde(default = "yes")]
    #[schema(default = true)]
    pub file_checks: bool,
    /// Whether to read the files to their end now, and not only as the run starts.
    /// `POST /runs/deep-check` does the reading ahead, and for longer than a request may take.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub deep_checks: bool,
    /// Whether warnings refuse the launch too.
    #[serde(default)]
    pub strict: bool,
    /// The rules to let pass, of those whose problems are `allowable`. The run records who allowed each.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub allow: Vec<String>,
    /// Where relative paths in `params` and `rows` start.
    pub base_dir: Option<String>,
    /// What `~` stands for in paths. Without it, such a path is refused.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub home_dir: Option<String>,
    /// Where relative paths in each uploaded sheet start, by parameter.
    #[serde(default)]
    pub sheet_dirs: IndexMap<String, String>,
    /// For a launch without a samplesheet, the number of samples to price and limit it by.
    #[schema(maximum = 1000000)]
    pub sample_count: Option<u32>,

    /// The project to launch in, by id or name. With no sheet given, its samples fill one.
    pub project: Option<String>,
    /// Only these samples, by id or name.
    #[serde(default)]
    pub samples: Vec<String>,
    /// Only samples whose metadata meets these conditions.
    #[serde(default, rename = "where")]
    pub filter: Conditions,
    /// Only samples with this text in their name or metadata.
    pub search: Option<String>,
    /// Column to the metadata field that fills it; `@id` and `@name` are the sample's own, and `@file` is its newest file that fits.
    #[serde(default)]
    pub columns: IndexMap<String, String>,
    /// Column to the value that every row gets.
    #[serde(default)]
    pub set: IndexMap<String, String>,
    /// Default: each sample's newest reads, with a warning if others are left out.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reads: Option<WhichReads>,
    /// Known samples whose rows follow the launch's own. They are chosen as the run starts, and get no results.
    #[serde(default, skip_serializing_if = "References::is_empty")]
    pub references: References,
    /// Whether the results are written back only once someone else has approved them.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub review: bool,
    /// Whether to write the results' metadata and files back to the project's samples.
    #[serde(default)]
    pub update_samples: bool,

    /// Operators only. Laid over those of `pipelines.json`.
    #[serde(default)]
    pub engine_parameters: IndexMap<String, String>,
    #[serde(default)]
    pub notify: Notify,
}

impl LaunchRequest {
    pub(super) fn longest_base(&self) -> usize {
        self.base_dir.iter().chain(&self.home_dir).chain(self.sheet_dirs.values()).map(String::len).max().unwrap_or(0)
    }
}

/// A file that came with a request.
#[derive(Debug, Clone)]
pub struct Upload {
    pub file_name: String,
    pub bytes: Bytes,
}

#[derive(Debug, Clone, Default)]
pub struct Uploads {
    /// JSON or YAML parameters files. Each is laid over those before it, and the request's `params` over them all.
    pub params: Vec<Upload>,
    /// Sheets by parameter; `input` is the samplesheet, whatever its parameter is called.
    pub sheets: IndexMap<String, Upload>,
    /// For a retry or a resume, the earlier run's copies of the sheets that were the operator's defaults.
    pub earlier_defaults: IndexMap<String, Upload>,
    /// For a retry or a resume, the joined files that the earlier run's sheets name.
    pub earlier_joins: Vec<Join>,
    /// For a retry or a resume that names no preset, the earlier run's.
    pub earlier_preset: Option<PresetUsed>,
}

#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
pub struct Report {
    pub valid: bool,
    pub errors: Vec<Problem>,
    pub warnings: Vec<Problem>,
    /// What the checks could not do. Unlike warnings, these refuse no launch.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schema(value_type = Vec<String>)]
    pub notes: Vec<Message>,
    /// 0 for a launch without a samplesheet.
    pub sample_count: u64,
    /// Those of them that are references, as things stand today.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub references: Option<ReferenceCounts>,
    /// What the engine would get.
    #[schema(value_type = Object)]
    pub params: Map<String, Value>,
    pub estimate: Estimate,
    /// The most that the runs cost which the project's automations chain to this one. Null if there are none.
    pub chained_cost: Option<Cents>,
    /// Where the run would go.
    pub target: String,
    /// Seconds that completed runs of about this size have taken; null until there are some.
    pub typical_runtime: Option<i64>,
    /// The clean samplesheet, if asked for with `include=sheet`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sheet: Option<String>,
    /// The same as a header and rows of text, if asked for with `include=table`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub table: Option<Vec<Vec<String>>>,
    /// With `include=table`, which of `params` the user gave.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub given: Option<Vec<String>>,
    /// With `include=table`, the project's samples that the samplesheet names.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub samples: Option<Vec<SheetSample>>,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct SheetSample {
    /// As the sheet has it: the id or the name.
    pub key: String,
    pub id: String,
    pub name: String,
}

impl SheetSample {
    /// Those that are a project's.
    pub fn among(samples: Vec<RunSample>) -> Vec<Self> {
        let of_project = |RunSample { key, in_project, .. }| in_project.map(|(id, name)| Self { key, id, name });
        samples.into_iter().filter_map(of_project).collect()
    }
}
