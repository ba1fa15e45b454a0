//! Ending the uploads that nobody has finished, and importing those that nobody has asked to.

use std::time::Duration;

use super::record::{self, LIFE, key_of};
use super::{intake, kin};
use crate::model::{error::Result, location};
use crate::outside::{clock, database::samples::uploads, database::tables::upload, landing};
use crate::service::context::Context;

/// A set's sender asks for its import itself, and shows the report. After this long, it has gone away.
const LEFT_TO_ITS_SENDER: Duration = Duration::from_secs(60);

/// Rows go first: a crash then leaves a file that nothing names, and never a row without its file.
pub(super) async fn discard(context: &Context, rows: &[upload::Model]) -> Result<()> {
    uploads::delete(context.database.write(), &rows.iter().map(|row| row.id.as_str()).collect::<Vec<_>>()).await?;
    for row in rows {
        landing::remove_file(&context.landing.partial(&row.id)).await?;
        let Some(key) = key_of(row) else { continue };
        landing::remove_file(&context.landing.path_of(&key)).await?;
        if row.location.as_ref().is_some_and(|location| location::local_path(location).is_none()) {
            record::storage(context)?.remove_file(&key).await?;
        }
    }
    Ok(())
}

async fn has_rested(context: &Context, rows: &[upload::Model]) -> Result<bool> {
    for row in rows.iter().filter(|row| row.set_id.is_some()) {
        if context.landing.received(&row.id).await?.1 < LEFT_TO_ITS_SENDER {
            return Ok(false);
        }
    }
    Ok(true)
}

async fn sweep_project(context: &Context, project: &str) -> Result<()> {
    let _lock = context.landing.lock_project(project).await?;
    for mut group in kin::groups(uploads::pending(context.database.read(), project).await?) {
        if record::are_whole(context, &group).await? {
            if has_rested(context, &group).await? {
                intake::import(context, project, group, None).await?;
            }
        } else if group.iter().any(record::has_expired) {
            // The whole files go too, or a sample would be launched with half its reads.
            group.retain(|row| row.location.is_none());
            discard(context, &group).await?;
        }
    }
    Ok(())
}

pub async fn sweep(context: &Context) -> Result<()> {
    for project in uploads::projects_with_pending(context.database.read()).await? {
        if let Err(error) = sweep_project(context, &project).await {
            tracing::warn!(%error, project, "cannot tend the project's uploads");
        }
    }
    // A whole file waits for the rest of its set, which may be renewed many times.
    context.landing.remove_older_than(clock::duration(10 * LIFE)).await
}
