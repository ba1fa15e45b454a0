//! The model layer: formats and rules that need no network, database or clock.
//!
//! Code here turns text and bytes into values, checks them, and writes them out again. It imports from no other layer,
//! so each part can be tested with a table of cases.

pub mod about;
pub mod agreement;
pub mod batching;
pub mod condition;
pub mod config;
pub mod data_files;
pub mod document;
pub mod error;
pub mod field;
pub mod formula;
pub mod ids;
pub mod input_problem;
pub mod labels;
pub mod limits;
pub mod links;
pub mod location;
pub mod merge;
pub mod money;
pub mod nextflow;
pub mod outliers;
#[cfg(test)]
mod random_inputs;
pub mod reads;
pub mod releases;
mod rule;
pub mod runtime_fit;
pub mod sample_names;
pub mod schema;
pub mod sheet;
pub mod text;
pub mod zone;
