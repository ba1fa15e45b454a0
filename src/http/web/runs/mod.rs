//! The list of runs, one run with its results, and two runs side by side.

pub mod compare;
pub mod launch;
pub mod list;
pub mod preview;
pub mod report;
mod results;
mod review;
pub mod run;
mod status;
pub mod tasks;
pub mod tree;
pub mod usage;
