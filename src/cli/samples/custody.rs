//! `samples move`, `share`, `merge`, `swap` and `withdraw`.

use std::io;

use clap::{Args, Subcommand};
use serde::Serialize;

use crate::cli::client::{Client, Payload};
use crate::cli::confirm::{self, Consent};
use crate::cli::output::{self, Failure, Outcome, Output};
use crate::cli::runs::launching::inputs::{self, Pair};
use crate::model::{document, links, text};
use crate::service::custody::{self, Chosen, merging, moving, sharing, withdrawing};

#[derive(Args)]
pub struct Which {
    project: String,
    /// By name or id
    #[arg(value_name = "SAMPLE")]
    samples: Vec<String>,
    #[arg(long = "where", value_name = "CONDITION", help = inputs::WHERE_HELP)]
    filter: Vec<String>,
    /// Why, for the history
    #[arg(long, value_name = "TEXT")]
    reason: Option<String>,
    /// Show what would happen, and change nothing
    #[arg(long)]
    dry_run: bool,
}

impl Which {
    fn chosen(&self, is_a_trial: bool) -> Chosen {
        let (samples, r#where, reason) = (self.samples.clone(), self.filter.clone(), self.reason.clone());
        Chosen { samples, r#where, reason, dry_run: self.dry_run || is_a_trial, ..Chosen::default() }
    }

    async fn post(&self, client: &Client, action: &str, request: impl Serialize) -> Result<custody::Outcome, Failure> {
        client.post(&format!("{}/{action}", links::project(&self.project)), Payload::json(&request)).await
    }
}

#[derive(Subcommand)]
pub enum Command {
    /// Move samples to another project, with their history and their uploads
    #[command(after_help = "Example:\n  pipeyard samples move intake --where organism=Listeria --to listeria")]
    Move {
        #[command(flatten)]
        which: Which,
        /// The project that gets them
        #[arg(long, value_name = "PROJECT")]
        to: String,
    },
    /// Let another project read and launch samples, without a copy
    Share {
        #[command(flatten)]
        which: Which,
        /// The other project
        #[arg(long, value_name = "PROJECT")]
        with: String,
        /// End the sharing
        #[arg(long)]
        stop: bool,
    },
    /// Make one sample of several
    #[command(after_help = "Example:\n  pipeyard samples merge outbreak B2 --into B --prefer B --keep ct=B2")]
    Merge {
        #[command(flatten)]
        which: Which,
        /// The sample that stays
        #[arg(long, value_name = "SAMPLE")]
        into: String,
        /// Whose value wins in one field; repeat it
        #[arg(long, value_name = "FIELD=SAMPLE", value_parser = inputs::pair)]
        keep: Vec<Pair>,
        /// Whose values win in all other fields that differ
        #[arg(long, value_name = "SAMPLE")]
        prefer: Option<String>,
    },
    /// Exchange two samples' reads after a mix-up; their results become stale
    Swap(Which),
    /// Take samples out of lists, sheets and downloads; no import brings them back
    #[command(after_help = "Example:\n  pipeyard samples withdraw outbreak C --reason consent --erase")]
    Withdraw {
        #[command(flatten)]
        which: Which,
        /// Also destroy their values, uploads and own results, in the history too
        #[arg(long)]
        erase: bool,
        #[command(flatten)]
        consent: Consent,
    },
}

/// For each field that differs, the sample whose value is to win.
fn ask(trial: &custody::Outcome) -> Result<Vec<Pair>, Failure> {
    let mut kept = Vec::new();
    for conflict in &trial.conflicts {
        output::aside(format!("{} differs. Type the number of the value that wins:", text::quoted(&conflict.field)));
        for (number, (name, value)) in (1..).zip(&conflict.values) {
            output::aside(format!("  {number}. {} ({name})", text::quoted(&document::plain(value))));
        }
        let number = io::stdin().lines().next().and_then(|answer| answer.ok()?.trim().parse::<usize>().ok());
        let winner = number.and_then(|number| conflict.values.keys().nth(number.checked_sub(1)?));
        kept.push((
            conflict.field.clone(),
            winner.ok_or_else(|| Failure::invalid("that is none of them, so nothing was merged"))?.clone(),
        ));
    }
    Ok(kept)
}

fn lines(outcome: &custody::Outcome, done: &str) -> Vec<String> {
    let would = if outcome.dry_run { "would be " } else { "" };
    let mut lines: Vec<_> =
        outcome.samples.chunks(10).map(|names| format!("{would}{done}: {}", names.join(", "))).collect();
    for conflict in &outcome.conflicts {
        let values =
            conflict.values.iter().map(|(name, value)| format!("{name} has {}", text::quoted(&document::plain(value))));
        lines.push(format!("conflict: {}: {}", conflict.field, Vec::from_iter(values).join(", ")));
    }
    lines.extend(outcome.notes.iter().map(|note| format!("note: {note}")));
    lines.extend(outcome.remains.iter().map(|what| format!("remains: {what}")));
    lines.push(format!("{} {would}{done}", text::count(outcome.count, "sample")));
    lines
}

impl Command {
    pub async fn run(self, client: &Client, output: Output) -> Outcome {
        let (outcome, done) = match self {
            Self::Move { which, to } => {
                (which.post(client, "move", moving::Request { to, chosen: which.chosen(false) }).await?, "moved")
            }
            Self::Share { which, with, stop } => {
                let request = sharing::Request { with, stop, chosen: which.chosen(false) };
                (which.post(client, "share", request).await?, if stop { "no longer shared" } else { "shared" })
            }
            Self::Merge { which, into, mut keep, prefer } => {
                let request = |keep: &[Pair], is_a_trial| merging::Request {
                    into: into.clone(),
                    keep: keep.iter().cloned().collect(),
                    prefer: prefer.clone(),
                    chosen: which.chosen(is_a_trial),
                };
                if confirm::can_ask() && !which.dry_run {
                    keep.extend(ask(&which.post(client, "merge", request(&keep, true)).await?)?);
                }
                (which.post(client, "merge", request(&keep, false)).await?, "merged")
            }
            Self::Swap(which) => (which.post(client, "swap", which.chosen(false)).await?, "swapped"),
            Self::Withdraw { which, erase, consent } => {
                let request = |is_a_trial| withdrawing::Request { erase, chosen: which.chosen(is_a_trial) };
                // Whoever names them knows which they are.
                if erase && which.samples.is_empty() && !which.dry_run {
                    let count = which.post(client, "withdraw", request(true)).await?.count;
                    consent.to(format!("this erases {} for good", text::count(count, "sample")))?;
                }
                (which.post(client, "withdraw", request(false)).await?, if erase { "erased" } else { "withdrawn" })
            }
        };
        output.show(&outcome, |outcome| lines(outcome, done))
    }
}
