//! The outside layer: everything that pipeyard talks to, such as the database, the engines, git, the disk and the clock.
//!
//! Code here knows how to reach one of those things and how it can fail. When and why to reach it is decided in
//! `service`.

pub mod bam;
pub mod clock;
pub mod database;
pub mod disk;
pub mod engine;
pub mod exports;
pub mod fastq;
pub mod fastq_lines;
pub mod fingerprint;
pub mod host;
pub mod landing;
pub mod metrics;
pub mod options;
pub mod secrets;
pub mod source;
pub mod storage;
pub mod targets;
pub mod zipping;
