//! What people do to a draft's files.

use serde_json::Value;

use super::draft::Draft;
use crate::model::history::Kind;
use crate::model::samples::results::Slot;
use crate::model::samples::sequencing::{self, State};
use crate::outside::database::history::{Earlier, Item};
use crate::outside::database::tables::sample_file::Model as File;
use crate::service::samples::found::Found;

impl Draft {
    pub fn file(&self, location: &str) -> Option<&File> {
        self.files.get(location)
    }

    /// In the order of their locations.
    pub fn files(&self) -> impl Iterator<Item = &File> {
        self.files.values()
    }

    /// `named` is the sample that an import takes it to be of. A copy of `original` is no newer than that.
    pub fn add_file(&mut self, file: &Found, named: Option<&str>, original: Option<&File>) {
        let sample_id = self.sample.id.clone();
        let new = File { sample_id, named: named.map(str::to_owned), ..file.clone().into_row() };
        if let Some(held) = self.files.get(&new.location).filter(|held| file.is_unchanged(held)).cloned() {
            return self.learn(held, new);
        }
        let (identity, tick, modified_at) = match original {
            Some(original) => (Some(original.identity()), original.newness(), original.modified_at),
            None => (new.identity.clone(), self.stamp.tick, new.modified_at),
        };
        self.dirty.has_new_files = true;
        let location = new.location.clone();
        let new = File { identity, modified_at, tick: Some(tick), added_at: self.stamp.now, ..new };
        self.replace_file(Some(&location), Some(new));
    }

    /// Keeps what has been learnt of a file that is as it was.
    fn learn(&mut self, held: File, seen: File) {
        let known = File {
            reads: seen.reads.or(held.reads.clone()),
            content: seen.content.or(held.content.clone()),
            likeness: seen.likeness.or(held.likeness.clone()),
            sequencing_run: held.sequencing_run.clone().or(seen.sequencing_run),
            ..held.clone()
        };
        if known != held {
            self.dirty.files.insert(known.location.clone());
            self.files.insert(known.location.clone(), known);
        }
    }

    /// All that has been made from these reads becomes stale.
    pub fn recall(&mut self, sequencing_run: &str) {
        let is_of_it =
            |file: &&mut File| file.sequencing_run.as_deref() == Some(sequencing_run) && file.recalled.is_none();
        let mut has_any = false;
        for file in self.files.values_mut().filter(is_of_it) {
            (file.recalled, has_any) = (Some(true), true);
            self.dirty.files.insert(file.location.clone());
        }
        if has_any {
            let recall =
                serde_json::json!({"name": sequencing::name_in(sequencing_run), "state": State::Recalled.as_str()});
            self.items.push(Item::new(Kind::SequencingRun, Value::Null, recall));
        }
    }

    /// It stays the file that it was, and as old.
    pub fn move_file(&mut self, from: &str, to: &Found) {
        let Some(held) = self.files.get(from).cloned() else { return };
        let File { location, size, reads, content, likeness, .. } = to.clone().into_row();
        let identity = Some(held.identity());
        self.replace_file(
            from.into(),
            Some(File { location, size, reads, content, likeness, identity, real_path: None, ..held }),
        );
    }

    /// No import puts it back, and nor does its run. For a run's file, the draft must have all spent results.
    pub fn take_off(&mut self, location: &str) {
        let Some(held) = self.files.get(location) else { return };
        if let Some(slot) = self.slot_of(held) {
            self.dirty.words |= self.words.files_taken_off.insert(location.to_owned());
            return self.settle_file(&slot);
        }
        self.dirty.taken_off.push(held.clone());
        self.replace_file(Some(location), None);
    }

    /// As it was before it was taken off.
    pub fn put_back(&mut self, file: File) {
        if let Some(slot) = self.slot_of(&file) {
            self.dirty.words |= self.words.files_taken_off.remove(&file.location);
            return self.settle_file(&slot);
        }
        self.dirty.has_new_files |= file.run_id.is_none();
        self.replace_file(None, Some(File { tick: Some(file.newness()), added_at: self.stamp.tick, ..file }));
    }

    /// Takes off the file at `old`, if there is one, and puts on `new`.
    pub fn replace_file(&mut self, old: Option<&str>, new: Option<File>) {
        let old = old.and_then(|location| self.files.remove(location));
        let Some(id) = new.as_ref().or(old.as_ref()).map(File::id) else { return };
        let location_of = |file: &Option<File>| file.as_ref().map_or(Value::Null, |file| file.location.as_str().into());
        let item = Item::new(Kind::File, location_of(&old), location_of(&new));
        self.dirty.files.extend(old.iter().chain(&new).map(|file| file.location.clone()));
        self.items.push(Item { file: Some(id), earlier: old.map(|file| Box::new(Earlier::File(file))), ..item });
        self.files.extend(new.map(|file| (file.location.clone(), file)));
    }

    fn slot_of(&self, file: &File) -> Option<Slot> {
        let results = &self.said.reports.of_run(file.run_id.as_deref()?)?.results;
        let reported = results.files.iter().find(|reported| reported.location == file.location)?;
        Some(Slot { pipeline: results.pipeline.clone(), path: reported.path.clone() })
    }

    /// Gives the sample each run's file in `slot`, of which the one with the highest rank is the newest.
    pub(super) fn settle_file(&mut self, slot: &Slot) {
        let mut has_winner = false;
        let mut each = Vec::new();
        for report in self.said.reports.all() {
            let (results, Some(file)) = (&report.results, report.file_in(slot)) else { continue };
            let is_wanted = !results.is_withdrawn && !self.words.files_taken_off.contains(&file.location);
            let row = File {
                sample_id: self.sample.id.clone(),
                location: file.location.clone(),
                size: file.size,
                added_at: self.stamp.now,
                tick: Some(results.rank.as_of + i64::from(!has_winner)),
                superseded: has_winner.then_some(true),
                run_id: Some(results.run.clone()),
                ..File::default()
            };
            has_winner |= is_wanted;
            each.push((row, is_wanted));
        }
        for (row, is_wanted) in each {
            match self.files.get_mut(&row.location) {
                Some(held) if held.run_id != row.run_id => {}
                Some(_) if !is_wanted => self.replace_file(Some(&row.location), None),
                Some(held) if held.superseded != row.superseded => {
                    (held.superseded, held.tick) = (row.superseded, row.tick);
                    self.dirty.files.insert(row.location);
                }
                None if is_wanted => self.replace_file(None, Some(row)),
                _ => {}
            }
        }
    }
}
