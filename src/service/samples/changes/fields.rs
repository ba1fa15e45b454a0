//! What people do to a draft's fields.

use serde_json::Value;

use super::draft::Draft;
use crate::model::document;
use crate::model::samples::field;
use crate::model::samples::results::{self, Report, Said, Word};
use crate::outside::database::history::{Earlier, Item};
use crate::outside::database::tables::sample_field::Model as Field;

impl Draft {
    pub fn field(&self, key: &str) -> Option<&Field> {
        self.fields.get(&field::fold(key))
    }

    /// Whether a person's word is in force on the field, and a run has reported on it.
    pub fn is_corrected(&self, key: &str) -> bool {
        let folded = field::fold(key);
        self.word_on(&folded).is_some_and(|word| word.stands()) && self.said.reports.on_field(&folded).is_some()
    }

    /// A run that has reported this for the field, whether or not it still has a say. The draft must have been opened
    /// with all spent results.
    pub fn run_that_reported(&self, key: &str, value: &Value) -> Option<&str> {
        let folded = field::fold(key);
        let has_said_it = |report: &&Report| matches!(report.says(&folded), Some(Said::Value { value: said, .. }) if results::read_alike(said, value));
        self.said.reports.all().iter().find(has_said_it).map(|report| report.results.run.as_str())
    }

    /// Null clears it. To give a field the value that it has changes nothing.
    pub fn set_field(&mut self, key: &str, value: &Value) {
        if self.field(key).map_or(Value::Null, Field::json) == *value {
            return self.vouch_for(key);
        }
        self.take_over(key, value);
    }

    /// The same, but also a run's value becomes hers.
    pub fn take_over(&mut self, key: &str, value: &Value) {
        self.put_word(key, Some(Word::new(key, value.clone(), self.stamp.tick, self.stamp.is_member)));
    }

    /// An operator who gives a value again vouches for it, unless it is known to be a member's.
    pub fn vouch_for(&mut self, key: &str) {
        let folded = field::fold(key);
        if let Some(held) = self.fields.get_mut(&folded)
            && self.stamp.is_member == Some(false)
            && held.by_member.is_none()
        {
            held.by_member = Some(false);
            self.dirty.fields.entry(folded).or_insert(Some(held.key.clone()));
        }
    }

    /// The tick of the person's word on the field, whether or not it stands.
    pub fn word_tick(&self, key: &str) -> Option<i64> {
        self.word_on(&field::fold(key)).map(|word| word.tick)
    }

    /// Without a word, the field has what the runs say.
    pub fn put_word(&mut self, key: &str, word: Option<Word>) {
        let folded = field::fold(key);
        let earlier = self.word_on(&folded).map(|word| Box::new(Earlier::Word(word)));
        let word_tick = word.as_ref().map(|word| word.tick);
        if let Some(item) = self.settle_field(&folded, word) {
            self.items.push(Item { earlier, word_tick, ..item });
        }
    }

    pub(super) fn word_on(&self, folded: &str) -> Option<Word> {
        let of_row = |held: &Field| Word::new(&held.key, held.json(), held.updated_at, held.by_member);
        let written = || self.fields.get(folded).filter(|held| held.run_id.is_none()).map(of_row);
        self.words.fields.get(folded).cloned().or_else(written)
    }

    /// Puts `word` in force, and gives the field the value that wins. The item says what that has changed.
    pub(super) fn settle_field(&mut self, folded: &str, mut word: Option<Word>) -> Option<Item> {
        if let Some(word) = &mut word {
            self.said.reports.weigh(folded, word);
        }
        let of_runs = self.said.reports.on_field(folded);
        let winner = match (&word, of_runs) {
            (Some(word), _) if word.stands() && word.value.is_null() => None,
            (Some(word), _) if word.stands() => {
                Some(Field { by_member: word.by_member, updated_at: word.tick, ..self.row(&word.key, &word.value) })
            }
            (_, Some((results, Said::Value { key, value }))) => {
                Some(Field { run_id: Some(results.run.clone()), ..self.row(key, value) })
            }
            _ => None,
        };
        let kept = word.filter(|word| of_runs.is_some() || word.value.is_null() || word.is_correction);
        if kept.as_ref() != self.words.fields.get(folded) {
            self.dirty.words = true;
            match kept {
                Some(word) => self.words.fields.insert(folded.to_owned(), word),
                None => self.words.fields.remove(folded),
            };
        }
        self.put_row(folded, winner)
    }

    fn row(&self, key: &str, value: &Value) -> Field {
        let row = Field {
            sample_id: self.sample.id.clone(),
            key: key.to_owned(),
            project_id: self.sample.project_id.clone(),
            value: value.to_string(),
            term: field::term(&document::plain(value)),
            updated_at: self.stamp.now,
            ..Field::default()
        };
        row.ranked()
    }

    /// A run's value is written even if it is the same, to credit that run.
    pub(super) fn put_row(&mut self, folded: &str, new: Option<Field>) -> Option<Item> {
        let held = self.fields.get(folded);
        let is_same = |(held, new): (&Field, &Field)| {
            (&held.value, &held.run_id) == (&new.value, &new.run_id)
                && (new.run_id.is_some() || held.updated_at == new.updated_at)
        };
        if held.zip(new.as_ref()).is_some_and(is_same) {
            return None;
        }
        let value_of = |row: Option<&Field>| row.map_or(Value::Null, Field::json);
        let item = Item::of_field(&held.or(new.as_ref())?.key, value_of(held), value_of(new.as_ref()));
        let held = self.fields.remove(folded);
        self.dirty.fields.entry(folded.to_owned()).or_insert_with(|| held.as_ref().map(|held| held.key.clone()));
        if let Some(mut new) = new {
            if let Some(held) = held {
                new = Field { key: held.key, previous: Some(held.value), merged: held.merged, ..new };
            }
            self.fields.insert(folded.to_owned(), new);
        }
        Some(item)
    }

    /// As it was stored before its sample was deleted.
    pub(super) fn bring_back_field(&mut self, stored: Field) {
        let folded = field::fold(&stored.key);
        let item = self.put_row(&folded, Some(stored.ranked()));
        self.items.extend(item);
    }
}
