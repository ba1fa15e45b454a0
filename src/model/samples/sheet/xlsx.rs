//! Writing a table as a workbook, in which a spreadsheet changes no cell.

use std::io::{Seek, Write};

use chrono::{Datelike, NaiveDate};
use rust_xlsxwriter::{ExcelDateTime, Format, Workbook, Worksheet, XlsxError};

use crate::model::error::{Error, Result};
use crate::model::input_problem::{Problem, Rule};
use crate::model::message::msg;

/// A spreadsheet keeps this many digits of a number.
const MOST_DIGITS: usize = 15;

/// Its rows go to a temporary file as they come. Everything here blocks.
pub struct Xlsx {
    workbook: Workbook,
    header: Vec<String>,
    /// For each column, whether what looks like a number or a day is one.
    has_quantities: Vec<bool>,
    rows: u32,
}

fn too_large(cause: XlsxError) -> Problem {
    Problem::new(Rule::Limit, msg!("no-workbook", %cause))
}

/// Only a number or a day that would be read back with the same spelling is written as one.
fn write_cell(
    sheet: &mut Worksheet,
    (row, column): (u32, u16),
    text: &str,
    has_quantities: bool,
) -> Result<(), XlsxError> {
    let number = text
        .parse::<f64>()
        .ok()
        .filter(|number| number.is_finite() && text.len() <= MOST_DIGITS && number.to_string() == text);
    let day =
        text.parse::<NaiveDate>().ok().filter(|day| day.to_string() == text && (1901..=9999).contains(&day.year()));
    match (number, day) {
        (Some(number), _) if has_quantities => sheet.write_number(row, column, number),
        (_, Some(_)) if has_quantities => sheet.write_datetime_with_format(
            row,
            column,
            ExcelDateTime::parse_from_str(text)?,
            &Format::new().set_num_format("yyyy-mm-dd"),
        ),
        _ if text.is_empty() => return Ok(()),
        _ => sheet.write_string(row, column, text),
    }
    .map(drop)
}

impl Xlsx {
    pub fn new(header: Vec<String>, has_quantities: impl Fn(&str) -> bool) -> Result<Self> {
        let mut workbook = Workbook::new();
        let sheet = workbook.add_worksheet_with_constant_memory().map_err(too_large)?;
        sheet.set_freeze_panes(1, 0).map_err(too_large)?;
        for (name, column) in header.iter().zip(0..=u16::MAX) {
            sheet.set_column_width(column, name.chars().count().clamp(12, 40) as f64).map_err(too_large)?;
            sheet.write_string_with_format(0, column, name, &Format::new().set_bold()).map_err(too_large)?;
        }
        Ok(Self { workbook, has_quantities: header.iter().map(|name| has_quantities(name)).collect(), header, rows: 1 })
    }

    pub fn push(&mut self, cells: &[String]) -> Result<()> {
        let sheet = self.workbook.worksheet_from_index(0).map_err(too_large)?;
        for (at, (cell, column)) in cells.iter().zip(0..=u16::MAX).enumerate() {
            let place = |cause| too_large(cause).row(self.rows as usize).column(&self.header[at]);
            write_cell(sheet, (self.rows, column), cell, self.has_quantities[at]).map_err(place)?;
        }
        self.rows += 1;
        Ok(())
    }

    pub fn finish(mut self, file: impl Write + Seek + Send) -> Result<()> {
        self.workbook.save_to_writer(file).map_err(|cause| Error::Unavailable(msg!("no-workbook", %cause)))
    }
}
