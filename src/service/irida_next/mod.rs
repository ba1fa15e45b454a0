//! Moving in from IRIDA Next: its exports of samples, and its line lists.
//!
//! Projects and samples are known by their PUIDs alone. Each batch of samples is one transaction, and each sample remembers
//! which attachments it has got. So an import can be stopped and repeated, and a later export adds only what is new.

mod batch;
mod contents;
mod importing;
mod report;

pub use self::importing::{Request, import};
pub use self::report::Report;
