//! A GA4GH WES 1.1 client that tolerates how real servers differ from the specification.

mod http;
mod outputs;
mod search;

use async_trait::async_trait;
use futures::{StreamExt, TryStreamExt};
use reqwest::{
    Method,
    multipart::{Form, Part},
};
use serde_json::{Value, json};
use tokio::sync::{Mutex, Semaphore};

use self::http::{Fault, Http};
use super::{Engine, EngineState, Report, Search, Setback, Submission, Submitted, log_tail, open_file_url};
use crate::{clock::Millis, error::Result, limits, location, options::Options, storage::ByteStream};

/// The tag by which a run is found again.
pub const RUN_TAG: &str = "pipeyard_run_id";

pub struct Wes {
    http: Http,
    identity: String,
    polls: Semaphore,
    searches: Mutex<search::Memory>,
}

impl Wes {
    pub fn new(url: &str, options: &Options) -> Result<Self> {
        Ok(Self {
            http: Http::new(url, options)?,
            identity: location::without_credentials(url).trim_end_matches('/').to_owned(),
            polls: Semaphore::new(options.wes_concurrency.into()),
            searches: Mutex::default(),
        })
    }

    /// A log is inline on some servers, and a URL, perhaps relative, on others.
    async fn log(&self, value: &Value, gaps: &mut Vec<String>) -> String {
        let text = value.as_str().unwrap_or_default();
        let one_word = !text.contains(char::is_whitespace);
        if !one_word
            || !(text.starts_with("http://")
                || text.starts_with("https://")
                || text.starts_with('/')
                || text.starts_with("../"))
        {
            return log_tail(text.as_bytes(), 0);
        }
        let fetch = async {
            let mut body = self.http.download(text).await.map_err(|fault| fault.to_string())?.bytes_stream();
            let (mut kept, mut dropped) = (Vec::new(), 0);
            while let Some(chunk) = body.try_next().await.map_err(|cause| cause.without_url().to_string())? {
                kept.extend_from_slice(&chunk);
                if kept.len() > 2 * limits::LOG_BYTES {
                    dropped += kept.drain(..kept.len() - limits::LOG_BYTES).len() as u64;
                }
            }
            Ok::<_, String>(log_tail(&kept, dropped))
        };
        // A log that never ends must not keep the run from ending.
        let fetched = tokio::time::timeout(self.http.timeout * 4, fetch)
            .await
            .unwrap_or_else(|_| Err("it took too long".to_owned()));
        fetched.unwrap_or_else(|cause| {
            gaps.push(Setback::new(format!("a log could not be fetched: {cause}")).cause);
            log_tail(text.as_bytes(), 0)
        })
    }
}

fn form(submission: Submission) -> Form {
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
    attachments.into_iter().fold(form, |form, (name, content)| {
        form.part("workflow_attachment", Part::bytes(content.into_bytes()).file_name(name))
    })
}

/// An id that can be stored, and used as one segment of a URL.
fn run_id_in(entry: &Value) -> Option<&str> {
    entry["run_id"]
        .as_str()
        .filter(|id| !matches!(*id, "" | "." | "..") && id.len() <= 500 && !id.contains(char::is_control))
}

#[async_trait]
impl Engine for Wes {
    fn identity(&self) -> &str {
        &self.identity
    }

    fn family(&self) -> &str {
        "wes"
    }

    async fn wait_for_turn(&self) -> Result<(), Setback> {
        Ok(self.http.wait_for_turn().await?)
    }

    async fn submit(&self, submission: Submission) -> Submitted {
        match self.http.post_form(&["runs"], form(submission)).await {
            Ok(reply) => match run_id_in(&reply) {
                Some(id) => Submitted::Accepted(id.to_owned()),
                None => Submitted::Unknown(Setback::new("the WES server's reply has no run_id")),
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
                Some(404) => Setback::new(format!(
                    "the WES server does not know the run {id}; if it is gone for good, use `pipeyard runs resolve`"
                )),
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
            other => return Err(Setback::new(format!("the WES server reports {}", crate::text::quoted(other)))),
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
        let run = match self.http.json(Method::GET, &["runs", id], &[]).await {
            Err(fault) if matches!(fault, Fault::TooLarge) || fault.status() == Some(410) => {
                let gap = format!("logs and listed outputs are missing: {}", Setback::from(fault).cause);
                return Ok(Report { gaps: vec![gap], ..Report::default() });
            }
            reply => reply?,
        };
        let mut gaps = Vec::new();
        Ok(Report {
            stdout: self.log(&run["run_log"]["stdout"], &mut gaps).await,
            stderr: self.log(&run["run_log"]["stderr"], &mut gaps).await,
            exit_code: run["run_log"]["exit_code"].as_i64(),
            outputs: outputs::listed(&run["outputs"]),
            gaps,
        })
    }

    async fn download(&self, url: &str) -> Result<Result<ByteStream, String>, Setback> {
        if url.starts_with("file:") {
            return Ok(open_file_url(url).await);
        }
        match self.http.download(url).await {
            Ok(response) => {
                Ok(Ok(response.bytes_stream().map_err(|cause| std::io::Error::other(cause.without_url())).boxed()))
            }
            Err(fault @ Fault::BadUrl) => Ok(Err(fault.to_string())),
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
        Ok(format!("{} answers, lists its runs, and takes: {}", self.identity, types.join(", ")))
    }
}
