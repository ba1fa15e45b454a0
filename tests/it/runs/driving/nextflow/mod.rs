//! All that is particular to Nextflow. Tests marked `ignore` run the real engine; the others use a stand-in, or none.

mod code;
mod example;
mod failures;
mod images;
mod inputs;
mod options;
mod reference_data;
mod results;
mod resume;
mod sapporo;
mod silence;
mod slurm;
mod tasks;
mod upgrade;
