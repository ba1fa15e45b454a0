//! Applying one level of overrides to a schema.

use serde_json::{Map, Value};

use crate::model::registry::merge::merge;

/// The two dialects' names for the place where groups stand.
pub const GROUP_KEYS: [&str; 2] = ["definitions", "$defs"];

/// Each group of parameters with its name, in either dialect.
pub fn groups(schema: &Value) -> impl Iterator<Item = (&String, &Value)> {
    GROUP_KEYS.into_iter().filter_map(|key| schema[key].as_object()).flatten()
}

/// The name under which `schema` would find what an override writes under `key`.
pub fn dialect_key<'a>(schema: &Value, key: &'a str) -> &'a str {
    let twin = match key {
        "definitions" => "$defs",
        "$defs" => "definitions",
        _ => return key,
    };
    if schema.get(key).is_none() && schema.get(twin).is_some() { twin } else { key }
}

/// What `overrides` says at `path`, whichever dialect either is written in.
pub fn lookup<'a>(overrides: &'a Value, path: &[String]) -> Option<&'a Value> {
    let (first, rest) = path.split_first()?;
    let under = |key: &str| rest.iter().try_fold(overrides.get(key)?, |value, step| value.get(step));
    if GROUP_KEYS.contains(&first.as_str()) { GROUP_KEYS.into_iter().find_map(under) } else { under(first) }
}

/// Merges `overrides` into `schema`, and drops what would be left pointing at something removed.
pub fn apply(schema: &mut Value, overrides: &Value) {
    for (key, change) in overrides.as_object().into_iter().flatten() {
        let patch = Value::Object(Map::from_iter([(dialect_key(schema, key).to_owned(), change.clone())]));
        merge(schema, &patch);
        forget_removed_groups(schema, &patch);
        forget_removed_properties(schema, &patch);
    }
}

fn removed(changes: &Value) -> impl Iterator<Item = &str> {
    changes.as_object().into_iter().flatten().filter(|(_, change)| change.is_null()).map(|(name, _)| name.as_str())
}

fn forget_removed_groups(schema: &mut Value, patch: &Value) {
    let Some(references) = schema.get_mut("allOf").and_then(Value::as_array_mut) else { return };
    for key in GROUP_KEYS {
        for group in removed(&patch[key]) {
            references.retain(|reference| reference["$ref"] != format!("#/{key}/{group}"));
        }
    }
}

fn forget_removed_properties(schema: &mut Value, patch: &Value) {
    if let Some(required) = schema.get_mut("required").and_then(Value::as_array_mut) {
        for name in removed(&patch["properties"]) {
            required.retain(|entry| entry != name);
        }
    }
    for (key, change) in patch.as_object().into_iter().flatten() {
        if let Some(inner) = schema.get_mut(key) {
            forget_removed_properties(inner, change);
        }
    }
}
