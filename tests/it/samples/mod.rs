//! Projects and their samples: bringing them in, finding them and handing them on.

mod catalogues;
mod downloads;
mod filling;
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
