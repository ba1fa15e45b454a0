//! What only a run's end can tell of its software and its reference data.

use super::outputs::Outputs;
use super::{Ended, manifest};
use crate::model::error::Result;
use crate::model::input_problem::{Problem, Rule};
use crate::model::runs::provenance::{ReferenceData, Software};
use crate::model::{location, message::msg};
use crate::outside::engine::Setback;
use crate::service::runs::reference_data;
use crate::service::runs::spec::{self, Spec};

const VERSIONS_BYTES: usize = 64 * 1024;

pub async fn changed_reference_data(spec: &Spec) -> Result<Vec<Problem>> {
    let warning = |ReferenceData { param, path, .. }: &ReferenceData| {
        Problem::new(Rule::ReferenceData, msg!("reference-changed", %path)).param(param)
    };
    Ok(reference_data::changed_since(&spec.reference_data).await?.into_iter().map(warning).collect())
}

pub async fn add_tools(
    ended: Ended<'_>,
    software: &mut Software,
    outputs: &mut Outputs,
    copied: bool,
) -> Result<(), Setback> {
    let lists_versions = |path: &str| path.ends_with("versions.yml") && location::file_name(path).contains("software");
    if let Some(list) = outputs.find(1, lists_versions)?.into_values().find(|output| output.url.is_none()) {
        let key = format!("{}/{}", spec::output_key(&ended.run.id, copied), list.path);
        software.add_tools(&String::from_utf8_lossy(&manifest::fetch(ended.storage, &key, VERSIONS_BYTES).await?));
    }
    Ok(())
}
