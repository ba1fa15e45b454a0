//! Telling, before a launch is checked, whether that is sure to need little memory.

use super::{Order, basis::Basis, params};
use crate::{model::findings::Findings, service::registry::Pipeline};

const LIGHT_BYTES: usize = 64 * 1024;
const LIGHT_SAMPLES: usize = 200;
pub const LIGHT_PROJECT: u64 = 20_000;
const LIGHT_BASE_BYTES: usize = 256;

/// `selects_samples` says whether the project's samples have yet to be read for it.
pub fn is_light(order: &Order, pipeline: &Pipeline, basis: &Basis, selects_samples: bool) -> bool {
    let Order { request, uploads, samples, .. } = order;
    let files = || uploads.sheets.values().chain(uploads.earlier_defaults.values()).chain(&uploads.params);
    let mut bytes: usize = files().map(|file| file.bytes.len()).sum();
    bytes += request.rows.iter().chain(&request.params).map(|json| json.get().len()).sum::<usize>();
    bytes += request.set.values().map(|constant| constant.len() * LIGHT_SAMPLES).sum::<usize>();
    let is_packed = files().any(|file| file.bytes.starts_with(b"PK"));
    let has_few_samples = match samples {
        Some(samples) => samples.len() <= LIGHT_SAMPLES,
        None => !selects_samples || (1..=LIGHT_SAMPLES).contains(&request.samples.len()),
    };
    if bytes > LIGHT_BYTES || is_packed || !has_few_samples || request.longest_base() > LIGHT_BASE_BYTES {
        return false;
    }
    // A parameter may name a sheet on this host, which can be of any size.
    let given = params::read(pipeline, &uploads.params, request.params.as_deref(), true, &mut Findings::default());
    given
        .unwrap_or_default()
        .0
        .keys()
        .chain(basis.saved.params.keys())
        .all(|name| *name != pipeline.input && !pipeline.sheets.contains_key(name))
}
