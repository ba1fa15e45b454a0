//! Launching many of a project's samples on request: in batches, within the limits and the budget, and each once.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{launch::NewRun, past_runs::PastRuns};
use crate::model::allowance::Allowed;
use crate::model::error::{Error, Result};
use crate::model::input_problem::{Problem, Rule};
use crate::model::message::{Message, msg};
use crate::model::runs::batching::{self, next_batch_size};
use crate::model::{money::Cents, registry::config::Settings, text};
use crate::outside::database::Transaction;
use crate::outside::database::samples::{Record, projects};
use crate::outside::database::tables::{project, run};
use crate::service::runs::plan::budget::Budgets;
use crate::service::runs::plan::chains::Chains;
use crate::service::runs::plan::{self, LaunchRequest, Order, Plan};
use crate::service::{access::Caller, context::Context};

/// What has been launched, or would be.
#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
pub struct Launches {
    /// How many samples need a run and can have one, the postponed included.
    pub sample_count: usize,
    /// The price of them all, but for a rest that is fewer than `min_samples`; null if the version has none.
    pub cost: Option<Cents>,
    /// The most that the runs cost which the project's automations chain to them. Null if there are none.
    pub chained_cost: Option<Cents>,
    /// The batches that were launched, or in a dry run would be.
    pub batches: Vec<Batch>,
    /// The ids of their runs.
    pub runs: Vec<String>,
    /// How many samples must wait, as for next month's budget. Asking again launches them when they can go.
    pub postponed: usize,
    #[schema(value_type = Option<String>)]
    pub postponed_because: Option<Message>,
    /// Samples that need a run and are not given one.
    pub skipped: Vec<SkippedSample>,
    pub dry_run: bool,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct Batch {
    pub sample_count: usize,
    pub cost: Option<Cents>,
    /// Null in a dry run.
    pub run: Option<String>,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct SkippedSample {
    pub id: String,
    pub name: String,
    #[schema(value_type = String)]
    pub cause: Message,
}

impl Launches {
    pub fn skip(&mut self, record: &Record, cause: Message) {
        self.skipped.push(SkippedSample { id: record.sample.id.clone(), name: record.sample.name.clone(), cause });
    }

    fn postpone(&mut self, count: usize, why: Message) {
        self.postponed += count;
        self.postponed_because.get_or_insert(why);
    }
}

/// What its caller adds to each batch's run.
pub trait Purpose: Sync {
    fn mark(&self, new: &mut NewRun);

    /// In the transaction that has stored the run.
    fn note(&self, _transaction: &Transaction, _run: &run::Model) -> impl Future<Output = Result<()>> + Send {
        async { Ok(()) }
    }
}

pub struct Batcher<'a> {
    pub context: &'a Context,
    pub caller: &'a Caller,
    pub project: &'a project::Model,
    /// All but the samples. It gets a name if it has none.
    pub request: LaunchRequest,
    pub allowed: Allowed,
    pub settings: &'a Settings,
    /// Fewer than the version allows.
    pub batch_size: Option<u64>,
    /// What the user has agreed to pay for them all.
    pub max_cost: Option<Cents>,
    /// As it was when the samples were chosen.
    pub past_runs: &'a PastRuns,
}

impl Batcher<'_> {
    /// Adds to `launches`. A fault that is no one sample's refuses them all.
    pub async fn launch(
        &self,
        mut records: Vec<Record>,
        purpose: &impl Purpose,
        launches: &mut Launches,
    ) -> Result<()> {
        if records.is_empty() {
            return Ok(());
        }
        self.drop_faulty(&mut records, launches).await?;
        launches.sample_count += records.len();
        launches.cost = Cents::sum([launches.cost, batching::price(self.settings, records.len(), self.batch_size)?]);
        let chains = Chains::of_project(self.context, &self.project.id).await?;
        let chained =
            chains.price(&self.request.pipeline, batching::sizes(self.settings, records.len(), self.batch_size));
        launches.chained_cost = Cents::sum([launches.chained_cost, chained]);
        if let Some((cost, accepted)) = launches.cost.zip(self.max_cost).filter(|(cost, accepted)| cost > accepted) {
            launches.postpone(records.len(), msg!("price-rose", cost, accepted));
            return Ok(());
        }

        let mut left = &records[..];
        while !left.is_empty() {
            let launched = match self.affordable_size(left.len(), launches).await? {
                Ok(size) => self.launch_batch(&left[..size], purpose, launches.dry_run).await,
                Err(why) => Err(Error::Conflict(why)),
            };
            match launched {
                Ok(batch) => {
                    left = &left[batch.sample_count..];
                    launches.runs.extend(batch.run.clone());
                    launches.batches.push(batch);
                }
                // What has been launched already must be reported.
                Err(error) if matches!(error, Error::Conflict(_)) || !launches.runs.is_empty() => {
                    launches.postpone(left.len(), error.message());
                    break;
                }
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }

    fn price(&self, size: usize) -> Result<Option<Cents>> {
        Ok(self.settings.estimate(size as u64)?.cost)
    }

    fn next_size(&self, left: usize) -> usize {
        next_batch_size(
            left,
            self.settings.min_samples,
            self.settings.max_samples.into_iter().chain(self.batch_size).min(),
        )
    }

    /// The next batch's size, made smaller if only that fits the budget; or why there can be none.
    async fn affordable_size(&self, left: usize, launches: &Launches) -> Result<Result<usize, Message>> {
        let least = self.settings.min_samples.max(1) as usize;
        let size = self.next_size(left);
        if size == 0 {
            return Ok(Err(msg!("too-few-left", least)));
        }
        let Some(mut money) =
            Budgets::of(&self.context.options).left(self.context.database.read(), self.project).await?
        else {
            return Ok(Ok(size));
        };
        if launches.dry_run {
            money.0 -= launches.batches.iter().filter_map(|batch| Some(batch.cost?.0)).sum::<i64>();
        }
        for size in (least..=size).rev() {
            if self.price(size)?.unwrap_or_default() <= money {
                return Ok(Ok(size));
            }
        }
        Ok(Err(msg!("budget-left", amount = money.max(Cents(0)))))
    }

    async fn plan(&self, records: &[Record], keep: bool) -> Result<Plan> {
        let usual_name = || name_for(&self.request.pipeline, records.iter());
        let request =
            LaunchRequest { name: Some(self.request.name.clone().unwrap_or_else(usual_name)), ..self.request.clone() };
        let order =
            Order { samples: Some(records.to_vec()), allowed: self.allowed.clone(), ..Order::new(request, keep) };
        plan::plan(self.context, self.caller, order).await
    }

    async fn drop_faulty(&self, records: &mut Vec<Record>, launches: &mut Launches) -> Result<()> {
        let Plan { report, refused_samples, empty_samples: mut faults, .. } = self.plan(records, false).await?;
        let of_size =
            [Rule::MinSamples, Rule::MaxSamples, Rule::Budget, Rule::Formula, Rule::More, Rule::Held].map(Rule::as_str);
        let is_of_all = |problem: &Problem| {
            let rule = problem.rule.as_str();
            problem.row.is_none() && problem.omitted.is_none() && !of_size.contains(&rule) && !rule.ends_with("Items")
        };
        let errors: Vec<_> = report.errors.into_iter().filter(is_of_all).collect();
        if !errors.is_empty() {
            return Err(Error::Refused { errors, warnings: Vec::new() });
        }
        faults.extend(refused_samples);
        for record in records.extract_if(.., |record| faults.contains_key(&record.sample.name)) {
            launches.skip(&record, faults[&record.sample.name].clone());
        }
        Ok(())
    }

    async fn launch_batch(&self, records: &[Record], purpose: &impl Purpose, is_dry_run: bool) -> Result<Batch> {
        let plan = self.plan(records, !is_dry_run).await?.accepted()?;
        let mut batch = Batch { sample_count: records.len(), cost: plan.report.estimate.cost, run: None };
        if is_dry_run {
            return Ok(batch);
        }
        let mut new = NewRun::of_plan(self.context, plan, self.caller).await?;
        purpose.mark(&mut new);
        let transaction = self.context.database.begin().await?;
        projects::lock(&transaction, &self.project.id).await?;
        let ids: Vec<_> = records.iter().map(|record| record.sample.id.as_str()).collect();
        if !self.past_runs.is_current_for(&transaction, &ids).await? {
            return Err(Error::Conflict(msg!("launched-meanwhile")));
        }
        let run = new.insert(&transaction).await?;
        purpose.note(&transaction, &run).await?;
        transaction.commit().await?;
        self.context.wake();
        batch.run = Some(run.id);
        Ok(batch)
    }
}

/// The name of a run that nobody has named.
pub fn name_for<'r>(pipeline: &str, mut records: impl ExactSizeIterator<Item = &'r Record>) -> String {
    let count = records.len();
    let name = match records.next() {
        Some(only) if count == 1 => format!("{pipeline} on {}", only.sample.name),
        _ => format!("{pipeline} on {count} samples"),
    };
    text::shorten(&name, 150).into_owned()
}
