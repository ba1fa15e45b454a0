//! Runs, from the check of a launch to their deletion.

mod driving;
mod finding;
mod launching;
