//! Runs: planning a launch, storing it, driving it to its end, and showing the result.

pub mod again;
pub mod archive;
pub mod batches;
mod budget;
pub mod cancel;
mod collect;
pub mod compare;
pub mod deep_check;
pub mod delete;
pub mod driver;
pub mod edit;
pub mod finding;
pub mod history;
pub mod joined;
pub mod launch;
pub mod lifecycle;
mod places;
pub mod plan;
mod progress;
pub mod quote;
mod record;
mod resolve;
pub mod resume;
mod retry;
mod ro_crate;
#[cfg(test)]
mod simulation;
pub mod spec;
mod step;
mod submission;
pub mod tasks;
pub mod upkeep;
pub mod usage;
pub mod view;

pub use finding::find;
pub use lifecycle::Lane;
pub use progress::{Progress, State};
pub use resolve::{Resolution, resolve};
pub use retry::retry;
