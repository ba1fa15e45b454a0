//! Tests through the command line and HTTP, in one binary.
//!
//! Tests marked `ignore` need the corpus or a real server: `scripts/with-services` provides them.

mod access;
mod api;
mod automation;
mod automation_edits;
mod backfill;
mod buckets;
mod calibration;
mod clocks;
mod collection;
mod compare;
mod config;
mod corpus;
mod databases;
mod docs;
mod faults;
mod filling;
mod finding;
mod layers;
mod local_runs;
mod memory;
mod messages;
mod metadata;
mod nextflow;
mod notifications;
mod operator;
mod params;
mod presets;
mod properties;
mod providers;
mod read_checks;
mod read_imports;
mod real_servers;
mod release;
mod replay;
mod samples;
mod search;
mod sheets;
mod side_doors;
mod sources;
mod support;
mod targets;
mod upgrades;
mod wes_runs;
