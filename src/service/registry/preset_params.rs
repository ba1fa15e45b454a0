//! A preset's parameters, as one version takes them.

use indexmap::IndexMap;
use serde_json::{Map, Value};

use super::pipeline::Pipeline;
use crate::model::document::{Kind, Node};
use crate::model::input_problem::{Problem, Rule};
use crate::model::registry::schema::{self, Purpose};
use crate::model::runs::nextflow::options::OUTDIR_PARAMS;
use crate::model::{limits, message::msg};

impl Pipeline {
    /// Lays the members of each layer over those before it. A name such as `a.b.c` sets a nested parameter.
    pub fn nest_params(&self, layers: impl IntoIterator<Item = IndexMap<String, Node>>) -> Node {
        let mut all = Node::empty_map();
        for (name, mut node) in layers.into_iter().flatten() {
            let most_steps = if self.params.params.contains_key(&name) { 1 } else { limits::NESTING };
            for step in name.splitn(most_steps, '.').collect::<Vec<_>>().into_iter().rev() {
                node = Node { line: node.line, kind: Kind::Map(Box::new([(step.to_owned(), node)].into())) };
            }
            all.overlay(node);
        }
        all
    }

    /// The values with their types, to lay over the operator's defaults; and the names that no launch can take.
    pub fn preset_values(&self, written: &IndexMap<String, Node>) -> (Map<String, Value>, Vec<Problem>) {
        let mut values = Map::new();
        let mut faults = Vec::new();
        for (name, node) in self.nest_params([written.clone()]).members().into_iter().flatten() {
            if OUTDIR_PARAMS.contains(&name.as_str()) {
                faults.push(Problem::new(Rule::Reserved, msg!("reserved-in-preset", name)).param(name));
            } else if self.params.params.contains_key(name) || self.sheets.contains_key(name) {
                values.insert(
                    name.clone(),
                    schema::cast(node, self.params.property(name), Purpose::Param).unwrap_or_default(),
                );
            } else if !node.is_blank() {
                let message =
                    msg!("unknown-parameter", name).suggesting(name, self.params.params.keys().map(String::as_str));
                faults.push(Problem::new(Rule::UnknownParam, message).param(name));
            }
        }
        (values, faults)
    }

    /// What is wrong with some of the parameters, whatever a launch may add to them.
    pub fn faults_of_preset(&self, written: &IndexMap<String, Node>) -> Vec<Problem> {
        let (values, mut faults) = self.preset_values(written);
        for (name, value) in values.iter().filter(|(_, value)| !value.is_null()) {
            let violations =
                self.params.violations_of(name, value).into_iter().filter(|fault| fault.rule != "required");
            faults.extend(violations.map(|fault| Problem::new(fault.rule, fault.message).param(fault.path.join("."))));
        }
        faults
    }
}
