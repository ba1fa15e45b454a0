//! `replay`.

use std::path::PathBuf;

use clap::Args;
use reqwest::multipart::Form;

use crate::cli::client::{Client, Payload, address};
use crate::cli::output::{self, Failure, Outcome, Output};
use crate::cli::runs::launching::inputs::Attachment;
use crate::http::api::ReplayRequest;
use crate::model::{error::Error, text};
use crate::service::operator::replay::{Affected, Replay};

#[derive(Args)]
#[command(after_help = "\
Example:
  pipeyard replay next.json --days 30

It changes nothing. Exit status 1 if the file has errors, or an automation would break.")]
pub struct Command {
    /// The proposed file. Its relative folders start where those of the present one do
    #[arg(value_name = "NEXT.json")]
    file: PathBuf,
    /// How far back to take launches from
    #[arg(long, value_name = "N", default_value_t = 90)]
    days: u16,
}

impl Command {
    pub async fn run(self, client: &Client, output: Output) -> Outcome {
        let request =
            serde_json::to_string(&ReplayRequest { days: Some(self.days), config: None }).map_err(Error::from)?;
        let form = Form::new().text("request", request).part("config", Attachment::of(self.file).await?.part().await?);
        let replay: Replay = client.post(&address("/registry/replay", &[]), Payload::multipart(form)).await?;
        output.show(&replay, |replay| lines(replay, self.days))?;
        Failure::unless(replay.automations_work && replay.errors.is_empty())
    }
}

fn section(title: String, items: Vec<String>, count: usize) -> Vec<String> {
    if count == 0 { Vec::new() } else { [vec![title], output::first_of(items, count)].concat() }
}

fn lines(replay: &Replay, days: u16) -> Vec<String> {
    let Replay { counts, cost_before, cost_after, automations, presets, errors, .. } = replay;
    let runs = |runs: &[Affected]| {
        runs.iter().map(|run| format!("{} {}@{}: {}", run.run_id, run.pipeline, run.version, run.cause)).collect()
    };
    let broken_automations =
        automations.iter().map(|each| format!("{} in {}: {}", each.name, each.project, each.cause));
    let broken_presets =
        presets.iter().map(|each| format!("{} for {} in {}: {}", each.name, each.pipeline, each.project, each.cause));
    let summary = format!(
        "Of {} in the last {}: {} refused, {} repriced, {} timed out. {} would break.",
        text::count(counts.launches, "run"),
        text::count(days.into(), "day"),
        counts.refused,
        counts.repriced,
        counts.timed_out,
        text::count(automations.len(), "automation")
    );
    [
        section("Errors in the file:".to_owned(), errors.iter().map(ToString::to_string).collect(), errors.len()),
        section("Would be refused:".to_owned(), runs(&replay.refused), counts.refused),
        section(
            format!("Would cost ${cost_after} in the place of ${cost_before}:"),
            runs(&replay.repriced),
            counts.repriced,
        ),
        section("Would have been canceled:".to_owned(), runs(&replay.timed_out), counts.timed_out),
        section("Presets that would break:".to_owned(), broken_presets.collect(), presets.len()),
        section("Automations that would break:".to_owned(), broken_automations.collect(), automations.len()),
        vec![summary],
    ]
    .concat()
}
