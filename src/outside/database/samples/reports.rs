//! What runs and people have said of samples.

use std::collections::{HashMap, HashSet};

use sea_orm::{ColumnTrait, EntityTrait, ExprTrait, QueryFilter, QueryTrait};

use crate::model::error::Result;
use crate::model::samples::results::{Reports, Words};
use crate::outside::database::tables::sample_result::{Column, Entity};
use crate::outside::database::tables::sample_word;
use crate::outside::database::{Db, IDS_PER_QUERY};

/// Which results to read besides those that still have a say.
#[derive(Clone, Copy)]
pub enum Spent<'a> {
    OfRuns(&'a [&'a str]),
    All,
}

impl Spent<'_> {
    pub const NONE: Self = Self::OfRuns(&[]);
}

#[derive(Default)]
pub struct Stored {
    pub reports: Reports,
    /// The runs among them that are marked as spent.
    pub spent: HashSet<String>,
}

/// By sample, for those that have any.
pub async fn of_samples(db: &impl Db, ids: &[&str], spent: Spent<'_>) -> Result<HashMap<String, Stored>> {
    let is_wanted = match spent {
        Spent::OfRuns(runs) if runs.len() <= IDS_PER_QUERY => {
            Some(Column::IsSpent.eq(false).or(Column::RunId.is_in(runs.iter().copied())))
        }
        _ => None,
    };
    let mut by_sample = HashMap::<_, Stored>::new();
    for ids in ids.chunks(IDS_PER_QUERY) {
        let rows = Entity::find().filter(Column::SampleId.is_in(ids.iter().copied()));
        for row in rows.apply_if(is_wanted.clone(), QueryFilter::filter).all(db).await? {
            let stored = by_sample.entry(row.sample_id).or_default();
            stored.reports.put(serde_json::from_str(&row.results)?);
            stored.spent.extend(row.is_spent.then_some(row.run_id));
        }
    }
    Ok(by_sample)
}

pub async fn words(db: &impl Db, ids: &[&str]) -> Result<HashMap<String, Words>> {
    let mut by_sample = HashMap::new();
    for ids in ids.chunks(IDS_PER_QUERY) {
        let rows = sample_word::Entity::find().filter(sample_word::Column::SampleId.is_in(ids.iter().copied()));
        for row in rows.all(db).await? {
            by_sample.insert(row.sample_id, serde_json::from_str(&row.words)?);
        }
    }
    Ok(by_sample)
}
