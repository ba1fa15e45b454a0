//! A stored run's references, and who may see them.

use super::spec::{self, Spec};
use crate::model::error::{Error, Result};
use crate::model::message::msg;
use crate::model::runs::references::Reference;
use crate::outside::database::runs::references;
use crate::outside::database::tables::{run, run_file};
use crate::service::access::Caller;
use crate::service::context::{Context, memory::Share};

/// None until the run has started.
pub async fn of_run(context: &Context, run: &run::Model) -> Result<Vec<Reference>> {
    Ok(references::chosen(context.database.read(), &run.id)
        .await?
        .map(|json| serde_json::from_str(&json))
        .transpose()?
        .unwrap_or_default())
}

/// The run's files as its engine gets them: the samplesheet has the references too.
pub async fn whole_files(context: &Context, run_id: &str, spec: &Spec) -> Result<(Vec<run_file::Model>, Share)> {
    let (mut files, share) = spec::load_files(context, run_id).await?;
    let samplesheet = files.iter_mut().find(|file| Some(&file.name) == spec.sheets.get(&spec.input));
    if let Some(file) = samplesheet.filter(|_| spec.references.is_some())
        && let Some(whole) = references::sheet(context.database.read(), run_id).await?
    {
        file.content = whole;
    }
    Ok((files, share))
}

/// Whether the caller may read each project that the run takes references from.
pub fn are_seen_by(spec: &Spec, caller: &Caller) -> bool {
    spec.references.iter().flat_map(|used| &used.asked.projects).all(|project| caller.sees(Some(project)))
}

/// Nothing tells which of a run's files, logs and tasks say something of a reference, so they go together.
pub async fn require_sight(context: &Context, caller: &Caller, run: &run::Model) -> Result<()> {
    if caller.is_operator() || are_seen_by(&spec::load(context.database.read(), &run.id).await?, caller) {
        return Ok(());
    }
    Err(Error::Forbidden(msg!("references-unseen")))
}
