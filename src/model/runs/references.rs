//! The known samples that a launch compares its own, the queries, with.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::model::message::{Message, msg};
use crate::model::samples::condition::Conditions;

#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct References {
    /// By id or name. Default: the launch's own project.
    pub projects: Vec<String>,
    /// Only samples whose metadata meets these conditions.
    #[serde(rename = "where")]
    pub filter: Conditions,
    /// Column to the value that every reference gets.
    pub set: IndexMap<String, String>,
}

impl References {
    pub fn is_empty(&self) -> bool {
        self.projects.is_empty() && self.filter.is_empty() && self.set.is_empty()
    }

    /// Its projects and its conditions replace those of `earlier`. Its values are added, and an empty one stays empty.
    pub fn over(self, earlier: &Self) -> Self {
        let Self { projects, filter, mut set } = earlier.clone();
        set.extend(self.set);
        Self {
            projects: if self.projects.is_empty() { projects } else { self.projects },
            filter: if self.filter.is_empty() { filter } else { self.filter },
            set,
        }
    }
}

/// How many references there are, and how many samples were left out of them.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct ReferenceCounts {
    pub count: u64,
    pub stale: u64,
    /// Controls count here too.
    pub held: u64,
    /// They lack a file that the sheet needs.
    pub incomplete: u64,
    /// All that have been withdrawn from their projects, whatever their metadata was.
    #[serde(default)]
    pub withdrawn: u64,
}

impl ReferenceCounts {
    pub fn describe(&self) -> Message {
        msg!(
            "reference-counts",
            count = self.count,
            stale = self.stale,
            held = self.held,
            incomplete = self.incomplete,
            withdrawn = self.withdrawn
        )
    }
}

/// Stored as JSON.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct Reference {
    pub id: String,
    /// As the sheet has it.
    pub name: String,
    pub project: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub puid: Option<String>,
}

/// What a run has asked for, with its projects' ids, and what it has got.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct RunReferences {
    pub asked: References,
    /// Until the run starts, as they were at its launch.
    #[serde(flatten)]
    pub counts: ReferenceCounts,
}
