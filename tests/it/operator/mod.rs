//! The operator's tools, and the databases that an operator keeps.

mod backups;
mod calibration;
mod databases;
mod deleting;
mod files_in_use;
mod mixed;
mod replay;
mod tools;
