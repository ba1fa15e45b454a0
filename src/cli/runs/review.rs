//! `runs review`, `runs approve` and `runs reject`.

use clap::Subcommand;
use serde_json::{Value, json};

use crate::cli::client::{Client, Payload};
use crate::cli::output::{self, Outcome, Output};
use crate::http::api::Page;
use crate::model::{document, links};
use crate::service::runs::finding::view::Run;
use crate::service::runs::review::{Approval, HeldChange};

#[derive(Subcommand)]
pub enum Command {
    /// List the runs that wait for a review, or show what approving one would change
    Review { id: Option<String> },
    /// Write a run's held results to its samples; its launcher cannot
    Approve {
        id: String,
        /// Samples that get nothing, by name or id
        #[arg(long, value_name = "SAMPLE", value_delimiter = ',', num_args = 1..)]
        except: Vec<String>,
        /// Why, for the history; it is needed where an approved value would change
        #[arg(long, value_name = "TEXT")]
        reason: Option<String>,
    },
    /// Drop a run's held results; its files stay
    Reject {
        id: String,
        /// Why, for the history
        #[arg(long, value_name = "TEXT")]
        reason: String,
    },
}

fn changes(page: &Page<HeldChange>) -> Vec<String> {
    let text = |value: &Value| if value.is_null() { "-".to_owned() } else { document::plain(value) };
    let row = |change: &HeldChange| {
        [
            change.name.clone(),
            change.field.clone(),
            text(&change.old),
            text(&change.new),
            if change.applied { "" } else { "would not be applied" }.to_owned(),
        ]
    };
    output::table(
        ["sample", "field", "old", "new", ""],
        page.items.iter().map(row),
        "Approving it would change nothing.",
    )
}

impl Command {
    pub async fn run(self, client: &Client, output: Output) -> Outcome {
        match self {
            Self::Review { id: None } => {
                client.catch_up_all().await?;
                let row = |run: &Run| {
                    [
                        run.id.clone(),
                        run.name.clone(),
                        format!("{}@{}", run.pipeline, run.version),
                        run.launched_by.clone(),
                    ]
                };
                output.show(&client.every::<Run>("/reviews").await?, |page| {
                    output::table(
                        ["id", "name", "pipeline", "launched by"],
                        page.items.iter().map(row),
                        "Nothing waits for a review.",
                    )
                })
            }
            Self::Review { id: Some(id) } => output.show(
                &client.every(&format!("{}/review", client.current_run(&id).await?.links["self"])).await?,
                changes,
            ),
            Self::Approve { id, except, reason } => {
                let run: Run = client
                    .post(
                        &format!("{}/approve", links::run(&id)),
                        Payload::json(&Approval { except, reason, seen_at: None }),
                    )
                    .await?;
                output.show(&run, |run| vec![format!("Approved the run {}, and wrote its results", run.id)])
            }
            Self::Reject { id, reason } => {
                let run: Run = client
                    .post(&format!("{}/reject", links::run(&id)), Payload::json(&json!({"reason": reason})))
                    .await?;
                output.show(&run, |run| vec![format!("Rejected the run {}; its samples are as they were", run.id)])
            }
        }
    }
}
