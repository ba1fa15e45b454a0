//! The routes of users and their tokens.

pub mod users;
