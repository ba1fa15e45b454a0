//! Text with commas, tabs, semicolons or bars between its cells.

use std::{borrow::Cow, io::Read};

use super::table::{Body, Cell, Expected, Line, Table, Visitor, too_wide};
use super::{header, illumina};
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
    let text = tidy_quotes(text, separator)?;
    let (header, header_line) = if expected.headerless {
        (vec![String::new()], 0)
    } else {
        let lines = head(&text, separator, usize::MAX)?;
        let (found, _) =
            header::find(&lines, expected).ok_or_else(|| Problem::new(Rule::Empty, msg!("no-header-or-rows")))?;
        header::check_above(&lines, found, expected, warnings)?;
        (found.1.clone(), found.0)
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
fn take_separator_line(text: Cow<'_, str>) -> (Cow<'_, str>, Option<u8>) {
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

/// The csv crate never fails: after a stray quote it takes whole rows for one cell, and after
/// `, "` it splits inside the quotes. This refuses the first and removes the spaces of the second.
fn tidy_quotes(text: Cow<'_, str>, separator: u8) -> Result<Cow<'_, str>, Problem> {
    let bytes = text.as_bytes();
    let ends_cell = |byte: Option<&u8>| byte.is_none_or(|&byte| byte == separator || byte == b'\n');
    let is_space = |byte: &&u8| **byte == b' ' && separator != b' ';
    let mut tidy = String::new();
    let mut copied = 0;
    // Titles above the first line with a separator may hold any quotes that pair up.
    let titles = &text[..text.find(char::from(separator)).and_then(|at| text[..at].rfind('\n')).unwrap_or(0)];
    let mut from = if titles.lines().all(|title| title.matches('"').count() % 2 == 0) { titles.len() } else { 0 };
    while let Some(open) = text[from..].find('"').map(|found| from + found) {
        from = open + 1;
        let start = open - bytes[..open].iter().rev().take_while(is_space).count();
        if !ends_cell(bytes[..start].last()) {
            continue;
        }
        let fault = |message| Problem::new(Rule::Syntax, message).line(text::line_at(bytes, open));
        loop {
            from += text[from..].find('"').ok_or_else(|| fault(msg!("quote-unclosed")))? + 1;
            if bytes.get(from) != Some(&b'"') {
                break;
            }
            from += 1;
        }
        if !ends_cell(bytes[from..].iter().find(|byte| !is_space(byte))) {
            return Err(fault(msg!("quote-closes-early")));
        }
        if start < open {
            tidy.push_str(&text[copied..start]);
            copied = open;
        }
    }
    if copied == 0 {
        return Ok(text);
    }
    Ok((tidy + &text[copied..]).into())
}
