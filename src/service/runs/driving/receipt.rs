//! A note in storage of how a run has ended.
//!
//! A backup may show a run as queued that has since run, and whose engine has forgotten it. The receipt is what then
//! keeps it from starting again, so neither `prune` nor the run's deletion removes it. It is JSON: new fields need a default.

use futures::{StreamExt, TryStreamExt};
use serde::{Deserialize, Serialize};

use crate::model::error::{Error, Result};
use crate::model::message::{self, msg};
use crate::outside::database::tables::run;
use crate::outside::storage::{self, Storage};
use crate::service::context::Context;
use crate::service::runs::Progress;
use crate::service::runs::spec::{self, RunSample, Spec};

pub const FOLDER: &str = "receipts";

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Receipt {
    /// As it was once the run had ended.
    pub progress: Progress,
    /// The samples that it has left without trustworthy results, as its sheet names them.
    pub not_done: Vec<String>,
    pub is_deleted: bool,
}

pub fn key(run_id: &str) -> String {
    format!("{FOLDER}/{run_id}.json")
}

/// An empty file that stands for the receipt until there is one. A folder with neither is not the run's storage, as when
/// that is not mounted.
pub fn promise_key(run_id: &str) -> String {
    format!("{FOLDER}/{run_id}.awaited")
}

/// Whether it could be left. A launch does not wait for a bucket, which cannot be mistaken for an empty one.
pub async fn promise(storage: &Storage, run_id: &str) -> bool {
    storage.is_folder() && storage.put(&promise_key(run_id), storage::stream_of(String::new())).await.is_ok()
}

impl Receipt {
    pub fn new(progress: Progress, samples: &[RunSample]) -> Self {
        let not_done = samples.iter().filter(|sample| sample.is_not_done).map(|sample| sample.key.clone()).collect();
        Self { progress, not_done, is_deleted: false }
    }

    pub async fn read(storage: &Storage, run_id: &str) -> Result<Option<Self>> {
        let key = key(run_id);
        let pieces: Vec<_> = match storage.get(&key).await {
            Err(Error::NotFound(_)) => return Ok(None),
            content => content?
                .try_collect()
                .await
                .map_err(|cause| Error::Unavailable(msg!("cannot-read", path = %storage.locate(&key), %cause)))?,
        };
        Ok(Some(serde_json::from_slice(&pieces.concat())?))
    }

    pub async fn leave(&self, storage: &Storage, run_id: &str) -> Result<()> {
        storage.put(&key(run_id), storage::stream_of(message::stored(self)?)).await?;
        if storage.is_folder() { storage.remove_file(&promise_key(run_id)).await } else { Ok(()) }
    }
}

/// For a run that has ended, before any other trace of it is removed. One that was collected has it already.
pub async fn leave_if_missing(context: &Context, run: &run::Model, spec: &Spec) -> Result<()> {
    let storage = spec.storage(context)?;
    match storage.size(&key(&run.id)).await {
        Err(Error::NotFound(_)) => {}
        held => return held.map(drop),
    }
    let progress = Progress::of(run)?;
    let samples =
        if progress.not_done > 0 { spec::load_samples(context.database.read(), &run.id).await? } else { Vec::new() };
    Receipt::new(progress, &samples).leave(&storage, &run.id).await
}

/// For runs that a person may just have ended. That stands even if storage is away.
pub async fn leave_for_ended(context: &Context, runs: Vec<run::Model>) {
    const AT_ONCE: usize = 16;
    let leave = |run: run::Model| async move {
        let left =
            async { leave_if_missing(context, &run, &spec::load(context.database.read(), &run.id).await?).await };
        if let Err(error) = left.await {
            tracing::warn!(run_id = run.id, %error, "cannot leave the run's receipt");
        }
    };
    let ended = runs.into_iter().filter(|run| run.ended_at.is_some());
    futures::stream::iter(ended).for_each_concurrent(AT_ONCE, leave).await;
}

/// What is left of it holds nothing that a person wrote.
pub async fn note_deletion(storage: &Storage, run_id: &str) -> Result<()> {
    let was_sent = Receipt::read(storage, run_id).await?.and_then(|receipt| receipt.progress.engine_run_id);
    let progress = Progress { engine_run_id: was_sent, ..Progress::default() };
    Receipt { progress, is_deleted: true, ..Receipt::default() }.leave(storage, run_id).await
}
