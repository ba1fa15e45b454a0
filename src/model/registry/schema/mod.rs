//! Nextflow's schemas: applying overrides to them, reading them, and checking values against them.

pub mod cast;
mod explain;
pub mod form;
pub mod layers;
mod normalise;
mod params;
mod paths;
pub(crate) mod pattern_advice;
mod property;
mod sheet;
pub mod typed;
mod validator;

pub use cast::{Purpose, cast, cast_text};
pub use explain::Violation;
pub use params::{Param, ParamsSchema};
pub use paths::{PathFinding, Paths, Place};
pub(crate) use property::strings;
pub use property::{PathKind, PathRule, Property};
pub use sheet::{Column, Dialect, Rows, SheetSchema, Uniqueness};
pub use validator::{Pattern, Validator};
