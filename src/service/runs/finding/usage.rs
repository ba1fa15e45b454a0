//! Estimated cost and actual runtime, summed by month, project and pipeline.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::model::error::{Error, Result};
use crate::model::{message::msg, money::Cents};
use crate::outside::{clock::SECOND, database, database::runs::spending};
use crate::service::{access::Caller, context::Context, samples::projects};

#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct Usage {
    /// The UTC month of the launch, as `2026-12`.
    pub month: String,
    /// The project's id.
    pub project: Option<String>,
    pub project_name: Option<String>,
    pub pipeline: String,
    pub runs: i64,
    pub samples: i64,
    /// Without runs that ended before they reached an engine.
    pub estimated_cost: Cents,
    /// Seconds on the engine, of the runs that have ended.
    pub runtime: i64,
}

/// `from` and `to` are months, both included.
pub async fn report(
    context: &Context,
    caller: &Caller,
    project: Option<&str>,
    from: Option<&str>,
    to: Option<&str>,
) -> Result<Vec<Usage>> {
    let is_month = |month: &&str| month.len() == 7 && format!("{month}-01").parse::<chrono::NaiveDate>().is_ok();
    if let Some(wrong) = from.into_iter().chain(to).find(|month| !is_month(month)) {
        return Err(Error::Malformed(msg!("bad-month", value = wrong)));
    }
    let scope = projects::scope(context, caller, project).await?;
    let names = database::samples::projects::list(context.database.read(), scope.as_deref()).await?;
    let rows = spending::usage(context.database.read(), scope.as_deref(), from, to).await?;
    let usage = |row: spending::Usage| Usage {
        project_name: names
            .iter()
            .find(|project| Some(&project.id) == row.project_id.as_ref())
            .map(|project| project.name.clone()),
        month: row.month,
        project: row.project_id,
        pipeline: row.pipeline,
        runs: row.runs,
        samples: row.samples,
        estimated_cost: Cents(row.cost_cents),
        runtime: row.runtime / SECOND,
    };
    Ok(rows.into_iter().map(usage).collect())
}
