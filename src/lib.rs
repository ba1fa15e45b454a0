//! A pipeline registry and launch orchestrator for genomics labs.
//!
//! Each folder is a layer, and imports only from the layers after it in this order: `cli`, `http`, `service`, `outside`,
//! `model`. `docs/architecture.md` gives the reasons. The supported interfaces are the command line and the HTTP API; the
//! other public modules are the parts of `model` that stand on their own.

pub mod cli;
mod http;
mod model;
mod outside;
mod service;

pub use self::model::{
    document, input_problem as problem, limits, money,
    registry::{config, formula, merge, schema},
    samples::sheet,
};
