//! What an automation is. Stored as JSON: new fields need a default.

use std::collections::BTreeSet;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use serde_json::value::RawValue;
use utoipa::ToSchema;

use crate::model::allowance::Allowed;
use crate::model::location;
use crate::model::registry::config::Settings;
use crate::model::runs::references::References;
use crate::model::{error::Result, samples::condition::Conditions};
use crate::outside::{database::automation::automations::News, database::samples::Record};
use crate::service::access::Caller;
use crate::service::runs::plan::{Basis, LaunchRequest, Order};
use crate::service::samples::fill::{Choices, WhichReads};
use crate::service::{context::Context, notify::Notify, registry::Pipeline};

fn yes() -> bool {
    true
}

fn default_settle_seconds() -> f64 {
    60.0
}

fn utc() -> String {
    "UTC".to_owned()
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum Trigger {
    /// A sample gains a complete set of the files that the pipeline needs.
    Files,
    /// Files land in a folder: they are imported, and each complete set is launched. Operators only.
    Folder {
        path: String,
        /// How long a sample's files must stay unchanged.
        #[serde(default = "default_settle_seconds")]
        settle_seconds: f64,
        /// Wait for a file of this name, beside or above the files, and not for an instrument's own sign. It may be a glob.
        marker: Option<String>,
        /// As for an import: a regular expression that reads the names of the FASTQ files.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pattern: Option<String>,
        /// Whether samples go to the projects that their run's sheet names in `Sample_Project`.
        #[serde(default, skip_serializing_if = "std::ops::Not::not")]
        by_sheet_project: bool,
    },
    /// A crontab schedule.
    Schedule {
        cron: String,
        #[serde(default = "utc")]
        timezone: String,
        /// Every matching sample each time, not only those that this automation has yet to launch.
        #[serde(default)]
        all_samples: bool,
    },
    /// A run of another pipeline completes in the project.
    After { pipeline: String },
}

impl Trigger {
    /// The topic of the news that fills the inbox; empty if the automation fills its own.
    pub fn listens_to(&self) -> String {
        match self {
            Self::Files => News::Files.topic(),
            Self::After { pipeline } => News::Completed(pipeline).topic(),
            Self::Folder { .. } | Self::Schedule { .. } => String::new(),
        }
    }

    /// Whether each launch is for one sample and its new files.
    pub fn is_per_sample(&self) -> bool {
        matches!(self, Self::Files | Self::Folder { .. })
    }

    /// Whether it fires for all that `other` does. What a watch imports is news for `Files` too.
    pub fn covers(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Files, Self::Files | Self::Folder { .. }) => true,
            (Self::Folder { path: outer, .. }, Self::Folder { path, .. }) => location::lies_in(path, outer),
            _ => self == other,
        }
    }

    pub fn describe(&self) -> String {
        match self {
            Self::Files => "when a sample gains its files".to_owned(),
            Self::Folder { path, marker: Some(marker), .. } => format!("when {marker} appears in {path}"),
            Self::Folder { path, .. } => format!("when files land in {path}"),
            Self::Schedule { cron, timezone, all_samples } => {
                format!("at {cron} ({timezone}), over {} samples", if *all_samples { "all" } else { "new" })
            }
            Self::After { pipeline } => format!("after {pipeline} completes"),
        }
    }
}

/// What to do with the files that a folder holds when its watch is added.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Existing {
    /// Import and launch them, like any that come later
    Launch,
    /// Neither import nor launch them
    Skip,
}

#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = NewAutomation)]
pub struct Spec {
    pub name: Option<String>,
    /// By id or name.
    pub project: String,
    pub pipeline: String,
    /// Default: the first executable one listed. It is fixed when the automation is saved.
    pub version: Option<String>,
    pub trigger: Trigger,
    /// For a folder, and needed if what it holds would make launches. `POST /automations/check` says how many.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub existing: Option<Existing>,
    /// One of the operator's presets, or of the project's. It is read anew for each launch.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub preset: Option<String>,
    #[schema(value_type = Option<Object>)]
    pub params: Option<Box<RawValue>>,
    /// Where relative paths in `params` start.
    pub base_dir: Option<String>,
    /// Only samples whose metadata meets these conditions.
    #[serde(default, rename = "where")]
    pub filter: Conditions,
    #[serde(default)]
    pub columns: IndexMap<String, String>,
    #[serde(default)]
    pub set: IndexMap<String, String>,
    /// Default: each sample's newest reads.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reads: Option<WhichReads>,
    #[serde(default, skip_serializing_if = "References::is_empty")]
    pub references: References,
    /// Whether its runs' results are held for a review.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub review: bool,
    /// How long it waits for more after the first arrival, to launch all at once.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub gather_seconds: Option<u32>,
    #[serde(default = "yes")]
    #[schema(default = true)]
    pub update_samples: bool,
    #[serde(default)]
    pub notify: Notify,
    /// The rules to let pass, for the automation and for each of its launches.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub allow: Vec<String>,
    /// What `allow` becomes when it is saved. A request's own is not believed.
    #[serde(default, skip_serializing_if = "Allowed::is_empty")]
    #[schema(ignore)]
    pub allowed: Allowed,
    /// Whether it was saved with a token that is limited to its project. A request's own is not believed.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    #[schema(ignore)]
    pub is_limited: bool,
}

impl Spec {
    /// What its launches start from, and how they fill their sheets.
    pub async fn basis(&self, context: &Context, pipeline: &Pipeline) -> Result<(Basis, Choices)> {
        let basis = Basis::of(context, pipeline, Some(&self.project), self.preset.as_deref()).await?;
        // Only their number is used here. Each launch is checked with its owner's rights.
        let basis =
            basis.beside_references(context, &Caller::local_operator(), &self.project, &self.references).await?;
        let choices = basis.choices(self.request().choices());
        Ok((basis, choices))
    }

    /// Whether all that has arrived makes one launch. A schedule's does anyway.
    pub fn gathers(&self, settings: &Settings) -> bool {
        settings.one_at_a_time || self.gather_seconds.is_some()
    }

    pub fn needs_an_operator(&self) -> bool {
        !self.notify.webhooks.is_empty() || matches!(self.trigger, Trigger::Folder { .. })
    }

    /// Its launch, without the samples.
    pub fn request(&self) -> LaunchRequest {
        LaunchRequest {
            project: Some(self.project.clone()),
            pipeline: self.pipeline.clone(),
            version: self.version.clone(),
            preset: self.preset.clone(),
            params: self.params.clone(),
            base_dir: self.base_dir.clone(),
            columns: self.columns.clone(),
            set: self.set.clone(),
            reads: self.reads,
            references: self.references.clone(),
            review: self.review,
            update_samples: self.update_samples,
            notify: self.notify.clone(),
            file_checks: true,
            ..Default::default()
        }
    }

    /// The launch that this automation makes for `samples`.
    pub fn order(&self, name: Option<String>, samples: Vec<Record>) -> Order {
        // Nobody waits for it, so it reads the files first, and can leave out just the sample that has a damaged one.
        let request = LaunchRequest { name, deep_checks: true, ..self.request() };
        Order { samples: Some(samples), allowed: self.allowed.clone(), ..Order::new(request, true) }
    }

    /// Whether both would launch the same work, if they had the same news.
    pub fn launches_the_same(&self, other: &Self) -> bool {
        let work = |spec: &Self| {
            let params: Value = spec.params.as_ref().and_then(|params| params.get().parse().ok()).unwrap_or_default();
            let conditions: BTreeSet<_> =
                spec.filter.parse().unwrap_or_default().iter().map(ToString::to_string).collect();
            let params = params.as_object().cloned().unwrap_or_default();
            (
                spec.pipeline.clone(),
                spec.version.clone(),
                spec.preset.clone(),
                params,
                conditions,
                spec.request().choices(),
                serde_json::json!(spec.references),
            )
        };
        work(self) == work(other)
    }
}
