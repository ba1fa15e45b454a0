//! The operator's tools, and the databases that an operator keeps.

mod calibration;
mod databases;
mod deleting;
mod replay;
mod tools;
