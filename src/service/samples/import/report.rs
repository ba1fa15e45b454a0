//! What an import has done, or would do.

use std::collections::HashSet;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use utoipa::ToSchema;

use crate::model::{
    history::Kind, input_problem::Problem, limits, location, message::Message, samples::reads::Reads, text,
};
use crate::outside::database::{history::Item, samples::newest_sequencing};
use crate::service::samples::{Draft, found};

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
    /// How many samples get reads that launches would take in the place of those that they have.
    #[serde(default)]
    pub superseding: usize,
    /// In a dry run, a digest of all that it would change. Give it as `expect` to import just that.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub digest: Option<String>,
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
    /// The first file of the reads that its new ones supersede.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub superseded: Option<String>,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct FieldChange {
    pub field: String,
    /// Null for a field that the sample lacks.
    pub before: Value,
    pub after: Value,
}

/// The older reads of the same kind, if the draft's newest are a whole set among the `new` files.
fn superseded(draft: &Draft, new: &[String]) -> Option<String> {
    let new: HashSet<_> = new.iter().collect();
    let given = || draft.files().filter(|file| file.run_id.is_none());
    if new.is_empty()
        || given().all(|file| new.contains(&file.location))
        || !new.contains(&newest_sequencing(given())?.location)
    {
        return None;
    }
    let files: Vec<_> = given().cloned().collect();
    let lanes = found::pair_held(&files).0.reads;
    let is_new = |set: &&[Reads]| set.iter().flat_map(Reads::files).all(|at| new.contains(&files[at].location));
    let (fresh, older): (Vec<_>, Vec<_>) = lanes.chunk_by(|a, b| a.set == b.set).partition(is_new);
    let yields =
        |old: &Reads, new: &Reads| old.is_short == new.is_short && (new.reverse.is_some() || old.reverse.is_none());
    let old = older.iter().find(|old| fresh.iter().any(|new| yields(&old[0], &new[0])))?;
    Some(files[old[0].forward].location.clone())
}

impl SampleChanges {
    /// A file counts by its name, since an upload's place is settled only as it is imported.
    fn digest_onto(&self, earlier: &str, is_new: bool) -> String {
        let files = self.files.iter().chain(&self.replaced).chain(&self.superseded);
        let files: Vec<_> = files.map(|file| location::file_name(file)).collect();
        text::digest([earlier, &json!([is_new, self.sample, self.former_name, self.fields, files]).to_string()])
    }

    /// What the draft's items say, from this position on.
    pub(super) fn of(draft: &Draft, start: usize) -> Self {
        let items = &draft.items()[start..];
        let field = |item: &Item| {
            Some(FieldChange { field: item.field.clone()?, before: item.old.clone(), after: item.new.clone() })
        };
        let files = items.iter().filter(|item| item.kind == Kind::File).filter_map(|item| item.new.as_str());
        let files: Vec<_> = files.map(str::to_owned).collect();
        let lost = |kind: Kind| {
            items
                .iter()
                .find(|item| item.kind == kind && (kind == Kind::Name || item.new.is_null()))?
                .old
                .as_str()
                .map(str::to_owned)
        };
        Self {
            sample: draft.name().to_owned(),
            superseded: superseded(draft, &files).filter(|_| lost(Kind::File).is_none()),
            replaced: lost(Kind::File),
            former_name: lost(Kind::Name),
            fields: items.iter().filter_map(field).collect(),
            files,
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
        self.digest = self.digest.take().map(|earlier| made.digest_onto(&earlier, is_new));
        self.superseding += usize::from(made.superseded.is_some());
        let overwrites = made.fields.iter().filter(|change| !change.before.is_null()).count();
        self.overwrites += overwrites;
        let bytes = if overwrites > 0 || made.superseded.is_some() {
            &mut self.bytes_of_overwrites
        } else {
            &mut self.bytes_of_additions
        };
        if self.dry_run && *bytes < limits::PAGE_BYTES {
            *bytes += serde_json::to_string(&made).map_or(0, |json| json.len());
            self.changes.push(made);
        }
    }
}
