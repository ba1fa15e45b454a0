//! A validator's errors in a lab user's words: the value, what was expected, and the schema's message.

use jsonschema::error::{TypeKind, ValidationErrorKind as Kind};
use jsonschema::{ValidationError, paths::LocationSegment};
use serde_json::Value;

use super::{Property, pattern_advice, property::strings};
use crate::model::message::{Arg, Message, msg};
use crate::model::{document::plain, registry::config::Localized};

const CHOICES_SHOWN: usize = 20;

/// One broken rule.
#[derive(Debug, Clone)]
pub struct Violation {
    pub rule: String,
    /// Where in the checked value; for a missing member, where it should be.
    pub path: Vec<String>,
    pub message: Message,
}

pub fn explain(error: &ValidationError<'_>, schema: &Value, shape: &Property) -> Vec<Violation> {
    let path = path_of(error);
    let here = path.iter().try_fold(shape, |property, step| property.child(step));
    let violation = |rule: &str, member: Option<&str>, what: Message| {
        let subject = member.map_or(here, |member| here.and_then(|property| property.members.get(member)));
        let message = match subject.and_then(Property::error_message) {
            Some(words) if what.id() == "did-you-mean" => msg!("question-and-words", what, %words),
            Some(words) => msg!("and-words", what, %words),
            None => what,
        };
        let path = path.iter().cloned().chain(member.map(str::to_owned)).collect();
        Violation { rule: rule.to_owned(), path, message }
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
                Some(trigger) => violation("dependentRequired", Some(&name), msg!("required-when", name, trigger)),
                None => violation("required", Some(&name), msg!("required", name)),
            }]
        }
        Kind::AdditionalProperties { unexpected } | Kind::UnevaluatedProperties { unexpected } => {
            let known = || here.into_iter().flat_map(|property| property.members.keys().map(String::as_str));
            let refuse = |name: &String| {
                violation("additionalProperties", Some(name), msg!("not-allowed-here", name).suggesting(name, known()))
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
            vec![violation("pattern", None, msg!("pattern-too-costly", value = plain(error.instance())))]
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

fn shown(value: &Value) -> Message {
    msg!("name", name = plain(value))
}

fn sentence(error: &ValidationError<'_>, schema: &Value, property: Option<&Property>) -> Message {
    let expected = expectation(error, schema);
    match &**error.instance() {
        Value::Object(_) if !matches!(error.kind(), Kind::Type { .. }) => msg!("expected", expected),
        value => {
            let what = msg!("expected-but-found", expected, value = plain(value));
            match (error.kind(), property, value) {
                (Kind::Enum { .. }, Some(property), Value::String(given)) => with_choice_hint(what, given, property),
                _ => what,
            }
        }
    }
}

fn with_choice_hint(what: Message, given: &str, property: &Property) -> Message {
    let labelled = |(label, _): &&(Value, Value)| Localized::pick_from(label, &[]).is_some_and(|label| label == given);
    match property.choices.iter().find(labelled) {
        Some((_, value)) => msg!("label-for-value", what, value = plain(value)),
        None => what.suggesting(given, property.choices.iter().filter_map(|(_, value)| value.as_str())),
    }
}

fn expectation(error: &ValidationError<'_>, schema: &Value) -> Arg {
    let single = match error.kind() {
        Kind::Type { kind: TypeKind::Single(kind) } => type_name(&kind.to_string()),
        Kind::Type { kind: TypeKind::Multiple(kinds) } => {
            return Arg::joined(kinds.iter().map(|kind| type_name(&kind.to_string())), msg!("joiner-or"));
        }
        Kind::Pattern { pattern } => msg!("text-matching", %pattern),
        Kind::Format { format } => msg!("valid-format", format),
        Kind::Constant { expected_value } => shown(expected_value),
        Kind::Enum { options } => {
            let options = options.as_array().map(Vec::as_slice).unwrap_or_default();
            let choices = Arg::names(options.iter().take(CHOICES_SHOWN).map(plain));
            match options.len().saturating_sub(CHOICES_SHOWN) {
                0 => msg!("one-of", choices),
                more => msg!("one-of-many", choices, more),
            }
        }
        Kind::Minimum { limit } => msg!("at-least", limit),
        Kind::Maximum { limit } => msg!("at-most", limit),
        Kind::ExclusiveMinimum { limit } => msg!("more-than", limit),
        Kind::ExclusiveMaximum { limit } => msg!("less-than", limit),
        Kind::MultipleOf { multiple_of } => msg!("multiple-of", factor = Value::from(*multiple_of)),
        Kind::MinLength { limit } => msg!("least-characters", limit),
        Kind::MaxLength { limit } => msg!("most-characters", limit),
        Kind::MinItems { limit } | Kind::MinProperties { limit } => msg!("least-entries", limit),
        Kind::MaxItems { limit } | Kind::MaxProperties { limit } => msg!("most-entries", limit),
        Kind::UniqueItems => msg!("distinct-entries"),
        Kind::Required { property } => msg!("value-for", name = shown(property)),
        Kind::Not { schema } => msg!("anything-but", what = outline(schema)),
        Kind::FalseSchema => msg!("no-value"),
        Kind::OneOfMultipleValid { .. } => {
            let branches = schema.pointer(error.schema_path().as_str()).and_then(Value::as_array);
            msg!("only-one-of", choices = Arg::list(branches.into_iter().flatten().map(outline)))
        }
        Kind::AnyOf { context } | Kind::OneOfNotValid { context } => {
            let fitting = fitting_branches(error, context);
            let branches = if fitting.is_empty() { context.iter().collect() } else { fitting };
            let describe = |inner: &ValidationError<'_>| match path_of(inner).get(path_of(error).len()) {
                Some(member) => Arg::Message(msg!("member-to-be", member, expected = expectation(inner, schema))),
                None => expectation(inner, schema),
            };
            let mut wanted: Vec<_> =
                branches.iter().map(|all| Arg::joined(all.iter().map(describe), msg!("joiner-and"))).collect();
            wanted.dedup();
            return Arg::joined(wanted, msg!("joiner-comma-or"));
        }
        other => msg!("meets-keyword", keyword = other.keyword()),
    };
    Arg::Message(single)
}

/// A subschema in a few words: the members that it requires, or else its JSON.
fn outline(schema: &Value) -> Arg {
    let required: Vec<_> = strings(&schema["required"]).map(|name| msg!("name", name)).collect();
    if required.is_empty() { Arg::Message(shown(schema)) } else { Arg::joined(required, msg!("joiner-with")) }
}

fn type_name(name: &str) -> Message {
    match name {
        "string" => msg!("type-text"),
        "integer" => msg!("type-integer"),
        "number" => msg!("type-number"),
        "boolean" => msg!("type-flag"),
        "array" => msg!("type-list"),
        "object" => msg!("type-map"),
        _ => msg!("type-nothing"),
    }
}
