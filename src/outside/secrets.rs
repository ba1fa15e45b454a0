//! The service's secrets, kept out of whatever is logged, stored or shown.
//!
//! The list is process-wide, because the log writer needs it too.

use std::borrow::Cow;
use std::sync::{PoisonError, RwLock};

use crate::{model::message::Message, outside::options::Options};

/// A shorter secret is masked only where it stands as a word, since it may be a part of many others.
const SHORTEST_IN_A_WORD: usize = 6;
pub const MASK: &str = "[redacted]";

static KNOWN: RwLock<Vec<String>> = RwLock::new(Vec::new());

pub fn remember(secret: &str) {
    let secret = secret.trim();
    let mut known = KNOWN.write().unwrap_or_else(PoisonError::into_inner);
    if !secret.is_empty() && !known.iter().any(|held| held == secret) {
        known.push(secret.to_owned());
        // A secret that contains another must go first.
        known.sort_by_key(|held| std::cmp::Reverse(held.len()));
    }
}

/// Remembers a URL's password, or the token that stands in place of its user name.
pub fn remember_in_url(url: &str) {
    let Ok(url) = url::Url::parse(url) else { return };
    for (name, value) in url.query_pairs() {
        if name == "password" {
            remember(&value);
        }
    }
    let secret = match url.password() {
        // A password such as `postgres` is no secret, and masking it would garble every message.
        Some(password) if password != url.username() => password,
        // There a token may stand in the user's place.
        _ if url.scheme().starts_with("http") => url.username(),
        _ => return,
    };
    remember(secret);
    remember(&percent_encoding::percent_decode_str(secret).decode_utf8_lossy());
}

pub fn remember_all(options: &Options) {
    let Options { wes_token, github_token, webhook_secret, webhook_url, database_url, smtp_url, wes_url, .. } = options;
    for secret in [wes_token, github_token, webhook_secret, webhook_url].into_iter().flatten() {
        remember(secret);
    }
    for url in [database_url, smtp_url, wes_url].into_iter().flatten() {
        remember_in_url(url);
    }
    for header in &options.wes_header {
        if let Some((name, value)) = header.split_once([':', '='])
            && names_a_secret(name)
        {
            remember(value.rsplit(' ').next().unwrap_or(value));
        }
    }
    for name in [
        "AWS_SECRET_ACCESS_KEY",
        "AWS_SESSION_TOKEN",
        "AZURE_STORAGE_ACCOUNT_KEY",
        "AZURE_CLIENT_SECRET",
        "GITHUB_TOKEN",
        "PGPASSWORD",
    ] {
        if let Ok(secret) = std::env::var(name) {
            remember(&secret);
        }
    }
}

pub fn redact(text: &str) -> Cow<'_, str> {
    let known = KNOWN.read().unwrap_or_else(PoisonError::into_inner);
    known.iter().filter(|secret| text.contains(*secret)).fold(text.into(), |text, secret| mask(&text, secret).into())
}

fn mask(text: &str, secret: &str) -> String {
    let mut masked = String::with_capacity(text.len());
    let mut copied = 0;
    for (start, _) in text.match_indices(secret) {
        let end = start + secret.len();
        let is_in_a_word =
            text[..start].ends_with(char::is_alphanumeric) || text[end..].starts_with(char::is_alphanumeric);
        if secret.len() >= SHORTEST_IN_A_WORD || !is_in_a_word {
            masked.extend([&text[copied..start], MASK]);
            copied = end;
        }
    }
    masked + &text[copied..]
}

/// For a message that is stored or shown. PostgreSQL takes no NUL, so that goes too.
pub fn redact_message(message: Message) -> Message {
    message.map_texts(&|text| redact(text).replace('\0', ""))
}

/// Whether a variable's or header's name suggests a credential.
pub fn names_a_secret(name: &str) -> bool {
    let name = name.to_uppercase();
    ["TOKEN", "SECRET", "PASS", "KEY", "CREDENTIAL", "AUTH", "COOKIE", "DATABASE_URL"]
        .iter()
        .any(|part| name.contains(part))
}
