//! The commands that launch, and the flags that they share.

pub mod backfill;
mod deep_check;
pub mod inputs;
pub mod launch;
