//! What a launch is checked for, and what its user is told.

mod allowing;
mod backfill;
mod messages;
mod params;
mod read_checks;
mod sheets;
mod side_doors;
