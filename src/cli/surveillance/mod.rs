//! Sequencing runs and alerts.

pub mod alerts;
pub mod sequencing;
