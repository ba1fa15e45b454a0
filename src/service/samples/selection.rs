//! The samples of one launch, within `limits::SELECTION_BYTES`.

use std::collections::HashSet;

use super::record;
use crate::model::error::{Error, Result};
use crate::model::{input_problem::Rule, limits, message::msg};
use crate::outside::database::samples::sample_lists::{Filter, Pages, Sort};
use crate::outside::database::samples::{self, Record};
use crate::outside::database::{Db, IDS_PER_QUERY};
use crate::service::{context::Context, context::memory::Share};

/// The first samples keep all their fields, from which a misspelt one is guessed.
const KEPT_WHOLE: usize = 200;

/// The share to keep while a selection is held that may be a whole project.
pub async fn memory_for_project(context: &Context, project: &str) -> Result<Share> {
    const USUAL_SAMPLE_BYTES: usize = 1_000;
    let count = samples::count(context.database.read(), project).await?;
    context.memory.to_hold((count as usize * USUAL_SAMPLE_BYTES).min(limits::SELECTION_BYTES)).await
}

#[derive(Default)]
pub struct Selection {
    pub records: Vec<Record>,
    bytes: usize,
}

impl Selection {
    pub async fn of_filter(
        db: &impl Db,
        project: &str,
        filter: &Filter,
        is_used: impl Fn(&str) -> bool,
    ) -> Result<Vec<Record>> {
        let mut selection = Self::default();
        let mut pages = Pages::of(db, project, filter, Sort::default(), IDS_PER_QUERY).await?;
        while let Some(page) = pages.next(db).await? {
            selection.add(page, &is_used)?;
        }
        Ok(selection.records)
    }

    /// The samples that `keys` name by id or name, in that order, and the keys that name none.
    pub async fn of_keys(
        db: &impl Db,
        project: &str,
        keys: &[String],
        is_used: impl Fn(&str) -> bool,
    ) -> Result<(Vec<Record>, Vec<String>)> {
        let mut selection = Self::default();
        let mut unknown = Vec::new();
        let mut left = keys;
        while !left.is_empty() {
            let next: Vec<_> = left.iter().take(IDS_PER_QUERY).map(String::as_str).collect();
            let (batch, rest) = left.split_at(samples::how_many_fit(db, project, &next).await?);
            let (records, missing) = record::resolve(db, project, batch).await?;
            selection.add(records, &is_used)?;
            unknown.extend(missing);
            left = rest;
        }
        let mut seen = HashSet::new();
        selection.records.retain(|record| seen.insert(record.sample.id.clone()));
        Ok((selection.records, unknown))
    }

    /// Drops the fields whose key fails `is_used`.
    pub fn add(&mut self, records: Vec<Record>, is_used: impl Fn(&str) -> bool) -> Result<()> {
        for mut record in records {
            if self.records.len() >= KEPT_WHOLE {
                record.fields.retain(|field| is_used(&field.key));
            }
            record.fields.shrink_to_fit();
            record.files.shrink_to_fit();
            self.bytes += record.bytes();
            self.records.push(record);
        }
        if self.bytes > limits::SELECTION_BYTES {
            let most = limits::in_mib(limits::SELECTION_BYTES);
            return Err(Error::refused(Rule::Limit, msg!("selection-too-large", count = self.records.len(), most)));
        }
        Ok(())
    }
}
