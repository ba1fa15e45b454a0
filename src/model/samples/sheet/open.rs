//! Telling a sheet's format, and handing it to the reader for that format.

use std::io::Read;

use super::table::{Body, Cell, Content, Expected, Table, Visitor, too_long, too_wide};
use super::{delimited, structured, workbook};
use crate::model::input_problem::{Problem, ProblemList, Rule};
use crate::model::{document, limits, location, message::msg, samples::data_files, text_file};

/// Reads CSV, TSV, XLSX, JSON or YAML. The content decides which; `name` only settles doubts.
pub fn read<'a>(
    name: &str,
    bytes: &'a [u8],
    expected: Expected<'_>,
    warnings: &mut ProblemList,
) -> Result<Content<'a>, Problem> {
    let content = read_any_format(name, bytes, expected, warnings)?;
    match &content {
        Content::Table(table) if table.header.len() > limits::SHEET_COLUMNS => Err(too_wide()),
        _ => Ok(content),
    }
}

fn read_any_format<'a>(
    name: &str,
    bytes: &'a [u8],
    expected: Expected<'_>,
    warnings: &mut ProblemList,
) -> Result<Content<'a>, Problem> {
    if bytes.starts_with(b"PK\x03\x04") {
        return workbook::read(bytes, expected, warnings).map(Content::Table);
    }
    if bytes.starts_with(&[0xd0, 0xcf, 0x11, 0xe0]) {
        return Err(Problem::new(Rule::Format, msg!("old-excel")));
    }
    if let Some(fault) = fault_if_fastq(name, bytes) {
        return Err(fault);
    }
    let decoded = text_file::decode(bytes)?;
    warnings.extend(decoded.doubt);
    let extension = location::extension(name);
    let start = decoded.text.trim_start();
    let looks_like_json = start.starts_with('{')
        || start.strip_prefix('[').is_some_and(|rest| rest.trim_start().starts_with(['{', '"', '[', ']']));
    let looks_like_yaml = start.starts_with("---\n")
        || (start.starts_with("- ") && start.lines().all(|line| line.is_empty() || line.starts_with(['-', ' ', '#'])));
    let root = match extension.as_str() {
        _ if start.is_empty() => return Err(Problem::new(Rule::Empty, msg!("file-empty"))),
        "yaml" | "yml" => document::parse_yaml(&decoded.text)?,
        "json" => document::parse_json(&decoded.text)?,
        _ if looks_like_json || looks_like_yaml => document::parse(&decoded.text)?,
        _ => return delimited::read(decoded.text, &extension, expected, warnings).map(Content::Table),
    };
    structured::read(root, expected)
}

/// `start` is the file's content, or as much of it as is at hand.
pub(crate) fn fault_if_fastq(name: &str, start: &[u8]) -> Option<Problem> {
    let mut unpacked = Vec::new();
    // A damaged or cut stream still gives its first bytes.
    drop(flate2::read::GzDecoder::new(start).take(limits::MIB as u64).read_to_end(&mut unpacked));
    let text = if unpacked.is_empty() { start } else { &unpacked };
    let third_line = || text.split(|byte| *byte == b'\n').nth(2);
    let has_a_record = text.starts_with(b"@") && third_line().is_some_and(|line| line.starts_with(b"+"));
    (has_a_record || data_files::is_fastq(name)).then(|| Problem::new(Rule::Format, msg!("reads-as-sheet")))
}

impl Table<'_> {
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
            Body::Cells(lines) => {
                for (line, cells) in lines {
                    filled(*line, &cells.iter().map(|cell| Cell::Text(cell)).collect::<Vec<_>>())?;
                }
                Ok(())
            }
            Body::Nodes(rows) => {
                for row in rows {
                    filled(row.line, &structured::cells(row, &self.header))?;
                }
                Ok(())
            }
        }
    }
}

/// A sheet that we wrote, as its header and rows of text. `None` if it is no table, or too large to hold so.
pub fn clean_table(name: &str, content: &str, headerless: bool) -> Option<Vec<Vec<String>>> {
    if content.len() > limits::WHOLE_SHEET_BYTES {
        return None;
    }
    let expected = Expected { columns: &[], headerless, document: false };
    let Ok(Content::Table(table)) = read(name, content.as_bytes(), expected, &mut ProblemList::default()) else {
        return None;
    };
    let mut rows = vec![table.header.clone()];
    let text = |cell: &Cell<'_>| match (cell.text(), cell) {
        (None, Cell::Node(nested)) => nested.to_json(),
        (text, _) => text.unwrap_or_default().to_owned(),
    };
    let mut values = 0;
    let collected = table.for_each_row(&mut |_, cells| {
        rows.push(cells.iter().map(text).collect());
        values += limits::CONTAINER_VALUES + cells.len();
        if values > limits::DOCUMENT_VALUES { Err(too_long()) } else { Ok(()) }
    });
    collected.ok().map(|()| rows)
}

/// Visits each cell of a stored sheet, and each text within one. What is no table is visited whole.
pub fn for_each_text(name: &str, content: &str, visit: &mut dyn FnMut(&str)) {
    let expected = Expected { columns: &[], headerless: true, document: false };
    let Ok(Content::Table(table)) = read(name, content.as_bytes(), expected, &mut ProblemList::default()) else {
        return visit(content);
    };
    let visited = table.for_each_row(&mut |_, cells| {
        for cell in cells {
            match (cell.text(), cell) {
                (None, Cell::Node(nested)) => document::texts_in(&nested.to_value()).into_iter().for_each(&mut *visit),
                (text, _) => visit(text.unwrap_or_default()),
            }
        }
        Ok(())
    });
    if visited.is_err() {
        visit(content);
    }
}
