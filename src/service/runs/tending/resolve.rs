//! Settling a run by hand, when it cannot settle itself.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    model::{
        error::{Error, Result},
        input_problem::Rule,
        text,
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
            return Err(Error::Conflict(format!("the run has ended, and is {}", run.state)));
        }
        Resolution::Abandon => Observation::Abandon { by: caller.name.clone() },
        Resolution::Collect if !progress.collection.is_set_aside => {
            return Err(Error::Conflict("the run has not been set aside".to_owned()));
        }
        Resolution::Collect => Observation::CollectAgain,
        Resolution::Resubmit if progress.doubt.is_none() || run.lease.is_some_and(|_| progress.waiting.is_none()) => {
            return Err(Error::Conflict("the run's submission is not in doubt".to_owned()));
        }
        Resolution::Resubmit => Observation::Resubmit,
        Resolution::Adopt { .. }
            if progress.attempts == 0 || progress.outcome.is_some() || run.is_on_a_host_of_ours() =>
        {
            return Err(Error::Conflict(
                "only a run that was submitted and has not finished can adopt one on a WES server".to_owned(),
            ));
        }
        Resolution::Adopt { wes_run_id } => {
            let wes_run_id = text::checked_name("WES run id", &wes_run_id)?;
            let target = context.targets.named(&run.target).filter(|target| !target.is_this_host());
            let lack = format!("this process has no WES server for the target {}", text::quoted(&run.target));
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
