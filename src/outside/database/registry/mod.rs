//! What is stored of pipelines: their schemas, and projects' presets.

pub mod presets;
pub mod sources;
