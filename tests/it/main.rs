//! Tests through the command line and HTTP, in one binary.
//!
//! Tests marked `ignore` need the corpus or a real server: `scripts/with-services` provides them.

mod access;
mod automation;
mod operator;
mod registry;
mod runs;
mod samples;
mod support;
mod surveillance;
mod whole;
