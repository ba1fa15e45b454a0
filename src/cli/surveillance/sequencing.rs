//! `sequencing-runs …`.

use clap::{Args, Subcommand};

use crate::cli::client::{Client, Payload, address};
use crate::cli::output::{self, Outcome, Output};
use crate::http::api::Page;
use crate::model::links;
use crate::service::surveillance::recall::{Recall, Touched};
use crate::service::surveillance::sequencing::SequencingRun;

#[derive(Args)]
pub struct Decision {
    /// Its id or name
    id: String,
    /// Why, for the history
    #[arg(long, value_name = "TEXT")]
    reason: String,
}

#[derive(Subcommand)]
pub enum Command {
    /// List sequencing runs, the newest first
    List {
        /// Only this project's
        #[arg(long, value_name = "NAME")]
        project: Option<String>,
    },
    /// Show one, with its samples and controls
    Show { id: String },
    /// Let the samples of a held one go on
    Release(Decision),
    /// Mark all that was made from its reads as stale, and list what it has touched; this cannot be undone
    Recall(Decision),
}

impl Decision {
    async fn send<T: serde::de::DeserializeOwned>(self, client: &Client, action: &str) -> Result<T, output::Failure> {
        client
            .post(
                &format!("{}/{action}", links::sequencing_run(&self.id)),
                Payload::json(&serde_json::json!({"reason": self.reason})),
            )
            .await
    }
}

impl Command {
    pub async fn run(self, client: &Client, output: Output) -> Outcome {
        match self {
            Self::List { project } => output.show(
                &client
                    .get::<Page<SequencingRun>>(&address("/sequencing-runs", &[("project", project.as_deref())]))
                    .await?,
                |page| list(&page.items),
            ),
            Self::Show { id } => output.show(&client.get(&links::sequencing_run(&id)).await?, show),
            Self::Release(decision) => output.show(&decision.send(client, "release").await?, show),
            Self::Recall(decision) => output.show(&decision.send(client, "recall").await?, touched),
        }
    }
}

fn list(runs: &[SequencingRun]) -> Vec<String> {
    let or_dash = |text: Option<String>| text.unwrap_or_else(|| "-".to_owned());
    let row = |run: &SequencingRun| {
        [
            run.facts.name.clone(),
            or_dash(run.facts.date.map(|day| day.to_string())),
            or_dash(run.facts.instrument.clone()),
            or_dash(run.facts.flow_cell.clone()),
            run.sample_count.to_string(),
            run.state.as_str().to_owned(),
        ]
    };
    output::table(
        ["id", "date", "instrument", "flow cell", "samples", "state"],
        runs.iter().map(row),
        "No sequencing runs.",
    )
}

fn show(run: &SequencingRun) -> Vec<String> {
    let mut lines = list(std::slice::from_ref(run));
    lines.extend(run.why.iter().map(|why| format!("Why: {why}")));
    lines.extend(run.decision.iter().map(|decision| {
        format!("{} by {}: {}", run.state.as_str(), decision.by.name, decision.reason.as_deref().unwrap_or_default())
    }));
    lines
        .push(format!("Samples: {}", run.samples.iter().map(|case| case.name.as_str()).collect::<Vec<_>>().join(", ")));
    let controls = run.controls.iter().map(|control| {
        [
            control.name.clone().unwrap_or_default(),
            control.rule.clone(),
            control.value.clone().unwrap_or_default(),
            control.state.as_str().to_owned(),
        ]
    });
    lines.extend(output::table(["control", "rule", "value", "state"], controls, "Its projects name no controls."));
    lines
}

fn touched(recall: &Recall) -> Vec<String> {
    let mut lines = show(&recall.sequencing_run);
    for (label, all) in [
        ("Runs", &recall.runs),
        ("Released results", &recall.released),
        ("Runs that had its samples as references", &recall.compared),
        ("Alerts", &recall.alerts),
    ] {
        lines.push(format!("{label}: {}", all.len()));
        lines.extend(all.iter().map(|Touched { id, name }| format!("  {id}  {name}")));
    }
    lines
}
