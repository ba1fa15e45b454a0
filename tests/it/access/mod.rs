//! Who may sign in, and what they may touch.

mod browsing;
mod host;
mod leaks;
mod providers;
mod roles;
