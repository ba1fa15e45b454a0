//! What our run script for Sapporo adds to WES, as both sides know it.
//!
//! It keeps a run's records in a folder among its outputs, which Sapporo serves while they grow. It takes what WES has no
//! field for from an attachment, which any other server leaves alone.

use serde::{Deserialize, Serialize};

use super::{Record, Variables};

pub const FOLDER: &str = ".pipeyard";
pub const INSTRUCTIONS: &str = "pipeyard.json";
/// The record that begins with the greeting. Some servers answer any request with 200.
pub const SCRIPT: &str = "script";
pub const GREETING: &str = "pipeyard run script";
/// It is there if the jobs that Nextflow left have been canceled.
pub const JOBS_STOPPED: &str = "jobs-stopped";
/// It is there as long as the run can be resumed.
pub const HISTORY: &str = "history";

#[serde_with::skip_serializing_none]
#[derive(Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Instructions {
    #[serde(skip_serializing_if = "Variables::is_empty")]
    pub env: Variables,
    pub resumes: Option<String>,
    /// False if the operator has turned it off.
    pub trace: Option<bool>,
    pub prepares: Option<String>,
    pub gives_up: Option<Vec<String>>,
}

pub fn name_of(record: Record) -> &'static str {
    match record {
        Record::Console => "stdout",
        Record::Trace => "trace",
        Record::DebugLog => "nextflow.log",
        Record::ReportList => "tower.yml",
        Record::Software => "software",
        Record::Warnings => "warnings",
    }
}
