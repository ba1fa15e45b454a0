//! One task of a run, as a line of a log or a trace shows it.

use serde::{Deserialize, Serialize};
use strum::{IntoStaticStr, VariantArray};
use utoipa::ToSchema;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema, IntoStaticStr, VariantArray)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
pub enum TaskState {
    /// Queued or running.
    #[default]
    Active,
    Completed,
    /// An earlier run did it, and a resume took its results.
    Cached,
    Failed,
    /// The run ended before the task did.
    Aborted,
}

impl TaskState {
    pub fn as_str(self) -> &'static str {
        self.into()
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::VARIANTS.iter().copied().find(|state| state.as_str() == name)
    }
}

/// What one line says of a task.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct TaskLine {
    /// As `COUNT (A)`. Empty where the line gives only the hash.
    pub name: String,
    /// As `38/c7d0b9`. Empty where the line gives only the name.
    pub hash: String,
    pub state: TaskState,
    pub from_trace: bool,
    /// Whether it has failed, and the run goes on without it.
    pub is_ignored: bool,
    pub exit_code: Option<i64>,
    pub millis: Option<i64>,
    pub cpu_millis: Option<i64>,
    pub peak_memory: Option<i64>,
}

/// `COUNT` for `COUNT (A)`.
pub fn process_of(name: &str) -> &str {
    name.split_once(" (").map_or(name, |(process, _)| process)
}

/// `A` for `COUNT (A)`. A process without a tag numbers its tasks there.
pub fn tag_of(name: &str) -> Option<&str> {
    name.split_once(" (")?.1.strip_suffix(')')
}

/// A tag is often a sample's name with something added, as `A_T1`. The longest name that it holds wins.
pub fn sample_in<T>(tag: &str, named: impl Fn(&str) -> Option<T>) -> Option<T> {
    if tag.len() > 500 {
        return None;
    }
    let gaps = || tag.match_indices(|c: char| !c.is_alphanumeric());
    let starts = [0].into_iter().chain(gaps().map(|(at, gap)| at + gap.len()));
    let ends: Vec<_> = gaps().map(|(at, _)| at).chain([tag.len()]).collect();
    let mut parts: Vec<_> = starts.flat_map(|start| ends.iter().filter_map(move |end| tag.get(start..*end))).collect();
    parts.sort_by_key(|part| std::cmp::Reverse(part.len()));
    parts.into_iter().find_map(named)
}
