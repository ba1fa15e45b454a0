//! The API paths that resources carry in `links`.

use indexmap::IndexMap;

use super::text;
use crate::model::text::{url_path, url_segment};

pub const API: &str = "/api/v1";

pub type Links = IndexMap<String, String>;

/// `self`, and one link for each of the resource's parts.
pub fn under(own: &str, parts: &[&str]) -> Links {
    let parts = parts.iter().map(|part| (part.replace('-', "_"), format!("{own}/{part}")));
    [("self".to_owned(), own.to_owned())].into_iter().chain(parts).collect()
}

pub fn version(id: &str, version: &str) -> String {
    format!("{API}/pipelines/{}/versions/{}", url_segment(id), url_segment(version))
}

pub fn run(id: &str) -> String {
    format!("{API}/runs/{}", url_segment(id))
}

pub fn output(run_id: &str, path: &str) -> String {
    format!("{}/file?path={}", run(run_id), url_path(path))
}

pub fn project(id: &str) -> String {
    format!("{API}/projects/{}", url_segment(id))
}

pub fn sample(project_id: &str, id: &str) -> String {
    format!("{}/samples/{}", project(project_id), url_segment(id))
}

pub fn automation(id: &str) -> String {
    format!("{API}/automations/{}", url_segment(id))
}

pub fn runs_of_sample(id: &str) -> String {
    format!("{API}/runs?sample={}", url_segment(id))
}

pub fn preset(project_id: &str, pipeline: &str, name: &str) -> String {
    format!("{}/presets/{}/{}", project(project_id), url_segment(pipeline), url_segment(name))
}

pub fn upload(id: &str) -> String {
    format!("{API}/uploads/{}", url_segment(id))
}

pub fn sequencing_run(id: &str) -> String {
    format!("{API}/sequencing-runs/{}", text::url_segment(id))
}

pub fn alert(id: &str) -> String {
    format!("{API}/alerts/{}", text::url_segment(id))
}

/// Whether a request to this path may copy or destroy so many files that no time limit holds for it.
pub fn may_take_long(path: &str) -> bool {
    let steps: Vec<_> = path.strip_prefix(API).unwrap_or_default().split('/').collect();
    matches!(steps[..], ["", "imports", _] | ["", "projects", _, "move" | "withdraw"])
}
