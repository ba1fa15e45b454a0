//! A run's results. Those of a withdrawn sample are in no list, and nobody gets them.

use std::{collections::HashSet, ops::Range};

use futures::TryStreamExt;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::model::error::{Error, Result};
use crate::model::{links, message::msg};
use crate::outside::database::runs::result_tree::{Entry, Results};
use crate::outside::database::tables::{run, run_output};
use crate::outside::database::{self, Db, Window};
use crate::outside::storage::Storage;
use crate::service::context::Context;
use crate::service::runs::{Progress, spec, withdrawn};

#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct Output {
    /// Relative to `outdir`.
    pub path: String,
    pub size: Option<i64>,
    pub sample: Option<String>,
    /// Where to download it; null for a file that stays with the engine.
    pub href: Option<String>,
    /// Its path or URL in storage, or with the engine.
    pub location: String,
}

impl Output {
    pub(super) fn of(storage: &Storage, row: run_output::Model, copied: bool) -> Self {
        Self {
            href: row.url.is_none().then(|| links::output(&row.run_id, &row.path)),
            location: row
                .url
                .unwrap_or_else(|| storage.locate(&format!("{}/{}", spec::output_key(&row.run_id, copied), row.path))),
            path: row.path,
            size: row.size,
            sample: row.sample,
        }
    }

    pub fn is_of(&self, samples: &HashSet<String>) -> bool {
        self.sample.as_ref().is_some_and(|name| samples.contains(name))
    }
}

/// As JSON, by sample.
pub async fn metadata(db: &impl Db, run: &str) -> Result<String> {
    withdrawn::metadata_without(db, run, &withdrawn::names_in(db, run).await?).await
}

/// Those at `positions`, withdrawn samples' too.
pub async fn stored(context: &Context, run: &run::Model, positions: Range<i64>) -> Result<Vec<Output>> {
    let (db, progress) = (context.database.read(), Progress::of(run)?);
    let storage = spec::load(db, &run.id).await?.storage(context)?;
    // Rows beyond the count belong to a collection that has not ended.
    let positions = positions.start..positions.end.min(progress.output_count);
    let rows = database::runs::outputs(db, &[&run.id], positions).await?;
    Ok(rows.into_iter().map(|row| Output::of(&storage, row, progress.outputs_copied)).collect())
}

pub async fn list(context: &Context, run: &run::Model, positions: Range<i64>) -> Result<Vec<Output>> {
    let withdrawn = withdrawn::names_in(context.database.read(), &run.id).await?;
    let mut outputs = stored(context, run, positions).await?;
    outputs.retain(|output| !output.is_of(&withdrawn));
    Ok(outputs)
}

/// Withdrawals and erasures leave gaps, so a page may be short although more follow.
pub async fn page(context: &Context, run: &run::Model, window: &Window) -> Result<(Vec<Output>, Option<String>)> {
    let start = window.start_position()?;
    let end = start + window.limit as i64;
    let next = (end < Progress::of(run)?.output_count).then(|| end.to_string());
    Ok((list(context, run, start..end).await?, next))
}

/// One folder of the first `count` results, or with `search` all files that have it in their path.
pub async fn browse(
    context: &Context,
    (run_id, count): (&str, i64),
    folder: &str,
    search: &str,
    window: &Window,
) -> Result<(Vec<Entry>, Option<String>)> {
    let db = context.database.read();
    let results = Results { run_id, count, hidden_samples: withdrawn::names_in(db, run_id).await? };
    if search.is_empty() {
        results.in_folder(db, folder, window).await
    } else {
        results.matching(db, search, window).await
    }
}

/// An output's storage and key. Only what was listed when the run ended has one, so a path cannot reach anything else.
pub async fn key(context: &Context, run: &run::Model, path: &str) -> Result<(Storage, String)> {
    let (db, progress) = (context.database.read(), Progress::of(run)?);
    let row = database::runs::output(db, &run.id, path, progress.output_count).await?;
    let row = row.ok_or_else(|| Error::NotFound(msg!("no-output", path)))?;
    if let Some(name) = &row.sample
        && withdrawn::names_in(db, &run.id).await?.contains(name)
    {
        return Err(Error::NotFound(msg!("sample-withdrawn", name)));
    }
    if let Some(url) = row.url {
        return Err(Error::NotFound(msg!("output-with-engine", %url)));
    }
    let storage = spec::load(db, &run.id).await?.storage(context)?;
    Ok((storage, format!("{}/{}", spec::output_key(&run.id, progress.outputs_copied), row.path)))
}

/// Up to `most` bytes of an output, and whether that is all of it.
pub async fn start(context: &Context, run: &run::Model, path: &str, most: usize) -> Result<(Vec<u8>, bool)> {
    let (storage, key) = key(context, run, path).await?;
    let size = storage.size(&key).await?;
    let wanted = size.min(most as u64);
    let mut start = Vec::new();
    if wanted > 0 {
        let chunks: Result<Vec<_>, _> = storage.get_range(&key, Some(0..wanted)).await?.try_collect().await;
        start = chunks.map_err(|cause| Error::Unavailable(msg!("file-unreadable", %cause)))?.concat();
    }
    Ok((start, wanted == size))
}
