//! From a request to a stored run: checking it, pricing it and holding it to a budget, the first time or again.

pub mod again;
pub mod backfill;
pub mod batches;
mod budget;
pub mod deep_check;
pub mod launch;
pub mod past_runs;
pub mod plan;
pub mod quote;
pub mod resume;
pub mod retry;
pub mod template;
