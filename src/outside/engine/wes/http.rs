//! Requests to a WES server: paced, bounded, and with credentials for its origin only.

use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};
use std::{num::NonZeroU32, path::PathBuf, time::Duration};

use governor::{DefaultDirectRateLimiter, Quota, RateLimiter};
use reqwest::header::{self, HeaderMap, HeaderName, HeaderValue};
use reqwest::{Client, Method, RequestBuilder, Response, StatusCode, multipart::Form};
use serde_json::Value;
use tokio::time::Instant;
use url::Url;

use super::long_text::Shortener;
use crate::model::error::{Error, with_causes};
use crate::model::{document, limits, message::msg, text};
use crate::outside::clock::{self, Millis, SECOND};
use crate::outside::{engine::Setback, secrets};

const MOST_REDIRECTS: usize = 5;
/// A server's mistake in `Retry-After` must not stop all work for days.
const LONGEST_PAUSE: Millis = 3_600 * SECOND;
const TOKEN_FILE_AGE: Duration = Duration::from_secs(1);

#[derive(Debug, Clone)]
pub enum Fault {
    Unreachable(String),

    Paused(Millis),

    Lost(String),

    Status { status: StatusCode, message: String, retry_after: Option<Millis> },

    Garbled,

    TooLarge,

    BadUrl,
}

impl Fault {
    pub fn status(&self) -> Option<u16> {
        if let Self::Status { status, .. } = self { Some(status.as_u16()) } else { None }
    }

    pub fn was_not_sent(&self) -> bool {
        matches!(self, Self::Unreachable(_) | Self::Paused(_))
    }
}

impl From<reqwest::Error> for Fault {
    fn from(error: reqwest::Error) -> Self {
        let unsent = error.is_connect() || error.is_builder();
        let timed_out = error.is_timeout();
        let causes = with_causes(&error.without_url());
        let cause =
            if timed_out { "timed out" } else { causes.rsplit("(Connect): ").next().unwrap_or(&causes) }.to_owned();
        if unsent { Self::Unreachable(cause) } else { Self::Lost(cause) }
    }
}

impl From<Fault> for Setback {
    fn from(fault: Fault) -> Self {
        let retry_after = match fault {
            Fault::Paused(wait) => Some(wait),
            Fault::Status { retry_after, .. } => retry_after,
            _ => None,
        };
        let cause = match &fault {
            Fault::Unreachable(cause) => msg!("wes-unreachable", %cause),
            Fault::Paused(_) => msg!("wes-paused"),
            Fault::Lost(cause) => msg!("wes-silent", %cause),
            Fault::Status { status, message, .. } if matches!(status.as_u16(), 401 | 403) => {
                msg!("wes-denies", answer = %format!("{status}{message}"))
            }
            Fault::Status { status, message, .. } => msg!("wes-answers", answer = %format!("{status}{message}")),
            Fault::Garbled => msg!("wes-garbled"),
            Fault::TooLarge => {
                msg!("wes-too-large", size = limits::in_mib(limits::WES_REPLY_BYTES), values = limits::DOCUMENT_VALUES)
            }
            Fault::BadUrl => msg!("wes-bad-url"),
        };
        Self { retry_after, ..Self::new(cause) }
    }
}

/// How to reach a WES server, and how gently.
pub struct WesServer {
    pub url: String,
    pub token: Option<String>,
    pub token_file: Option<PathBuf>,
    /// Each as `Name: value`.
    pub headers: Vec<String>,
    pub timeout: Duration,
    /// The most status requests in flight.
    pub concurrency: u16,
    /// The most requests a second.
    pub rate: u32,
}

pub struct Http {
    base: Url,
    pub timeout: Duration,
    headers: HeaderMap,
    token_file: Option<PathBuf>,
    /// The lock makes it first come, first served, so that no submission starves among polls.
    turns: tokio::sync::Mutex<DefaultDirectRateLimiter>,
    client: OnceLock<Result<Client, String>>,
    shared: Mutex<Shared>,
}

struct Shared {
    /// On the steady clock.
    paused_until: Millis,
    token: Option<(Instant, HeaderValue)>,
}

fn sensitive(value: &str) -> Option<HeaderValue> {
    let mut value = HeaderValue::from_str(value.trim()).ok()?;
    value.set_sensitive(true);
    Some(value)
}

impl Http {
    pub fn new(server: &WesServer) -> Result<Self, Error> {
        let invalid = |message: &str| Error::Config(message.to_owned());
        let base = Url::parse(&server.url).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
        let mut headers = HeaderMap::new();
        for line in &server.headers {
            let parsed = line
                .split_once([':', '='])
                .and_then(|(name, value)| Some((name.trim().parse::<HeaderName>().ok()?, sensitive(value)?)));
            let (name, value) = parsed.ok_or_else(|| invalid("--wes-header must read `Name: value`"))?;
            headers.append(name, value);
        }
        if let Some(token) = &server.token {
            headers.insert(
                header::AUTHORIZATION,
                sensitive(&format!("Bearer {token}")).ok_or_else(|| invalid("--wes-token cannot stand in a header"))?,
            );
        }
        // Timers tick in milliseconds, so at high rates a few requests go together.
        let [rate, together] =
            [server.rate, server.rate / 100].map(|count| NonZeroU32::new(count).unwrap_or(NonZeroU32::MIN));
        Ok(Self {
            base: base.ok_or_else(|| invalid("--wes-url is not an http or https URL"))?,
            timeout: server.timeout,
            headers,
            token_file: server.token_file.clone(),
            turns: RateLimiter::direct(Quota::per_second(rate).allow_burst(together)).into(),
            client: OnceLock::new(),
            shared: Mutex::new(Shared { paused_until: 0, token: None }),
        })
    }

    fn shared(&self) -> MutexGuard<'_, Shared> {
        self.shared.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Keeps to the rate limit, and to a pause that the server asked for.
    pub async fn wait_for_turn(&self) -> Result<(), Fault> {
        self.turns.lock().await.until_ready().await;
        match self.shared().paused_until - clock::steady() {
            wait if wait > 0 => Err(Fault::Paused(wait)),
            _ => Ok(()),
        }
    }

    fn request(&self, method: Method, url: Url) -> Result<RequestBuilder, Fault> {
        let build = || {
            // We follow redirects ourselves, to decide who gets the credentials. A retry could start a run twice.
            let builder = Client::builder().redirect(reqwest::redirect::Policy::none()).retry(reqwest::retry::never());
            let builder = builder
                .connect_timeout(self.timeout / 2)
                .read_timeout(self.timeout)
                .pool_idle_timeout(Duration::from_secs(2));
            builder
                .user_agent(concat!("pipeyard/", env!("CARGO_PKG_VERSION")))
                .build()
                .map_err(|cause| with_causes(&cause))
        };
        let client = self.client.get_or_init(build).as_ref().map_err(|cause| Fault::Unreachable(cause.clone()))?;
        let mut headers = HeaderMap::new();
        if url.origin() == self.base.origin() {
            headers = self.headers.clone();
            headers.extend(self.token_from_file()?.map(|token| (header::AUTHORIZATION, token)));
        }
        Ok(client.request(method, url).headers(headers))
    }

    fn token_from_file(&self) -> Result<Option<HeaderValue>, Fault> {
        let Some(path) = &self.token_file else { return Ok(None) };
        let cached = &mut self.shared().token;
        if cached.as_ref().is_none_or(|(read_at, _)| read_at.elapsed() > TOKEN_FILE_AGE) {
            let unusable = |cause: &dyn std::fmt::Display| {
                Fault::Unreachable(format!("cannot use the token in {}: {cause}", path.display()))
            };
            let token = std::fs::read_to_string(path).map_err(|cause| unusable(&cause))?;
            secrets::remember(&token);
            *cached = Some((
                Instant::now(),
                sensitive(&format!("Bearer {}", token.trim())).ok_or_else(|| unusable(&"it is not one line"))?,
            ));
        }
        Ok(cached.as_ref().map(|(_, token)| token.clone()))
    }

    fn url(&self, segments: &[&str]) -> Url {
        let mut url = self.base.clone();
        if let Ok(mut path) = url.path_segments_mut() {
            path.pop_if_empty().extend(segments);
        }
        url
    }

    /// One attempt, never redirected. The caller has waited for its turn.
    pub async fn post_form(&self, segments: &[&str], form: Form) -> Result<Value, Fault> {
        let response =
            self.request(Method::POST, self.url(segments))?.timeout(self.timeout).multipart(form).send().await?;
        read_json(self.successful(response).await?).await
    }

    pub async fn json(&self, method: Method, segments: &[&str], query: &[(&str, &str)]) -> Result<Value, Fault> {
        let mut url = self.url(segments);
        if !query.is_empty() {
            url.query_pairs_mut().extend_pairs(query);
        }
        self.wait_for_turn().await?;
        let exchange = async { read_json(self.follow(method, url, HeaderMap::new()).await?).await };
        within(self.timeout, exchange).await
    }

    /// A log or an output, which may take as long as bytes keep coming.
    pub async fn download(&self, reference: &str) -> Result<Response, Fault> {
        self.wait_for_turn().await?;
        self.follow(
            Method::GET,
            self.url(&["runs", "run"]).join(reference).map_err(|_| Fault::BadUrl)?,
            HeaderMap::new(),
        )
        .await
    }

    /// A reply that may hold whole logs. It gets more time, and the middle of each very long text is left out.
    pub async fn json_with_logs(&self, segments: &[&str]) -> Result<Value, Fault> {
        self.wait_for_turn().await?;
        let exchange = async {
            let mut response = self.follow(Method::GET, self.url(segments), HeaderMap::new()).await?;
            let mut body = Shortener::default();
            while let Some(chunk) = response.chunk().await? {
                body.push(&chunk);
                if body.len() > limits::WES_REPLY_BYTES {
                    return Err(Fault::TooLarge);
                }
            }
            parse_json(&body.finish())
        };
        within(self.timeout * 4, exchange).await
    }

    /// Up to `most` bytes of a file, from `offset` on.
    pub async fn part(&self, segments: &[&str], offset: u64, most: usize) -> Result<Vec<u8>, Fault> {
        self.wait_for_turn().await?;
        let range = HeaderValue::from_str(&format!("bytes={offset}-{}", offset + most as u64 - 1));
        let headers = HeaderMap::from_iter([(header::RANGE, range.map_err(|_| Fault::BadUrl)?)]);
        let exchange = async {
            let mut response = match self.follow(Method::GET, self.url(segments), headers).await {
                Err(fault) if fault.status() == Some(416) => return Ok(Vec::new()),
                response => response?,
            };
            // A proxy may ignore the range.
            let mut to_skip = if response.status() == StatusCode::PARTIAL_CONTENT { 0 } else { offset };
            let mut part = Vec::new();
            while part.len() < most
                && let Some(chunk) = response.chunk().await?
            {
                let skipped = to_skip.min(chunk.len() as u64);
                to_skip -= skipped;
                part.extend_from_slice(&chunk[skipped as usize..]);
            }
            part.truncate(most);
            Ok(part)
        };
        within(self.timeout, exchange).await
    }

    async fn follow(&self, method: Method, mut url: Url, headers: HeaderMap) -> Result<Response, Fault> {
        for _ in 0..MOST_REDIRECTS {
            if !matches!(url.scheme(), "http" | "https") {
                break;
            }
            let mut request = self.request(method.clone(), url.clone())?.headers(headers.clone());
            if method == Method::POST {
                request = request.header(header::CONTENT_LENGTH, 0);
            }
            let response = request.send().await?;
            match response.headers().get(header::LOCATION).and_then(|to| to.to_str().ok()) {
                Some(to) if response.status().is_redirection() => url = url.join(to).map_err(|_| Fault::BadUrl)?,
                _ => return self.successful(response).await,
            }
        }
        Err(Fault::BadUrl)
    }

    async fn successful(&self, response: Response) -> Result<Response, Fault> {
        let status = response.status();
        if status.is_success() {
            return Ok(response);
        }
        let retry_after = clock::retry_after(response.headers()).map(|wait| wait.min(LONGEST_PAUSE));
        if let Some(wait) = retry_after
            && response.url().origin() == self.base.origin()
        {
            self.shared().paused_until = clock::steady() + wait;
        }
        let body = read_body(response).await.unwrap_or_default();
        Err(Fault::Status { status, message: message_in(&body), retry_after })
    }
}

fn message_in(body: &[u8]) -> String {
    let json: Value = serde_json::from_slice(&body[..body.len().min(limits::REQUEST_BYTES)]).unwrap_or_default();
    let raw = String::from_utf8_lossy(&body[..body.len().min(4_000)]);
    let message =
        ["msg", "detail", "message", "title"].into_iter().find_map(|key| json[key].as_str()).unwrap_or(raw.trim());
    if message.is_empty() {
        String::new()
    } else {
        format!(": {}", text::one_line(&text::shorten(&secrets::redact(message), 500)))
    }
}

async fn read_body(mut response: Response) -> Result<Vec<u8>, Fault> {
    let mut body = Vec::new();
    while let Some(chunk) = response.chunk().await? {
        if body.len() + chunk.len() > limits::WES_REPLY_BYTES {
            return Err(Fault::TooLarge);
        }
        body.extend_from_slice(&chunk);
    }
    Ok(body)
}

async fn within<T>(limit: Duration, exchange: impl Future<Output = Result<T, Fault>>) -> Result<T, Fault> {
    tokio::time::timeout(limit, exchange).await.map_err(|_| Fault::Lost("timed out".to_owned()))?
}

async fn read_json(response: Response) -> Result<Value, Fault> {
    parse_json(&read_body(response).await?)
}

fn parse_json(body: &[u8]) -> Result<Value, Fault> {
    if document::json_holds_more_than(body, limits::DOCUMENT_VALUES) {
        return Err(Fault::TooLarge);
    }
    let reply = serde_json::from_slice(body).ok().filter(Value::is_object).ok_or(Fault::Garbled)?;
    // Cromwell sends some errors with HTTP 200.
    match reply["status_code"].as_u64().and_then(|code| StatusCode::from_u16(code.try_into().ok()?).ok()) {
        Some(status) if status.as_u16() >= 400 => {
            Err(Fault::Status { status, message: message_in(body), retry_after: None })
        }
        _ => Ok(reply),
    }
}
