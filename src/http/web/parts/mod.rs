//! What pages are built from.

pub mod layout;
pub mod markdown;
pub mod plot;
pub mod rewording;
pub mod widgets;
pub mod words;
