//! Projects, their samples and their people.

pub mod chart;
pub mod frame;
pub mod intake;
pub mod list;
pub mod people;
pub mod project;
pub mod sample;
pub mod search;
pub mod settings;
mod table;

pub use frame::spending;
