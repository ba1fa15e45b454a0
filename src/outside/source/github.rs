//! GitHub's REST API, through octocrab, within its rate limits.

use std::sync::{Mutex, OnceLock, PoisonError};
use std::{sync::atomic::AtomicI64, sync::atomic::Ordering::Relaxed, time::Duration};

use backon::{ExponentialBuilder, Retryable};
use http::{HeaderMap, HeaderValue, StatusCode, header};
use http_body_util::{BodyExt, LengthLimitError, Limited};
use octocrab::Octocrab;
use reqwest::redirect::Policy;
use tokio::sync::Semaphore;
use url::Url;

use super::{Pin, SourceError, too_large};
use crate::model::error::{Error, with_causes};
use crate::model::message::{Message, msg};
use crate::model::{limits, text};
use crate::outside::clock::{self, Millis, SECOND};
use crate::outside::options::Options;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
const REPLY_TIMEOUT: Duration = Duration::from_secs(30);
/// Told to wait longer than this, we turn to git.
const LONGEST_WAIT: Millis = 60 * SECOND;
const TOKEN_REST: Millis = 50 * SECOND;
/// After a request finds no server, the others of that sync fail at once instead of each waiting.
const OUTAGE_MEMORY: Millis = SECOND / 2;
const MOST_REDIRECTS: usize = 5;

pub struct GitHub {
    api: Url,
    token: Option<String>,
    /// Built on first use: loading certificates would slow commands that need no network.
    client: OnceLock<Result<Octocrab, String>>,
    /// Until when, on the steady clock, we go without the token that GitHub has refused, and where that came from.
    refused_token: Mutex<Option<(Millis, String)>>,
    slots: Semaphore,
    /// On the steady clock.
    paused_until: AtomicI64,
    spent_until: AtomicI64,
    outage: Mutex<Option<(Millis, String)>>,
}

struct Reply {
    status: StatusCode,
    headers: HeaderMap,
    body: Vec<u8>,
}

impl Reply {
    fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name)?.to_str().ok()
    }

    fn refusal(&self) -> String {
        let body: serde_json::Value = serde_json::from_slice(&self.body).unwrap_or_default();
        let message = body["message"].as_str().map(|message| format!(": {}", text::shorten(message, 200)));
        format!("GitHub answered {}{}", self.status, message.unwrap_or_default())
    }
}

enum Failure {
    Unreachable(String),
    Transient(String),
    Final(SourceError),
}

impl GitHub {
    pub fn new(options: &Options) -> Result<Self, Error> {
        let api = Url::parse(&options.github_api_url).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
        Ok(Self {
            api: api.ok_or_else(|| Error::Config("--github-api-url is not an http or https URL".to_owned()))?,
            token: options.github_token.clone(),
            client: OnceLock::new(),
            refused_token: Mutex::new(None),
            slots: Semaphore::new(options.github_concurrency.into()),
            paused_until: AtomicI64::new(0),
            spent_until: AtomicI64::new(0),
            outage: Mutex::new(None),
        })
    }

    pub(super) fn token(&self) -> Option<&str> {
        if self.token_refusal().is_some() { None } else { self.token.as_deref() }
    }

    fn token_refusal(&self) -> Option<String> {
        let (until, refusal) = self.refused_token.lock().unwrap_or_else(PoisonError::into_inner).clone()?;
        (clock::steady() < until).then_some(refusal)
    }

    /// Public repositories need no token. The refusal may have been GitHub's mistake, so the token is tried again later.
    fn note_refused_token(&self, reply: &Reply) {
        let is_ambient = std::env::var("GITHUB_TOKEN").ok() == self.token;
        let source = if is_ambient { "the variable GITHUB_TOKEN" } else { "--github-token" };
        let refusal = format!("the token in {source} is wrong or has expired ({})", reply.refusal());
        if self.token_refusal().is_none() {
            tracing::warn!("{refusal}; going on without it");
        }
        *self.refused_token.lock().unwrap_or_else(PoisonError::into_inner) =
            Some((clock::steady() + TOKEN_REST, refusal));
    }

    pub fn serves(&self, url: &str) -> bool {
        self.repository(url).is_some()
    }

    /// The repository at `url`, if this API serves it.
    pub(super) fn repository(&self, url: &str) -> Option<Repository<'_>> {
        let url =
            Url::parse(url).ok().filter(|url| matches!(url.scheme(), "http" | "https") && url.username().is_empty())?;
        let host = url.host_str()?.trim_start_matches("www.");
        let api_host = self.api.host_str()?;
        let same_site = host == api_host.trim_start_matches("api.") && url.port() == self.api.port();
        // An Enterprise knows nothing of github.com; any other base is a proxy for it.
        let enterprise =
            self.api.scheme() == "https" && (self.api.path().contains("/api/v3") || api_host.ends_with(".ghe.com"));
        match url.path().trim_matches('/').split('/').collect::<Vec<_>>()[..] {
            [owner, name] if same_site || (host == "github.com" && !enterprise) => {
                Some(Repository { github: self, path: format!("/repos/{owner}/{}", name.trim_end_matches(".git")) })
            }
            _ => None,
        }
    }

    /// Whether the API answers, and how many requests it has left for us.
    pub async fn probe(&self) -> Result<Option<u64>, SourceError> {
        let (reply, _) = self.get("/rate_limit", "application/vnd.github+json", None).await?;
        if let Some(refusal) = self.token_refusal() {
            return Err(SourceError::Failed(refusal));
        }
        // An Enterprise without rate limits answers 404, and says so.
        if !reply.status.is_success() && !reply.refusal().contains("Rate limiting is not enabled") {
            return Err(SourceError::Failed(format!("{} is not GitHub's API: {}", self.api, reply.refusal())));
        }
        Ok(reply.header("x-ratelimit-remaining").and_then(|left| left.parse().ok()))
    }

    fn client(&self) -> Result<&Octocrab, SourceError> {
        let build = || {
            // `get` follows redirects itself, since it must know which were permanent.
            let transport =
                reqwest::Client::builder().redirect(Policy::none()).connect_timeout(CONNECT_TIMEOUT).build();
            let transport = transport.map_err(|cause| with_causes(&cause))?;
            let builder = Octocrab::builder().base_uri(self.api.as_str()).map_err(|cause| cause.to_string())?;
            builder.build_with_reqwest(transport).map_err(|cause| describe(&cause))
        };
        self.client
            .get_or_init(build)
            .as_ref()
            .map_err(|cause| SourceError::Failed(format!("cannot set up the GitHub client: {cause}")))
    }

    /// Follows redirects within the API. Also gives the last path, if all of them were permanent.
    async fn get(
        &self,
        path: &str,
        accept: &'static str,
        etag: Option<&str>,
    ) -> Result<(Reply, Option<String>), SourceError> {
        let base = self.api.as_str().trim_end_matches('/');
        let mut headers = HeaderMap::from_iter([(header::ACCEPT, HeaderValue::from_static(accept))]);
        headers.extend(etag.and_then(|etag| etag.parse().ok()).map(|etag| (header::IF_NONE_MATCH, etag)));
        let mut url = format!("{base}{path}");
        let mut permanent = None;
        for _ in 0..MOST_REDIRECTS {
            let reply = self.get_with_token(&url, &headers).await?;
            let location = match reply.header("location") {
                Some(location) if reply.status.is_redirection() && reply.status != 304 => location,
                _ if permanent == Some(true) => return Ok((reply, url.strip_prefix(base).map(str::to_owned))),
                _ => return Ok((reply, None)),
            };
            let target = Url::parse(&url)
                .and_then(|from| from.join(location))
                .ok()
                .filter(|to| to.origin() == self.api.origin());
            url = target.ok_or_else(|| SourceError::Failed("GitHub redirected to another host".to_owned()))?.into();
            permanent = Some(permanent != Some(false) && matches!(reply.status.as_u16(), 301 | 308));
        }
        Err(SourceError::Failed("GitHub redirected too often".to_owned()))
    }

    async fn get_with_token(&self, url: &str, headers: &HeaderMap) -> Result<Reply, SourceError> {
        if let Some(token) = self.token() {
            let mut credential: HeaderValue = format!("Bearer {}", token.trim())
                .parse()
                .map_err(|_| SourceError::Failed("the GitHub token has characters that no token has".to_owned()))?;
            credential.set_sensitive(true);
            let mut headers = headers.clone();
            headers.insert(header::AUTHORIZATION, credential);
            let reply = self.get_with_retries(url, &headers).await?;
            if reply.status != StatusCode::UNAUTHORIZED {
                return Ok(reply);
            }
            self.note_refused_token(&reply);
        }
        self.get_with_retries(url, headers).await
    }

    async fn get_with_retries(&self, url: &str, headers: &HeaderMap) -> Result<Reply, SourceError> {
        let _slot = self.slots.acquire().await;
        let outage = || self.outage.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, cause)) = outage().clone().filter(|(until, _)| *until > clock::steady()) {
            return Err(SourceError::OutOfReach(cause));
        }
        let pauses =
            ExponentialBuilder::new().with_min_delay(Duration::from_millis(100)).with_max_times(3).with_jitter();
        let attempt = || self.attempt(url, headers);
        attempt.retry(pauses).when(|failure| matches!(failure, Failure::Transient(_))).await.map_err(|failure| {
            match failure {
                Failure::Unreachable(cause) => {
                    *outage() = Some((clock::steady() + OUTAGE_MEMORY, cause.clone()));
                    SourceError::OutOfReach(cause)
                }
                Failure::Transient(cause) => SourceError::OutOfReach(cause),
                Failure::Final(error) => error,
            }
        })
    }

    async fn attempt(&self, url: &str, headers: &HeaderMap) -> Result<Reply, Failure> {
        let pause = self.paused_until.load(Relaxed) - clock::steady();
        if pause > 0 {
            tokio::time::sleep(clock::duration(pause + 1)).await;
        }
        if self.spent_until.load(Relaxed) > clock::now() {
            return Err(Failure::Final(SourceError::OutOfReach("GitHub's rate limit is reached".to_owned())));
        }
        let unreachable = |cause: &str| format!("cannot reach GitHub at {}: {cause}", self.api);
        let exchange = async {
            let response = self.client().map_err(Failure::Final)?._get_with_headers(url, Some(headers.clone())).await;
            let (head, body) = response
                .map_err(|error| match describe(&error) {
                    // A kept connection may have been closed; only failing to make one shows an outage.
                    cause if cause.contains("(Connect)") => {
                        Failure::Unreachable(unreachable(cause.rsplit("(Connect): ").next().unwrap_or(&cause)))
                    }
                    cause => Failure::Transient(unreachable(&cause)),
                })?
                .into_parts();
            let body = match Limited::new(body, limits::SCHEMA_BYTES).collect().await {
                Ok(body) => body,
                Err(cause) if cause.is::<LengthLimitError>() => return Err(Failure::Final(too_large("a file"))),
                Err(_) => return Err(Failure::Transient(unreachable("the reply broke off"))),
            };
            Ok(Reply { status: head.status, headers: head.headers, body: body.to_bytes().into() })
        };
        let reply = tokio::time::timeout(REPLY_TIMEOUT, exchange)
            .await
            .map_err(|_| Failure::Unreachable(unreachable("no answer in time")))??;
        self.judge(reply)
    }

    fn judge(&self, reply: Reply) -> Result<Reply, Failure> {
        let now = clock::now();
        let seconds = |name| {
            reply.header(name).and_then(|value| value.parse::<u32>().ok()).map(|seconds| Millis::from(seconds) * SECOND)
        };
        let limited = matches!(reply.status.as_u16(), 403 | 429);
        let retry_after = if limited || reply.status.is_server_error() { seconds("retry-after") } else { None };
        let spent_until = match retry_after {
            Some(wait) if wait <= LONGEST_WAIT => {
                self.paused_until.fetch_max(clock::steady() + wait, Relaxed);
                return Err(Failure::Transient(reply.refusal()));
            }
            Some(wait) => now + wait,
            None if reply.status.is_server_error() => return Err(Failure::Transient(reply.refusal())),
            None if limited && reply.header("x-ratelimit-remaining") == Some("0") => {
                seconds("x-ratelimit-reset").unwrap_or(now + LONGEST_WAIT)
            }
            None if reply.status == 429 || (limited && reply.refusal().contains("rate limit")) => now + LONGEST_WAIT,
            None => return Ok(reply),
        };
        self.spent_until.fetch_max(spent_until, Relaxed);
        Err(Failure::Final(SourceError::OutOfReach("GitHub's rate limit is reached".to_owned())))
    }
}

/// octocrab's own messages carry a backtrace.
fn describe(error: &octocrab::Error) -> String {
    std::error::Error::source(error)
        .map_or_else(|| error.to_string().lines().next().unwrap_or_default().to_owned(), with_causes)
}

pub struct Repository<'a> {
    github: &'a GitHub,
    path: String,
}

impl Repository<'_> {
    pub async fn resolve(&self, version: &str, held: Option<&Pin>) -> Result<Pin, SourceError> {
        // A move is followed anew each time: the old name may be given to another repository.
        let path = format!("{}/commits/{}", self.path, text::url_segment(version));
        let (reply, moved) =
            self.github.get(&path, "application/vnd.github.sha", held.and_then(|pin| pin.etag.as_deref())).await?;
        let moved_to = moved.and_then(|path| Some(path.rsplit_once("/commits/")?.0.to_owned()));
        let name = self.path.trim_start_matches("/repos/");
        let commit = String::from_utf8_lossy(&reply.body).trim().to_owned();
        let is_commit = matches!(commit.len(), 40 | 64) && commit.bytes().all(|byte| byte.is_ascii_hexdigit());
        match (reply.status.as_u16(), held) {
            (304, Some(held)) => Ok(Pin { moved_to, ..held.clone() }),
            (200, _) if is_commit => {
                Ok(Pin { commit, etag: reply.header("etag").map(str::to_owned), moved_to, ..Pin::default() })
            }
            (200, _) => Err(SourceError::Failed(format!("GitHub's answer for `{version}` is not a commit"))),
            (404, _) => {
                let hint = self.github.token_refusal().map_or_else(|| msg!("github-needs-token"), Message::verbatim);
                Err(SourceError::Missing(msg!("not-on-github", %name, version, hint)))
            }
            (409 | 422, _) => Err(SourceError::Missing(msg!("no-revision", source = %name, version))),
            _ => Err(SourceError::Failed(reply.refusal())),
        }
    }

    /// Those of its published releases, without the pre-releases; or all its tags, if it publishes none.
    pub async fn release_tags(&self) -> Result<Vec<String>, SourceError> {
        let releases = self.list("releases").await?.unwrap_or_default();
        if !releases.is_empty() {
            let published = releases.iter().filter(|release| release["draft"] != true && release["prerelease"] != true);
            return Ok(published.filter_map(|release| release["tag_name"].as_str()).map(str::to_owned).collect());
        }
        let name = self.path.trim_start_matches("/repos/");
        // git may have credentials that the API lacks, or the API be a mirror of only some routes.
        let tags =
            self.list("tags").await?.ok_or_else(|| SourceError::OutOfReach(format!("GitHub does not find {name}")))?;
        Ok(tags.iter().filter_map(|tag| tag["name"].as_str()).map(str::to_owned).collect())
    }

    /// The first pages of a list. `None` if GitHub does not find it.
    async fn list(&self, route: &str) -> Result<Option<Vec<serde_json::Value>>, SourceError> {
        const PAGE: usize = 100;
        const MOST_PAGES: usize = 10;
        let mut all = Vec::new();
        for page in 1..=MOST_PAGES {
            let path = format!("{}/{route}?per_page={PAGE}&page={page}", self.path);
            let (reply, _) = self.github.get(&path, "application/vnd.github+json", None).await?;
            let items: Vec<_> = match reply.status {
                StatusCode::OK => serde_json::from_slice(&reply.body)
                    .map_err(|_| SourceError::Failed(format!("GitHub's {route} are no list")))?,
                StatusCode::NOT_FOUND => return Ok(None),
                _ => return Err(SourceError::Failed(reply.refusal())),
            };
            let is_last = items.len() < PAGE;
            all.extend(items);
            if is_last {
                break;
            }
        }
        Ok(Some(all))
    }

    pub async fn read(&self, pin: &Pin, file: &str) -> Result<Option<Vec<u8>>, SourceError> {
        let path = format!(
            "{}/contents/{}?ref={}",
            pin.moved_to.as_ref().unwrap_or(&self.path),
            text::url_path(file),
            pin.commit
        );
        let (reply, _) = self.github.get(&path, "application/vnd.github.raw+json", None).await?;
        match reply.status {
            StatusCode::OK => Ok(Some(reply.body)),
            StatusCode::NOT_FOUND => Ok(None),
            _ => Err(SourceError::Failed(format!("{file}: {}", reply.refusal()))),
        }
    }
}
