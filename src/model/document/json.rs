use indexmap::IndexMap;
use jsonc_parser::{CollectOptions, ParseOptions, ast, common::Ranged, errors::ParseErrorKind};
use serde::de::IgnoredAny;

use super::{
    Kind, Node, duplicate_key, json_holds_more_than, json_path, too_deep, too_large, with_plain_spaces, without_nul,
};
use crate::model::input_problem::{Problem, Rule};
use crate::model::{limits, message::msg};

/// Parses strict JSON. A repeated key is an error, since one of its values would be lost.
pub fn parse_json(text: &str) -> Result<Node, Problem> {
    let text = &*with_plain_spaces(text);
    if json_holds_more_than(text.as_bytes(), limits::DOCUMENT_VALUES) {
        return Err(too_large());
    }
    if let Err(error) = serde_json::from_str::<IgnoredAny>(text) {
        return Err(syntax_error(text, &error));
    }
    let parsed =
        jsonc_parser::parse_to_ast(text, &CollectOptions::default(), &ParseOptions::default()).map_err(|error| {
            match error.kind() {
                ParseErrorKind::NestingDepthExceeded => too_deep(error.line_display()),
                other => Problem::new(Rule::Syntax, msg!("json-unreadable", cause = %other)).line(error.line_display()),
            }
        })?;
    let root = parsed.value.ok_or_else(|| Problem::new(Rule::Syntax, msg!("file-empty")))?;
    Reader { text, offset: 0, line: 1, path: Vec::new() }.node(root)
}

fn syntax_error(text: &str, error: &serde_json::Error) -> Problem {
    let message = error.to_string();
    let cause = message.split(" at line ").next().unwrap_or(&message);
    // Reading into values tracks the keys that lead to the fault.
    let mut tracked = serde_json::Deserializer::from_str(text);
    let path: Vec<String> = match serde_path_to_error::deserialize::<_, serde_json::Value>(&mut tracked) {
        Err(error) => error.path().iter().filter_map(path_step).take(limits::NESTING).collect(),
        Ok(_) => Vec::new(),
    };
    let line = text.lines().nth(error.line().saturating_sub(1)).unwrap_or_default();
    let (path, character) = (json_path(&path), error.column());
    let what = msg!("json-invalid", path, character, %cause);
    let message = match line.get(character.saturating_sub(1)..).unwrap_or_default() {
        rest if rest.starts_with(['/', '#']) => msg!("json-comment", what),
        rest if rest.starts_with(['“', '”', '\'']) => msg!("json-quotes", what),
        rest if rest.starts_with(['}', ']']) => msg!("json-comma", what),
        _ => what,
    };
    Problem::new(Rule::Syntax, message).line(error.line().max(1))
}

/// One step of the path at which deserialising failed.
pub fn path_step(segment: &serde_path_to_error::Segment) -> Option<String> {
    match segment {
        serde_path_to_error::Segment::Seq { index } => Some(index.to_string()),
        serde_path_to_error::Segment::Map { key } => Some(key.clone()),
        _ => None,
    }
}

struct Reader<'a> {
    text: &'a str,
    offset: usize,
    line: usize,
    path: Vec<String>,
}

impl Reader<'_> {
    /// Nodes are visited in the order of the text, so lines are counted once.
    fn line_at(&mut self, offset: usize) -> usize {
        let passed = self.text.get(self.offset..offset).unwrap_or_default();
        self.line += passed.bytes().filter(|&byte| byte == b'\n').count();
        self.offset = offset;
        self.line
    }

    fn node(&mut self, value: ast::Value<'_>) -> Result<Node, Problem> {
        let line = self.line_at(value.start());
        if self.path.len() > limits::NESTING {
            return Err(too_deep(line));
        }
        let kind = match value {
            ast::Value::NullKeyword(_) => Kind::Null,
            ast::Value::StringLit(text) => Kind::Text(without_nul(text.value.into_owned(), line)?),
            ast::Value::NumberLit(number) => Kind::Bare(number.value.to_owned()),
            ast::Value::BooleanLit(flag) => Kind::Bare(flag.value.to_string()),
            ast::Value::Array(array) => {
                let mut items = Vec::with_capacity(array.elements.len());
                for element in array.elements {
                    self.path.push(items.len().to_string());
                    items.push(self.node(element)?);
                    self.path.pop();
                }
                Kind::List(items)
            }
            ast::Value::Object(object) => Kind::Map(Box::new(self.members(object)?)),
        };
        Ok(Node { line, kind })
    }

    fn members(&mut self, object: ast::Object<'_>) -> Result<IndexMap<String, Node>, Problem> {
        let mut members = IndexMap::<String, Node>::with_capacity(object.properties.len());
        for property in object.properties {
            let line = self.line_at(property.range.start);
            self.path.push(without_nul(property.name.as_str().to_owned(), line)?);
            if let Some(first) = members.get(property.name.as_str()) {
                return Err(duplicate_key(&self.path, first.line, line));
            }
            let node = self.node(property.value)?;
            members.extend(self.path.pop().map(|key| (key, Node { line, ..node })));
        }
        Ok(members)
    }
}
