//! Enough of Nextflow's lexical rules to find top-level blocks, whatever strings and comments hold.

use super::unreadable;
use crate::model::{input_problem::Problem, limits};

#[derive(Debug, Clone, PartialEq)]
pub enum Kind {
    /// A name or a number.
    Word(String),
    /// A string's content, and whether it is free of interpolation.
    Text(String, bool),
    Comment(String),
    Mark(char),
    Newline,
}

#[derive(Debug, Clone)]
pub struct Token {
    pub kind: Kind,
    pub line: usize,
}

pub fn tokens(source: &str) -> Result<Vec<Token>, Problem> {
    let mut lexer = Lexer { rest: source, line: 1 };
    let mut tokens: Vec<Token> = Vec::new();
    if source.starts_with("#!") {
        lexer.take(source.find('\n').unwrap_or(source.len()));
    }
    loop {
        lexer.rest = lexer.rest.trim_start_matches(|c: char| c.is_whitespace() && c != '\n');
        let line = lexer.line;
        match lexer.next(tokens.last().map(|token| &token.kind), 0)? {
            Some(kind) => tokens.push(Token { kind, line }),
            None => return Ok(tokens),
        }
    }
}

struct Lexer<'a> {
    rest: &'a str,
    line: usize,
}

impl<'a> Lexer<'a> {
    fn take(&mut self, bytes: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(bytes);
        self.line += taken.matches('\n').count();
        self.rest = rest;
        taken
    }

    fn take_char(&mut self) -> Option<char> {
        let next = self.rest.chars().next()?;
        self.take(next.len_utf8());
        Some(next)
    }

    fn next(&mut self, previous: Option<&Kind>, depth: usize) -> Result<Option<Kind>, Problem> {
        let Some(first) = self.rest.chars().next() else { return Ok(None) };
        let is_word = |c: char| c.is_alphanumeric() || c == '_';
        Ok(Some(match first {
            '/' if self.rest.starts_with("//") => {
                let comment = self.take(self.rest.find('\n').unwrap_or(self.rest.len()));
                Kind::Comment(comment.trim_start_matches('/').trim().to_owned())
            }
            '/' if self.rest.starts_with("/*") => {
                let length =
                    self.rest[2..].find("*/").ok_or_else(|| unreadable(self.line, "a comment is never closed"))?;
                let lines =
                    self.take(length + 4)[2..length + 2].lines().map(|line| line.trim().trim_start_matches('*').trim());
                Kind::Comment(lines.filter(|line| !line.is_empty()).collect::<Vec<_>>().join(" "))
            }
            '/' if let Some(length) = self.slashy_string(previous) => Kind::Text(self.take(length).to_owned(), false),
            '\'' | '"' => self.string(first, depth)?,
            _ if is_word(first) => {
                Kind::Word(self.take(self.rest.find(|c| !is_word(c)).unwrap_or(self.rest.len())).to_owned())
            }
            _ => {
                self.take_char();
                if first == '\n' { Kind::Newline } else { Kind::Mark(first) }
            }
        }))
    }

    /// The length of a `/regex/`. A slash after a value is a division instead.
    fn slashy_string(&self, previous: Option<&Kind>) -> Option<usize> {
        if !matches!(previous, Some(Kind::Mark('(' | ',' | '=' | '~' | '[' | ':' | '?'))) {
            return None;
        }
        let line = self.rest.lines().next()?;
        line.match_indices('/').skip(1).find(|(at, _)| !line[..*at].ends_with('\\')).map(|(at, _)| at + 1)
    }

    fn string(&mut self, quote: char, depth: usize) -> Result<Kind, Problem> {
        let line = self.line;
        let unclosed = || unreadable(line, "a string is never closed");
        let triple = quote.to_string().repeat(3);
        let delimiter = self.take(if self.rest.starts_with(&triple) { 3 } else { 1 });
        let mut content = String::new();
        let mut literal = true;
        while !self.rest.starts_with(delimiter) {
            match self.take_char().ok_or_else(unclosed)? {
                '\\' => match self.take_char().ok_or_else(unclosed)? {
                    'n' => content.push('\n'),
                    't' => content.push('\t'),
                    escaped => {
                        literal &= !escaped.is_alphanumeric();
                        content.push(escaped);
                    }
                },
                '$' if quote == '"' => {
                    literal = false;
                    content.push('$');
                    if self.rest.starts_with('{') {
                        content.push_str(self.interpolation(depth + 1)?);
                    }
                }
                '\n' if delimiter.len() == 1 => return Err(unclosed()),
                other => content.push(other),
            }
        }
        self.take(delimiter.len());
        Ok(Kind::Text(content, literal))
    }

    /// The code from `{` to its `}`, which may hold strings of its own.
    fn interpolation(&mut self, depth: usize) -> Result<&'a str, Problem> {
        let start = self.rest;
        let line = self.line;
        let mut open = 0_usize;
        let mut previous = None;
        while depth <= limits::NESTING
            && let Some(kind) = self.next(previous.as_ref(), depth)?
        {
            match kind {
                Kind::Mark('{') => open += 1,
                Kind::Mark('}') if open <= 1 => return Ok(&start[..start.len() - self.rest.len()]),
                Kind::Mark('}') => open -= 1,
                Kind::Mark(space) if space.is_whitespace() => continue,
                _ => {}
            }
            previous = Some(kind);
        }
        Err(unreadable(line, "a `${` is never closed"))
    }
}
