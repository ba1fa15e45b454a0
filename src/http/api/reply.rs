//! The shapes that many replies share.

use axum::body::Body;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::http::common::voice::Json;
use crate::model::error::{Error, Result};
use crate::model::{links::Links, message::msg, text};
use crate::outside::database::Window;
use crate::service::registry::Served;

const DEFAULT_LIMIT: u64 = 50;
const MOST_LIMIT: u64 = 1_000;

/// Scripts in a result may run, as reports need, but in an origin of their own with no way to send anything.
const SANDBOX: &str = "sandbox allow-scripts allow-downloads; default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval' data: blob:; \
    style-src 'unsafe-inline'; img-src data: blob:; font-src data:; form-action 'none'; frame-ancestors 'none'";

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct Page<T> {
    pub items: Vec<T>,
    /// Pass it as `cursor` for the next page; null on the last.
    pub next_cursor: Option<String>,
}

impl<T> Page<T> {
    pub fn of((items, next_cursor): (Vec<T>, Option<String>)) -> Json<Self> {
        Json(Self { items, next_cursor })
    }

    pub fn whole(items: Vec<T>) -> Json<Self> {
        Self::of((items, None))
    }
}

#[derive(Debug, Default, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Paging {
    /// Default 50.
    #[param(minimum = 1, maximum = 1000)]
    pub limit: Option<u64>,
    pub cursor: Option<String>,
}

impl Paging {
    pub fn window(self) -> Result<Window> {
        match self.limit.unwrap_or(DEFAULT_LIMIT) {
            limit @ 1..=MOST_LIMIT => Ok(Window { limit, cursor: self.cursor.filter(|cursor| !cursor.is_empty()) }),
            _ => Err(Error::Malformed(msg!("bad-limit", most = MOST_LIMIT))),
        }
    }
}

/// For lists that are short as a rule.
#[derive(Debug, Default, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct OptionalPaging {
    /// Default: everything.
    #[param(minimum = 1, maximum = 1000)]
    limit: Option<u64>,
    cursor: Option<String>,
}

impl OptionalPaging {
    fn window(self) -> Result<Window> {
        let is_limited = self.limit.is_some();
        let window = Paging { limit: self.limit, cursor: self.cursor }.window()?;
        Ok(if is_limited { window } else { Window { limit: u64::MAX, ..window } })
    }

    /// A page of a list that is sorted by `key`. An item that comes or goes meanwhile shifts no other.
    pub fn by_key<T>(self, mut items: Vec<T>, key: fn(&T) -> &String) -> Result<(Vec<T>, Option<String>)> {
        let window = self.window()?;
        items.retain(|item| Some(key(item)) > window.cursor.as_ref());
        Ok(window.close(items, |last| key(last).clone()))
    }

    /// A page of a list that has no key, and grows only at its end.
    pub fn by_position<T>(self, items: Vec<T>) -> Result<Json<Page<T>>> {
        let window = self.window()?;
        let start = window.start_position()? as u64;
        let rest = items.into_iter().skip(start as usize).collect();
        Ok(Page::of(window.close(rest, |_| (start + window.limit).to_string())))
    }
}

/// The bytes of a file.
#[derive(ToSchema)]
#[schema(value_type = String, format = Binary)]
pub struct Binary(#[expect(dead_code, reason = "the type only describes replies")] Vec<u8>);

pub fn created(links: &Links, resource: &impl Serialize) -> Response {
    (StatusCode::CREATED, [(header::LOCATION, links["self"].clone())], Json(resource)).into_response()
}

pub fn served(document: &Served) -> Response {
    ([(header::CONTENT_TYPE, "application/json"), (header::ETAG, &document.etag)], document.body.clone())
        .into_response()
}

/// A file to save or, with `inline`, to show in the browser.
pub fn file(name: &str, inline: bool, content: impl Into<Body>) -> Response {
    let plain: String =
        name.chars().map(|c| if c.is_ascii_alphanumeric() || ".-_".contains(c) { c } else { '_' }).collect();
    let disposition = format!(
        "{}; filename=\"{plain}\"; filename*=UTF-8''{}",
        if inline { "inline" } else { "attachment" },
        text::url_segment(name)
    );
    let guessed = mime_guess::from_path(name).first_or_octet_stream();
    let kind = match (guessed.type_().as_str(), guessed.subtype().as_str()) {
        ("text", "html") => "text/html; charset=utf-8".to_owned(),
        ("text", _) if inline => "text/plain; charset=utf-8".to_owned(),
        // A page of ours must not be able to load a result as its script.
        (_, "javascript" | "css") => "text/plain; charset=utf-8".to_owned(),
        ("text", _) => format!("{guessed}; charset=utf-8"),
        _ => guessed.to_string(),
    };
    (
        [
            (header::CONTENT_TYPE, kind),
            (header::CONTENT_DISPOSITION, disposition),
            (header::CONTENT_SECURITY_POLICY, SANDBOX.to_owned()),
        ],
        content.into(),
    )
        .into_response()
}
