//! The runs that a backup shows as active. Anything may have happened to them since.

use crate::model::error::Result;
use crate::outside::database::runs::work;
use crate::outside::database::tables::run;
use crate::outside::database::{self, Transaction};
use crate::service::context::Context;
use crate::service::runs::driving::lifecycle::Observation;
use crate::service::runs::driving::receipt::Receipt;
use crate::service::runs::driving::record::{self, Authority, Update};
use crate::service::runs::driving::step;
use crate::service::runs::{State, spec};

/// Has whoever drives each of them look first for its receipt, and then for the run on its engine.
pub async fn hold_active(context: &Context, transaction: &Transaction) -> Result<Vec<run::Model>> {
    let runs = work::in_states(transaction, &State::active()).await?;
    let update = |run: &run::Model| Update {
        observation: Observation::Restored { settle: step::settle_time(context, run) },
        run_id: run.id.clone(),
        authority: Authority::Override,
        results: None,
    };
    for runs in runs.chunks(database::IDS_PER_QUERY) {
        record::record_in(context, transaction, &runs.iter().map(update).collect::<Vec<_>>()).await?;
    }
    Ok(runs)
}

/// The data folder that a run was started in may be lost. One that has ended needs only the storage, so this host takes
/// it. Gives the ids of the others.
pub async fn take_over_ended(context: &Context, active: &[run::Model]) -> Result<Vec<String>> {
    let Some(local) = context.targets.this_host() else { return Ok(Vec::new()) };
    let mut elsewhere = Vec::new();
    for run in active.iter().filter(|run| run.is_on_a_host_of_ours() && run.engine != local.identity()) {
        let storage = spec::load(context.database.read(), &run.id).await?.storage(context)?;
        match Receipt::read(&storage, &run.id).await {
            Ok(Some(_)) => work::hand_to(context.database.write(), &run.id, local.identity()).await?,
            Ok(None) | Err(_) => elsewhere.push(run.id.clone()),
        }
    }
    Ok(elsewhere)
}
