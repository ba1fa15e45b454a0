//! Compiled schemas.

use std::sync::LazyLock;

use jsonschema::{Draft, PatternCache, PatternOptions};
use serde_json::{Value, json};

use super::explain::{self, Violation};
use super::{Property, layers::GROUP_KEYS, normalise::normalise, property::referenced};
use crate::model::limits;

const PATH_FORMATS: [&str; 4] = ["file-path", "directory-path", "path", "file-path-pattern"];

/// Most pipelines use the same few patterns, and compiled ones are large.
static PATTERNS: LazyLock<PatternCache> = LazyLock::new(PatternCache::default);

#[derive(Debug)]
pub struct Validator {
    compiled: jsonschema::Validator,
    plain: Value,
}

impl Validator {
    /// Compiles `schema`, a part of `root` whose definitions it may refer to.
    pub fn compile(schema: &Value, root: &Value) -> Result<Self, String> {
        let mut whole = schema.clone();
        if let Some(keywords) = whole.as_object_mut() {
            for (key, definitions) in GROUP_KEYS.into_iter().filter_map(|key| Some((key, root.get(key)?))) {
                keywords.entry(key).or_insert_with(|| definitions.clone());
            }
        }
        let plain = normalise(&whole)?;
        refuse_endless_references(&plain)?;
        let mut options = jsonschema::options()
            .offline()
            .with_draft(Draft::Draft202012)
            .should_validate_formats(true)
            .with_pattern_cache(PATTERNS.clone())
            .with_pattern_options(PatternOptions::fancy_regex().backtrack_limit(limits::REGEX_BACKTRACKS));
        // What is on disk is checked apart; here a path only has to be one line.
        for format in PATH_FORMATS {
            options = options.with_format(format, |path: &str| !path.bytes().any(|byte| byte.is_ascii_control()));
        }
        let compiled = options.build(&plain).map_err(|error| format!("at {}: {error}", error.instance_path()))?;
        Ok(Self { compiled, plain })
    }

    pub fn accepts(&self, value: &Value) -> bool {
        self.compiled.is_valid(value)
    }

    pub fn forbids_other_members(&self) -> bool {
        self.plain["additionalProperties"] == false && self.plain.get("patternProperties").is_none()
    }

    /// Every fault in `value`. `shape` supplies labels and the schema's own messages.
    pub fn violations(&self, value: &Value, shape: &Property) -> Vec<Violation> {
        if self.accepts(value) {
            return Vec::new();
        }
        let mut all = Vec::<Violation>::new();
        for error in self.compiled.iter_errors(value).take(limits::PROBLEMS * 50) {
            all.extend(explain::explain(&error, &self.plain, shape));
        }
        // A value of the wrong type breaks its other rules too, and saying so adds nothing.
        let mistyped: Vec<_> =
            all.iter().filter(|found| found.rule == "type").map(|found| found.path.clone()).collect();
        all.retain(|found| found.rule == "type" || !mistyped.contains(&found.path));
        all.dedup_by(|a, b| a.path == b.path && a.message == b.message);
        all
    }
}

/// References that loop without descending into the value, or fan out exponentially, would hang a check.
fn refuse_endless_references(root: &Value) -> Result<(), String> {
    fn follow(schema: &Value, root: &Value, depth: usize, budget: &mut usize) -> bool {
        if depth > limits::NESTING || *budget == 0 {
            return false;
        }
        *budget -= 1;
        let lists =
            ["allOf", "anyOf", "oneOf"].into_iter().flat_map(|key| schema[key].as_array().into_iter().flatten());
        let singles = ["not", "if", "then", "else"].into_iter().filter_map(|key| schema.get(key));
        lists.chain(singles).chain(referenced(schema, root)).all(|next| follow(next, root, depth + 1, budget))
    }
    fn visit(value: &Value, root: &Value, budget: &mut usize) -> bool {
        match value {
            Value::Object(members) => {
                (!members.contains_key("$ref") || follow(value, root, 0, budget))
                    && members.values().all(|member| visit(member, root, budget))
            }
            Value::Array(items) => items.iter().all(|item| visit(item, root, budget)),
            _ => true,
        }
    }
    if visit(root, root, &mut 100_000) { Ok(()) } else { Err("its `$ref`s loop or multiply without end".to_owned()) }
}

/// The `pattern`s of one property: text matches if it meets any of them, or if there are none.
#[derive(Debug)]
pub struct Pattern(Option<Validator>);

impl Pattern {
    pub fn of(property: &Property) -> Result<Self, String> {
        let alternatives: Vec<_> = property.patterns.iter().map(|pattern| json!({"pattern": pattern})).collect();
        let compile = || Validator::compile(&json!({"anyOf": alternatives}), &Value::Null);
        (!alternatives.is_empty()).then(compile).transpose().map(Self)
    }

    pub fn matches(&self, text: &str) -> bool {
        self.0.as_ref().is_none_or(|validator| validator.accepts(&text.into()))
    }
}
