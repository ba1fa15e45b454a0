//! Retention, and making a restored database safe to run.

use super::{
    State,
    lifecycle::Observation,
    record::{self, Authority, Update},
    spec, step,
};
use crate::{
    clock::{self, Millis},
    context::Context,
    error::{Error, Result},
    storage,
    store::{self, Transaction},
};

const PURGED_AT_ONCE: u64 = 200;

/// Removes the staged inputs and logs of runs that ended more than `age` ago, and says of how many.
/// Results and the runs themselves stay.
pub async fn purge(context: &Context, age: Millis) -> Result<usize> {
    let (mut purged, mut stuck) = (0, 0);
    loop {
        let ids = store::runs::unpurged_before(context.store.read(), clock::now() - age, stuck, PURGED_AT_ONCE).await?;
        if ids.is_empty() || context.shutdown.is_cancelled() {
            return Ok(purged);
        }
        for id in ids {
            // One folder that we may not remove, such as a container's, must not stop the rest.
            if let Err(error) = remove_files(context, &id).await {
                tracing::warn!(run_id = id, %error, "cannot remove the run's inputs and logs");
                stuck += 1;
                continue;
            }
            let transaction = context.store.begin().await?;
            store::runs::purge(&transaction, &id).await?;
            transaction.commit().await?;
            purged += 1;
        }
    }
}

/// A local working folder goes too, unless results are links into it, as Nextflow's are by default.
async fn remove_files(context: &Context, id: &str) -> Result<()> {
    context.storage.remove(&spec::input_key(id)).await?;
    let Some(work) = context.engine.on_this_host().map(|local| local.launch_folder(id)) else { return Ok(()) };
    let run_folder = work.parent().unwrap_or(&work);
    let holds_results = !context.storage.list(&spec::output_key(id, false), None).await?.refused.is_empty();
    if holds_results {
        for log in ["stdout", "stderr"] {
            drop(tokio::fs::remove_file(run_folder.join(log)).await);
        }
        return Ok(());
    }
    storage::remove_folder(run_folder)
        .await
        .map_err(|cause| Error::Unavailable(format!("cannot remove {}: {cause}", run_folder.display())))
}

/// Runs that a backup shows as unsubmitted may have started since. They are searched for first.
pub async fn doubt_unsubmitted(context: &Context, transaction: &Transaction) -> Result<usize> {
    let runs = store::work::in_states(transaction, &[State::Initial.as_str(), State::Prepared.as_str()]).await?;
    let observation = Observation::Restored { settle: step::settle_time(context) };
    let updates: Vec<_> = runs
        .into_iter()
        .map(|run| Update {
            run_id: run.id,
            authority: Authority::Override,
            observation: observation.clone(),
            results: None,
        })
        .collect();
    for updates in updates.chunks(store::IDS_PER_QUERY) {
        record::record_in(context, transaction, updates).await?;
    }
    Ok(updates.len())
}
