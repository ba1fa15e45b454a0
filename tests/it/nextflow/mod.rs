//! All that is particular to Nextflow. Tests marked `ignore` run the real engine; the others use a stand-in, or none.

mod code;
mod inputs;
mod options;
