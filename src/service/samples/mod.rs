//! A project's samples: just enough of a catalogue to launch from.

pub mod as_of;
pub mod changes;
pub mod controls;
pub mod counting;
pub mod download;
pub mod editing;
pub mod everywhere;
pub mod export;
pub mod fill;
pub mod flatten;
pub mod found;
pub mod holds;
pub mod import;
pub mod listing;
pub mod lookalikes;
mod naming;
pub mod numbers;
pub mod projects;
pub mod read_sets;
pub mod record;
pub mod selection;
mod similar_names;
mod slips;
pub mod staleness;
pub mod survey;
pub mod uploads;

pub use changes::{Author, Changes, Draft};
pub use flatten::{flatten, too_much_metadata};
