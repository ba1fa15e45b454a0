//! Holding a draft to what its project says of its fields.

use serde_json::Value;

use super::draft::Draft;
use crate::model::history::{Kind, Source};
use crate::model::input_problem::{Problem, Rule};
use crate::model::samples::definitions::{Definitions, FieldType};
use crate::model::samples::results::{Results, Word};
use crate::model::samples::{field, lineage::What};
use crate::model::{message::msg, text};
use crate::outside::database::history::{Item, Winner};
use crate::outside::database::tables::sample_field::Model as Field;

impl Draft {
    /// What is wrong with the values that it has got. Reads come before their metadata, so an import of files needs no field.
    pub(super) fn faults(&self, definitions: &Definitions, source: Source) -> Vec<Problem> {
        let has = |kind: Kind| self.items.iter().any(|item| item.kind == kind);
        // These only carry what the project has already.
        if definitions.fields.is_empty() || !self.exists || has(Kind::Merge) || has(Kind::FieldName) {
            return Vec::new();
        }
        let is_made_by_hand = !self.was_stored && !has(Kind::Move) && (source == Source::Edit || self.files.is_empty());
        let mut faults = Vec::new();
        for definition in &definitions.fields {
            let is_written = self.items.iter().any(|item| {
                item.old != item.new
                    && item.field.as_ref().is_some_and(|key| field::is_same_name(key, &definition.name))
            });
            let held = self.field(&definition.name).filter(|held| !text::trim(&held.term).is_empty());
            let fault = match held {
                Some(held) => definition.fault(&held.json()).filter(|_| is_written).map(|why| (Rule::FieldType, why)),
                None => (definition.required && (is_written || is_made_by_hand))
                    .then(|| (Rule::Required, msg!("field-is-required"))),
            };
            faults.extend(fault.map(|(rule, what)| {
                Problem::new(rule, msg!("of-sample", name = self.name(), what)).column(&definition.name)
            }));
        }
        faults
    }

    /// Gives a run's values their fields' present names, and takes out those that do not fit. The items say which.
    pub(super) fn fit_to(&self, results: &mut Results, definitions: &Definitions) -> Vec<Item> {
        let mut unfit = Vec::new();
        if definitions.fields.is_empty() {
            return unfit;
        }
        for (key, value) in std::mem::take(&mut results.fields) {
            let key = definitions.renamed(&key).map_or(key, str::to_owned);
            if definitions.of(&key).is_some_and(|definition| definition.fault(&value).is_some()) {
                let held = self.field(&key).map_or(Value::Null, Field::json);
                unfit.push(Item { lost_to: Some(Winner::Type), ..Item::of_field(&key, held, value) });
            } else {
                results.fields.insert(key, value);
            }
        }
        unfit
    }

    pub(super) fn rank_addresses(&mut self, definitions: &Definitions) {
        for definition in definitions.fields.iter().filter(|each| each.r#type == Some(FieldType::Address)) {
            self.fields.get_mut(&field::fold(&definition.name)).into_iter().for_each(Field::rank_as_address);
        }
    }

    /// Its value keeps its author, and nothing becomes stale. The draft must have been opened with all spent results.
    pub fn rename_field(&mut self, old: &str, new: &str) {
        let (from, to) = (field::fold(old), field::fold(new));
        let Some(held) = self.fields.get(&from).cloned() else { return };
        let rename = |key: &mut String| {
            if field::fold(key) == from {
                new.clone_into(key)
            }
        };
        for before in Vec::from_iter(self.said.reports.all().iter().map(|report| report.results.clone())) {
            let mut results = before.clone();
            let renamed = |(mut key, value)| {
                rename(&mut key);
                (key, value)
            };
            results.fields = results.fields.into_iter().map(renamed).collect();
            for input in &mut results.read.inputs {
                if let What::Field { field, .. } = &mut input.what {
                    rename(field);
                }
            }
            if results != before {
                self.keep_results(results);
            }
        }
        if let Some(word) = self.words.fields.remove(&from) {
            self.words.fields.insert(to.clone(), Word { key: new.to_owned(), ..word });
            self.dirty.words = true;
        }
        self.items.push(Item::new(Kind::FieldName, old, new));
        let items =
            [self.put_row(&from, None), self.put_row(&to, Some(Field { key: new.to_owned(), ..held }.ranked()))];
        self.items.extend(items.into_iter().flatten());
    }
}
