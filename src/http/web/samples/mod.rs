//! Projects, their samples and their people.

pub mod chart;
mod custody;
pub mod fields;
pub mod frame;
pub mod intake;
pub mod list;
pub mod people;
pub mod project;
pub mod sample;
pub mod search;
pub mod settings;
mod table;
mod uploads;

pub use frame::spending;
