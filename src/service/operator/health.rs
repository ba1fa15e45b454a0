//! What a load balancer and a monitor ask of a server.

use std::time::Duration;

use crate::model::error::{Error, Result};
use crate::model::message::msg;
use crate::outside::database;
use crate::service::{context::Context, runs::State};

const READY_TIMEOUT: Duration = Duration::from_secs(3);
/// Background work looks for something to do every second, but a busy machine may hold it up for a few.
const LEAST_STALL: Duration = Duration::from_secs(5);

/// Fails unless the database answers, background work moves, and the server is not stopping.
pub async fn require_ready(context: &Context) -> Result<()> {
    if context.shutdown.is_cancelled() {
        return Err(Error::Unavailable(msg!("stopping")));
    }
    // Anyone may ask, so the cause is left to `doctor` and the log.
    if !matches!(tokio::time::timeout(READY_TIMEOUT, context.database.ping()).await, Ok(Ok(()))) {
        return Err(Error::Unavailable(msg!("database-silent")));
    }
    let stalled = context.pulse.silent_for(context.options.lease_seconds.max(LEAST_STALL));
    if !stalled.is_empty() {
        return Err(Error::Unavailable(msg!("work-stalled", tasks = stalled.join(", "))));
    }
    Ok(())
}

/// As OpenMetrics text.
pub async fn metrics(context: &Context) -> String {
    // During a database outage the other series matter most, so the old counts stand.
    if let Ok(counts) = database::runs::count_by_state(context.database.read()).await {
        for state in State::names() {
            let count = counts.iter().find(|(name, _)| name == state).map_or(0, |(_, count)| *count);
            context.metrics.runs.get_or_create(&[("state", state)]).set(count);
        }
    }
    if let Ok(counts) = database::runs::count_active(context.database.read()).await {
        for target in context.targets.iter() {
            for state in State::active() {
                let of_state = counts.iter().filter(|group| group.target == target.name && group.state == state);
                context.metrics.set_active_runs(&target.name, state, of_state.map(|group| group.count).sum());
            }
        }
    }
    context.metrics.render()
}
