//! tus 1.0, with the extensions for creation, termination and expiry.

use std::collections::HashMap;

use axum::extract::{FromRequestParts, Path, State};
use axum::http::{HeaderMap, HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::{Extension, body::Body, http::request::Parts};
use base64::{Engine, prelude::BASE64_STANDARD};
use futures::{StreamExt, TryStreamExt};

use crate::http::{api::reply::Binary, common::ProblemDetails, common::extract::Who};
use crate::model::error::{Error, Result};
use crate::model::{location, message::msg};
use crate::service::samples::uploads::beginning::{self, FileToSend};
use crate::service::samples::uploads::record::{self, Upload};
use crate::service::{context::Context, samples::uploads::transfer};

pub const VERSION: &str = "1.0.0";
pub const CONTENT_TYPE: &str = "application/offset+octet-stream";
pub const RESUMABLE: &str = "tus-resumable";
pub const OFFSET: &str = "upload-offset";
const METADATA: &str = "upload-metadata";
const LENGTH: &str = "upload-length";

/// A request in our version of the protocol.
pub struct Tus(HeaderMap);

impl<S: Sync> FromRequestParts<S> for Tus {
    type Rejection = Response;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Response> {
        if parts.headers.get(RESUMABLE).is_some_and(|version| version == VERSION) {
            return Ok(Self(parts.headers.clone()));
        }
        let problem = ProblemDetails::new(StatusCode::PRECONDITION_FAILED, "malformed", msg!("send-tus-version"));
        Err(reply(([("tus-version", VERSION)], problem)))
    }
}

impl Tus {
    fn text(&self, name: &str) -> &str {
        self.0.get(name).and_then(|value| value.to_str().ok()).unwrap_or_default()
    }

    fn number(&self, name: &str) -> Result<u64> {
        self.text(name).parse().map_err(|_| Error::Malformed(msg!("header-not-bytes", name)))
    }

    fn metadata(&self) -> Result<HashMap<&str, String>> {
        let mut metadata = HashMap::new();
        for pair in self.text(METADATA).split(',').map(str::trim).filter(|pair| !pair.is_empty()) {
            let (key, encoded) = pair.split_once(' ').unwrap_or((pair, ""));
            let value = BASE64_STANDARD.decode(encoded).ok().and_then(|bytes| String::from_utf8(bytes).ok());
            let value = value.filter(|value| !value.contains('\0'));
            metadata.insert(key, value.ok_or_else(|| Error::Malformed(msg!("metadata-not-base64", key)))?);
        }
        Ok(metadata)
    }
}

fn reply(response: impl IntoResponse) -> Response {
    ([(RESUMABLE, VERSION), ("cache-control", "no-store")], response).into_response()
}

fn state_of(upload: &Upload) -> HeaderMap {
    let mut headers = HeaderMap::new();
    headers.insert(OFFSET, upload.received.into());
    if let Some(time) = upload.expires_at
        && let Ok(date) = HeaderValue::from_str(&time.format("%a, %d %b %Y %H:%M:%S GMT").to_string())
    {
        headers.insert("upload-expires", date);
    }
    headers
}

/// Some clients give the folder as `relativePath`, and others the whole path, or `null` for none.
fn path_of(name: &str, relative: Option<&str>) -> String {
    match relative.map(|path| path.trim_matches('/')) {
        None | Some("" | "null" | ".") => name.to_owned(),
        Some(path) if location::file_name(path) == name => path.to_owned(),
        Some(folder) => format!("{folder}/{name}"),
    }
}

/// The version and the extensions of tus that this server has.
#[utoipa::path(options, path = "/api/v1/uploads", tag = "uploads", responses((status = 204, description = "In `Tus-Version` and `Tus-Extension`.")))]
pub async fn describe() -> Response {
    reply((StatusCode::NO_CONTENT, [("tus-version", VERSION), ("tus-extension", "creation,termination,expiration")]))
}

/// Begins the upload of one file, by tus. When it has come whole, it is imported. 413 if the quota has no room for it.
#[utoipa::path(post, path = "/api/v1/uploads", tag = "uploads", params(
    ("Tus-Resumable" = String, Header, example = "1.0.0"), ("Upload-Length" = u64, Header),
    ("Upload-Metadata" = String, Header, description = "`project` and `filename`, and `relativePath` for a file in a folder.")),
    responses((status = 201, description = "Send the file to `Location`.", headers(("Location" = String)))))]
pub async fn create(State(context): State<Context>, Extension(caller): Who, request: Tus) -> Response {
    let created = async {
        let metadata = request.metadata()?;
        let required = |key: &str| metadata.get(key).ok_or_else(|| Error::Malformed(msg!("metadata-lacks", key)));
        let path = path_of(required("filename")?, metadata.get("relativePath").map(String::as_str));
        let file = FileToSend { path, size: request.number(LENGTH)?, digest: None, version: String::new() };
        let row = beginning::begin_one(&context, &caller, required("project")?, &file, request.text(METADATA)).await?;
        let upload = transfer::conclude(&context, row).await?;
        Ok::<_, Error>((StatusCode::CREATED, state_of(&upload), [(header::LOCATION, upload.links["self"].clone())]))
    };
    reply(created.await)
}

/// How much of an upload has come.
#[utoipa::path(head, path = "/api/v1/uploads/{id}", tag = "uploads", params(("id" = String, Path), ("Tus-Resumable" = String, Header, example = "1.0.0")),
    responses((status = 200, description = "In `Upload-Offset` and `Upload-Length`, with its `Upload-Metadata`.")))]
pub async fn offset(
    State(context): State<Context>,
    Extension(caller): Who,
    _: Tus,
    Path(id): Path<String>,
) -> Response {
    let found = async {
        let row = record::find(&context, &caller, &id).await?;
        let metadata = row.tus_metadata.clone().map(|metadata| [(METADATA, metadata)]);
        let upload = record::view(&context, row).await?;
        Ok::<_, Error>((state_of(&upload), metadata, [(LENGTH, upload.size.to_string())]))
    };
    reply(found.await)
}

/// Takes an upload's next bytes. 409 unless `Upload-Offset` is where it stands.
#[utoipa::path(patch, path = "/api/v1/uploads/{id}", tag = "uploads",
    params(("id" = String, Path), ("Tus-Resumable" = String, Header, example = "1.0.0"), ("Upload-Offset" = u64, Header)),
    request_body(content = Binary, content_type = "application/offset+octet-stream"),
    responses((status = 204, description = "`Upload-Offset` is where it stands now.")))]
pub async fn append(
    State(context): State<Context>,
    Extension(caller): Who,
    request: Tus,
    Path(id): Path<String>,
    body: Body,
) -> Response {
    if request.text("content-type") != CONTENT_TYPE {
        let detail = msg!("send-bytes-as", format = CONTENT_TYPE);
        return reply(ProblemDetails::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, "malformed", detail));
    }
    let appended = async {
        let content = body.into_data_stream().map_err(std::io::Error::other).boxed();
        let upload = transfer::append(&context, &caller, &id, request.number(OFFSET)?, content).await?;
        Ok::<_, Error>((StatusCode::NO_CONTENT, state_of(&upload)))
    };
    reply(appended.await)
}

/// Ends an upload and removes its file. 409 while a sample holds that, or an active run takes it.
#[utoipa::path(delete, path = "/api/v1/uploads/{id}", tag = "uploads", params(("id" = String, Path), ("Tus-Resumable" = String, Header, example = "1.0.0")),
    responses((status = 204, description = "It is removed.")))]
pub async fn terminate(
    State(context): State<Context>,
    Extension(caller): Who,
    _: Tus,
    Path(id): Path<String>,
) -> Response {
    reply(transfer::terminate(&context, &caller, &id).await.map(|()| StatusCode::NO_CONTENT))
}

/// For clients that cannot send every method. Any request to these routes may name the one that it stands for.
#[utoipa::path(post, path = "/api/v1/uploads/{id}", tag = "uploads",
    params(("id" = String, Path), ("Tus-Resumable" = String, Header, example = "1.0.0"), ("X-HTTP-Method-Override" = String, Header, example = "PATCH")),
    responses((status = 204, description = "As for that method.")))]
pub async fn override_method() -> Response {
    // A request that names a method has been routed by that.
    reply(Error::Malformed(msg!("bad-method-override")))
}
