//! A sample's record: the right value, who made it, and whether it still holds.

mod desk;
mod files;
mod history;
mod results;
mod shuffled;
mod stale;
