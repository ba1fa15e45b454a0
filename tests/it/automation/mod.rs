//! Launches with nobody at the keyboard.

mod edits;
mod guards;
mod triggers;
