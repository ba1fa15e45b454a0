//! Samplesheets: reading them as people save them, checking them, and writing them clean.

mod agreement;
mod asides;
mod cell_format;
mod check;
mod delimited;
pub(crate) mod doubts;
mod format;
mod header;
mod illumina;
mod open;
mod quotes;
mod readback;
mod repeats;
mod row;
mod structured;
mod table;
#[cfg(test)]
mod tests;
mod workbook;
mod write;
mod xlsx;

pub use asides::Asides;
pub use check::{Checked, Checker};
pub use delimited::{has_header, take_separator_line};
pub use format::{Format, Reader};
pub use header::is_spelling_of;
pub use illumina::has_paired_reads;
pub use open::{clean_table, for_each_text, read};
pub use row::Scope;
pub use table::{Cell, Content, Expected, Table, summary_row};
pub(crate) use write::without_formula_guard;
pub use write::{BYTE_ORDER_MARK, spreadsheet_csv, spreadsheet_rows, template};
pub use xlsx::Xlsx;
pub(crate) use {check::Extras, open::fault_if_fastq, row::SeenRow};
