//! Taking a stored run to its end: staging, submitting, polling and collecting.

pub mod collect;
pub mod driver;
pub mod lifecycle;
mod places;
pub mod record;
#[cfg(test)]
mod simulation;
pub mod step;
mod submission;
pub mod tasks;
