//! Why a run failed, read from the ends of its logs.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{console, hints, task};
use crate::model::message::{Arg, Message, msg};
use crate::model::text;

const LAST_LINES: usize = 20;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default)]
#[schema(as = RunFailure)]
pub struct Failure {
    /// The process of the task that failed; null if it was no task that did.
    pub process: Option<String>,
    /// That task's name, such as `COUNT (A)`.
    pub name: Option<String>,
    /// The task's, or else the engine's.
    pub exit_code: Option<i64>,
    /// The last that the task wrote, or else the engine, with line breaks between.
    pub last_lines: String,
    /// The sample that the task's tag names.
    pub sample: Option<String>,
    /// What to do, if the cause is a common one.
    #[schema(value_type = Option<String>)]
    pub hint: Option<Message>,
}

/// Nextflow's account of the task that ended a run: headings, each with indented lines below it.
#[derive(Default)]
struct Account<'a> {
    name: &'a str,
    sections: HashMap<&'a str, Vec<&'a str>>,
}

impl<'a> Account<'a> {
    fn find(log: &'a str) -> Option<Self> {
        let mut lines = log.lines();
        let mut account = Self { name: lines.find_map(console::fatal_task_name)?, ..Self::default() };
        let mut heading = "";
        for line in lines {
            if let Some(content) = line.strip_prefix("  ") {
                account.sections.entry(heading).or_default().push(content);
            } else if console::fatal_task_name(line).is_some() || line.starts_with(" -- Check") {
                break;
            } else if let Some(title) = line.strip_suffix(':') {
                // `Command executed [template]:` names its template.
                heading = title.split(" [").next().unwrap_or(title);
            }
        }
        Some(account)
    }

    fn section(&self, heading: &str) -> String {
        let lines = self.sections.get(heading).map_or(&[][..], Vec::as_slice);
        if lines == ["(empty)"] { String::new() } else { lines.join("\n") }
    }

    fn exit_code(&self) -> Option<i64> {
        self.section("Command exit status").trim().parse().ok()
    }

    /// What the task wrote. If that explains nothing, as when it left an output out, Nextflow's cause does.
    fn last_lines(&self) -> String {
        let written =
            ["Command error", "Command wrapper", "Command log", "Command output"].map(|heading| self.section(heading));
        let written = written.into_iter().find(|lines| !lines.trim().is_empty()).unwrap_or_default();
        let cause = self.section("Caused by");
        if cause.contains("terminated with an error exit status") && !written.is_empty() {
            last_lines_of(&written)
        } else {
            last_lines_of(&format!("{written}\n{cause}"))
        }
    }

    fn sample(&self, name_of: impl Fn(&str) -> Option<String>) -> Option<String> {
        let tag = task::tag_of(self.name)?;
        // Tasks without a tag are numbered, and the second of them has nothing to do with a sample named `2`.
        let may_be_a_count = tag.len() < 4 && !tag.starts_with('0') && tag.bytes().all(|byte| byte.is_ascii_digit());
        let is_in_command =
            || self.section("Command executed").split(|c: char| !c.is_alphanumeric()).any(|word| word == tag);
        if may_be_a_count && !is_in_command() { None } else { task::sample_in(tag, name_of) }
    }
}

fn last_lines_of(log: &str) -> String {
    let filled = log.lines().rev().filter(|line| !line.trim().is_empty());
    let mut lines: Vec<_> = filled.take(LAST_LINES).map(|line| text::shorten(line, 300)).collect();
    lines.reverse();
    lines.join("\n")
}

impl Failure {
    /// `sample_named` gives the name to show for a text that names one of the run's samples. Logs of other engines
    /// hold no account of a task, and give their own last lines.
    pub fn read(
        stdout: &str,
        stderr: &str,
        exit_code: Option<i64>,
        sample_named: impl Fn(&str) -> Option<String>,
    ) -> Self {
        let logs = [stdout, stderr].map(console::without_colours);
        let Some(account) = logs.iter().find_map(|log| Account::find(log)) else {
            let ends = [stdout, stderr].map(last_lines_of);
            let hint = hints::for_run(&format!("{}\n{}", logs[0], logs[1]), &ends.join("\n"), exit_code);
            return Self {
                exit_code,
                last_lines: ends.join("\n").trim_matches('\n').to_owned(),
                hint,
                ..Self::default()
            };
        };
        let evidence = ["Caused by", "Command error", "Command wrapper", "Command log", "Command output"]
            .map(|heading| account.section(heading));
        Self {
            process: Some(task::process_of(account.name).to_owned()),
            name: Some(text::shorten(account.name, 500).into_owned()),
            exit_code: account.exit_code(),
            last_lines: account.last_lines(),
            sample: account.sample(sample_named),
            hint: hints::for_task(&evidence.join("\n"), account.exit_code()),
        }
    }

    /// The rest of a sentence that begins "the pipeline failed, ".
    pub fn added_to(&self, why: Message) -> Message {
        let mut parts = vec![why];
        if let Some(name) = &self.name {
            parts.push(msg!("in-task", name));
        }
        if let Some(code) = self.exit_code {
            parts.push(msg!("with-exit-code", code));
        }
        let what = msg!("run-failure", parts = Arg::list(parts));
        if self.last_lines.is_empty() { what } else { msg!("with-last-lines", what, lines = %self.last_lines) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn log(name: &str, cause: &str, status: &str, error: &str) -> String {
        format!(
            "banner\nERROR ~ Error executing process > '{name}'\n\nCaused by:\n  {cause}\n\nCommand executed:\n\n  tool --out-of-memory 'out of memory' 7\n\n\
             Command exit status:\n  {status}\n\nCommand output:\n  (empty)\n\nCommand error:\n  {error}\n\nWork dir:\n  /w\n\n -- Check '.nextflow.log' file for details\n  later"
        )
    }

    fn read(log: &str) -> Failure {
        let samples = ["A", "A_1", "2", "7", "2611"];
        Failure::read(log, "", Some(1), |text| samples.contains(&text).then(|| text.to_owned()))
    }

    #[test]
    fn the_task_is_named_however_long_its_traceback() {
        let traceback = "File \"x.py\":\n  ".repeat(50) + "KeyError: 'st'";
        let failure =
            read(&log("QC:TYPE (A)", "Process `X` terminated with an error exit status (3)", "3", &traceback));
        assert_eq!((failure.process.as_deref(), failure.exit_code, &failure.hint), (Some("QC:TYPE"), Some(3), &None));
        assert!(failure.last_lines.ends_with("\nKeyError: 'st'") && failure.last_lines.lines().count() == 20);
        assert!(
            failure
                .added_to(Message::verbatim("failed"))
                .to_string()
                .starts_with("failed, in the task `QC:TYPE (A)`, with exit code 3, after")
        );
    }

    #[test]
    fn a_cause_other_than_the_exit_code_ends_the_last_lines() {
        let failure = read(&log("X", "Missing output file(s) `a.txt`", "-", "a remark"));
        assert_eq!((failure.exit_code, &*failure.last_lines), (None, "a remark\nMissing output file(s) `a.txt`"));
    }

    #[test]
    fn newer_releases_call_the_wrappers_output_its_log() {
        let log = log("X", "terminated with an error exit status (1)", "1", "oom-kill")
            .replace("Command error", "Command log");
        assert_eq!((&*read(&log).last_lines, read(&log).hint.is_some()), ("oom-kill", true));
    }

    #[test]
    fn a_tag_names_the_longest_sample_that_it_holds_whole() {
        let cases = [
            ("X (A)", Some("A")),
            ("X (A_1_T1)", Some("A_1")),
            ("X (ref: A)", Some("A")),
            ("X (2611)", Some("2611")),
            ("X (7)", Some("7")),
            ("X (2)", None),
            ("X (AB)", None),
            ("X", None),
        ];
        for (name, sample) in cases {
            assert_eq!(read(&log(name, "", "1", "")).sample.as_deref(), sample, "{name}");
        }
    }

    #[test]
    fn without_a_task_the_engines_own_end_is_given() {
        let failure = Failure::read("one\n\ntwo\n", "three\n", Some(9), |_| None);
        assert_eq!(failure, Failure { exit_code: Some(9), last_lines: "one\ntwo\nthree".into(), ..Failure::default() });
    }
}
