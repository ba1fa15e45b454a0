//! The `params`, `record` and `enum` blocks at the top level of a script.

use std::collections::HashMap;

use serde_json::{Map, Value};

use super::lexer::{Kind, Token};
use super::unreadable;
use crate::model::{input_problem::Problem, limits, location, text};

#[derive(Default)]
pub struct Script {
    pub params: Option<Vec<Declaration>>,
    /// A record that cannot be read matters only if a parameter uses it.
    pub records: HashMap<String, Result<Vec<Declaration>, Problem>>,
    pub enums: HashMap<String, Vec<String>>,
}

/// `name: Type = default`.
#[derive(Clone)]
pub struct Declaration {
    pub name: String,
    pub line: usize,
    pub comment: String,
    pub kind: TypeName,
    /// A literal's value, or the text of an expression.
    pub default: Option<Result<Value, String>>,
}

#[derive(Clone)]
pub struct TypeName {
    pub name: String,
    pub arguments: Vec<TypeName>,
    pub nullable: bool,
}

pub fn parse(tokens: &[Token]) -> Result<Script, Problem> {
    let mut script = Script::default();
    let mut params = None;
    let mut records = Vec::new();
    let mut rest = tokens;
    while let Some(open) = rest.iter().position(|token| token.kind == Kind::Mark('{')) {
        let line = rest[open].line;
        let length = block_length(&rest[open..]).ok_or_else(|| unreadable(line, "this `{` is never closed"))?;
        let body = &rest[open + 1..open + length - 1];
        let before: Vec<_> = rest[..open]
            .iter()
            .rev()
            .map(|token| &token.kind)
            .skip_while(|kind| **kind == Kind::Newline)
            .take(2)
            .collect();
        match before[..] {
            [Kind::Word(name), Kind::Word(keyword)] if keyword == "record" => records.push((name, body)),
            [Kind::Word(name), Kind::Word(keyword)] if keyword == "enum" => {
                script.enums.insert(
                    name.clone(),
                    body.iter().filter_map(|token| word(&token.kind)).map(str::to_owned).collect(),
                );
            }
            [Kind::Word(name)] | [Kind::Word(name), Kind::Newline | Kind::Comment(_) | Kind::Mark(';')]
                if name == "params" =>
            {
                params.replace(body).map_or(Ok(()), |_| Err(unreadable(line, "a second `params` block")))?;
            }
            _ => {}
        }
        rest = &rest[open + length..];
    }
    script.records =
        records.into_iter().map(|(name, body)| (name.clone(), declarations(body, &script.enums))).collect();
    script.params = params.map(|body| declarations(body, &script.enums)).transpose()?;
    Ok(script)
}

fn word(kind: &Kind) -> Option<&str> {
    if let Kind::Word(word) = kind { Some(word) } else { None }
}

fn block_length(tokens: &[Token]) -> Option<usize> {
    let mut open = 0;
    let closes = |token: &Token| {
        open += i64::from(token.kind == Kind::Mark('{')) - i64::from(token.kind == Kind::Mark('}'));
        open == 0
    };
    tokens.iter().position(closes).map(|last| last + 1)
}

type Enums = HashMap<String, Vec<String>>;

fn declarations(body: &[Token], enums: &Enums) -> Result<Vec<Declaration>, Problem> {
    let mut all = Vec::new();
    let mut comment: Vec<&str> = Vec::new();
    let mut statement: Vec<&Token> = Vec::new();
    let mut open = 0_usize;
    let mut line_is_empty = false;
    let end = Token { kind: Kind::Mark(';'), line: 0 };
    for token in body.iter().chain([&end]) {
        let continues =
            open > 0 || statement.last().is_some_and(|last| matches!(last.kind, Kind::Mark('=' | '+' | ':')));
        match &token.kind {
            Kind::Comment(text) if statement.is_empty() => comment.push(text),
            Kind::Comment(_) => {}
            Kind::Newline if continues => {}
            // A blank line parts a heading from the declaration below it.
            Kind::Newline if line_is_empty => comment.clear(),
            Kind::Newline | Kind::Mark(';') => {
                if !statement.is_empty() {
                    all.push(declaration(&statement, comment.join(" ").trim(), enums)?);
                    statement.clear();
                    comment.clear();
                }
            }
            other => {
                open += usize::from(matches!(other, Kind::Mark('(' | '[' | '{')));
                open = open.saturating_sub(usize::from(matches!(other, Kind::Mark(')' | ']' | '}'))));
                statement.push(token);
            }
        }
        line_is_empty = token.kind == Kind::Newline;
    }
    Ok(all)
}

fn declaration(statement: &[&Token], comment: &str, enums: &Enums) -> Result<Declaration, Problem> {
    let line = statement.first().map_or(1, |token| token.line);
    let kinds: Vec<_> = statement.iter().map(|token| &token.kind).collect();
    let fault = || {
        unreadable(
            line,
            format!("cannot read {}: expected `name: Type` or `name: Type = default`", text::quoted(&spell(&kinds))),
        )
    };
    let [Kind::Word(name), Kind::Mark(':'), typed @ ..] = &kinds[..] else { return Err(fault()) };
    let mut rest = typed;
    let kind = type_name(&mut rest, 0).ok_or_else(fault)?;
    let default = match rest {
        [] => None,
        [Kind::Mark('='), expression @ ..] if !expression.is_empty() && balanced(expression) => {
            let mut rest = expression;
            match literal(&mut rest, enums, 0) {
                Some(value) if rest.is_empty() => Some(Ok(value)),
                _ => Some(Err(spell(expression))),
            }
        }
        _ => return Err(fault()),
    };
    Ok(Declaration { name: name.clone(), line, comment: comment.to_owned(), kind, default })
}

/// An open bracket would swallow the declarations below it.
fn balanced(expression: &[&Kind]) -> bool {
    let count = |marks: &str| {
        expression.iter().filter(|kind| matches!(kind, Kind::Mark(mark) if marks.contains(*mark))).count()
    };
    count("([{") == count(")]}")
}

fn accept(rest: &mut &[&Kind], mark: char) -> bool {
    let found = rest.first() == Some(&&Kind::Mark(mark));
    *rest = &rest[usize::from(found)..];
    found
}

fn type_name(rest: &mut &[&Kind], depth: usize) -> Option<TypeName> {
    if depth >= limits::NESTING {
        return None;
    }
    let name = word(rest.split_off_first()?)?.to_owned();
    let mut arguments = Vec::new();
    if accept(rest, '<') {
        while arguments.is_empty() || accept(rest, ',') {
            arguments.push(type_name(rest, depth + 1)?);
        }
        accept(rest, '>').then_some(())?;
    }
    Some(TypeName { name, arguments, nullable: accept(rest, '?') })
}

fn literal(rest: &mut &[&Kind], enums: &Enums, depth: usize) -> Option<Value> {
    let (value, length) = match **rest {
        _ if depth > limits::NESTING / 4 => return None,
        [Kind::Text(text, true), ..] => (text.as_str().into(), 1),
        // JSON schemas write such defaults in the same way.
        [Kind::Text(text, false), ..] if location::is_engine_relative(text) && text.matches('$').count() == 1 => {
            (text.as_str().into(), 1)
        }
        [Kind::Mark('['), Kind::Mark(':'), Kind::Mark(']'), ..] => (Map::new().into(), 3),
        [Kind::Mark('['), ..] => return collection(rest, enums, depth),
        [Kind::Word(name), Kind::Mark('.'), Kind::Word(variant), ..]
            if enums.get(name).is_some_and(|all| all.contains(variant)) =>
        {
            (variant.as_str().into(), 3)
        }
        _ => {
            let length =
                rest.iter().take_while(|kind| matches!(kind, Kind::Word(_) | Kind::Mark('.' | '-' | '+'))).count();
            (spell(&rest[..length]).replace('_', "").parse::<Value>().ok()?, length)
        }
    };
    *rest = &rest[length..];
    Some(value)
}

/// `[a, b]` or `[key: a, other: b]`.
fn collection(rest: &mut &[&Kind], enums: &Enums, depth: usize) -> Option<Value> {
    accept(rest, '[');
    let mut items = Vec::new();
    let mut members = Map::new();
    while !accept(rest, ']') {
        if let [Kind::Word(key) | Kind::Text(key, true), Kind::Mark(':'), ..] = **rest {
            *rest = &rest[2..];
            members.insert(key.clone(), literal(rest, enums, depth + 1)?);
        } else {
            items.push(literal(rest, enums, depth + 1)?);
        }
        (accept(rest, ',') || rest.first() == Some(&&Kind::Mark(']'))).then_some(())?;
    }
    if members.is_empty() { Some(items.into()) } else { items.is_empty().then(|| members.into()) }
}

/// Tokens as source text, near enough for a message.
fn spell(kinds: &[&Kind]) -> String {
    let mut source = String::new();
    for kind in kinds {
        match kind {
            Kind::Word(word) if source.ends_with(char::is_alphanumeric) => source.extend([" ", word]),
            Kind::Word(word) => source.push_str(word),
            Kind::Text(text, _) => source.extend(["\"", text, "\""]),
            Kind::Mark(mark) => source.push(*mark),
            Kind::Comment(_) | Kind::Newline => {}
        }
    }
    source
}
