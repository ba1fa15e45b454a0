use std::collections::HashMap;

use granit_parser::{Event, Parser, ScalarStyle};
use indexmap::IndexMap;
use serde_json::Value;

use super::{Kind, Node, duplicate_key, too_deep, too_large, with_plain_spaces, without_nul};
use crate::model::input_problem::{Problem, Rule};
use crate::model::{limits, message::msg};

/// Parses one YAML document, with aliases and `<<` merges expanded.
pub fn parse_yaml(text: &str) -> Result<Node, Problem> {
    let text = &*with_plain_spaces(text);
    let mut builder = Builder::default();
    // The parser may read all of a list in brackets before it gives its first item.
    if text.bytes().filter(|byte| b",[{#".contains(byte)).count() > limits::DOCUMENT_VALUES / 2 {
        return Err(too_large());
    }
    let mut values = 0;
    for step in Parser::new_from_str(text) {
        let (event, span) = step.map_err(|error| {
            Problem::new(Rule::Syntax, msg!("yaml-invalid", cause = %error.info())).line(error.marker().line())
        })?;
        values += match event {
            Event::SequenceStart { .. } | Event::MappingStart { .. } => limits::CONTAINER_VALUES,
            Event::Scalar { .. } | Event::Alias { .. } if !builder.expects_key() => 1,
            _ => 0,
        };
        if values > limits::DOCUMENT_VALUES {
            return Err(too_large());
        }
        builder.take(event, span.start.line())?;
    }
    Ok(builder.root.unwrap_or(Node { line: 1, kind: Kind::Null }))
}

#[derive(Default)]
struct Builder {
    open: Vec<Open>,
    anchors: HashMap<usize, Node>,
    copied_weight: usize,
    root: Option<Node>,
}

/// A list or map whose end has not been seen. A map's items alternate between key and value.
struct Open {
    line: usize,
    anchor: usize,
    is_map: bool,
    items: Vec<Node>,
}

impl Builder {
    fn expects_key(&self) -> bool {
        self.open.last().is_some_and(|open| open.is_map && open.items.len() % 2 == 0)
    }

    fn take(&mut self, event: Event<'_>, line: usize) -> Result<(), Problem> {
        match event {
            Event::Scalar { value, style, anchor_id, tag, .. } => {
                let bare = matches!(style, ScalarStyle::Plain { .. })
                    && tag.is_none_or(|tag| !tag.to_string().ends_with("str"));
                let kind = match &*value {
                    "" | "~" | "null" | "Null" | "NULL" if bare => Kind::Null,
                    _ if bare => Kind::Bare(value.into_owned()),
                    _ => Kind::Text(without_nul(value.into_owned(), line)?),
                };
                self.add(Node { line, kind }, anchor_id)
            }
            Event::Alias { anchor_id, .. } => {
                let missing = || Problem::new(Rule::Syntax, msg!("yaml-alias")).line(line);
                let node = self.anchors.get(&anchor_id).ok_or_else(missing)?.clone();
                self.charge_for_copy(&node, line)?;
                self.add(Node { line, ..node }, 0)
            }
            Event::SequenceStart { anchor_id, .. } | Event::MappingStart { anchor_id, .. } => {
                let is_map = matches!(event, Event::MappingStart { .. });
                self.open.push(Open { line, anchor: anchor_id, is_map, items: Vec::new() });
                if self.open.len() > limits::NESTING { Err(too_deep(line)) } else { Ok(()) }
            }
            Event::SequenceEnd { .. } => self.close(|items| Ok(Kind::List(items))),
            Event::MappingEnd { .. } => self.close(into_map),
            _ => Ok(()),
        }
    }

    fn close(&mut self, kind: impl Fn(Vec<Node>) -> Result<Kind, Problem>) -> Result<(), Problem> {
        match self.open.pop() {
            Some(open) => self.add(Node { line: open.line, kind: kind(open.items)? }, open.anchor),
            None => Ok(()),
        }
    }

    fn charge_for_copy(&mut self, node: &Node, line: usize) -> Result<(), Problem> {
        let (weight, depth) = measure(node);
        self.copied_weight += weight;
        if self.copied_weight > limits::YAML_ALIAS_WEIGHT {
            let most = limits::YAML_ALIAS_WEIGHT;
            return Err(Problem::new(Rule::Limit, msg!("yaml-aliases-large", most)).line(line));
        }
        if self.open.len() + depth > limits::NESTING { Err(too_deep(line)) } else { Ok(()) }
    }

    fn add(&mut self, node: Node, anchor: usize) -> Result<(), Problem> {
        if anchor != 0 {
            self.charge_for_copy(&node, node.line)?;
            self.anchors.insert(anchor, node.clone());
        }
        match (self.open.last_mut(), &self.root) {
            (Some(parent), _) => parent.items.push(node),
            (None, _) if node.kind == Kind::Null => {}
            (None, None) => self.root = Some(node),
            (None, Some(_)) => {
                return Err(Problem::new(Rule::Syntax, msg!("yaml-second-document")).line(node.line));
            }
        }
        Ok(())
    }
}

/// Values plus bytes of text, and depth.
fn measure(node: &Node) -> (usize, usize) {
    let add = |(weight, depth): (usize, usize), (key, child): (usize, &Node)| {
        let inner = measure(child);
        (weight + key + inner.0, depth.max(inner.1 + 1))
    };
    match &node.kind {
        Kind::List(items) => items.iter().map(|item| (0, item)).fold((1, 1), add),
        Kind::Map(members) => members.iter().map(|(key, member)| (key.len(), member)).fold((1, 1), add),
        _ => (1 + node.scalar().map_or(0, str::len), 0),
    }
}

fn into_map(items: Vec<Node>) -> Result<Kind, Problem> {
    let mut members = IndexMap::<String, Node>::new();
    let mut inherited = Vec::new();
    let mut items = items.into_iter();
    while let (Some(key), Some(value)) = (items.next(), items.next()) {
        let name = key.scalar().ok_or_else(|| Problem::new(Rule::Syntax, msg!("key-not-text")).line(key.line))?;
        if let Some(first) = members.get(name) {
            return Err(duplicate_key(&[name.to_owned()], first.line, key.line));
        }
        match value.kind {
            Kind::List(bases) if name == "<<" => inherited.extend(bases),
            Kind::Map(_) if name == "<<" => inherited.push(value),
            kind => {
                members.insert(name.to_owned(), Node { line: key.line, kind });
            }
        }
    }
    for (name, node) in inherited.iter().filter_map(Node::members).flatten() {
        members.entry(name.clone()).or_insert_with(|| node.clone());
    }
    Ok(Kind::Map(Box::new(members)))
}

/// Block-style YAML with all text quoted, so that YAML 1.1 readers cannot take `NO` for a boolean.
pub fn write_yaml(value: &Value) -> String {
    let mut out = String::new();
    write_block(value, 0, &mut out);
    out
}

fn write_block(value: &Value, indent: usize, out: &mut String) {
    let entries: Vec<(String, &Value)> = match value {
        Value::Array(items) => items.iter().map(|item| ("-".to_owned(), item)).collect(),
        Value::Object(members) => {
            members.iter().map(|(key, item)| (format!("{}:", scalar(&key.as_str().into())), item)).collect()
        }
        _ => Vec::new(),
    };
    if entries.is_empty() {
        return out.push_str(&format!("{}\n", scalar(value)));
    }
    for (index, (lead, item)) in entries.iter().enumerate() {
        if index > 0 {
            out.push_str(&" ".repeat(indent));
        }
        out.push_str(lead);
        if value.is_object() && (item.is_array() || item.is_object()) {
            out.push_str(&format!("\n{}", " ".repeat(indent + 2)));
        } else {
            out.push(' ');
        }
        write_block(item, indent + 2, out);
    }
}

/// JSON's spelling, which YAML shares, but for characters that YAML will not take unescaped.
fn scalar(value: &Value) -> String {
    let escape = |c: char| match c {
        '\u{7f}'..='\u{9f}' | '\u{2028}' | '\u{2029}' | '\u{feff}' | '\u{fffe}' | '\u{ffff}' => {
            format!("\\u{:04x}", u32::from(c))
        }
        _ => c.to_string(),
    };
    value.to_string().chars().map(escape).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::random_inputs::{seeds, value};

    #[test]
    fn yaml_that_we_write_reads_back_the_same() {
        for mut rng in seeds(2_000) {
            let original = value(&mut rng, &["a", "b c", "", "1"], 4);
            assert_eq!(parse_yaml(&write_yaml(&original)).unwrap().to_value(), original);
        }
    }
}
