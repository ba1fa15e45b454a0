//! Giving what people wrote the type that its schema declares, where nothing is lost.

use serde_json::{Number, Value};

use super::Property;
use crate::model::document::{self, Kind, Node};
use crate::model::text;

/// Decides between types where a schema allows text and something else.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    /// A bare `12` or `true` is the number or the flag.
    Param,
    /// A cell stays the text that it was.
    Cell,
}

/// The typed value; `None` for null or empty text. What cannot be cast is left for the check to refuse.
pub fn cast(node: &Node, property: Option<&Property>, purpose: Purpose) -> Option<Value> {
    if node.is_blank() {
        return None;
    }
    let child = |step: &str| property.and_then(|property| property.child(step));
    Some(match (&node.kind, property) {
        (Kind::List(items), _) => {
            items.iter().map(|item| cast(item, child("0"), purpose).unwrap_or_else(|| item.to_value())).collect()
        }
        (Kind::Map(members), _) => {
            members.iter().filter_map(|(key, member)| Some((key.clone(), cast(member, child(key), purpose)?))).collect()
        }
        (Kind::Text(word) | Kind::Bare(word), Some(property))
            if !property.types.is_open() || !property.choices.is_empty() =>
        {
            let bare = matches!(node.kind, Kind::Bare(_)) && purpose == Purpose::Param;
            let word = if purpose == Purpose::Cell { text::trim(word) } else { word };
            let exact = document::infer(word);
            let types = property.types;
            let allowed = (exact.is_boolean() && types.boolean)
                || (exact.is_number() && types.number)
                || (exact.is_i64() && types.integer);
            if bare && allowed && document::plain(&exact) == word && property.choices.is_empty() {
                exact
            } else {
                cast_text(word, property)
            }
        }
        _ => node.to_value(),
    })
}

/// Text as its declared type. Where text is allowed, it stays text.
pub fn cast_text(word: &str, property: &Property) -> Value {
    if let Some((_, value)) =
        property.choices.iter().find(|(_, value)| !value.is_string() && document::plain(value) == word)
    {
        return value.clone();
    }
    let types = property.types;
    if types.string || types.is_open() {
        return word.into();
    }
    let trimmed = text::trim(word);
    if types.boolean
        && let Ok(flag) = trimmed.to_ascii_lowercase().parse()
    {
        return Value::Bool(flag);
    }
    // A number keeps its point, so that `1.0` reaches the engine as a float.
    if types.number
        && trimmed.contains(['.', 'e', 'E'])
        && let Some(number) = fraction(trimmed)
    {
        return Value::Number(number);
    }
    if (types.integer || types.number)
        && let Some(whole) = whole_number(trimmed)
    {
        return whole.into();
    }
    if types.array { list_of(trimmed, property) } else { word.into() }
}

/// `12`, `+12`, `12.0` and `1e3`, but not `1.000`, which may well be a thousand.
fn whole_number(word: &str) -> Option<i64> {
    const EXACT_IN_A_FLOAT: f64 = 9e15;
    let from_float = || {
        let grouped = word.split_once('.').is_some_and(|(_, rest)| rest == "000");
        let number = fraction(word)?.as_f64()?;
        (!grouped && number.fract() == 0.0 && number.abs() < EXACT_IN_A_FLOAT).then_some(number as i64)
    };
    word.parse().ok().or_else(from_float)
}

fn fraction(word: &str) -> Option<Number> {
    word.parse().ok().and_then(Number::from_f64)
}

/// A JSON list, or one item. Commas are not split: they occur in paths and in text.
fn list_of(word: &str, property: &Property) -> Value {
    let parsed = Node::from_argument(word);
    let list = if matches!(parsed.kind, Kind::List(_)) {
        parsed
    } else {
        Node::new(Kind::List(vec![Node::new(Kind::Text(word.to_owned()))]))
    };
    cast(&list, Some(property), Purpose::Cell).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn text_takes_its_declared_type_only_where_nothing_is_lost() {
        for (kind, word, expected) in [
            (json!("string"), "007", json!("007")),
            (json!(["string", "integer"]), "7", json!("7")),
            (json!("boolean"), " TRUE ", json!(true)),
            (json!("boolean"), "yes", json!("yes")),
            (json!("integer"), "+12", json!(12)),
            (json!("integer"), "12.0", json!(12)),
            (json!("integer"), "1e3", json!(1000)),
            (json!("integer"), "1.000", json!("1.000")),
            (json!("integer"), "1.5", json!("1.5")),
            (json!("integer"), "true", json!("true")),
            (json!("number"), "1", json!(1)),
            (json!("number"), "1.0", json!(1.0)),
            (json!("number"), "inf", json!("inf")),
            (json!("array"), "a,b", json!(["a,b"])),
            (json!("array"), r#"["a", "b"]"#, json!(["a", "b"])),
        ] {
            let schema = json!({"type": kind});
            assert_eq!(cast_text(word, &Property::read(&schema, &schema)), expected, "{word} as {kind}");
        }
    }
}
