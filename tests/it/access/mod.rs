//! Who may sign in, and what they may touch.

mod browsing;
mod host;
mod leaks;
mod lost_rights;
mod project_roles;
mod providers;
mod roles;
mod tokens;
mod walk;
