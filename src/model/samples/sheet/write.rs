//! Writing sheets: exactly for engines, and defused for spreadsheets.

use std::borrow::Cow;

use serde_json::{Value, json};

use super::format::{Format, Reader};
use crate::model::registry::schema::SheetSchema;
use crate::model::samples::rank;

/// Collects a clean sheet, row by row.
pub(super) enum Writer {
    Delimited(Box<csv::Writer<Vec<u8>>>),
    /// Quotes a cell only if it holds the separator: Nextflow reads a quote inside a bare cell, but no doubled one.
    ForNextflow {
        separator: u8,
        lines: Vec<u8>,
    },
    Structured(Format, Vec<u8>),
}

impl Writer {
    pub fn new(format: Format, reader: Reader, header: Option<Vec<&str>>) -> Self {
        let mut writer = match (format.separator(), reader) {
            (None, _) => return Self::Structured(format, Vec::new()),
            (Some(separator), Reader::Standard) => Self::Delimited(Box::new(delimited_writer(separator))),
            (Some(separator), Reader::Nextflow { .. }) => Self::ForNextflow { separator, lines: Vec::new() },
        };
        if let Some(names) = header {
            writer.push(&names.into_iter().map(Cow::from).collect::<Vec<_>>(), &Value::Null);
        }
        writer
    }

    pub fn push(&mut self, cells: &[Cow<'_, str>], row: &Value) {
        match self {
            Self::Delimited(writer) => write_record(writer, cells.iter().map(|cell| cell.as_bytes())),
            Self::ForNextflow { separator, lines } => write_line(lines, *separator, cells),
            Self::Structured(format, written) => write_item(written, *format, row),
        }
    }

    pub fn bytes_written(&self) -> usize {
        match self {
            Self::Delimited(writer) => writer.get_ref().len(),
            Self::ForNextflow { lines: written, .. } | Self::Structured(_, written) => written.len(),
        }
    }

    pub fn finish(self) -> Vec<u8> {
        match self {
            Self::Delimited(writer) => into_bytes(*writer),
            Self::ForNextflow { lines, .. } => lines,
            Self::Structured(format, written) if written.is_empty() => format.document(&json!([])),
            Self::Structured(_, written) => written,
        }
    }
}

/// Adds `row` to the list that `written` holds, so that the rows need not be kept.
fn write_item(written: &mut Vec<u8>, format: Format, row: &Value) {
    const JSON_START: &[u8] = b"[";
    const JSON_END: &[u8] = b"\n]\n";
    let list_of_one = format.document(&json!([row]));
    if format.extension == "json" && !written.is_empty() {
        written.truncate(written.len() - JSON_END.len());
        written.push(b',');
        written.extend_from_slice(&list_of_one[JSON_START.len()..]);
    } else {
        written.extend_from_slice(&list_of_one);
    }
}

fn write_line(lines: &mut Vec<u8>, separator: u8, cells: &[Cow<'_, str>]) {
    for (position, cell) in cells.iter().enumerate() {
        if position > 0 {
            lines.push(separator);
        }
        if cell.as_bytes().contains(&separator) {
            lines.extend_from_slice(format!("\"{cell}\"").as_bytes());
        } else {
            lines.extend_from_slice(cell.as_bytes());
        }
    }
    lines.push(b'\n');
}

fn delimited_writer(separator: u8) -> csv::Writer<Vec<u8>> {
    csv::WriterBuilder::new().delimiter(separator).flexible(true).from_writer(Vec::new())
}

fn write_record(writer: &mut csv::Writer<Vec<u8>>, cells: impl IntoIterator<Item = impl AsRef<[u8]>>) {
    writer.write_record(cells).expect("a flexible writer into memory cannot fail");
}

fn into_bytes(writer: csv::Writer<Vec<u8>>) -> Vec<u8> {
    writer.into_inner().expect("flushing into memory cannot fail")
}

/// A sheet with the schema's columns and no rows.
pub fn template(schema: &SheetSchema, format: Format) -> Vec<u8> {
    let names: Vec<_> =
        schema.columns().iter().map(|column| column.name.as_str()).filter(|name| !name.is_empty()).collect();
    let blank_row: Value = names.iter().map(|name| ((*name).to_owned(), Value::Null)).collect();
    let mut writer = Writer::new(format, Reader::Standard, (!names.is_empty()).then_some(names));
    if format.holds_nested_values() {
        writer.push(&[], &blank_row);
    }
    writer.finish()
}

const FORMULA_STARTS: [char; 6] = ['=', '+', '-', '@', '\t', '\r'];

/// One that has a `'` of its own gets another, so that taking one off gives it back.
fn may_be_formula(cell: &str) -> bool {
    cell.trim_start_matches('\'').starts_with(FORMULA_STARTS)
}

/// A cell of `spreadsheet_csv` as it was before.
pub(crate) fn without_formula_guard(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|rest| may_be_formula(rest)).unwrap_or(cell)
}

/// Without it, Excel takes a file for its system's code page. ASCII needs none, and some programs stumble over it.
pub const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

/// A whole CSV file for people to open in a spreadsheet.
pub fn spreadsheet_csv<Row: IntoIterator<Item = String>>(rows: impl IntoIterator<Item = Row>) -> Vec<u8> {
    let lines = spreadsheet_rows(rows);
    if lines.is_ascii() { lines } else { [BYTE_ORDER_MARK, &lines].concat() }
}

/// Some lines of one. A cell that could run as a formula gets a leading `'`, which a number or a result such as `+/-` cannot.
pub fn spreadsheet_rows<Row: IntoIterator<Item = String>>(rows: impl IntoIterator<Item = Row>) -> Vec<u8> {
    let is_harmless =
        |cell: &str| rank::number(cell).is_some() && !cell.starts_with('+') || cell.chars().all(|c| "+-/".contains(c));
    let defuse = |cell: String| if may_be_formula(&cell) && !is_harmless(&cell) { format!("'{cell}") } else { cell };
    let mut writer = delimited_writer(b',');
    for row in rows {
        write_record(&mut writer, row.into_iter().map(defuse));
    }
    into_bytes(writer)
}
