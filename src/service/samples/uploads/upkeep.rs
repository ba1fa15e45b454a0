//! Ending the uploads that nobody has finished, and importing those that nobody has asked to.

use std::collections::HashSet;
use std::time::Duration;

use super::record::{self, LIFE};
use super::{intake, kin, removal};
use crate::model::error::Result;
use crate::outside::{clock, database::samples::uploads, database::tables::upload, landing};
use crate::service::context::Context;

/// A set's sender asks for its import itself, and shows the report. After this long, it has gone away.
const LEFT_TO_ITS_SENDER: Duration = Duration::from_secs(60);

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
    kin::complete(context, project).await?;
    let pending = uploads::pending(context.database.read(), project).await?;
    for group in kin::groups(removal::without_repeated(context, pending).await?) {
        if !group.iter().any(record::awaits_request)
            && record::are_whole(context, &group).await?
            && record::have_rightful_senders(context, &group).await?
        {
            if has_rested(context, &group).await? {
                intake::import(context, project, group, intake::Manner::default()).await?;
            }
        } else if group.iter().any(record::has_expired) {
            removal::expire(context, project, group).await?;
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
    // Such as those of a removed project.
    let old = context.landing.partials_older_than(clock::duration(LIFE)).await?;
    let old: Vec<_> = old.iter().map(String::as_str).collect();
    let known: HashSet<_> = uploads::ids_among(context.database.read(), &old).await?.into_iter().collect();
    for id in old.into_iter().filter(|id| !known.contains(*id)) {
        landing::remove_file(&context.landing.partial(id)).await?;
    }
    Ok(())
}
