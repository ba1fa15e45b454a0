//! Projects and their samples: bringing them in, finding them and handing them on.

mod by_hand;
mod catalogues;
mod custody;
mod downloads;
mod fields;
mod filling;
pub mod irida_next;
mod layouts;
mod metadata;
mod order;
mod projects;
mod read_imports;
mod record;
mod repeated_uploads;
mod search;
mod tables;
mod uploads;
