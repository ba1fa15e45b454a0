//! Reading an operator's JSON into types, with the place of whatever is wrong in it.

use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::model::document::{self, Node};
use crate::model::input_problem::{Problem, Rule};
use crate::model::{message::msg, registry::merge::merge};

/// The path of a value, and what is wrong with it.
pub(super) struct Fault(pub Vec<String>, pub String);

impl Fault {
    pub(super) fn placed_in(self, document: &Node) -> Problem {
        let Self(path, cause) = self;
        Problem::new(Rule::Config, msg!("placed", place = %document::json_path(&path), what = %cause))
            .line(document.line_of(&path))
    }
}

/// `path` is where `value` stands in its file.
pub(super) fn typed<T: DeserializeOwned>(value: &Value, mut path: Vec<String>) -> Result<T, Fault> {
    serde_path_to_error::deserialize(value).map_err(|error| {
        path.extend(error.path().iter().filter_map(document::path_step));
        Fault(path, without_type_names(error.into_inner().to_string()))
    })
}

fn without_type_names(message: String) -> String {
    const IN_WORDS: [(&str, &str); 4] = [
        ("expected u32", "expected a whole number, 0 or more"),
        ("expected a nonzero u16", "expected a whole number from 1 to 65535"),
        ("expected a nonzero u32", "expected a whole number, 1 or more"),
        ("expected f64", "expected a number"),
    ];
    let reworded = IN_WORDS.iter().find_map(|(name, words)| Some(format!("{}{words}", message.strip_suffix(name)?)));
    reworded.unwrap_or(message)
}

/// `typed` for a whole document.
pub(crate) fn read_typed<T: DeserializeOwned>(document: &Node) -> Result<T, Problem> {
    typed(&document.to_value(), Vec::new()).map_err(|fault| fault.placed_in(document))
}

pub(super) fn merged<'a>(layers: impl IntoIterator<Item = &'a Value>) -> Value {
    let mut merged = Value::Object(serde_json::Map::new());
    for layer in layers.into_iter().filter(|layer| layer.is_object()) {
        merge(&mut merged, layer);
    }
    merged
}
