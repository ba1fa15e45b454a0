//! Quotes that the csv crate would misread. It never fails: after a stray quote it takes whole rows for one cell, and
//! after `, "` it splits inside the quotes.

use std::borrow::Cow;

use super::header;
use crate::model::input_problem::{Problem, Rule};
use crate::model::message::{Message, msg};
use crate::model::text;

struct Sheet<'t> {
    text: &'t str,
    separator: u8,
    /// How many the first line has that has any.
    tabs: usize,
}

impl Sheet<'_> {
    fn is_edge(&self, byte: &u8) -> bool {
        *byte == self.separator || *byte == b'\n'
    }

    fn is_padding(&self, byte: &u8) -> bool {
        *byte == b' ' && self.separator != b' '
    }

    /// Where its cell starts, if only spaces stand before the quote at `at`.
    fn start_before(&self, at: usize) -> Option<usize> {
        let before = &self.text.as_bytes()[..at];
        let start = before.iter().rposition(|byte| !self.is_padding(byte)).map_or(0, |last| last + 1);
        before[..start].last().is_none_or(|byte| self.is_edge(byte)).then_some(start)
    }

    fn ends_cell(&self, at: usize) -> bool {
        self.text.as_bytes()[at + 1..].iter().find(|byte| !self.is_padding(byte)).is_none_or(|byte| self.is_edge(byte))
    }

    /// Whether its line has a cell for each column, if no quote counts.
    fn is_in_a_whole_row(&self, at: usize) -> bool {
        let (before, after) = self.text.split_at(at);
        let line = [before.rsplit('\n').next(), after.split('\n').next()];
        line.into_iter().flatten().map(|part| part.matches('\t').count()).sum::<usize>() == self.tabs
    }

    /// The quote that closes the cell which `open` begins, or why that is no quoted cell.
    fn closing(&self, open: usize) -> Result<usize, Message> {
        let mut close = open;
        loop {
            close += 1 + self.text[close + 1..].find('"').ok_or_else(|| msg!("quote-unclosed"))?;
            if self.text.as_bytes().get(close + 1) != Some(&b'"') {
                break;
            }
            close += 1;
        }
        if !self.ends_cell(close) {
            return Err(msg!("quote-closes-early"));
        }
        let inside = &self.text[open..close];
        let spans_rows = inside.contains('\n') && inside.contains(char::from(self.separator));
        // A quote alone in its cell says "as above".
        let is_ditto = self.ends_cell(open) && self.start_before(close).is_some();
        let is_stray = if self.separator == b'\t' {
            is_ditto || (spans_rows && self.is_in_a_whole_row(open) && self.is_in_a_whole_row(close))
        } else {
            is_ditto && spans_rows
        };
        if is_stray { Err(msg!("quote-unclosed")) } else { Ok(close) }
    }
}

/// A cell that only begins with a quote is text between tabs, where nothing needs quotes, and an error elsewhere.
pub fn tidy(text: Cow<'_, str>, separator: u8) -> Result<Cow<'_, str>, Problem> {
    let tabs = text
        .lines()
        .take(header::LINES_SEARCHED)
        .map(|line| line.matches('\t').count())
        .find(|tabs| *tabs > 0)
        .unwrap_or(0);
    let sheet = Sheet { text: &text, separator, tabs };
    let mut tidy = String::new();
    let mut copied = 0;
    // Titles above the first line with a separator may hold any quotes that pair up.
    let titles = &text[..text.find(char::from(separator)).and_then(|at| text[..at].rfind('\n')).unwrap_or(0)];
    let mut from = if titles.lines().all(|title| title.matches('"').count() % 2 == 0) { titles.len() } else { 0 };
    while let Some(open) = text[from..].find('"').map(|found| from + found) {
        from = open + 1;
        let Some(start) = sheet.start_before(open) else { continue };
        match sheet.closing(open) {
            Ok(close) => {
                from = close + 1;
                if start < open {
                    tidy.push_str(&text[copied..start]);
                    copied = open;
                }
            }
            Err(_) if separator == b'\t' => {
                from = text[open..].find(['\t', '\n']).map_or(text.len(), |length| open + length);
                tidy.extend([&text[copied..start], "\"", &text[open..from].replace('"', "\"\""), "\""]);
                copied = from;
            }
            Err(why) => return Err(Problem::new(Rule::Syntax, why).line(text::line_at(&*text, open))),
        }
    }
    if copied == 0 {
        return Ok(text);
    }
    Ok((tidy + &text[copied..]).into())
}
