//! The pages of automations.

pub mod automations;
pub mod schedule;
