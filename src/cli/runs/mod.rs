//! `runs …`.

mod compare;
pub mod download;
pub mod finding;
mod follow;
pub mod launching;
mod review;
mod tasks;

use std::path::PathBuf;

use clap::{Args, Subcommand};
use strum::VariantArray;

use self::launching::{inputs, launch};
use self::{download::download, finding::RunFilter, follow::Interrupt};
use super::client::{Client, Payload, address};
use super::output::{self, Failure, Outcome, Output};
use crate::cli::confirm::Consent;
use crate::http::api::Page;
use crate::model::{links, location, message::Message, runs::nextflow::task::TaskState};
use crate::service::runs::driving::tasks::TaskLog;
use crate::service::runs::finding::view::{Logs, Run, RunEvent};
use crate::service::runs::launching::retry::RunRetry;
use crate::service::{
    runs::Resolution, runs::finding::usage::Usage, runs::launching::resume::ResumeRequest,
    runs::tending::cancel::BulkCancel, runs::tending::edit::RunChange,
};

#[derive(Args)]
pub struct Paging {
    /// How many to list
    #[arg(long, default_value_t = 50, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1000))]
    limit: u16,
    /// Where the last page left off
    #[arg(long)]
    cursor: Option<String>,
}

impl Paging {
    pub fn address(&self, path: &str, query: &[(&str, Option<&str>)]) -> String {
        address(
            path,
            &[query, &[("limit", Some(&self.limit.to_string())), ("cursor", self.cursor.as_deref())]].concat(),
        )
    }
}

#[derive(Subcommand)]
pub enum Command {
    /// List runs, the newest first
    #[command(
        after_help = "Examples:\n  pipeyard runs list --state error,canceled --project outbreak\n  pipeyard runs list --sample isolate-a --since 2026-11"
    )]
    List {
        #[command(flatten)]
        filter: RunFilter,
        #[command(flatten)]
        paging: Paging,
    },
    /// Show a run with its history and results; here and below, any beginning or end of its id will do
    Show { id: String },
    /// Follow a run to its end
    Follow { id: String },
    /// List a Nextflow run's tasks, also while it goes on
    Tasks {
        id: String,
        /// Only tasks in this state
        #[arg(long, value_parser = TaskState::VARIANTS.iter().map(|state| state.as_str()).collect::<Vec<_>>())]
        state: Option<String>,
        #[command(flatten)]
        paging: Paging,
    },
    /// Print the end of the engine's stdout and stderr, and of a failed run's .nextflow.log
    Logs {
        id: String,
        /// Print the log of the task with this hash instead
        #[arg(long, value_name = "HASH")]
        task: Option<String>,
    },
    /// Cancel a run, several, or every active one that meets a filter
    #[command(
        after_help = "Examples:\n  pipeyard runs cancel RUN\n  pipeyard runs cancel --label backfill --project outbreak --dry-run"
    )]
    Cancel {
        #[arg(value_name = "ID")]
        ids: Vec<String>,
        #[command(flatten)]
        filter: RunFilter,
        /// Only say which would be canceled
        #[arg(long)]
        dry_run: bool,
    },
    #[command(flatten)]
    Review(review::Command),
    /// Rename a run
    Rename { id: String, name: String },
    /// Add labels to a run, or remove some
    #[command(group = clap::ArgGroup::new("change").required(true).multiple(true))]
    Label {
        id: String,
        #[arg(value_name = "LABEL", group = "change")]
        labels: Vec<String>,
        /// A label to take off; repeat it
        #[arg(long, value_name = "LABEL", group = "change")]
        remove: Vec<String>,
    },
    /// Delete ended runs, with their logs and the results that no sample holds; their cost stays in its month
    Delete {
        #[arg(value_name = "ID", required = true)]
        ids: Vec<String>,
        #[command(flatten)]
        consent: Consent,
    },
    /// Show what differs between two runs, and how far their results agree
    Compare(compare::Command),
    /// Launch an ended run again, from its stored copy
    Retry {
        id: String,
        #[command(flatten)]
        allow: inputs::Allow,
        /// Return once the run is on its way
        #[arg(long)]
        detach: bool,
    },
    /// Launch an ended Nextflow run again, repeating only the tasks that are left
    #[command(after_help = "Example:\n  pipeyard runs resume RUN --param min_reads=10")]
    Resume {
        id: String,
        /// A parameter to change; tasks that use it run again
        #[arg(long = "param", short, value_name = "KEY=VALUE", value_parser = inputs::pair)]
        params: Vec<inputs::Pair>,
        /// Lay this preset over the earlier run, as for more memory [default: the earlier run's]
        #[arg(long, value_name = "NAME")]
        preset: Option<String>,
        #[command(flatten)]
        allow: inputs::Allow,
        /// Return once the run is on its way
        #[arg(long)]
        detach: bool,
        /// Repeating the command with the same key gives the same run
        #[arg(long, value_name = "KEY")]
        idempotency_key: Option<String>,
    },
    /// Download one result, or everything as a ZIP with checksums and an RO-Crate
    #[command(
        after_help = "Examples:\n  pipeyard runs download RUN\n  pipeyard runs download RUN summary.csv --output -"
    )]
    Download {
        id: String,
        /// A result's path
        path: Option<String>,
        /// The file to write, or - for stdout
        #[arg(long, short, value_name = "FILE")]
        output: Option<PathBuf>,
    },
    /// Sum estimated cost and actual runtime by month, project and pipeline
    Report {
        /// Only this project
        #[arg(long, value_name = "NAME")]
        project: Option<String>,
        /// The first month, as 2026-01
        #[arg(long, value_name = "MONTH")]
        from: Option<String>,
        /// The last month
        #[arg(long, value_name = "MONTH")]
        to: Option<String>,
    },
    /// Settle a run that is held or set aside, or that its WES server has forgotten (operators only)
    #[command(group = clap::ArgGroup::new("decision").required(true), after_help = "Where a submission is in doubt, look on the WES server for a run whose tag pipeyard_run_id is this run's id, then choose.")]
    Resolve {
        id: String,
        /// It is there under this id: follow it
        #[arg(long, value_name = "WES_RUN_ID", group = "decision")]
        adopt: Option<String>,
        /// It is not there: submit it again
        #[arg(long, group = "decision")]
        resubmit: bool,
        /// It was set aside because collecting its results kept failing: try again
        #[arg(long, group = "decision")]
        collect: bool,
        /// End it as an error, without telling the engine
        #[arg(long, group = "decision")]
        abandon: bool,
    },
}

fn state_line(run: &Run) -> Vec<String> {
    let waiting = run.waiting.as_ref().map(|why| format!(" (waiting: {why})"));
    vec![format!("Run {} is {}{}", run.id, run.state.as_str(), waiting.unwrap_or_default())]
}

impl Command {
    pub async fn run(self, client: &Client, output: Output) -> Outcome {
        match self {
            Self::List { filter, paging } => {
                client.catch_up_all().await?;
                output.show(&client.get(&paging.address("/runs", &finding::query(&filter.criteria()))).await?, list)
            }
            Self::Show { id } => {
                let run = client.current_run(&id).await?;
                let events: Page<RunEvent> = client.get(&run.links["events"]).await?;
                output.show(&run, |run| show(run, &events.items))
            }
            Self::Follow { id } => {
                let interrupt = Interrupt::listen()?;
                follow::follow(client, &client.get::<Run>(&links::run(&id)).await?.id, interrupt, output).await
            }
            Self::Tasks { id, state, paging } => {
                let path = format!("{}/tasks", client.current_run(&id).await?.links["self"]);
                output.show(&client.get(&paging.address(&path, &[("state", state.as_deref())])).await?, tasks::table)
            }
            Self::Logs { id, task: Some(hash) } => {
                let path = format!("{}/task-log", client.current_run(&id).await?.links["self"]);
                output.show(&client.get::<TaskLog>(&address(&path, &[("hash", Some(&hash))])).await?, |task| {
                    vec![task.log.trim_end().to_owned()]
                })
            }
            Self::Logs { id, task: None } => {
                output.show(&client.get(&client.current_run(&id).await?.links["logs"]).await?, logs)
            }
            Self::Cancel { ids, filter, dry_run } => {
                let criteria = filter.criteria();
                match &ids[..] {
                    [] if criteria.is_empty() => {
                        Err(Failure::usage("give the ids of runs, or a filter; `--state active` means all"))
                    }
                    [id] if criteria.is_empty() && !dry_run => {
                        client.post::<Run>(&format!("{}/cancel", links::run(id)), Payload::none()).await?;
                        output.show(&client.current_run(id).await?, state_line)
                    }
                    _ => {
                        finding::cancel_many(client, BulkCancel { ids, filter: Some(criteria), dry_run }, output).await
                    }
                }
            }
            Self::Review(command) => command.run(client, output).await,
            Self::Rename { id, name } => {
                edit(client, &id, RunChange { name: Some(name), ..RunChange::default() }, output).await
            }
            Self::Label { id, labels, remove } => {
                edit(
                    client,
                    &id,
                    RunChange { add_labels: labels, remove_labels: remove, ..RunChange::default() },
                    output,
                )
                .await
            }
            Self::Delete { ids, consent } => finding::delete(client, &ids, consent, output).await,
            Self::Compare(command) => command.run(client, output).await,
            Self::Retry { id, allow, detach } => {
                let request = RunRetry { allow: allow.rules };
                launch::start(
                    client,
                    &format!("{}/retry", links::run(&id)),
                    async || Ok(Payload::json(&request)),
                    None,
                    detach,
                    output,
                )
                .await
            }
            Self::Resume { id, params, preset, allow, detach, idempotency_key } => {
                let request = ResumeRequest {
                    preset,
                    allow: allow.rules,
                    ..resume_request(client, &client.current_run(&id).await?, &params).await?
                };
                let path = format!("{}/resume", links::run(&id));
                launch::start(client, &path, async || Ok(Payload::json(&request)), idempotency_key, detach, output)
                    .await
            }
            Self::Download { id, path, output: target } => {
                let run = client.current_run(&id).await?;
                let (from, name) = match &path {
                    Some(path) => (links::output(&id, path), location::file_name(path).to_owned()),
                    None => (run.links["archive"].clone(), format!("run-{}.zip", run.id)),
                };
                download(client, &from, target, &name, output).await
            }
            Self::Report { project, from, to } => {
                let query = [("project", project.as_deref()), ("from", from.as_deref()), ("to", to.as_deref())];
                output.show(&client.get(&address("/reports/usage", &query)).await?, report)
            }
            Self::Resolve { id, adopt, resubmit, collect, .. } => {
                let resolution = match adopt {
                    Some(wes_run_id) => Resolution::Adopt { wes_run_id },
                    None if resubmit => Resolution::Resubmit,
                    None if collect => Resolution::Collect,
                    None => Resolution::Abandon,
                };
                client.post::<Run>(&format!("{}/resolve", links::run(&id)), Payload::json(&resolution)).await?;
                output.show(&client.current_run(&id).await?, state_line)
            }
        }
    }
}

async fn edit(client: &Client, id: &str, change: RunChange, output: Output) -> Outcome {
    let run: Run = client.patch(&links::run(id), &change).await?;
    output.show(&run, |run| {
        output::facts([("Run", Some(run.id.clone())), ("Name", Some(run.name.clone())), ("Labels", labels(run))])
    })
}

fn labels(run: &Run) -> Option<String> {
    (!run.labels.is_empty()).then(|| run.labels.join(", "))
}

async fn resume_request(client: &Client, run: &Run, params: &[inputs::Pair]) -> Result<ResumeRequest, Failure> {
    if params.is_empty() {
        return Ok(ResumeRequest::default());
    }
    let params = inputs::param_nodes(client, &run.pipeline, &run.version, params).await?;
    Ok(ResumeRequest {
        params: inputs::raw_params(params),
        base_dir: Some(inputs::absolute(".")?),
        ..ResumeRequest::default()
    })
}

fn logs(logs: &Logs) -> Vec<String> {
    if let Some(note) = &logs.note {
        output::aside(note);
    }
    // The debug log is long, so it goes first and leaves the others in view.
    let debug_log = logs.nextflow_log.as_deref().unwrap_or_default();
    let named = [(".nextflow.log", debug_log), ("stdout", &logs.stdout), ("stderr", &logs.stderr)];
    let filled = named.into_iter().filter(|(_, log)| !log.is_empty());
    filled.map(|(name, log)| format!("--- {name} ---\n{}", log.trim_end())).collect()
}

fn list(page: &Page<Run>) -> Vec<String> {
    let row = |run: &Run| {
        let cost = run.estimate.cost.map(|cost| format!("${cost}")).unwrap_or_default();
        [
            run.id.clone(),
            run.state.as_str().to_owned(),
            output::time(run.created_at),
            format!("{}@{}", run.pipeline, run.version),
            run.sample_count.to_string(),
            cost,
            [
                Some(run.name.clone()),
                labels(run).map(|labels| format!("[{labels}]")),
                run.waiting.as_ref().map(|why| format!("(waiting: {why})")),
            ]
            .into_iter()
            .flatten()
            .collect::<Vec<_>>()
            .join(" "),
        ]
    };
    output::more(
        output::table(
            ["id", "state", "launched", "pipeline", "samples", "cost", "name"],
            page.items.iter().map(row),
            "No runs.",
        ),
        &page.next_cursor,
    )
}

fn show(run: &Run, events: &[RunEvent]) -> Vec<String> {
    let mut lines = output::facts([
        ("Run", Some(run.id.clone())),
        ("Name", Some(run.name.clone())),
        ("Labels", labels(run)),
        (
            "State",
            Some(
                run.state.as_str().to_owned()
                    + &run.reason.as_ref().map(|reason| format!(" ({reason})")).unwrap_or_default(),
            ),
        ),
        ("Waiting", run.waiting.as_ref().map(Message::to_string)),
        ("Pipeline", Some(format!("{}@{}, commit {}", run.pipeline, run.version, run.commit))),
        ("Preset", run.preset.clone()),
        ("Target", Some(run.target.clone())),
        ("Nextflow", run.engine_version.clone()),
        ("Resumes", run.resume_of.clone()),
        ("WES run", run.wes_run_id.clone()),
        ("Estimate", Some(output::estimate_line(run.sample_count.unsigned_abs(), &run.estimate, run.typical_runtime))),
        ("Launched", Some(format!("{} by {}", output::time(run.created_at), run.launched_by))),
        (
            "Allowed",
            run.allowed
                .iter()
                .map(|each| format!("{} by {}", each.rule, each.by))
                .reduce(|all, each| all + ", " + &each),
        ),
        ("References", run.references.as_ref().map(|references| references.counts.describe().to_string())),
        (
            "Review",
            run.review.as_ref().map(|review| {
                review.state.as_str().to_owned()
                    + &review.decision.as_ref().map(|decision| format!(" by {}", decision.by.name)).unwrap_or_default()
            }),
        ),
        ("Runtime", run.runtime.map(output::duration)),
        ("Usage", tasks::usage_line(&run.usage)),
    ]);
    lines.extend(output::provenance(&run.software, &run.reference_data));
    lines.push(String::new());
    lines.extend(events.iter().map(follow::event_line).chain(follow::outcome(run)));
    lines
}

fn report(page: &Page<Usage>) -> Vec<String> {
    let row = |usage: &Usage| {
        let project = usage.project_name.clone().or(usage.project.clone()).unwrap_or_else(|| "-".to_owned());
        [
            usage.month.clone(),
            project,
            usage.pipeline.clone(),
            usage.runs.to_string(),
            usage.samples.to_string(),
            format!("${}", usage.estimated_cost),
            output::duration(usage.runtime),
        ]
    };
    output::table(
        ["month", "project", "pipeline", "runs", "samples", "estimated cost", "runtime"],
        page.items.iter().map(row),
        "No runs.",
    )
}
