//! One numeric field across many samples, and those that stand out.

use std::collections::{HashMap, HashSet};

use crate::model::samples::definitions::FieldType;
use crate::model::samples::rank;
use crate::model::{error::Result, limits, samples::outliers::Fences};
use crate::outside::database::samples::sample_lists::{Filter, Listing};
use crate::outside::database::tables::project;
use crate::outside::{database, database::samples::fields, database::tables::sample::Column};
use crate::service::context::Context;

const MOST_READ: u64 = 200_000;
/// More dots than this only hide each other.
const MOST_SHOWN: usize = 1_000;
const MOST_OUTLIERS_SHOWN: usize = 500;

pub struct Spread {
    /// How many samples have a number, up to `MOST_READ`.
    pub count: usize,
    pub is_cut: bool,
    /// How many of the chosen samples have none. It is 0 where the numbers are cut, since it is then not known.
    pub without_number: usize,
    pub fences: Fences,
    pub outlier_count: usize,
    /// In the order in which the samples were added: the farthest outliers, and an even share of the others.
    pub shown: Vec<Measure>,
}

pub struct Measure {
    pub id: String,
    pub name: String,
    /// Among all that have a number.
    pub position: usize,
    pub value: f64,
}

/// The fields that are a number for at least one sample.
pub async fn numeric_fields(context: &Context, project: &str) -> Result<Vec<String>> {
    let db = context.database.read();
    let mut numeric = Vec::new();
    for key in fields::keys(db, project, limits::SHEET_COLUMNS).await? {
        if fields::first_within(db, project, &key, &rank::numbers()).await?.is_some() {
            numeric.push(key);
        }
    }
    Ok(numeric)
}

/// Of the samples that match `filter`, and of those only `ids` if there are any. `None` if none has a number.
pub async fn spread(
    context: &Context,
    project: &str,
    filter: &Filter,
    ids: &[String],
    key: &str,
) -> Result<Option<Spread>> {
    let db = context.database.read();
    let _memory = context.memory.for_heavy_work().await?;
    let listing = Listing::of(db, project, filter, None).await?;
    let mut numbers = listing.numbers(db, key, MOST_READ).await?;
    let is_cut = numbers.len() as u64 == MOST_READ;
    if !ids.is_empty() {
        let wanted: HashSet<_> = ids.iter().collect();
        numbers.retain(|(id, _)| wanted.contains(id));
    }
    numbers.sort_by(|a, b| a.0.cmp(&b.0));
    let Some(fences) = Fences::of(numbers.iter().map(|(_, value)| *value).collect()) else { return Ok(None) };

    let count = numbers.len();
    let without_number = if is_cut {
        0
    } else if ids.is_empty() {
        (listing.count(db).await? as usize).saturating_sub(count)
    } else {
        ids.len() - count
    };
    let measures = numbers.into_iter().enumerate().map(|(position, (id, value))| Measure {
        id,
        name: String::new(),
        position,
        value,
    });
    let (mut outliers, usual): (Vec<_>, Vec<_>) = measures.partition(|measure| fences.is_outlier(measure.value));
    let outlier_count = outliers.len();
    outliers.sort_by(|a, b| fences.distance(b.value).total_cmp(&fences.distance(a.value)));
    outliers.truncate(MOST_OUTLIERS_SHOWN);
    let mut shown: Vec<_> = usual.into_iter().step_by(count.div_ceil(MOST_SHOWN)).chain(outliers).collect();
    shown.sort_by_key(|measure| measure.position);

    let ids: Vec<_> = shown.iter().map(|measure| measure.id.as_str()).collect();
    let mut names: HashMap<_, _> =
        database::samples::identify(db, project, Column::Id, &ids).await?.into_iter().collect();
    for measure in &mut shown {
        measure.name = names.remove(&measure.id).unwrap_or_default();
    }
    Ok(Some(Spread { count, is_cut, without_number, fences, outlier_count, shown }))
}

/// The fields in which what a person types is meant as a number: those of that type, and those of its `numeric_fields` that
/// have no type and hold only numbers.
pub async fn fields_of_numbers(context: &Context, project: &project::Model, numeric: &[String]) -> Result<Vec<String>> {
    let definitions = project.definitions()?;
    let mut names = Vec::new();
    for name in numeric.iter().cloned() {
        let has_text =
            fields::first_within(context.database.read(), &project.id, &name, &rank::texts()).await?.is_some();
        names.extend((!has_text && definitions.type_of(&name).is_none()).then_some(name));
    }
    let typed = definitions.fields.into_iter().filter(|each| each.r#type == Some(FieldType::Number));
    Ok(names.into_iter().chain(typed.map(|each| each.name)).collect())
}
