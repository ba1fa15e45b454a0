//! A project's samples: just enough of a catalogue to launch from.

pub mod catalogue;
mod changes;
pub mod fill;
pub mod import;
pub mod reads;

pub use changes::{Author, Changes, flatten};
