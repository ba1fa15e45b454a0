//! What a project says of its fields: their types and names, and the views of its table.

mod renaming;
pub mod types;
pub mod views;
