//! Samplesheets: reading them as people save them, checking them, and writing them clean.

mod cell_format;
mod check;
mod delimited;
pub(crate) mod doubts;
mod format;
mod header;
mod illumina;
mod open;
mod readback;
mod repeats;
mod row;
mod structured;
mod table;
#[cfg(test)]
mod tests;
mod workbook;
mod write;

pub use check::{Checked, Checker};
pub use delimited::has_header;
pub use format::{Format, Reader};
pub use open::{clean_table, for_each_text, read};
pub use row::Scope;
pub use table::{Cell, Content, Expected, Table, summary_row};
pub(crate) use write::without_formula_guard;
pub use write::{spreadsheet_csv, template};
pub(crate) use {check::Extras, open::fault_if_fastq, row::SeenRow};
