//! The parameters file that a Nextflow run writes holds more than a user may give.

use std::sync::LazyLock;

use indexmap::IndexMap;
use regex::Regex;

use crate::model::document::{self, Node};
use crate::model::input_problem::{Problem, Rule};
use crate::model::message::{Arg, msg};
use crate::model::runs::nextflow::options::OUTDIR_PARAMS;
use crate::model::text;
use crate::service::registry::Pipeline;

/// What nf-core's template and its validation plugins put among the parameters, without listing it in the schema.
static TEMPLATES_OWN: LazyLock<Regex> = LazyLock::new(|| {
    text::pattern(
        r"^(validation[A-Z-].*|schema_ignore_params|show_hidden_params|monochrome(Logs|-logs)|trace_report_suffix|nf_test_output)$",
    )
});
/// The template sets these too, but so does a user who has references of her own.
const REFERENCES: [&str; 2] = ["genomes", "igenomes_base"];
const BLANKS_OF_A_RUN: usize = 3;
const LISTS_OF_IGNORED: [&str; 2] = ["validationSchemaIgnoreParams", "schema_ignore_params"];

/// Nextflow writes `skipQc` a second time, as `skip-qc`.
fn camel_case(name: &str) -> String {
    let mut words = name.split('-');
    let mut camel = words.next().unwrap_or_default().to_owned();
    for word in words {
        let mut letters = word.chars();
        camel.extend(letters.next().into_iter().flat_map(char::to_uppercase).chain(letters));
    }
    camel
}

/// Takes out of a file's parameters what only a run could have put there, and returns the names.
pub fn take_out(pipeline: &Pipeline, members: &mut IndexMap<String, Node>, is_operator: bool) -> Vec<String> {
    let schema = &pipeline.params;
    let lists = LISTS_OF_IGNORED.iter().filter_map(|list| members.get(*list)?.scalar());
    let ignored: Vec<_> = lists.flat_map(|list| list.split(',')).map(str::trim).collect();
    let is_twin = |name: &str| name.contains('-') && members.contains_key(&camel_case(name));
    // Nextflow writes every parameter, also those that are null.
    let is_exported = members.values().filter(|node| node.is_blank()).count() >= BLANKS_OF_A_RUN
        || members.keys().any(|name| is_twin(name) || TEMPLATES_OWN.is_match(name));
    let is_the_runs_own = |name: &str, node: &Node| match schema.params.get(name) {
        _ if OUTDIR_PARAMS.contains(&name) => true,
        // A member may not set a hidden parameter, but leaving it as it is sets nothing.
        Some(param) => {
            let default = schema.property(name).and_then(|property| property.default_value());
            let is_default = default
                .map_or(node.scalar() == Some("false"), |default| node.scalar() == Some(&document::plain(default)));
            param.hidden && !is_operator && *name != pipeline.input && (is_default || name == "trace_report_suffix")
        }
        None if REFERENCES.contains(&name) => is_exported,
        None => is_twin(name) || TEMPLATES_OWN.is_match(name) || ignored.contains(&name),
    };
    let names: Vec<_> = members
        .iter()
        .filter(|(name, node)| !node.is_blank() && is_the_runs_own(name, node))
        .map(|(name, _)| name.clone())
        .collect();
    members.retain(|name, _| !names.contains(name));
    names
}

pub fn warning(left_out: &[String]) -> Option<Problem> {
    (!left_out.is_empty())
        .then(|| Problem::new(Rule::LeftOut, msg!("params-left-out", names = Arg::names(left_out.iter().take(100)))))
}
