//! Copying the outputs that an engine lists into our storage.

use std::collections::HashSet;
use std::sync::{Arc, OnceLock};

use futures::{StreamExt, TryStreamExt};
use indexmap::IndexMap;
use regex::Regex;

use super::{Ended, Outputs, manifest, output};
use crate::model::input_problem::{Problem, ProblemList, Rule};
use crate::model::message::{Message, msg};
use crate::model::runs::nextflow::index_file;
use crate::model::{limits, location};
use crate::outside::storage::{self, Listed};
use crate::outside::{engine::Setback, secrets};
use crate::service::runs::spec;

/// Tries after which an output that the engine lists but will not hand over is left there.
const TRIES_FOR_DOWNLOADS: u32 = 12;

/// Those that an earlier try copied are kept. Says whether some were refused for where they lie.
pub async fn copy_outputs(
    ended: Ended<'_>,
    listed: &[(String, String)],
    outputs: &mut Outputs,
    warnings: &mut ProblemList,
) -> Result<bool, Setback> {
    let is_again = ended.storage.has_files(&spec::output_key(&ended.run.id, true)).await?;
    let Some(local) = ended.target.engine.on_this_host() else {
        return copy_listed(ended, listed, is_again, outputs, warnings).await;
    };
    let folder = local.launch_folder(ended.engine_id).join("output");
    let mut listings = storage::list_folder(folder.clone());
    while let Some(listing) = listings.try_next().await.map_err(Setback::caused_by)? {
        let located =
            |file: Listed| url::Url::from_file_path(folder.join(&file.path)).ok().map(|url| (file.path, url.into()));
        let listed: Vec<_> = listing.files.into_iter().filter_map(located).collect();
        copy_listed(ended, &listed, is_again, outputs, warnings).await?;
    }
    Ok(false)
}

async fn copy_listed(
    ended: Ended<'_>,
    listed: &[(String, String)],
    is_again: bool,
    all: &mut Outputs,
    warnings: &mut ProblemList,
) -> Result<bool, Setback> {
    let folder = spec::output_key(&ended.run.id, true);
    let mut outputs = IndexMap::new();
    let mut seen = HashSet::new();
    let mut has_strays = false;
    let earlier_outdir = ended.earlier_places(false);
    let folders: HashSet<_> = listed.iter().flat_map(|(name, _)| location::folders_of(name)).collect();
    for (name, url) in listed {
        let is_new = seen.insert(url);
        if !is_new {
            continue;
        }
        let storable = |path: &String| {
            path.split('/').all(|part| part.len() <= 240)
                && path.len() <= limits::LOCATION_BYTES
                && !folders.contains(path.as_str())
        };
        let Some(mut path) = location::inside(name).filter(storable) else {
            warnings.push(Problem::new(Rule::Outputs, msg!("output-outside", name)));
            continue;
        };
        let Some(url) = &confined(ended, url).await else {
            warnings.push(Problem::new(Rule::Outputs, msg!("output-elsewhere", name, url)));
            has_strays = true;
            continue;
        };
        // Two outputs of a CWL workflow may have one name.
        if outputs.contains_key(&path) {
            path = format!("{path}_{}", outputs.len());
        }
        let key = format!("{folder}/{path}");
        let held = if is_again { ended.storage.size(&key).await.ok() } else { None };
        let size = match held {
            Some(size) => Ok(size),
            None => copy(ended, url, &key, ended.progress.setbacks >= TRIES_FOR_DOWNLOADS).await?,
        };
        let entry = match size {
            Ok(size) => output(path.clone(), Some(mend_index_file(ended, &earlier_outdir, &key, size).await?), None),
            Err(why) => {
                warnings.push(Problem::new(Rule::Outputs, msg!("output-stays", path, why)));
                output(path.clone(), None, Some(secrets::redact(&location::without_credentials(url)).replace('\0', "")))
            }
        };
        outputs.insert(path, entry);
    }
    all.add(&Vec::from_iter(outputs.into_values()))?;
    Ok(has_strays)
}

/// Makes a copy that lists other results name our copies of those. Gives its size.
async fn mend_index_file(ended: Ended<'_>, earlier_outdir: &Regex, key: &str, size: u64) -> Result<u64, Setback> {
    // A manifest is read by the paths that it was written with.
    if !ended.spec.engine.is_nextflow() || !index_file::may_be(key, size) || key.ends_with(manifest::FILE_NAMES[1]) {
        return Ok(size);
    }
    let content = manifest::fetch(ended.storage, key, size as usize).await?;
    let folder = ended.storage.locate(&spec::output_key(&ended.run.id, true));
    Ok(match index_file::mended(&content, earlier_outdir, |_| folder.clone()) {
        Some(mended) => ended.storage.put(key, storage::stream_of(mended)).await?,
        None => size,
    })
}

/// A `file:` URL without its links; `None` if it is a file of this host outside the target's folders. A WES server that
/// is mistaken or taken over must not have us hand out whatever we can read.
async fn confined(ended: Ended<'_>, url: &str) -> Option<String> {
    let path = location::local_path(url).filter(|_| location::is_file_url(url) && !ended.target.is_this_host());
    let Ok(real) = tokio::fs::canonicalize(path.unwrap_or_default()).await else { return Some(url.to_owned()) };
    let holds = async |folder: &str| tokio::fs::canonicalize(folder).await.is_ok_and(|folder| real.starts_with(folder));
    let in_storage = async |key: &str| holds(&ended.storage.locate(key)).await;
    // The rest of these two is other runs' and projects'.
    let is_ours = in_storage("runs").await || in_storage("uploads").await;
    let mut is_allowed =
        if is_ours { in_storage(&format!("runs/{}", ended.run.id)).await } else { in_storage("").await };
    for root in &ended.target.output_roots {
        is_allowed |= !is_ours && holds(root).await;
    }
    url::Url::from_file_path(&real).ok().filter(|_| is_allowed).map(String::from)
}

/// The copy's size, or why there will be none. A failure of our own storage is always waited out.
async fn copy(ended: Ended<'_>, url: &str, key: &str, last_try: bool) -> Result<Result<u64, Message>, Setback> {
    let setback = match ended.target.engine.download(url).await {
        Ok(Err(why)) => return Ok(Err(why)),
        Err(setback) => setback,
        Ok(Ok(content)) => {
            let broke = Arc::new(OnceLock::new());
            let noted = broke.clone();
            let content = content.inspect_err(move |cause| drop(noted.set(msg!("download-broke-off", %cause))));
            let size = location::local_path(url).and_then(|path| Some(path.metadata().ok()?.len()));
            match (ended.storage.put_about(key, content.boxed(), size).await, broke.get()) {
                (Err(_), Some(cause)) => Setback::new(cause.clone()),
                (written, _) => return Ok(Ok(written?)),
            }
        }
    };
    if last_try { Ok(Err(setback.cause)) } else { Err(setback) }
}
