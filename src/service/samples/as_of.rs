//! A project's samples as they stood at some time, from its history alone.

use std::collections::{BTreeMap, HashSet};

use serde_json::Value;

use crate::model::error::Result;
use crate::model::history::{Kind, Source};
use crate::model::samples::past::Way;
use crate::model::{document, samples::field, text};
use crate::outside::clock::Millis;
use crate::outside::database::Db;
use crate::outside::database::history::{self, Item};
use crate::outside::database::samples::{Record, departures, sample_lists::Filter};
use crate::outside::database::tables::{change, sample, sample_field};

/// One sample, while its changes are played again.
#[derive(Default)]
struct Replay {
    id: String,
    /// `None` while it does not exist.
    name: Option<String>,
    /// By their folded names.
    fields: BTreeMap<String, (String, Value)>,
}

impl Replay {
    fn play(&mut self, row: &change::Model, before: Millis) -> Result<()> {
        let has_happened = row.at < before;
        if !has_happened && !row.is_from(Source::Upgrade) {
            return Ok(());
        }
        for Item { kind, field, old, new, .. } in row.items()?.into_iter().filter(Item::is_applied) {
            // Of what an earlier release wrote, only the last write is known, and what that replaced.
            let value = if has_happened { new } else { old };
            match (kind, field) {
                (Kind::Field, Some(key)) if value.is_null() => drop(self.fields.remove(&field::fold(&key))),
                (Kind::Field, Some(key)) => drop(self.fields.insert(field::fold(&key), (key, value))),
                (Kind::Name, _) => self.name = value.as_str().map(str::to_owned),
                (Kind::Sample, _) => {
                    self.name = value.as_str().map(str::to_owned);
                    self.fields.clear();
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn into_record(self) -> Option<Record> {
        let row =
            |(key, value): (String, Value)| sample_field::Model { key, value: value.to_string(), ..Default::default() };
        let sample = sample::Model { id: self.id, name: self.name?, ..Default::default() };
        Some(Record { sample, fields: self.fields.into_values().map(row).collect(), files: Vec::new() })
    }
}

/// The samples that match, without their files, in the order of their creation.
pub struct Pages {
    project: String,
    filter: Filter,
    keys: HashSet<String>,
    /// The first moment whose changes do not count.
    before: Millis,
    /// The sample and the id of the last row that was read.
    last: Option<(String, String)>,
    /// `None` after the last page.
    replay: Option<Replay>,
}

impl Pages {
    pub fn of(project: &str, filter: &Filter, before: Millis) -> Self {
        let keys = filter.keys.iter().cloned().collect();
        Self {
            project: project.to_owned(),
            filter: filter.clone(),
            keys,
            before,
            last: None,
            replay: Some(Replay::default()),
        }
    }

    pub async fn next(&mut self, db: &impl Db) -> Result<Option<Vec<Record>>> {
        let Some(mut replay) = self.replay.take() else { return Ok(None) };
        let rows = history::by_sample(db, &self.project, self.last.as_ref()).await?;
        let mut records = Vec::new();
        for row in &rows {
            if row.subject_id != replay.id {
                let next = Replay { id: row.subject_id.clone(), ..Replay::default() };
                records.extend(std::mem::replace(&mut replay, next).into_record());
            }
            replay.play(row, self.before)?;
        }
        self.last = rows.last().map(|row| (row.subject_id.clone(), row.id.clone()));
        if rows.is_empty() {
            records.extend(replay.into_record());
        } else {
            self.replay = Some(replay);
        }
        let ids: Vec<_> = records.iter().map(|record| record.sample.id.as_str()).collect();
        let withdrawn = departures::among(db, &ids, &Way::WITHDRAWALS).await?;
        let seen = records.into_iter().map(|record| record.within(&self.filter.sight));
        Ok(Some(seen.filter(|record| !withdrawn.contains(&record.sample.id) && self.matches(record)).collect()))
    }

    fn matches(&self, record: &Record) -> bool {
        let Filter { search, name_prefix, conditions, .. } = &self.filter;
        let sample::Model { id, name, .. } = &record.sample;
        let finds = |part: &String| {
            let mut texts = record.fields.iter().map(|field| document::plain(&field.json())).chain([name.clone()]);
            id == part || texts.any(|each| text::has_part(&each, part))
        };
        (self.keys.is_empty() || self.keys.contains(id) || self.keys.contains(name))
            && name_prefix.as_ref().is_none_or(|prefix| name.starts_with(prefix))
            && conditions.iter().all(|condition| record.meets(condition))
            && search.as_ref().is_none_or(finds)
    }
}
