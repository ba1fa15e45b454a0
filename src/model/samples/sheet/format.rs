//! The formats in which a clean sheet can be written, and the programs that read it.

use serde_json::Value;

use crate::model::{document, registry::schema::Pattern};

/// How a clean sheet is written.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Format {
    pub extension: &'static str,
}

impl Format {
    /// The formats whose file names a parameter's `pattern` allows, the most fitting first.
    pub fn allowed(pattern: &Pattern, mimetype: &str) -> Vec<Self> {
        let mut extensions = ["csv", "tsv", "yaml", "yml", "json", "txt"];
        if mimetype.contains("tsv") || mimetype.contains("tab-separated") {
            extensions.swap(0, 1);
        }
        let fits = |extension: &&str| pattern.matches(&format!("/staged/samplesheet.{extension}"));
        extensions.into_iter().filter(fits).map(|extension| Self { extension }).collect()
    }

    pub(super) fn separator(self) -> Option<u8> {
        match self.extension {
            "csv" => Some(b','),
            "tsv" | "txt" => Some(b'\t'),
            _ => None,
        }
    }

    pub fn holds_nested_values(self) -> bool {
        self.separator().is_none()
    }

    pub(super) fn document(self, value: &Value) -> Vec<u8> {
        if self.extension == "json" { format!("{value:#}\n") } else { document::write_yaml(value) }.into_bytes()
    }
}

/// What will read the clean sheet.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Reader {
    /// A program that knows CSV as RFC 4180 has it.
    Standard,
    /// Nextflow's `splitCsv`, which reads a line at a time and knows no doubled quote.
    Nextflow {
        /// Whether the pipeline lists the formats that it takes. If not, only the first is safe to choose.
        formats_are_listed: bool,
    },
}
