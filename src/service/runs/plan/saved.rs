//! Checking parameters that are saved for later, as a project's preset is. They need not make a whole launch.

use serde_json::{Map, Value, value::RawValue};

use super::basis::{Basis, SavedChoices, clash_of_presets};
use super::params::{self, Given, Suppliers};
use super::paths::Inspector;
use super::{selection, trust::Trust};
use crate::model::error;
use crate::model::error::{Error, Result};
use crate::model::findings::Findings;
use crate::model::input_problem::{Problem, Rule};
use crate::model::registry::schema::Place;
use crate::model::registry::schema::{self, Paths, Purpose};
use crate::model::{document::Node, message::msg};
use crate::service::access::{Caller, DataRoots};
use crate::service::{context::Context, registry::Pipeline, runs::spec::NO_ID_YET, samples::fill::Choices};

/// The visible parameters with their types and full paths. This blocks.
pub fn read_params(
    context: &Context,
    caller: &Caller,
    pipeline: &Pipeline,
    written: Option<&RawValue>,
    base: Option<&str>,
) -> Result<Map<String, Value>> {
    let mut findings = Findings::default();
    let (mut given, _) = params::read(pipeline, &[], written, false, &mut findings)?;
    params::screen(pipeline, &mut given, false, &mut findings);
    if given.contains_key(&pipeline.input) {
        findings.errors.push(Problem::new(Rule::Preset, msg!("samples-not-saved")).param(&pipeline.input));
    }
    let inspector =
        Inspector::new(DataRoots::of(context, caller, None), Trust::without_project(caller), NO_ID_YET.to_owned());
    let values = params::values(pipeline, &Map::new(), &given, &Suppliers::default(), base, &inspector, &mut findings);
    error::passed(findings).map(|_| values)
}

/// The same parameters, with each relative path starting at `base`.
pub fn with_full_paths(pipeline: &Pipeline, written: Given, base: Option<&str>) -> Given {
    let mut all = pipeline.nest_params([written]).members().cloned().unwrap_or_default();
    for (name, node) in &mut all {
        let property = pipeline.params.property(name);
        let Some(mut value) = schema::cast(node, property, Purpose::Param) else { continue };
        let as_written = value.clone();
        Paths { base, inspect: &|_, _| None }.visit(
            None,
            &mut value,
            property,
            Place::of_path(property.and_then(|property| property.path)),
            &mut |_| {},
        );
        if value != as_written {
            *node = Node::from(&value);
        }
    }
    all
}

/// Why no launch of this version could use the preset.
pub fn faults(context: &Context, pipeline: &Pipeline, name: &str, saved: &SavedChoices) -> Result<Vec<Problem>> {
    if pipeline.setups.presets.contains_key(name) {
        return Ok(vec![clash_of_presets(name)]);
    }
    let basis = match Basis::with_saved(context, pipeline, name, saved.clone()) {
        Err(Error::Refused { errors, .. }) => return Ok(errors),
        basis => basis?,
    };
    let mut findings = Findings::default();
    let mut visible = saved.param_nodes();
    params::screen(pipeline, &mut visible, false, &mut findings);
    findings.errors.extend(pipeline.faults_of_preset(&visible));
    let choices = basis.choices(Choices::default());
    if choices != Choices::default() {
        findings.errors.extend(selection::filler(&basis, pipeline, &choices).err());
    }
    if !saved.references.set.is_empty() {
        findings.errors.extend(
            selection::filler(&basis, pipeline, &Choices { set: saved.references.set.clone(), ..Choices::default() })
                .err(),
        );
    }
    Ok(findings.errors.finish())
}
