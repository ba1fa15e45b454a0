//! A pipeline that lies in a folder on this host.

use std::{io::ErrorKind, path::Path};

use tokio::io::AsyncReadExt;

use super::{SourceError, too_large};
use crate::model::{limits, text};

/// Folders that someone who tries the pipeline where it lies will leave there.
const LEFT_BY_RUNS: [&str; 3] = ["work", "results", "__pycache__"];
const CODE_FOLDERS: [&str; 7] = ["bin", "conf", "lib", "modules", "subworkflows", "templates", "workflows"];
/// A folder may also hold data, and is looked through often. The usual places of code come first.
const MOST_ENTRIES: usize = 20_000;

fn unreadable(path: &Path, cause: std::io::Error) -> SourceError {
    SourceError::Failed(format!("cannot read {}: {cause}", path.display()))
}

pub async fn check(folder: &Path) -> Result<(), SourceError> {
    tokio::fs::read_dir(folder).await.map(drop).map_err(|cause| unreadable(folder, cause))
}

pub async fn read(folder: &Path, name: &str) -> Result<Option<Vec<u8>>, SourceError> {
    let path = folder.join(name);
    let file = match tokio::fs::File::open(&path).await {
        Err(cause) if matches!(cause.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => return Ok(None),
        opened => opened.map_err(|cause| unreadable(&path, cause))?,
    };
    let mut bytes = Vec::new();
    file.take(limits::SCHEMA_BYTES as u64 + 1)
        .read_to_end(&mut bytes)
        .await
        .map_err(|cause| unreadable(&path, cause))?;
    if bytes.len() > limits::SCHEMA_BYTES { Err(too_large(name)) } else { Ok(Some(bytes)) }
}

/// A digest of the folder's Nextflow code: scripts, configs, and what lies under `bin`, `lib` and `templates`.
/// `None` if it has none.
pub async fn code_digest(folder: &Path) -> Result<Option<String>, SourceError> {
    let root = folder.to_owned();
    let digest = tokio::task::spawn_blocking(move || digest_code(&root)).await;
    digest.map_err(std::io::Error::from).flatten().map_err(|cause| unreadable(folder, cause))
}

fn digest_code(root: &Path) -> std::io::Result<Option<String>> {
    let may_hold_code = |entry: &walkdir::DirEntry| {
        let name = entry.file_name().to_string_lossy();
        entry.depth() == 0 || !(name.starts_with('.') || LEFT_BY_RUNS.contains(&&*name))
    };
    let likeliest_first = |entry: &walkdir::DirEntry| {
        let is_other_folder = entry.file_type().is_dir() && !CODE_FOLDERS.iter().any(|name| entry.file_name() == *name);
        (is_other_folder, entry.file_name().to_owned())
    };
    let walk = walkdir::WalkDir::new(root).follow_links(true).sort_by_key(likeliest_first);
    let entries = walk.into_iter().filter_entry(may_hold_code);
    let mut parts = Vec::new();
    for entry in entries.take(MOST_ENTRIES).flatten() {
        let relative = entry.path().strip_prefix(root).unwrap_or(entry.path());
        if !is_code(relative) || !entry.path().is_file() {
            continue;
        }
        let mut start = Vec::new();
        let file = std::fs::File::open(entry.path())?;
        let size = file.metadata()?.len();
        std::io::Read::read_to_end(&mut std::io::Read::take(file, limits::SCHEMA_BYTES as u64), &mut start)?;
        parts.push(text::digest([relative.as_os_str().as_encoded_bytes(), &size.to_le_bytes(), &start]));
    }
    Ok(if parts.is_empty() { None } else { Some(text::digest(parts)) })
}

fn is_code(relative: &Path) -> bool {
    let has_code_ending = relative.extension().is_some_and(|ending| ending == "nf" || ending == "config");
    has_code_ending || relative.iter().any(|step| step == "bin" || step == "lib" || step == "templates")
}
