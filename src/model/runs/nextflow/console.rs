//! What Nextflow prints: its banner, and a line for each task.

use std::{borrow::Cow, sync::LazyLock};

use regex::Regex;

use super::task::{TaskLine, TaskState};
use crate::model::text::pattern;

static COLOUR: LazyLock<Regex> = LazyLock::new(|| pattern(r"\x1b\[[0-9;?]*[A-Za-z]"));
static VERSION: LazyLock<Regex> = LazyLock::new(|| pattern(r"^\s*N E X T F L O W\s+~\s+version ([0-9][\w.-]{0,40})"));
static REVISION: LazyLock<Regex> = LazyLock::new(|| pattern(r"^Launching .* revision: ([0-9a-f]{7,64})\b"));
static EXIT_STATUS: LazyLock<Regex> = LazyLock::new(|| pattern(r"exit status \((-?\d+)\)"));
static PROGRESS_ROW: LazyLock<Regex> = LazyLock::new(|| {
    pattern(r"^(executor >  |Plus \d+ more processes waiting|\[- {8}\] |\[[\w/ ]{9}\] .*[\]|] \d+ of \d+)")
});

pub fn without_colours(text: &str) -> Cow<'_, str> {
    if text.contains('\x1b') { COLOUR.replace_all(text, "") } else { text.into() }
}

/// A log without the progress table that Nextflow prints again and again if a server ignores `-ansi-log false`.
pub fn without_progress_tables(log: &str) -> String {
    let mut kept = String::with_capacity(log.len());
    let mut in_table = false;
    for line in log.split_inclusive('\n') {
        let plain = without_colours(line);
        in_table = PROGRESS_ROW.is_match(&plain) || (in_table && plain.trim().is_empty());
        if !in_table {
            kept.push_str(line);
        }
    }
    kept
}

#[derive(Debug, PartialEq)]
pub enum Line {
    /// The release of Nextflow.
    Version(String),
    /// The first digits of the commit. For a plain folder they are a hash of the script.
    Revision(String),
    Task(TaskLine),
}

pub fn read_line(line: &str) -> Option<Line> {
    let line = without_colours(line);
    if let Some(task) = task_in(&line).or_else(|| fatal_task_in(&line)) {
        return Some(Line::Task(task));
    }
    if let Some(found) = VERSION.captures(&line) {
        return Some(Line::Version(found[1].to_owned()));
    }
    Some(Line::Revision(REVISION.captures(&line)?[1].to_owned()))
}

fn task_in(line: &str) -> Option<TaskLine> {
    let (hash, said) = line.strip_prefix('[')?.split_once("] ")?;
    if hash.len() != 9 || !hash.bytes().all(|byte| byte == b'/' || byte.is_ascii_hexdigit()) {
        return None;
    }
    let hash = hash.to_owned();
    // A failure that is retried or ignored.
    if said.starts_with("NOTE: ") {
        let exit_code = EXIT_STATUS.captures(said).and_then(|found| found[1].parse().ok());
        let is_ignored = said.trim_end().ends_with("-- Error is ignored");
        return Some(TaskLine { hash, state: TaskState::Failed, exit_code, is_ignored, ..TaskLine::default() });
    }
    let (verb, name) = said.split_once(" process > ")?;
    let state = match verb {
        "Submitted" | "Re-submitted" => TaskState::Active,
        "Cached" => TaskState::Cached,
        _ => return None,
    };
    Some(TaskLine { name: name.trim_end().to_owned(), hash, state, ..TaskLine::default() })
}

/// The name of the task whose failure ends the run.
pub fn fatal_task_name(line: &str) -> Option<&str> {
    line.trim_start_matches("ERROR ~ ").strip_prefix("Error executing process > '")?.trim_end().strip_suffix('\'')
}

fn fatal_task_in(line: &str) -> Option<TaskLine> {
    Some(TaskLine { name: fatal_task_name(line)?.to_owned(), state: TaskState::Failed, ..TaskLine::default() })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn task(name: &str, hash: &str, state: TaskState, exit_code: Option<i64>) -> Option<Line> {
        Some(Line::Task(TaskLine { name: name.into(), hash: hash.into(), state, exit_code, ..TaskLine::default() }))
    }

    #[test]
    fn lines_give_the_release_the_commit_and_the_tasks() {
        let cases = [
            ("N E X T F L O W  ~  version 24.10.0", Some(Line::Version("24.10.0".into()))),
            (
                "\x1b[1m N E X T F L O W \x1b[m  ~  version 25.11.0-edge\x1b[K",
                Some(Line::Version("25.11.0-edge".into())),
            ),
            ("Launching `x` [sad_kay] DSL2 - revision: 591df08456 [v1]", Some(Line::Revision("591df08456".into()))),
            (
                "[38/c7d0b9] Submitted process > QC:COUNT (a > b)",
                task("QC:COUNT (a > b)", "38/c7d0b9", TaskState::Active, None),
            ),
            ("[38/c7d0b9] Re-submitted process > COUNT", task("COUNT", "38/c7d0b9", TaskState::Active, None)),
            ("[38/c7d0b9] Cached process > COUNT (A)", task("COUNT (A)", "38/c7d0b9", TaskState::Cached, None)),
            (
                "[38/c7d0b9] NOTE: Process `X` terminated with an error exit status (137) -- Execution is retried (1)",
                task("", "38/c7d0b9", TaskState::Failed, Some(137)),
            ),
            ("ERROR ~ Error executing process > 'COUNT (it's)'", task("COUNT (it's)", "", TaskState::Failed, None)),
            ("[38/c7d0b9] process > COUNT (A) [100%] 2 of 2", None),
            ("[INFO] Submitted process > by a tool", None),
            ("  Error executing process > 'quoted in a task's output'", None),
            ("", None),
        ];
        for (line, expected) in cases {
            assert_eq!(read_line(line), expected, "{line}");
        }
    }

    #[test]
    fn only_the_progress_table_is_taken_out_of_a_log() {
        let log = "banner\n\n[-        ] COUNT -\n\nexecutor >  local (2)\n[38/c7d0b9] COUNT (B) | 1 of 2\n\x1b[2m[38/c7d0b9] process > COUNT (B) [100%] 2 of 2 ✔\n\n[38/c7d0b9] Submitted process > COUNT (1 of 2)\n\ndone";
        assert_eq!(without_progress_tables(log), "banner\n\n[38/c7d0b9] Submitted process > COUNT (1 of 2)\n\ndone");
    }
}
