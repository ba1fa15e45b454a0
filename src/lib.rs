//! A pipeline registry and launch orchestrator for genomics labs.
//!
//! Modules stand here in layers, and import only from their own layer or those below it.
//! `docs/architecture.md` gives the reasons. The supported interfaces are the command line and the
//! HTTP API; the public modules are the pure parts that stand on their own.

// Doors: parse a request, call a service, present the answer.
mod api;
pub mod cli;
mod gate;
mod server;
mod web;

// Services.
mod access;
mod automation;
mod context;
mod doctor;
mod notify;
mod registry;
mod runs;
mod samples;

// The outside world.
mod clock;
mod disk;
mod engine;
mod metrics;
mod options;
mod secrets;
mod source;
mod storage;
mod store;

// Pure: no network, database or clock.
pub mod config;
pub mod document;
mod error;
pub mod formula;
pub mod limits;
mod links;
mod location;
pub mod merge;
pub mod money;
mod nextflow;
pub mod problem;
pub mod schema;
pub mod sheet;
mod text;
