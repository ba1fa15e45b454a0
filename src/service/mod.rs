//! The service layer: what pipeyard does, such as launching, canceling, importing samples and keeping to a budget.
//!
//! Code here applies the rules of `model` to the world that `outside` reaches. It knows nothing of HTTP or the command
//! line, so every way in behaves alike.

pub mod access;
pub mod automation;
pub mod context;
pub mod custody;
pub mod digest;
pub mod fields;
pub mod file_uses;
pub mod history;
pub mod irida_next;
pub mod notify;
pub mod operator;
pub mod presets;
pub mod registry;
pub mod runs;
pub mod samples;
pub mod surveillance;
