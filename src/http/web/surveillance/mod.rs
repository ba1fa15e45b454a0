//! Sequencing runs, reviews, clusters and alerts.

pub mod alert;
pub mod clusters;
pub mod overview;
pub mod sequencing;
