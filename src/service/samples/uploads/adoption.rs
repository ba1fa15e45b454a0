//! Files that become a project's uploads without being sent: those of a sample that moves in, or of an export.
//!
//! Each has one place, which follows from what it is. So work that was cut off leaves nothing that its repeat does not use.
//! The caller has locked the project's uploads.

use std::collections::HashMap;
use std::path::PathBuf;

use super::beginning::{self, FileToSend};
use super::kin;
use super::record::{self, key_in};
pub use super::removal::discard;
use crate::model::error::{Error, Result};
use crate::model::{location, message::msg};
use crate::outside::database::{Transaction, samples::uploads, tables::upload};
use crate::outside::{landing, storage};
use crate::service::{access::Caller, context::Context};

const GENERATION: i64 = 1;

/// The folders in a generation that hold them.
pub const MOVED: &str = "moved";
pub const EXPORTED: &str = "irida-next";

/// Its location is on this host's disk until `send_on`.
pub fn row(context: &Context, caller: &Caller, project: &str, path: String, size: u64) -> upload::Model {
    let sent =
        beginning::new_row(caller, project, None, &FileToSend { path, size, digest: None, version: String::new() });
    let location = Some(landed(context, &sent).display().to_string());
    upload::Model {
        location,
        generation: Some(GENERATION),
        kin: Some(kin::NONE.to_owned()),
        expires_at: None,
        was_taken: true,
        ..sent
    }
}

pub fn landed(context: &Context, row: &upload::Model) -> PathBuf {
    context.landing.path_of(&key_in(GENERATION, row))
}

/// By path, the rows that the project has at the places of these already.
pub async fn in_the_way(
    context: &Context,
    project: &str,
    rows: &[upload::Model],
) -> Result<HashMap<String, upload::Model>> {
    let paths: Vec<_> = rows.iter().map(|row| row.path.as_str()).collect();
    let earlier = uploads::placed_with_paths(context.database.read(), project, &paths).await?;
    let mut found = HashMap::new();
    for row in earlier.into_iter().filter(|row| row.generation == Some(GENERATION)) {
        if row.kin.as_deref() != Some(kin::NONE) {
            return Err(Error::Conflict(msg!("upload-in-the-way", path = row.path)));
        }
        found.insert(row.path.clone(), row);
    }
    Ok(found)
}

/// Takes a file that has landed on to storage, if that is a bucket.
pub async fn send_on(context: &Context, row: &mut upload::Model) -> Result<()> {
    let (storage, path, key) = (record::storage(context)?, landed(context, row), key_in(GENERATION, row));
    if !storage.is_folder() {
        let content = storage::stream_file(&path)
            .await
            .map_err(|cause| Error::Unavailable(msg!("cannot-read", path = %path.display(), %cause)))?;
        storage.put_about(&key, content, Some(row.length.unsigned_abs())).await?;
        row.location = Some(storage.locate(&key));
        landing::remove_file(&path).await?;
    }
    Ok(())
}

/// Gives `to` the content of another project's upload.
pub async fn copy(context: &Context, from: &upload::Model, to: &mut upload::Model) -> Result<()> {
    if let Some(path) = from.location.as_deref().and_then(location::local_path) {
        return context.landing.link(&path, &key_in(GENERATION, to)).await;
    }
    let (storage, key) = (record::storage(context)?, key_in(GENERATION, to));
    storage
        .put_about(&key, storage.get(&record::key_of(from).unwrap_or_default()).await?, Some(to.length.unsigned_abs()))
        .await?;
    to.location = Some(storage.locate(&key));
    Ok(())
}

/// Stores them, if the project's quota has room.
pub async fn store(
    context: &Context,
    caller: &Caller,
    transaction: &Transaction,
    project: &str,
    rows: Vec<upload::Model>,
) -> Result<()> {
    if rows.is_empty() { Ok(()) } else { beginning::reserve(context, caller, transaction, project, rows).await }
}
