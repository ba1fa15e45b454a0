//! Rewrites either Nextflow dialect, with IRIDA Next's additions, as plain JSON Schema 2020-12.

use serde_json::{Map, Value, json};

use super::property::choice;

/// Keywords that assert nothing here. Translated ones would fail the meta-schema, and `$id`
/// would make references relative to a remote address.
const DROPPED: &[&str] =
    &["$schema", "$id", "id", "title", "description", "help_text", "default", "examples", "deprecated"];
const ONE_SCHEMA: &[&str] = &[
    "items",
    "additionalItems",
    "additionalProperties",
    "unevaluatedItems",
    "unevaluatedProperties",
    "contains",
    "propertyNames",
    "not",
    "if",
    "then",
    "else",
];
const LIST_OF_SCHEMAS: &[&str] = &["allOf", "anyOf", "oneOf", "prefixItems"];
const MAP_OF_SCHEMAS: &[&str] = &["properties", "patternProperties", "definitions", "$defs", "dependentSchemas"];

/// Fails on a `$ref` to another document, which is never fetched.
pub fn normalise(schema: &Value) -> Result<Value, String> {
    let Some(keywords) = schema.as_object() else { return Ok(schema.clone()) };
    let each = |list: &[Value]| list.iter().map(normalise).collect::<Result<Value, _>>();
    let mut plain = Map::new();
    let mut lifted = Vec::new();
    for (keyword, value) in keywords {
        let name = keyword.as_str();
        let (name, value) = match (name, value) {
            _ if DROPPED.contains(&name) => continue,
            ("$ref", Value::String(target)) if !target.starts_with('#') => {
                return Err(format!(
                    "`$ref` points outside the file, to `{target}`; such references are never fetched"
                ));
            }
            // A column's list form is lifted to its row below.
            ("dependentRequired", Value::Array(_)) | ("required", Value::Bool(_)) => continue,
            ("allOf", Value::Array(parts)) if parts.is_empty() => continue,
            ("enum", Value::Array(entries)) => (name, entries.iter().map(|entry| choice(entry, schema).1).collect()),
            ("required", Value::Array(names)) => {
                let first_time = |(index, name): &(usize, &Value)| !names[..*index].contains(name);
                (name, names.iter().enumerate().filter(first_time).map(|(_, name)| name.clone()).collect())
            }
            ("items", Value::Array(tuple)) => ("prefixItems", each(tuple)?),
            ("additionalItems", _) if schema["items"].is_array() => ("items", normalise(value)?),
            ("dependencies", Value::Object(rules)) => {
                for (trigger, rule) in rules {
                    let kind = if rule.is_array() { "dependentRequired" } else { "dependentSchemas" };
                    lifted.push(json!({kind: {trigger: normalise(rule)?}}));
                }
                continue;
            }
            (_, Value::Array(list)) if LIST_OF_SCHEMAS.contains(&name) => (name, each(list)?),
            (_, Value::Object(members)) if MAP_OF_SCHEMAS.contains(&name) => {
                let members = members.iter().map(|(key, member)| Ok((key.clone(), normalise(member)?)));
                (name, members.collect::<Result<_, String>>()?)
            }
            _ if ONE_SCHEMA.contains(&name) => (name, normalise(value)?),
            _ => (name, value.clone()),
        };
        plain.insert(name.to_owned(), value);
    }
    for (column, member) in schema["properties"].as_object().into_iter().flatten() {
        lifted.extend(column_dependencies(column, member));
    }
    if !lifted.is_empty()
        && let Some(parts) = plain.entry("allOf").or_insert(json!([])).as_array_mut()
    {
        parts.extend(lifted);
    }
    Ok(plain.into())
}

/// nf-validation writes `dependentRequired: [names]` on the column that needs them, or in its `anyOf`.
fn column_dependencies(column: &str, schema: &Value) -> Vec<Value> {
    let rule = |schema: &Value| {
        schema
            .get("dependentRequired")
            .filter(|names| names.is_array())
            .map(|names| json!({"dependentRequired": {column: names}}))
    };
    let alternatives =
        schema["anyOf"].as_array().and_then(|branches| branches.iter().map(rule).collect::<Option<Vec<_>>>());
    rule(schema).into_iter().chain(alternatives.map(|rules| json!({"anyOf": rules}))).collect()
}
