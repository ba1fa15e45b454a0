//! `pipelines`, `schema` and `estimate`.

use clap::Subcommand;
use serde_json::Value;

use crate::cli::client::{Client, address};
use crate::cli::output::{self, Outcome, Output};
use crate::http::api::{Page, Quote};
use crate::model::text::short_commit;
use crate::service::registry::view::PipelineVersion;

#[derive(Subcommand)]
pub enum Command {
    /// Sync and list the executable versions
    Pipelines {
        /// Also those that are not executable
        #[arg(long)]
        all: bool,
    },
    /// Print a version's effective schema
    #[command(
        after_help = "Examples:\n  pipeyard schema nf-core/demo@1.0.1\n  pipeyard schema read-stats --template > sheet.csv"
    )]
    Schema {
        /// ID or ID@VERSION
        pipeline: String,
        /// The samplesheet's schema instead
        #[arg(long)]
        samplesheet: bool,
        /// An empty samplesheet instead
        #[arg(long)]
        template: bool,
    },
    /// Price a launch, and show its runtime limits
    #[command(after_help = "Example:\n  pipeyard estimate read-stats --samples 96")]
    Estimate {
        /// ID or ID@VERSION
        pipeline: String,
        /// The number of samples
        #[arg(long, value_name = "N")]
        samples: u32,
        /// With one of the operator's presets
        #[arg(long, value_name = "NAME")]
        preset: Option<String>,
    },
}

impl Command {
    pub async fn run(self, client: &Client, output: Output) -> Outcome {
        match self {
            Self::Pipelines { all } => {
                output.show(&client.get(&address("/pipelines", &[("all", all.then_some("true"))])).await?, list)
            }
            Self::Schema { pipeline, template: true, .. } => {
                output.content("template", &client.bytes(&client.version(&pipeline).await?.links["template"]).await?)
            }
            Self::Schema { pipeline, samplesheet, .. } => {
                let links = client.version(&pipeline).await?.links;
                output.document(
                    &client.get::<Value>(&links[if samplesheet { "samplesheet_schema" } else { "schema" }]).await?,
                )
            }
            Self::Estimate { pipeline, samples, preset } => {
                let link = &client.version(&pipeline).await?.links["estimate"];
                let count = samples.to_string();
                let query = [("samples", Some(count.as_str())), ("preset", preset.as_deref())];
                let quote: Quote = client.get(&address(link, &query)).await?;
                output.show(&quote, |quote| {
                    vec![output::estimate_line(samples.into(), &quote.estimate, quote.typical_runtime)]
                })
            }
        }
    }
}

fn list(page: &Page<PipelineVersion>) -> Vec<String> {
    let row = |item: &PipelineVersion| {
        let flags = [(!item.executable).then_some("not executable"), item.automatable.then_some("automatable")];
        let commit = item.commit.as_deref().map_or("-", short_commit);
        [
            item.id.clone(),
            item.version.clone(),
            item.status.as_str().to_owned(),
            commit.to_owned(),
            flags.into_iter().flatten().collect::<Vec<_>>().join(", "),
        ]
    };
    let mut lines =
        output::table(["pipeline", "version", "status", "commit", ""], page.items.iter().map(row), "No pipelines.");
    let reasons = page.items.iter().filter_map(|item| {
        Some(format!("{}@{} is {}: {}", item.id, item.version, item.status.as_str(), item.reason.as_ref()?))
    });
    lines.extend(reasons.enumerate().map(|(index, reason)| if index == 0 { format!("\n{reason}") } else { reason }));
    lines
}
