//! Calls to the API, over the network or in this process.

use std::{ops::Range, time::Duration};

use axum::body::Body;
use axum::http::{HeaderValue, Method, Request, header};
use bytes::Bytes;
use futures::{StreamExt, TryStreamExt};
use reqwest::{RequestBuilder, multipart::Form};
use serde::{Serialize, de::DeserializeOwned};
use tower::ServiceExt;

use super::keeper::Keeper;
use super::output::Failure;
use crate::http::api::Page;
use crate::http::common::{self, Gate, ProblemDetails};
use crate::http::{api, api::samples::tus};
use crate::model::{error::with_causes, limits, links, message::Message, text};
use crate::outside::{secrets, storage::ByteStream};
use crate::service::{
    context::Context, notify, registry::view::PipelineVersion, runs::driving::driver, runs::finding::view::Run,
};

const JSON: &str = "application/json";

pub enum Client {
    InProcess {
        context: Context,
        router: common::Service,
        keeper: Keeper,
    },
    /// `patient` waits for an answer however long that takes.
    Remote {
        http: reqwest::Client,
        patient: reqwest::Client,
        base: String,
        token: Option<HeaderValue>,
    },
}

/// A request's body.
pub enum Payload {
    Json(Vec<u8>),
    Multipart(Form),
    /// These bytes of an upload.
    FilePart(Range<u64>, ByteStream),
}

impl Payload {
    pub fn none() -> Self {
        Self::json(&serde_json::json!({}))
    }

    pub fn json(value: &impl Serialize) -> Self {
        Self::Json(serde_json::to_vec(value).unwrap_or_default())
    }

    pub fn multipart(form: Form) -> Self {
        Self::Multipart(form)
    }

    fn into_body(self) -> (String, Body) {
        match self {
            Self::Json(bytes) => (JSON.to_owned(), bytes.into()),
            Self::Multipart(form) => {
                (format!("multipart/form-data; boundary={}", form.boundary()), Body::from_stream(form.into_stream()))
            }
            Self::FilePart(_, content) => (tus::CONTENT_TYPE.to_owned(), Body::from_stream(content)),
        }
    }

    /// With its length, since the server sets its most memory aside for a body that states none.
    fn add_to(self, request: RequestBuilder) -> RequestBuilder {
        match self {
            Self::Json(bytes) => request.header(header::CONTENT_TYPE, JSON).body(bytes),
            Self::Multipart(form) => request.multipart(form),
            Self::FilePart(part, content) => {
                let request = request.header(header::CONTENT_TYPE, tus::CONTENT_TYPE);
                request.header(header::CONTENT_LENGTH, part.end - part.start).body(reqwest::Body::wrap_stream(content))
            }
        }
    }
}

/// `path` under the API's root, with those of `query` that have a value.
pub fn address(path: &str, query: &[(&str, Option<&str>)]) -> String {
    let root = if path.starts_with(links::API) { "" } else { links::API };
    let pairs: Vec<_> =
        query.iter().filter_map(|(name, value)| Some(format!("{name}={}", text::url_segment((*value)?)))).collect();
    format!("{root}{path}{}{}", if pairs.is_empty() { "" } else { "?" }, pairs.join("&"))
}

fn unreachable(cause: &dyn std::error::Error) -> Failure {
    Failure::unavailable(format!("no answer from the server: {}", with_causes(cause)))
}

async fn whole(stream: ByteStream) -> Result<Vec<u8>, Failure> {
    Ok(stream.try_collect::<Vec<Bytes>>().await.map_err(|cause| unreachable(&cause))?.concat())
}

impl Client {
    pub fn in_process(context: Context, keeper: Keeper) -> Self {
        let gate = Gate::in_process(context.clone());
        Self::InProcess { router: common::guarded(gate.clone(), api::router(&gate)), context, keeper }
    }

    pub fn remote(server: &str, token: Option<&str>) -> Result<Self, Failure> {
        if !url::Url::parse(server).is_ok_and(|url| matches!(url.scheme(), "http" | "https")) {
            return Err(Failure::usage("--server must be an http or https URL"));
        }
        if let Some(token) = token {
            secrets::remember(token);
        }
        let token = token
            .map(|token| {
                format!("Bearer {}", token.trim()).parse().map_err(|_| Failure::usage("--token is not a token"))
            })
            .transpose()?;
        let builder = || {
            reqwest::Client::builder()
                .redirect(reqwest::redirect::Policy::none())
                .connect_timeout(Duration::from_secs(10))
        };
        let patient = builder().build().map_err(|cause| unreachable(&cause))?;
        let http = builder()
            .read_timeout(Duration::from_secs(limits::REQUEST_SECONDS + 10))
            .build()
            .map_err(|cause| unreachable(&cause))?;
        Ok(Self::Remote { http, patient, base: server.trim_end_matches('/').to_owned(), token })
    }

    pub fn context(&self) -> Option<&Context> {
        if let Self::InProcess { context, .. } = self { Some(context) } else { None }
    }

    /// With no server to drive a run, a command does what is due for it before it looks at it.
    pub async fn catch_up(&self, run_id: &str) -> Result<(), Failure> {
        let Some(context) = self.context() else { return Ok(()) };
        for id in driver::catch_up(context, run_id).await? {
            notify::deliver_due(context, Some(&id)).await?;
        }
        Ok(())
    }

    /// Whether something goes on driving the runs when this command has ended: a server, or a process that it leaves.
    pub async fn keep(&self, ids: &[String]) -> Result<bool, Failure> {
        let Self::InProcess { context, keeper, .. } = self else { return Ok(true) };
        keeper.keep(context, ids).await
    }

    pub fn dismiss_keeper(&self) {
        if let Self::InProcess { keeper, .. } = self {
            keeper.dismiss();
        }
    }

    /// The run that `id` names wholly or in part, brought up to date if no server does that.
    pub async fn current_run(&self, id: &str) -> Result<Run, Failure> {
        let run: Run = self.get(&links::run(id)).await?;
        if self.context().is_none() {
            return Ok(run);
        }
        self.catch_up(&run.id).await?;
        self.get(&run.links["self"]).await
    }

    pub async fn catch_up_all(&self) -> Result<(), Failure> {
        let Some(context) = self.context() else { return Ok(()) };
        driver::catch_up_all(context).await?;
        Ok(notify::deliver_due(context, None).await?)
    }

    /// The body of a successful reply.
    pub async fn open(
        &self,
        method: Method,
        address: &str,
        payload: Option<Payload>,
        key: Option<&str>,
    ) -> Result<ByteStream, Failure> {
        let mut request = Request::builder().method(method).header(header::ACCEPT_LANGUAGE, language());
        if let Some(key) = key {
            request = request.header("idempotency-key", key);
        }
        if let Some(Payload::FilePart(part, _)) = &payload {
            request = request.header(tus::RESUMABLE, tus::VERSION).header(tus::OFFSET, part.start);
        }
        let unsendable = |cause: &dyn std::error::Error| Failure::invalid(format!("cannot make the request: {cause}"));
        let (status, body) = match self {
            Self::InProcess { router, .. } => {
                let mut body = Body::empty();
                if let Some((kind, content)) = payload.map(Payload::into_body) {
                    request = request.header(header::CONTENT_TYPE, kind);
                    body = content;
                }
                let request = request.uri(address).body(body).map_err(|cause| unsendable(&cause))?;
                let Ok(response) = router.clone().oneshot(request).await;
                (response.status(), response.into_body().into_data_stream().map_err(std::io::Error::other).boxed())
            }
            Self::Remote { http, patient, base, token } => {
                let http = if links::may_take_long(address) { patient } else { http };
                if let Some(token) = token {
                    request = request.header(header::AUTHORIZATION, token);
                }
                let request = request.uri(format!("{base}{address}")).body(Bytes::new());
                let request =
                    request.map_err(|cause| unsendable(&cause))?.try_into().map_err(|cause| unsendable(&cause))?;
                let mut request = RequestBuilder::from_parts(http.clone(), request);
                if let Some(payload) = payload {
                    request = payload.add_to(request);
                }
                let response = request.send().await.map_err(|cause| unreachable(&cause))?;
                (response.status(), response.bytes_stream().map_err(std::io::Error::other).boxed())
            }
        };
        if status.is_success() {
            return Ok(body);
        }
        let foreign = |_| {
            ProblemDetails::new(
                status,
                "unexpected",
                Message::verbatim(format!("the server answered {status}; is --server a pipeyard?")),
            )
        };
        Err(Failure::Problem(Box::new(serde_json::from_slice(&whole(body).await?).unwrap_or_else(foreign))))
    }

    pub async fn call<T: DeserializeOwned>(
        &self,
        method: Method,
        address: &str,
        payload: Option<Payload>,
        key: Option<&str>,
    ) -> Result<T, Failure> {
        let body = whole(self.open(method, address, payload, key).await?).await?;
        let unexpected =
            |cause| Failure::unavailable(format!("the server's answer is not what pipeyard sends: {cause}"));
        serde_json::from_slice(if body.is_empty() { b"null" } else { &body }).map_err(unexpected)
    }

    pub async fn get<T: DeserializeOwned>(&self, address: &str) -> Result<T, Failure> {
        self.call(Method::GET, address, None, None).await
    }

    /// All the pages of a list, as one.
    pub async fn every<T: DeserializeOwned>(&self, path: &str) -> Result<Page<T>, Failure> {
        let mut all = Page { items: Vec::new(), next_cursor: None };
        loop {
            let page: Page<T> = self.get(&address(path, &[("cursor", all.next_cursor.as_deref())])).await?;
            all.items.extend(page.items);
            all.next_cursor = page.next_cursor;
            if all.next_cursor.is_none() {
                return Ok(all);
            }
        }
    }

    pub async fn bytes(&self, address: &str) -> Result<Vec<u8>, Failure> {
        whole(self.open(Method::GET, address, None, None).await?).await
    }

    pub async fn post<T: DeserializeOwned>(&self, address: &str, payload: Payload) -> Result<T, Failure> {
        self.call(Method::POST, address, Some(payload), None).await
    }

    pub async fn patch<T: DeserializeOwned>(&self, address: &str, change: &impl Serialize) -> Result<T, Failure> {
        self.call(Method::PATCH, address, Some(Payload::json(change)), None).await
    }

    pub async fn put<T: DeserializeOwned>(&self, address: &str, content: &impl Serialize) -> Result<T, Failure> {
        self.call(Method::PUT, address, Some(Payload::json(content)), None).await
    }

    pub async fn delete(&self, address: &str) -> Result<(), Failure> {
        self.call(Method::DELETE, address, None, None).await
    }

    /// Deletes it, or only finds out whether that can be done.
    pub async fn delete_unless(&self, is_dry_run: bool, path: &str) -> Result<(), Failure> {
        self.delete(&address(path, &[("dry_run", is_dry_run.then_some("true"))])).await
    }

    /// The version that `ID` or `ID@VERSION` names. Its source is not waited for here.
    pub async fn version(&self, selector: &str) -> Result<PipelineVersion, Failure> {
        self.get(&address(&format!("/pipelines/{}", text::url_segment(selector)), &[("sync", Some("false"))])).await
    }
}

/// The locale's language, as `fr-CA` for `fr_CA.UTF-8`.
fn language() -> String {
    let locale = ["LC_ALL", "LC_MESSAGES", "LANG"]
        .into_iter()
        .find_map(|name| std::env::var(name).ok().filter(|value| !value.is_empty()));
    locale
        .unwrap_or_default()
        .chars()
        .take_while(|c| c.is_ascii_alphabetic() || *c == '_')
        .collect::<String>()
        .replace('_', "-")
}
