//! Retrying a run: a new launch, which does all the work of the earlier one again.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::again::{self, Changes};
use super::launch::{self, Idempotency, NewRun};
use crate::model::error::{Error, Result};
use crate::model::message::msg;
use crate::outside::database::tables::run;
use crate::service::{access::Caller, context::Context, runs::finding::find, runs::spec};

#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct RunRetry {
    /// Rules to let pass, besides those that were allowed for the earlier run.
    pub allow: Vec<String>,
}

pub async fn plan(context: &Context, caller: &Caller, earlier: &run::Model, allow: Vec<String>) -> Result<NewRun> {
    again::require_ended(earlier)?;
    if earlier.purged {
        return Err(Error::Conflict(msg!("retry-pruned")));
    }
    let stored = spec::load(context.database.read(), &earlier.id).await?;
    let mut new = again::plan(context, caller, earlier, stored, Changes::allowing(allow)).await?;
    new.spec.retry_of = Some(earlier.id.clone());
    Ok(new)
}

pub async fn retry(
    context: &Context,
    caller: &Caller,
    id: &str,
    request: RunRetry,
    key: Option<&str>,
) -> Result<run::Model> {
    let earlier = find(context, caller, id).await?;
    let idempotency = key.map(|key| Idempotency::new(caller, key, &[b"retry", earlier.id.as_bytes()]));
    launch::once(context, idempotency, plan(context, caller, &earlier, request.allow)).await
}
