//! Who may sign in, and what they may touch.

mod browsing;
mod providers;
mod roles;
