//! A project's samples: just enough of a catalogue to launch from.

pub mod catalogue;
mod changes;
pub mod everywhere;
pub mod export;
pub mod fill;
mod flatten;
pub mod found;
pub mod import;
pub mod listing;
pub mod numbers;
pub mod read_sets;
pub mod selection;
mod similar_names;
mod slips;

pub use changes::{Author, Changes};
pub use flatten::{flatten, too_much_metadata};
