//! A samplesheet's schema, read and compiled.

use serde_json::{Map, Value, json};

use super::property::{referenced, strings};
use super::{PathKind, PathRule, Pattern, Property, Validator};

/// Keywords on the list itself that need all rows at once.
const LIST_KEYWORDS: [&str; 6] = ["minItems", "maxItems", "uniqueItems", "contains", "minContains", "maxContains"];

/// Which Nextflow plugin will read the sheet after us.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Dialect {
    /// draft-07: casts by declared type, and refuses identical rows.
    NfValidation,
    /// 2020-12: guesses each cell's type.
    NfSchema,
    /// No schema, or one that we derived.
    Unknown,
}

#[derive(Debug)]
pub struct SheetSchema {
    pub dialect: Dialect,
    /// Set when the file may be a list of rows.
    pub rows: Option<Rows>,
    /// Set when the file may be one map, as differentialabundance's YAML contrasts are.
    pub document: Option<(Validator, Property)>,
}

#[derive(Debug)]
pub struct Rows {
    pub columns: Vec<Column>,
    pub shape: Property,
    pub validator: Validator,
    pub list_validator: Option<Validator>,
    pub unique: Vec<Uniqueness>,
    /// A bare list of values, such as fetchngs' accessions. Its one column has an empty name.
    pub headerless: bool,
    /// Whether the schema's rows are bare values rather than maps with an empty key.
    pub bare_values: bool,
}

#[derive(Debug)]
pub struct Column {
    pub name: String,
    pub property: Property,
    pub required: bool,
    pub path: Option<PathRule>,
    pub pattern: Pattern,
}

/// Columns whose values, taken together, may not repeat.
#[derive(Debug)]
pub struct Uniqueness {
    /// `unique` applies when its first column is filled; `uniqueEntries` when any is.
    pub rule: &'static str,
    pub columns: Vec<String>,
}

impl SheetSchema {
    pub fn compile(schema: &Value) -> Result<Self, String> {
        let dialect = match schema["$schema"].as_str() {
            Some(draft) if draft.contains("draft-0") => Dialect::NfValidation,
            Some(_) => Dialect::NfSchema,
            None => Dialect::Unknown,
        };
        let alternatives = ["anyOf", "oneOf"].into_iter().flat_map(|key| schema[key].as_array().into_iter().flatten());
        let mut forms = [schema].into_iter().chain(alternatives).map(|form| referenced(form, schema).unwrap_or(form));
        let list = forms.clone().find(|form| form.get("items").is_some() || form["type"] == "array");
        // Some schemas say `"type": "object"` beside `items`; they mean a list.
        let map = forms
            .find(|form| form.get("items").is_none() && (form["type"] == "object" || form.get("properties").is_some()));
        let document = |map| Ok::<_, String>((Validator::compile(map, schema)?, Property::read(map, schema)));
        Ok(Self {
            dialect,
            rows: list.or(map.is_none().then_some(schema)).map(|list| Rows::compile(list, schema)).transpose()?,
            document: map.map(document).transpose()?,
        })
    }

    /// For a table that has no schema: any columns, all text.
    pub fn any_table() -> Result<Self, String> {
        Self::compile(&json!({"type": "array"}))
    }

    pub fn columns(&self) -> &[Column] {
        self.rows.as_ref().map_or(&[], |rows| &rows.columns)
    }
}

impl Rows {
    fn compile(list: &Value, root: &Value) -> Result<Self, String> {
        let any_map = json!({"type": "object"});
        let mut item = list.get("items").filter(|items| items.is_object()).unwrap_or(&any_map);
        let mut shape = Property::read(item, root);
        // The oldest headerless schemas make each row a list of one value.
        if shape.types.array && !shape.types.object && item["items"].is_object() {
            item = &item["items"];
            shape = Property::read(item, root);
        }
        let bare_values = !shape.types.object && !shape.types.is_open();
        let members = if bare_values { [(String::new(), shape.clone())].into() } else { shape.members.clone() };
        let mut columns = Vec::new();
        for (name, property) in members {
            let reads = matches!(name.as_str(), "fastq_1" | "fastq_2")
                .then_some(PathRule { kind: PathKind::File, exists: None });
            let path = property.path_or_file_pattern().or(reads);
            columns.push(Column {
                required: shape.required.contains(&name),
                pattern: Pattern::of(&property)?,
                path,
                name,
                property,
            });
        }
        let list_rules: Map<_, _> =
            LIST_KEYWORDS.into_iter().filter_map(|key| Some((key.to_owned(), list.get(key)?.clone()))).collect();
        let item_rules: Vec<_> = [item].into_iter().chain(parts(list).filter_map(|part| part.get("items"))).collect();
        let row_schema = if let [only] = item_rules[..] { only.clone() } else { json!({"allOf": item_rules}) };
        Ok(Self {
            headerless: matches!(&columns[..], [only] if only.name.is_empty()),
            unique: uniqueness(&[list, item], &columns),
            validator: Validator::compile(&row_schema, root)?,
            list_validator: (!list_rules.is_empty())
                .then(|| Validator::compile(&list_rules.into(), root))
                .transpose()?,
            columns,
            shape,
            bare_values,
        })
    }

    /// The column that says which sample a row belongs to: `sample`, else the one whose `meta` is `id`.
    pub fn identity(&self) -> Option<&Column> {
        let by_meta =
            || self.columns.iter().find(|column| strings(column.property.keyword("meta")).any(|meta| meta == "id"));
        self.columns.iter().find(|column| column.name == "sample").or_else(by_meta)
    }
}

fn parts(schema: &Value) -> impl Iterator<Item = &Value> {
    schema["allOf"].as_array().into_iter().flatten()
}

fn uniqueness(holders: &[&Value], columns: &[Column]) -> Vec<Uniqueness> {
    let mut rules = Vec::new();
    for column in columns {
        let unique = column.property.keyword("unique");
        if unique == true || unique.is_array() {
            let names = [column.name.as_str()].into_iter().chain(strings(unique));
            rules.push(Uniqueness { rule: "unique", columns: names.map(str::to_owned).collect() });
        }
    }
    for holder in holders.iter().flat_map(|holder| [*holder].into_iter().chain(parts(holder))) {
        let columns: Vec<_> = strings(&holder["uniqueEntries"]).map(str::to_owned).collect();
        if !columns.is_empty() {
            rules.push(Uniqueness { rule: "uniqueEntries", columns });
        }
    }
    rules
}
