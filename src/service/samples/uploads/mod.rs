//! Files that people send us. They are received in parts, placed in the project's folder, and imported like any others.

pub mod adoption;
pub mod beginning;
mod intake;
mod kin;
mod placing;
pub mod record;
mod removal;
pub mod sets;
pub mod transfer;
pub mod upkeep;
mod verdicts;
