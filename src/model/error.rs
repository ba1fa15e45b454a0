//! How a service call fails. `http::common::error_reply` gives each kind its HTTP status.

use crate::model::findings::Findings;
use crate::model::input_problem::{Problem, Rule};
use crate::model::message::{Message, msg};

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, Clone, thiserror::Error)]
#[error("{}", self.message())]
pub enum Error {
    /// The request is not well formed.
    Malformed(Message),
    /// The request is well formed, and these problems stand against it.
    Refused {
        errors: Vec<Problem>,
        warnings: Vec<Problem>,
    },
    Unauthenticated(Message),
    Forbidden(Message),
    NotFound(Message),
    UnknownPipeline(Message),
    Conflict(Message),
    TooLarge(Message),
    /// The operator's flags or `pipelines.json` are wrong.
    Config(String),
    /// The database, storage, a source or the engine cannot be used just now.
    Unavailable(Message),
    Internal(String),
}

impl Error {
    pub fn refused(rule: Rule, message: Message) -> Self {
        Problem::new(rule, message).into()
    }

    pub fn message(&self) -> Message {
        match self {
            Self::Malformed(message)
            | Self::Unauthenticated(message)
            | Self::Forbidden(message)
            | Self::NotFound(message)
            | Self::UnknownPipeline(message)
            | Self::Conflict(message)
            | Self::TooLarge(message)
            | Self::Unavailable(message) => message.clone(),
            Self::Refused { errors, .. } => summarise(errors),
            Self::Config(cause) => msg!("config-fault", %cause),
            Self::Internal(cause) => msg!("internal-fault", %cause),
        }
    }
}

/// The warnings, if nothing among `findings` is an error.
pub fn passed(findings: Findings) -> Result<Vec<Problem>> {
    let (errors, warnings) = findings.finish();
    if errors.is_empty() { Ok(warnings) } else { Err(Error::Refused { errors, warnings }) }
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

fn summarise(problems: &[Problem]) -> Message {
    match problems {
        [] => msg!("refused"),
        [only] => only.with_place(),
        [first, rest @ ..] => msg!("first-of-several", first = first.with_place(), more = rest.len()),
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
