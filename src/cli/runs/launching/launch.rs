//! `validate` and `launch`.

use std::time::Duration;

use axum::http::Method;
use clap::Args;

use super::inputs::Inputs;
use crate::cli::client::{Client, Payload, address};
use crate::cli::output::{self, Failure, Outcome, Output};
use crate::cli::runs::follow::{self, Interrupt};
use crate::model::{document, registry::config::DEFAULT_TARGET, text};
use crate::service::{runs::finding::view::Run, runs::plan::Report};

const SENDS: u32 = 3;

#[derive(Args)]
#[command(after_help = "\
Examples:
  pipeyard validate read-stats --input sheet.xlsx --print-sheet
  pipeyard validate nf-core/demo@1.0.1 --input sheet.csv --params-file params.yaml --no-file-checks")]
pub struct Validate {
    #[command(flatten)]
    inputs: Inputs,
    /// Print the clean sheet that the engine would get, instead of the report
    #[arg(long)]
    print_sheet: bool,
}

#[derive(Args)]
#[command(after_help = "\
Examples:
  pipeyard launch read-stats --input examples/read-stats/samplesheet.csv
  pipeyard launch read-stats --project outbreak --where province=MB --param min_length=50 --update-samples")]
pub struct Launch {
    #[command(flatten)]
    inputs: Inputs,
    /// A name for the run
    #[arg(long)]
    name: Option<String>,
    /// A word to find the run by; repeat it
    #[arg(long, value_name = "LABEL")]
    label: Vec<String>,
    /// Check and price the launch, and start nothing
    #[arg(long)]
    dry_run: bool,
    /// Return once the run is on its way
    #[arg(long)]
    detach: bool,
    /// Repeating the command with the same key gives the same run
    #[arg(long, value_name = "KEY")]
    idempotency_key: Option<String>,
}

/// A lab with one target need not hear of targets.
fn target_line(target: &str) -> Option<String> {
    (!["", DEFAULT_TARGET].contains(&target)).then(|| format!("Target: {target}"))
}

fn show_report(report: &Report, output: Output) -> Outcome {
    output.show(report, |report| {
        let mut lines = output::problem_lines(&report.errors, &report.warnings);
        lines.extend(report.notes.iter().map(|note| format!("note: {note}")));
        if report.valid {
            lines.push(format!(
                "Valid: {}{}",
                output::estimate_line(report.sample_count, &report.estimate, report.typical_runtime),
                output::chained(report.estimate.cost, report.chained_cost)
            ));
            lines.extend(target_line(&report.target));
            lines.extend(
                report.params.iter().map(|(name, value)| {
                    format!("  {}", text::one_line(&format!("{name} = {}", document::plain(value))))
                }),
            );
        } else {
            let errors = report.errors.iter().map(|error| error.omitted.unwrap_or(1)).sum();
            lines.push(format!("Not valid: {}", text::count(errors, "error")));
            lines.extend(output::how_to_allow(&report.errors));
        }
        lines
    })?;
    Failure::unless(report.valid)
}

impl Validate {
    pub async fn run(self, client: &Client, output: Output) -> Outcome {
        let payload = self.inputs.prepare(client, None, Vec::new()).await?.payload().await?;
        let report: Report = client
            .post(&address("/runs/validate", &[("include", self.print_sheet.then_some("sheet"))]), payload)
            .await?;
        if !self.print_sheet || output.json {
            return show_report(&report, output);
        }
        // Stdout is the sheet or nothing, so that it can be redirected into a file.
        for line in output::problem_lines(&report.errors, &report.warnings) {
            output::aside(line);
        }
        for note in &report.notes {
            output::aside(format!("note: {note}"));
        }
        Failure::unless(report.valid)?;
        output.raw(report.sheet.ok_or_else(|| Failure::invalid("this launch has no samplesheet to print"))?.as_bytes())
    }
}

impl Launch {
    pub async fn run(self, client: &Client, output: Output) -> Outcome {
        let prepared = self.inputs.prepare(client, self.name, self.label).await?;
        if self.dry_run {
            return show_report(
                &client.post(&address("/runs/validate", &[]), prepared.payload().await?).await?,
                output,
            );
        }
        start(
            client,
            &address("/runs", &[]),
            async || prepared.payload().await,
            self.idempotency_key,
            self.detach,
            output,
        )
        .await
    }
}

/// Posts a launch and follows it. The key makes it safe to send again when a server's answer is lost.
pub async fn start(
    client: &Client,
    address: &str,
    payload: impl AsyncFn() -> Result<Payload, Failure>,
    key: Option<String>,
    detach: bool,
    output: Output,
) -> Outcome {
    let key = key.unwrap_or_else(|| uuid::Uuid::now_v7().to_string());
    let mut sends = 0;
    let run: Run = loop {
        sends += 1;
        match client.call(Method::POST, address, Some(payload().await?), Some(&key)).await {
            Err(failure) if failure.is_outage() && client.context().is_none() && sends < SENDS => {
                tokio::time::sleep(Duration::from_millis(500) * sends).await
            }
            Err(failure) if failure.is_outage() && client.context().is_none() => {
                output::aside(format!("To try again without launching twice, add --idempotency-key {key}"));
                return Err(failure);
            }
            answer => break answer?,
        }
    };
    let interrupt = Interrupt::listen()?;
    output.progress(format!("Run {} of {}@{}", run.id, run.pipeline, run.version));
    output.progress(format!(
        "Estimate: {}{}",
        output::estimate_line(run.sample_count.unsigned_abs(), &run.estimate, run.typical_runtime),
        output::chained(run.estimate.cost, run.chained_cost)
    ));
    client.keep(std::slice::from_ref(&run.id)).await?;
    if let Some(line) = target_line(&run.target) {
        output.progress(line);
    }
    if detach {
        follow::hand_over(client, &run.id, output).await
    } else {
        follow::follow(client, &run.id, interrupt, output).await
    }
}
