//! `.nextflow.log`: where a run keeps its files, and which jobs it gave to a scheduler.

use std::collections::HashMap;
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
/// AWS and Google name the task's folder. On Azure the id ends in its hash.
static CLOUD_JOB_BEGUN: LazyLock<Regex> = LazyLock::new(|| {
    pattern(r" - \[(\w+) BATCH\] (?:Process `(.*)` submitted > job=([^;\s]+)|Submitted task (.*) with taskId=(\S+))")
});
static WHOLE_HASH: LazyLock<Regex> = LazyLock::new(|| pattern(r"\b([0-9a-f]{2})/?([0-9a-f]{30})\b"));
static NAME_ENDED: LazyLock<Regex> = LazyLock::new(|| pattern(r" name: (.*?); status: "));
static EXCEPTION: LazyLock<Regex> = LazyLock::new(|| pattern(r"^(?:[\w$]+\.)+[\w$]*(?:Exception|Error)\b"));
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
    /// Whether Nextflow got to its last line, and so has canceled them itself.
    pub ended_in_order: bool,
    has_given_up_on_jobs: bool,
    /// A cloud job's end is logged without its id, so these are by their task's whole hash, or else its name.
    cloud_jobs: HashMap<String, String>,
}

fn whole_hash(line: &str) -> Option<String> {
    WHOLE_HASH.captures_iter(line).last().map(|found| format!("{}{}", &found[1], &found[2]))
}

impl Unfinished {
    pub fn read_line(&mut self, line: &str) {
        if line.contains(" - Task completed > ") {
            self.note_end(line);
        } else if line.contains(" BATCH] ") {
            self.note_cloud_job(line);
        } else if line.contains("ubmitted process ") {
            if let Some(found) = JOB_BEGUN.captures(line) {
                self.scheduler = found[1].to_owned();
                self.jobs.insert(found[2].to_owned(), found[3].to_owned());
            } else if let Some(found) = TASK_BEGUN.captures(line) {
                self.tasks.insert(found[1].to_owned());
            }
        } else if line.ends_with("Execution complete -- Goodbye") {
            self.ended_in_order = !self.has_given_up_on_jobs;
        }
        if line.contains("Some jobs may not be terminated") {
            (self.has_given_up_on_jobs, self.ended_in_order) = (true, false);
        }
    }

    fn note_cloud_job(&mut self, line: &str) {
        let Some(found) = CLOUD_JOB_BEGUN.captures(line) else { return };
        let Some((name, id)) = found.get(2).zip(found.get(3)).or(found.get(4).zip(found.get(5))) else { return };
        self.scheduler = match &found[1] {
            "GOOGLE" => "Google Batch".to_owned(),
            "AZURE" => "Azure Batch".to_owned(),
            other => format!("{other} Batch"),
        };
        self.jobs.insert(id.as_str().to_owned(), String::new());
        self.cloud_jobs.insert(whole_hash(line).unwrap_or_else(|| name.as_str().to_owned()), id.as_str().to_owned());
    }

    fn note_end(&mut self, line: &str) {
        if let Some(found) = JOB_ENDED.captures(line) {
            self.jobs.swap_remove(&found[1]);
        }
        if let Some(found) = TASK_ENDED.captures(line) {
            self.tasks.swap_remove(&found[1]);
        }
        if !self.cloud_jobs.is_empty() {
            let mut keys =
                whole_hash(line).into_iter().chain(NAME_ENDED.captures(line).map(|found| found[1].to_owned()));
            if let Some(id) = keys.find_map(|key| self.cloud_jobs.remove(&key)) {
                self.jobs.swap_remove(&id);
            }
        }
    }

    pub fn is_on_slurm(&self) -> bool {
        self.scheduler == "SLURM"
    }
}

/// Finds the exception of a plugin that Nextflow has caught. Up to 25.04.5 the line before it says so; since then, it is
/// only a line that the session has logged.
#[derive(Debug, Default)]
pub struct PluginFailure {
    pub cause: Option<String>,
    is_after_sessions_line: bool,
    is_announced: bool,
}

impl PluginFailure {
    pub fn read_line(&mut self, line: &str) {
        if self.cause.is_none() && (self.is_announced || (self.is_after_sessions_line && EXCEPTION.is_match(line))) {
            self.cause = Some(line.to_owned());
        }
        self.is_announced = line.contains(" - Failed to invoke observer completion handler");
        // The session repeats the exception's message, which may have several lines.
        if line.contains("] DEBUG ")
            || line.contains("] INFO ")
            || line.contains("] WARN ")
            || line.contains("] ERROR ")
        {
            self.is_after_sessions_line = line.contains(" nextflow.Session - ");
        }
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
    fn cloud_jobs_are_left_unless_nextflow_gets_to_its_last_line() {
        let [a, b] = ["aa/", "bb/"].map(|start| format!("{start}{}", "1".repeat(30)));
        let aws = |name: &str, folder: &str| {
            format!("… - [AWS BATCH] Process `X ({name})` submitted > job=j{name}; work-dir=s3://w/{folder}")
        };
        let google = |name: &str, folder: &str| {
            format!("… - [GOOGLE BATCH] Process `X ({name})` submitted > job=j{name}; uid=u; work-dir=gs://w/{folder}")
        };
        let azure = |name: &str, _: &str| format!("… - [AZURE BATCH] Submitted task X ({name}) with taskId=j{name}");
        for submitted in [&aws as &dyn Fn(&str, &str) -> String, &google, &azure] {
            let mut unfinished = Unfinished::default();
            let ended =
                format!("… - Task completed > TaskHandler[id: 1; name: X (A); status: COMPLETED; workDir: s3://w/{a}]");
            for line in [&submitted("A", &a), &submitted("B", &b), &ended, "… - Killing running tasks (1)"] {
                unfinished.read_line(line);
            }
            assert_eq!(
                (Vec::from_iter(unfinished.jobs.keys()), unfinished.ended_in_order),
                (vec![&"jB".to_owned()], false)
            );
            unfinished.read_line("… - > Execution complete -- Goodbye");
            assert!(unfinished.ended_in_order);
        }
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
