//! From a commit's files to its schemas, at each layer of overrides.

use std::{collections::BTreeMap, sync::Arc};

use indexmap::IndexMap;
use serde_json::{Value, json};

use crate::model::location;
use crate::model::registry::config::{Declaration, Layer};
use crate::model::registry::schema::{ParamsSchema, layers, typed};

const PARAMS_FILE: &str = "nextflow_schema.json";
const SHEET_FILE: &str = "assets/schema_input.json";
const SCRIPT_FILE: &str = "main.nf";

/// The files that we have looked for at one commit; `None` for those that it lacks.
pub type Files = BTreeMap<String, Option<Arc<str>>>;

fn text<'f>(files: &'f Files, path: &str) -> Option<&'f str> {
    files.get(path)?.as_deref()
}

fn parse(files: &Files, path: &str) -> Result<Option<Value>, String> {
    match text(files, path).map(serde_json::from_str::<Value>).transpose() {
        Ok(Some(value)) if !value.is_object() => Err(format!("{path} is not a JSON object")),
        parsed => parsed.map_err(|cause| format!("{path} is not valid JSON: {cause}")),
    }
}

/// The files that a version needs, as far as those in hand show.
pub fn needed_files(files: &Files, declaration: &Declaration) -> Vec<String> {
    let mut paths = vec![PARAMS_FILE.to_owned(), SHEET_FILE.to_owned()];
    paths.extend(declaration.engine.file_to_run().map(str::to_owned));
    let upstream = parse(files, PARAMS_FILE).ok().flatten();
    if files.get(PARAMS_FILE).is_some_and(Option::is_none) || upstream.as_ref().is_some_and(may_have_typed_block) {
        paths.push(SCRIPT_FILE.to_owned());
    }
    let overrides = declaration.layers().map(|(_, layer)| layer.overrides.as_ref());
    for schema in [upstream.as_ref()].into_iter().chain(overrides).flatten() {
        paths.extend(ParamsSchema::named_sheet_files(schema).iter().filter_map(|(_, file)| sheet_path(file)));
    }
    paths.sort();
    paths.dedup();
    paths
}

/// Typed scripts came after the schemas' draft had changed. Reading the others' would only cost requests.
fn may_have_typed_block(schema: &Value) -> bool {
    schema["$schema"].as_str().is_some_and(|draft| !draft.contains("draft-0"))
}

/// Whether a schema has the parameter, at its top or in a group.
pub fn declares(schema: &Value, param: &str) -> bool {
    let groups = layers::groups(schema).map(|(_, group)| group);
    groups.chain([schema]).any(|holder| holder["properties"].get(param).is_some())
}

/// Overrides that give a parameter its type can stand for the schema of a script that has none.
fn overrides_declare_parameters(declaration: &Declaration) -> bool {
    let declares_any = |schema: &Value| {
        let holders = layers::groups(schema).map(|(_, group)| group).chain([schema]);
        holders
            .filter_map(|holder| holder["properties"].as_object())
            .flatten()
            .any(|(_, param)| param.get("type").is_some())
    };
    declaration.layers().iter().filter_map(|(_, layer)| layer.overrides.as_ref()).any(declares_any)
}

fn sheet_path(named: &str) -> Option<String> {
    let relative = named.trim_start_matches("${projectDir}").trim_start_matches("$projectDir").trim_start_matches('/');
    if location::is_url(named) { None } else { location::inside(relative) }
}

/// A schema as upstream wrote it, after the entry's overrides, and after the version's.
pub struct Layered(pub [Value; 3]);

impl Layered {
    fn new(upstream: Value, declaration: &Declaration, overrides: impl Fn(&Layer) -> Option<&Value>) -> Self {
        let over = |base: &Value, layer| {
            let mut schema = base.clone();
            if let Some(overrides) = overrides(layer) {
                layers::apply(&mut schema, overrides);
            }
            schema
        };
        let entry = over(&upstream, &declaration.entry_layer);
        let version = over(&entry, &declaration.version_layer);
        Self([upstream, entry, version])
    }

    pub fn upstream(&self) -> &Value {
        &self.0[0]
    }

    pub fn effective(&self) -> &Value {
        &self.0[2]
    }
}

pub struct Documents {
    pub params: Layered,
    /// The parameter that takes the samples, and the schema of its sheet.
    pub samplesheet: Option<(String, Layered)>,
    /// The schemas of the other parameters that take a sheet.
    pub other_sheets: IndexMap<String, Value>,
    /// The script's typed `params` block, if it has one that we have seen.
    pub block: Option<typed::Outline>,
    /// What could not be read, without making the version unusable.
    pub notes: Vec<String>,
}

impl Documents {
    pub fn read(files: &Files, declaration: &Declaration) -> Result<Self, String> {
        let in_script = |problem| format!("{SCRIPT_FILE}, {problem}");
        let (upstream, mut sheets, mut notes) = match parse(files, PARAMS_FILE)? {
            Some(schema) => (schema, IndexMap::new(), Vec::new()),
            None => match text(files, SCRIPT_FILE).map_or(Ok(None), typed::derive) {
                Ok(Some(derived)) => {
                    (derived.params, derived.sheets, derived.notes.into_iter().map(in_script).collect())
                }
                underived if overrides_declare_parameters(declaration) => {
                    let notes = underived.err().into_iter().map(in_script).collect();
                    (json!({"type": "object"}), IndexMap::new(), notes)
                }
                Ok(None) => {
                    return Err(format!(
                        "there is no {PARAMS_FILE}, and no typed `params` block in {SCRIPT_FILE}; declare its parameters in `overrides`"
                    ));
                }
                Err(fault) => return Err(in_script(fault)),
            },
        };
        let derived = text(files, PARAMS_FILE).is_none();
        let params = Layered::new(upstream, declaration, |layer| layer.overrides.as_ref());
        for (param, named) in ParamsSchema::named_sheet_files(params.effective()) {
            match sheet_path(&named).map(|path| parse(files, &path)).transpose()?.flatten() {
                Some(schema) => {
                    sheets.insert(param, schema);
                }
                None => notes.push(format!(
                    "`{param}` names the schema {named}, which the repository lacks; its file is not checked"
                )),
            }
        }
        let primary = match sheets.keys().next() {
            Some(first) if derived && !sheets.contains_key("input") => first.clone(),
            _ => "input".to_owned(),
        };
        let upstream_sheet = match sheets.shift_remove(&primary) {
            Some(schema) => Some(schema),
            None => parse(files, SHEET_FILE)?,
        };
        // An override that says it is a list is a whole schema, for a pipeline that has none.
        let whole = |(_, layer): &(_, &Layer)| {
            layer.samplesheet_overrides.as_ref().is_some_and(|overrides| overrides["type"] == "array")
        };
        let upstream_sheet = upstream_sheet.or_else(|| declaration.layers().iter().any(whole).then(|| json!({})));
        let samplesheet = upstream_sheet
            .map(|schema| (primary, Layered::new(schema, declaration, |layer| layer.samplesheet_overrides.as_ref())));
        let script = text(files, SCRIPT_FILE).filter(|_| declaration.engine.is_nextflow());
        let block = script.and_then(|script| typed::outline(script, declaration.engine.version.as_deref()));
        if let Some(fault) = block.as_ref().and_then(|block| block.fault.clone()) {
            return Err(in_script(fault));
        }
        notes.extend(block.iter().flat_map(|block| block.notes.clone()).map(in_script));
        Ok(Self { params, samplesheet, other_sheets: sheets, block, notes })
    }
}
