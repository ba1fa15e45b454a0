//! What people do to a run that exists: canceling, settling, renaming, deleting and pruning.

mod caches;
pub mod cancel;
pub mod delete;
pub mod edit;
pub mod resolve;
pub mod restored;
pub mod upkeep;
