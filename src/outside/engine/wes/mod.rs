//! A GA4GH WES 1.1 client that tolerates how real servers differ from the specification.

mod http;
mod logs;
mod long_text;
mod outputs;
mod run_script;
mod search;

use async_trait::async_trait;
use futures::{StreamExt, TryStreamExt};
use reqwest::Method;
use reqwest::multipart::{Form, Part};
use serde_json::{Value, json};
use tokio::sync::{Mutex, Semaphore};

pub use self::http::WesServer;
use self::http::{Fault, Http};
use super::{Engine, EngineState, Record, Report, Search, Setback, Submission, Submitted, Variables, open_file_url};
use crate::model::error::Error;
use crate::model::message::{Message, msg};
use crate::model::{error::Result, location, runs::nextflow::debug_log::Unfinished};
use crate::outside::host::privacy;
use crate::outside::storage;
use crate::outside::{clock::Millis, storage::ByteStream};

/// The tag by which a run is found again.
pub const RUN_TAG: &str = "pipeyard_run_id";

pub struct Wes {
    http: Http,
    /// Its URL, without credentials.
    address: String,
    polls: Semaphore,
    searches: Mutex<search::Memory>,
}

impl Wes {
    pub fn new(server: &WesServer) -> Result<Self> {
        if let Some(file) = &server.token_file {
            privacy::close(file).map_err(|cause| Error::Config(cause.to_string()))?;
        }
        Ok(Self {
            http: Http::new(server)?,
            address: location::without_credentials(&server.url).trim_end_matches('/').to_owned(),
            polls: Semaphore::new(server.concurrency.into()),
            searches: Mutex::default(),
        })
    }
}

fn form(submission: Submission) -> Form {
    let instructions = run_script::instructions(&submission);
    let Submission { run_id, engine, workflow_url, engine_parameters, params, mut tags, attachments, .. } = submission;
    tags.insert(RUN_TAG.to_owned(), run_id);
    let mut form = Form::new()
        .text("workflow_url", workflow_url)
        .text("workflow_type", engine.workflow_type)
        .text("workflow_type_version", engine.type_version)
        .text("workflow_engine", engine.name)
        .text("workflow_engine_parameters", json!(engine_parameters).to_string())
        .text("workflow_params", params.to_string())
        .text("tags", json!(tags).to_string());
    if let Some(version) = engine.version {
        form = form.text("workflow_engine_version", version);
    }
    attachments.into_iter().chain(instructions).fold(form, |form, (name, content)| {
        form.part("workflow_attachment", Part::bytes(content.into_bytes()).file_name(name))
    })
}

fn results_in(outputs: &Value) -> Vec<(String, String)> {
    let mut files = outputs::listed(outputs);
    files.retain(|(path, _)| !run_script::is_record(path));
    files
}

/// An id that can be stored, and used as one segment of a URL.
fn run_id_in(entry: &Value) -> Option<&str> {
    entry["run_id"]
        .as_str()
        .filter(|id| !matches!(*id, "" | "." | "..") && id.len() <= 500 && !id.contains(char::is_control))
}

#[async_trait]
impl Engine for Wes {
    async fn wait_for_turn(&self) -> Result<(), Setback> {
        Ok(self.http.wait_for_turn().await?)
    }

    async fn submit(&self, submission: Submission) -> Submitted {
        match self.http.post_form(&["runs"], form(submission)).await {
            Ok(reply) => match run_id_in(&reply) {
                Some(id) => Submitted::Accepted(id.to_owned()),
                None => Submitted::Unknown(Setback::new(msg!("wes-no-run-id"))),
            },
            Err(fault) => match fault.status() {
                _ if fault.was_not_sent() => Submitted::NotSent(fault.into()),
                // Credentials are renewed and limits pass, so these are worth waiting out.
                Some(301 | 307 | 308 | 401 | 403 | 407 | 429) => Submitted::NotSent(fault.into()),
                Some(400..=499) if !matches!(fault.status(), Some(408 | 409 | 499)) => {
                    Submitted::Refused(Setback::from(fault).cause)
                }
                _ => Submitted::Unknown(fault.into()),
            },
        }
    }

    async fn search(&self, run_id: &str, not_before: Millis) -> Result<Search, Setback> {
        self.searches.lock().await.find(&self.http, run_id, not_before).await
    }

    async fn status(&self, id: &str) -> Result<EngineState, Setback> {
        let _slot = self.polls.acquire().await;
        let reply =
            self.http.json(Method::GET, &["runs", id, "status"], &[]).await.map_err(|fault| match fault.status() {
                Some(404) => Setback::lasting(msg!("wes-unknown-run", id)),
                _ => fault.into(),
            })?;
        Ok(match reply["state"].as_str().unwrap_or("no state") {
            "QUEUED" => EngineState::Queued,
            "INITIALIZING" => EngineState::Initializing,
            "RUNNING" => EngineState::Running,
            "PAUSED" => EngineState::Paused,
            "COMPLETE" => EngineState::Complete,
            "EXECUTOR_ERROR" => EngineState::ExecutorError,
            "SYSTEM_ERROR" => EngineState::SystemError,
            "CANCELING" => EngineState::Canceling,
            "CANCELED" => EngineState::Canceled,
            "PREEMPTED" => EngineState::Preempted,
            "DELETED" => EngineState::Deleted,
            other => return Err(Setback::new(msg!("wes-unknown-state", state = other))),
        })
    }

    async fn cancel(&self, id: &str, _insist: bool) -> Result<(), Setback> {
        let _slot = self.polls.acquire().await;
        match self.http.json(Method::POST, &["runs", id, "cancel"], &[]).await {
            Ok(_) | Err(Fault::Garbled) => Ok(()),
            Err(fault) => Err(fault.into()),
        }
    }

    async fn report(&self, id: &str) -> Result<Report, Setback> {
        let run = match self.http.json_with_logs(&["runs", id]).await {
            Err(fault) if matches!(fault, Fault::TooLarge) || fault.status() == Some(410) => {
                let outputs = self.outputs_alone(id).await;
                let why = Setback::from(fault).cause;
                let gap =
                    if outputs.is_some() { msg!("logs-missing", why) } else { msg!("logs-and-outputs-missing", why) };
                return Ok(Report { gaps: vec![gap], outputs: outputs.unwrap_or_default(), ..Report::default() });
            }
            reply => reply?,
        };
        let stdout = logs::read(&self.http, run["run_log"]["stdout"].as_str().unwrap_or_default()).await;
        let stderr = logs::read(&self.http, run["run_log"]["stderr"].as_str().unwrap_or_default()).await;
        Ok(Report {
            stdout: stdout.end,
            stderr: stderr.end,
            stdout_start: stdout.start,
            exit_code: run["run_log"]["exit_code"].as_i64(),
            outputs: results_in(&run["outputs"]),
            gaps: stdout.gap.into_iter().chain(stderr.gap).collect(),
        })
    }

    /// An addition of Sapporo's.
    async fn outputs_alone(&self, id: &str) -> Option<Vec<(String, String)>> {
        let reply = self.http.json(Method::GET, &["runs", id, "outputs"], &[]).await.ok()?;
        reply.get("outputs").map(results_in)
    }

    async fn keeps_records(&self, id: &str) -> Result<bool, Setback> {
        let _slot = self.polls.acquire().await;
        run_script::ran(&self.http, id).await
    }

    async fn read_record(&self, id: &str, record: Record, offset: u64, most: usize) -> Result<Vec<u8>, Setback> {
        let _slot = self.polls.acquire().await;
        run_script::read_record(&self.http, id, record, offset, most).await
    }

    async fn stop_unfinished(&self, id: &str, _unfinished: &Unfinished, _env: &Variables) -> bool {
        run_script::stopped_jobs(&self.http, id).await
    }

    async fn obstacle_to_resume(&self, id: &str) -> Result<Option<Message>, Setback> {
        run_script::obstacle_to_resume(&self.http, id).await
    }

    async fn download(&self, url: &str) -> Result<Result<ByteStream, Message>, Setback> {
        if location::is_file_url(url) {
            return Ok(open_file_url(url, storage::stream_without_links).await);
        }
        match self.http.download(url).await {
            Ok(response) => {
                Ok(Ok(response.bytes_stream().map_err(|cause| std::io::Error::other(cause.without_url())).boxed()))
            }
            Err(fault @ Fault::BadUrl) => Ok(Err(Setback::from(fault).cause)),
            Err(fault) if matches!(fault.status(), Some(400 | 404 | 410)) => Ok(Err(Setback::from(fault).cause)),
            Err(fault) => Err(fault.into()),
        }
    }

    async fn health(&self) -> Result<String, Setback> {
        let info = self.http.json(Method::GET, &["service-info"], &[]).await?;
        let types = info["workflow_type_versions"]
            .as_object()
            .into_iter()
            .flatten()
            .map(|(name, _)| name.as_str())
            .collect::<Vec<_>>();
        // service-info is often open to all, so it says nothing about our credentials.
        self.http.json(Method::GET, &["runs"], &[("page_size", "1")]).await?;
        Ok(format!("{} answers, lists its runs, and takes: {}", self.address, types.join(", ")))
    }
}
