//! What happens to whole samples: they move, are shared, merged, swapped, withdrawn and erased.
//!
//! Each is one transaction. A dry run does all the same and rolls back, so that it cannot differ from the real one.

mod erasing;
pub mod merging;
pub mod moving;
pub mod sharing;
pub mod withdrawing;
mod work;

pub use self::work::{Chosen, Outcome};
