//! The service layer: what pipeyard does, such as launching, canceling, importing samples and keeping to a budget.
//!
//! Code here applies the rules of `model` to the world that `outside` reaches. It knows nothing of HTTP or the command
//! line, so every way in behaves alike.

pub mod access;
pub mod automation;
pub mod backfill;
pub mod browsing;
pub mod calibration;
pub mod check;
pub mod context;
pub mod doctor;
pub mod download;
mod lease;
pub mod memory;
pub mod notify;
pub mod presets;
pub mod projects;
pub mod pulse;
pub mod registry;
pub mod replay;
pub mod runs;
pub mod runtimes;
pub mod samples;
pub mod survey;
pub mod uploads;
pub mod whole_reads;
