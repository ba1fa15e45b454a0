//! What a samplesheet's rows hold for each of its samples.

use std::collections::HashMap;
use std::sync::Arc;

use super::paths::Inspector;
use crate::model::samples::sheet::SeenRow;

/// By the name that the sheet gives each sample.
#[derive(Default)]
pub struct RowsBySample {
    columns: Vec<Arc<str>>,
    pub samples: HashMap<String, SampleRows>,
}

pub struct SampleRows {
    pub first: usize,
    pub last: usize,
    pub line: Option<usize>,
    /// Those that are filled, each with its column. A joined file stands as its parts.
    pub cells: Vec<(Arc<str>, String)>,
}

impl RowsBySample {
    pub fn add(&mut self, row: &SeenRow<'_>, inspector: &Inspector) {
        if self.columns.is_empty() {
            self.columns = row.cells().map(|(column, _)| column.into()).collect();
        }
        let new = || SampleRows { first: row.row, last: row.row, line: row.line, cells: Vec::new() };
        let own = self.samples.entry(row.sample.to_owned()).or_insert_with(new);
        own.last = row.row;
        for (column, (_, cell)) in self.columns.iter().zip(row.cells()).filter(|(_, (_, cell))| !cell.is_empty()) {
            own.cells.extend(inspector.files_behind(cell).into_iter().map(|text| (column.clone(), text)));
        }
    }
}
