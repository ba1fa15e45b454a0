//! What an import has done, held against what the manifests and line lists have.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::model::input_problem::Problem;

#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
#[schema(as = IridaTally)]
pub struct Tally {
    /// In the manifests and line lists.
    pub listed: usize,
    /// Of those, how many the project has got, now or earlier. They are counted from the database afterwards.
    pub held: usize,
    pub added: usize,
    /// Of samples that have since been moved, withdrawn or deleted here.
    pub left_out: usize,
    /// Of the files that it has got, how many are no longer where they were imported from.
    pub lost: usize,
}

#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
#[schema(as = IridaProject)]
pub struct ProjectReport {
    pub puid: String,
    pub name: String,
    /// Null in a dry run that would make it.
    pub id: Option<String>,
    pub is_new: bool,
    pub samples: Tally,
    pub files: Tally,
    pub values_set: usize,
    /// Values that differ from the line list's, or that someone has cleared, and that have stayed so.
    pub values_kept: usize,
    /// What names it in the project's history. Null if it has changed nothing.
    pub change: Option<String>,
}

#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
#[schema(as = IridaReport)]
pub struct Report {
    pub dry_run: bool,
    /// Whether every listed sample and file is held, or was left out on purpose.
    pub is_complete: bool,
    pub projects: Vec<ProjectReport>,
    pub warnings: Vec<Problem>,
}

impl Tally {
    pub fn missing(&self) -> usize {
        self.listed.saturating_sub(self.held + self.left_out) + self.lost
    }
}
