//! The pages for signing in and out.

pub mod sign_in;
