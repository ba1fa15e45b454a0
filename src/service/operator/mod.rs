//! The operator's tools that look across subjects: at the config, past runs and the services around us.

pub mod audit;
pub mod background;
pub mod backup;
pub mod calibration;
pub mod check;
pub mod doctor;
pub mod health;
pub mod preparing;
pub mod replay;
pub mod waiting;
