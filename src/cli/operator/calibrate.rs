//! `calibrate`.

use clap::Args;
use serde_json::json;

use crate::cli::client::{Client, address};
use crate::cli::output::{self, Outcome, Output};
use crate::model::text;
use crate::service::operator::calibration::{Calibration, Present};

#[derive(Args)]
#[command(after_help = "Example:\n  pipeyard calibrate read-qc --cpu-hour-price 0.04")]
pub struct Command {
    /// ID for the runs of all versions, or ID@VERSION for those of one
    pipeline: String,
    /// Dollars for an hour of one CPU; adds a formula for the cost
    #[arg(long, value_name = "DOLLARS")]
    cpu_hour_price: Option<f64>,
    /// Learn from the runs with this preset of the operator's [default: those with none]
    #[arg(long, value_name = "NAME")]
    preset: Option<String>,
}

impl Command {
    pub async fn run(self, client: &Client, output: Output) -> Outcome {
        let version = client.version(&self.pipeline).await?;
        let price = self.cpu_hour_price.map(|price| price.to_string());
        let query = [
            ("all_versions", (self.pipeline == version.id).then_some("true")),
            ("cpu_hour_price", price.as_deref()),
            ("preset", self.preset.as_deref()),
        ];
        output.show(&client.get(&address(&format!("{}/calibration", version.links["self"]), &query)).await?, lines)
    }
}

fn how_it_fared(present: &Present) -> [String; 3] {
    let Present { settings, canceled_at_limit, .. } = present;
    let margin =
        present.max_runtime_margin.map(|margin| format!(", and the middle one was allowed {margin:.1} times its time"));
    let longest = present
        .over_max_runtime
        .map(|over| format!("{over} ran longer{}; it canceled {canceled_at_limit} more", margin.unwrap_or_default()));
    let shortest = present.under_min_runtime.map(|under| format!("{under} ended sooner"));
    let cpu = present.cpu_cost.map(|cost| format!(", for CPU time worth ${cost}")).unwrap_or_default();
    let price = present.estimated_cost.map(|cost| format!("it came to ${cost}{cpu}"));
    let formulas = [
        ("min_runtime", &settings.min_runtime, shortest),
        ("max_runtime", &settings.max_runtime, longest),
        ("estimated_cost_formula", &settings.estimated_cost_formula, price),
    ];
    formulas.map(|(name, formula, verdict)| match verdict {
        _ if formula.is_null() => format!("  {name} is not set"),
        Some(verdict) => format!("  {name} {formula}: {verdict}"),
        None => format!("  {name} {formula}"),
    })
}

fn lines(calibration: &Calibration) -> Vec<String> {
    let Calibration { pipeline, version, run_count, .. } = calibration;
    let mut lines = vec![format!("{pipeline}: {}", text::count(*run_count, "completed run"))];
    let seconds = |formula: &Option<String>| formula.as_ref().map(|formula| format!("{formula} seconds"));
    lines.extend(output::facts([
        ("Wall time", seconds(&calibration.wall_time)),
        ("CPU time", seconds(&calibration.cpu_time)),
    ]));
    lines.push(format!("\nThe present formulas of {version}:"));
    lines.extend(how_it_fared(&calibration.present));
    lines.extend(
        calibration.proposed.iter().map(|proposed| format!("\nTo paste into its settings:\n{:#}", json!(proposed))),
    );
    lines.extend(calibration.notes.iter().map(|note| format!("note: {note}")));
    lines
}
