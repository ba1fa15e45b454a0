//! One sample while it is being changed. Whatever alters it also adds the item that says so.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use serde::Serialize;
use serde_json::Value;

use crate::model::error::Result;
use crate::model::history::Kind;
use crate::model::samples::lineage::{Dispute, Stale};
use crate::model::samples::past::{Key, Way};
use crate::model::samples::results::{self, Said, Word, Words};
use crate::model::samples::{field, rank};
use crate::outside::clock::Millis;
use crate::outside::database;
use crate::outside::database::history::{Earlier, Item};
use crate::outside::database::samples::reports::Stored;
use crate::outside::database::samples::{Record, store::Rows};
use crate::outside::database::tables::{
    departure, removed_file, sample, sample_field, sample_file, sample_result, sample_word,
};
use crate::service::samples::staleness::Assessment;

#[derive(Clone, Copy)]
pub(super) struct Stamp {
    pub now: Millis,
    pub tick: Millis,
    pub is_member: Option<bool>,
}

pub struct Draft {
    pub(super) stamp: Stamp,
    pub(super) sample: sample::Model,
    pub(super) was_stored: bool,
    pub(super) exists: bool,
    /// By their folded names.
    pub(super) fields: BTreeMap<String, sample_field::Model>,
    /// By their locations.
    pub(super) files: BTreeMap<String, sample_file::Model>,
    pub(super) said: Stored,
    pub(super) words: Words,
    pub(super) items: Vec<Item>,
    pub(super) dirty: Dirty,
    /// The keys and locations of what approved runs had written when it was opened.
    approved: BTreeSet<String>,
    /// Those that it was in then.
    sequencing_runs: BTreeSet<String>,
}

/// What must be written, or removed if the draft no longer has it.
#[derive(Default)]
pub(super) struct Dirty {
    /// By folded name, the key under which it was stored.
    pub fields: BTreeMap<String, Option<String>>,
    pub files: BTreeSet<String>,
    pub runs: BTreeSet<String>,
    pub words: bool,
    /// Those that no import may put back.
    pub taken_off: Vec<sample_file::Model>,
    /// Whether a person has given it a file that it did not have.
    pub has_new_files: bool,
    pub departures: Vec<departure::Model>,
    pub has_returned: bool,
    /// By project, whether it is now shared with that.
    pub shares: BTreeMap<String, bool>,
}

pub(super) struct Finished {
    pub sample_id: String,
    pub name: String,
    pub items: Vec<Item>,
    pub has_new_files: bool,
}

impl Draft {
    pub(super) fn of(record: Record, said: Stored, words: Words, stamp: Stamp) -> Self {
        let is_approved = |run: &Option<String>| {
            run.as_deref().and_then(|run| said.reports.of_run(run)).is_some_and(|report| report.results.is_approved)
        };
        let fields = record.fields.iter().filter(|field| is_approved(&field.run_id)).map(|field| field.key.clone());
        let files = record.files.iter().filter(|file| is_approved(&file.run_id)).map(|file| file.location.clone());
        Self {
            approved: fields.chain(files).collect(),
            sequencing_runs: record.files.iter().filter_map(|file| file.sequencing_run.clone()).collect(),
            fields: record.fields.into_iter().map(|field| (field::fold(&field.key), field)).collect(),
            files: record.files.into_iter().map(|file| (file.location.clone(), file)).collect(),
            sample: record.sample,
            was_stored: true,
            exists: true,
            items: Vec::new(),
            dirty: Dirty::default(),
            stamp,
            said,
            words,
        }
    }

    pub(super) fn of_deleted_sample(self) -> Self {
        Self { was_stored: false, exists: false, ..self }
    }

    pub(super) fn of_new_sample(project: &str, name: &str, stamp: Stamp) -> Self {
        let (id, project_id, name) = (database::new_id(), project.to_owned(), name.to_owned());
        let items = vec![Item::new(Kind::Sample, Value::Null, name.as_str())];
        let sample = sample::Model { id, project_id, name, created_at: stamp.now, ..Default::default() };
        let record = Record { sample, fields: Vec::new(), files: Vec::new() };
        Self { was_stored: false, items, ..Self::of(record, Stored::default(), Words::default(), stamp) }
    }

    pub fn id(&self) -> &str {
        &self.sample.id
    }

    pub fn name(&self) -> &str {
        &self.sample.name
    }

    pub fn exists(&self) -> bool {
        self.exists
    }

    pub fn is_empty(&self) -> bool {
        self.fields.is_empty() && self.files.is_empty()
    }

    /// What has happened to it so far.
    pub fn items(&self) -> &[Item] {
        &self.items
    }

    pub fn is_known_as(&self, key: &str) -> bool {
        key == self.name() || key == self.id() || self.sample.aliases().iter().any(|each| each.alias == key)
    }

    pub fn had_name(&self, name: &str) -> bool {
        name != self.name() && self.sample.aliases().iter().any(|each| each.alias == name && !each.is_id)
    }

    /// The caller has made sure that the name is free.
    pub fn rename(&mut self, name: &str) {
        let old = std::mem::replace(&mut self.sample.name, name.to_owned());
        self.remember(|former| former.names.extend([old.clone()]));
        self.items.push(Item::new(Kind::Name, old, name));
    }

    /// With `is_for_good`, no import brings its files back.
    pub fn delete(&mut self, is_for_good: bool) {
        if let Some(puid) = self.sample.puid.clone().filter(|_| is_for_good) {
            self.note_departure(Way::Deleted, [Key::Id(&puid).digest()]);
        }
        let fields = std::mem::take(&mut self.fields).into_values().collect();
        let files: Vec<_> = std::mem::take(&mut self.files).into_values().collect();
        self.dirty.taken_off.extend(files.iter().filter(|file| is_for_good && file.run_id.is_none()).cloned());
        let earlier = Some(Box::new(Earlier::Sample { sample: self.sample.clone(), fields, files }));
        self.items.push(Item { earlier, ..Item::new(Kind::Sample, self.name(), Value::Null) });
        self.exists = false;
    }

    /// Only an approval may confirm a value. Anything else would take the approval off it.
    pub(super) fn changes_what_is_approved(&self, is_approval: bool) -> bool {
        let is_on_approved = |item: &Item| match item.kind {
            Kind::Sample => !self.approved.is_empty(),
            _ => item
                .field
                .as_deref()
                .or(item.old.as_str().filter(|_| item.kind == Kind::File))
                .is_some_and(|name| self.approved.contains(name)),
        };
        self.items.iter().any(|item| {
            item.is_applied() && is_on_approved(item) && !(is_approval && results::read_alike(&item.old, &item.new))
        })
    }

    /// Those that it is in, or was when it was opened.
    pub(super) fn sequencing_runs(&self) -> impl Iterator<Item = String> {
        self.sequencing_runs.iter().chain(self.files.values().filter_map(|file| file.sequencing_run.as_ref())).cloned()
    }

    /// Each as its folded name and its key.
    pub(super) fn written_keys(&self) -> impl Iterator<Item = (&str, &str)> {
        self.dirty.fields.keys().filter_map(|folded| Some((folded.as_str(), self.fields.get(folded)?.key.as_str())))
    }

    /// `spellings` are by folded name.
    pub(super) fn respell(&mut self, spellings: &HashMap<String, String>) {
        let mut respelt = HashMap::new();
        for folded in self.dirty.fields.keys() {
            if let Some((field, spelling)) = self.fields.get_mut(folded).zip(spellings.get(folded))
                && field.key != *spelling
            {
                respelt.insert(std::mem::replace(&mut field.key, spelling.clone()), spelling);
            }
        }
        for key in self.items.iter_mut().filter_map(|item| item.field.as_mut()) {
            if let Some(spelling) = respelt.get(key) {
                key.clone_from(spelling);
            }
        }
    }

    /// Adds to `rows` what is to be written. `change_id` is that of its row in the history.
    pub(super) fn finish(mut self, change_id: &str, rows: &mut Rows) -> Result<Finished> {
        self.add_reports_to(rows)?;
        self.add_removed_files_to(change_id, rows);
        self.add_custody_to(rows);
        let (sample_id, name) = (self.sample.id.clone(), self.sample.name.clone());
        let has_new_files = self.dirty.has_new_files;
        let items = std::mem::take(&mut self.items);
        if !self.exists {
            rows.deleted_samples.extend(self.was_stored.then(|| sample_id.clone()));
        } else if !(items.is_empty() && self.is_clean()) {
            self.assess()?;
            if items.iter().any(|item| item.is_applied() && item.kind != Kind::File && item.old != item.new) {
                rows.derived.add(&self.sample, self.fields.values());
            }
            self.add_fields_and_files_to(rows);
            if items.iter().any(Item::is_applied) {
                self.sample.updated_at = self.stamp.now;
            }
            self.sample.name_rank = Some(rank::of_text(&self.sample.name));
            let list = if self.was_stored { &mut rows.changed_samples } else { &mut rows.new_samples };
            list.push(self.sample);
        }
        Ok(Finished { sample_id, name, items, has_new_files })
    }

    fn is_clean(&self) -> bool {
        let Dirty { fields, files, runs, words, .. } = &self.dirty;
        fields.is_empty() && files.is_empty() && runs.is_empty() && !words
    }

    fn add_reports_to(&self, rows: &mut Rows) -> Result<()> {
        let (sample_id, project_id) = (|| self.sample.id.clone(), || self.sample.project_id.clone());
        if self.dirty.words {
            let words = serde_json::to_string(&self.words)?;
            rows.words.push(sample_word::Model { sample_id: sample_id(), project_id: project_id(), words });
        }
        if self.dirty.runs.is_empty() {
            return Ok(());
        }
        let of_fields = self.fields.values().filter_map(|field| field.run_id.as_ref());
        let writers: BTreeSet<_> = of_fields
            .chain(self.files.values().filter(|file| !file.is_superseded()).filter_map(|file| file.run_id.as_ref()))
            .collect();
        for report in self.said.reports.all() {
            let run = &report.results.run;
            let is_spent = self.exists && !writers.contains(run) && self.said.reports.is_outranked(report);
            if self.dirty.runs.contains(run) || is_spent != self.said.spent.contains(run) {
                let (run_id, results) = (run.clone(), serde_json::to_string(&report.results)?);
                let (sample_id, project_id) = (sample_id(), project_id());
                rows.results.push(sample_result::Model { sample_id, run_id, project_id, is_spent, results });
            }
        }
        Ok(())
    }

    fn add_removed_files_to(&mut self, change_id: &str, rows: &mut Rows) {
        for file in std::mem::take(&mut self.dirty.taken_off) {
            rows.removed_files.push(removed_file::Model {
                project_id: self.sample.project_id.clone(),
                location: file.location,
                likeness: file.likeness.unwrap_or_default(),
                size: file.size,
                named: file.named,
                sample_id: self.sample.id.clone(),
                sample_name: self.sample.name.clone(),
                change_id: change_id.to_owned(),
            });
        }
    }

    fn add_fields_and_files_to(&mut self, rows: &mut Rows) {
        let (mut cleared, mut dropped) = (Vec::new(), Vec::new());
        for (folded, stored_key) in std::mem::take(&mut self.dirty.fields) {
            match self.fields.remove(&folded) {
                Some(field) if Some(&field.key) == stored_key.as_ref() => rows.changed_fields.push(field),
                field => {
                    cleared.extend(stored_key);
                    rows.new_fields.extend(field);
                }
            }
        }
        for location in &self.dirty.files {
            match self.files.remove(location) {
                Some(file) => rows.files.push(file),
                None => dropped.push(location.clone()),
            }
        }
        rows.cleared_fields.extend((!cleared.is_empty()).then(|| (self.sample.id.clone(), cleared)));
        rows.dropped_files.extend((!dropped.is_empty()).then(|| (self.sample.id.clone(), dropped)));
    }

    /// Notes on the sample what is stale, and what is disputed.
    fn assess(&mut self) -> Result<()> {
        let reports = &self.said.reports;
        if reports.all().is_empty() {
            return Ok(());
        }
        let (names, fields): (Vec<_>, _) = std::mem::take(&mut self.fields).into_iter().unzip();
        let record = Record { sample: self.sample.clone(), fields, files: self.files.values().cloned().collect() };
        let assessment = Assessment::of(&record, reports);
        let dispute = |(folded, word): (&String, &Word)| {
            let (results, said) = reports.on_field(folded).filter(|_| word.stands())?;
            let value = match said {
                Said::Value { value, .. } => value.clone(),
                Said::Null => Value::Null,
                Said::Replaced => return None,
            };
            // Whoever clears a stale value is tidying up.
            let is_tidying = word.value.is_null() && assessment.is_stale(&results.run);
            let is_dispute = !is_tidying && !results::read_alike(&value, &word.value);
            let field = record.field(folded).map_or(&word.key, |field| &field.key).clone();
            is_dispute.then(|| Dispute { field, run: results.run.clone(), value })
        };
        self.sample.disputed = unless_empty::<Dispute>(&Vec::from_iter(self.words.fields.iter().filter_map(dispute)))?;
        self.sample.stale = unless_empty::<Stale>(&assessment.stale())?;
        self.fields = names.into_iter().zip(record.fields).collect();
        Ok(())
    }
}

fn unless_empty<T: Serialize>(list: &[T]) -> Result<Option<String>> {
    Ok(if list.is_empty() { None } else { Some(serde_json::to_string(list)?) })
}
