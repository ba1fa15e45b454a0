//! The time zones that schedules keep.

pub mod zone;
