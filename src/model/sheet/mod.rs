//! Samplesheets: reading them as people save them, checking them, and writing them clean.

mod cell_format;
mod check;
mod delimited;
mod header;
mod readback;
mod repeats;
mod row;
mod structured;
mod table;
mod workbook;
mod write;

pub use check::{Checked, Checker};
pub use readback::Reader;
pub use row::Scope;
pub use table::{Cell, Content, Expected, Table, clean_table, read, summary_row};
pub use write::{Format, spreadsheet_csv, template};
