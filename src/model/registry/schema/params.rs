//! A pipeline's parameters: `nextflow_schema.json`, read and compiled.

use indexmap::IndexMap;
use serde_json::{Value, json};

use super::property::{referenced, strings};
use super::{Property, Validator, Violation, layers::GROUP_KEYS};

#[derive(Debug)]
pub struct ParamsSchema {
    pub groups: Vec<Group>,
    /// All parameters, in the order of their groups.
    pub params: IndexMap<String, Param>,
    /// The parameters as the members of one object.
    pub shape: Property,
    validator: Validator,
}

#[derive(Debug)]
pub struct Group {
    /// The key under `definitions` or `$defs`; empty for parameters that stand in no group.
    pub id: String,
    pub title: Value,
    pub description: Value,
    pub help_text: Value,
    pub params: Vec<String>,
}

#[derive(Debug)]
pub struct Param {
    /// Where the parameter stands in the schema.
    pub path: Vec<String>,
    pub required: bool,
    pub hidden: bool,
}

impl ParamsSchema {
    pub fn compile(schema: &Value) -> Result<Self, String> {
        let mut groups = Vec::new();
        let mut params = IndexMap::new();
        let mut shape = Property::default();
        let mut places = Self::locate(schema);
        let sections = sections(schema);
        let required: Vec<_> = sections.iter().flat_map(|(_, section)| strings(&section["required"])).collect();
        for (path, section) in &sections {
            let mut names = Vec::new();
            for (name, definition) in section["properties"].as_object().into_iter().flatten() {
                // The first place wins where a parameter stands twice.
                let Some(place) = places.swap_remove(name) else { continue };
                let property = Property::read(definition, schema);
                let param = Param {
                    path: place,
                    required: required.contains(&name.as_str()),
                    hidden: property.is("hidden") || (section["hidden"] == true && !path.is_empty()),
                };
                params.insert(name.clone(), param);
                shape.members.insert(name.clone(), property);
                names.push(name.clone());
            }
            let named = path.first().is_some_and(|key| key != "allOf");
            let text = |key: &str| if path.is_empty() { Value::Null } else { section[key].clone() };
            groups.push(Group {
                id: if named { path.last().cloned().unwrap_or_default() } else { String::new() },
                title: text("title"),
                description: text("description"),
                help_text: text("help_text"),
                params: names,
            });
        }
        let validator = Validator::compile(&with_every_group(schema), schema)?;
        Ok(Self { groups, params, shape, validator })
    }

    pub fn property(&self, name: &str) -> Option<&Property> {
        self.shape.members.get(name)
    }

    /// Faults in the parameters as a whole. A required one that has a default is satisfied.
    pub fn violations(&self, values: &Value) -> Vec<Violation> {
        let mut found = self.validator.violations(values, &self.shape);
        found.retain(|violation| {
            let property = violation.path.iter().try_fold(&self.shape, |property, step| property.child(step));
            let missing = violation.rule == "required" || violation.rule == "dependentRequired";
            !(missing && property.is_some_and(|property| property.default_value().is_some()))
        });
        found
    }

    /// Faults in one value, whatever the other parameters are.
    pub fn violations_of(&self, name: &str, value: &Value) -> Vec<Violation> {
        let mut found = self.violations(&json!({name: value}));
        found.retain(|violation| violation.path.first().is_some_and(|first| first == name));
        found
    }

    /// Where each parameter stands, for a schema that need not compile.
    pub fn locate(schema: &Value) -> IndexMap<String, Vec<String>> {
        let mut paths = IndexMap::new();
        for (path, section) in sections(schema) {
            for (name, _) in section["properties"].as_object().into_iter().flatten() {
                paths
                    .entry(name.clone())
                    .or_insert_with(|| [&path[..], &["properties".to_owned(), name.clone()]].concat());
            }
        }
        paths
    }

    /// Each parameter that has a `schema` key, with the file that the key names.
    pub fn named_sheet_files(schema: &Value) -> Vec<(String, String)> {
        let sections = sections(schema);
        let params = sections.iter().flat_map(|(_, section)| section["properties"].as_object().into_iter().flatten());
        params.filter_map(|(name, param)| Some((name.clone(), param["schema"].as_str()?.to_owned()))).collect()
    }
}

/// The objects that hold parameters, with their paths: groups in `allOf` order, then groups that
/// nothing refers to (an override may add one), then the top level.
fn sections(schema: &Value) -> Vec<(Vec<String>, &Value)> {
    let mut sections = Vec::new();
    for (index, part) in schema["allOf"].as_array().into_iter().flatten().enumerate() {
        sections.push(match (referenced(part, schema), part["$ref"].as_str()) {
            (Some(group), Some(pointer)) => (pointer_steps(pointer), group),
            _ => (vec!["allOf".to_owned(), index.to_string()], part),
        });
    }
    sections.extend(unreferenced_groups(schema));
    sections.push((Vec::new(), schema));
    sections
}

fn pointer_steps(pointer: &str) -> Vec<String> {
    let pointer = percent_encoding::percent_decode_str(pointer).decode_utf8_lossy();
    pointer.split('/').skip(1).map(|step| step.replace("~1", "/").replace("~0", "~")).collect()
}

fn unreferenced_groups(schema: &Value) -> Vec<(Vec<String>, &Value)> {
    fn collect(value: &Value, into: &mut Vec<Vec<String>>) {
        into.extend(value["$ref"].as_str().map(pointer_steps));
        let children =
            value.as_array().into_iter().flatten().chain(value.as_object().into_iter().flat_map(|map| map.values()));
        for child in children {
            collect(child, into);
        }
    }
    let mut targets = Vec::new();
    collect(schema, &mut targets);
    let definitions = GROUP_KEYS.into_iter().flat_map(|key| {
        schema[key]
            .as_object()
            .into_iter()
            .flatten()
            .map(move |(name, group)| (vec![key.to_owned(), name.clone()], group))
    });
    definitions.filter(|(path, group)| group["properties"].is_object() && !targets.contains(path)).collect()
}

fn with_every_group(schema: &Value) -> Value {
    let mut parts = schema["allOf"].as_array().cloned().unwrap_or_default();
    parts.extend(unreferenced_groups(schema).into_iter().map(|(_, group)| group.clone()));
    let mut whole = schema.as_object().cloned().unwrap_or_default();
    whole.insert("allOf".to_owned(), parts.into());
    whole.into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_broken_pattern_leads_with_what_to_do() {
        let properties = json!({
            "worded": {"type": "string", "pattern": r"^\S+$", "errorMessage": "Give one word."},
            "memory": {"type": "string", "pattern": r"^\d+\.GB$", "default": "8.GB"},
            "code": {"type": "string", "pattern": r"^[A-Z]{2}$", "examples": ["MB"]},
            "reads": {"type": "string", "pattern": r"^([\S\s]*\/)?[^\s\/]+\.f(ast)?q\.gz$|^$", "default": "a.fq.gz"},
            "plain": {"type": "string", "anyOf": [{"pattern": r"^\w+$"}, {"maxLength": 0}]},
        });
        let schema = ParamsSchema::compile(&json!({"properties": properties})).unwrap();
        for (param, value, start) in [
            ("worded", "two words", "Give one word. Found `two words`; remove or replace the space after `two`"),
            ("memory", "lots", "write it like `8.GB`, not `lots`"),
            (
                "reads",
                "a.fastq",
                "in place of `a.fastq`, give a file with one of these endings: `.fastq.gz`, `.fq.gz` (",
            ),
            ("reads", "a b.fq.gz", "in `a b.fq.gz`, remove or replace the space"),
            ("reads", ".fq.gz", "write it like `a.fq.gz`"),
            ("code", "Manitoba", "write it like `MB`"),
            ("plain", "iso\u{2011}7", "in `iso\u{2011}7`, remove or replace the character U+2011 after `iso`"),
        ] {
            let message = schema.violations_of(param, &value.into()).remove(0).message;
            assert!(message.to_string().starts_with(start), "{message}");
        }
    }
}
