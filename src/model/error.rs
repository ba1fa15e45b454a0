//! How a service call fails. `http::common::error_reply` gives each kind its HTTP status.

use crate::model::input_problem::{Problem, Rule};

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, Clone, thiserror::Error)]
pub enum Error {
    /// The request is not well formed.
    #[error("{0}")]
    Malformed(String),
    /// The request is well formed, and these problems stand against it.
    #[error("{}", summarise(errors))]
    Refused { errors: Vec<Problem>, warnings: Vec<Problem> },
    #[error("{0}")]
    Unauthenticated(String),
    #[error("{0}")]
    Forbidden(String),
    #[error("{0}")]
    NotFound(String),
    #[error("{0}")]
    UnknownPipeline(String),
    #[error("{0}")]
    Conflict(String),
    #[error("{0}")]
    TooLarge(String),
    /// The operator's flags or `pipelines.json` are wrong.
    #[error("{0}")]
    Config(String),
    /// The database, storage, a source or the engine cannot be used just now.
    #[error("{0}")]
    Unavailable(String),
    #[error("{0}")]
    Internal(String),
}

impl Error {
    pub fn refused(rule: Rule, message: impl Into<String>) -> Self {
        Problem::new(rule, message).into()
    }
}

impl From<Problem> for Error {
    fn from(problem: Problem) -> Self {
        Self::Refused { errors: vec![problem], warnings: Vec::new() }
    }
}

impl From<serde_json::Error> for Error {
    fn from(error: serde_json::Error) -> Self {
        Self::Internal(format!("a stored document cannot be read or written: {error}"))
    }
}

impl From<tokio::task::JoinError> for Error {
    fn from(error: tokio::task::JoinError) -> Self {
        Self::Internal(error.to_string())
    }
}

fn summarise(problems: &[Problem]) -> String {
    match problems {
        [] => "refused".to_owned(),
        [only] => only.to_string(),
        [first, rest @ ..] => format!("{first} (and {} more)", rest.len()),
    }
}

/// An error with each of its causes, which client libraries leave out of their own message.
pub fn with_causes(error: &dyn std::error::Error) -> String {
    let mut message = error.to_string();
    let mut cause = error.source();
    while let Some(inner) = cause {
        let text = inner.to_string();
        if !message.contains(&text) {
            message = format!("{message}: {text}");
        }
        cause = inner.source();
    }
    message
}
