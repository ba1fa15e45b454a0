//! What a command prints, and how it ends.

use std::io::{self, IsTerminal, Write};
use std::process::ExitCode;

use indexmap::IndexSet;
use serde::Serialize;
use serde_json::json;

use crate::http::common::ProblemDetails;
use crate::model::message::{Message, Voice};
use crate::model::money::Cents;
use crate::model::runs::provenance::{ReferenceData, Software};
use crate::model::{document, error::Error, input_problem::Problem, registry::config::Estimate, text};
use crate::outside::secrets;

pub type Outcome = Result<(), Failure>;

#[derive(Debug)]
pub enum Failure {
    Problem(Box<ProblemDetails>),
    /// The command has said all there is to say; only the exit status is left.
    Status(u8),
}

impl Failure {
    pub fn usage(message: impl Into<String>) -> Self {
        Error::Config(message.into()).into()
    }

    pub fn invalid(message: impl ToString) -> Self {
        Error::Malformed(Message::verbatim(message)).into()
    }

    pub fn unavailable(message: String) -> Self {
        Error::Unavailable(Message::verbatim(message)).into()
    }

    /// Exit status 1 unless `succeeded`.
    pub fn unless(succeeded: bool) -> Outcome {
        if succeeded { Ok(()) } else { Err(Self::Status(1)) }
    }

    pub fn is_outage(&self) -> bool {
        matches!(self, Self::Problem(problem) if problem.status > 500 || problem.status == 408)
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Problem(Box::new(error.into()))
    }
}

#[derive(Clone, Copy)]
pub struct Output {
    pub json: bool,
}

/// A reader that has gone away, as `head` does, is no failure.
fn write_stdout(bytes: &[u8]) -> Outcome {
    let mut stdout = io::stdout().lock();
    match stdout.write_all(bytes).and_then(|()| stdout.flush()) {
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
            aside(format!("error: cannot write the output: {cause}"));
            Err(Failure::Status(3))
        }
        _ => Ok(()),
    }
}

/// A line on stderr.
pub fn aside(line: impl ToString) {
    drop(writeln!(io::stderr(), "{}", text::printable(&secrets::redact(&line.to_string()))));
}

/// Warnings on stderr, for a command whose stdout is data.
pub fn warn(warnings: &[Problem]) {
    for line in problem_lines(&[], warnings) {
        aside(line);
    }
}

impl Output {
    /// Prints `value` as JSON, or the lines that `for_people` makes of it.
    pub fn show<T: Serialize>(self, value: &T, for_people: impl FnOnce(&T) -> Vec<String>) -> Outcome {
        if self.json {
            return self.document(value);
        }
        write_stdout(
            for_people(value).iter().map(|line| format!("{}\n", text::printable(line))).collect::<String>().as_bytes(),
        )
    }

    /// JSON, with or without `--json`.
    pub fn document(self, value: &impl Serialize) -> Outcome {
        self.raw(format!("{:#}\n", json!(value)).as_bytes())
    }

    /// A file's exact bytes, unless a terminal is reading them.
    pub fn raw(self, bytes: &[u8]) -> Outcome {
        if io::stdout().is_terminal() {
            write_stdout(text::printable(&String::from_utf8_lossy(bytes)).as_bytes())
        } else {
            write_stdout(bytes)
        }
    }

    /// A file's bytes or, with `--json`, an object that holds them under `key`.
    pub fn content(self, key: &str, bytes: &[u8]) -> Outcome {
        if self.json { self.document(&json!({key: String::from_utf8_lossy(bytes)})) } else { self.raw(bytes) }
    }

    /// Confirms an act that returns nothing.
    pub fn done(self, message: impl Into<String>) -> Outcome {
        let message = message.into();
        self.show(&json!({"done": message}), |_| vec![message.clone()])
    }

    /// A line of progress: part of the output for people, and on stderr beside JSON.
    pub fn progress(self, line: impl AsRef<str>) {
        if self.json {
            aside(line.as_ref())
        } else {
            drop(write_stdout(format!("{}\n", text::printable(line.as_ref())).as_bytes()))
        }
    }

    pub fn fail(self, failure: Failure) -> ExitCode {
        let problem = match failure {
            Failure::Status(status) => return status.into(),
            Failure::Problem(problem) => problem,
        };
        if problem.errors.is_empty() {
            aside(format!("error: {}", problem.detail));
        }
        if problem.code == "unauthenticated" {
            aside("Give a token with --token or PIPEYARD_TOKEN. If you did, it is wrong, expired or revoked.");
        }
        for line in problem_lines(&problem.errors, &problem.warnings).into_iter().chain(how_to_allow(&problem.errors)) {
            aside(line);
        }
        if self.json {
            let mut value = json!(problem);
            if problem.code == "refused" {
                value["valid"] = false.into();
            }
            drop(self.document(&value));
        }
        match problem.code.as_str() {
            "config" | "unknown_pipeline" | "unauthenticated" => 2,
            _ if problem.status >= 500 || problem.status == 408 => 3,
            _ => 1,
        }
        .into()
    }
}

pub fn problem_lines(errors: &[Problem], warnings: &[Problem]) -> Vec<String> {
    let words = |problem: &Problem| text::one_line(&problem.to_string()).into_owned();
    let errors = errors.iter().map(|error| format!("error: {} [{}]", words(error), error.rule));
    errors.chain(warnings.iter().map(|warning| format!("warning: {}", words(warning)))).collect()
}

pub fn how_to_allow(errors: &[Problem]) -> Option<String> {
    let flags: IndexSet<_> =
        errors.iter().filter(|error| error.allowable).map(|error| format!("--allow {}", error.rule)).collect();
    (!flags.is_empty()).then(|| format!("If you know that this is right, add {}", Vec::from_iter(flags).join(" ")))
}

/// What follows a price, if automations chain further runs to its own.
pub fn chained(cost: Option<Cents>, chained: Option<Cents>) -> String {
    let words =
        |(chained, total)| format!("; up to ${total} with the runs that follow by chains, which may cost ${chained}");
    chained.zip(Cents::sum([cost, chained])).map(words).unwrap_or_default()
}

/// Aligned columns; or `empty`, if there are no rows.
pub fn table<const N: usize>(
    header: [&str; N],
    rows: impl IntoIterator<Item = [String; N]>,
    empty: &str,
) -> Vec<String> {
    let rows = rows.into_iter().map(|row| row.map(|cell| text::one_line(&cell).into_owned()));
    let rows: Vec<_> = [header.map(str::to_uppercase)].into_iter().chain(rows).collect();
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0).min(200);
    let widths: [usize; N] = std::array::from_fn(width);
    let line = |row: &[String; N]| {
        row.iter().zip(widths).map(|(cell, width)| format!("{cell:width$}  ")).collect::<String>().trim_end().to_owned()
    };
    if rows.len() == 1 { vec![empty.to_owned()] } else { rows.iter().map(line).collect() }
}

/// `label: value` lines, without those that have no value.
pub fn facts<const N: usize>(facts: [(&str, Option<String>); N]) -> Vec<String> {
    facts.into_iter().filter_map(|(label, value)| Some(format!("{:<11}{}", format!("{label}:"), value?))).collect()
}

pub fn time(at: chrono::DateTime<chrono::Utc>) -> String {
    at.with_timezone(&chrono::Local).format("%Y-%m-%d %H:%M:%S").to_string()
}

pub fn estimate_line(samples: u64, estimate: &Estimate, typical_runtime: Option<i64>) -> String {
    let parts = [
        (samples > 0).then(|| text::count(samples as usize, "sample")),
        Some(estimate.cost.map_or("no price set".to_owned(), |cost| format!("${cost}"))),
        typical_runtime.map(|seconds| format!("typically {}", duration(seconds))),
        estimate.min_runtime.map(|seconds| format!("min runtime {}", duration(seconds))),
        Some(
            estimate
                .max_runtime
                .map_or("no runtime limit".to_owned(), |seconds| format!("max runtime {}", duration(seconds))),
        ),
    ];
    parts.into_iter().flatten().collect::<Vec<_>>().join(", ")
}

/// A value in a table or a line.
pub fn brief(value: &serde_json::Value) -> String {
    if value.is_null() { "-".to_owned() } else { text::shorten(&document::plain(value), 60).into_owned() }
}

/// The first lines of a long list, and how to see the rest.
pub fn first_of(lines: impl IntoIterator<Item = String>, count: usize) -> Vec<String> {
    const SHOWN: usize = 50;
    let mut shown: Vec<_> = lines.into_iter().take(SHOWN).map(|line| format!("  {}", text::one_line(&line))).collect();
    if count > shown.len() {
        shown.push(format!("  and {} more; --json lists them", count - shown.len()));
    }
    shown
}

/// Tells people, not programs, that a list goes on.
pub fn more(mut lines: Vec<String>, next_cursor: &Option<String>) -> Vec<String> {
    lines.extend(next_cursor.as_ref().map(|cursor| format!("There are more: add --cursor '{cursor}'")));
    lines
}

pub fn duration(seconds: i64) -> String {
    Voice::Terminal.duration(seconds)
}

/// A line for each image, plugin, tool and database.
pub fn provenance(software: &Software, reference_data: &[ReferenceData]) -> Vec<String> {
    let software = software.by_name().into_iter().map(|(name, value)| format!("software: {name}: {value}"));
    let data = ReferenceData::by_name(reference_data)
        .into_iter()
        .map(|(name, value)| format!("reference data: {name}: {value}"));
    software.chain(data).collect()
}
