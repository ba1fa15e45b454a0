//! One view of a sheet, whatever its format.

use std::borrow::Cow;

use super::{delimited, structured, workbook};
use crate::model::{
    document::{self, Kind, Node},
    limits, location,
    problem::{Problem, ProblemList},
    text,
};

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

/// Reads CSV, TSV, XLSX, JSON or YAML. The content decides which; `name` only settles doubts.
pub fn read<'a>(
    name: &str,
    bytes: &'a [u8],
    expected: Expected<'_>,
    warnings: &mut ProblemList,
) -> Result<Content<'a>, Problem> {
    let content = open(name, bytes, expected, warnings)?;
    match &content {
        Content::Table(table) if table.header.len() > limits::SHEET_COLUMNS => Err(too_wide()),
        _ => Ok(content),
    }
}

fn open<'a>(
    name: &str,
    bytes: &'a [u8],
    expected: Expected<'_>,
    warnings: &mut ProblemList,
) -> Result<Content<'a>, Problem> {
    if bytes.starts_with(b"PK\x03\x04") {
        return workbook::read(bytes, expected, warnings).map(Content::Table);
    }
    if bytes.starts_with(&[0xd0, 0xcf, 0x11, 0xe0]) {
        return Err(Problem::new("format", "this is an old or password-protected Excel file; save it as XLSX or CSV"));
    }
    let decoded = text::decode(bytes)?;
    warnings.extend(decoded.doubt);
    let extension = location::extension(name);
    let start = decoded.text.trim_start();
    let looks_like_json = start.starts_with('{')
        || start.strip_prefix('[').is_some_and(|rest| rest.trim_start().starts_with(['{', '"', '[', ']']));
    let looks_like_yaml = start.starts_with("---\n")
        || (start.starts_with("- ") && start.lines().all(|line| line.is_empty() || line.starts_with(['-', ' ', '#'])));
    let root = match extension.as_str() {
        _ if start.is_empty() => return Err(Problem::new("empty", "the file is empty")),
        "yaml" | "yml" => document::parse_yaml(&decoded.text)?,
        "json" => document::parse_json(&decoded.text)?,
        _ if looks_like_json || looks_like_yaml => document::parse(&decoded.text)?,
        _ => return delimited::read(decoded.text, &extension, expected, warnings).map(Content::Table),
    };
    structured::read(root, expected)
}

/// A last row named like a spreadsheet's sum. Only a warning, since a sample may have that name.
pub fn summary_row(last_name: &str) -> Option<Problem> {
    let name = last_name.trim_end_matches([':', ' ']).to_lowercase();
    let message = format!("the last row, {}, is read as a sample; if it is a sum, remove it", text::quoted(last_name));
    ["total", "totals", "grand total", "subtotal", "sum"]
        .contains(&name.as_str())
        .then(|| Problem::new("summary-row", message))
}

pub(super) fn too_wide() -> Problem {
    Problem::new("limit", format!("the sheet has more than {} columns", limits::SHEET_COLUMNS))
}

pub(super) fn too_long() -> Problem {
    Problem::new("limit", format!("the sheet has more than {} rows", limits::SHEET_ROWS))
}

impl Table<'_> {
    /// Whether numbers may be written with a decimal comma.
    pub fn has_semicolons(&self) -> bool {
        matches!(self.body, Body::Delimited { separator: b';', .. })
    }

    pub fn has_nested_values(&self) -> bool {
        let Body::Nodes(rows) = &self.body else { return false };
        rows.iter().filter_map(Node::members).flatten().any(|(_, value)| Cell::Node(value).text().is_none())
    }

    /// Calls `visit` with the line and cells of each row that is not blank.
    pub fn for_each_row(&self, visit: &mut Visitor<'_>) -> Result<(), Problem> {
        let mut rows = 0;
        let mut filled = |line: usize, cells: &[Cell<'_>]| {
            if self.header_line.is_some_and(|header| line <= header) || cells.iter().all(|cell| cell.is_empty()) {
                return Ok(());
            }
            rows += 1;
            if rows > limits::SHEET_ROWS { Err(too_long().line(line)) } else { visit(line, cells) }
        };
        match &self.body {
            Body::Delimited { text, separator } => delimited::for_each_record(text, *separator, &mut filled),
            Body::Cells(lines) => lines.iter().try_for_each(|(line, cells)| {
                filled(*line, &cells.iter().map(|cell| Cell::Text(cell)).collect::<Vec<_>>())
            }),
            Body::Nodes(rows) => {
                rows.iter().try_for_each(|row| filled(row.line, &structured::cells(row, &self.header)))
            }
        }
    }
}

/// A sheet that we wrote, as its header and rows of text. `None` if it is no table.
pub fn clean_table(name: &str, content: &str, headerless: bool) -> Option<Vec<Vec<String>>> {
    let expected = Expected { columns: &[], headerless, document: false };
    let Ok(Content::Table(table)) = read(name, content.as_bytes(), expected, &mut ProblemList::default()) else {
        return None;
    };
    let mut rows = vec![table.header.clone()];
    let text = |cell: &Cell<'_>| match (cell.text(), cell) {
        (None, Cell::Node(nested)) => nested.to_json(),
        (text, _) => text.unwrap_or_default().to_owned(),
    };
    let collected = table.for_each_row(&mut |_, cells| {
        rows.push(cells.iter().map(text).collect());
        Ok(())
    });
    collected.ok().map(|()| rows)
}
