//! The operator's tools, and the databases that an operator keeps.

mod calibration;
mod databases;
mod replay;
mod tools;
