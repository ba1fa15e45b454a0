//! What a folder holds already when a watch is added to it.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::spec::{Existing, Spec, Trigger};
use super::watch;
use crate::model::error::{Error, Result};
use crate::model::message::{Message, msg};
use crate::model::{input_problem::Rule, money::Cents, samples::reads::Pattern};
use crate::outside::{database::samples::Record, database::tables::sample, disk::Sighting};
use crate::service::samples::found::{self, Found};
use crate::service::samples::import::{Arrivals, Origin};
use crate::service::{context::Context, runs::launching::plan, samples::fill::Filler};

#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct Backlog {
    /// How many launches the files make, before `where` leaves any out.
    pub launches: u64,
    /// The price of them all; null if the version has none.
    pub cost: Option<Cents>,
}

impl Backlog {
    /// Also gives the files themselves. `None` for any trigger but a folder. `spec` has been checked.
    pub(super) async fn of(context: &Context, spec: &Spec) -> Result<Option<(Self, Vec<Sighting>)>> {
        let Trigger::Folder { path, marker, pattern, .. } = spec.trigger.clone() else { return Ok(None) };
        let pipeline = context.registry.version(&spec.pipeline, spec.version.as_deref()).await?.pipeline()?;
        let (basis, choices) = spec.basis(context, &pipeline).await?;
        let pattern = pattern.as_deref().map(Pattern::parse).transpose()?;
        let is_to_skip = spec.existing == Some(Existing::Skip);
        let survey = move || {
            let (files, faults) = watch::files_on_offer(&path, marker.as_deref());
            if is_to_skip && let Some(fault) = faults.first() {
                return Err(Error::refused(Rule::Trigger, msg!("backlog-unseen", fault)));
            }
            let origin = Origin { root: &path, pattern: pattern.as_ref(), roots: None };
            let launches = count_launches(&plan::filler(&basis, &pipeline, &choices)?, &files, origin);
            let price = basis.setup.settings.estimate(1)?.cost;
            let cost = price.map(|each| Cents(each.0.saturating_mul(launches as i64)));
            Ok(Some((Self { launches, cost }, files)))
        };
        tokio::task::spawn_blocking(survey).await?
    }

    pub fn describe(&self) -> Message {
        let price = self.cost.map_or(msg!("no-set-price"), |cost| msg!("price-in-all", cost));
        msg!("backlog", count = self.launches, price)
    }

    pub fn describe_with(&self, choice: Existing) -> Message {
        let what = self.describe();
        if choice == Existing::Launch { msg!("backlog-launched", what) } else { msg!("backlog-skipped", what) }
    }
}

/// One for each time that a sample was sequenced.
fn count_launches(filler: &Filler<'_>, files: &[Sighting], origin: Origin<'_>) -> u64 {
    let mut files: Vec<_> = files.iter().cloned().map(Found::unread).collect();
    found::look_inside_wanted(&mut files);
    let mut launches = 0;
    for (name, arrival) in Arrivals::of_files(files, origin).samples {
        let record = Record {
            sample: sample::Model { name, ..Default::default() },
            fields: Vec::new(),
            files: arrival.files.into_iter().map(Found::into_row).collect(),
        };
        let filled = filler.fill(&record);
        if filled.lack.is_none() && !filled.files.is_empty() {
            launches += if filler.uses_all_reads() { 1 } else { filled.sequencings(&record).len().max(1) as u64 };
        }
    }
    launches
}
