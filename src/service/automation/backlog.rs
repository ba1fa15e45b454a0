//! The work that lies before an automation: what a folder holds when a watch is added, or what has come during a pause.

use std::collections::HashSet;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::spec::{Existing, Spec, Trigger};
use super::watch;
use super::{marks, prices};
use crate::model::error::{Error, Result};
use crate::model::message::{Message, msg};
use crate::model::runs::batching;
use crate::model::samples::layout::Tree;
use crate::model::{input_problem::Rule, money::Cents, samples::reads::Pattern};
use crate::outside::clock;
use crate::outside::database::samples::sample_lists::{Filter, Pages, Sort};
use crate::outside::database::{self, Db, automation::automations, tables::automation};
use crate::outside::{database::samples::Record, database::tables::sample, disk::Sighting};
use crate::service::runs::plan::chains::Chains;
use crate::service::samples::found::{self, Found};
use crate::service::samples::import::{Arrivals, Origin};
use crate::service::{context::Context, runs::plan, samples::fill::Filler};

#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct Backlog {
    /// How many launches it makes, before `where` leaves any out.
    pub launches: u64,
    /// The price of them all; null if the version has none.
    pub cost: Option<Cents>,
    /// The most that the runs cost which would follow them by chains.
    pub chained_cost: Option<Cents>,
}

impl Backlog {
    /// Also gives the files themselves. `None` for any trigger but a folder. `spec` has been checked.
    pub(super) async fn of(context: &Context, spec: &Spec) -> Result<Option<(Self, Vec<Sighting>)>> {
        let Trigger::Folder { .. } = spec.trigger else { return Ok(None) };
        let files = files_on_offer(spec).await?;
        let runs = vec![1; count_launches(context, spec, files.clone()).await?];
        Ok(Some((Self::of_runs(context, spec, runs).await?, files)))
    }

    /// The most that it would launch if it went on now. A paused automation looks neither into its folder nor at the clock.
    pub async fn held_by(context: &Context, row: &automation::Model) -> Result<Self> {
        let db = context.database.read();
        let spec: Spec = serde_json::from_str(&row.spec)?;
        let settings = prices::settings(context, &spec).await?;
        let inbox = automations::inbox(db, &row.id).await?;
        let counts = match spec.trigger {
            Trigger::Files => vec![1; inbox.len()],
            Trigger::Folder { .. } => {
                let files = watch::not_handled(db, &row.id, files_on_offer(&spec).await?).await?;
                vec![1; inbox.len() + count_launches(context, &spec, files).await?]
            }
            Trigger::After { .. } => {
                let ids: Vec<_> = inbox.into_iter().map(|item| item.subject).collect();
                database::runs::find_all(db, &ids).await?.iter().map(|run| run.sample_count as usize).collect()
            }
            Trigger::Schedule { .. } if inbox.is_empty() && row.next_fire_at.is_none_or(|at| at > clock::now()) => {
                Vec::new()
            }
            Trigger::Schedule { .. } => vec![count_unlaunched(db, &row.id, &spec).await?],
        };
        let runs = counts.into_iter().flat_map(|count| batching::sizes(&settings, count, None)).collect();
        Self::of_runs(context, &spec, runs).await
    }

    /// `runs` are the numbers of their samples.
    pub(super) async fn of_runs(context: &Context, spec: &Spec, runs: Vec<usize>) -> Result<Self> {
        let settings = prices::settings(context, spec).await?;
        let price = |size: usize| settings.estimate(size as u64).ok()?.cost;
        let nothing = price(settings.min_samples.max(1) as usize).map(|_| Cents(0));
        Ok(Self {
            launches: runs.len() as u64,
            cost: Cents::sum(runs.iter().copied().map(price).chain([nothing])),
            chained_cost: Chains::of_project(context, &spec.project).await?.price(&spec.pipeline, runs),
        })
    }

    fn price(&self) -> Message {
        let price = self.cost.map_or(msg!("no-set-price"), |cost| msg!("price-in-all", cost));
        let total = self.chained_cost.and(Cents::sum([self.cost, self.chained_cost]));
        total.map_or(price.clone(), |total| msg!("with-chains", price, total))
    }

    pub fn describe(&self) -> Message {
        msg!("backlog", count = self.launches, price = self.price())
    }

    pub fn describe_as_held(&self) -> Message {
        msg!("holds-work", count = self.launches, price = self.price())
    }

    pub fn describe_with(&self, choice: Existing) -> Message {
        let what = self.describe();
        if choice == Existing::Launch { msg!("backlog-launched", what) } else { msg!("backlog-skipped", what) }
    }
}

async fn files_on_offer(spec: &Spec) -> Result<Vec<Sighting>> {
    let Trigger::Folder { path, marker, .. } = spec.trigger.clone() else { return Ok(Vec::new()) };
    let (files, faults) = tokio::task::spawn_blocking(move || watch::files_on_offer(&path, marker.as_deref())).await?;
    match faults.first().filter(|_| spec.existing == Some(Existing::Skip)) {
        Some(fault) => Err(Error::refused(Rule::Trigger, msg!("backlog-unseen", fault))),
        None => Ok(files),
    }
}

async fn count_launches(context: &Context, spec: &Spec, files: Vec<Sighting>) -> Result<usize> {
    let Trigger::Folder { path, pattern, .. } = spec.trigger.clone() else { return Ok(0) };
    let pipeline = context.registry.version(&spec.pipeline, spec.version.as_deref()).await?.pipeline()?;
    let (basis, choices) = spec.basis(context, &pipeline).await?;
    let pattern = pattern.as_deref().map(Pattern::parse).transpose()?;
    let count = move || {
        let origin = Origin {
            tree: Tree { root: &path, is_root_named: true, known: &HashSet::new() },
            pattern: pattern.as_ref(),
            roots: None,
        };
        Ok(count_sequencings(&plan::filler(&basis, &pipeline, &choices)?, &files, origin))
    };
    tokio::task::spawn_blocking(count).await?
}

/// The samples that a schedule would take now.
async fn count_unlaunched(db: &impl Db, id: &str, spec: &Spec) -> Result<usize> {
    let filter = Filter { conditions: spec.filter.parse()?, ..Filter::default() };
    let mut pages = Pages::of(db, &spec.project, &filter, Sort::default(), database::IDS_PER_QUERY).await?;
    let mut count = 0;
    while let Some(page) = pages.next(db).await? {
        let marks: Vec<_> = page.iter().map(|record| marks::of_sample(&record.sample.id)).collect();
        count += page.len() - automations::marked(db, id, &marks).await?.len();
    }
    Ok(count)
}

/// One for each time that a sample was sequenced.
fn count_sequencings(filler: &Filler<'_>, files: &[Sighting], origin: Origin<'_>) -> usize {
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
            launches += if filler.uses_all_reads() { 1 } else { filled.sequencings(&record).len().max(1) };
        }
    }
    launches
}
