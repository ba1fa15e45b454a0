//! Runs: planning a launch, storing it, driving it to its end, and showing the result.

pub mod driving;
pub mod finding;
pub mod inputs;
pub mod joined;
pub mod launching;
pub mod making;
mod progress;
pub mod reference_data;
pub mod remote_images;
pub mod spec;
pub mod tending;

pub use self::progress::{Progress, State};
pub use self::{driving::lifecycle::Lane, finding::find, tending::resolve::Resolution};
