//! What an automation's launches will cost, for whoever wants to ask first.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::spec::{Spec, Trigger};
use crate::model::{error::Result, money::Cents, registry::config::Settings, runs::batching};
use crate::outside::database::samples::sample_lists::Filter;
use crate::service::runs::plan::chains::Chains;
use crate::service::samples::{listing, projects};
use crate::service::{access::Caller, context::Context};

#[derive(Serialize, Deserialize, ToSchema)]
pub struct Matching {
    /// The samples that meet its conditions today. Some may lack their files, or have been launched by it before.
    pub sample_count: u64,
    /// The price of launching them all; null if the version has none.
    pub cost: Option<Cents>,
    /// The most that the runs cost which would follow them by chains.
    pub chained_cost: Option<Cents>,
}

pub(super) async fn settings(context: &Context, spec: &Spec) -> Result<Settings> {
    let pipeline = context.registry.version(&spec.pipeline, spec.version.as_deref()).await?.pipeline()?;
    Ok(spec.basis(context, &pipeline).await?.0.setup.settings.clone())
}

/// The price of a launch of one sample; `None` if the version has none.
pub async fn of_one(context: &Context, spec: &Spec) -> Result<Option<Cents>> {
    Ok(settings(context, spec).await?.estimate(1).ok().and_then(|estimate| estimate.cost))
}

/// The most that the runs cost which would follow such a launch by chains.
pub async fn chained_to_one(context: &Context, spec: &Spec) -> Result<Option<Cents>> {
    Ok(Chains::of_project(context, &spec.project).await?.price(&spec.pipeline, [1]))
}

/// `None` for any trigger but a schedule.
pub async fn of_schedule(context: &Context, caller: &Caller, spec: &Spec) -> Result<Option<Matching>> {
    let Trigger::Schedule { .. } = spec.trigger else { return Ok(None) };
    let project = projects::find(context, caller, &spec.project).await?;
    let filter = Filter { conditions: spec.filter.parse()?, ..Filter::default() };
    let sample_count = listing::count(context, &project.id, &filter).await?;
    let settings = settings(context, spec).await?;
    let cost = batching::price(&settings, sample_count as usize, None).unwrap_or(None);
    let runs = batching::sizes(&settings, sample_count as usize, None);
    let chained_cost = Chains::of_project(context, &project.id).await?.price(&spec.pipeline, runs);
    Ok(Some(Matching { sample_count, cost, chained_cost }))
}
