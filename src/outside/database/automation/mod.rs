//! What is stored of automations.

pub mod automations;
