//! Rows that are no samples: those that someone has put out of use with a `#`, and a template's second header.

use std::cell::OnceCell;

use super::doubts::is_error_value;
use super::table::{Cell, Table};
use crate::model::input_problem::{Problem, Rule};
use crate::model::message::msg;
use crate::model::samples::data_files;
use crate::model::text;

/// What any template's label for its column of names may say.
const OF_NAMES: [&str; 13] = [
    "sample",
    "name",
    "id",
    "identifier",
    "isolate",
    "strain",
    "specimen",
    "the",
    "of",
    "nom",
    "de",
    "l",
    "echantillon",
];

pub struct Asides<'t> {
    table: &'t Table<'t>,
    /// The position of the column that names the samples.
    name_at: Option<usize>,
    first_line: OnceCell<usize>,
    every_row_has_a_hash: OnceCell<bool>,
}

fn starts_with_hash(cells: &[Cell<'_>]) -> bool {
    matches!(cells.first(), Some(Cell::Text(first)) if first.starts_with('#') && !is_error_value(first))
}

fn words(text: &str) -> Vec<String> {
    text::folded(text)
        .split(|c: char| !c.is_alphanumeric())
        .filter(|word| !word.is_empty())
        .map(str::to_owned)
        .collect()
}

/// As `Collection date` does for `coll_date`.
fn spells_out(label: &str, column: &str) -> bool {
    let (of_label, of_column) = (words(label), words(column));
    let is_alike = |long: &String, short: &String| long == short || (short.len() >= 3 && long.starts_with(short));
    of_label.iter().any(|long| of_column.iter().any(|short| is_alike(long, short)))
}

impl<'t> Asides<'t> {
    pub fn of(table: &'t Table<'t>, name_at: Option<usize>) -> Self {
        Self { table, name_at, first_line: OnceCell::new(), every_row_has_a_hash: OnceCell::new() }
    }

    /// The warning for a row that is to be left out. Rows are asked about in order.
    pub fn check(&self, line: usize, cells: &[Cell<'_>]) -> Option<Problem> {
        if starts_with_hash(cells) && (self.name_at == Some(0) || !self.is_how_values_begin()) {
            let first = cells[0].text().unwrap_or_default();
            return Some(Problem::new(Rule::Comment, msg!("comment-row", first)).line(line));
        }
        let is_first = *self.first_line.get_or_init(|| line) == line && self.table.header_line.is_some();
        let label = is_first.then(|| self.label_of_names(cells))??;
        Some(Problem::new(Rule::Comment, msg!("row-of-labels", label)).line(line))
    }

    /// The row's cell in the column of names, if that and at least half of the row only say what their columns hold.
    fn label_of_names<'c>(&self, cells: &[Cell<'c>]) -> Option<&'c str> {
        let (label, column) = (cells.get(self.name_at?)?.text()?, words(self.table.header.get(self.name_at?)?));
        let is_label = !words(label).is_empty()
            && words(label).iter().all(|word| column.contains(word) || OF_NAMES.contains(&word.as_str()));
        let filled = cells
            .iter()
            .zip(&self.table.header)
            .filter_map(|(cell, column)| Some((cell.text().filter(|text| !text.is_empty())?, column)));
        let others: Vec<_> =
            filled.filter(|(text, _)| *text != label).map(|(text, column)| spells_out(text, column)).collect();
        let labels = 1 + others.iter().filter(|is_label| **is_label).count();
        // A file's name may well spell out its column, as `a_1.fastq` does.
        let is_value = |text: &str| text.starts_with(|c: char| c.is_ascii_digit()) || data_files::is_data_file(text);
        let has_value = |cell: &Cell<'_>| cell.text().is_none_or(is_value);
        let is_sure = labels * 2 > others.len() && !cells.iter().any(has_value);
        (is_label && is_sure && (labels > 1 || words(label).len() > 1)).then_some(label)
    }

    /// As in a column of colours, or of tubes from `#1` up.
    fn is_how_values_begin(&self) -> bool {
        *self.every_row_has_a_hash.get_or_init(|| {
            let look =
                &mut |_, cells: &[Cell<'_>]| if starts_with_hash(cells) { Ok(()) } else { Err(Problem::blank()) };
            self.table.for_each_row(look).is_ok()
        })
    }
}
