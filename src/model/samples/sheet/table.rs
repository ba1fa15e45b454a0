//! One view of a sheet, whatever its format.

use std::borrow::Cow;

use crate::model::document::{Kind, Node};
use crate::model::input_problem::{Problem, Rule};
use crate::model::{limits, message::msg, text};

/// What the reader should look for.
#[derive(Clone, Copy)]
pub struct Expected<'a> {
    /// Known column names, which help to find the header and the separator.
    pub columns: &'a [&'a str],
    pub headerless: bool,
    /// Whether a file that is one map should be kept whole.
    pub document: bool,
}

pub enum Content<'a> {
    Table(Table<'a>),
    Document(Node),
}

#[derive(Clone, Copy)]
pub enum Cell<'a> {
    /// Trimmed, and empty for an empty cell.
    Text(&'a str),
    Node(&'a Node),
}

impl<'a> Cell<'a> {
    pub fn is_empty(self) -> bool {
        self.text().is_some_and(str::is_empty)
    }

    /// `None` for a list or a map.
    pub fn text(self) -> Option<&'a str> {
        match self {
            Self::Text(text) => Some(text),
            Self::Node(node) if node.kind == Kind::Null => Some(""),
            Self::Node(node) => node.scalar().map(text::trim),
        }
    }
}

pub struct Table<'a> {
    /// Trimmed names; empty for a column that has none.
    pub header: Vec<String>,
    /// `None` where each row names its own columns, as in JSON.
    pub header_line: Option<usize>,
    pub(super) body: Body<'a>,
    pub(super) is_instruments: bool,
}

pub(super) enum Body<'a> {
    Delimited { text: Cow<'a, str>, separator: u8 },
    Cells(Vec<Line>),
    Nodes(Vec<Node>),
}

/// A line's number and its cells.
pub(super) type Line = (usize, Vec<String>);

/// Takes a row's line and cells. An error stops the reading.
pub(super) type Visitor<'v> = dyn FnMut(usize, &[Cell<'_>]) -> Result<(), Problem> + 'v;

/// A last row named like a spreadsheet's sum. It can be allowed, since a sample may have that name.
pub fn summary_row(last_name: &str) -> Option<Problem> {
    let name = last_name.trim_end_matches([':', ' ']).to_lowercase();
    let message = msg!("summary-row", name = last_name);
    ["total", "totals", "grand total", "subtotal", "sum"]
        .contains(&name.as_str())
        .then(|| Problem::risk(Rule::SummaryRow, message))
}

pub(super) fn too_wide() -> Problem {
    Problem::new(Rule::Limit, msg!("too-many-columns", most = limits::SHEET_COLUMNS))
}

pub(super) fn too_long() -> Problem {
    Problem::new(Rule::Limit, msg!("too-many-rows", most = limits::SHEET_ROWS))
}

impl Table<'_> {
    /// Whether numbers may be written with a decimal comma.
    pub fn has_semicolons(&self) -> bool {
        matches!(self.body, Body::Delimited { separator: b';', .. })
    }

    pub fn is_workbook(&self) -> bool {
        matches!(self.body, Body::Cells(_))
    }

    pub fn has_nested_values(&self) -> bool {
        let Body::Nodes(rows) = &self.body else { return false };
        rows.iter().filter_map(Node::members).flatten().any(|(_, value)| Cell::Node(value).text().is_none())
    }
}
