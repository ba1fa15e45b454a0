//! Driving a few runs to their end, for a command that has left them and has no server behind it.

use super::driver;
use crate::model::error::Result;
use crate::outside::database;
use crate::service::context::Context;
use crate::service::runs::Progress;
use crate::service::runs::State;
use crate::service::runs::inputs;

/// Whether something would go undone for the run, were no process to drive it: its time limit, or the reading of its files.
pub async fn is_needed(context: &Context, id: &str) -> Result<bool> {
    let Some(run) = database::runs::find(context.database.read(), id).await? else { return Ok(false) };
    let progress = Progress::of(&run)?;
    if progress.state.has_ended() || progress.max_runtime.is_some() {
        return Ok(!progress.state.has_ended());
    }
    Ok(progress.state == State::Initial && !inputs::load(context.database.read(), id).await?.files.is_empty())
}

/// Drives the runs once, and gives those that have not ended. An outage of the database is waited out.
pub async fn pass(context: &Context, ids: Vec<String>) -> Vec<String> {
    let mut left = Vec::new();
    for id in ids {
        let has_ended = async {
            driver::catch_up(context, &id).await?;
            let run = database::runs::find(context.database.read(), &id).await?;
            Result::<_>::Ok(run.is_none_or(|run| run.ended_at.is_some()))
        };
        if !has_ended.await.is_ok_and(|has_ended: bool| has_ended) {
            left.push(id);
        }
    }
    left
}
