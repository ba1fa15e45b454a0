//! Samples' names, reads, metadata and sheets, and what a project says about itself.

pub mod about;
pub mod condition;
pub mod data_files;
pub mod dates;
pub mod definitions;
pub mod field;
pub mod grouping;
pub mod layout;
pub mod lineage;
pub mod outliers;
pub mod past;
pub mod rank;
pub mod reads;
pub mod results;
pub mod rules;
pub mod sample_names;
pub mod sequencing;
pub mod sheet;
pub mod sight;
pub mod span;
