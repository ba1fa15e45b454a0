//! Runs: planning a launch, storing it, driving it to its end, and showing the result.

pub mod driving;
pub mod finding;
pub mod inputs;
pub mod joined;
pub mod launching;
pub mod making;
pub mod plan;
mod progress;
pub mod reference_data;
pub mod references;
pub mod remote_images;
pub mod review;
pub mod spec;
pub mod tending;
pub mod withdrawn;

pub use self::progress::{Progress, State};
pub use self::{driving::lifecycle::Lane, finding::find, finding::find_with_files, tending::resolve::Resolution};
