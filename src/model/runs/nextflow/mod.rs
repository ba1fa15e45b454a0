//! What Nextflow takes on its command line, and how to read what it writes. Nothing here runs it.

pub mod console;
pub mod debug_log;
pub mod failure;
mod hints;
pub mod index_file;
pub mod options;
pub mod reports;
pub mod repository;
pub mod software;
pub mod task;
pub mod trace;
