//! `explain` and `diff`: where a value comes from, and what overrides or an upgrade change.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use utoipa::ToSchema;

use super::Version;
use crate::model::error::{Error, Result};
use crate::model::message::msg;
use crate::model::registry::schema::{ParamsSchema, layers};

const LAYERS: [&str; 3] = ["upstream", "entry", "version"];

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct Explanation {
    pub param: String,
    /// What `upstream`, `entry` and `version` each say of the parameter; null for nothing.
    pub layers: IndexMap<String, Value>,
    /// Null if an override removed the parameter.
    pub effective: Value,
    /// The layer that decided each keyword.
    pub winners: IndexMap<String, String>,
    /// Whether the engine gets the default when the user gives no value.
    pub default_is_sent: bool,
}

pub fn explain(version: &Version, param: &str) -> Result<Explanation> {
    let documents = version.documents()?;
    let known = documents.params.0.each_ref().map(ParamsSchema::locate);
    let path = known.iter().rev().find_map(|paths| paths.get(param)).ok_or_else(|| {
        let what = msg!("version-lacks-parameter", version = version.declaration.label(), name = param);
        Error::NotFound(what.suggesting(param, known[2].keys().map(String::as_str)))
    })?;
    let at =
        |schema: Option<&Value>| schema.and_then(|schema| layers::lookup(schema, path)).cloned().unwrap_or_default();
    let [entry, own] = version.declaration.layers().map(|(_, layer)| at(layer.overrides.as_ref()));
    let layers: IndexMap<_, _> =
        LAYERS.map(str::to_owned).into_iter().zip([at(Some(documents.params.upstream())), entry, own]).collect();
    let said = layers.iter().flat_map(|(layer, value)| {
        value.as_object().into_iter().flatten().map(|(keyword, _)| (keyword.clone(), layer.clone()))
    });
    Ok(Explanation {
        param: param.to_owned(),
        winners: said.collect(),
        effective: at(Some(documents.params.effective())),
        default_is_sent: version.pipeline().is_ok_and(|pipeline| pipeline.operator_defaults.contains_key(param)),
        layers,
    })
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct Difference {
    /// JSON Patch from the first parameter schema to the second.
    #[schema(value_type = Vec<Object>)]
    pub patch: Value,
    /// The same for the samplesheet's schema.
    #[schema(value_type = Vec<Object>)]
    pub samplesheet_patch: Value,
    /// By name, so that a parameter that only moved to another group or dialect is no change.
    pub changes: Vec<Change>,
}

#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct Change {
    /// `parameter`, `group`, `column` or `setting`.
    pub kind: String,
    pub name: String,
    /// Null when the whole is added or removed, and for a setting.
    pub keyword: Option<String>,
    pub before: Value,
    pub after: Value,
}

const UPSTREAM: usize = 0;
const EFFECTIVE: usize = 2;

/// One layer of the parameters' schema, and of the samplesheet's.
fn schemas(version: &Version, layer: usize) -> Result<(Value, Value)> {
    let documents = version.documents()?;
    let sheet = documents.samplesheet.map_or(json!({}), |(_, sheet)| sheet.0[layer].clone());
    Ok((documents.params.0[layer].clone(), sheet))
}

/// The parameters and columns that upstream has dropped in `other`. An override keeps one in the effective schema.
pub fn dropped_upstream(version: &Version, other: &Version) -> Result<Vec<Change>> {
    let (old, old_sheet) = schemas(version, UPSTREAM)?;
    let (new, new_sheet) = schemas(other, UPSTREAM)?;
    let mut changes = Vec::new();
    compare("parameter", &parameters(&old), &parameters(&new), &mut changes);
    compare("column", &columns(&old_sheet), &columns(&new_sheet), &mut changes);
    changes.retain(|change| change.keyword.is_none() && change.after.is_null());
    Ok(changes)
}

/// What the overrides change, or, with `other`, what moving to that version changes.
pub fn diff(version: &Version, other: Option<&Version>) -> Result<Difference> {
    let (old, old_sheet) = schemas(version, if other.is_some() { EFFECTIVE } else { UPSTREAM })?;
    let (new, new_sheet) = schemas(other.unwrap_or(version), EFFECTIVE)?;
    let settings = |version: &Version| serde_json::from_value::<Named>(json!(version.declaration.settings.view()));
    let mut changes = Vec::new();
    compare("parameter", &parameters(&old), &parameters(&new), &mut changes);
    compare("group", &groups(&old), &groups(&new), &mut changes);
    compare("column", &columns(&old_sheet), &columns(&new_sheet), &mut changes);
    compare("setting", &settings(version)?, &settings(other.unwrap_or(version))?, &mut changes);
    Ok(Difference {
        patch: json!(json_patch::diff(&old, &new)),
        samplesheet_patch: json!(json_patch::diff(&old_sheet, &new_sheet)),
        changes,
    })
}

type Named = IndexMap<String, Value>;

/// A definition, with `required: true` if `holder` requires it.
fn definition(holder: &Value, name: &str) -> Value {
    let mut definition = holder["properties"][name].clone();
    if definition.is_object()
        && holder["required"].as_array().is_some_and(|required| required.iter().any(|entry| entry == name))
    {
        definition["required"] = true.into();
    }
    definition
}

fn parameters(schema: &Value) -> Named {
    let located = ParamsSchema::locate(schema).into_iter();
    located
        .map(|(name, path)| {
            (name.clone(), definition(layers::lookup(schema, &path[..path.len() - 2]).unwrap_or(schema), &name))
        })
        .collect()
}

fn groups(schema: &Value) -> Named {
    layers::groups(schema)
        .map(|(name, group)| {
            (
                name.clone(),
                json!({"title": group["title"], "description": group["description"], "hidden": group["hidden"]}),
            )
        })
        .collect()
}

fn columns(sheet: &Value) -> Named {
    sheet["items"]["properties"]
        .as_object()
        .into_iter()
        .flatten()
        .map(|(name, _)| (name.clone(), definition(&sheet["items"], name)))
        .collect()
}

fn compare(kind: &str, old: &Named, new: &Named, changes: &mut Vec<Change>) {
    for name in old.keys().chain(new.keys().filter(|name| !old.contains_key(*name))) {
        let before = old.get(name).unwrap_or(&Value::Null);
        let after = new.get(name).unwrap_or(&Value::Null);
        let mut note = |keyword: Option<&String>, before: &Value, after: &Value| {
            if before != after {
                changes.push(Change {
                    kind: kind.to_owned(),
                    name: name.clone(),
                    keyword: keyword.cloned(),
                    before: before.clone(),
                    after: after.clone(),
                });
            }
        };
        match (before, after) {
            (Value::Object(was), Value::Object(is)) => {
                let keywords = was.keys().chain(is.keys().filter(|keyword| !was.contains_key(*keyword)));
                for keyword in keywords {
                    note(Some(keyword), &before[keyword], &after[keyword]);
                }
            }
            _ => note(None, before, after),
        }
    }
}
