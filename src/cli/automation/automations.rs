//! `automations …`.

use std::io;
use std::path::PathBuf;

use chrono::{DateTime, NaiveDate, NaiveDateTime, TimeZone, Utc};
use clap::{Args, Subcommand, ValueEnum};

use super::edit::Edit;
use crate::cli::client::{Client, Payload, address};
use crate::cli::confirm;
use crate::cli::output::{self, Failure, Outcome, Output};
use crate::cli::runs::launching::inputs::{self, Choices};
use crate::cli::{runs::Paging, runs::launching::backfill};
use crate::http::api::{AutomationCheck, Page, RetryRequest};
use crate::model::{automation::zone::Zone, links, text};
use crate::service::automation::spec::{Existing, Spec, Trigger};
use crate::service::{automation::backlog::Backlog, automation::history::HistoryEntry, automation::manage::Automation};

#[derive(Args)]
#[command(group = clap::ArgGroup::new("trigger").required(true), after_help = "\
Examples:
  pipeyard automations add read-stats --project outbreak --on-files
  pipeyard automations add read-stats --project outbreak --watch /data/incoming --existing skip
  pipeyard automations add read-stats --project outbreak --cron '0 6 * * 1-5' --timezone America/Winnipeg

Automations run while `pipeyard serve` does.")]
pub struct Add {
    /// ID or ID@VERSION; it must be automatable
    pipeline: String,
    /// The project whose samples it launches
    #[arg(long, value_name = "NAME")]
    project: String,
    /// A name for the automation
    #[arg(long)]
    name: Option<String>,
    /// Launch when a sample gains a complete set of the files that the pipeline needs
    #[arg(long, group = "trigger")]
    on_files: bool,
    /// Import files that land in this folder, and launch each complete set (operators only)
    #[arg(long, value_name = "DIR", group = "trigger")]
    watch: Option<PathBuf>,
    /// How long a sample's files must stay unchanged
    #[arg(long, value_name = "SECONDS", default_value_t = 60.0, requires = "watch")]
    settle_seconds: f64,
    /// Wait for a file of this name, and not for an instrument's own sign of a run's end; it may be a glob
    #[arg(long, value_name = "NAME", requires = "watch")]
    marker: Option<String>,
    #[arg(long, value_name = "REGEX", requires = "watch", help = inputs::PATTERN_HELP)]
    pattern: Option<String>,
    /// Send each sample to the project that its run's sheet names in Sample_Project
    #[arg(long, requires = "watch")]
    by_sheet_project: bool,
    /// What to do with the files that the folder holds already [default: ask; without a terminal it is needed]
    #[arg(long, value_name = "ACTION", requires = "watch")]
    existing: Option<Existing>,
    /// Launch on a crontab schedule, over the samples that it has yet to launch
    #[arg(long, value_name = "EXPR", group = "trigger")]
    cron: Option<String>,
    /// The schedule's time zone
    #[arg(long, value_name = "ZONE", default_value = "UTC", requires = "cron")]
    timezone: String,
    /// Launch every matching sample each time
    #[arg(long, requires = "cron")]
    all_samples: bool,
    /// Launch on the outputs of each completed run of this pipeline
    #[arg(long, value_name = "ID", group = "trigger")]
    after: Option<String>,
    /// After the first arrival, wait so long for more, and launch all at once; as in 10m or 2h
    #[arg(long, value_name = "DURATION", value_parser = inputs::seconds)]
    gather: Option<u32>,
    #[command(flatten)]
    choices: Choices,
    /// Leave the samples' metadata and files as they are
    #[arg(long)]
    no_update_samples: bool,
}

#[derive(Subcommand)]
pub enum Command {
    /// Check and save an automation
    Add(Box<Add>),
    /// List automations
    List {
        /// Only this project's
        #[arg(long, value_name = "NAME")]
        project: Option<String>,
    },
    /// Change one, or move it to another version; nothing that it has launched is launched again
    #[command(
        after_help = "Examples:\n  pipeyard automations edit typing --version 1.1.0\n  pipeyard automations edit typing --param min_length=80 --cron '0 5 * * *'"
    )]
    Edit {
        /// Its id or name
        automation: String,
        #[command(flatten)]
        edit: Box<Edit>,
    },
    /// Launch the samples of its failed runs again, with its present version and parameters
    Retry {
        automation: String,
        /// Say what would be launched and at what price, and start nothing
        #[arg(long)]
        dry_run: bool,
    },
    /// Pause one, by id or name; what arrives meanwhile is kept
    Pause { automation: String },
    /// Resume one, and say what it has held
    Resume {
        automation: String,
        /// Say what it would launch and at what price, and leave it paused
        #[arg(long)]
        dry_run: bool,
    },
    /// Remove one; its runs stay
    Remove { automation: String },
    /// Show what its triggers led to, the newest first
    History {
        automation: String,
        #[command(flatten)]
        paging: Paging,
    },
    /// Print a schedule's next times
    #[command(
        after_help = "Example:\n  pipeyard automations preview --cron '30 2 * * 0' --timezone America/Winnipeg --count 3"
    )]
    Preview {
        /// Five fields, as in crontab
        #[arg(long, value_name = "EXPR")]
        cron: String,
        /// The schedule's time zone
        #[arg(long, value_name = "ZONE", default_value = "UTC")]
        timezone: String,
        /// Start after this time, which without an offset is in that zone [default: now]
        #[arg(long, value_name = "TIME")]
        from: Option<String>,
        /// How many times to print
        #[arg(long, value_name = "N", default_value_t = 5)]
        count: u16,
    },
}

impl Add {
    async fn spec(self, client: &Client) -> Result<Spec, Failure> {
        let version = client.version(&self.pipeline).await?;
        let trigger = match (self.watch, self.cron, self.after) {
            (Some(folder), ..) => Trigger::Folder {
                path: inputs::absolute(folder)?,
                settle_seconds: self.settle_seconds,
                marker: self.marker,
                pattern: self.pattern,
                by_sheet_project: self.by_sheet_project,
            },
            (_, Some(cron), _) => Trigger::Schedule { cron, timezone: self.timezone, all_samples: self.all_samples },
            (.., Some(pipeline)) => Trigger::After { pipeline },
            _ => Trigger::Files,
        };
        let settings = &self.choices.settings;
        Ok(Spec {
            is_limited: false,
            name: self.name,
            existing: self.existing,
            project: self.project,
            preset: settings.preset.clone(),
            params: settings.all_params(client, &version.id, &version.version).await?,
            version: Some(version.version),
            base_dir: Some(inputs::absolute(".")?),
            filter: self.choices.conditions(),
            columns: settings.columns()?,
            set: settings.constants()?,
            reads: settings.reads,
            references: settings.references()?,
            review: self.choices.review,
            gather_seconds: self.gather.filter(|seconds| *seconds > 0),
            update_samples: !self.no_update_samples,
            notify: self.choices.notify(),
            pipeline: version.id,
            allow: self.choices.allow.rules.clone(),
            allowed: Default::default(),
            trigger,
        })
    }
}

async fn save(client: &Client, mut spec: Spec) -> Result<Automation, Failure> {
    if confirm::can_ask() && spec.existing.is_none() && matches!(spec.trigger, Trigger::Folder { .. }) {
        let check: AutomationCheck = client.post(&address("/automations/check", &[]), Payload::json(&spec)).await?;
        if let Some(backlog) = check.existing.filter(|backlog| backlog.launches > 0) {
            spec.existing = Some(ask_about(&backlog)?);
        }
    }
    let saved: Automation = client.post(&address("/automations", &[]), Payload::json(&spec)).await?;
    output::warn(&saved.warnings);
    if let Some((backlog, choice)) =
        saved.existing.as_ref().zip(spec.existing).filter(|(backlog, _)| backlog.launches > 0)
    {
        output::aside(format!("note: {}", backlog.describe_with(choice)));
    }
    Ok(saved)
}

/// There is no default, so that a stray Enter cannot spend money.
fn ask_about(backlog: &Backlog) -> Result<Existing, Failure> {
    output::aside(format!("note: {}", backlog.describe()));
    loop {
        output::aside("Launch them, or skip them? Type launch or skip:");
        let Some(Ok(answer)) = io::stdin().lines().next() else {
            return Err(Failure::invalid("there was no answer, so nothing was saved; give --existing launch or skip"));
        };
        if let Ok(choice) = Existing::from_str(answer.trim(), true) {
            return Ok(choice);
        }
    }
}

/// The API path of the automation that `key` names.
async fn find(client: &Client, key: &str) -> Result<String, Failure> {
    let all: Page<Automation> = client.get(&address("/automations", &[])).await?;
    match all.items.iter().filter(|automation| automation.name == key).collect::<Vec<_>>()[..] {
        [] => Ok(links::automation(key)),
        [only] => Ok(only.links["self"].clone()),
        _ => Err(Failure::invalid(format!(
            "several projects have an automation named {}; give its id",
            text::quoted(key)
        ))),
    }
}

fn instant(time: &str, zone: &str) -> Result<String, Failure> {
    let local = || {
        let written = ["%Y-%m-%dT%H:%M:%S", "%Y-%m-%dT%H:%M"]
            .into_iter()
            .find_map(|format| NaiveDateTime::parse_from_str(&time.replace(' ', "T"), format).ok());
        let written = written.or_else(|| time.parse::<NaiveDate>().ok().map(NaiveDateTime::from))?;
        Some(Zone::named(zone).unwrap_or(Zone::UTC).from_local_datetime(&written).earliest()?.to_utc())
    };
    let instant = time.parse::<DateTime<Utc>>().ok().or_else(local);
    instant
        .map(|instant| instant.to_rfc3339())
        .ok_or_else(|| Failure::usage("--from is not a time such as 2026-03-08T01:00:00-06:00"))
}

impl Command {
    pub async fn run(self, client: &Client, output: Output) -> Outcome {
        let one = |automation: &Automation| list(std::slice::from_ref(automation));
        match self {
            Self::Add(add) => output.show(&save(client, add.spec(client).await?).await?, one),
            Self::List { project } => output.show(
                &client.get::<Page<Automation>>(&address("/automations", &[("project", project.as_deref())])).await?,
                |page| list(&page.items),
            ),
            Self::Edit { automation, edit } => {
                let held: Automation = client.get(&find(client, &automation).await?).await?;
                let edited: Automation = client.patch(&held.links["self"], &edit.change(client, &held).await?).await?;
                output::warn(&edited.warnings);
                output.show(&edited, one)
            }
            Self::Retry { automation, dry_run } => {
                let path = format!("{}/retry", find(client, &automation).await?);
                let launches = client.post(&path, Payload::json(&RetryRequest { dry_run, max_cost: None })).await?;
                output.show(&launches, backfill::launch_lines)?;
                backfill::see_off(client, &launches).await
            }
            Self::Pause { automation } => output.show(
                &client.post(&format!("{}/pause", find(client, &automation).await?), Payload::none()).await?,
                one,
            ),
            Self::Resume { automation, dry_run: true } => {
                let held: Backlog = client.get(&format!("{}/held", find(client, &automation).await?)).await?;
                output.show(&held, |held| vec![held.describe_as_held().to_string()])
            }
            Self::Resume { automation, dry_run: false } => {
                let path = format!("{}/resume", find(client, &automation).await?);
                let resumed: Automation = client.post(&path, Payload::none()).await?;
                if let Some(held) = resumed.existing.as_ref().filter(|held| held.launches > 0) {
                    output::aside(format!("note: {}", held.describe_as_held()));
                }
                output.show(&resumed, one)
            }
            Self::Remove { automation } => {
                client.delete(&find(client, &automation).await?).await?;
                output.done(format!("Removed the automation {automation}"))
            }
            Self::History { automation, paging } => {
                let page: Page<HistoryEntry> =
                    client.get(&paging.address(&format!("{}/history", find(client, &automation).await?), &[])).await?;
                let row = |entry: &HistoryEntry| {
                    [
                        output::time(entry.at),
                        entry.outcome.clone(),
                        entry.run.clone().unwrap_or_default(),
                        entry.message.to_string(),
                    ]
                };
                output.show(&page, |page| {
                    output::more(
                        output::table(
                            ["time", "outcome", "run", ""],
                            page.items.iter().map(row),
                            "Nothing has triggered it yet.",
                        ),
                        &page.next_cursor,
                    )
                })
            }
            Self::Preview { cron, timezone, from, count } => {
                let from = from.map(|time| instant(&time, &timezone)).transpose()?;
                let query = [
                    ("cron", Some(&*cron)),
                    ("timezone", Some(&timezone)),
                    ("from", from.as_deref()),
                    ("count", Some(&count.to_string())),
                ];
                output.show(&client.get::<Page<String>>(&address("/automations/preview", &query)).await?, |page| {
                    page.items.clone()
                })
            }
        }
    }
}

fn list(automations: &[Automation]) -> Vec<String> {
    let row = |automation: &Automation| {
        let state = match (&automation.paused, &automation.held, automation.next_times.first()) {
            (Some(why), ..) => format!("paused: {why}"),
            (_, Some(why), _) => format!("holding {}: {why}", automation.pending),
            (.., Some(next)) => format!("active, next at {next}"),
            _ => "active".to_owned(),
        };
        [
            automation.id.clone(),
            automation.name.clone(),
            format!("{}@{}", automation.pipeline, automation.version),
            automation.trigger.describe(),
            state,
        ]
    };
    output::table(["id", "name", "pipeline", "trigger", "state"], automations.iter().map(row), "No automations.")
}
