//! `pipelines.json`, and the schemas and formulas that make a version of a pipeline.

pub mod config;
pub mod formula;
pub mod merge;
pub mod releases;
pub mod runtime_fit;
pub mod schema;
