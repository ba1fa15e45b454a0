//! What a retry or a resume would cost today, for whoever wants to ask first.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::resume::{self, ResumeRequest};
use super::retry;
use crate::model::money::Cents;
use crate::model::{error::Result, input_problem::Problem, registry::config::Estimate};
use crate::service::{access::Caller, context::Context, runs::finding::find};

#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct QuoteRequest {
    /// The resume to check. Without it, a retry is checked.
    pub resume: Option<ResumeRequest>,
    /// The rules that a retry would let pass.
    pub allow: Vec<String>,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct RunQuote {
    pub sample_count: i64,
    pub estimate: Estimate,
    /// The most that the runs cost which would follow it by chains.
    pub chained_cost: Option<Cents>,
    pub typical_runtime: Option<i64>,
    pub target: String,
    pub warnings: Vec<Problem>,
}

/// Refuses whatever the retry or the resume would be refused for.
pub async fn quote(context: &Context, caller: &Caller, id: &str, request: QuoteRequest) -> Result<RunQuote> {
    let earlier = find(context, caller, id).await?;
    let new = match request.resume {
        Some(changes) => resume::plan(context, caller, &earlier, changes).await?,
        None => retry::plan(context, caller, &earlier, request.allow).await?,
    };
    Ok(RunQuote {
        sample_count: new.row.sample_count,
        estimate: new.spec.estimate,
        chained_cost: new.spec.chained_cost,
        typical_runtime: new.spec.typical_runtime,
        target: new.row.target,
        warnings: new.spec.warnings,
    })
}
