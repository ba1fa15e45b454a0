//! Canceling runs. The request is only recorded here: `lifecycle` decides what follows, and `step` tells the engine.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::model::error::{Error, Result};
use crate::model::input_problem::Rule;
use crate::model::message::{Message, msg};
use crate::outside::{database::Window, database::runs::run_lists, database::tables::run};
use crate::service::runs::driving::receipt;
use crate::service::runs::driving::record::{self, Authority, Update, record_one};
use crate::service::runs::finding::{Criteria, find};
use crate::service::runs::{Progress, State};
use crate::service::{access::Caller, context::Context, runs::driving::lifecycle::Observation};

const CANCELED_AT_ONCE: u64 = 500;

/// Asking again is harmless. A run whose engine has finished can no longer be canceled.
pub async fn cancel(context: &Context, caller: &Caller, id: &str) -> Result<run::Model> {
    let run = find(context, caller, id).await?;
    let run =
        record_one(context, &run, Authority::Request, Observation::CancelRequested { by: caller.name.clone() }).await?;
    receipt::leave_for_ended(context, vec![run.clone()]).await;
    match obstacle(&run)? {
        None => Ok(run),
        Some(why) => Err(Error::Conflict(why)),
    }
}

/// Why a request to cancel has had no effect on the run.
fn obstacle(run: &run::Model) -> Result<Option<Message>> {
    Ok(match Progress::of(run)?.state {
        State::Canceling | State::Canceled => None,
        _ => Some(msg!("too-late-to-cancel", state = run.state)),
    })
}

/// Give `ids` or `filter`.
#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct BulkCancel {
    /// Each may be a beginning or an end of an id. If one names no run, none is canceled.
    pub ids: Vec<String>,
    /// Every active run that meets it. It must not be empty; `{"state": "active"}` means all.
    pub filter: Option<Criteria>,
    /// Whether only to say which would be canceled.
    pub dry_run: bool,
}

#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
pub struct Canceled {
    /// The ids of the runs that are now canceling or canceled.
    pub canceled: Vec<String>,
    /// Those that had finished.
    pub too_late: Vec<String>,
    pub dry_run: bool,
}

/// The newest go first, so that none of them is given the place that an older one leaves.
pub async fn cancel_many(context: &Context, caller: &Caller, request: BulkCancel) -> Result<Canceled> {
    if request.filter.as_ref().is_some_and(Criteria::has_blank) {
        return Err(Error::refused(Rule::Request, msg!("blank-filter")));
    }
    let mut outcome = Canceled { dry_run: request.dry_run, ..Canceled::default() };
    let criteria = match request.filter.filter(|criteria| !criteria.is_empty()) {
        Some(criteria) if request.ids.is_empty() => criteria,
        None if !request.ids.is_empty() => {
            let mut runs = Vec::new();
            for id in &request.ids {
                runs.push(find(context, caller, id).await?);
            }
            runs.sort_by(|a, b| b.id.cmp(&a.id));
            runs.dedup_by(|a, b| a.id == b.id);
            for runs in runs.chunks(CANCELED_AT_ONCE as usize) {
                outcome.cancel(context, caller, runs).await?;
            }
            return Ok(outcome);
        }
        _ => return Err(Error::refused(Rule::Request, msg!("ids-or-filter"))),
    };
    let mut filter = criteria.filter(context, caller).await?;
    let asked = std::mem::take(&mut filter.states);
    filter.states = State::active()
        .into_iter()
        .map(str::to_owned)
        .filter(|state| asked.is_empty() || asked.contains(state))
        .collect();
    let mut window = if filter.states.is_empty() { None } else { Some(Window::first(CANCELED_AT_ONCE)) };
    while let Some(page) = window {
        let (runs, next) = run_lists::page(context.database.read(), &filter, &page).await?;
        outcome.cancel(context, caller, &runs).await?;
        window = next.map(|cursor| Window { cursor: Some(cursor), ..page });
    }
    Ok(outcome)
}

impl Canceled {
    async fn cancel(&mut self, context: &Context, caller: &Caller, runs: &[run::Model]) -> Result<()> {
        if self.dry_run {
            for run in runs {
                let list = if run.ended_at.is_none() { &mut self.canceled } else { &mut self.too_late };
                list.push(run.id.clone());
            }
            return Ok(());
        }
        let update = |run: &run::Model| Update {
            run_id: run.id.clone(),
            authority: Authority::Request,
            observation: Observation::CancelRequested { by: caller.name.clone() },
            results: None,
        };
        let recorded = record::record(context, &runs.iter().map(update).collect::<Vec<_>>()).await?;
        receipt::leave_for_ended(context, recorded.iter().flatten().cloned().collect()).await;
        for run in recorded.into_iter().flatten() {
            let list = if obstacle(&run)?.is_none() { &mut self.canceled } else { &mut self.too_late };
            list.push(run.id);
        }
        Ok(())
    }
}
