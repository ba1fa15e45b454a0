//! What is amiss in a row of any sheet, whether it lists a launch's samples or their metadata.

use std::cell::OnceCell;

use super::table::{Cell, Table};
use crate::model::input_problem::{Problem, Rule};
use crate::model::message::msg;

/// What spreadsheets show for a formula that failed, in English and French.
const ERROR_VALUES: [&str; 12] = [
    "#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!", "#SPILL!", "#CALC!", "#NOM?", "#NOMBRE!",
    "#VALEUR!",
];

pub fn is_error_value(cell: &str) -> bool {
    cell.starts_with('#') && ERROR_VALUES.contains(&cell)
}

pub fn line_break(cell: &str) -> Option<Problem> {
    let message = || msg!("cell-spans-lines", cell);
    cell.contains('\n').then(|| Problem::new(Rule::LineBreak, message()))
}

/// Whether `1.234` may be more than a thousand, in a file that has decimal commas.
pub fn may_group_thousands(cell: &str) -> bool {
    let Some((high, low)) = cell.trim_start_matches('-').split_once('.') else { return false };
    let is_digits = high.bytes().chain(low.bytes()).all(|byte| byte.is_ascii_digit());
    is_digits && (1..=3).contains(&high.len()) && !high.starts_with('0') && low.len() == 3
}

/// Tells the rows that someone has put out of use with a `#`.
pub struct Comments<'t> {
    table: &'t Table<'t>,
    first_column_names_samples: bool,
    every_row_has_one: OnceCell<bool>,
}

fn starts_with_hash(cells: &[Cell<'_>]) -> bool {
    matches!(cells.first(), Some(Cell::Text(first)) if first.starts_with('#') && !is_error_value(first))
}

impl<'t> Comments<'t> {
    pub fn of(table: &'t Table<'t>, first_column_names_samples: bool) -> Self {
        Self { table, first_column_names_samples, every_row_has_one: OnceCell::new() }
    }

    /// The warning for a row that is to be left out.
    pub fn check(&self, line: usize, cells: &[Cell<'_>]) -> Option<Problem> {
        if !starts_with_hash(cells) || (!self.first_column_names_samples && self.is_how_values_begin()) {
            return None;
        }
        let first = cells[0].text().unwrap_or_default();
        Some(Problem::new(Rule::Comment, msg!("comment-row", first)).line(line))
    }

    /// As in a column of colours, or of tubes from `#1` up.
    fn is_how_values_begin(&self) -> bool {
        *self.every_row_has_one.get_or_init(|| {
            let look =
                &mut |_, cells: &[Cell<'_>]| if starts_with_hash(cells) { Ok(()) } else { Err(Problem::blank()) };
            self.table.for_each_row(look).is_ok()
        })
    }
}
