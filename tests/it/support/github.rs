//! The routes of GitHub's API that the registry uses, under an Enterprise's path prefix.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use axum::extract::{Request, State};
use axum::http::{HeaderMap, StatusCode};
use axum::response::{IntoResponse, Response};
use axum::{Json, Router};
use serde_json::{Value, json};

use super::listen;

type Tree = Vec<(String, String)>;

#[derive(Default)]
pub struct World {
    /// By `owner/repo` and ref.
    trees: HashMap<(String, String), Tree>,
    /// By commit. GitHub keeps serving one that its ref has left.
    commits: HashMap<String, Tree>,
    /// By `owner/repo`: what GitHub lists of its releases.
    pub releases: HashMap<String, Value>,
    pub renamed: HashMap<String, String>,
    /// Answers, with their headers, that the next requests get in place of the truth.
    pub refusals: Vec<(u16, Vec<(&'static str, String)>)>,
    pub hangs: bool,
    pub refuses_tokens: bool,
    pub latency: Duration,
    /// Path, headers, status and time of each request.
    pub requests: Vec<(String, HeaderMap, u16, Instant)>,
    in_flight: usize,
    pub most_in_flight: usize,
}

pub struct FakeGitHub {
    pub url: String,
    world: Arc<Mutex<World>>,
}

fn commit_of(tree: &Tree) -> String {
    let mut hasher = DefaultHasher::new();
    tree.hash(&mut hasher);
    format!("{:040x}", hasher.finish())
}

impl FakeGitHub {
    pub fn start() -> Self {
        let world = Arc::<Mutex<World>>::default();
        Self { url: listen(Router::new().fallback(handle).with_state(world.clone())) + "/api/v3", world }
    }

    pub fn world(&self) -> MutexGuard<'_, World> {
        self.world.lock().unwrap()
    }

    /// Points a ref at these files, and gives the commit.
    pub fn push(&self, repository: &str, name: &str, files: &[(&str, &str)]) -> String {
        let tree: Tree = files.iter().map(|(path, content)| ((*path).to_owned(), (*content).to_owned())).collect();
        let commit = commit_of(&tree);
        self.world().commits.insert(commit.clone(), tree.clone());
        self.world().trees.insert((repository.to_owned(), name.to_owned()), tree);
        commit
    }

    /// The paths and statuses of the requests since the last call.
    pub fn take_requests(&self) -> Vec<(String, u16)> {
        self.world().requests.drain(..).map(|(path, _, status, _)| (path, status)).collect()
    }
}

async fn handle(State(world): State<Arc<Mutex<World>>>, request: Request) -> Response {
    let latency = {
        let mut world = world.lock().unwrap();
        world.in_flight += 1;
        world.most_in_flight = world.most_in_flight.max(world.in_flight);
        if world.hangs { Duration::from_secs(3_600) } else { world.latency }
    };
    tokio::time::sleep(latency).await;
    let mut world = world.lock().unwrap();
    let response = world.answer(&request).unwrap_or_else(|| StatusCode::NOT_FOUND.into_response());
    world.in_flight -= 1;
    world.requests.push((
        request.uri().path().to_owned(),
        request.headers().clone(),
        response.status().as_u16(),
        Instant::now(),
    ));
    response
}

impl World {
    fn answer(&mut self, request: &Request) -> Option<Response> {
        if let Some((status, headers)) = self.refusals.pop() {
            return Some(
                (StatusCode::from_u16(status).unwrap(), axum::response::AppendHeaders(headers)).into_response(),
            );
        }
        if self.refuses_tokens && request.headers().contains_key("authorization") {
            return Some((StatusCode::UNAUTHORIZED, r#"{"message": "Bad credentials"}"#).into_response());
        }
        if request.uri().path() == "/api/v3/rate_limit" {
            return Some("{}".into_response());
        }
        let mut steps = request.uri().path().strip_prefix("/api/v3/repos/")?.splitn(4, '/');
        let (owner, name, route, rest) =
            (steps.next()?, steps.next()?, steps.next()?, steps.next().unwrap_or_default());
        let repository = format!("{owner}/{name}");
        if let Some(new) = self.renamed.get(&repository) {
            return Some(
                (StatusCode::MOVED_PERMANENTLY, [("location", request.uri().to_string().replace(&repository, new))])
                    .into_response(),
            );
        }
        let mut trees = self.trees.iter().filter(|((held, _), _)| *held == repository).peekable();
        trees.peek()?;
        if route == "releases" {
            return Some(Json(self.releases.get(&repository).cloned().unwrap_or(json!([]))).into_response());
        }
        if route == "tags" {
            return Some(Json(trees.map(|((_, name), _)| json!({"name": name})).collect::<Vec<_>>()).into_response());
        }
        if route == "contents" {
            let tree = self.commits.get(request.uri().query()?.strip_prefix("ref=")?)?;
            return Some(tree.iter().find(|(path, _)| path == rest)?.1.clone().into_response());
        }
        let Some((_, tree)) = trees.find(|((_, name), _)| name.replace('/', "%2F") == rest) else {
            return Some(StatusCode::UNPROCESSABLE_ENTITY.into_response());
        };
        let etag = format!("\"{}\"", commit_of(tree));
        let unchanged = request.headers().get("if-none-match").is_some_and(|known| *known == etag);
        Some(if unchanged {
            StatusCode::NOT_MODIFIED.into_response()
        } else {
            ([("etag", etag)], commit_of(tree)).into_response()
        })
    }
}
