//! Sequencing runs with their controls, and alerts on clusters.

pub mod alerts;
pub mod clusters;
pub mod lookout;
pub mod recall;
pub mod sequencing;
