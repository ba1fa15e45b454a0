//! From a request to a stored run: once it is planned, the first time or again.

pub mod again;
pub mod backfill;
pub mod batches;
pub mod deep_check;
pub mod drafts;
pub mod launch;
pub mod past_runs;
pub mod quote;
pub mod resume;
pub mod retry;
pub mod template;
