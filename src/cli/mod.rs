//! The command line. It is a client of the HTTP API: without `--server` it calls the same router in process.

mod access;
mod address_space;
mod automation;
mod client;
mod confirm;
mod history;
mod keeper;
mod logging;
mod operator;
mod output;
mod registry;
mod runs;
mod samples;
mod surveillance;

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::error::{ContextKind, ContextValue, ErrorKind};
use clap::{ArgMatches, FromArgMatches, parser::ValueSource};
use clap::{CommandFactory, Parser, Subcommand};

use self::keeper::Keeper;
use self::operator::{calibrate, maintenance, replay};
use self::output::{Failure, Outcome, Output};
use self::registry::{init, pipelines, presets, upgrades};
use self::runs::launching::{backfill, launch};
use self::{access::users, automation::automations, client::Client, logging::LogFormat, samples::projects};
use crate::http::server;
use crate::model::registry::config;
use crate::outside::engine;
use crate::outside::options::Options;
use crate::service::{self, context::Context, notify};

const EXAMPLES: &str = "\
Examples:
  pipeyard init
  pipeyard launch read-stats --input examples/read-stats/samplesheet.csv
  pipeyard estimate nf-core/demo@1.0.1 --samples 96
  pipeyard serve --wes-url https://wes.example.org/ga4gh/wes/v1

Exit status: 0 success; 1 invalid input, or a run that did not complete;
2 bad usage or config; 3 a needed service is unreachable.";

/// A pipeline registry and launch orchestrator for genomics labs
#[derive(Parser)]
#[command(name = "pipeyard", version, after_help = EXAMPLES, max_term_width = 110, next_help_heading = "Global options")]
// Each of these flags may also stand after the command.
#[command(mut_args = |flag| flag.global(true))]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Print one JSON value on stdout; logs and progress go to stderr
    #[arg(long, env = "PIPEYARD_JSON", value_parser = clap::builder::FalseyValueParser::new())]
    json: bool,
    /// A pipeyard server to call [default: work in this process]
    #[arg(long, env = "PIPEYARD_SERVER", value_name = "URL")]
    server: Option<String>,
    /// Your token for that server
    #[arg(long, env = "PIPEYARD_TOKEN", hide_env_values = true)]
    token: Option<String>,
    /// How log lines are written; PIPEYARD_LOG sets their level
    #[arg(long, env = "PIPEYARD_LOG_FORMAT", value_name = "FORMAT", default_value = "text", hide_short_help = true)]
    log_format: LogFormat,
    #[command(flatten)]
    options: Options,
}

#[derive(Subcommand)]
enum Command {
    /// Write a starter pipelines.json and the read-stats example
    Init(init::Init),
    /// Serve the API and web pages, and drive runs and automations
    #[command(
        after_help = "Examples:\n  pipeyard serve\n  pipeyard serve --listen 0.0.0.0:8080 --wes-url https://wes.example.org/ga4gh/wes/v1"
    )]
    Serve(server::ServeOptions),
    #[command(flatten)]
    Client(Box<ClientCommand>),
    #[command(flatten)]
    Maintenance(maintenance::Maintenance),
    /// What a command leaves behind to see its runs to their end
    #[command(hide = true)]
    Keep { ids: Vec<String> },
    /// What stays with a run on this host
    #[command(hide = true)]
    Supervise {
        folder: PathBuf,
        #[arg(last = true)]
        command: Vec<OsString>,
    },
    /// Run a pipeline for Sapporo, as its run script
    SapporoRun {
        /// The run's folder, as Sapporo gives it
        folder: PathBuf,
    },
    /// Print the JSON Schema of pipelines.json, for editors
    ConfigSchema,
    /// Print a completion script for a shell
    #[command(
        after_help = "Example:\n  pipeyard completions bash > ~/.local/share/bash-completion/completions/pipeyard"
    )]
    Completions { shell: clap_complete::Shell },
}

/// The commands that work the same with and without `--server`.
#[derive(Subcommand)]
enum ClientCommand {
    #[command(flatten)]
    Pipelines(pipelines::Command),
    /// Check a launch and price it, without starting it
    Validate(launch::Validate),
    /// Launch a pipeline, and follow the run to its end
    Launch(launch::Launch),
    /// Launch the samples whose results from a pipeline are missing or out of date
    Backfill(Box<backfill::Command>),
    /// Named ways to launch a pipeline
    #[command(subcommand)]
    Presets(presets::Command),
    /// Find, follow, cancel, compare and download runs
    #[command(subcommand)]
    Runs(runs::Command),
    /// Projects, with their members and limits
    #[command(subcommand)]
    Projects(projects::Command),
    /// A project's samples
    #[command(subcommand)]
    Samples(samples::Command),
    /// Move in from another system
    #[command(subcommand)]
    Import(samples::irida_next::Command),
    /// Who changed what, and taking a change back
    History(history::Command),
    /// Launches that need nobody at the keyboard
    #[command(subcommand)]
    Automations(automations::Command),
    /// The runs of instruments, with their controls
    #[command(subcommand)]
    SequencingRuns(surveillance::sequencing::Command),
    /// Messages when samples form a cluster
    #[command(subcommand)]
    Alerts(surveillance::alerts::Command),
    #[command(flatten)]
    Operator(operator::Command),
    #[command(flatten)]
    Upgrades(upgrades::Command),
    /// Show what a proposed pipelines.json would do to past launches, presets and automations
    Replay(replay::Command),
    /// Propose runtime limits and a price that fit a pipeline's completed runs
    Calibrate(calibrate::Command),
    /// Fetch a version's code, plugins and images ahead of its first run
    Prepare(operator::prepare::Command),
    /// Who may sign in
    #[command(subcommand)]
    Users(users::Users),
    /// Credentials for the API
    #[command(subcommand)]
    Tokens(users::Tokens),
}

impl ClientCommand {
    /// The others only work on what is stored. A database that they made in the wrong folder would pass for the real one.
    fn may_make_database(&self, options: &Options) -> bool {
        match self {
            Self::Projects(command) => matches!(command, projects::Command::Create { .. }),
            Self::Import(_) => true,
            Self::Users(command) => matches!(command, users::Users::Add { .. }),
            // They keep the schemas that they fetch.
            Self::Pipelines(_)
            | Self::Operator(_)
            | Self::Upgrades(_)
            | Self::Validate(_)
            | Self::Launch(_)
            | Self::Prepare(_) => options.config.exists(),
            _ => false,
        }
    }
}

/// Runs the command that this process was started with.
pub fn main() -> ExitCode {
    address_space::fit_the_limit();
    let mut command = Cli::command();
    let matches =
        command.try_get_matches_from_mut(std::env::args_os()).unwrap_or_else(|error| with_param_tip(error).exit());
    let cli = Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    let keeper = Keeper::new(flags_as_variables(&command, &matches));
    let output = Output { json: cli.json };
    logging::init(cli.log_format, matches!(cli.command, Command::Serve(_)));
    let runtime = match cli.command {
        // There is one for each run, and it only waits.
        Command::Supervise { .. } | Command::SapporoRun { .. } => {
            tokio::runtime::Builder::new_current_thread().enable_all().build()
        }
        // Planning a launch nests deeply, and a build without optimisation takes more than the usual 2 MiB for that.
        _ => tokio::runtime::Builder::new_multi_thread().thread_stack_size(4 << 20).enable_all().build(),
    };
    let outcome = runtime.map_err(|cause| Failure::usage(format!("cannot start: {cause}"))).and_then(|runtime| {
        let outcome = runtime.block_on(Box::pin(run(cli, keeper, output)));
        // A scan of a hanging mount must not keep the process alive.
        runtime.shutdown_background();
        outcome
    });
    outcome.map_or_else(|failure| output.fail(failure), |()| ExitCode::SUCCESS)
}

/// The global flags that were given, for another process of ours.
fn flags_as_variables(command: &clap::Command, matches: &ArgMatches) -> Vec<(OsString, OsString)> {
    let variable = |flag: &clap::Arg| {
        let id = flag.get_id().as_str();
        let name = flag.get_env().filter(|_| matches.value_source(id) == Some(ValueSource::CommandLine))?;
        let between = OsString::from(flag.get_value_delimiter().unwrap_or(',').to_string());
        Some((name.to_owned(), matches.get_raw(id)?.collect::<Vec<_>>().join(&between)))
    };
    command.get_arguments().filter_map(variable).collect()
}

/// Nextflow's users will write `--depth 5`, and clap's own tip would lead them astray.
fn with_param_tip(mut error: clap::Error) -> clap::Error {
    let launches = std::env::args_os().any(|word| word == "launch" || word == "validate");
    if launches
        && error.kind() == ErrorKind::UnknownArgument
        && let Some(flag) = error.get(ContextKind::InvalidArg)
        && let Some(name) = flag.to_string().strip_prefix("--")
    {
        let tip = format!("a pipeline's parameter is given as '--param {name}=VALUE'");
        error.insert(ContextKind::Suggested, ContextValue::StyledStrs(vec![tip.into()]));
    }
    error
}

async fn open(options: Options) -> Result<Context, Failure> {
    notify::check_options(&options)?;
    Ok(service::history::seed::open(options).await?)
}

async fn run(cli: Cli, keeper: Keeper, output: Output) -> Outcome {
    let mut options = cli.options.completed();
    let remote = cli
        .server
        .filter(|server| !server.is_empty())
        .map(|server| Client::remote(&server, cli.token.as_deref()))
        .transpose()?;
    let command = match cli.command {
        Command::Init(init) => return init.run(output),
        Command::ConfigSchema => return output.document(&config::json_schema()),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "pipeyard", &mut script);
            return output.raw(&script);
        }
        Command::Supervise { folder, command } => {
            return engine::supervise(&folder, &command).await.map_err(|cause| Failure::unavailable(cause.to_string()));
        }
        Command::SapporoRun { folder } => {
            return engine::run_for_sapporo(&folder).await.map_err(|cause| Failure::unavailable(cause.to_string()));
        }
        Command::Keep { ids } => return keeper::run(options, ids).await,
        Command::Serve(serve) => return Ok(server::serve(open(options).await?, serve).await?),
        Command::Maintenance(command) => return command.run(options, remote, output).await,
        Command::Client(command) => *command,
    };
    let _scratch_folder;
    let client = &match remote {
        Some(remote) => remote,
        None => {
            if cli.token.is_some_and(|token| !token.is_empty()) {
                output::aside("warning: a token without --server is not used; this command works on the local data");
            }
            if !command.may_make_database(&options) && !Context::has_database(&options).await? {
                output::aside(format!("warning: {}", options.no_database()));
                (options, _scratch_folder) = options.in_scratch_folder()?;
            }
            Client::in_process(open(options).await?, keeper)
        }
    };
    match command {
        ClientCommand::Pipelines(command) => command.run(client, output).await,
        ClientCommand::Validate(command) => command.run(client, output).await,
        ClientCommand::Launch(command) => command.run(client, output).await,
        ClientCommand::Backfill(command) => command.run(client, output).await,
        ClientCommand::Presets(command) => command.run(client, output).await,
        ClientCommand::Upgrades(command) => command.run(client, output).await,
        ClientCommand::Replay(command) => command.run(client, output).await,
        ClientCommand::Calibrate(command) => command.run(client, output).await,
        ClientCommand::Prepare(command) => command.run(client, output).await,
        ClientCommand::Runs(command) => command.run(client, output).await,
        ClientCommand::Projects(command) => command.run(client, output).await,
        ClientCommand::Samples(command) => command.run(client, output).await,
        ClientCommand::Import(command) => command.run(client, output).await,
        ClientCommand::History(command) => command.run(client, output).await,
        ClientCommand::Automations(command) => command.run(client, output).await,
        ClientCommand::SequencingRuns(command) => command.run(client, output).await,
        ClientCommand::Alerts(command) => command.run(client, output).await,
        ClientCommand::Operator(command) => command.run(client, output).await,
        ClientCommand::Users(command) => command.run(client, output).await,
        ClientCommand::Tokens(command) => command.run(client, output).await,
    }
}
