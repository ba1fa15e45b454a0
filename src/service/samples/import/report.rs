//! What an import has done, or would do.

use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;

use crate::model::{history::Kind, input_problem::Problem, limits, message::Message};
use crate::outside::database::history::Item;

#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
pub struct ImportReport {
    /// The names of new samples. An uploader gets those of all that her files name, and no `changed`.
    pub added: Vec<String>,
    /// The names of samples that gained or changed a file or a field.
    pub changed: Vec<String>,
    pub unchanged: usize,
    pub skipped: Vec<Skipped>,
    pub warnings: Vec<Problem>,
    /// For files, how their samples' names were found, as in "named by their folders".
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<String>)]
    pub named_by: Option<Message>,
    /// What names it in the history, and takes it back. Null if it has changed nothing.
    pub change: Option<String>,
    /// Whether nothing was stored.
    pub dry_run: bool,
    /// How many values that samples had it replaces or clears.
    #[serde(default)]
    pub overwrites: usize,
    /// In a dry run, what each added or changed sample would get. A very long list leaves some out, but has as much room again for
    /// the samples that would lose a value.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub changes: Vec<SampleChanges>,
    /// The samples that a row with their id calls otherwise. With `rename`, they take that name.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub renames: Vec<Renaming>,
    /// The locations of the skipped files that were an erased sample's.
    #[serde(skip)]
    pub erased_files: Vec<String>,
    #[serde(skip)]
    pub(super) bytes_of_additions: usize,
    #[serde(skip)]
    pub(super) bytes_of_overwrites: usize,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct Renaming {
    pub from: String,
    pub to: String,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct Skipped {
    /// A file, a run's folder, or a line of the sheet.
    pub item: String,
    #[schema(value_type = String)]
    pub reason: Message,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct SampleChanges {
    pub sample: String,
    pub fields: Vec<FieldChange>,
    /// Those that are new to it, or have changed or moved on disk.
    pub files: Vec<String>,
    /// The file that it loses, for one that takes its place.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub replaced: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub former_name: Option<String>,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct FieldChange {
    pub field: String,
    /// Null for a field that the sample lacks.
    pub before: Value,
    pub after: Value,
}

impl SampleChanges {
    pub(super) fn of(sample: &str, items: &[Item]) -> Self {
        let field = |item: &Item| {
            Some(FieldChange { field: item.field.clone()?, before: item.old.clone(), after: item.new.clone() })
        };
        let files = items.iter().filter(|item| item.kind == Kind::File).filter_map(|item| item.new.as_str());
        let lost = |kind: Kind| {
            items
                .iter()
                .find(|item| item.kind == kind && (kind == Kind::Name || item.new.is_null()))?
                .old
                .as_str()
                .map(str::to_owned)
        };
        Self {
            sample: sample.to_owned(),
            replaced: lost(Kind::File),
            former_name: lost(Kind::Name),
            fields: items.iter().filter_map(field).collect(),
            files: files.map(str::to_owned).collect(),
        }
    }
}

impl ImportReport {
    pub(super) fn note(&mut self, is_new: bool, made: SampleChanges) {
        if is_new {
            self.added.push(made.sample.clone());
        } else if made.fields.is_empty() && made.files.is_empty() && made.former_name.is_none() {
            self.unchanged += 1;
            return;
        } else {
            self.changed.push(made.sample.clone());
        }
        let overwrites = made.fields.iter().filter(|change| !change.before.is_null()).count();
        self.overwrites += overwrites;
        let bytes = if overwrites > 0 { &mut self.bytes_of_overwrites } else { &mut self.bytes_of_additions };
        if self.dry_run && *bytes < limits::PAGE_BYTES {
            *bytes += serde_json::to_string(&made).map_or(0, |json| json.len());
            self.changes.push(made);
        }
    }
}
