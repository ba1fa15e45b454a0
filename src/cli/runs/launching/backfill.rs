//! `backfill`, and the report of any command that launches samples in batches.

use clap::Args;

use super::inputs::{self, Choices};
use crate::cli::client::{Client, Payload};
use crate::cli::output::{self, Failure, Outcome, Output};
use crate::model::{links, money::Cents, text};
use crate::service::runs::launching::backfill::{Backfill, BackfillRequest};
use crate::service::runs::launching::batches::Launches;

#[derive(Args)]
#[command(after_help = "\
Examples:
  pipeyard backfill read-stats --project outbreak --dry-run
  pipeyard backfill nf-core/demo@1.0.1 --project outbreak --where 'collected>=2026' --batch-size 50

The runs write their results back, and have the label `backfill`. Exit status 1 if some samples must wait.")]
pub struct Command {
    /// ID or ID@VERSION: the version whose results the samples should have. Only one that is named replaces a newer release's
    pipeline: String,
    /// The project whose samples to bring up to date
    #[arg(long, value_name = "NAME")]
    project: String,
    #[command(flatten)]
    choices: Choices,
    /// The most samples in one run [default: as many as the version allows]
    #[arg(long, value_name = "N")]
    batch_size: Option<u32>,
    /// Also launch the samples whose backfill has failed or was canceled
    #[arg(long)]
    retry_failed: bool,
    /// Say what would be launched, why and at what price, and start nothing
    #[arg(long)]
    dry_run: bool,
}

impl Command {
    pub async fn run(self, client: &Client, output: Output) -> Outcome {
        let version = client.version(&self.pipeline).await?;
        let settings = &self.choices.settings;
        let request = BackfillRequest {
            go_back: Some(self.pipeline.ends_with(&format!("@{}", version.version))),
            params: settings.all_params(client, &version.id, &version.version).await?,
            pipeline: version.id,
            version: Some(version.version),
            filter: self.choices.conditions(),
            preset: settings.preset.clone(),
            base_dir: Some(inputs::absolute(".")?),
            columns: settings.columns()?,
            set: settings.constants()?,
            reads: settings.reads,
            references: settings.references()?,
            review: self.choices.review,
            notify: self.choices.notify(),
            allow: self.choices.allow.rules.clone(),
            batch_size: self.batch_size,
            max_cost: None,
            retry_failed: self.retry_failed,
            dry_run: self.dry_run,
        };
        let backfill: Backfill =
            client.post(&format!("{}/backfill", links::project(&self.project)), Payload::json(&request)).await?;
        output::warn(&backfill.warnings);
        output.show(&backfill, lines)?;
        see_off(client, &backfill.launches).await
    }
}

fn lines(backfill: &Backfill) -> Vec<String> {
    let Backfill { pipeline, version, up_to_date, under_way, samples, .. } = backfill;
    let mut lines = vec![format!(
        "{pipeline}@{version}: {up_to_date} up to date, {under_way} under way, {} in need of a run",
        samples.len()
    )];
    lines.extend(output::first_of(
        samples.iter().map(|sample| format!("{}: {}", sample.name, sample.message)),
        samples.len(),
    ));
    lines.extend(launch_lines(&backfill.launches));
    lines
}

pub fn launch_lines(launches: &Launches) -> Vec<String> {
    let price = |cost: Option<Cents>| cost.map_or("no price set".to_owned(), |cost| format!("${cost}"));
    let mut lines = Vec::new();
    if !launches.skipped.is_empty() {
        lines.push(format!("Skipped {}:", text::count(launches.skipped.len(), "sample")));
        lines.extend(output::first_of(
            launches.skipped.iter().map(|sample| format!("{}: {}", sample.name, sample.cause)),
            launches.skipped.len(),
        ));
    }
    if launches.sample_count == 0 {
        lines.push("There is nothing to launch.".to_owned());
        return lines;
    }
    let verb = if launches.dry_run { "Would launch" } else { "Launched" };
    let samples = text::count(launches.sample_count, "sample");
    let cost = price(launches.cost) + &output::chained(launches.cost, launches.chained_cost);
    lines.push(format!("{samples}, {cost}. {verb} {}:", text::count(launches.batches.len(), "run")));
    let batches = launches.batches.iter().map(|batch| {
        let run = batch.run.as_ref().map(|id| format!("{id}: ")).unwrap_or_default();
        format!("{run}{}, {}", text::count(batch.sample_count, "sample"), price(batch.cost))
    });
    lines.extend(output::first_of(batches, launches.batches.len()));
    if let Some(why) = &launches.postponed_because {
        lines.push(format!(
            "{} must wait: {why}. Run this again when they can go.",
            text::count(launches.postponed, "sample")
        ));
    }
    lines
}

/// Sees the runs to their engine, if no server will.
pub async fn see_off(client: &Client, launches: &Launches) -> Outcome {
    if client.context().is_some() && !launches.runs.is_empty() {
        client.keep(&launches.runs).await?;
        client.catch_up_all().await?;
        client.keep(&launches.runs).await?;
        output::aside("The runs go on. `pipeyard serve`, `runs list` or `runs follow` collects their results.");
    }
    Failure::unless(launches.dry_run || launches.postponed == 0)
}
