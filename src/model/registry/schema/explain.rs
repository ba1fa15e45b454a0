//! A validator's errors in a lab user's words: the value, what was expected, and the schema's message.

use jsonschema::{
    ValidationError,
    error::{TypeKind, ValidationErrorKind as Kind},
    paths::LocationSegment,
};
use serde_json::Value;

use super::{Property, pattern_advice, property::strings};
use crate::model::{document::plain, registry::config::Localized, text};

const CHOICES_SHOWN: usize = 20;

/// One broken rule.
#[derive(Debug, Clone)]
pub struct Violation {
    pub rule: String,
    /// Where in the checked value; for a missing member, where it should be.
    pub path: Vec<String>,
    pub message: String,
}

pub fn explain(error: &ValidationError<'_>, schema: &Value, shape: &Property) -> Vec<Violation> {
    let path = path_of(error);
    let here = path.iter().try_fold(shape, |property, step| property.child(step));
    let violation = |rule: &str, member: Option<&str>, message: String| {
        let subject = member.map_or(here, |member| here.and_then(|property| property.members.get(member)));
        let stop = if message.ends_with('?') { "" } else { "." };
        let own_words = subject.and_then(Property::error_message).map(|words| format!("{stop} {words}"));
        let path = path.iter().cloned().chain(member.map(str::to_owned)).collect();
        Violation { rule: rule.to_owned(), path, message: message + &own_words.unwrap_or_default() }
    };
    if breaks_only_patterns(error)
        && let (Some(value), Some(property)) = (error.instance().as_str(), here)
        && let Some(message) = pattern_advice::advice(value, property)
    {
        return vec![Violation { rule: error.kind().keyword().to_owned(), path, message }];
    }
    match error.kind() {
        Kind::Required { property } => {
            let name = plain(property);
            vec![match needed_by(error, schema, &name) {
                Some(trigger) => violation(
                    "dependentRequired",
                    Some(&name),
                    format!("`{name}` is required when `{trigger}` is given"),
                ),
                None => violation("required", Some(&name), format!("`{name}` is required")),
            }]
        }
        Kind::AdditionalProperties { unexpected } | Kind::UnevaluatedProperties { unexpected } => {
            let known = || here.into_iter().flat_map(|property| property.members.keys().map(String::as_str));
            let refuse = |name: &String| {
                let message = format!("{} is not allowed here{}", text::quoted(name), text::suggestion(name, known()));
                violation("additionalProperties", Some(name), message)
            };
            unexpected.iter().map(refuse).collect()
        }
        Kind::AnyOf { context } | Kind::OneOfNotValid { context } => match fitting_branches(error, context)[..] {
            // Only one alternative has the value's shape, so its faults are the faults.
            [branch] if is_container(error.instance()) => {
                branch.iter().flat_map(|inner| explain(inner, schema, shape)).collect()
            }
            _ => vec![violation(error.kind().keyword(), None, sentence(error, schema, here))],
        },
        Kind::BacktrackLimitExceeded { .. } => {
            vec![violation(
                "pattern",
                None,
                format!("{} is too costly to match against the pattern", shown(error.instance())),
            )]
        }
        kind => vec![violation(kind.keyword(), None, sentence(error, schema, here))],
    }
}

fn breaks_only_patterns(error: &ValidationError<'_>) -> bool {
    match error.kind() {
        Kind::Pattern { .. } => true,
        Kind::AnyOf { context } | Kind::OneOfNotValid { context } => {
            let branches = fitting_branches(error, context);
            !branches.is_empty() && branches.into_iter().flatten().all(breaks_only_patterns)
        }
        _ => false,
    }
}

fn is_container(value: &Value) -> bool {
    value.is_object() || value.is_array()
}

fn path_of(error: &ValidationError<'_>) -> Vec<String> {
    let step = |segment: LocationSegment<'_>| match segment {
        LocationSegment::Property(name) => name.into_owned(),
        LocationSegment::Index(index) => index.to_string(),
    };
    error.instance_path().segments().map(step).collect()
}

/// The alternatives that do not fail on the value's type, or on its not being empty.
fn fitting_branches<'a>(
    error: &ValidationError<'_>,
    branches: &'a [Vec<ValidationError<'static>>],
) -> Vec<&'a Vec<ValidationError<'static>>> {
    let misfit = |inner: &ValidationError<'_>| {
        inner.instance_path() == error.instance_path()
            && matches!(inner.kind(), Kind::Type { .. } | Kind::MaxLength { limit: 0 })
    };
    branches.iter().filter(|branch| !branch.iter().any(misfit)).collect()
}

/// The member whose presence asks for `missing`, if the rule is a `dependentRequired`.
fn needed_by(error: &ValidationError<'_>, schema: &Value, missing: &str) -> Option<String> {
    let location = error.schema_path().as_str();
    let end = location.rfind("/dependentRequired")? + "/dependentRequired".len();
    let rules = schema.pointer(&location[..end])?.as_object()?;
    let fired = |(trigger, needs): &(&String, &Value)| {
        error.instance().get(trigger).is_some() && strings(needs).any(|name| name == missing)
    };
    rules.iter().find(fired).map(|(trigger, _)| trigger.clone())
}

fn shown(value: &Value) -> String {
    text::quoted(&plain(value))
}

fn sentence(error: &ValidationError<'_>, schema: &Value, property: Option<&Property>) -> String {
    let expected = expectation(error, schema);
    match &**error.instance() {
        Value::Object(_) if !matches!(error.kind(), Kind::Type { .. }) => format!("expected {expected}"),
        value => {
            let hint = match (error.kind(), property, value) {
                (Kind::Enum { .. }, Some(property), Value::String(given)) => choice_hint(given, property),
                _ => String::new(),
            };
            format!("expected {expected}, found {}{hint}", shown(value))
        }
    }
}

fn choice_hint(given: &str, property: &Property) -> String {
    let labelled = |(label, _): &&(Value, Value)| Localized::pick_from(label, &[]).is_some_and(|label| label == given);
    match property.choices.iter().find(labelled) {
        Some((_, value)) => format!(", which is the label of {}", shown(value)),
        None => text::suggestion(given, property.choices.iter().filter_map(|(_, value)| value.as_str())),
    }
}

fn expectation(error: &ValidationError<'_>, schema: &Value) -> String {
    match error.kind() {
        Kind::Type { kind: TypeKind::Single(kind) } => type_name(&kind.to_string()).to_owned(),
        Kind::Type { kind: TypeKind::Multiple(kinds) } => {
            kinds.iter().map(|kind| type_name(&kind.to_string())).collect::<Vec<_>>().join(" or ")
        }
        Kind::Pattern { pattern } => format!("text that matches `{pattern}`"),
        Kind::Format { format } => format!("a valid {format}"),
        Kind::Constant { expected_value } => shown(expected_value),
        Kind::Enum { options } => {
            let options = options.as_array().map(Vec::as_slice).unwrap_or_default();
            let listed: Vec<_> = options.iter().take(CHOICES_SHOWN).map(shown).collect();
            let more = options.len() - listed.len();
            format!("one of {}{}", listed.join(", "), if more > 0 { format!(" or {more} more") } else { String::new() })
        }
        Kind::Minimum { limit } => format!("at least {limit}"),
        Kind::Maximum { limit } => format!("at most {limit}"),
        Kind::ExclusiveMinimum { limit } => format!("more than {limit}"),
        Kind::ExclusiveMaximum { limit } => format!("less than {limit}"),
        Kind::MultipleOf { multiple_of } => format!("a multiple of {multiple_of}"),
        Kind::MinLength { limit } => format!("at least {limit} characters"),
        Kind::MaxLength { limit } => format!("at most {limit} characters"),
        Kind::MinItems { limit } | Kind::MinProperties { limit } => format!("at least {limit} entries"),
        Kind::MaxItems { limit } | Kind::MaxProperties { limit } => format!("at most {limit} entries"),
        Kind::UniqueItems => "entries that all differ".to_owned(),
        Kind::Required { property } => format!("a value for {}", shown(property)),
        Kind::Not { schema } => format!("anything but {}", outline(schema)),
        Kind::FalseSchema => "no value".to_owned(),
        Kind::OneOfMultipleValid { .. } => {
            let branches = schema.pointer(error.schema_path().as_str()).and_then(Value::as_array);
            format!("only one of {}", branches.into_iter().flatten().map(outline).collect::<Vec<_>>().join(", "))
        }
        Kind::AnyOf { context } | Kind::OneOfNotValid { context } => {
            let fitting = fitting_branches(error, context);
            let branches = if fitting.is_empty() { context.iter().collect() } else { fitting };
            let describe = |inner: &ValidationError<'_>| match path_of(inner).get(path_of(error).len()) {
                Some(member) => format!("`{member}` to be {}", expectation(inner, schema)),
                None => expectation(inner, schema),
            };
            let mut wanted: Vec<_> =
                branches.iter().map(|all| all.iter().map(describe).collect::<Vec<_>>().join(" and ")).collect();
            wanted.dedup();
            wanted.join(", or ")
        }
        other => format!("a value that meets the schema's `{}`", other.keyword()),
    }
}

/// A subschema in a few words: the members that it requires, or else its JSON.
fn outline(schema: &Value) -> String {
    let required: Vec<_> = strings(&schema["required"]).map(text::quoted).collect();
    if required.is_empty() { shown(schema) } else { required.join(" with ") }
}

fn type_name(name: &str) -> &'static str {
    match name {
        "string" => "text",
        "integer" => "an integer",
        "number" => "a number",
        "boolean" => "true or false",
        "array" => "a list",
        "object" => "a map of names to values",
        _ => "nothing",
    }
}
