//! Reading a column as a whole. One cell may show what the others mean, as `13/04/2026` does for `03/04/2026`.

use std::sync::LazyLock;

use regex::Regex;

use crate::model::input_problem::{Problem, Rule};
use crate::model::message::msg;
use crate::model::samples::dates::{self, DateOrder};
use crate::model::samples::sheet::{Table, doubts};
use crate::model::samples::{field, rank};
use crate::model::text::pattern;

static DECIMAL_COMMA: LazyLock<Regex> =
    LazyLock::new(|| pattern(r"^[+-]?([0-9]+|[0-9]{1,3}([.\s][0-9]{3})+),[0-9]+([eE][+-]?[0-9]+)?\s?%?$"));
/// As in `1,4,12` and `O:4,[5],12`, but not in a sentence or in `<0,5`.
static LIST: LazyLock<Regex> = LazyLock::new(|| pattern(r"^[^<>≤≥].*,\S|^[0-9]+, [0-9]"));
static GROUPED: LazyLock<Regex> = LazyLock::new(|| pattern(r"^[+-]?[0-9]{1,3}(,[0-9]{3})+(,[0-9]{3}|\.[0-9]+)$"));
static SHORT_YEAR: LazyLock<Regex> = LazyLock::new(|| pattern(r"^[0-3]?[0-9]/[0-3]?[0-9]/[0-9]{2}$"));

/// A cell, and its line.
type Example = Option<(usize, String)>;

/// The first cell of each kind that a column has.
#[derive(Default)]
pub struct Survey {
    day_first: Example,
    month_first: Example,
    either_order: Example,
    no_date: Example,
    short_year: Example,
    decimal_comma: Example,
    /// Such as `1,234`.
    grouping_comma: Example,
    grouping_point: Example,
    /// Such as `1,234.5`.
    grouped: Example,
    list: Example,
}

/// What the cells of one column mean.
#[derive(Default)]
pub struct Reading {
    /// An error says why its dates cannot be read.
    order: Option<Result<DateOrder, Problem>>,
    has_decimal_commas: bool,
    has_percent_cells: bool,
}

fn with_point(cell: &str) -> String {
    cell.replace(|c: char| c == '.' || c.is_whitespace(), "").replace(',', ".")
}

fn at(example: &(usize, String), column: &str, problem: Problem) -> Problem {
    problem.line(example.0).column(column)
}

impl Survey {
    pub fn note(&mut self, line: usize, cell: &str) {
        let kind = if dates::has_year_last(cell) {
            match (DateOrder::Dmy.read(cell), DateOrder::Mdy.read(cell)) {
                (Some(one), Some(other)) if one == other => return,
                (Some(_), Some(_)) => &mut self.either_order,
                (Some(_), None) => &mut self.day_first,
                (None, Some(_)) => &mut self.month_first,
                (None, None) => &mut self.no_date,
            }
        } else if cell.contains(',') {
            match DECIMAL_COMMA.is_match(cell) {
                true if !cell.contains('.') && doubts::may_group_thousands(&cell.replace(',', ".")) => {
                    &mut self.grouping_comma
                }
                true => &mut self.decimal_comma,
                false if GROUPED.is_match(cell) => &mut self.grouped,
                false if LIST.is_match(cell) => &mut self.list,
                false => return,
            }
        } else if doubts::may_group_thousands(cell) {
            &mut self.grouping_point
        } else if cell.contains('/') && SHORT_YEAR.is_match(cell) {
            &mut self.short_year
        } else {
            return;
        };
        kind.get_or_insert_with(|| (line, cell.to_owned()));
    }

    fn date_order(&self, column: &str, given: Option<DateOrder>) -> Result<DateOrder, Problem> {
        let fault = |example, message| Err(at(example, column, Problem::new(Rule::DateOrder, message)));
        match (&self.day_first, &self.month_first, given) {
            (.., Some(DateOrder::Text)) => Ok(DateOrder::Text),
            (Some((line, other)), Some(cell), _) => {
                fault(cell, msg!("date-orders-mixed", value = cell.1, other, line = *line))
            }
            (Some(cell), _, Some(DateOrder::Mdy)) | (_, Some(cell), Some(DateOrder::Dmy)) => {
                fault(cell, msg!("date-order-refuted", value = cell.1))
            }
            (Some(_), ..) => Ok(DateOrder::Dmy),
            (_, Some(_), _) => Ok(DateOrder::Mdy),
            (.., Some(given)) => Ok(given),
            (None, None, None) => match &self.either_order {
                Some(cell) => fault(cell, msg!("date-order-needed", value = cell.1)),
                // Any date that it has reads the same both ways.
                None => Ok(DateOrder::Dmy),
            },
        }
    }

    pub fn reading(&self, column: &str, table: &Table<'_>, given: Option<DateOrder>) -> Reading {
        if field::holds_addresses(column) {
            return Reading::default();
        }
        Reading {
            order: Some(self.date_order(column, given)),
            has_decimal_commas: table.has_semicolons() && self.list.is_none(),
            has_percent_cells: table.is_workbook(),
        }
    }
}

/// What may have been meant otherwise than it is stored.
pub fn warnings(surveys: &[(&str, Survey)], table: &Table<'_>, given: Option<DateOrder>) -> Vec<Problem> {
    let mut warnings = Vec::new();
    for (column, survey) in surveys.iter().filter(|_| given != Some(DateOrder::Text)) {
        for cell in [&survey.no_date, &survey.short_year].into_iter().flatten() {
            warnings.push(at(cell, column, Problem::new(Rule::DateOrder, msg!("date-kept-as-text", value = cell.1))));
        }
    }
    for (column, survey) in surveys.iter().filter(|(_, survey)| survey.list.is_none()) {
        let unread_comma =
            survey.decimal_comma.iter().chain(&survey.grouping_comma).filter(|_| !table.has_semicolons());
        if let Some(cell) = survey.grouped.iter().chain(unread_comma).next() {
            let message = msg!("number-kept-as-text", value = cell.1);
            warnings.push(at(cell, column, Problem::new(Rule::AmbiguousNumber, message)));
        }
    }
    let of_numbers = || surveys.iter().filter(|(_, survey)| table.has_semicolons() && survey.list.is_none());
    let first = |kind: fn(&Survey) -> &Example| {
        of_numbers().find_map(|(column, survey)| Some((kind(survey).as_ref()?, *column)))
    };
    let doubt = match first(|survey| &survey.decimal_comma) {
        Some(((line, _), _)) => first(|survey| &survey.grouping_point).map(|(cell, column)| {
            (cell, column, msg!("decimals-kept", what = msg!("thousands-or-fraction", value = cell.1), line = *line))
        }),
        None => first(|survey| &survey.grouping_comma).map(|(cell, column)| {
            (cell, column, msg!("maybe-thousands", value = cell.1, stored = with_point(&cell.1)))
        }),
    };
    warnings
        .extend(doubt.map(|(cell, column, message)| at(cell, column, Problem::new(Rule::AmbiguousNumber, message))));
    warnings
}

impl Reading {
    /// The cell's value, where that is spelt otherwise than the cell.
    pub fn read(&self, cell: &str) -> Result<Option<String>, Problem> {
        if let Some(order) = self.order.as_ref().filter(|_| dates::has_year_last(cell)) {
            return Ok(order.clone()?.read(cell));
        }
        if self.has_decimal_commas && cell.contains(',') && DECIMAL_COMMA.is_match(cell) {
            return Ok(Some(with_point(cell)));
        }
        Ok(cell
            .strip_suffix('%')
            .filter(|number| self.has_percent_cells && rank::number(number).is_some())
            .map(str::to_owned))
    }
}
