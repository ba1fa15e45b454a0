//! What one subschema says about a value, gathered through `$ref`, `allOf`, `anyOf` and `oneOf`.

use std::sync::LazyLock;

use indexmap::IndexMap;
use regex::Regex;
use serde_json::Value;

use crate::model::{document, registry::config::Localized, text};

/// References may form cycles or fan out; a real parameter needs a handful of steps.
const MOST_STEPS: usize = 2_000;
const MOST_DEPTH: usize = 16;

/// A pattern that ends in a file extension, such as `\.f(ast)?q(\.gz)?$`.
static NAMES_A_FILE: LazyLock<Regex> = LazyLock::new(|| text::pattern(r"\\\.[(?:]*[A-Za-z][\w|()?:\\.]*\$"));

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Types {
    pub string: bool,
    pub integer: bool,
    pub number: bool,
    pub boolean: bool,
    pub array: bool,
    pub object: bool,
}

impl Types {
    pub fn is_open(self) -> bool {
        self == Self::default()
    }

    fn add(&mut self, name: &str) {
        match name {
            "string" => self.string = true,
            "integer" => self.integer = true,
            "number" => self.number = true,
            "boolean" => self.boolean = true,
            "array" => self.array = true,
            "object" => self.object = true,
            _ => {}
        }
    }

    /// JSON Schema's names, the most general first.
    pub fn names(self) -> Vec<&'static str> {
        let Self { string, integer, number, boolean, array, object } = self;
        [
            (string, "string"),
            (number, "number"),
            (integer, "integer"),
            (boolean, "boolean"),
            (array, "array"),
            (object, "object"),
        ]
        .into_iter()
        .filter_map(|(allowed, name)| allowed.then_some(name))
        .collect()
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum PathKind {
    File,
    Folder,
    Either,
    Glob,
}

/// A value that names a file or folder.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct PathRule {
    pub kind: PathKind,
    /// The schema's `exists`.
    pub exists: Option<bool>,
}

#[derive(Debug, Clone, Default)]
pub struct Property {
    pub types: Types,
    /// Label and value of each allowed value. A label may be translated.
    pub choices: Vec<(Value, Value)>,
    pub patterns: Vec<String>,
    pub path: Option<PathRule>,
    pub members: IndexMap<String, Property>,
    pub required: Vec<String>,
    /// The schema of members that are not listed, where there is one.
    pub other_members: Option<Box<Property>>,
    /// Whether the schema says in so many words that unlisted members are welcome.
    pub open: bool,
    pub items: Option<Box<Property>>,
    /// The annotations and bounds: the first of each keyword that holds no subschema.
    keywords: serde_json::Map<String, Value>,
}

impl Property {
    pub fn read(schema: &Value, root: &Value) -> Self {
        Reader { root, steps: 0 }.property(schema, 0)
    }

    /// A keyword's value; null when it is absent.
    pub fn keyword(&self, name: &str) -> &Value {
        self.keywords.get(name).unwrap_or(&Value::Null)
    }

    pub fn is(&self, flag: &str) -> bool {
        self.keyword(flag) == true
    }

    /// The default, unless it is null or empty, which schemas write for "none".
    pub fn default_value(&self) -> Option<&Value> {
        Some(self.keyword("default")).filter(|value| !value.is_null() && *value != "")
    }

    /// Whether `text` is the schema's own default.
    pub fn has_default(&self, text: &str) -> bool {
        self.default_value().is_some_and(|default| default == text)
    }

    /// The schema's own words for a fault in this value.
    pub fn error_message(&self) -> Option<String> {
        Localized::pick_from(self.keyword("errorMessage"), &[])
    }

    /// The schema of a member or a list item, as far as it is known.
    pub fn child(&self, step: &str) -> Option<&Property> {
        if let Some(member) = self.members.get(step) {
            return Some(member);
        }
        match &self.items {
            Some(item) if step.parse::<usize>().is_ok() => Some(item),
            _ => self.other_members.as_deref(),
        }
    }

    /// Whether the value is a path, by its format or else by a pattern that asks for an extension.
    pub fn path_or_file_pattern(&self) -> Option<PathRule> {
        let by_pattern = self.patterns.iter().any(|pattern| NAMES_A_FILE.is_match(pattern));
        self.path.or(by_pattern.then_some(PathRule { kind: PathKind::Either, exists: None }))
    }
}

/// The label and value of an `enum` entry, which IRIDA Next lets be a `[label, value]` pair.
pub fn choice(entry: &Value, schema: &Value) -> (Value, Value) {
    match entry.as_array().map(Vec::as_slice) {
        Some([label, value]) if schema["type"] != "array" => (label.clone(), value.clone()),
        _ => (document::plain(entry).into(), entry.clone()),
    }
}

/// The target of a `$ref` within the same document.
pub fn referenced<'a>(schema: &Value, root: &'a Value) -> Option<&'a Value> {
    let pointer = schema.get("$ref")?.as_str()?.strip_prefix('#')?;
    root.pointer(&percent_encoding::percent_decode_str(pointer).decode_utf8_lossy())
}

/// The strings of a keyword that holds one string or a list of them.
pub fn strings(value: &Value) -> impl Iterator<Item = &str> {
    value.as_array().into_iter().flatten().chain([value]).filter_map(Value::as_str)
}

struct Reader<'a> {
    root: &'a Value,
    steps: usize,
}

impl Reader<'_> {
    fn property(&mut self, schema: &Value, depth: usize) -> Property {
        let mut property = Property::default();
        self.gather(schema, depth, true, &mut property);
        let kind = match property.keyword("format").as_str() {
            Some("file-path") => Some(PathKind::File),
            Some("directory-path") => Some(PathKind::Folder),
            Some("file-path-pattern") => Some(PathKind::Glob),
            Some("path") => Some(PathKind::Either),
            _ => property.is("exists").then_some(PathKind::Either),
        };
        property.path = kind.map(|kind| PathRule { kind, exists: property.keyword("exists").as_bool() });
        property.types.object |= property.types.is_open() && !property.members.is_empty();
        property
    }

    /// `certain` is false inside one alternative of several.
    fn gather(&mut self, schema: &Value, depth: usize, certain: bool, into: &mut Property) {
        self.steps += 1;
        if depth > MOST_DEPTH {
            return;
        }
        let Some(keywords) = schema.as_object() else { return };
        for (keyword, value) in keywords {
            match (keyword.as_str(), value) {
                ("type", _) => {
                    for name in strings(value) {
                        into.types.add(name);
                    }
                }
                ("pattern", Value::String(pattern)) => into.patterns.push(pattern.clone()),
                ("required", _) if certain => into.required.extend(strings(value).map(str::to_owned)),
                ("enum", Value::Array(entries)) if certain => {
                    into.choices = entries.iter().map(|entry| choice(entry, schema)).collect();
                }
                ("properties", Value::Object(members)) => {
                    for (name, member) in members {
                        if !into.members.contains_key(name) {
                            into.members.insert(name.clone(), self.property(member, depth + 1));
                        }
                    }
                }
                ("items", Value::Object(_)) if into.items.is_none() => {
                    into.items = Some(Box::new(self.property(value, depth + 1)));
                }
                ("additionalProperties", Value::Object(_)) => {
                    into.other_members = Some(Box::new(self.property(value, depth + 1)));
                }
                ("patternProperties", Value::Object(patterns)) if into.other_members.is_none() => {
                    into.other_members =
                        patterns.values().next().map(|first| Box::new(self.property(first, depth + 1)));
                }
                ("additionalProperties", Value::Bool(open)) => into.open |= open,
                ("allOf" | "anyOf" | "oneOf" | "$defs" | "definitions", _) => {}
                ("minimum" | "maximum" | "minLength" | "maxLength", _) if !certain => {}
                _ => {
                    into.keywords.entry(keyword).or_insert_with(|| value.clone());
                }
            }
        }
        if self.steps < MOST_STEPS
            && let Some(target) = referenced(schema, self.root)
        {
            self.gather(target, depth + 1, certain, into);
        }
        for keyword in ["allOf", "anyOf", "oneOf"] {
            for branch in schema[keyword].as_array().into_iter().flatten() {
                self.gather(branch, depth + 1, certain && keyword == "allOf", into);
            }
        }
    }
}
