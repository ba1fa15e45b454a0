//! Runs on their way to their end, whatever goes wrong.

mod buckets;
mod clocks;
mod collection;
mod faults;
mod local_runs;
mod nextflow;
mod notifications;
mod real_servers;
mod stopping;
mod targets;
mod trust;
mod wes_runs;
