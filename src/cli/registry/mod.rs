//! The commands that show the pipelines on offer, and keep them up to date.

pub mod init;
pub mod pipelines;
pub mod presets;
pub mod upgrades;
