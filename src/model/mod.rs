//! The model layer: formats and rules that need no network, database or clock.
//!
//! Code here turns text and bytes into values, checks them, and writes them out again. It imports from no other layer,
//! so each part can be tested with a table of cases.

pub mod allowance;
pub mod automation;
pub mod document;
pub mod error;
pub mod findings;
pub mod history;
pub mod ids;
pub mod input_problem;
pub mod limits;
pub mod links;
pub mod location;
pub mod message;
pub mod money;
pub mod names;
#[cfg(test)]
mod random_inputs;
pub mod registry;
pub mod rights;
mod rule;
pub mod runs;
pub mod samples;
pub mod text;
pub mod text_file;
