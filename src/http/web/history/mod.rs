//! A project's changes, and one value's history and trace.

pub mod changes;
mod table;
pub mod value;
