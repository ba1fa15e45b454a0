//! A schema as the fields that a user interface draws, in one reader's language.

use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;

use super::{ParamsSchema, Property, SheetSchema};
use crate::model::{document, registry::config::Localized};

#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct FormGroup {
    pub id: String,
    pub title: String,
    pub description: Option<String>,
    pub help_text: Option<String>,
    pub fields: Vec<Field>,
}

/// A parameter, a member of a nested parameter, or a sheet's column.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct Field {
    pub name: String,
    pub label: String,
    /// The most general of the JSON types that the field takes.
    #[serde(rename = "type")]
    pub kind: String,
    /// Whether it takes `true` or `false`, perhaps beside that type.
    pub takes_flag: bool,
    /// Whether the user has to give it: the schema requires it and has no default.
    pub required: bool,
    /// Markdown.
    pub description: Option<String>,
    /// Markdown.
    pub help_text: Option<String>,
    pub default: Value,
    pub choices: Vec<Choice>,
    pub format: Option<String>,
    pub pattern: Option<String>,
    pub minimum: Option<f64>,
    pub maximum: Option<f64>,
    pub min_length: Option<u64>,
    pub max_length: Option<u64>,
    pub error_message: Option<String>,
    pub deprecated: bool,
    /// Whether the value names a file or folder.
    pub is_path: bool,
    /// For a column, the metadata field that fills it unless the user chooses another.
    pub metadata_field: Option<String>,
    /// The members of an object.
    #[schema(no_recursion)]
    pub fields: Vec<Field>,
}

#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct Choice {
    pub label: String,
    pub value: Value,
}

/// The groups that have something to show. `leave_out` names parameters that users do not set.
pub fn groups(schema: &ParamsSchema, languages: &[String], leave_out: impl Fn(&str) -> bool) -> Vec<FormGroup> {
    let text = |value: &Value| Localized::pick_from(value, languages);
    let shown = |name: &String| {
        let param = schema.params.get(name).filter(|param| !param.hidden && !leave_out(name))?;
        Some(field(name, schema.property(name)?, param.required, languages))
    };
    let groups = schema.groups.iter().map(|group| FormGroup {
        id: group.id.clone(),
        title: text(&group.title)
            .unwrap_or_else(|| if group.id.is_empty() { "Parameters".to_owned() } else { group.id.replace('_', " ") }),
        description: text(&group.description),
        help_text: text(&group.help_text),
        fields: group.params.iter().filter_map(shown).collect(),
    });
    groups.filter(|group| !group.fields.is_empty()).collect()
}

pub fn columns(schema: &SheetSchema, languages: &[String]) -> Vec<Field> {
    let columns = schema.columns().iter().map(|column| Field {
        required: column.required,
        is_path: column.path.is_some(),
        ..field(&column.name, &column.property, false, languages)
    });
    columns.collect()
}

fn field(name: &str, property: &Property, required: bool, languages: &[String]) -> Field {
    let text = |keyword: &str| Localized::pick_from(property.keyword(keyword), languages);
    let choice = |(label, value): &(Value, Value)| Choice {
        label: Localized::pick_from(label, languages).unwrap_or_else(|| document::plain(label)),
        value: value.clone(),
    };
    let members = property.members.iter().filter(|(_, member)| !member.is("hidden"));
    Field {
        name: name.to_owned(),
        label: text("title").unwrap_or_else(|| name.to_owned()),
        kind: property.types.names().first().copied().unwrap_or("string").to_owned(),
        takes_flag: property.types.boolean,
        required: required && property.default_value().is_none(),
        description: text("description"),
        help_text: text("help_text"),
        default: property.default_value().cloned().unwrap_or_default(),
        choices: property.choices.iter().map(choice).collect(),
        format: text("format"),
        pattern: property.patterns.first().cloned(),
        minimum: property.keyword("minimum").as_f64(),
        maximum: property.keyword("maximum").as_f64(),
        min_length: property.keyword("minLength").as_u64(),
        max_length: property.keyword("maxLength").as_u64(),
        error_message: text("errorMessage"),
        deprecated: property.is("deprecated"),
        is_path: property.path.is_some(),
        metadata_field: text("x-irida-next-selected"),
        fields: members
            .map(|(name, member)| field(name, member, property.required.contains(name), languages))
            .collect(),
    }
}
