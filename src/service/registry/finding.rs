//! What `check` reports.

use serde::{Deserialize, Serialize};
use strum::IntoStaticStr;
use utoipa::ToSchema;

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Level {
    Error,
    Warning,
}

#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct Finding {
    pub level: Level,
    pub rule: String,
    pub file: String,
    pub line: usize,
    /// Where in the file, as a JSON path.
    pub path: String,
    pub pipeline: String,
    /// The versions that it touches.
    pub versions: Vec<String>,
    pub message: String,
}

impl std::fmt::Display for Finding {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { file, line, pipeline, versions, message, .. } = self;
        let level = if self.level == Level::Error { "error" } else { "warning" };
        write!(f, "{file}:{line}: {level}: {pipeline}@{}: {message}", versions.join(", "))
    }
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct CheckReport {
    /// In the order of the file.
    pub errors: Vec<Finding>,
    pub warnings: Vec<Finding>,
    /// Why a server has not taken the file as it now stands. The findings are of the last good one.
    pub rejected_edit: Option<String>,
}

/// The kinds of finding. Programs match on their names, so those never change.
#[derive(Debug, Clone, Copy, PartialEq, IntoStaticStr)]
#[strum(serialize_all = "kebab-case")]
pub enum Mistake {
    UnknownKey,
    UnknownOverride,
    BadDefault,
    Reserved,
    RequiredHidden,
    MinAboveMax,
    Formula,
    Unavailable,
    Stale,
    Unreadable,
    RemoteUrl,
    UnknownTarget,
    BadPreset,
}

impl Mistake {
    pub fn as_str(self) -> &'static str {
        self.into()
    }
}
