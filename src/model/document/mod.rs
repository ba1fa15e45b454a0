//! JSON and YAML as their author wrote them: with line numbers, and with scalars still as text,
//! so that `001` and `1.10` survive until a schema says what type they are.

mod json;
mod size;
mod yaml;

use std::borrow::Cow;

use indexmap::IndexMap;
pub use json::{parse_json, path_step};
use serde_json::{Number, Value};
pub(crate) use size::{json_holds_more_than, too_many_values};
pub use yaml::{parse_yaml, write_yaml};

use crate::model::input_problem::{Problem, Rule};
use crate::model::{limits, message::msg, text};

#[derive(Debug, Clone, PartialEq)]
pub struct Node {
    /// From 1; for a member of a map, the line of its key. 0 when there is no file.
    pub line: usize,
    pub kind: Kind,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Kind {
    Null,
    /// Text that was quoted, and so is meant as text.
    Text(String),
    /// A bare word, which may be a number or a boolean.
    Bare(String),
    List(Vec<Node>),
    Map(Box<IndexMap<String, Node>>),
}

/// Parses JSON or YAML, whichever `text` is.
pub fn parse(text: &str) -> Result<Node, Problem> {
    if !text.trim_start().starts_with(['{', '[']) {
        return parse_yaml(text);
    }
    // Flow-style YAML has bare keys. Broken JSON must not be rescued as YAML, which reads it otherwise.
    let bare_start = text.trim_start_matches(|c: char| c.is_whitespace() || c == '{' || c == '[');
    parse_json(text).or_else(
        |fault| {
            if bare_start.starts_with(char::is_alphabetic) { parse_yaml(text) } else { Err(fault) }
        },
    )
}

/// Text that is copied from a web page or a mail has no-break spaces. Those outside quotes become plain ones.
fn with_plain_spaces(text: &str) -> Cow<'_, str> {
    const NO_BREAK: [char; 2] = ['\u{a0}', '\u{202f}'];
    if !text.contains(NO_BREAK) {
        return text.into();
    }
    let mut plain = String::with_capacity(text.len());
    let mut quote = None;
    let mut is_escaped = false;
    for c in text.chars() {
        let may_open = plain.is_empty() || plain.ends_with([' ', '\t', '\n', ':', ',', '[', '{']);
        match (quote, c) {
            (_, '\n') => quote = None,
            (None, '"' | '\'') if may_open => quote = Some(c),
            (Some(open), _) if c == open && !is_escaped => quote = None,
            _ => {}
        }
        is_escaped = quote == Some('"') && c == '\\' && !is_escaped;
        plain.push(if quote.is_none() && NO_BREAK.contains(&c) { ' ' } else { c });
    }
    plain.into()
}

impl Node {
    pub fn new(kind: Kind) -> Self {
        Self { line: 0, kind }
    }

    pub fn empty_map() -> Self {
        Self::new(Kind::Map(Box::default()))
    }

    /// A value typed on a command line: JSON if it is a list or a map, else a bare word.
    pub fn from_argument(argument: &str) -> Self {
        if argument.starts_with(['[', '{'])
            && !json_holds_more_than(argument.as_bytes(), limits::PARAMS_VALUES)
            && let Ok(structured) = parse_json(argument)
        {
            return structured.without_lines();
        }
        Self::new(Kind::Bare(argument.to_owned()))
    }

    pub fn without_lines(mut self) -> Self {
        fn clear(node: &mut Node) {
            node.line = 0;
            match &mut node.kind {
                Kind::List(items) => {
                    for item in items {
                        clear(item);
                    }
                }
                Kind::Map(members) => {
                    for member in members.values_mut() {
                        clear(member);
                    }
                }
                _ => {}
            }
        }
        clear(&mut self);
        self
    }

    pub fn scalar(&self) -> Option<&str> {
        match &self.kind {
            Kind::Text(text) | Kind::Bare(text) => Some(text),
            _ => None,
        }
    }

    pub fn members(&self) -> Option<&IndexMap<String, Node>> {
        match &self.kind {
            Kind::Map(members) => Some(members),
            _ => None,
        }
    }

    /// Null, or text with nothing in it.
    pub fn is_blank(&self) -> bool {
        self.kind == Kind::Null || self.scalar().is_some_and(|text| text::trim(text).is_empty())
    }

    fn child(&self, step: &str) -> Option<&Node> {
        match &self.kind {
            Kind::Map(members) => members.get(step),
            Kind::List(items) => items.get(step.parse::<usize>().ok()?),
            _ => None,
        }
    }

    pub(crate) fn at(&self, path: &[impl AsRef<str>]) -> Option<&Node> {
        path.iter().try_fold(self, |node, step| node.child(step.as_ref()))
    }

    /// The line of the deepest node that exists along `path`.
    pub fn line_of(&self, path: &[impl AsRef<str>]) -> usize {
        let Some((step, rest)) = path.split_first() else { return self.line };
        self.child(step.as_ref()).map_or(self.line, |child| child.line_of(rest))
    }

    /// Lays `other` over this node: maps merge, anything else replaces.
    pub fn overlay(&mut self, other: Node) {
        match (&mut self.kind, other.kind) {
            (Kind::Map(members), Kind::Map(additions)) => {
                for (key, addition) in *additions {
                    members.entry(key).or_insert(Node::new(Kind::Null)).overlay(addition);
                }
            }
            (_, kind) => *self = Node { line: other.line, kind },
        }
    }

    /// The value where no schema says otherwise.
    pub fn to_value(&self) -> Value {
        match &self.kind {
            Kind::Null => Value::Null,
            Kind::Text(text) => Value::from(text.as_str()),
            Kind::Bare(word) => infer(word),
            Kind::List(items) => items.iter().map(Self::to_value).collect(),
            Kind::Map(members) => members.iter().map(|(key, node)| (key.clone(), node.to_value())).collect(),
        }
    }

    /// JSON text in which numbers keep their spelling.
    pub fn to_json(&self) -> String {
        let string = |text: &str| Value::from(text).to_string();
        match &self.kind {
            Kind::Null => "null".to_owned(),
            Kind::Bare(word) if word == "true" || word == "false" || word.parse::<Number>().is_ok() => word.clone(),
            Kind::Text(text) | Kind::Bare(text) => string(text),
            Kind::List(items) => format!("[{}]", items.iter().map(Self::to_json).collect::<Vec<_>>().join(",")),
            Kind::Map(members) => {
                let pairs = members.iter().map(|(key, node)| format!("{}:{}", string(key), node.to_json()));
                format!("{{{}}}", pairs.collect::<Vec<_>>().join(","))
            }
        }
    }
}

impl From<&Value> for Node {
    fn from(value: &Value) -> Self {
        Self::new(match value {
            Value::Null => Kind::Null,
            Value::String(text) => Kind::Text(text.clone()),
            Value::Bool(_) | Value::Number(_) => Kind::Bare(value.to_string()),
            Value::Array(items) => Kind::List(items.iter().map(Self::from).collect()),
            Value::Object(members) => {
                Kind::Map(Box::new(members.iter().map(|(key, value)| (key.clone(), value.into())).collect()))
            }
        })
    }
}

/// Reads a bare word as JSON would. `001` and whole numbers too long to hold stay text.
pub fn infer(word: &str) -> Value {
    match word {
        "true" | "True" | "TRUE" => Value::Bool(true),
        "false" | "False" | "FALSE" => Value::Bool(false),
        _ => match word.parse::<Number>() {
            Ok(number) if !number.is_f64() || word.contains(['.', 'e', 'E']) => Value::Number(number),
            _ => Value::from(word),
        },
    }
}

/// All the texts that lie in `value`, at any depth.
pub fn texts_in(value: &Value) -> Vec<&str> {
    match value {
        Value::Array(items) => items.iter().flat_map(texts_in).collect(),
        Value::Object(members) => members.values().flat_map(texts_in).collect(),
        other => other.as_str().into_iter().collect(),
    }
}

/// A value as a cell or a message shows it: text without quotes, anything else as JSON.
pub fn plain(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

/// A path as people write it: `$["nf-core/demo"].versions[0].name`.
pub fn json_path(path: &[impl AsRef<str>]) -> String {
    let step = |step: &str| match step {
        _ if !step.is_empty() && step.bytes().all(|b| b.is_ascii_digit()) => format!("[{step}]"),
        _ if !step.is_empty() && step.bytes().all(|b| b.is_ascii_alphanumeric() || b == b'_') => format!(".{step}"),
        _ => format!("[{}]", Value::from(step)),
    };
    path.iter().fold("$".to_owned(), |so_far, next| so_far + &step(next.as_ref()))
}

/// No path, database column or command line can hold a NUL.
fn without_nul(text: String, line: usize) -> Result<String, Problem> {
    if text.contains('\0') { Err(Problem::new(Rule::Syntax, msg!("nul-in-text")).line(line)) } else { Ok(text) }
}

fn too_deep(line: usize) -> Problem {
    Problem::new(Rule::Limit, msg!("nested-too-deep", most = limits::NESTING)).line(line)
}

fn too_large() -> Problem {
    let problem = too_many_values(msg!("the-document"), limits::DOCUMENT_VALUES);
    Problem { message: msg!("use-csv", what = problem.message), ..problem }
}

fn duplicate_key(path: &[String], first_line: usize, line: usize) -> Problem {
    Problem::new(Rule::DuplicateKey, msg!("duplicate-key", path = json_path(path), first_line)).line(line)
}
