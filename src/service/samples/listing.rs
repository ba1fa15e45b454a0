//! Pages of a project's samples, as people ask for them.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::catalogue::Sample;
use crate::{
    model::{
        error::Result,
        input_problem::{Problem, Rule},
        limits, text,
    },
    outside::database::{
        self, Db, Window,
        sample_lists::{Filter, Listing, Sort},
    },
};

#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
#[schema(as = Page_Sample)]
pub struct SamplePage {
    pub items: Vec<Sample>,
    /// Pass it as `cursor` for the next page; null on the last.
    pub next_cursor: Option<String>,
    /// One for each field that was named, and that no sample has.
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
    let warnings = name_unknown(db, project, &listing.unknown_fields).await?;
    Ok(SamplePage { items: records.into_iter().map(Sample::from).collect(), next_cursor, warnings })
}

/// A warning for each field of the filter that no sample of the project has.
pub async fn doubts_about(db: &impl Db, project: &str, filter: &Filter) -> Result<Vec<Problem>> {
    name_unknown(db, project, &Listing::of(db, project, filter, None).await?.unknown_fields).await
}

async fn name_unknown(db: &impl Db, project: &str, unknown: &[String]) -> Result<Vec<Problem>> {
    if unknown.is_empty() {
        return Ok(Vec::new());
    }
    let known = database::fields::keys(db, project, limits::SHEET_COLUMNS).await?;
    let warning = |name: &String| {
        let hint = text::suggestion(name, known.iter().map(String::as_str));
        Problem::new(Rule::UnknownField, format!("no sample of the project has the field {}{hint}", text::quoted(name)))
    };
    Ok(unknown.iter().map(warning).collect())
}
