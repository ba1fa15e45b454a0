//! The names that people give to things.

use lettre::Address;

use crate::model::input_problem::{Problem, Rule};
use crate::model::message::{Message, msg};
use crate::model::{limits, text};

/// A trimmed name of bounded length, on one line. `what` says what it names, as in "the sample's name".
pub fn checked(what: Message, name: &str) -> Result<String, Problem> {
    let name = text::trim(name);
    let fault = if name.is_empty() {
        msg!("name-empty", what)
    } else if name.chars().count() > limits::NAME_CHARS {
        msg!("name-too-long", what, most = limits::NAME_CHARS)
    } else if text::one_line(name) != name {
        msg!("name-control-character", what, name)
    } else {
        return Ok(name.to_owned());
    };
    Err(Problem::new(Rule::Name, fault))
}

/// The same for a sample. Its name has one Unicode form, since files and sheets must agree on it.
pub fn of_sample(name: &str) -> Result<String, Problem> {
    checked(msg!("the-samples-name"), &text::composed(name))
}

pub fn email_address(address: &str) -> Result<Address, Problem> {
    match address.trim().parse() {
        Ok(parsed) if address.len() <= 254 => Ok(parsed),
        _ => Err(Problem::new(Rule::Email, msg!("bad-email", address))),
    }
}
