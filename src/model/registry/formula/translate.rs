//! Checks a formula's grammar and types, and respells it for evalexpr, fully bracketed.

use std::sync::LazyLock;

use regex::Regex;

use crate::model::{limits, text};

static TOKEN: LazyLock<Regex> = LazyLock::new(|| {
    text::pattern(r"(?:[0-9]+(?:\.[0-9]+)?|\.[0-9]+)(?:e[+-]?[0-9]+)?|[a-z_][a-z0-9_]*|<=|>=|<>|!=|==|&&|\|\||\S")
});

/// Name, and the least and most arguments.
const FUNCTIONS: &[(&str, usize, usize)] = &[
    ("if", 3, 3),
    ("and", 1, usize::MAX),
    ("or", 1, usize::MAX),
    ("not", 1, 1),
    ("min", 1, usize::MAX),
    ("max", 1, usize::MAX),
    ("sum", 1, usize::MAX),
    ("avg", 1, usize::MAX),
    ("abs", 1, 1),
    ("sqrt", 1, 1),
    ("log", 1, 1),
    ("log2", 1, 1),
    ("log10", 1, 1),
    ("exp", 1, 1),
    ("round", 1, 2),
    ("roundup", 1, 2),
    ("rounddown", 1, 2),
];

const NEGATION_RANK: u8 = 6;

#[derive(Clone, Copy, PartialEq)]
enum Type {
    Number,
    Condition,
}

struct Term {
    code: String,
    kind: Type,
    depth: usize,
}

pub fn translate(source: &str) -> Result<String, String> {
    if source.chars().count() > limits::FORMULA_CHARS {
        return Err(format!("it is longer than {} characters", limits::FORMULA_CHARS));
    }
    let lowered = source.to_lowercase();
    let tokens = TOKEN.find_iter(&lowered).map(|token| token.as_str()).collect();
    let mut parser = Parser { tokens, next: 0, depth: 0 };
    let term = parser.expression(0)?;
    match parser.peek() {
        Some(extra) => Err(format!("unexpected {}", text::quoted(extra))),
        None => Ok(expect(term, Type::Number)?.code),
    }
}

fn expect(term: Term, kind: Type) -> Result<Term, String> {
    match (term.kind == kind, kind) {
        (true, _) => Ok(term),
        (false, Type::Number) => Err("a condition stands where a number is needed".to_owned()),
        (false, Type::Condition) => Err("a number stands where a condition is needed".to_owned()),
    }
}

fn too_deep() -> String {
    format!("it nests more than {} operations deep", limits::FORMULA_DEPTH)
}

fn compound(code: String, kind: Type, parts: &[Term]) -> Result<Term, String> {
    let depth = 1 + parts.iter().map(|part| part.depth).max().unwrap_or(0);
    if depth > limits::FORMULA_DEPTH { Err(too_deep()) } else { Ok(Term { code, kind, depth }) }
}

/// An operator's rank, its spelling in evalexpr, and the types that it takes and gives.
fn operator(token: &str) -> Option<(u8, &str, Type, Type)> {
    use Type::{Condition, Number};
    Some(match token {
        "or" | "||" => (1, "||", Condition, Condition),
        "and" | "&&" => (2, "&&", Condition, Condition),
        "=" | "==" => (3, "==", Number, Condition),
        "<>" | "!=" => (3, "!=", Number, Condition),
        "<" | "<=" | ">" | ">=" => (3, token, Number, Condition),
        "+" | "-" => (4, token, Number, Number),
        "*" | "/" | "%" => (5, token, Number, Number),
        "^" => (7, token, Number, Number),
        _ => return None,
    })
}

struct Parser<'a> {
    tokens: Vec<&'a str>,
    next: usize,
    depth: usize,
}

impl<'a> Parser<'a> {
    fn peek(&self) -> Option<&'a str> {
        self.tokens.get(self.next).copied()
    }

    fn accept(&mut self, token: &str) -> bool {
        let found = self.peek() == Some(token);
        self.next += usize::from(found);
        found
    }

    fn close(&mut self) -> Result<(), String> {
        match self.peek() {
            _ if self.accept(")") => Ok(()),
            Some(other) => Err(format!("expected `)` but found {}", text::quoted(other))),
            None => Err("a bracket is never closed".to_owned()),
        }
    }

    fn expression(&mut self, above_rank: u8) -> Result<Term, String> {
        self.depth += 1;
        if self.depth > limits::FORMULA_DEPTH {
            return Err(too_deep());
        }
        let mut left = self.operand()?;
        let mut previous = "";
        while let Some((rank, sign, takes, gives)) = self.peek().and_then(operator).filter(|op| op.0 > above_rank) {
            // Engines disagree on these, so the author has to say which is meant.
            if matches!((previous, sign), ("^", "^") | ("&&", "||")) || (sign == "&&" && above_rank == 1) {
                return Err("add brackets where AND meets OR, or `^` follows `^`".to_owned());
            }
            self.next += 1;
            previous = sign;
            let parts = [expect(left, takes)?, expect(self.expression(rank)?, takes)?];
            let code = match sign {
                "%" => format!("modulo({}, {})", parts[0].code, parts[1].code),
                _ => format!("(({}) {sign} ({}))", parts[0].code, parts[1].code),
            };
            left = compound(code, gives, &parts)?;
        }
        self.depth -= 1;
        Ok(left)
    }

    fn operand(&mut self) -> Result<Term, String> {
        let token = self.peek().ok_or("it ends where a number is needed")?;
        self.next += 1;
        let leaf = |code: String, kind| Ok(Term { code, kind, depth: 0 });
        match token {
            "(" => {
                let inner = self.expression(0)?;
                self.close().map(|()| inner)
            }
            "-" => {
                let inner = expect(self.expression(NEGATION_RANK)?, Type::Number)?;
                compound(format!("(-({}))", inner.code), Type::Number, &[inner])
            }
            "sample_count" | "query_count" | "reference_count" => leaf(token.to_owned(), Type::Number),
            "true" | "false" => leaf(token.to_owned(), Type::Condition),
            _ if token.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_') => self.call(token),
            _ => match token.parse::<f64>() {
                // Always with a point, so that evalexpr never sees an integer.
                Ok(number) if number.is_finite() && number.fract() == 0.0 => leaf(format!("{number:.1}"), Type::Number),
                Ok(number) if number.is_finite() => leaf(number.to_string(), Type::Number),
                _ => Err(format!("unexpected {}", text::quoted(token))),
            },
        }
    }

    fn call(&mut self, name: &str) -> Result<Term, String> {
        let shown = name.to_uppercase();
        if !self.accept("(") {
            return Err(format!(
                "unknown name `{shown}`; the variables are SAMPLE_COUNT, QUERY_COUNT and REFERENCE_COUNT"
            ));
        }
        let Some(&(_, least, most)) = FUNCTIONS.iter().find(|known| known.0 == name) else {
            let known: Vec<_> = FUNCTIONS.iter().map(|known| known.0.to_uppercase()).collect();
            return Err(format!("unknown function `{shown}`; there are {}", known.join(", ")));
        };
        let mut parts = Vec::new();
        while parts.is_empty() || self.accept(",") {
            let logical = matches!(name, "and" | "or" | "not") || (name == "if" && parts.is_empty());
            parts.push(expect(self.expression(0)?, if logical { Type::Condition } else { Type::Number })?);
        }
        self.close()?;
        if !(least..=most).contains(&parts.len()) {
            return Err(format!("{shown} cannot take {}", text::count(parts.len(), "argument")));
        }
        let joined = |by: &str| parts.iter().map(|part| format!("({})", part.code)).collect::<Vec<_>>().join(by);
        match name {
            "and" => compound(format!("({})", joined(" && ")), Type::Condition, &parts),
            "or" => compound(format!("({})", joined(" || ")), Type::Condition, &parts),
            "not" => compound(format!("(!{})", joined("")), Type::Condition, &parts),
            _ => compound(format!("{name}({})", joined(", ")), Type::Number, &parts),
        }
    }
}
