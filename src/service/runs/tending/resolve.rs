//! Settling a run by hand, when it cannot settle itself.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    model::{
        error::{Error, Result},
        input_problem::Rule,
        message::msg,
        names,
    },
    outside::database::tables::run,
    service::{
        access::Caller,
        context::Context,
        runs::{
            Progress,
            driving::{
                lifecycle::Observation,
                record::{Authority, record_one},
            },
            finding::find,
        },
    },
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

pub async fn resolve(context: &Context, caller: &Caller, id: &str, resolution: Resolution) -> Result<run::Model> {
    let run = find(context, caller, id).await?;
    let progress = Progress::of(&run)?;
    let observation = match resolution {
        _ if progress.state.has_ended() => {
            return Err(Error::Conflict(msg!("run-has-ended", state = run.state)));
        }
        Resolution::Abandon => Observation::Abandon { by: caller.name.clone() },
        Resolution::Collect if !progress.collection.is_set_aside => {
            return Err(Error::Conflict(msg!("not-set-aside")));
        }
        Resolution::Collect => Observation::CollectAgain,
        Resolution::Resubmit if progress.doubt.is_none() || run.lease.is_some_and(|_| progress.waiting.is_none()) => {
            return Err(Error::Conflict(msg!("not-in-doubt")));
        }
        Resolution::Resubmit => Observation::Resubmit,
        Resolution::Adopt { .. }
            if progress.attempts == 0 || progress.outcome.is_some() || run.is_on_a_host_of_ours() =>
        {
            return Err(Error::Conflict(msg!("cannot-adopt")));
        }
        Resolution::Adopt { wes_run_id } => {
            let wes_run_id = names::checked(msg!("the-wes-run-id"), &wes_run_id)?;
            let target = context.targets.named(&run.target).filter(|target| !target.is_this_host());
            let lack = msg!("no-wes-for-target", name = run.target);
            target
                .ok_or(Error::Conflict(lack))?
                .engine
                .status(&wes_run_id)
                .await
                .map_err(|setback| Error::refused(Rule::WesRunId, setback.cause))?;
            Observation::Adopt(wes_run_id)
        }
    };
    record_one(context, &run, Authority::Override, observation).await
}
