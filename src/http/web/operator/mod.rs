//! The operator's pages. They show the services' messages as they are, flags and all.

mod calibration;
mod frame;
pub mod overview;
pub mod updates;
pub mod users;
pub mod version;
pub mod waiting;
