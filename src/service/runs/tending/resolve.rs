//! Settling a run by hand, when it cannot settle itself.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::model::error::{Error, Result};
use crate::model::message::{Message, msg};
use crate::model::{input_problem::Rule, names};
use crate::outside::database::tables::run;
use crate::service::runs::driving::receipt;
use crate::service::runs::driving::record::{Authority, record_one};
use crate::service::{
    access::Caller, context::Context, runs::Progress, runs::driving::lifecycle::Observation, runs::finding::find,
};

/// An operator's decision about a run that cannot settle itself.
#[derive(Debug, Serialize, Deserialize, ToSchema)]
#[serde(tag = "action", rename_all = "snake_case")]
pub enum Resolution {
    /// The run is on the WES server under this id: follow it there.
    Adopt { wes_run_id: String },
    /// The doubtful submission started nothing: submit again.
    Resubmit,
    /// What kept its results from being collected is mended: try again.
    Collect,
    /// End the run as an error, without telling the engine.
    Abandon,
}

/// The kinds of `Resolution`.
#[derive(Clone, Copy, PartialEq)]
pub enum Remedy {
    Adopt,
    Resubmit,
    Collect,
    Abandon,
}

fn obstacle(remedy: Remedy, run: &run::Model, progress: &Progress) -> Option<Message> {
    match remedy {
        _ if progress.state.has_ended() => Some(msg!("run-has-ended", state = run.state)),
        Remedy::Collect if !progress.collection.is_set_aside => Some(msg!("not-set-aside")),
        Remedy::Resubmit if progress.doubt.is_none() || (run.lease.is_some() && progress.waiting.is_none()) => {
            Some(msg!("not-in-doubt"))
        }
        Remedy::Adopt if progress.attempts == 0 || progress.outcome.is_some() || run.is_on_a_host_of_ours() => {
            Some(msg!("cannot-adopt"))
        }
        _ => None,
    }
}

/// Those worth offering for a run that waits.
pub fn remedies(run: &run::Model) -> Result<Vec<Remedy>> {
    let progress = Progress::of(run)?;
    let is_called_for = |remedy: Remedy| match remedy {
        // An engine that has forgotten a run may know it by another id.
        Remedy::Adopt => progress.doubt.is_some() || progress.lasting_setbacks > 0,
        // One that was never sent can simply be canceled.
        Remedy::Abandon => progress.attempts > 0,
        Remedy::Resubmit | Remedy::Collect => true,
    };
    let all = [Remedy::Adopt, Remedy::Resubmit, Remedy::Collect, Remedy::Abandon];
    Ok(all.into_iter().filter(|remedy| is_called_for(*remedy) && obstacle(*remedy, run, &progress).is_none()).collect())
}

pub async fn resolve(context: &Context, caller: &Caller, id: &str, resolution: Resolution) -> Result<run::Model> {
    let run = find(context, caller, id).await?;
    let (remedy, observation) = match resolution {
        Resolution::Abandon => (Remedy::Abandon, Observation::Abandon { by: caller.name.clone() }),
        Resolution::Collect => (Remedy::Collect, Observation::CollectAgain),
        Resolution::Resubmit => (Remedy::Resubmit, Observation::Resubmit),
        Resolution::Adopt { wes_run_id } => {
            (Remedy::Adopt, Observation::Adopt(names::checked(msg!("the-wes-run-id"), &wes_run_id)?))
        }
    };
    if let Some(why) = obstacle(remedy, &run, &Progress::of(&run)?) {
        return Err(Error::Conflict(why));
    }
    if let Observation::Adopt(wes_run_id) = &observation {
        let target = context.targets.named(&run.target).filter(|target| !target.is_this_host());
        let target = target.ok_or_else(|| Error::Conflict(msg!("no-wes-for-target", name = run.target)))?;
        target.engine.status(wes_run_id).await.map_err(|setback| {
            Error::refused(Rule::WesRunId, msg!("cannot-adopt-id", id = wes_run_id, why = setback.cause))
        })?;
    }
    let run = record_one(context, &run, Authority::Override, observation).await?;
    receipt::leave_for_ended(context, vec![run.clone()]).await;
    Ok(run)
}
