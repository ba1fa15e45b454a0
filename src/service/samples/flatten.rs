//! Nested metadata as the flat fields that a sample has.

use indexmap::IndexMap;
use serde_json::Value;

use crate::model::input_problem::{Problem, Rule};
use crate::model::{limits, message::msg};

/// Nested values as dotted keys, with lists counted from 0. Keys repeat their parents, so a short text can grow a lot.
pub fn flatten(value: &Value) -> Result<IndexMap<String, Value>, Problem> {
    let mut flat = Flat::default();
    flat.add(String::new(), value)?;
    Ok(flat.fields)
}

pub fn too_much_metadata() -> Problem {
    Problem::new(Rule::Limit, msg!("metadata-too-large", most = limits::in_mib(limits::SAMPLE_BYTES)))
}

#[derive(Default)]
struct Flat {
    fields: IndexMap<String, Value>,
    bytes: usize,
}

impl Flat {
    fn add(&mut self, key: String, value: &Value) -> Result<(), Problem> {
        self.bytes += key.len() + value.as_str().map_or(0, str::len) + limits::ENTRY_BYTES;
        if self.bytes > limits::SAMPLE_BYTES {
            return Err(too_much_metadata());
        }
        let under = |step: &str| if key.is_empty() { step.to_owned() } else { format!("{key}.{step}") };
        match value {
            Value::Object(members) => {
                for (name, member) in members {
                    self.add(under(name), member)?;
                }
            }
            Value::Array(items) => {
                for (index, item) in items.iter().enumerate() {
                    self.add(under(&index.to_string()), item)?;
                }
            }
            scalar => {
                self.fields.insert(key, scalar.clone());
            }
        }
        Ok(())
    }
}
