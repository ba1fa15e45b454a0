//! A sample's way between projects and into another sample.

use std::collections::HashMap;

use serde_json::Value;

use super::draft::Draft;
use crate::model::history::Kind;
use crate::model::samples::past::{Former, Key, Way};
use crate::model::samples::{field, results};
use crate::outside::database::history::Item;
use crate::outside::database::samples::{Record, store::Rows};
use crate::outside::database::tables::sample_field::Model as Field;
use crate::outside::database::tables::sample_file::Model as File;
use crate::outside::database::tables::{departure, project, sample, sample_share};

impl Draft {
    pub fn remember(&mut self, change: impl FnOnce(&mut Former)) {
        let mut former = self.sample.former();
        change(&mut former);
        self.sample.past = serde_json::to_string(&former).ok();
    }

    pub fn puid(&self) -> Option<&str> {
        self.sample.puid.as_deref()
    }

    pub fn set_puid(&mut self, puid: &str) {
        self.sample.puid = Some(puid.to_owned());
        self.items.push(Item::new(Kind::Puid, Value::Null, puid));
    }

    pub(super) fn note_departure(&mut self, way: Way, keys: impl IntoIterator<Item = String>) {
        let sample::Model { id, project_id, .. } = &self.sample;
        let row = |key| departure::Model {
            project_id: project_id.clone(),
            key,
            sample_id: id.clone(),
            way: way.as_str().to_owned(),
        };
        self.dirty.departures.extend(keys.into_iter().map(row));
    }

    /// No import brings it back, by its files, its names or its ids.
    fn leave(&mut self, way: Way) {
        let aliases = self.sample.aliases();
        let of_aliases =
            aliases.iter().map(|each| if each.is_id { Key::Id(&each.alias) } else { Key::Name(&each.alias) });
        let given = self.files.values().filter(|file| file.run_id.is_none());
        let of_files = given.flat_map(|file| file.likeness.iter().chain([&file.location])).map(|key| Key::File(key));
        let keys = [Key::Id(self.id()), Key::Name(self.name())].into_iter().chain(of_aliases).chain(of_files);
        let keys: std::collections::BTreeSet<_> = keys.map(Key::digest).collect();
        self.note_departure(way, keys);
        self.delete(false);
    }

    pub fn withdraw(&mut self) {
        self.leave(Way::Withdrawn);
        self.items.push(Item::new(Kind::Withdrawal, Value::Null, true));
    }

    /// For one that has been withdrawn, and whose rows are gone.
    pub fn note_erasure(&mut self) {
        self.items.push(Item::new(Kind::Erasure, Value::Null, true));
    }

    /// What it had goes on elsewhere, so its last row need not hold that.
    fn go_on_elsewhere(&mut self, how: Item) {
        self.items.iter_mut().for_each(|item| item.earlier = None);
        self.items.push(how);
    }

    pub fn move_out(&mut self, from: &project::Model, to: &project::Model) {
        self.leave(Way::Moved);
        self.go_on_elsewhere(Item::new(Kind::Move, from.name.as_str(), to.name.as_str()));
    }

    /// For a draft of a deleted sample with `record`'s id, opened with all spent results. `relocated` has the new locations
    /// of its uploads.
    pub fn move_in(
        &mut self,
        record: Record,
        from: &project::Model,
        to: &project::Model,
        relocated: &HashMap<String, String>,
    ) {
        let Record { sample, fields, mut files } = record;
        for file in &mut files {
            if let Some(location) = relocated.get(&file.location) {
                *file = File {
                    identity: Some(file.identity()),
                    location: location.clone(),
                    real_path: None,
                    ..file.clone()
                };
            }
        }
        let fields = fields.into_iter().map(|field| Field { project_id: to.id.clone(), ..field }).collect();
        self.bring_back(sample::Model { project_id: to.id.clone(), ..sample }, fields, files, &[]);
        let place = (from.id.clone(), self.sample.id.clone());
        self.remember(|former| former.places.extend([place]));
        // Its results and words are stored under its project too. Its reads are no news to automations.
        self.dirty.runs.extend(self.said.reports.all().iter().map(|report| report.results.run.clone()));
        (self.dirty.words, self.dirty.has_new_files) = (true, false);
        self.items.push(Item::new(Kind::Move, from.name.as_str(), to.name.as_str()));
    }

    /// A share that goes on after a move is no change.
    pub fn keep_share(&mut self, project: String) {
        self.dirty.shares.insert(project, true);
    }

    pub fn set_shared(&mut self, with: &project::Model, is_shared: bool) {
        self.dirty.shares.insert(with.id.clone(), is_shared);
        let name = Some(with.name.as_str());
        self.items.push(Item::new(Kind::Share, name.filter(|_| !is_shared), name.filter(|_| is_shared)));
    }

    pub(super) fn add_custody_to(&mut self, rows: &mut Rows) {
        let sample::Model { id, project_id, .. } = &self.sample;
        rows.departures.append(&mut self.dirty.departures);
        rows.returns.extend(self.dirty.has_returned.then(|| (project_id.clone(), id.clone())));
        for (project_id, is_shared) in std::mem::take(&mut self.dirty.shares) {
            let list = if is_shared { &mut rows.shares } else { &mut rows.ended_shares };
            list.push(sample_share::Model { project_id, sample_id: id.clone() });
        }
    }

    /// Gives `other` the files that `is_wanted` picks, and takes its own. They keep their age.
    pub fn swap_files(&mut self, other: &mut Self, is_wanted: impl Fn(&File) -> bool) {
        let take = |draft: &mut Self, partner: &str| {
            let files: Vec<_> = draft.files().filter(|file| is_wanted(file)).cloned().collect();
            draft.items.push(Item::new(Kind::Swap, Value::Null, partner));
            files.iter().for_each(|file| draft.replace_file(Some(&file.location), None));
            files
        };
        let (ours, theirs) = (take(self, other.id()), take(other, self.id()));
        for (draft, files) in [(self, theirs), (other, ours)] {
            files.into_iter().for_each(|file| draft.put_back(File { sample_id: draft.sample.id.clone(), ..file }));
        }
    }

    /// Takes in all that `other` has and was, and ends that. Fields are left to `settle_merged`. Both must have been opened
    /// with all spent results.
    pub fn absorb(&mut self, other: &mut Self) {
        let how = Item::new(Kind::Merge, other.name(), self.name());
        self.items.push(how.clone());
        let (theirs, places) = (other.sample.former(), other.sample.places());
        let mut ids = Vec::from_iter(other.sample.puid.clone()).into_iter().chain([other.id().to_owned()]);
        if self.sample.puid.is_none() && other.sample.puid.is_some() {
            self.sample.puid = ids.next();
        }
        self.remember(|former| {
            former.ids.extend(theirs.ids.into_iter().chain(ids));
            former.names.extend(theirs.names.into_iter().chain([other.name().to_owned()]));
            former.attachments.extend(theirs.attachments);
            former.places.extend(places);
        });
        self.words.files_taken_off.extend(other.words.files_taken_off.iter().cloned());
        self.dirty.words = true;
        let sample_id = self.sample.id.clone();
        for file in other.files().filter(|file| file.run_id.is_none()) {
            if !self.files().any(|held| {
                held.location == file.location || (held.likeness.is_some() && held.likeness == file.likeness)
            }) {
                self.put_back(File { sample_id: sample_id.clone(), ..file.clone() });
            }
        }
        for report in other.reports().all() {
            if self.reports().of_run(&report.results.run).is_none() {
                self.keep_results(report.results.clone());
                self.settle_all_of(&report.results.run);
            }
        }
        // What is left is of a run that both were in.
        for file in
            Vec::from_iter(other.files().filter(|file| file.run_id.is_some() && self.file(&file.location).is_none()))
        {
            self.replace_file(
                None,
                Some(File { sample_id: sample_id.clone(), superseded: Some(true), ..file.clone() }),
            );
        }
        other.delete(false);
        other.go_on_elsewhere(how);
    }

    /// Gives a field the value of `winner`, which one of the merged samples had. A run's value stays that run's, so that it can be traced,
    /// becomes stale and yields to a later run.
    pub fn settle_merged(&mut self, winner: &Field) {
        let has_it = |draft: &Self| {
            draft.field(&winner.key).is_some_and(|held| results::read_alike(&held.json(), &winner.json()))
        };
        if let Some(run) = winner.run_id.as_ref().filter(|_| !has_it(self)) {
            for mut results in Vec::from_iter(self.reports().all().iter().map(|report| report.results.clone())) {
                results.fields.retain(|key, _| !field::is_same_name(key, &winner.key));
                results.fields.extend((results.run == *run).then(|| (winner.key.clone(), winner.json())));
                self.keep_results(results);
            }
            self.put_word(&winner.key, None);
        }
        if !has_it(self) {
            let word = results::Word::new(&winner.key, winner.json(), self.stamp.tick, winner.by_member);
            self.put_word(&winner.key, Some(word));
        }
    }
}
