//! The routes of automations.

pub mod automations;
