//! What can be said of runs without starting one: their batches and labels, and how to read Nextflow's files.

pub mod agreement;
pub mod batching;
pub mod labels;
pub mod nextflow;
pub mod provenance;
pub mod references;
pub mod shell;
