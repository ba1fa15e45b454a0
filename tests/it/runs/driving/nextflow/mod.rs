//! All that is particular to Nextflow. Tests marked `ignore` run the real engine; the others use a stand-in, or none.

mod code;
mod example;
mod failures;
mod inputs;
mod options;
mod results;
mod resume;
mod sapporo;
mod slurm;
mod tasks;
mod upgrade;
