//! Text with commas, tabs, semicolons or bars between its cells.

use std::{borrow::Cow, io::Read};

use super::table::{Body, Cell, Expected, Line, Table, Visitor, too_wide};
use super::{header, illumina, quotes};
use crate::model::input_problem::{Problem, ProblemList, Rule};
use crate::model::message::{Message, msg};
use crate::model::{limits, text};

/// Enough for any header and the lines above it.
const HEAD_BYTES: usize = 256 * 1024;

pub fn read<'a>(
    text: Cow<'a, str>,
    extension: &str,
    expected: Expected<'_>,
    warnings: &mut ProblemList,
) -> Result<Table<'a>, Problem> {
    let (text, declared) = take_separator_line(text);
    let section = illumina::data_section(&text);
    let is_instruments = section.is_some();
    let text = section.map_or(text, Cow::Owned);
    let separator = declared.unwrap_or_else(|| detect_separator(&text, extension, expected));
    let text = quotes::tidy(text, separator)?;
    let (header, header_line) = if expected.headerless {
        (vec![String::new()], 0)
    } else {
        let lines = head(&text, separator, usize::MAX)?;
        let (found, _) =
            header::find(&lines, expected).ok_or_else(|| Problem::new(Rule::Empty, msg!("no-header-or-rows")))?;
        header::check_above(&lines, found, expected, warnings)?;
        (header::names(&found.1, expected), found.0)
    };
    Ok(Table { header, header_line: Some(header_line), body: Body::Delimited { text, separator }, is_instruments })
}

/// Whether pasted text has a header, which names `columns`, or only rows.
pub fn has_header(text: &str, columns: &[&str]) -> bool {
    let expected = Expected { columns, headerless: false, document: false };
    let lines = head(text, detect_separator(text, "tsv", expected), HEAD_BYTES).unwrap_or_default();
    header::find(&lines, expected).is_some_and(|(_, fit)| fit.known_names >= fit.cells.min(2))
}

/// Excel's `sep=;` first line. It is blanked, not removed, so that line numbers stay true.
pub fn take_separator_line(text: Cow<'_, str>) -> (Cow<'_, str>, Option<u8>) {
    let first = text.lines().next().unwrap_or_default();
    match first.trim_matches('"').as_bytes() {
        [s, e, p, b'=', separator, padding @ ..]
            if [*s, *e, *p].eq_ignore_ascii_case(b"sep")
                && separator.is_ascii()
                && padding.iter().all(|b| b",;\t ".contains(b)) =>
        {
            (text[first.len()..].to_owned().into(), Some(*separator))
        }
        _ => (text, None),
    }
}

/// The separator that gives the likeliest header; the file's name settles a tie.
fn detect_separator(text: &str, extension: &str, expected: Expected<'_>) -> u8 {
    let usual = if extension == "tsv" { b'\t' } else { b',' };
    let fit = |separator: &u8| {
        // Only a separator that is in use can give too many columns; reading with it then says so.
        let Ok(lines) = head(text, *separator, HEAD_BYTES) else {
            return Some((header::Fit { known_names: 0, cells: usize::MAX }, 0));
        };
        header::find(&lines, expected).map(|(line, fit)| (fit, line.1.len()))
    };
    [b'|', b';', b'\t', b',', usual].into_iter().max_by_key(fit).unwrap_or(usual)
}

fn head(text: &str, separator: u8, most_bytes: usize) -> Result<Vec<Line>, Problem> {
    let mut lines = Vec::new();
    let enough = Problem::blank();
    let outcome = for_each_record(&text[..text.floor_char_boundary(most_bytes)], separator, &mut |line, cells| {
        if cells.iter().any(|cell| !cell.is_empty()) {
            lines.push((line, cells.iter().filter_map(|cell| cell.text()).map(str::to_owned).collect()));
        }
        if lines.len() < header::LINES_SEARCHED { Ok(()) } else { Err(enough.clone()) }
    });
    match outcome {
        Err(problem) if problem != enough => Err(problem),
        _ => Ok(lines),
    }
}

pub fn for_each_record(text: &str, separator: u8, visit: &mut Visitor<'_>) -> Result<(), Problem> {
    // The reader keeps 8 bytes for each separator of a row, so it is given only so much of each.
    let source = text.as_bytes().take(limits::ROW_BYTES as u64);
    let mut reader =
        csv::ReaderBuilder::new().has_headers(false).flexible(true).delimiter(separator).from_reader(source);
    let mut record = csv::StringRecord::new();
    loop {
        let read = reader.read_record(&mut record);
        // The reader puts a record's position before the empty lines that it skipped.
        let (line, offset) = record.position().map_or((1, 0), |at| (at.line() as usize, at.byte() as usize));
        let line = line + text.as_bytes()[offset..].iter().take_while(|&&byte| byte == b'\n').count();
        if reader.get_ref().limit() == 0 {
            let message = msg!("row-too-long", most = limits::in_mib(limits::ROW_BYTES));
            return Err(Problem::new(Rule::Limit, message).line(line));
        }
        if !read.map_err(|error| Problem::new(Rule::Syntax, Message::verbatim(error)))? {
            return Ok(());
        }
        reader.get_mut().set_limit(limits::ROW_BYTES as u64);
        let mut cells: Vec<_> = record.iter().map(|cell| Cell::Text(unwrap_formula_text(text::trim(cell)))).collect();
        // A spreadsheet may pad every line out to its last column.
        while cells.len() > limits::SHEET_COLUMNS {
            if cells.pop().is_some_and(|cell| !cell.is_empty()) {
                return Err(too_wide().line(line));
            }
        }
        // A blank row of a file that was saved with another separator.
        if matches!(cells[..], [Cell::Text(only)] if only.chars().all(|c| ",;\t".contains(c))) {
            continue;
        }
        visit(line, &cells)?;
    }
}

/// `="001"` is how exports keep Excel from dropping zeros.
fn unwrap_formula_text(cell: &str) -> &str {
    cell.strip_prefix("=\"")
        .and_then(|rest| rest.strip_suffix('"'))
        .filter(|inner| !inner.contains('"'))
        .unwrap_or(cell)
}
