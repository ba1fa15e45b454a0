//! A run's logs, which are inline on some servers and a URL, perhaps relative, on others.

use futures::TryStreamExt;

use super::{http::Http, long_text};
use crate::model::message::{Message, msg};
use crate::model::{limits, runs::nextflow::console};
use crate::outside::engine::{Setback, log_tail};

#[derive(Default)]
pub struct Log {
    /// Its first whole lines.
    pub start: Vec<u8>,
    /// Its end, as text that is safe to store.
    pub end: String,
    /// Why it could not be fetched.
    pub gap: Option<Message>,
}

impl Log {
    fn new(start: &[u8], dropped: u64, end: &[u8]) -> Self {
        let mut start = start[..start.len().min(limits::LOG_START_BYTES)].to_vec();
        // Sapporo trims the line break from a log's last line.
        if dropped == 0 && start.len() == end.len() && start.last().is_some_and(|last| *last != b'\n') {
            start.push(b'\n');
        }
        Self { start, end: console::without_progress_tables(&log_tail(end, dropped)), gap: None }
    }

    fn inline(text: &str) -> Self {
        match long_text::split_at_gap(text) {
            Some((start, dropped, end)) => Self::new(start.as_bytes(), start.len() as u64 + dropped, end.as_bytes()),
            None => Self::new(text.as_bytes(), 0, text.as_bytes()),
        }
    }
}

pub async fn read(http: &Http, field: &str) -> Log {
    let is_reference = ["http://", "https://", "/", "../"].iter().any(|start| field.starts_with(start));
    if !is_reference || field.contains(char::is_whitespace) {
        return Log::inline(field);
    }
    // A log that never ends must not keep the run from ending.
    let fetched = tokio::time::timeout(http.timeout * 4, fetch(http, field)).await;
    fetched.unwrap_or_else(|_| Err(msg!("took-too-long"))).unwrap_or_else(|cause| Log {
        gap: Some(Setback::new(msg!("log-not-fetched", why = cause)).cause),
        ..Log::inline(field)
    })
}

async fn fetch(http: &Http, url: &str) -> Result<Log, Message> {
    let mut body = http.download(url).await.map_err(|fault| Setback::from(fault).cause)?.bytes_stream();
    let mut start = Vec::new();
    let mut end = Vec::new();
    let mut dropped = 0;
    while let Some(chunk) = body.try_next().await.map_err(|cause| Message::verbatim(cause.without_url()))? {
        if start.len() < limits::LOG_START_BYTES {
            start.extend_from_slice(&chunk);
        }
        end.extend_from_slice(&chunk);
        if end.len() > 2 * limits::LOG_BYTES {
            dropped += end.drain(..end.len() - limits::LOG_BYTES).len() as u64;
        }
    }
    Ok(Log::new(&start, dropped, &end))
}
