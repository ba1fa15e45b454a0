//! Pages of a project's samples, as people ask for them.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{record::Sample, slips};
use crate::{
    model::{error::Result, input_problem::Problem},
    outside::database::{
        Db, Window,
        samples::sample_lists::{Filter, Listing, Sort},
    },
};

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
    db: &impl Db,
    project: &str,
    filter: &Filter,
    sort: Option<Sort>,
    window: &Window,
) -> Result<SamplePage> {
    let listing = Listing::of(db, project, filter, sort).await?;
    let (records, next_cursor) = listing.page(db, window).await?;
    let warnings = slips::in_listing(db, project, &listing).await?;
    Ok(SamplePage { items: records.into_iter().map(Sample::from).collect(), next_cursor, total: None, warnings })
}

pub async fn count(db: &impl Db, project: &str, filter: &Filter) -> Result<u64> {
    Listing::of(db, project, filter, None).await?.count(db).await
}

/// Warnings of what in the filter may not mean what its author thinks.
pub async fn doubts_about(db: &impl Db, project: &str, filter: &Filter) -> Result<Vec<Problem>> {
    slips::in_listing(db, project, &Listing::of(db, project, filter, None).await?).await
}
