//! Results that are held for a review, in the place of being written back.

use std::collections::HashMap;

use serde_json::{Map, Value};

use super::write_back::Queue;
use crate::model::error::Result;
use crate::model::samples::field;
use crate::outside::database::runs::reviews;
use crate::outside::database::samples::projects;
use crate::outside::database::samples::reports::{self, Spent, Stored};
use crate::outside::database::tables::{held_result, run};
use crate::outside::database::{Db, IDS_PER_QUERY};
use crate::service::runs::spec::Spec;

/// The project's rules are asked again, since they may have changed while the run went on.
pub async fn needs_review(db: &impl Db, run: &run::Model, spec: &Spec, queue: &Queue) -> Result<bool> {
    let Some(project) = projects::find(db, run.project_id.as_deref().unwrap_or_default()).await? else {
        return Ok(false);
    };
    let (rules, preset) = (project.rules()?, spec.preset.as_ref().map(|used| used.name.as_str()));
    Ok(spec.needs_review
        || rules.require_review
        || !rules.approves(&run.pipeline, &run.version, preset)
        || (reviews::has_approved(db, &project.id).await?
            && replaces_approved(db, &project.id, &run.pipeline, queue).await?))
}

/// A run can give no reason, and would take the approval off even a value that it confirms.
async fn replaces_approved(db: &impl Db, project: &str, pipeline: &str, queue: &Queue) -> Result<bool> {
    let by_id: HashMap<_, _> = queue.iter().map(|(id, own)| (id.as_str(), own)).collect();
    for ids in Vec::from_iter(by_id.keys().copied()).chunks(IDS_PER_QUERY) {
        let is_approved =
            |stored: &Stored| stored.reports.best_of_pipeline(pipeline).is_some_and(|results| results.is_approved);
        if reports::of_samples(db, ids, Spent::NONE).await?.values().any(is_approved) {
            return Ok(true);
        }
        for held in reviews::approved_fields(db, project, ids).await? {
            for metadata in &by_id[held.sample_id.as_str()].metadata {
                let reported: Map<String, Value> = serde_json::from_str(metadata.flat.get())?;
                let is_under = |name: &String| field::fold(&held.key).starts_with(&format!("{}.", field::fold(name)));
                if reported.keys().any(|key| field::is_same_name(key, &held.key))
                    || metadata.members.iter().any(is_under)
                {
                    return Ok(true);
                }
            }
        }
    }
    Ok(false)
}

pub fn rows(run: &run::Model, queue: Queue) -> Result<Vec<held_result::Model>> {
    let row = |(sample_id, own)| {
        Ok(held_result::Model { run_id: run.id.clone(), sample_id, results: serde_json::to_string(&own)? })
    };
    queue.into_iter().map(row).collect()
}
