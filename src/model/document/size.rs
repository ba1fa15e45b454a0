//! Counting a document's values, so that one that would not fit in memory is refused before it is parsed.

use super::{Kind, Node};
use crate::model::input_problem::{Problem, Rule};
use crate::model::limits::CONTAINER_VALUES;
use crate::model::message::{Message, msg};

/// `what` begins the sentence.
pub fn too_many_values(what: Message, most: usize) -> Problem {
    Problem::new(Rule::Limit, msg!("too-many-values", what, most, container = CONTAINER_VALUES))
}

/// The text need not be valid JSON.
pub fn json_holds_more_than(json: &[u8], most: usize) -> bool {
    if json.len().saturating_mul(CONTAINER_VALUES) <= most {
        return false;
    }
    let mut count = 0;
    let mut at = 0;
    while at < json.len() && count <= most {
        match json[at] {
            b',' => count += 1,
            b'[' | b'{' => count += CONTAINER_VALUES,
            b'"' => at = end_of_string(json, at + 1),
            _ => {}
        }
        at += 1;
    }
    count > most
}

fn end_of_string(json: &[u8], mut at: usize) -> usize {
    while let Some(offset) = json.get(at..).and_then(|rest| memchr::memchr2(b'"', b'\\', rest)) {
        at += offset;
        if json[at] == b'"' {
            return at;
        }
        at += 2;
    }
    json.len()
}

impl Node {
    pub(crate) fn count_values(&self) -> usize {
        match &self.kind {
            Kind::List(items) => CONTAINER_VALUES + items.iter().map(Self::count_values).sum::<usize>(),
            Kind::Map(members) => CONTAINER_VALUES + members.values().map(Self::count_values).sum::<usize>(),
            _ => 1,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_stands_outside_strings_is_counted() {
        for (json, count) in
            [("[1,2,3]", 6), (r#"{"a":[],"b":{}}"#, 13), (r#"["a,[{", "\\", "\",,"]"#, 6), (r#"["open,,\"#, 4)]
        {
            assert!(json_holds_more_than(json.as_bytes(), count - 1), "{json}");
            assert!(!json_holds_more_than(json.as_bytes(), count), "{json}");
        }
    }
}
