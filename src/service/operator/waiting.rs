//! What waits on someone, across all projects.

use crate::model::error::Result;
use crate::outside::database::runs::outbox;
use crate::outside::database::samples::{projects, uploads};
use crate::outside::database::tables::{message, project};
use crate::outside::database::{self, Window};
use crate::service::runs::finding::view::{self, Run};
use crate::service::runs::tending::resolve::{self, Remedy};
use crate::service::{access::Caller, context::Context, runs::finding::Criteria};

const MOST_LISTED: u64 = 200;

/// The newest runs that wait, each with what an operator can do about it, and whether there are more.
pub async fn runs(context: &Context, caller: &Caller) -> Result<(Vec<(Run, Vec<Remedy>)>, bool)> {
    let filter = Criteria { waiting: Some(true), ..Criteria::default() }.filter(context, caller).await?;
    let (runs, more) = view::list(context, caller, &filter, &Window::first(MOST_LISTED)).await?;
    let ids: Vec<_> = runs.iter().map(|run| run.id.clone()).collect();
    let rows = database::runs::find_all(context.database.read(), &ids).await?;
    let mut waiting = Vec::new();
    for run in runs {
        if let Some(row) = rows.iter().find(|row| row.id == run.id) {
            waiting.push((run, resolve::remedies(row)?));
        }
    }
    Ok((waiting, more.is_some()))
}

pub async fn notifications(context: &Context) -> Result<Vec<message::Model>> {
    outbox::pending(context.database.read(), MOST_LISTED, context.options.webhook_url.is_some()).await
}

/// The projects that have uploads under way, with their number.
pub async fn unfinished_uploads(context: &Context) -> Result<Vec<(i64, project::Model)>> {
    let db = context.database.read();
    let mut counts = Vec::new();
    for project in projects::list(db, Some(&uploads::projects_with_pending(db).await?)).await? {
        counts.push((uploads::count_pending(db, &project.id).await? as i64, project));
    }
    Ok(counts)
}
