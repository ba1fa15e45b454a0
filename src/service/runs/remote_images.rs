//! The images that our run script keeps on a Sapporo's host.
//!
//! Others may use that server too, so it is told only which of our own commits we have given up. The data folder has an empty
//! file for each commit that a target has fetched images for.

use std::collections::HashSet;
use std::fs;
use std::path::PathBuf;

use crate::model::registry::config::EngineSpec;
use crate::model::text;
use crate::outside::database;
use crate::outside::engine::{Submission, Submitted};
use crate::outside::targets::Target;
use crate::service::context::Context;

const NOTES: &str = "remote-images";

fn folder_of(context: &Context, target: &Target) -> PathBuf {
    context.options.data_dir.join(NOTES).join(text::digest([&target.name]))
}

pub fn are_noted(context: &Context) -> bool {
    context.options.data_dir.join(NOTES).exists()
}

pub fn note(context: &Context, target: &Target, commit: &str) {
    if target.is_this_host() {
        return;
    }
    let folder = folder_of(context, target);
    if let Err(error) = fs::create_dir_all(&folder).and_then(|()| fs::write(folder.join(commit), "")) {
        tracing::warn!(%error, target = target.name, "cannot note its images, so `prune` will leave them");
    }
}

fn request(commits: Vec<String>) -> Submission {
    let mut request = Submission {
        run_id: database::new_id(),
        engine: EngineSpec::plain_nextflow(),
        workflow_url: String::new(),
        engine_parameters: Default::default(),
        env: Default::default(),
        resumes: None,
        prepares: None,
        gives_up: Some(commits),
        params: serde_json::json!({}),
        tags: Default::default(),
        attachments: Vec::new(),
    };
    request.run_nothing_elsewhere();
    request
}

pub async fn prune(context: &Context, needed: &HashSet<String>) {
    for target in context.targets.iter().filter(|target| !target.is_this_host()) {
        let folder = folder_of(context, target);
        let notes = fs::read_dir(&folder).into_iter().flatten().flatten();
        let commits = notes.filter_map(|note| note.file_name().into_string().ok());
        let unused: Vec<_> = commits.filter(|commit| !needed.contains(commit)).collect();
        if unused.is_empty() {
            continue;
        }
        match target.engine.submit(request(unused.clone())).await {
            Submitted::Accepted(_) => unused.iter().for_each(|commit| drop(fs::remove_file(folder.join(commit)))),
            outcome => tracing::warn!(target = target.name, ?outcome, "cannot have the server remove unused images"),
        }
    }
}
