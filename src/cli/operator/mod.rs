//! `check`, `explain` and `diff`.

pub mod calibrate;
pub mod maintenance;
pub mod prepare;
pub mod replay;

use clap::Subcommand;
use serde_json::{Value, json};

use super::client::{Client, address};
use super::output::{self, Failure, Outcome, Output};
use crate::model::text;
use crate::service::registry::finding::CheckReport;
use crate::service::registry::inspect::{Change, Difference, Explanation};

#[derive(Subcommand)]
pub enum Command {
    /// Find what in pipelines.json does not do what its author meant
    Check {
        /// Fail on warnings too
        #[arg(long)]
        strict: bool,
    },
    /// Show what upstream, the entry and the version say of a parameter, and which won
    #[command(after_help = "Example:\n  pipeyard explain read-stats report_title")]
    Explain {
        /// ID or ID@VERSION
        pipeline: String,
        param: String,
    },
    /// Show what the overrides change, or what moving to another version changes
    #[command(
        after_help = "Examples:\n  pipeyard diff read-stats\n  pipeyard diff nf-core/demo@1.0.0 nf-core/demo@1.0.1 --json"
    )]
    Diff {
        /// ID or ID@VERSION
        pipeline: String,
        /// The version to move to
        other: Option<String>,
        /// With --json, the patch of the samplesheet's schema instead
        #[arg(long)]
        samplesheet: bool,
    },
}

impl Command {
    pub async fn run(self, client: &Client, output: Output) -> Outcome {
        match self {
            Self::Check { strict } => {
                let report: CheckReport = client.get(&address("/registry/check", &[])).await?;
                let valid = report.errors.is_empty()
                    && report.rejected_edit.is_none()
                    && (!strict || report.warnings.is_empty());
                let mut value = json!(report);
                value["valid"] = valid.into();
                output.show(&value, |_| findings(&report))?;
                Failure::unless(valid)
            }
            Self::Explain { pipeline, param } => {
                let path = format!("{}/explain", client.version(&pipeline).await?.links["self"]);
                output.show(&client.get(&address(&path, &[("param", Some(&param))])).await?, explanation)
            }
            Self::Diff { pipeline, other, samplesheet } => {
                let path = format!("{}/diff", client.version(&pipeline).await?.links["self"]);
                let difference: Difference = client.get(&address(&path, &[("to", other.as_deref())])).await?;
                output.show(if samplesheet { &difference.samplesheet_patch } else { &difference.patch }, |_| {
                    changes(&difference)
                })
            }
        }
    }
}

fn findings(report: &CheckReport) -> Vec<String> {
    let mut findings: Vec<_> = report.errors.iter().chain(&report.warnings).collect();
    findings.sort_by_key(|finding| finding.line);
    let rejected =
        report.rejected_edit.iter().map(|why| format!("error: the server has kept its last good registry: {why}"));
    let summary =
        format!("{}, {}", text::count(report.errors.len(), "error"), text::count(report.warnings.len(), "warning"));
    rejected.chain(findings.into_iter().map(ToString::to_string)).chain([summary]).collect()
}

fn brief(value: &Value) -> String {
    text::shorten(&value.to_string(), 60).into_owned()
}

fn explanation(explanation: &Explanation) -> Vec<String> {
    let row = |(keyword, winner): (&String, &String)| {
        let said = |layer: &str| {
            explanation.layers[layer]
                .get(keyword)
                .map_or("-".to_owned(), |value| if value.is_null() { "(removed)".to_owned() } else { brief(value) })
        };
        [keyword.clone(), winner.clone(), said("upstream"), said("entry"), said("version")]
    };
    let mut lines = output::table(
        ["keyword", "winner", "upstream", "entry", "version"],
        explanation.winners.iter().map(row),
        "No layer says anything of it.",
    );
    lines.push(match explanation.effective.get("default") {
        _ if explanation.effective.is_null() => format!("\nAn override removes {}.", explanation.param),
        Some(default) if explanation.default_is_sent => {
            format!("\nUnless the user gives a value, the engine is sent {default}.")
        }
        _ => "\nUnless the user gives a value, none is sent, and the pipeline's own configuration applies.".to_owned(),
    });
    lines
}

fn changes(difference: &Difference) -> Vec<String> {
    let line = |Change { kind, name, keyword, before, after }: &Change| match keyword {
        None if before.is_null() && kind != "setting" => {
            format!("+ {kind} {name}{}", if after["required"] == true { " (required)" } else { "" })
        }
        None if after.is_null() && kind != "setting" => format!("- {kind} {name}"),
        _ => format!(
            "~ {kind} {name}{}: {} → {}",
            keyword.as_ref().map(|keyword| format!(", {keyword}")).unwrap_or_default(),
            brief(before),
            brief(after)
        ),
    };
    match (&difference.changes[..], difference.patch == json!([]) && difference.samplesheet_patch == json!([])) {
        ([], true) => vec!["No changes.".to_owned()],
        ([], false) => vec!["No parameter, column or setting changes; --json shows the rest.".to_owned()],
        (changes, _) => changes.iter().map(line).collect(),
    }
}
