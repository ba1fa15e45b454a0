//! What runs a pipeline: a WES server, or this host.

mod local;
mod run_script;
mod wes;

use std::{io, path::Path};

use async_trait::async_trait;
use indexmap::IndexMap;
pub use local::{Gathering, Local, run_for_sapporo, supervise};
use serde_json::Value;
pub use wes::{Wes, WesServer};

use crate::model::error::{Error, Result};
use crate::model::message::{Message, msg};
use crate::model::{limits, location, registry::config::EngineSpec, runs::nextflow::debug_log::Unfinished};
use crate::outside::source::Checkout;
use crate::outside::storage::ByteStream;
use crate::outside::{clock::Millis, secrets};

/// The tag with the commit that a run was checked against.
pub const COMMIT_TAG: &str = "pipeyard_commit";
/// The tag with the version's name, where `-r` is the commit.
pub const REVISION_TAG: &str = "pipeyard_revision";

/// Environment variables.
pub type Variables = IndexMap<String, String>;

/// Everything that an engine needs to start a run.
pub struct Submission {
    pub run_id: String,
    pub engine: EngineSpec,
    /// A repository, a path, or the name of an attachment.
    pub workflow_url: String,
    pub engine_parameters: IndexMap<String, String>,
    pub env: Variables,
    /// For a resume, the engine's id of the run that began the session.
    pub resumes: Option<String>,
    /// The pipeline whose plugins and images are to be fetched, in the place of a run.
    pub prepares: Option<String>,
    /// In the place of a run, the caches are to lose what only these commits have used.
    pub gives_up: Option<Vec<String>>,
    pub params: Value,
    pub tags: IndexMap<String, String>,
    /// File names and contents, placed in the engine's working folder.
    pub attachments: Vec<(String, String)>,
}

impl Submission {
    /// For a request that only our run script understands. Any other server gets an empty workflow.
    pub fn run_nothing_elsewhere(&mut self) {
        "pipeyard-nothing.nf".clone_into(&mut self.workflow_url);
        self.attachments.push((self.workflow_url.clone(), "workflow {}\n".to_owned()));
    }

    pub fn run_from(&mut self, checkout: Checkout) {
        self.workflow_url = checkout.url;
        self.env.insert("NXF_ASSETS".to_owned(), checkout.assets.display().to_string());
        self.engine_parameters.insert("-r".to_owned(), checkout.revision);
        self.engine_parameters.shift_remove("-latest");
    }
}

/// What is known after one attempt to submit.
#[derive(Debug, Clone, PartialEq)]
pub enum Submitted {
    Accepted(String),
    /// The engine will not run this, now or later.
    Refused(Message),
    /// The engine has certainly not started it, and may later.
    NotSent(Setback),
    /// It may have started.
    Unknown(Setback),
}

/// A request that taught us nothing.
#[derive(Debug, Clone, PartialEq)]
pub struct Setback {
    pub cause: Message,
    /// The wait that the server asked for.
    pub retry_after: Option<Millis>,
    /// Whether waiting is unlikely to help.
    pub is_lasting: bool,
}

impl Setback {
    pub fn new(cause: Message) -> Self {
        Self { cause: secrets::redact_message(cause), retry_after: None, is_lasting: false }
    }

    pub fn lasting(cause: Message) -> Self {
        Self { is_lasting: true, ..Self::new(cause) }
    }

    /// For a fault that has only the system's own words.
    pub fn caused_by(cause: impl ToString) -> Self {
        Self::new(msg!("system-fault", %cause))
    }
}

impl From<Error> for Setback {
    fn from(error: Error) -> Self {
        Self { is_lasting: matches!(error, Error::Internal(_)), ..Self::new(error.message()) }
    }
}

/// The states of WES 1.1, less `UNKNOWN`, which is a setback.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum EngineState {
    Queued,
    Initializing,
    Running,
    Paused,
    Complete,
    ExecutorError,
    SystemError,
    Canceling,
    Canceled,
    Preempted,
    /// Sapporo's word for a run whose files it has removed.
    Deleted,
}

/// The outcome of looking for a run by its tag.
#[derive(Debug, Clone, PartialEq)]
pub enum Search {
    /// Every run was seen, in a search that began at `began`; these carry the tag.
    Complete { began: Millis, matches: Vec<String> },
    /// The server gives no way to tell.
    Impossible(Message),
}

/// What an engine says of a run, beyond its state.
#[derive(Debug, Default)]
pub struct Report {
    pub stdout: String,
    pub stderr: String,
    /// The first whole lines of stdout, from a server that may keep no records: they hold the banner and the tasks.
    pub stdout_start: Vec<u8>,
    pub exit_code: Option<i64>,
    /// Relative path and URL of each file that the engine lists.
    pub outputs: Vec<(String, String)>,
    /// What could not be read.
    pub gaps: Vec<Message>,
}

/// A file that Nextflow, or what started it, keeps about a run. Each grows only at its end.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Record {
    Console,
    Trace,
    DebugLog,
    /// The pipeline's `tower.yml`.
    ReportList,
    /// `Software` as JSON, once the run has ended.
    Software,
    /// One a line, from our run script for Sapporo.
    Warnings,
}

#[async_trait]
pub trait Engine: Send + Sync {
    /// Says why the engine could not run `spec`, where that is known beforehand.
    fn can_run(&self, _spec: &EngineSpec, _env: &Variables) -> Result<(), Message> {
        Ok(())
    }

    /// The same engine, if its runs and their folders lie on this host.
    fn on_this_host(&self) -> Option<&Local> {
        None
    }

    /// Waits until the engine may be asked. A submission calls this before it records its intent.
    async fn wait_for_turn(&self) -> Result<(), Setback> {
        Ok(())
    }

    async fn submit(&self, submission: Submission) -> Submitted;

    /// Looks for runs tagged `run_id`. A search that others began after `not_before` may be shared.
    async fn search(&self, run_id: &str, not_before: Millis) -> Result<Search, Setback>;

    async fn status(&self, id: &str) -> Result<EngineState, Setback>;

    /// `insist` is set once an earlier request has had time to work.
    async fn cancel(&self, id: &str, insist: bool) -> Result<(), Setback>;

    async fn report(&self, id: &str) -> Result<Report, Setback>;

    /// The listed outputs without the logs, from an engine that can give them apart.
    async fn outputs_alone(&self, _id: &str) -> Option<Vec<(String, String)>> {
        None
    }

    /// Whether a Nextflow run's records can be read: on this host, and under our run script for Sapporo.
    async fn keeps_records(&self, id: &str) -> Result<bool, Setback>;

    /// Up to `most` bytes of a record, from `offset` on. Empty where there are none, or there is no such record.
    async fn read_record(&self, id: &str, record: Record, offset: u64, most: usize) -> Result<Vec<u8>, Setback>;

    /// Clears up after a Nextflow that has ended. False if its jobs on a scheduler may still go on.
    async fn stop_unfinished(&self, id: &str, unfinished: &Unfinished, env: &Variables) -> bool;

    /// Says why the session that the run `id` began cannot be resumed, if it cannot.
    async fn obstacle_to_resume(&self, id: &str) -> Result<Option<Message>, Setback>;

    /// An output's content; `Ok(Err(why))` if it cannot be had, now or later.
    async fn download(&self, url: &str) -> Result<Result<ByteStream, Message>, Setback>;

    /// A line about the engine, if it is in working order.
    async fn health(&self) -> Result<String, Setback>;
}

/// The end of a log, as text that is safe to store. `dropped` bytes came before `bytes`.
pub fn log_tail(bytes: &[u8], dropped: u64) -> String {
    let cut = bytes.len().saturating_sub(limits::LOG_BYTES);
    let text = String::from_utf8_lossy(&bytes[cut..]).replace('\0', "\u{fffd}");
    match dropped + cut as u64 {
        0 => secrets::redact(&text).into_owned(),
        // The cut may have fallen inside a line, and so inside a secret.
        dropped => {
            let whole_lines = text.split_once('\n').map(|(_, rest)| rest).filter(|rest| !rest.is_empty());
            format!("[the first {dropped} bytes were left out]\n{}", secrets::redact(whole_lines.unwrap_or(&text)))
        }
    }
}

/// A `file:` output, which must be a regular file on this host.
async fn open_file_url(url: &str, open: impl AsyncFn(&Path) -> io::Result<ByteStream>) -> Result<ByteStream, Message> {
    let path = location::local_path(url).filter(|path| path.is_file()).ok_or(msg!("not-a-local-file"))?;
    open(&path).await.map_err(Message::verbatim)
}
