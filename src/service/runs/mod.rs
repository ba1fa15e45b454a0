//! Runs: planning a launch, storing it, driving it to its end, and showing the result.

mod again;
pub mod archive;
mod budget;
mod cancel;
mod collect;
pub mod deep_check;
pub mod driver;
mod joined;
pub mod launch;
pub mod lifecycle;
pub mod plan;
mod progress;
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

pub use cancel::cancel;
pub use lifecycle::Lane;
pub use progress::{Progress, State};
pub use resolve::{Resolution, resolve};
pub use retry::retry;
