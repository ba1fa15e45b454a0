//! What pages are built from.

pub mod layout;
pub mod markdown;
pub mod plot;

pub mod widgets;
pub mod words;
