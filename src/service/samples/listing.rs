//! Pages of a project's samples, as people ask for them.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{record::Sample, slips};
use crate::model::allowance::Allowed;
use crate::model::error;
use crate::model::findings::Findings;
use crate::model::samples::{field, sight::Sight};
use crate::model::{error::Result, input_problem::Problem, limits};
use crate::outside::database::samples::sample_lists::{Filter, Listing, Sort};
use crate::outside::database::samples::{self, fields};
use crate::outside::database::tables::sample::Column;
use crate::outside::database::{Db, Window};
use crate::service::context::Context;

#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
#[schema(as = Page_Sample)]
pub struct SamplePage {
    pub items: Vec<Sample>,
    /// Pass it as `cursor` for the next page; null on the last.
    pub next_cursor: Option<String>,
    /// How many samples match in all, if that was asked for.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub total: Option<u64>,
    /// Fields that no sample has, and conditions that may hold a slip.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<Problem>,
}

pub async fn page(
    context: &Context,
    project: &str,
    filter: &Filter,
    sort: Option<Sort>,
    window: &Window,
) -> Result<SamplePage> {
    let db = context.database.read();
    let listing = Listing::of(db, project, filter, sort).await?;
    let (records, next_cursor) = listing.page(db, window).await?;
    let warnings = slips::in_listing(db, project, &listing).await?;
    Ok(SamplePage {
        items: records.into_iter().map(|record| Sample::seen(record, project, &filter.sight)).collect(),
        next_cursor,
        total: None,
        warnings,
    })
}

pub async fn count(context: &Context, project: &str, filter: &Filter) -> Result<u64> {
    let db = context.database.read();
    Listing::of(db, project, filter, None).await?.count(db).await
}

/// The names of the metadata fields that the project's samples have, and those shared with it.
pub async fn field_names(context: &Context, project: &str, sight: &Sight) -> Result<Vec<String>> {
    let db = context.database.read();
    let mut keys = fields::keys(db, project, limits::SHEET_COLUMNS).await?;
    for key in samples::shares::field_keys(db, project).await? {
        if !keys.iter().any(|own| field::is_same_name(own, &key)) {
            keys.insert(keys.partition_point(|own| *own < key), key);
        }
    }
    keys.retain(|key| sight.shows(key));
    Ok(keys)
}

/// The present names of those of `ids` that are samples of the project.
pub async fn names_of(context: &Context, project: &str, ids: &[&str]) -> Result<HashMap<String, String>> {
    Ok(samples::identify(context.database.read(), project, Column::Id, ids).await?.into_iter().collect())
}

/// Warnings of what in the filter may not mean what its author thinks.
pub async fn doubts_about(db: &impl Db, project: &str, filter: &Filter) -> Result<Vec<Problem>> {
    slips::in_listing(db, project, &Listing::of(db, project, filter, None).await?).await
}

/// The same for what launches: a likely slip stops it, unless its rule is allowed.
pub async fn require_no_slip(db: &impl Db, project: &str, filter: &Filter, allowed: &Allowed) -> Result<Vec<Problem>> {
    let mut findings = Findings::allowing(allowed.clone());
    findings.doubts(doubts_about(db, project, filter).await?);
    error::passed(findings)
}
