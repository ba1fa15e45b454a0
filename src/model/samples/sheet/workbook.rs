//! XLSX workbooks.

use std::io::{self, Cursor, Read};

use calamine::{DataRef, Dimensions, Reader, SheetType, SheetVisible, Xlsx};

use super::table::{Body, Expected, Line, Table, too_long, too_wide};
use super::{cell_format, header};
use crate::model::input_problem::{Problem, ProblemList, Rule};
use crate::model::{limits, message::msg};

/// Empty cells cost memory too, and a tiny file can place values far apart.
const MOST_CELLS: usize = 5_000_000;

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

fn unreadable(cause: impl std::fmt::Display) -> Problem {
    Problem::new(Rule::Format, msg!("workbook-unreadable", %cause))
}

/// Reads the visible worksheet whose header fits best.
pub fn read<'a>(bytes: &[u8], expected: Expected<'_>, warnings: &mut ProblemList) -> Result<Table<'a>, Problem> {
    let may_have_merges = survey(bytes)?.mentions_merges;
    let (name, lines, rivals) = std::panic::catch_unwind(|| best_worksheet(bytes, expected, may_have_merges))
        .unwrap_or_else(|_| Err(Problem::new(Rule::Format, msg!("workbook-damaged"))))?;
    if let Some(rival) = rivals.first() {
        warnings.push(Problem::risk(Rule::Worksheet, msg!("rival-worksheet", name, rival)));
    }
    let (header_line, header) = match header::find(&lines, expected) {
        Some((found, _)) if !expected.headerless => {
            header::check_above(&lines, found, expected, warnings)?;
            (found.0, header::names(&found.1, expected))
        }
        _ => (0, vec![String::new()]),
    };
    Ok(Table { header, header_line: Some(header_line), body: Body::Cells(lines), is_instruments: false })
}

/// What a look through the whole archive has shown.
#[derive(Default)]
struct Survey {
    mentions_merges: bool,
    /// The end of the last piece, since a word may lie across two.
    tail: Vec<u8>,
}

impl io::Write for Survey {
    fn write(&mut self, piece: &[u8]) -> io::Result<usize> {
        const ELEMENT: &[u8] = b"mergeCell";
        self.tail.extend_from_slice(piece);
        self.mentions_merges |= memchr::memmem::find(&self.tail, ELEMENT).is_some();
        self.tail.drain(..self.tail.len().saturating_sub(ELEMENT.len()));
        Ok(piece.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// An archive's own statement of its size cannot be trusted, so this unpacks all of it and keeps nothing.
fn survey(bytes: &[u8]) -> Result<Survey, Problem> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(unreadable)?;
    let mut survey = Survey::default();
    let mut allowance = limits::UNPACKED_BYTES as u64;
    for index in 0..archive.len() {
        let entry = archive.by_index(index).map_err(unreadable)?;
        let size = match entry.size() {
            stated if stated > allowance => stated,
            _ => io::copy(&mut entry.take(allowance + 1), &mut survey).map_err(unreadable)?,
        };
        if size > allowance {
            let most = limits::in_mib(limits::UNPACKED_BYTES);
            return Err(Problem::new(Rule::Limit, msg!("workbook-too-large", most)));
        }
        allowance -= size;
    }
    Ok(survey)
}

/// The chosen worksheet's name and lines, and the names of others that fit as well.
fn best_worksheet(
    bytes: &[u8],
    expected: Expected<'_>,
    may_have_merges: bool,
) -> Result<(String, Vec<Line>, Vec<String>), Problem> {
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(unreadable)?;
    let visible = workbook
        .sheets_metadata()
        .iter()
        .filter(|sheet| sheet.visible == SheetVisible::Visible && sheet.typ == SheetType::WorkSheet);
    let mut fits = Vec::new();
    for name in visible.map(|sheet| sheet.name.clone()).collect::<Vec<_>>() {
        let head = read_lines(&mut workbook, &name, Some(header::LINES_SEARCHED))?.lines;
        fits.extend(header::find(&head, expected).map(|(_, fit)| (name, fit.known_names)));
    }
    let best = fits.iter().map(|(_, known)| *known).max();
    let mut fitting = fits.into_iter().filter(|(_, known)| Some(*known) == best).map(|(name, _)| name);
    let name = fitting.next().ok_or_else(|| Problem::new(Rule::Empty, msg!("workbook-empty")))?;
    let Cells { mut lines, has_valueless } = read_lines(&mut workbook, &name, None)?;
    // Each of these parses the whole worksheet again.
    if has_valueless {
        check_formulas(&mut workbook, &name)?;
    }
    if may_have_merges {
        fill_merged(&mut lines, &workbook.merge_cells_by_sheet_name(&name).map_err(unreadable)?)?;
    }
    Ok((name, lines, fitting.collect()))
}

/// Scripts write formulas without their results, which would read as empty cells.
fn check_formulas(workbook: &mut Workbook<'_>, name: &str) -> Result<(), Problem> {
    let mut reader = workbook.worksheet_cells_reader(name).map_err(unreadable)?;
    while let Some(cell) = reader.next_cell_with_formula().map_err(unreadable)? {
        if cell.formula.is_some() && cell.value == DataRef::Empty {
            let message = msg!("formula-without-result", column = cell.pos.1 + 1);
            return Err(Problem::new(Rule::Cell, message).line(cell.pos.0 as usize + 1));
        }
    }
    Ok(())
}

/// A cell that is merged downward shows its value in every row, but is stored in the first alone.
fn fill_merged(lines: &mut [Line], merges: &[Dimensions]) -> Result<(), Problem> {
    let mut cells_added = 0;
    for merge in merges {
        let first = merge.start.0 as usize + 1;
        let last = merge.end.0 as usize + 1;
        let column = merge.start.1 as usize;
        let Ok(top) = lines.binary_search_by_key(&first, |line| line.0) else { continue };
        let Some(value) = lines[top].1.get(column).cloned() else { continue };
        for (_, cells) in lines[top + 1..].iter_mut().take_while(|line| line.0 <= last) {
            cells_added += (column + 1).saturating_sub(cells.len()).max(1) + value.len() / 32;
            if cells_added > MOST_CELLS {
                return Err(too_many_cells());
            }
            cells.resize(cells.len().max(column + 1), String::new());
            cells[column].clone_from(&value);
        }
    }
    Ok(())
}

fn too_many_cells() -> Problem {
    Problem::new(Rule::Limit, msg!("too-many-cells", most = MOST_CELLS))
}

struct Cells {
    lines: Vec<Line>,
    /// Whether a cell is written down without a value, as a formula without its result is.
    has_valueless: bool,
}

/// With `preview`, stops after that many lines .
fn read_lines(workbook: &mut Workbook<'_>, name: &str, preview: Option<usize>) -> Result<Cells, Problem> {
    let mut reader = workbook.worksheet_cells_reader(name).map_err(unreadable)?;
    let mut lines: Vec<Line> = Vec::new();
    let mut cells_held = 0;
    let mut has_valueless = false;
    while let Some((cell, style)) = reader.next_cell_with_style_id().map_err(unreadable)? {
        let line = cell.get_position().0 as usize + 1;
        let column = cell.get_position().1 as usize;
        let format = reader.styles().get(style).and_then(|style| style.number_format.as_ref());
        let shown = cell_format::as_shown(cell.get_value(), format);
        if shown.contains('\0') {
            return Err(Problem::new(Rule::Cell, msg!("workbook-nul-cell", column = column + 1)).line(line));
        }
        if shown.is_empty() {
            has_valueless |= *cell.get_value() == DataRef::Empty;
            continue;
        }
        if lines.last().is_none_or(|last| last.0 != line) {
            if preview == Some(lines.len()) {
                break;
            }
            lines.push((line, Vec::new()));
        }
        if column >= limits::SHEET_COLUMNS {
            return Err(too_wide().line(line));
        }
        if lines.len() > limits::SHEET_ROWS + header::LINES_SEARCHED {
            return Err(too_long());
        }
        if let Some((_, cells)) = lines.last_mut() {
            // Shared strings are stored once in the file and copied here.
            cells_held += (column + 1).saturating_sub(cells.len()) + shown.len() / 32;
            cells.resize(cells.len().max(column + 1), String::new());
            cells[column] = shown;
        }
        if cells_held > MOST_CELLS {
            return Err(too_many_cells());
        }
    }
    Ok(Cells { lines, has_valueless })
}
