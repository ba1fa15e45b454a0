//! Triggers that launch runs with nobody at the keyboard.
//!
//! News goes into an automation's inbox in the transaction that makes it true. A launch is stored
//! together with marks of the work that it covers, so however often an item is tried, it runs once.

pub mod backlog;
pub mod edit;
pub mod failures;
pub mod history;
mod intake;
mod launcher;
pub mod manage;
mod marks;
pub mod prices;
mod repeats;
pub mod schedule;
pub mod spec;
mod upstream;
mod watch;
pub mod worker;
