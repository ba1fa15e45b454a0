//! Renaming and labelling a run.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::model::{error::Result, message::msg, names, runs::labels, text};
use crate::outside::database::runs::{run_labels, work};
use crate::outside::{database, database::tables::run};
use crate::service::{access::Caller, context::Context, runs::finding::find};

/// What is left out stays as it is.
#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct RunChange {
    pub name: Option<String>,
    /// The list replaces the run's labels.
    pub labels: Option<Vec<String>>,
    pub add_labels: Vec<String>,
    pub remove_labels: Vec<String>,
}

pub async fn edit(context: &Context, caller: &Caller, id: &str, change: RunChange) -> Result<run::Model> {
    let id = &find(context, caller, id).await?.id;
    let name = change.name.map(|name| names::checked(msg!("the-runs-name"), &name)).transpose()?;
    let transaction = context.database.begin().await?;
    work::lock(&transaction, &[id]).await?;
    if let Some(name) = name {
        database::runs::rename(&transaction, id, &name).await?;
    }
    let mut wanted = match change.labels {
        Some(labels) => labels,
        None => run_labels::of_runs(&transaction, &[id]).await?.into_values().flatten().collect(),
    };
    wanted.extend(change.add_labels);
    wanted.retain(|label| !change.remove_labels.iter().any(|removed| text::trim(removed) == text::trim(label)));
    run_labels::replace(&transaction, id, &labels::checked(&wanted)?).await?;
    transaction.commit().await?;
    find(context, caller, id).await
}
