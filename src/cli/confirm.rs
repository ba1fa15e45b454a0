//! Asking before many things are deleted for good.

use std::io::{self, IsTerminal};

use clap::Args;
use http::Method;

use super::client::{Client, Payload, address};
use super::output::{self, Failure, Outcome};
use crate::model::error::Error;
use crate::model::{input_problem::Rule, message::Message};

#[derive(Args, Clone, Copy)]
pub struct Consent {
    /// Go ahead without asking
    #[arg(long, short)]
    yes: bool,
}

pub fn can_ask() -> bool {
    io::stdin().is_terminal() && io::stderr().is_terminal()
}

impl Consent {
    /// Where the server wants the request confirmed, it says what would follow.
    pub async fn call<T: serde::de::DeserializeOwned>(
        self,
        client: &Client,
        method: Method,
        path: &str,
        payload: impl Fn() -> Option<Payload>,
    ) -> Result<T, Failure> {
        match client.call(method.clone(), path, payload(), None).await {
            Err(Failure::Problem(refusal)) if refusal.errors.iter().any(|error| error.rule == Rule::Confirm) => {
                self.to(&refusal.detail)?;
                client.call(method, &address(path, &[("yes", Some("true"))]), payload(), None).await
            }
            outcome => outcome,
        }
    }

    pub async fn delete(self, client: &Client, path: &str) -> Outcome {
        self.call(client, Method::DELETE, path, || None).await
    }

    /// Says what would go, and fails unless there is a yes.
    pub fn to(self, what: impl ToString) -> Outcome {
        let what = what.to_string();
        if self.yes || can_ask() {
            output::aside(format!("note: {what}"));
        }
        if self.yes {
            return Ok(());
        }
        if !can_ask() {
            return Err(
                Error::refused(Rule::Confirm, Message::verbatim(format!("{what}; add --yes to go ahead"))).into()
            );
        }
        output::aside("Type yes to go ahead:");
        let is_yes = io::stdin().lines().next().is_some_and(|answer| answer.is_ok_and(|answer| answer.trim() == "yes"));
        if is_yes { Ok(()) } else { Err(Failure::invalid("the answer was not yes, so nothing was changed")) }
    }
}
