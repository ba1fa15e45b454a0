//! What is stored of those who may sign in.

pub mod members;
pub mod users;
