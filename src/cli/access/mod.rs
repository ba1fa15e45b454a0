//! The commands that say who may sign in.

pub mod users;
