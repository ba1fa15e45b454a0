//! Taking a stored run to its end: staging, submitting, polling and collecting.

pub mod collect;
pub mod driver;
pub mod keeping;
pub mod lifecycle;
pub(super) mod places;
pub mod receipt;
pub mod record;
mod references;
mod rights;
#[cfg(test)]
mod simulation;
mod start;
pub mod step;
pub mod submission;
pub mod tasks;
