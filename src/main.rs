//! A pipeline registry and launch orchestrator for genomics labs.
//!
//! Each folder is a layer, and imports only from the layers after it in this order: `cli`, `http`, `service`, `outside`,
//! `model`. `docs/architecture.md` gives the reasons.

mod cli;
mod http;
mod model;
mod outside;
mod service;

fn main() -> std::process::ExitCode {
    cli::main()
}
