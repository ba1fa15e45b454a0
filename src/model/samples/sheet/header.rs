//! Finding the header, and matching its names to a schema's columns.

use std::collections::HashMap;

use super::table::{Expected, Line, Table};
use crate::model::input_problem::{Problem, ProblemList, Rule};
use crate::model::message::{Message, msg};
use crate::model::samples::data_files;
use crate::model::text;

/// How far down a header may stand.
pub const LINES_SEARCHED: usize = 25;

/// A possible header. Greater is likelier.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Fit {
    pub known_names: usize,
    pub cells: usize,
}

/// Whether two names of a column differ only in case and punctuation, as `#SampleID` and `sample_id` do.
pub fn is_spelling_of(written: &str, name: &str) -> bool {
    fn letters(text: &str) -> impl Iterator<Item = char> {
        text.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase)
    }
    !name.is_empty() && letters(&text::composed(written)).eq(letters(name))
}

/// The columns' names, each on one line, and without the marks of a template. Only a known name shows that `*` or `#` is one.
pub fn names(cells: &[String], expected: Expected<'_>) -> Vec<String> {
    let is_known = |cell: &str| expected.columns.iter().any(|name| is_spelling_of(cell, name));
    let has_stars = cells.iter().any(|cell| (cell.starts_with('*') || cell.ends_with('*')) && is_known(cell));
    let has_known = cells.iter().any(|cell| is_known(cell));
    let name = |(at, cell): (usize, &String)| {
        let mut name = if has_stars { cell.trim_matches('*') } else { cell };
        if at == 0 && (is_known(name) || (has_known && !name.starts_with("# "))) {
            name = name.trim_start_matches('#');
        }
        name.lines().map(text::trim).filter(|line| !line.is_empty()).collect::<Vec<_>>().join(" ")
    };
    cells.iter().enumerate().map(name).collect()
}

fn fit(cells: &[String], expected: Expected<'_>) -> Fit {
    let filled = cells.iter().filter(|cell| !cell.is_empty());
    let known = |cell: &&String| expected.columns.iter().any(|name| is_spelling_of(cell, name));
    Fit { known_names: filled.clone().filter(known).count(), cells: filled.count() }
}

/// The header among a sheet's first lines. Only what looks like a title or a note is passed over,
/// so that rows of data are never dropped unseen.
pub fn find<'l>(lines: &'l [Line], expected: Expected<'_>) -> Option<(&'l Line, Fit)> {
    let mut best: Option<(&Line, Fit)> = None;
    let mut widest_above = 0;
    let filled = lines.iter().map(|line| (line, fit(&line.1, expected))).filter(|(_, fit)| fit.cells > 0);
    for (line, fit) in filled.take(LINES_SEARCHED) {
        let replaces = |(above_line, above): (&Line, Fit)| {
            let by_names = fit.known_names > above.known_names
                && (widest_above < fit.cells || widest_above == 1 || fit.known_names > 1);
            let is_marked_header =
                above.cells >= fit.cells && above_line.1.first().is_some_and(|cell| !cell.starts_with("# "));
            by_names || (above.known_names == 0 && widest_above == 1 && fit.cells > 1 && !is_marked_header)
        };
        if best.is_none_or(replaces) {
            best = Some((line, fit));
        }
        if !line.1.first().is_some_and(|cell| cell.starts_with('#')) {
            widest_above = widest_above.max(fit.cells);
        }
        widest_above = widest_above.max(1);
    }
    best
}

/// Lines above the header are not read. Sorting a sheet can put rows there, so one that is surely
/// a row is an error, and one that may be is a warning. A title shows by its spaces.
pub fn check_above(
    lines: &[Line],
    header: &Line,
    expected: Expected<'_>,
    warnings: &mut ProblemList,
) -> Result<(), Problem> {
    let width = fit(&header.1, expected).cells;
    for (line, cells) in lines.iter().take_while(|line| line.0 < header.0) {
        let filled: Vec<_> = cells.iter().filter(|cell| !cell.is_empty()).collect();
        let Some(first) = filled.first().filter(|first| !first.starts_with('#')) else { continue };
        let like_an_id = !first.contains(' ') && !first.ends_with(':');
        let stray =
            |advice: Message| Problem::new(Rule::Header, msg!("row-above-header", line = header.0, advice)).line(*line);
        let names_a_file = filled.len() > 1 && filled.iter().any(|cell| data_files::is_data_file(cell));
        if names_a_file || (like_an_id && width > 2 && filled.len() >= width) {
            return Err(stray(msg!("move-header-up")));
        }
        if like_an_id && filled.len() >= width.min(2) {
            warnings.push(stray(msg!("taken-for-title")).risky_if(filled.len() >= width));
        }
    }
    Ok(())
}

impl Table<'_> {
    /// Each named column with its position, spelled as `known` spells it where only the case differs.
    pub fn named_columns(&self, known: &[&str]) -> Result<Vec<(String, usize)>, Vec<Problem>> {
        let mut columns = Vec::new();
        let mut seen = HashMap::new();
        let mut duplicates = Vec::new();
        for (position, given) in self.header.iter().enumerate().filter(|(_, name)| !name.is_empty()) {
            let exact = known.iter().find(|name| *name == given);
            let name = exact
                .or_else(|| known.iter().find(|name| name.eq_ignore_ascii_case(given)))
                .map_or(given.as_str(), |name| name);
            if let Some(first) = seen.insert(name, position) {
                let message = msg!("column-twice", name, first = first + 1, second = position + 1);
                duplicates.push(Problem {
                    line: self.header_line,
                    ..Problem::new(Rule::DuplicateColumn, message).column(name)
                });
            }
            columns.push((name.to_owned(), position));
        }
        if duplicates.is_empty() { Ok(columns) } else { Err(duplicates) }
    }
}
