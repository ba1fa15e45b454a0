//! Looking over someone's projects: which hold the samples that are wanted, and what their metadata is like.

use std::collections::{BTreeMap, BTreeSet};

use crate::model::samples::condition::Condition;
use crate::model::samples::rank;
use crate::model::samples::span::Span;
use crate::model::{error::Result, limits, samples::about::About, samples::field, text};
use crate::outside::{
    database, database::samples::fields, database::samples::sample_lists::Filter, database::tables::project,
};
use crate::service::samples::{listing, projects};
use crate::service::{access::Caller, context::Context};

/// A field with more values than this is no good as a list to choose from.
const FEW_VALUES: usize = 20;

#[derive(Default)]
pub struct Wanted {
    /// Words that must all stand in its name, title, description or accessions, in any case.
    pub text: String,
    /// Only the samples that meet these count, and there must be one.
    pub conditions: Vec<Condition>,
    pub least_samples: u64,
    pub needs_files: bool,
}

pub struct Match {
    pub project: project::Model,
    pub about: About,
    pub sample_count: u64,
}

pub async fn projects(context: &Context, caller: &Caller, wanted: Wanted) -> Result<Vec<Match>> {
    let db = context.database.read();
    let least = wanted.least_samples.max(u64::from(!wanted.conditions.is_empty()));
    let filter = Filter { conditions: wanted.conditions, ..Filter::default() };
    let words = text::folded(&wanted.text);
    let mut matches = Vec::new();
    for project in database::samples::projects::list(db, caller.visible_projects()).await? {
        let about = projects::about(&project)?;
        let texts: Vec<_> = about.texts().chain([&project.name]).map(|each| text::folded(each)).collect();
        if !words.split_whitespace().all(|word| texts.iter().any(|text| text.contains(word))) {
            continue;
        }
        let sample_count = listing::count(context, &project.id, &filter).await?;
        if sample_count >= least && (!wanted.needs_files || database::samples::has_any_file(db, &project.id).await?) {
            matches.push(Match { project, about, sample_count });
        }
    }
    Ok(matches)
}

pub struct Field {
    pub name: String,
    pub is_numeric: bool,
    /// With each one's rank. It stops once there are more than a few.
    values: BTreeSet<(String, String)>,
}

impl Field {
    /// Its values in order. `None` if it has many, or any that is too long to be matched whole.
    pub fn choices(&self) -> Option<Vec<&str>> {
        let are_short = self.values.iter().all(|(_, value)| value.chars().count() < field::TERM_CHARS);
        let are_few = (1..=FEW_VALUES).contains(&self.values.len());
        (are_short && are_few).then(|| self.values.iter().map(|(_, value)| value.as_str()).collect())
    }
}

/// The metadata fields of all the caller's projects. Names that differ only in case are one field.
pub async fn fields(context: &Context, caller: &Caller) -> Result<Vec<Field>> {
    let db = context.database.read();
    let other_than_numbers = rank::numbers().end..Span::of_all().ranks.end;
    let mut fields = BTreeMap::new();
    for project in database::samples::projects::list(db, caller.visible_projects()).await? {
        for key in fields::keys(db, &project.id, limits::SHEET_COLUMNS).await? {
            let field = fields.entry(field::fold(&key)).or_insert(Field {
                name: key.clone(),
                is_numeric: true,
                values: BTreeSet::new(),
            });
            if field.is_numeric {
                field.is_numeric = fields::first_within(db, &project.id, &key, &other_than_numbers).await?.is_none();
            }
            if field.values.len() <= FEW_VALUES {
                let values = fields::values(db, &project.id, &key, FEW_VALUES + 1).await?;
                field.values.extend(values.into_iter().map(|value| (rank::of(&key, &value), value)));
            }
        }
    }
    Ok(fields.into_values().collect())
}
