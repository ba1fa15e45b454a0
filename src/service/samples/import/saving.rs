//! Writing arrivals to a project.

use std::collections::{HashMap, VecDeque};

use indexmap::{IndexMap, IndexSet};
use serde_json::Value;

use super::arrivals::{Arrival, Arrivals};
use super::recognition::{Fate, Known};
use super::report::{ImportReport, Renaming, SampleChanges};
use crate::model::error::{Error, Result};
use crate::model::input_problem::{Problem, ProblemList, Rule};
use crate::model::message::Message;
use crate::model::samples::definitions::FieldType;
use crate::model::samples::layout::{self, Barcoded, Sequencing};
use crate::model::samples::reads::Learnt;
use crate::model::samples::{reads, sheet};
use crate::model::{document, limits, location, message::msg, text};
use crate::outside::database::samples::{self, reports::Spent};
use crate::outside::database::tables::{sample::Column, sample_field, sample_file};
use crate::outside::database::{self, Db};
use crate::service::samples::{Author, Changes, Draft, found::Found, naming};

/// What saving has come to.
pub struct Saved {
    pub report: ImportReport,
    /// The ids of the samples that the files belong to.
    pub with_files: Vec<String>,
}

struct Saver<'a, D> {
    db: &'a D,
    project: &'a str,
    changes: Changes,
    arrivals: Arrivals,
    warnings: ProblemList,
    refusals: ProblemList,
    with_files: IndexSet<String>,
}

/// The samples that some arrivals may concern.
#[derive(Default)]
struct Concerned {
    /// By id.
    drafts: IndexMap<String, Draft>,
    ids_by_name: HashMap<String, String>,
    known: Known,
}

impl Concerned {
    fn add(&mut self, draft: Draft) -> String {
        let id = draft.id().to_owned();
        self.ids_by_name.insert(draft.name().to_owned(), id.clone());
        self.drafts.insert(id.clone(), draft);
        id
    }

    fn named(&self, name: &str) -> Option<&Draft> {
        self.drafts.get(self.ids_by_name.get(name)?)
    }

    fn name_of(&self, id: &str) -> String {
        self.drafts.get(id).map_or(id, Draft::name).to_owned()
    }
}

impl Arrivals {
    /// Locks the project. The caller commits.
    pub async fn save(mut self, db: &impl Db, project: &str, author: Author) -> Result<Saved> {
        let changes = Changes::begin(db, project, author).await?;
        self.place_in_runs(db, project).await?;
        Box::pin(self.find_whereabouts(db, project)).await?;
        self.report.digest = (self.report.dry_run || self.expected.is_some()).then(String::new);
        let mut left: VecDeque<_> = std::mem::take(&mut self.samples).into_iter().collect();
        let mut saver = Saver {
            db,
            project,
            changes: if self.report.dry_run { changes.without_asking_why() } else { changes },
            arrivals: self,
            warnings: ProblemList::default(),
            refusals: ProblemList::default(),
            with_files: IndexSet::new(),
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
            let count = samples::how_many_fit(db, project, &keys).await?;
            saver.save_batch(left.drain(..count).collect()).await?;
        }
        if !saver.refusals.is_empty() {
            return Err(Error::Refused { errors: saver.refusals.finish(), warnings: Vec::new() });
        }
        let mut report = saver.arrivals.report;
        if saver.arrivals.expected.is_some() && saver.arrivals.expected != report.digest {
            return Err(Error::refused(Rule::ChangedMeanwhile, msg!("preview-outdated")));
        }
        report.digest.take_if(|_| !report.dry_run);
        report.change = (saver.changes.saved > 0 && !report.dry_run).then_some(saver.changes.batch);
        report.warnings.extend(saver.warnings.finish());
        report.warnings.extend(saver.arrivals.listed_in_vain.into_iter().map(|(_, warning)| warning));
        Ok(Saved { report, with_files: saver.with_files.into_iter().collect() })
    }
}

impl<D: Db> Saver<'_, D> {
    async fn open(&self, concerned: &mut Concerned, column: Column, keys: &[&str]) -> Result<()> {
        let mut records = samples::find(self.db, self.project, column, keys).await?;
        records.retain(|record| {
            record.sample.project_id == self.project && !concerned.drafts.contains_key(&record.sample.id)
        });
        let spent = if self.arrivals.is_export { Spent::All } else { Spent::NONE };
        for draft in self.changes.open(self.db, records, spent).await? {
            concerned.add(draft);
        }
        Ok(())
    }

    async fn concerned_by(&self, batch: &[(String, Arrival)]) -> Result<Concerned> {
        let mut concerned = Concerned::default();
        let files: Vec<_> = batch.iter().flat_map(|(_, arrival)| &arrival.files).collect();
        let mut known = Known::of(self.db, self.project, &files, &self.arrivals.allowed).await?;
        let of_barcodes: Vec<_> =
            batch.iter().filter_map(|(_, arrival)| arrival.barcoded.as_ref()).flat_map(Barcoded::names).collect();
        let names: Vec<_> = batch.iter().map(|(name, _)| name).chain(&of_barcodes).map(String::as_str).collect();
        self.open(&mut concerned, Column::Name, &names).await?;
        let ids = batch.iter().filter_map(|(_, arrival)| arrival.id.as_deref()).chain(known.holders());
        let ids: IndexSet<_> = ids.filter(|id| !concerned.drafts.contains_key(*id)).collect();
        self.open(&mut concerned, Column::Id, &Vec::from_iter(ids)).await?;
        known.look_for_moves(concerned.drafts.values(), &files).await?;
        Ok(Concerned { known, ..concerned })
    }

    async fn save_batch(&mut self, batch: Vec<(String, Arrival)>) -> Result<()> {
        let mut concerned = self.concerned_by(&batch).await?;
        for (named, arrival) in batch {
            let (name, named) = match &arrival.barcoded {
                Some(barcoded) => (self.name_for(barcoded, &concerned), barcoded.names()[1].clone()),
                None => (named.clone(), named),
            };
            let by_id = arrival.id.clone().filter(|id| concerned.drafts.contains_key(id));
            let target = by_id.or_else(|| concerned.ids_by_name.get(&name).cloned());
            let mut shares = self.share_out(&arrival, &named, target.as_deref(), &concerned);
            if arrival.files.is_empty() {
                shares.insert(target, Vec::new());
            }
            for (id, files) in shares {
                let is_new = id.is_none();
                if is_new && !arrival.makes_sample {
                    files.iter().for_each(|(file, _)| self.arrivals.skip(file.location(), msg!("no-sequence-file")));
                    continue;
                }
                let id = id.unwrap_or_else(|| concerned.add(self.changes.add_sample(&name)));
                self.warn_of_shared_files(&id, &named, &files, &concerned);
                self.with_files.extend((!files.is_empty()).then(|| id.clone()));
                let items_before = concerned.drafts[&id].items().len();
                if !is_new && arrival.files.is_empty() {
                    self.follow_name(&mut concerned.drafts[&id], &name, &arrival).await?;
                }
                let draft = &mut concerned.drafts[&id];
                self.apply_fields(draft, &arrival)?;
                match &arrival.by_hand {
                    Some(by_hand) if arrival.id.as_ref() == Some(&id) => {
                        self.refusals.extend(by_hand.apply(draft, files))
                    }
                    _ => apply_files(draft, &named, files),
                }
                self.arrivals.report.note(is_new, SampleChanges::of(draft, items_before));
            }
        }
        self.changes.save(self.db, concerned.drafts.into_values().collect()).await
    }

    /// For a row that has found its sample, perhaps by its id. A name that the sample once had may be only an older export's.
    async fn follow_name(&mut self, draft: &mut Draft, name: &str, arrival: &Arrival) -> Result<()> {
        let from = draft.name().to_owned();
        if draft.is_known_as(name) {
            let is_back = arrival.id.as_deref().is_some_and(|id| id != name) && draft.had_name(name);
            self.warnings.extend(
                is_back.then(|| Problem::new(Rule::Name, msg!("row-has-former-name", name = from, other = name))),
            );
            return Ok(());
        }
        if naming::obstacle(self.db, self.project, Some(draft.id()), name).await?.is_some() {
            self.warnings.push(Problem::new(Rule::Name, msg!("row-has-others-name", name = from, other = name)));
            return Ok(());
        }
        if self.arrivals.renames {
            draft.rename(name);
        } else {
            self.warnings.push(Problem::new(Rule::Name, msg!("row-has-new-name", name = from, other = name)));
        }
        self.arrivals.report.renames.push(Renaming { from, to: name.to_owned() });
        Ok(())
    }

    /// The arrival's files by the id of their sample, which is `None` if that has yet to be made.
    fn share_out<'f>(
        &mut self,
        arrival: &'f Arrival,
        named: &str,
        target: Option<&str>,
        concerned: &Concerned,
    ) -> IndexMap<Option<String>, Vec<(&'f Found, Fate)>> {
        let fate_of = |file| match concerned.known.fate(file, named, target, |id| concerned.name_of(id)) {
            Fate::Arrives { original: None }
                if arrival.is_plain_word
                    && let Some(why) = namesake_elsewhere(file, concerned.named(named)) =>
            {
                Fate::KeptOut(why)
            }
            fate => fate,
        };
        let fates: Vec<_> = arrival.files.iter().map(fate_of).collect();
        let holder_of =
            |fate: &Fate| if let Fate::Held { held, .. } = fate { Some(held.sample_id.clone()) } else { None };
        let mut holders: Vec<_> = fates.iter().map(holder_of).collect();
        // A late mate or lane goes where the rest of its set is.
        if holders.iter().any(Option::is_some) && holders.contains(&None) {
            let pairing = reads::pair(&arrival.files.iter().map(Found::as_file).collect::<Vec<_>>());
            for set in pairing.reads.chunk_by(|a, b| a.set == b.set) {
                let positions = || set.iter().flat_map(reads::Reads::files);
                let Some(holder) = positions().find_map(|at| holders[at].clone()) else { continue };
                for at in positions() {
                    holders[at].get_or_insert_with(|| holder.clone());
                }
            }
        }
        let mut shares = IndexMap::<_, Vec<_>>::new();
        for ((file, fate), holder) in arrival.files.iter().zip(fates).zip(holders) {
            match fate {
                Fate::KeptOut(why) => self.arrivals.skip(file.location(), why),
                fate => shares.entry(holder.or(target.map(str::to_owned))).or_default().push((file, fate)),
            }
        }
        if shares.keys().any(|id| id.is_some() || arrival.makes_sample) {
            self.warnings.extend(arrival.warnings.clone());
        }
        shares
    }

    /// The bare barcode, unless that is the name of another run's sample.
    fn name_for(&mut self, barcoded: &Barcoded, concerned: &Concerned) -> String {
        let names = barcoded.names();
        let is_of_its_run = |held: &sample_file::Model| {
            let learnt = Learnt::from_stored(held.reads.as_deref());
            Sequencing::of(reads::File { location: &held.location, learnt: &learnt }, &barcoded.barcode)
                .is_same_as(&barcoded.sequencing)
        };
        let imported = |name: &String| {
            concerned.named(name).into_iter().flat_map(Draft::files).filter(|held| held.run_id.is_none())
        };
        if let Some(own) = names.iter().find(|name| imported(name).any(is_of_its_run)) {
            return own.clone();
        }
        let name = names.iter().find(|name| imported(name).next().is_none()).unwrap_or(&names[2]);
        if *name != barcoded.barcode {
            self.warnings.push(Problem::new(Rule::Reads, msg!("barcode-taken", barcode = barcoded.barcode, name)));
        }
        name.clone()
    }

    /// Where this import names a file otherwise than the one that brought it, or gives a second sample the same reads.
    fn warn_of_shared_files(&mut self, id: &str, named: &str, files: &[(&Found, Fate)], concerned: &Concerned) {
        let draft = &concerned.drafts[id];
        let name = draft.name();
        for (found, fate) in files {
            let file = found.location();
            let message = match fate {
                Fate::Held { held, .. } if name != named && held.named.as_deref() != Some(named) => {
                    msg!("stays-with-sample", file, name, other = named)
                }
                Fate::Arrives { .. }
                    if draft.file(file).is_none()
                        && let Some(owner) = concerned.known.other_holder(found, id) =>
                {
                    msg!("gets-shared-file", name, file, owner = concerned.name_of(owner))
                }
                _ => continue,
            };
            self.warnings.push(Problem::new(Rule::SharedFile, message));
        }
    }

    fn apply_fields(&mut self, draft: &mut Draft, arrival: &Arrival) -> Result<()> {
        if arrival.fields.is_empty() {
            return Ok(());
        }
        for (key, written) in serde_json::from_str::<IndexMap<String, Value>>(&arrival.fields)? {
            let column = key;
            let key = self.changes.definitions.renamed(&column).unwrap_or(&column).to_owned();
            let base = self.arrivals.base_dir.as_deref();
            let is_held = |value: &Value| draft.field(&key).is_some_and(|held| reads_the_same(held, value, base));
            // An export has each value as it is stored, also one that an import would spell otherwise.
            let is_text = matches!(
                self.changes.definitions.type_of(&key),
                Some(FieldType::Text | FieldType::Choice | FieldType::Address)
            );
            let reading = self
                .arrivals
                .readings
                .get(&column)
                .filter(|_| !(is_text || (self.arrivals.is_export && is_held(&written))));
            let value = match reading.zip(written.as_str()).map(|(reading, cell)| reading.read(cell)) {
                Some(Err(fault)) => {
                    self.refusals.push(fault);
                    self.arrivals.readings.remove(&key);
                    continue;
                }
                Some(Ok(Some(meant))) => meant.into(),
                _ => written,
            };
            if is_held(&value) {
                // That may be an export which nobody has read, so a run's value stays the run's.
                if draft.field(&key).is_some_and(|held| held.run_id.is_none()) {
                    draft.vouch_for(&key);
                }
            } else if let Some(warning) = self.respelt_cell(draft, &key, &value) {
                self.warnings.push(warning);
            } else {
                self.refusals.extend(self.outdated_cell(draft, &key, &value));
                draft.set_field(&key, &value);
            }
        }
        Ok(())
    }

    /// An export that a spreadsheet has saved again has `7` for `007`, `1.1` for `1.10` and `2.61E+11` for a long number.
    fn respelt_cell(&self, draft: &Draft, key: &str, value: &Value) -> Option<Problem> {
        let held = &draft.field(key).filter(|_| self.arrivals.is_export)?.term;
        let (cell, was) = (value.as_str()?, held.parse::<f64>().ok()?);
        let number = cell.parse::<f64>().ok()?;
        let is_rounded = cell.contains("E+") && (number - was).abs() <= was.abs() / 100.0;
        let is_shortened = number == was && (cell.len() < held.len() || held.contains(['e', 'E']));
        let message = || msg!("cell-respelt", value = cell, held, name = draft.name());
        (is_rounded || is_shortened).then(|| Problem::new(Rule::DamagedId, message()).column(key))
    }

    /// An export that is older than a sample's value would put back what a run once reported, and as a correction.
    fn outdated_cell(&self, draft: &Draft, key: &str, value: &Value) -> Option<Problem> {
        if !self.arrivals.is_export || self.arrivals.allowed.has(Rule::Stale) {
            return None;
        }
        let id = draft.run_that_reported(key, value)?;
        let message = msg!("outdated-export", name = draft.name(), value = %document::plain(value), id);
        Some(Problem::risk(Rule::Stale, message).column(key))
    }
}

/// An earlier import has taken `snv` for a sample, since `isoA/snv.vcf` was alone. `isoB/snv.vcf` must not join it.
fn namesake_elsewhere(file: &Found, sample: Option<&Draft>) -> Option<Message> {
    let (sample, own) = (sample.filter(|sample| sample.file(file.location()).is_none())?, file.location());
    let mut namesakes = sample
        .files()
        .filter(|held| held.run_id.is_none() && location::file_name(&held.location) == location::file_name(own));
    let folder = namesakes.find_map(|held| layout::folder_apart(own, &held.location, sample.name()))?;
    // A folder's other reads may be other samples, and its other files are the same one's.
    let [folder, name] = [folder, sample.name()].map(regex::escape);
    let is_named_reads = file.as_file().holds_reads() && location::file_name(own).starts_with(sample.name());
    let pattern =
        if is_named_reads { format!("/(?<sample>{folder}/(?:.+/)?{name})") } else { format!("/(?<sample>{folder})/") };
    Some(msg!("settle-with-pattern", why = msg!("name-in-several-folders", name = sample.name()), pattern))
}

fn apply_files(draft: &mut Draft, named: &str, files: Vec<(&Found, Fate)>) {
    for (file, fate) in files {
        match fate {
            Fate::Held { held, has_moved: true }
                if draft.file(&held.location).is_some_and(|now| now.id() == held.id()) =>
            {
                draft.move_file(&held.location, file);
            }
            Fate::Held { held, has_moved: true } => draft.add_file(file, Some(named), Some(&held)),
            Fate::Held { held, .. } if held.location == file.location() => draft.add_file(file, Some(named), None),
            Fate::Arrives { original } => draft.add_file(file, Some(named), original.as_ref()),
            Fate::Held { .. } | Fate::KeptOut(_) => {}
        }
    }
}

/// Whether `value` is only what an export and an import make of the field. A sheet has only text, an export marks formulas
/// with `'`, and masks signatures, and an import trims cells and completes paths. A member's path must not become the importer's by that.
fn reads_the_same(field: &sample_field::Model, value: &Value, base: Option<&str>) -> bool {
    let held = document::plain(&field.json());
    let spellings = [text::trim(&held).to_owned(), text::trim(&format!("'{held}")).to_owned()];
    let is_operators = field.by_member == Some(false);
    *value == held
        || *value == *location::unsigned(&held)
        || value == sheet::without_formula_guard(&held)
        || spellings.iter().any(|cell| value == cell || (!is_operators && *value == location::resolve(base, cell)))
}
