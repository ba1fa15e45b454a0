//! Commands that look after the service itself. All but `doctor` need the database, not a server.

use std::path::PathBuf;

use clap::Subcommand;

use crate::cli::client::{Client, address};
use crate::cli::confirm::Consent;
use crate::cli::output::{Failure, Outcome, Output};
use crate::http::api::Page;
use crate::model::text;
use crate::outside::clock::{DAY, Millis};
use crate::outside::options::Options;
use crate::service::context::Context;
use crate::service::operator::backup::Restored;
use crate::service::operator::doctor::{self, Checkup};
use crate::service::{history::seed, operator::backup, runs::tending::upkeep};

#[derive(Subcommand)]
pub enum Maintenance {
    /// Try the config, database, storage, GitHub and each target, and say what to fix
    Doctor {
        /// Also hold the database against the storage, and name files that are missing, changed or held by nothing
        #[arg(long)]
        storage: bool,
    },
    /// Write the whole database to a file, while the service goes on
    Backup { file: PathBuf },
    /// Load a backup into an empty database, SQLite or PostgreSQL
    Restore {
        file: PathBuf,
        /// Only verify it, by loading it into a database that is then thrown away
        #[arg(long)]
        dry_run: bool,
    },
    /// Remove the staged inputs, logs and work folders of old runs, and unused checkouts and images; results stay
    Prune {
        /// Of runs that ended more than this many days ago
        #[arg(long, value_name = "DAYS")]
        older_than_days: u16,
        #[command(flatten)]
        consent: Consent,
    },
}

impl Maintenance {
    pub async fn run(self, options: Options, remote: Option<Client>, output: Output) -> Outcome {
        match (self, remote) {
            (Self::Doctor { storage }, Some(client)) => {
                report(client.get(&address("/doctor", &[("storage", storage.then_some("true"))])).await?, output)
            }
            (Self::Doctor { storage }, None) => {
                let context =
                    if storage { Some(open_existing(&options).await?) } else { open_existing(&options).await.ok() };
                report(
                    Page { items: doctor::examine(&options, context.as_ref(), storage).await?, next_cursor: None },
                    output,
                )
            }
            (_, Some(_)) => Err(Failure::usage("this command needs the database itself; run it without --server")),
            (Self::Backup { file }, None) => {
                let rows = backup::write(&options, &file).await?;
                output
                    .done(format!("Wrote {rows} rows to {}. Results are in storage: back that up too.", file.display()))
            }
            (Self::Restore { file, dry_run }, None) => {
                output.done(describe(&backup::restore(options, &file, dry_run).await?, dry_run))
            }
            (Self::Prune { older_than_days, consent }, None) => {
                let context = open_existing(&options).await?;
                let age = Millis::from(older_than_days) * DAY;
                if let count @ 1.. = upkeep::count_prunable(&context, age).await? {
                    let runs = text::count(count as usize, "run");
                    consent.to(format!("this would delete the inputs, logs and work folders of {runs} for good, so that none can be retried or resumed"))?;
                }
                let pruned = upkeep::prune(&context, age).await?;
                let runs = text::count(pruned.runs, "run");
                let checkouts = text::count(pruned.checkouts, "unused checkout");
                let mut said = format!("Removed the inputs and logs of {runs}, and {checkouts}");
                if pruned.images > 0 {
                    said += &format!(". Removed {}", text::count(pruned.images, "unused image"));
                }
                if pruned.kept > 0 {
                    said += &format!(". Kept those of {} more, which are in use or cannot be removed", pruned.kept);
                }
                output.done(said)
            }
        }
    }
}

async fn open_existing(options: &Options) -> Result<Context, Failure> {
    if !Context::has_database(options).await? {
        return Err(Failure::usage(options.no_database()));
    }
    Ok(seed::open(options.clone()).await?)
}

fn describe(restored: &Restored, is_dry_run: bool) -> String {
    let (rows, active) = (restored.rows, text::count(restored.active_runs, "active run"));
    let paused = text::count(restored.automations_paused, "automation");
    if is_dry_run {
        return format!("The backup is whole: {rows} rows, with {active}. Nothing was restored.");
    }
    let mut said =
        format!("Restored {rows} rows. {active} will first be held against engine and storage; {paused} paused.");
    if !restored.runs_elsewhere.is_empty() {
        said += &format!(
            " These belong to another data folder; serve from that, or end them with `runs resolve --abandon`: {}",
            restored.runs_elsewhere.join(", ")
        );
    }
    said
}

fn report(page: Page<Checkup>, output: Output) -> Outcome {
    let line = |checkup: &Checkup| {
        let verdict = match (checkup.ok, checkup.warnings.is_empty()) {
            (false, _) => "FAIL",
            (true, false) => "warn",
            (true, true) => "ok",
        };
        let files = checkup.files.iter().map(|file| format!("{}: {}", file.fault.as_str(), text::one_line(&file.path)));
        let lines = files.chain(checkup.fix.iter().chain(&checkup.warnings).cloned());
        let advice: String = lines.map(|line| format!("\n{:16}{line}", "")).collect();
        format!("{verdict:<6}{:<9} {}{advice}", checkup.name, checkup.detail)
    };
    output.show(&page, |page| page.items.iter().map(line).collect())?;
    page.items
        .iter()
        .find(|checkup| !checkup.ok)
        .map_or(Ok(()), |failed| Err(Failure::Status(if failed.name == "config" { 2 } else { 3 })))
}
