//! What a notification says, and how sending one can fail.

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};

use crate::outside::clock::Millis;

pub const EMAIL: &str = "email";
pub const WEBHOOK: &str = "webhook";
pub use crate::outside::database::runs::outbox::OPERATORS_WEBHOOK;

/// The body of a webhook, and the facts of an email.
#[derive(Debug, Serialize, Deserialize)]
pub struct Ended {
    pub event: String,
    pub id: String,
    pub name: String,
    pub state: String,
    pub reason: Option<String>,
    pub message: Option<String>,
    pub pipeline: String,
    pub version: String,
    pub project: Option<String>,
    pub sample_count: i64,
    pub ended_at: DateTime<Utc>,
    pub url: Option<String>,
}

/// The same for news that is about no run.
#[derive(Debug, Serialize, Deserialize)]
pub struct Notice {
    pub event: String,
    pub subject: String,
    pub text: String,
    pub url: Option<String>,
    #[serde(flatten)]
    pub details: serde_json::Value,
}

/// Whose rights a notice is sent with, and the projects that it tells of. Stored as JSON.
#[derive(Debug, Serialize, Deserialize)]
pub struct AskedBy {
    pub user: Option<String>,
    pub projects: Vec<String>,
}

pub struct Undelivered {
    pub cause: String,
    /// Whether the receiver has said that it will never take the message.
    pub is_final: bool,
    /// The pause that the receiver has asked for.
    pub retry_after: Option<Millis>,
}

impl Undelivered {
    pub fn for_now(cause: impl ToString) -> Self {
        Self { cause: cause.to_string(), is_final: false, retry_after: None }
    }
}
