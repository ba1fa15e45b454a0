//! Receiving an upload's bytes, and ending one.

use super::record::{self, LIFE};
use super::verdicts;
use super::{intake, upkeep};
use crate::model::error::{Error, Result};
use crate::model::message::msg;
use crate::outside::clock::{self, DAY};
use crate::outside::{database, database::samples::uploads, database::tables::upload, storage::ByteStream};
use crate::service::{access::Caller, context::Context};

/// Gives the upload as it is afterwards.
pub async fn append(
    context: &Context,
    caller: &Caller,
    id: &str,
    offset: u64,
    content: ByteStream,
) -> Result<record::Upload> {
    let mut row = record::find(context, caller, id).await?;
    let length = row.length.unsigned_abs();
    if row.generation.is_some() && offset != length {
        return Err(Error::Conflict(msg!("upload-complete", size = length)));
    }
    if row.generation.is_none() {
        // A set's rows are all written, so not for each of its files.
        if row.expires_at.is_some_and(|time| time < clock::now() + LIFE - DAY) {
            row.expires_at = Some(clock::now() + LIFE);
            uploads::renew(context.database.write(), &row, clock::now() + LIFE).await?;
        }
        if context.landing.append(&row.id, offset..length, content, &context.shutdown).await? == length {
            // The reading goes on while the disk catches up.
            verdicts::begin(context, &row);
            context.landing.sync(&row.id).await?;
        }
    }
    conclude(context, row).await
}

/// Imports a file that has come whole and by itself. If that fails, the server's upkeep tries again.
pub async fn conclude(context: &Context, row: upload::Model) -> Result<record::Upload> {
    let is_loose = row.set_id.is_none();
    let project = row.project_id.clone();
    let upload = record::view(context, row).await?;
    if is_loose
        && upload.received == upload.size
        && let Err(error) = intake::import_loose(context, &project).await
    {
        tracing::warn!(%error, upload = upload.id, "cannot import an upload yet");
    }
    Ok(upload)
}

/// Removes an upload with its file, unless something needs that.
pub async fn terminate(context: &Context, caller: &Caller, id: &str) -> Result<()> {
    let db = context.database.read();
    let _lock = context.landing.lock_project(&record::find(context, caller, id).await?.project_id).await?;
    let row = record::find(context, caller, id).await?;
    if uploads::is_held_by_a_sample(db, id).await? {
        return Err(Error::Conflict(msg!("upload-held")));
    }
    if let Some(location) = &row.location
        && database::runs::any_active_names(db, location).await?
    {
        return Err(Error::Conflict(msg!("upload-taken")));
    }
    upkeep::discard(context, &[row]).await
}
