//! What has been read of a run so far, in sum. Stored as JSON: new fields need a default.

use indexmap::IndexSet;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::in_seconds;
use crate::model::input_problem::{Problem, Rule};
use crate::model::runs::nextflow::task::{self, TaskState};
use crate::model::{error::Result, message::msg};
use crate::outside::{clock::Millis, database::Db, database::runs::tasks};
use crate::service::runs::spec::Spec;

/// Far more than any pipeline has. A log that seems to have more must not make every poll slow.
const MOST_PROCESSES: usize = 2_000;
pub const MOST_IGNORED: usize = 20_000;

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Activity {
    pub console_offset: u64,
    pub trace_offset: u64,
    pub trace_header: Option<String>,
    /// Whether a WES server's log is all that there is to read.
    pub from_logs: bool,
    /// When someone who looked at the run last made us ask its engine.
    pub read_at: Millis,

    pub engine_version: Option<String>,
    /// As the banner gives it.
    pub revision: Option<String>,
    pub task_count: i64,
    /// Whether any row of a trace has been read.
    pub is_traced: bool,
    pub processes: Vec<ProcessCounts>,
    pub cpu_millis: Option<i64>,
    pub peak_memory: Option<i64>,
    /// The names of the tasks whose failure was ignored, up to `MOST_IGNORED`.
    #[serde(skip_serializing_if = "IndexSet::is_empty")]
    pub ignored: IndexSet<String>,
}

/// How many of a process's tasks are in each state.
#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
pub struct ProcessCounts {
    pub process: String,
    pub active: u64,
    pub completed: u64,
    pub cached: u64,
    pub failed: u64,
    pub aborted: u64,
}

/// What a run's tasks have used. Null where the engine gives no figures.
#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
pub struct RunUsage {
    /// The sum over its tasks.
    pub cpu_seconds: Option<f64>,
    /// The highest of its tasks, in bytes.
    pub peak_memory: Option<i64>,
}

impl ProcessCounts {
    pub fn in_state(&mut self, state: TaskState) -> &mut u64 {
        match state {
            TaskState::Active => &mut self.active,
            TaskState::Completed => &mut self.completed,
            TaskState::Cached => &mut self.cached,
            TaskState::Failed => &mut self.failed,
            TaskState::Aborted => &mut self.aborted,
        }
    }

    pub fn done(&self) -> u64 {
        self.completed + self.cached
    }

    pub fn total(&self) -> u64 {
        self.done() + self.active + self.failed + self.aborted
    }

    /// `3 of 5, 2 cached, 1 failed`.
    pub fn in_words(&self) -> String {
        let mut words = format!("{} of {}", self.done(), self.total());
        for (count, state) in [(self.cached, "cached"), (self.failed, "failed"), (self.aborted, "aborted")] {
            if count > 0 {
                words += &format!(", {count} {state}");
            }
        }
        words
    }
}

impl Activity {
    pub async fn load(db: &impl Db, run_id: &str) -> Result<Self> {
        Self::decode(tasks::activities(db, &[run_id]).await?.pop().map(|row| row.activity).as_deref())
    }

    pub fn decode(stored: Option<&str>) -> Result<Self> {
        Ok(stored.map(serde_json::from_str).transpose()?.unwrap_or_default())
    }

    /// Counts the task `name` in the state `to`, and no longer in `from`.
    pub(super) fn count(&mut self, name: &str, from: Option<TaskState>, to: TaskState) {
        let process = task::process_of(name);
        let position = self.processes.iter().rposition(|counts| counts.process == process);
        let counts = match position {
            Some(position) => &mut self.processes[position],
            None if self.processes.len() >= MOST_PROCESSES => return,
            None => self.processes.push_mut(ProcessCounts { process: process.to_owned(), ..ProcessCounts::default() }),
        };
        if let Some(from) = from {
            *counts.in_state(from) = counts.in_state(from).saturating_sub(1);
        }
        *counts.in_state(to) += 1;
    }

    pub fn usage(&self) -> RunUsage {
        RunUsage { cpu_seconds: self.cpu_millis.map(in_seconds), peak_memory: self.peak_memory }
    }

    /// The start of the commit that ran, if it is not the one that was asked for. A folder's banner names no commit.
    pub fn other_commit(&self, spec: &Spec) -> Option<&str> {
        self.revision.as_deref().filter(|ran| !spec.from_folder && !spec.commit.starts_with(ran))
    }

    /// Where the banner shows that other code, or another release, ran than was asked for.
    pub fn surprises(&self, spec: &Spec) -> Vec<Problem> {
        let mut warnings = Vec::new();
        if let Some(ran) = self.other_commit(spec) {
            warnings.push(Problem::new(Rule::Revision, msg!("other-commit-ran", ran, commit = spec.commit)));
        }
        if let (Some(named), Some(ran)) = (spec.env.get("NXF_VER"), &self.engine_version)
            && named != ran
        {
            warnings.push(Problem::new(Rule::EngineVersion, msg!("other-release-ran", ran, named)));
        }
        warnings
    }
}
