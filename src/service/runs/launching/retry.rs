//! Retrying a run: a new launch, which does all the work of the earlier one again.

use super::again::{self, Changes};
use super::launch::{self, Idempotency, NewRun};
use crate::model::error::{Error, Result};
use crate::model::message::msg;
use crate::outside::database::tables::run;
use crate::service::{access::Caller, context::Context, runs::finding::find, runs::spec};

pub async fn plan(context: &Context, caller: &Caller, earlier: &run::Model) -> Result<NewRun> {
    again::require_ended(earlier)?;
    if earlier.purged {
        return Err(Error::Conflict(msg!("retry-pruned")));
    }
    let stored = spec::load(context.database.read(), &earlier.id).await?;
    let mut new = again::plan(context, caller, earlier, stored, Changes::none()).await?;
    new.spec.retry_of = Some(earlier.id.clone());
    // A server that fetches the code itself would take the version's name for the commit that it has moved to.
    let current = context.registry.version(&earlier.pipeline, Some(&earlier.version)).await?;
    if new.spec.revision.is_some() && current.commit() != Some(&new.spec.commit) {
        new.spec.revision = Some(new.spec.commit.clone());
    }
    Ok(new)
}

pub async fn retry(context: &Context, caller: &Caller, id: &str, key: Option<&str>) -> Result<run::Model> {
    let earlier = find(context, caller, id).await?;
    let idempotency = key.map(|key| Idempotency::new(caller, key, &[b"retry", earlier.id.as_bytes()]));
    launch::once(context, idempotency, plan(context, caller, &earlier)).await
}
