//! What runs do to a draft.

use indexmap::IndexSet;
use serde_json::Value;

use super::draft::Draft;
use crate::model::history::Kind;
use crate::model::samples::definitions::Definitions;
use crate::model::samples::field;
use crate::model::samples::results::{Reports, Results, Said, Slot, Word};
use crate::outside::database::history::{Earlier, Item, Winner};
use crate::outside::database::tables::{sample, sample_field, sample_file};

impl Draft {
    pub fn reports(&self) -> &Reports {
        &self.said.reports
    }

    /// Doing so again changes nothing. The draft must have been opened with the run's spent results.
    pub fn add_results(&mut self, mut results: Results, definitions: &Definitions) {
        let run = results.run.clone();
        if self.said.reports.of_run(&run).is_some() {
            return;
        }
        let unfit = self.fit_to(&mut results, definitions);
        self.keep_results(results);
        self.settle_all_of(&run);
        let losses = self.losses_of(&run);
        self.items.extend(losses.into_iter().chain(unfit));
    }

    /// Stores them, and leaves the fields and files as they are.
    pub fn keep_results(&mut self, results: Results) {
        self.dirty.runs.insert(results.run.clone());
        self.said.reports.put(results);
    }

    /// Finds, in what an earlier release has stored, the files that are superseded and the values that correct a run.
    pub fn weigh_what_is_held(&mut self) {
        let slots: IndexSet<_> = self.said.reports.all().iter().flat_map(|report| report.slots()).collect();
        slots.iter().for_each(|slot| self.settle_file(slot));
        for folded in self.fields.keys().filter(|folded| self.said.reports.on_field(folded).is_some()) {
            let Some(mut word) = self.word_on(folded) else { continue };
            self.said.reports.weigh(folded, &mut word);
            self.words.fields.insert(folded.clone(), Word { is_overtaken: false, ..word });
            self.dirty.words = true;
        }
    }

    /// Makes it as if the run had, or had not, written back, unless the sample would show no difference. A correction stays
    /// one. The draft must have been opened with all spent results.
    pub fn set_withdrawn(&mut self, run: &str, is_withdrawn: bool) {
        let Some(results) = self.said.reports.of_run(run).map(|report| report.results.clone()) else { return };
        let (items_before, words_before) = (self.items.len(), self.words.clone());
        self.keep_results(Results { is_withdrawn, ..results.clone() });
        for folded in self.fields_reported_by(run) {
            if let Some(word) = self.words.fields.get_mut(&folded) {
                word.is_overtaken = false;
                self.dirty.words = true;
            }
        }
        self.settle_all_of(run);
        match self.items.get_mut(items_before) {
            Some(first) => first.earlier = Some(Box::new(Earlier::Withdrawn(!is_withdrawn))),
            None => {
                self.keep_results(results);
                self.words = words_before;
            }
        }
    }

    /// With what the runs that have ended meanwhile have reported, and without the files in `lost`.
    pub fn bring_back(
        &mut self,
        sample: sample::Model,
        fields: Vec<sample_field::Model>,
        files: Vec<sample_file::Model>,
        lost: &[String],
    ) {
        self.items.push(Item::new(Kind::Sample, Value::Null, sample.name.as_str()));
        self.sample = sample;
        self.exists = true;
        self.dirty.has_returned = true;
        fields.into_iter().for_each(|field| self.bring_back_field(field));
        for file in files {
            if !lost.contains(&file.location) {
                self.dirty.has_new_files |= file.run_id.is_none();
                self.replace_file(None, Some(file));
            } else if file.run_id.is_some() {
                self.dirty.words |= self.words.files_taken_off.insert(file.location);
            }
        }
        let runs: Vec<_> = self.said.reports.all().iter().map(|report| report.results.run.clone()).collect();
        runs.iter().for_each(|run| self.settle_all_of(run));
    }

    /// The folded names of all that the run has a word on: what it reports, and what lies under that.
    fn fields_reported_by(&self, run: &str) -> IndexSet<String> {
        let Some(report) = self.said.reports.of_run(run) else { return IndexSet::new() };
        let mut names: IndexSet<_> = report.results.fields.keys().map(|key| field::fold(key)).collect();
        // A withdrawn run uncovers what others have reported.
        let others = self.said.reports.in_force().filter(|_| report.results.is_withdrawn);
        let of_others: Vec<_> =
            others.flat_map(|other| other.results.fields.keys()).map(|key| field::fold(key)).collect();
        let known = self.fields.keys().chain(self.words.fields.keys()).chain(&of_others);
        names.extend(known.filter(|folded| report.says(folded).is_some()).cloned());
        names
    }

    fn slots_of(&self, run: &str) -> Vec<Slot> {
        self.said.reports.of_run(run).into_iter().flat_map(|report| report.slots()).collect()
    }

    pub(super) fn settle_all_of(&mut self, run: &str) {
        if !self.exists {
            return;
        }
        for folded in self.fields_reported_by(run) {
            let item = self.settle_field(&folded, self.word_on(&folded));
            self.items.extend(item);
        }
        for slot in self.slots_of(run) {
            self.settle_file(&slot);
        }
    }

    /// What the run reports, and the sample has not got.
    fn losses_of(&self, run: &str) -> Vec<Item> {
        let reports = &self.said.reports;
        let Some(report) = reports.of_run(run) else { return Vec::new() };
        let winner = |best: Option<&Results>, is_persons: bool| match best {
            _ if !self.exists => Some(Winner::Deletion),
            _ if is_persons => Some(Winner::Person),
            best => best.filter(|best| best.run != run).map(|best| Winner::Run(best.run.clone())),
        };
        let mut losses = Vec::new();
        for folded in self.fields_reported_by(run) {
            let held = self.fields.get(&folded);
            let (key, value) = match (report.says(&folded), held) {
                (Some(Said::Value { key, value }), _) => (key, value.clone()),
                (Some(Said::Null), Some(held)) => (held.key.as_str(), Value::Null),
                _ => continue,
            };
            let is_persons = self.word_on(&folded).is_some_and(|word| word.stands());
            if let lost_to @ Some(_) = winner(reports.on_field(&folded).map(|(best, _)| best), is_persons) {
                losses
                    .push(Item { lost_to, ..Item::of_field(key, held.map_or(Value::Null, |held| held.json()), value) });
            }
        }
        for (slot, file) in report.slots().zip(&report.results.files) {
            let best = reports.on_file(&slot);
            if let lost_to @ Some(_) = winner(best.map(|(best, _)| best), false) {
                let newest = best.filter(|_| self.exists).map(|(_, file)| file.location.as_str());
                losses.push(Item { lost_to, ..Item::new(Kind::File, newest, file.location.as_str()) });
            }
        }
        losses
    }
}
