//! Canceling a run. The request is only recorded here: `lifecycle` decides what follows, and `step` tells the engine.

use super::{
    Progress, State,
    lifecycle::Observation,
    record::{Authority, record_one},
    view,
};
use crate::{
    model::error::{Error, Result},
    outside::database::tables::run,
    service::{access::Caller, context::Context},
};

/// Asking again is harmless. A run whose engine has finished can no longer be canceled.
pub async fn cancel(context: &Context, caller: &Caller, id: &str) -> Result<run::Model> {
    let run = view::find(context, caller, id).await?;
    let run =
        record_one(context, &run, Authority::Request, Observation::CancelRequested { by: caller.name.clone() }).await?;
    match Progress::of(&run)?.state {
        State::Canceling | State::Canceled => Ok(run),
        _ => Err(Error::Conflict(format!("the run has finished on its engine, and is {}", run.state))),
    }
}
