//! Sending a stored file, whole or in part.

use std::ops::{Bound, Range};

use axum::body::Body;
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};

use headers::HeaderMapExt;

use crate::http::{api::reply, common::ProblemDetails};
use crate::model::{error::Result, location, message::msg, text};
use crate::outside::storage::Storage;

enum Wanted {
    Whole,
    Part(Range<u64>),
    BeyondTheEnd,
}

/// HTTP lets a server ignore a `Range`, which we do for one that cannot be read or has several parts.
fn wanted(headers: &HeaderMap, size: u64, etag: &str) -> Wanted {
    let has_changed = headers.get(header::IF_RANGE).is_some_and(|known| known != etag);
    let Some(asked) = headers.typed_get::<headers::Range>().filter(|_| size > 0 && !has_changed) else {
        return Wanted::Whole;
    };
    let part = match asked.satisfiable_ranges(size).collect::<Vec<_>>()[..] {
        [(Bound::Included(first), Bound::Included(last))] => first..size.min(last.saturating_add(1)),
        [(Bound::Included(first), _)] => first..size,
        _ => return Wanted::Whole,
    };
    if part.is_empty() { Wanted::BeyondTheEnd } else { Wanted::Part(part) }
}

pub async fn send(storage: &Storage, key: &str, inline: bool, headers: &HeaderMap) -> Result<Response> {
    let size = storage.size(key).await?;
    // A result is written once, so its place and size name its content.
    let etag = format!("\"{}\"", &text::digest([key, &size.to_string()])[..32]);
    let file = |content| {
        let file = reply::file(location::file_name(key), inline, Body::from_stream(content));
        ([(header::ACCEPT_RANGES, "bytes"), (header::ETAG, &etag)], file).into_response()
    };
    Ok(match wanted(headers, size, &etag) {
        Wanted::Whole => ([(header::CONTENT_LENGTH, size.to_string())], file(storage.get(key).await?)).into_response(),
        Wanted::Part(range) => {
            let extent = [
                (header::CONTENT_LENGTH, (range.end - range.start).to_string()),
                (header::CONTENT_RANGE, format!("bytes {}-{}/{size}", range.start, range.end - 1)),
            ];
            (StatusCode::PARTIAL_CONTENT, extent, file(storage.get_range(key, Some(range)).await?)).into_response()
        }
        Wanted::BeyondTheEnd => {
            let detail = msg!("range-beyond", size);
            let problem = ProblemDetails::new(StatusCode::RANGE_NOT_SATISFIABLE, "malformed", detail);
            ([(header::CONTENT_RANGE, format!("bytes */{size}"))], problem).into_response()
        }
    })
}
