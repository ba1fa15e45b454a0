//! What Nextflow takes on its command line, and how to read what it writes. Nothing here runs it.

pub mod options;
pub mod repository;
