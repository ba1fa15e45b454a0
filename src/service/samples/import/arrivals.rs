//! What a folder or a sheet says about samples, and writing it to a project.

use std::collections::{HashMap, HashSet, VecDeque};

use indexmap::IndexMap;
use serde_json::Value;

use super::report::{FieldChange, ImportReport, SampleChanges, Skipped};
use crate::model::input_problem::{Problem, ProblemList, Rule};
use crate::model::message::{Message, msg};
use crate::model::samples::{reads, sheet};
use crate::model::{document, error::Result, limits, location, text};
use crate::outside::database::{self, Db};
use crate::outside::{database::samples::Record, database::tables::sample::Column, disk::Sighting};
use crate::service::samples::found::{self, Found};
use crate::service::samples::{Author, Changes};

/// What a source says about one sample.
#[derive(Default)]
pub struct Arrival {
    /// Matched before the name, so that an export can be edited and brought back.
    pub(super) id: Option<String>,
    /// False for a file, such as a report, that belongs to a sample only if there is one of its name.
    pub(super) makes_sample: bool,
    /// A JSON map, or empty. As text, a million samples' fields fit in memory.
    pub(super) fields: Box<str>,
    pub files: Vec<Found>,
    /// Whether one of its files is a forward read without a mate.
    pub may_get_mate: bool,
    pub(super) barcoded: Option<Barcoded>,
    /// About its files. They are reported if it is saved.
    pub(super) warnings: Vec<Problem>,
}

/// A sample that has only a barcode for its name. The next run has that barcode too, for another sample.
pub struct Barcoded {
    pub barcode: String,
    pub run: String,
}

impl Barcoded {
    pub fn full_name(&self) -> String {
        format!("{}_{}", self.barcode, self.run)
    }

    /// Whether the sample that is named by the bare barcode is this one.
    fn is(&self, held: &Record) -> bool {
        let (pairing, _) = found::pair_held(&held.files);
        let imported: Vec<_> =
            pairing.reads.iter().filter(|reads| held.files[reads.forward].run_id.is_none()).collect();
        imported.is_empty() || imported.iter().any(|reads| reads.run.as_ref() == Some(&self.run))
    }
}

/// Arrivals by sample name, and the report so far.
#[derive(Default)]
pub struct Arrivals {
    pub samples: IndexMap<String, Arrival>,
    pub report: ImportReport,
    /// Files that are left out without a line of their own in the report.
    pub passed_over: Vec<Sighting>,
    /// Warnings of the samples that a run's sheet lists, and that have no reads, each with the sheet's folder.
    pub listed_in_vain: Vec<(String, Problem)>,
    /// Where the sheet's relative paths were taken to start.
    pub(super) base_dir: Option<String>,
}

/// What saving has come to.
pub struct Saved {
    pub report: ImportReport,
    /// The ids of the samples that the files belong to.
    pub with_files: Vec<String>,
}

struct Saver<'a, D> {
    db: &'a D,
    project: &'a str,
    author: Author<'a>,
    arrivals: Arrivals,
    warnings: ProblemList,
    with_files: Vec<String>,
    /// The bare barcodes that this import has given out as names.
    barcodes_taken: HashSet<String>,
}

impl Arrivals {
    pub(super) fn skip(&mut self, item: impl Into<String>, reason: Message) {
        self.report.skipped.push(Skipped { item: item.into(), reason });
    }

    /// Takes out the files that `holders` gives a sample's id for. A late mate or lane goes to that sample, whatever it is
    /// called by now.
    pub fn leave_held(&mut self, holders: &HashMap<String, String>) {
        for arrival in self.samples.values_mut() {
            let holder = |position: usize| holders.get(arrival.files[position].location());
            if (0..arrival.files.len()).all(|position| holder(position).is_none()) {
                continue;
            }
            let pairing = reads::pair(&arrival.files.iter().map(Found::as_file).collect::<Vec<_>>());
            for set in pairing.reads.chunk_by(|a, b| a.set == b.set) {
                let of_files: Vec<_> = set.iter().flat_map(reads::Reads::files).map(holder).collect();
                if let (true, Some(id)) = (of_files.contains(&None), of_files.iter().flatten().next()) {
                    arrival.id = Some((*id).clone());
                }
            }
            arrival.files.retain(|file| !holders.contains_key(file.location()));
        }
        self.samples.retain(|_, arrival| !arrival.files.is_empty());
    }

    /// Writes the arrivals. The caller has locked the project, and commits.
    pub async fn save(mut self, db: &impl Db, project: &str, author: Author<'_>) -> Result<Saved> {
        let mut left: VecDeque<_> = std::mem::take(&mut self.samples).into_iter().collect();
        let mut saver = Saver {
            db,
            project,
            author,
            arrivals: self,
            warnings: ProblemList::default(),
            with_files: Vec::new(),
            barcodes_taken: HashSet::new(),
        };
        while !left.is_empty() {
            // Both what a batch brings and what its samples hold already must fit in memory.
            let mut keys = Vec::new();
            let mut bytes = 0;
            for (name, arrival) in left.iter().take(database::IDS_PER_QUERY) {
                keys.push(arrival.id.as_deref().unwrap_or(name));
                bytes += arrival.fields.len();
                if bytes > limits::MIB {
                    break;
                }
            }
            let count = database::samples::how_many_fit(db, project, &keys).await?;
            saver.save_batch(left.drain(..count).collect()).await?;
        }
        let mut report = saver.arrivals.report;
        report.warnings.extend(saver.warnings.finish());
        report.warnings.extend(saver.arrivals.listed_in_vain.into_iter().map(|(_, warning)| warning));
        Ok(Saved { report, with_files: saver.with_files })
    }
}

impl<D: Db> Saver<'_, D> {
    async fn held(&self, column: Column, keys: &[&str]) -> Result<HashMap<String, Record>> {
        let key = |held: &Record| {
            if matches!(column, Column::Id) { held.sample.id.clone() } else { held.sample.name.clone() }
        };
        let records = database::samples::find(self.db, self.project, column, keys).await?;
        Ok(records.into_iter().map(|held| (key(&held), held)).collect())
    }

    async fn save_batch(&mut self, batch: Vec<(String, Arrival)>) -> Result<()> {
        let ids: Vec<_> = batch.iter().filter_map(|(_, arrival)| arrival.id.as_deref()).collect();
        let mut by_id = self.held(Column::Id, &ids).await?;
        let mut names: Vec<_> = batch.iter().map(|(name, _)| name.as_str()).collect();
        names.extend(batch.iter().filter_map(|(_, arrival)| Some(arrival.barcoded.as_ref()?.barcode.as_str())));
        let mut by_name = self.held(Column::Name, &names).await?;
        let locations: Vec<_> = batch.iter().flat_map(|(_, arrival)| &arrival.files).map(Found::location).collect();
        let owners = database::samples::owners(self.db, self.project, &locations).await?;
        // A file that is named after the barcode, such as an assembly, brings a sample of that name too.
        let own_names: HashSet<_> = batch.iter().map(|(name, _)| name.clone()).collect();

        let mut changes = Changes::new(self.project, self.author);
        let mut added = HashMap::new();
        for (mut name, arrival) in batch {
            if let Some(barcoded) = &arrival.barcoded {
                name = self.name_for(barcoded, &by_name);
            }
            let is_shared = arrival.barcoded.is_some() && own_names.contains(&name);
            let held = arrival.id.as_ref().and_then(|id| by_id.remove(id));
            let held = held.or_else(|| if is_shared { by_name.get(&name).cloned() } else { by_name.remove(&name) });
            let held = held.or_else(|| added.remove(&name));
            if held.is_none() && !arrival.makes_sample {
                for file in &arrival.files {
                    self.arrivals.skip(file.location(), msg!("no-sequence-file"));
                }
                continue;
            }
            let is_new = held.is_none();
            let record = held.unwrap_or_else(|| changes.add_sample(&name));
            let made = self.apply(&mut changes, &record, &arrival)?;
            self.warnings.extend(arrival.warnings.clone());
            self.warn_of_shared_files(&record, &arrival, &owners);
            if !arrival.files.is_empty() {
                self.with_files.push(record.sample.id.clone());
            }
            self.arrivals.report.note(is_new, made);
            if is_new && is_shared {
                added.insert(name, record);
            }
        }
        changes.save(self.db).await
    }

    /// The bare barcode, unless that is the name of another run's sample.
    fn name_for(&mut self, barcoded: &Barcoded, held: &HashMap<String, Record>) -> String {
        let full_name = barcoded.full_name();
        if held.contains_key(&full_name) {
            return full_name;
        }
        let is_free = held.get(&barcoded.barcode).is_none_or(|held| barcoded.is(held));
        if is_free && self.barcodes_taken.insert(barcoded.barcode.clone()) {
            return barcoded.barcode.clone();
        }
        let message = msg!("barcode-taken", barcode = barcoded.barcode, name = full_name);
        self.warnings.push(Problem::new(Rule::Reads, message));
        full_name
    }

    /// The other sample may be this one under a new name, or what an earlier import has made of these files.
    fn warn_of_shared_files(&mut self, record: &Record, arrival: &Arrival, owners: &HashMap<String, String>) {
        for file in arrival.files.iter().map(Found::location).filter(|file| record.file(file).is_none()) {
            let Some(owner) = owners.get(file) else { continue };

            self.warnings
                .push(Problem::new(Rule::SharedFile, msg!("gets-shared-file", name = record.sample.name, file, owner)));
        }
    }

    fn apply(&self, changes: &mut Changes, record: &Record, arrival: &Arrival) -> Result<SampleChanges> {
        let mut made = SampleChanges { sample: record.sample.name.clone(), fields: Vec::new(), files: Vec::new() };
        let fields: IndexMap<String, Value> =
            if arrival.fields.is_empty() { IndexMap::new() } else { serde_json::from_str(&arrival.fields)? };
        for (key, value) in fields {
            if reads_the_same(record, &key, &value, self.arrivals.base_dir.as_deref()) {
                changes.confirm_field(record, &key);
            } else if changes.set_field(record, &key, &value) {
                let held = record.field(&key);
                let before = held.and_then(|held| held.value.parse().ok()).unwrap_or_default();
                made.fields.push(FieldChange {
                    field: held.map_or(key, |held| held.key.clone()),
                    before,
                    after: value,
                });
            }
        }
        for file in &arrival.files {
            if changes.add_file(record, file) {
                made.files.push(file.location().to_owned());
            }
        }
        Ok(made)
    }
}

/// Whether `value` is only what an export and an import make of the field. A sheet has only text, an export marks formulas
/// with `'`, and masks signatures, and an import trims cells and completes paths. A member's path must not become the importer's by that.
fn reads_the_same(record: &Record, key: &str, value: &Value, base: Option<&str>) -> bool {
    let Some(field) = record.field(key) else { return false };
    let held = document::plain(&field.value.parse().unwrap_or_default());
    let spellings = [text::trim(&held).to_owned(), text::trim(&format!("'{held}")).to_owned()];
    let is_operators = field.by_member == Some(false);
    *value == held
        || *value == *location::unsigned(&held)
        || value == sheet::without_formula_guard(&held)
        || spellings.iter().any(|cell| value == cell || (!is_operators && *value == location::resolve(base, cell)))
}
