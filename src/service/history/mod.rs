//! Reading the history, and what can be done with it. Each change is recorded by whoever makes it.

pub mod feed;
pub mod listing;
pub mod seed;
pub mod trace;
pub mod undo;
