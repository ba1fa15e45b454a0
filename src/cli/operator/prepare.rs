//! `prepare`.

use std::collections::HashSet;
use std::time::Duration;

use clap::Args;

use crate::cli::client::{Client, Payload, address};
use crate::cli::output::{Failure, Outcome, Output};
use crate::cli::runs::launching::inputs::{self, Pair, pair};
use crate::model::text;
use crate::service::operator::preparing::{Preparation, PreparationState, PrepareRequest};

const ASK_EVERY: Duration = Duration::from_millis(300);
const ROUTE: &str = "/registry/preparations";

#[derive(Args)]
#[command(after_help = "Example:\n  pipeyard prepare nf-core/demo@1.0.1")]
pub struct Command {
    /// ID, or ID@VERSION
    pipeline: String,
    /// Prepare it as this preset of the operator's runs it
    #[arg(long, value_name = "NAME")]
    preset: Option<String>,
    /// A parameter that the pipeline needs in order to start, or by which it chooses its processes
    #[arg(long = "param", short, value_name = "KEY=VALUE", value_parser = pair)]
    params: Vec<Pair>,
}

impl Command {
    pub async fn run(self, client: &Client, output: Output) -> Outcome {
        let version = client.version(&self.pipeline).await?;
        let params =
            inputs::raw_params(inputs::param_nodes(client, &version.id, &version.version, &self.params).await?);
        output.progress(format!("Fetching the code and the plugins of {}@{}", version.id, version.version));
        let request =
            PrepareRequest { pipeline: version.id, version: Some(version.version), preset: self.preset, params };
        let mut preparation: Preparation = client.post(&address(ROUTE, &[]), Payload::json(&request)).await?;
        let mut told = HashSet::new();
        while preparation.state == PreparationState::Preparing {
            tokio::time::sleep(ASK_EVERY).await;
            preparation = client.get(&address(&format!("{ROUTE}/{}", preparation.id), &[])).await?;
            for (image, is_there) in &preparation.images {
                if told.insert((image.clone(), *is_there)) {
                    output.progress(format!("{} {image}", if *is_there { "Have" } else { "Pulling" }));
                }
            }
        }
        output.show(&preparation, lines)?;
        Failure::unless(preparation.state == PreparationState::Prepared)
    }
}

fn lines(Preparation { pipeline, version, images, plugins, message, .. }: &Preparation) -> Vec<String> {
    let (images, plugins) = (text::count(images.len(), "image"), text::count(plugins.len(), "plugin"));
    vec![match message {
        Some(why) => format!("{pipeline}@{version} is not prepared: {why}"),
        None => format!("{pipeline}@{version} is prepared, with {images} and {plugins}"),
    }]
}
