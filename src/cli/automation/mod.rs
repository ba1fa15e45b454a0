//! The commands that set up and tend automations.

pub mod automations;
mod edit;
