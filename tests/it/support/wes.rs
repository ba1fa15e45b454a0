//! A WES server that runs nothing, and fails as it is told to.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use axum::extract::{FromRequest, Multipart, Query, Request, State};
use axum::http::{HeaderMap, StatusCode};
use axum::response::{IntoResponse, Response};
use axum::{Json, Router};
use serde_json::{Value, json};

use super::{listen, wait_until};

const BASE: &str = "/ga4gh/wes/v1";
/// Small, so that searches have pages to follow.
const PAGE: usize = 3;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Op {
    Submit,
    List,
    Status,
    Detail,
    Cancel,
    /// Asks for a file that our run script for Sapporo would keep.
    Record,
    Other,
}

#[derive(Clone)]
pub enum Fault {
    /// Answers with this status and does nothing.
    Refuse(u16),
    RetryAfter(u64),
    Garbage,
    /// Begins a reply, and breaks it off.
    BreakOff,
    /// Does nothing, and never answers.
    Hang,
    /// Does the work, then answers with this status.
    DoThen(u16),
    /// Does the work, and answers after this long.
    DoThenWait(Duration),
    /// Answers 504 at once, and does the work after this long.
    DoLater(Duration),
}

#[derive(Clone, Default)]
pub struct Job {
    /// The form's fields; those that hold JSON are parsed.
    pub fields: Value,
    pub attachments: HashMap<String, String>,
    pub state: String,
}

#[derive(Default)]
pub struct World {
    /// A job's id is `job-` and its position.
    pub jobs: Vec<Job>,
    pub requests: Vec<(Op, String, HeaderMap, Instant)>,
    /// Each fault, and for how many more requests it holds.
    faults: Vec<(Op, Fault, usize)>,
    /// The state of new jobs; `RUNNING` if empty.
    pub first_state: &'static str,
    /// Lists under `workflows`, without tags, as wes-service does.
    pub lists_bare: bool,
    pub ignores_cancels: bool,
    /// Merged into each run's detail.
    pub detail: Value,
    /// By path. Content that begins with `http://` is a redirect.
    pub files: HashMap<String, Vec<u8>>,
}

#[derive(Clone)]
pub struct FakeWes {
    pub url: String,
    world: Arc<Mutex<World>>,
}

impl FakeWes {
    pub fn start() -> Self {
        let world = Arc::<Mutex<World>>::default();
        Self { url: listen(Router::new().fallback(handle).with_state(world.clone())) + BASE, world }
    }

    pub fn origin(&self) -> &str {
        self.url.trim_end_matches(BASE)
    }

    pub fn world(&self) -> MutexGuard<'_, World> {
        self.world.lock().unwrap()
    }

    pub fn fail(&self, op: Op, fault: Fault, times: usize) {
        self.world().faults.push((op, fault, times));
    }

    /// Fails in this way until `heal`.
    pub fn break_down(&self, op: Op, fault: Fault) {
        self.fail(op, fault, usize::MAX);
    }

    pub fn heal(&self) {
        self.world().faults.clear();
    }

    /// Gives every job, and all to come, this state.
    pub fn set_all(&self, state: &'static str) {
        let mut world = self.world();
        world.first_state = state;
        for job in world.jobs.iter_mut() {
            job.state = state.to_owned();
        }
    }

    pub fn count(&self, op: Op) -> usize {
        self.times(op).len()
    }

    pub fn times(&self, op: Op) -> Vec<Instant> {
        self.world().requests.iter().filter(|request| request.0 == op).map(|request| request.3).collect()
    }

    /// Waits until `more` further requests of a kind have come.
    #[track_caller]
    pub fn await_more(&self, op: Op, more: usize) {
        self.await_count(op, self.count(op) + more);
    }

    #[track_caller]
    pub fn await_count(&self, op: Op, count: usize) {
        wait_until(&format!("{count} requests of the kind {op:?}"), || self.count(op) >= count);
    }

    pub fn states(&self) -> Vec<String> {
        self.world().jobs.iter().map(|job| job.state.clone()).collect()
    }

    /// The run that each job is tagged with, sorted.
    pub fn run_ids(&self) -> Vec<String> {
        let mut ids: Vec<_> = self
            .world()
            .jobs
            .iter()
            .map(|job| job.fields["tags"]["pipeyard_run_id"].as_str().unwrap_or_default().to_owned())
            .collect();
        ids.sort();
        ids
    }
}

async fn read_job(request: Request) -> Option<Job> {
    let (mut job, mut parts) = (Job::default(), Multipart::from_request(request, &()).await.ok()?);
    while let Some(part) = parts.next_field().await.ok()? {
        let (name, file, text) =
            (part.name()?.to_owned(), part.file_name().map(str::to_owned), part.text().await.ok()?);
        match file {
            Some(file) => {
                job.attachments.insert(file, text);
            }
            None => job.fields[name] = if text.starts_with('{') { text.parse().ok()? } else { text.into() },
        }
    }
    Some(job)
}

async fn handle(
    State(world): State<Arc<Mutex<World>>>,
    Query(query): Query<HashMap<String, String>>,
    request: Request,
) -> Response {
    let (path, headers) = (request.uri().path().to_owned(), request.headers().clone());
    let steps: Vec<_> = path.strip_prefix(BASE).unwrap_or_default().split('/').skip(1).collect();
    let op = match (request.method().as_str(), &steps[..]) {
        ("POST", ["runs"]) => Op::Submit,
        ("GET", ["runs"]) => Op::List,
        ("GET", ["runs", _]) => Op::Detail,
        ("GET", ["runs", _, "status"]) => Op::Status,
        ("POST", ["runs", _, "cancel"]) => Op::Cancel,
        ("GET", ["runs", _, "outputs", ".pipeyard", _]) => Op::Record,
        _ => Op::Other,
    };
    let (job, index) = (read_job(request).await, steps.get(1).and_then(|id| id.strip_prefix("job-")?.parse().ok()));
    let fault = {
        let mut world = world.lock().unwrap();
        world.requests.push((op, path.clone(), headers, Instant::now()));
        world.faults.iter_mut().find(|(target, _, left)| *target == op && *left > 0).map(|(_, fault, left)| {
            *left -= 1;
            fault.clone()
        })
    };
    let work = move || world.lock().unwrap().answer(op, index, job, query.get("page_token"), &path);
    let refusal = |code: u16| {
        (StatusCode::from_u16(code).unwrap(), Json(json!({"msg": "told to fail", "status_code": code}))).into_response()
    };
    match fault {
        None => work(),
        Some(Fault::Refuse(code)) => refusal(code),
        Some(Fault::RetryAfter(seconds)) => ([("retry-after", seconds.to_string())], refusal(429)).into_response(),
        Some(Fault::Garbage) => b"<html>\xff\0 a proxy's page".as_slice().into_response(),
        Some(Fault::BreakOff) => {
            let chunks = futures::stream::iter([Ok("half"), Err("cut")]);
            let slowly = futures::StreamExt::then(chunks, |chunk| async move {
                (tokio::time::sleep(Duration::from_millis(50)).await, chunk).1
            });
            axum::body::Body::from_stream(slowly).into_response()
        }
        Some(Fault::Hang) => std::future::pending().await,
        Some(Fault::DoThen(code)) => (work(), refusal(code)).1,
        Some(Fault::DoThenWait(wait)) => (work(), tokio::time::sleep(wait).await).0,
        Some(Fault::DoLater(wait)) => {
            tokio::spawn(async move { (tokio::time::sleep(wait).await, work()) });
            refusal(504)
        }
    }
}

impl World {
    fn answer(
        &mut self,
        op: Op,
        index: Option<usize>,
        new: Option<Job>,
        page_token: Option<&String>,
        path: &str,
    ) -> Response {
        let id = |index: usize| format!("job-{index}");
        let known = index.filter(|index| *index < self.jobs.len());
        Json(match (op, known, new) {
            (Op::Submit, _, Some(job)) => {
                self.jobs.push(Job { state: if self.first_state.is_empty() { "RUNNING" } else { self.first_state }.to_owned(), ..job });
                json!({"run_id": id(self.jobs.len() - 1)})
            }
            (Op::List, ..) if self.lists_bare => json!({"workflows": (0..self.jobs.len()).map(|index| json!({"run_id": id(index)})).collect::<Vec<_>>(), "next_page_token": ""}),
            (Op::List, ..) => {
                let end = page_token.map_or(self.jobs.len(), |token| token.parse().unwrap());
                let page = (end.saturating_sub(PAGE)..end).rev().map(|index| json!({"run_id": id(index), "tags": self.jobs[index].fields["tags"]}));
                json!({"runs": page.collect::<Vec<_>>(), "next_page_token": (end > PAGE).then(|| (end - PAGE).to_string())})
            }
            (Op::Status, Some(index), _) => json!({"run_id": id(index), "state": self.jobs[index].state}),
            (Op::Detail, Some(index), _) => {
                let mut detail = json!({"run_id": id(index), "request": self.jobs[index].fields, "run_log": {"stdout": "", "stderr": ""}, "outputs": null});
                for (key, value) in self.detail.as_object().into_iter().flatten() { detail[key] = value.clone(); }
                detail
            }
            (Op::Cancel, Some(index), _) => {
                if !self.ignores_cancels && ["RUNNING", "QUEUED"].contains(&&*self.jobs[index].state) {
                    self.jobs[index].state = "CANCELED".to_owned();
                }
                json!({"run_id": id(index)})
            }
            _ if path.ends_with("/service-info") => json!({"workflow_type_versions": {"NFL": {}}}),
            _ => {
                return match self.files.get(path) {
                    Some(target) if target.starts_with(b"http://") => (StatusCode::FOUND, [("location", String::from_utf8_lossy(target).into_owned())]).into_response(),
                    Some(content) => content.clone().into_response(),
                    None => (StatusCode::NOT_FOUND, Json(json!({"msg": "not found"}))).into_response(),
                };
            }
        })
        .into_response()
    }
}
