//! Schemas derived from the typed `params { … }` block of a Nextflow script (25.10 and later).

mod lexer;
mod parser;
#[cfg(test)]
mod tests;

use indexmap::IndexMap;
use serde_json::{Map, Value, json};

use self::parser::{Declaration, Script, TypeName};
use crate::model::input_problem::{Problem, Rule};
use crate::model::{limits, message::Message};

/// Records may use each other, so a few lines could otherwise expand without bound.
const MOST_TYPES: usize = 20_000;

/// As Nextflow reads them. A bare number counts bytes, and is no duration.
pub(super) const DURATION: &str = r"^([0-9]{1,2}:[0-9]{1,2}:[0-9]{1,2}|([0-9]+(\.[0-9]+)?\s*\.?(ms|milli|millis|s|sec|second|seconds|m|min|minute|minutes|h|hour|hours|d|day|days)\s*)+)$";
pub(super) const MEMORY: &str = r"^([0-9]+\s*[Bb]?|[0-9]+(\.[0-9]*)?\s*[KMGTPEZkmgtpez]B?)$";

pub struct Derived {
    pub params: Value,
    /// The schema of each parameter that is a collection of records.
    pub sheets: IndexMap<String, Value>,
    /// Defaults that only Nextflow can work out, and types that we cannot read. Neither keeps the version from use.
    pub notes: Vec<Problem>,
}

/// `None` when the script has no `params` block.
pub fn derive(source: &str) -> Result<Option<Derived>, Problem> {
    let script = parser::parse(&lexer::tokens(source)?)?;
    let Some(declarations) = &script.params else { return Ok(None) };
    let mut deriver = Deriver {
        script: &script,
        types_expanded: 0,
        has_overflowed: false,
        sheets: IndexMap::new(),
        notes: Vec::new(),
    };
    let mut params = deriver.object(declarations, 0)?;
    params["$schema"] = json!("https://json-schema.org/draft/2020-12/schema");
    Ok(Some(Derived { params, sheets: deriver.sheets, notes: deriver.notes }))
}

/// What a `params` block says of how its parameters are to be sent.
#[derive(Debug, Clone, Default)]
pub struct Outline {
    /// Nextflow refuses a parameter that is not among these.
    pub names: Vec<String>,
    /// The lists of records. Nextflow wants their rows as the parameter's value, and refuses a file's path.
    pub inline_sheets: Vec<String>,
    /// The `Boolean`s without a default, which 25.10 requires.
    pub flags: Vec<String>,
    /// The `Path`s, which must exist.
    pub paths: Vec<String>,
    /// Those whose type Nextflow cannot make of any value that it is given, with that type.
    pub ungivable: IndexMap<String, String>,
    /// What may keep a launch from starting.
    pub notes: Vec<Problem>,
    /// What keeps every launch from starting.
    pub fault: Option<Problem>,
}

/// `None` when the script has no `params` block that can be read. `release` is Nextflow's, where the operator names one.
pub fn outline(source: &str, release: Option<&str>) -> Option<Outline> {
    let script = parser::parse(&lexer::tokens(source).ok()?).ok()?;
    let is_first_release = release.map(|release| release.starts_with("25."));
    let mut outline = Outline::default();
    for Declaration { name, line, kind, default, .. } in script.params.as_ref()? {
        outline.names.push(name.clone());
        outline.inline_sheets.extend(row_type(&script, kind).map(|_| name.clone()));
        let (type_name, is_required) = (kind.name.as_str(), default.is_none() && !kind.nullable);
        let needs_later_release = matches!(type_name, "Duration" | "MemoryUnit" | "Set");
        let note = |what: &str| unreadable(*line, format!("`{name}` has the type `{type_name}`, {what}"));
        if matches!(type_name, "Channel" | "Value") {
            outline.fault = Some(note("which Nextflow does not take for a parameter"));
        } else if type_name == "VersionNumber"
            || script.enums.contains_key(type_name)
            || (needs_later_release && is_first_release == Some(true))
        {
            outline.ungivable.insert(name.clone(), type_name.to_owned());
            match is_required {
                true => outline.fault = Some(note("so Nextflow cannot be given it, and it has no default")),
                false => outline.notes.push(note("so Nextflow cannot be given it, and it keeps its default")),
            }
        } else if needs_later_release && is_first_release.is_none() {
            outline.notes.push(note("which Nextflow 25.10 cannot be given; name a later release in `engine.version`"));
        } else if type_name == "Boolean" && is_required {
            outline.flags.push(name.clone());
        } else if type_name == "Path" {
            outline.paths.push(name.clone());
        }
    }
    Some(outline)
}

/// The element type, if `kind` is a collection whose elements are the rows of a sheet.
fn row_type<'t>(script: &Script, kind: &'t TypeName) -> Option<&'t TypeName> {
    match (kind.name.as_str(), &kind.arguments[..]) {
        ("List" | "Set" | "Bag", [row]) if script.records.contains_key(&row.name) => Some(row),
        _ => None,
    }
}

fn unreadable(line: usize, cause: impl ToString) -> Problem {
    Problem::new(Rule::ParamsBlock, Message::verbatim(cause)).line(line)
}

struct Deriver<'a> {
    script: &'a Script,
    types_expanded: usize,
    has_overflowed: bool,
    sheets: IndexMap<String, Value>,
    notes: Vec<Problem>,
}

impl Deriver<'_> {
    /// The block itself at depth 0, or a record.
    fn object(&mut self, declarations: &[Declaration], depth: usize) -> Result<Value, Problem> {
        let mut properties = Map::new();
        let mut required = Vec::new();
        for declared in declarations {
            let Declaration { name, line, kind, .. } = declared;
            let mut schema = if depth == 0 { self.parameter(declared)? } else { self.schema(kind, *line, depth + 1)? };
            if !declared.comment.is_empty() {
                schema["description"] = declared.comment.as_str().into();
            }
            match &declared.default {
                Some(Ok(Value::Null)) => {}
                Some(Ok(default)) => schema["default"] = default.clone(),
                Some(Err(expression)) => {
                    let message = format!(
                        "the default of `{name}`, `{expression}`, is an expression that only Nextflow can evaluate"
                    );
                    self.notes.push(unreadable(*line, message));
                }
                None if kind.nullable => {}
                None if kind.name == "Boolean" && depth == 0 => schema["default"] = false.into(),
                None => required.push(name.clone()),
            }
            if properties.insert(name.clone(), schema).is_some() {
                return Err(unreadable(*line, format!("`{name}` is declared twice")));
            }
        }
        Ok(json!({"type": "object", "properties": properties, "required": required}))
    }

    /// A type that we cannot read costs its parameter its checks.
    fn parameter(&mut self, Declaration { name, line, kind, .. }: &Declaration) -> Result<Value, Problem> {
        let row = row_type(self.script, kind);
        match self.schema(row.unwrap_or(kind), *line, 1) {
            Ok(items) if row.is_some() => {
                self.sheets.insert(name.clone(), json!({"type": "array", "items": items}));
                Ok(
                    json!({"type": "string", "format": "file-path", "exists": true, "pattern": r"\.(csv|json|yaml|yml)$"}),
                )
            }
            Ok(schema) => Ok(schema),
            Err(fault) if self.has_overflowed => Err(fault),
            Err(fault) => {
                self.notes.push(unreadable(
                    fault.line.unwrap_or(*line),
                    format!("`{name}` is not checked: {}", fault.message),
                ));
                Ok(json!({}))
            }
        }
    }

    fn schema(&mut self, kind: &TypeName, line: usize, depth: usize) -> Result<Value, Problem> {
        self.types_expanded += 1;
        if depth > limits::NESTING / 4 || self.types_expanded > MOST_TYPES {
            self.has_overflowed = true;
            return Err(unreadable(line, format!("the type `{}` contains itself or nests too deep", kind.name)));
        }
        let script = self.script;
        let mut inner = |kind| self.schema(kind, line, depth + 1);
        Ok(match (kind.name.as_str(), &kind.arguments[..]) {
            ("String", []) => json!({"type": "string"}),
            ("Integer", []) => json!({"type": "integer"}),
            ("Float", []) => json!({"type": "number"}),
            ("Boolean", []) => json!({"type": "boolean"}),
            ("Path", []) => json!({"type": "string", "format": "path", "exists": true}),
            ("VersionNumber", []) => json!({"type": "string"}),
            ("Duration", []) => {
                json!({"type": "string", "pattern": DURATION, "errorMessage": "Give a duration, such as `2h`, `90 min` or `1d 12h`."})
            }
            ("MemoryUnit", []) => {
                json!({"type": "string", "pattern": MEMORY, "errorMessage": "Give an amount of memory, such as `8 GB` or `500 MB`."})
            }
            ("Map" | "Record", []) => json!({"type": "object", "additionalProperties": true}),
            ("List" | "Set" | "Bag", []) => json!({"type": "array"}),
            ("List" | "Bag", [item]) => json!({"type": "array", "items": inner(item)?}),
            ("Set", [item]) => json!({"type": "array", "items": inner(item)?, "uniqueItems": true}),
            ("Map", [key, value]) if key.name == "String" => {
                json!({"type": "object", "additionalProperties": inner(value)?})
            }

            (name, []) if script.enums.contains_key(name) => json!({"type": "string", "enum": script.enums[name]}),
            (name, []) if script.records.contains_key(name) => self.object(&script.records[name].clone()?, depth)?,
            (name, _) => {
                let message = format!(
                    "cannot read the type `{name}`: it is no standard type, nor an enum or record of this file"
                );
                return Err(unreadable(line, message));
            }
        })
    }
}
