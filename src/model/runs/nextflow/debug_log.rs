//! `.nextflow.log`: where a run keeps its files, and which jobs it gave to a scheduler.

use std::sync::LazyLock;

use indexmap::{IndexMap, IndexSet};
use regex::Regex;

use crate::model::text::pattern;

pub const FILE_NAME: &str = ".nextflow.log";

static WORK_DIR: LazyLock<Regex> =
    LazyLock::new(|| pattern(r"(?m) nextflow\.Session - Work-dir: (.+?)(?: \[[^\]]*\])?$"));
static TRACE_FILE: LazyLock<Regex> = LazyLock::new(|| pattern(r"(?m) - Workflow started -- trace file: (.+)\n"));
static JOB_BEGUN: LazyLock<Regex> =
    LazyLock::new(|| pattern(r" - \[([A-Z]+)\] submitted process .* > jobId: (\w[\w.\[\]-]*); workDir: (.+)$"));
static JOB_ENDED: LazyLock<Regex> = LazyLock::new(|| pattern(r" - Task completed > TaskHandler\[jobId: ([^;]+);"));

static TASK_BEGUN: LazyLock<Regex> =
    LazyLock::new(|| pattern(r" - \[([0-9a-f]{2}/[0-9a-f]{6})\] (?:Re-s|S)ubmitted process > "));
static TASK_ENDED: LazyLock<Regex> =
    LazyLock::new(|| pattern(r" - Task completed > .* workDir: .*/([0-9a-f]{2}/[0-9a-f]{6})[0-9a-f]{24}"));

/// The folder or URL under which tasks work.
pub fn work_dir(log: &str) -> Option<&str> {
    Some(WORK_DIR.captures(log)?.get(1)?.as_str())
}

pub fn trace_file(log: &str) -> Option<&str> {
    Some(TRACE_FILE.captures(log)?.get(1)?.as_str())
}

/// The id of the latest session in the `history` file of Nextflow's cache.
pub fn session_in_history(history: &str) -> Option<&str> {
    history.lines().rev().find_map(|line| line.split('\t').nth(5).filter(|id| id.parse::<uuid::Uuid>().is_ok()))
}

/// What a run began, and did not see end.
#[derive(Debug, Default)]
pub struct Unfinished {
    /// As `SLURM`; empty if the run used no scheduler.
    pub scheduler: String,
    /// Each of the scheduler's jobs by its id, with its work folder.
    pub jobs: IndexMap<String, String>,
    /// Each task's hash, as `38/c7d0b9`, wherever it ran.
    pub tasks: IndexSet<String>,
    /// Whether Nextflow had the time to cancel them itself.
    pub ended_in_order: bool,
}

impl Unfinished {
    pub fn read_line(&mut self, line: &str) {
        if line.contains(" - Task completed > ") {
            if let Some(found) = JOB_ENDED.captures(line) {
                self.jobs.swap_remove(&found[1]);
            }
            if let Some(found) = TASK_ENDED.captures(line) {
                self.tasks.swap_remove(&found[1]);
            }
        } else if line.contains("ubmitted process ") {
            if let Some(found) = JOB_BEGUN.captures(line) {
                self.scheduler = found[1].to_owned();
                self.jobs.insert(found[2].to_owned(), found[3].to_owned());
            } else if let Some(found) = TASK_BEGUN.captures(line) {
                self.tasks.insert(found[1].to_owned());
            }
        } else if line.contains(" - Killing running tasks") || line.ends_with("Execution complete -- Goodbye") {
            self.ended_in_order = true;
        }
    }

    pub fn is_on_slurm(&self) -> bool {
        self.scheduler == "SLURM"
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_log_names_the_work_folder_and_the_trace() {
        let log = "… DEBUG nextflow.Session - Work-dir: /my [lab]/work [ext4]\n… DEBUG n.t.TraceFileObserver - Workflow started -- trace file: /out/a b.txt\n";
        assert_eq!((work_dir(log), trace_file(log)), (Some("/my [lab]/work"), Some("/out/a b.txt")));
        assert_eq!(trace_file(log.trim_end()), None, "a line that is still being written is not used");
    }

    #[test]
    fn a_job_is_unfinished_until_its_task_is_seen_to_end() {
        let mut unfinished = Unfinished::default();
        for line in [
            "… GridTaskHandler - [SLURM] submitted process X (A) > jobId: 7; workDir: /w/aa",
            "… Session - [aa/000001] Submitted process > X (A)",
            "… GridTaskHandler - [SLURM] submitted process X (B) > jobId: 8; workDir: /w/bb",
            "… Session - [bb/000002] Re-submitted process > X (B)",
            "… Monitor - Task completed > TaskHandler[jobId: 7; exit: 0; workDir: /w/aa/000001abcdefabcdefabcdefabcdef started: 1]",
            "~> TaskHandler[jobId: 8; id: 2; name: X (B); status: RUNNING]",
        ] {
            unfinished.read_line(line);
        }
        assert_eq!(unfinished.jobs, IndexMap::from([("8".to_owned(), "/w/bb".to_owned())]));
        assert_eq!(Vec::from_iter(&unfinished.tasks), ["bb/000002"]);
        assert!(unfinished.is_on_slurm() && !unfinished.ended_in_order);
    }
}
