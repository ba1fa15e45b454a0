//! The HTTP layer: the API, the web pages, and the server that runs them.
//!
//! Code here reads a request, calls a service and presents its answer. It decides nothing about runs or samples, so a
//! rule that both the API and the pages must follow belongs in `service`.

pub mod api;
pub mod common;
pub mod server;
pub mod web;
