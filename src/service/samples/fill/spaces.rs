//! Files whose paths have spaces. People's folders are full of them, and most pipelines' patterns forbid them.

use serde_json::{Map, Value};

use super::Filler;
use crate::model::message::{Message, msg};
use crate::model::samples::data_files;
use crate::model::{location, registry::schema::Column};
use crate::outside::database::samples::Record;

fn fits_but_for_spaces(column: &Column, file: &str) -> bool {
    file.contains(char::is_whitespace)
        && !column.pattern.matches(file)
        && column.pattern.matches(&file.replace(char::is_whitespace, "_"))
}

impl Filler<'_> {
    /// Whether these reads can go into the column only as a copy, which is made as lanes are joined.
    pub(super) fn needs_copy(&self, column: &Column, reads: &str) -> bool {
        fits_but_for_spaces(column, reads)
            && location::local_path(reads).is_some()
            && !self.joined_folder.contains(char::is_whitespace)
    }

    pub(super) fn takes_reads(&self, column: &Column, reads: &str) -> bool {
        // A column that would take any file is for FASTQ.
        let is_of_its_format = !data_files::is_bam(reads) || !column.pattern.matches("/a/b");
        is_of_its_format && (column.pattern.matches(reads) || self.needs_copy(column, reads))
    }

    /// Names a file that would fill an empty column which must have one, if its path had no space.
    pub(super) fn kept_out_by_spaces(&self, record: &Record, row: &Map<String, Value>) -> Option<Message> {
        let has_no_file = self.file_columns().all(|column| row[&column.name].is_null());
        let mut lacking =
            self.file_columns().filter(|column| row[&column.name].is_null() && (column.required || has_no_file));
        let file =
            lacking.find_map(|column| record.files.iter().find(|file| fits_but_for_spaces(column, &file.location)))?;
        Some(msg!("not-used", file = file.location, why = msg!("path-with-space")))
    }
}
