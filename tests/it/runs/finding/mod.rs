//! Finding and comparing runs.

mod compare;
mod lists;
