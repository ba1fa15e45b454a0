//! Receiving an upload's bytes, and ending one.

use super::intake;
use super::record::{self, LIFE};
use super::{kin, removal, verdicts};
use crate::model::error::{Error, Result};
use crate::model::message::msg;
use crate::outside::clock::{self, DAY};
use crate::outside::{database::samples::uploads, database::tables::upload, storage::ByteStream};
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
    let (is_loose, project, kin) = (row.set_id.is_none(), row.project_id.clone(), kin::of(&row.path));
    let upload = record::view(context, row).await?;
    if is_loose
        && upload.received == upload.size
        && let Err(error) = intake::import_loose(context, &project, kin).await
    {
        tracing::warn!(%error, upload = upload.id, "cannot import an upload yet");
    }
    Ok(upload)
}

/// Removes an upload with its file, unless something needs that.
pub async fn terminate(context: &Context, caller: &Caller, id: &str) -> Result<()> {
    let _lock = context.landing.lock_project(&record::find(context, caller, id).await?.project_id).await?;
    removal::discard(context, &record::find(context, caller, id).await?).await
}
