//! Whether the program that reads a staged sheet gets each cell back as it was typed.

use super::format::{Format, Reader};
use crate::model::findings::Findings;
use crate::model::input_problem::{Problem, ProblemList, Rule};
use crate::model::message::{Message, msg};

/// Why `splitCsv` cannot give `cell` back, however it is quoted.
fn obstacle(cell: &str, separator: u8) -> Option<Message> {
    if cell.contains(['\n', '\r']) {
        Some(msg!("holds-line-break"))
    } else if cell.starts_with('"') {
        Some(msg!("begins-with-quote"))
    } else if !cell.contains('"') || !cell.as_bytes().contains(&separator) {
        None
    } else if separator == b',' {
        Some(msg!("holds-comma-and-quote"))
    } else {
        Some(msg!("holds-tab-and-quote"))
    }
}

/// Whether nf-schema, which guesses the type of each cell of a CSV, may take this text for something else.
pub fn may_change_type(cell: &str) -> bool {
    let is_number =
        cell.starts_with(|c: char| c.is_ascii_digit() || c == '-' || c == '.') && cell.parse::<f64>().is_ok();
    is_number || ["true", "false", "null"].iter().any(|word| cell.eq_ignore_ascii_case(word))
}

/// What a sheet's cells would suffer in each format, gathered as its rows are checked.
pub struct Readback {
    /// The formats to choose among, the most fitting first, each with the cells that it cannot hold.
    candidates: Vec<(Format, ProblemList)>,
    reader: Reader,
    changing_type: ProblemList,
    /// Cells that need quotes, where nothing says that the pipeline has told `splitCsv` to expect any.
    quoted: Option<ProblemList>,
}

impl Readback {
    /// A sheet with a schema is read by a plugin, which knows quotes.
    pub fn new(reader: Reader, first: Format, allowed: &[Format], has_schema: bool) -> Self {
        let mut formats = vec![first];
        if reader == (Reader::Nextflow { formats_are_listed: true }) && !first.holds_nested_values() {
            formats.extend(allowed.iter().filter(|format| **format != first));
            // JSON holds everything, and is the format that the most plugins and releases can read.
            formats[1..].sort_by_key(|format| (format.extension != "json", !format.holds_nested_values()));
        }
        let candidates = formats.into_iter().map(|format| (format, ProblemList::default())).collect();
        let quoted = if has_schema { None } else { Some(ProblemList::default()) };
        Self { candidates, reader, changing_type: ProblemList::default(), quoted }
    }

    /// `place` says where a problem with this cell is.
    pub fn note_cell(&mut self, cell: &str, place: impl Fn(Problem) -> Problem) {
        if self.reader == Reader::Standard {
            return;
        }
        let needs_quotes =
            || self.candidates[0].0.separator().is_some_and(|separator| cell.as_bytes().contains(&separator));
        if let Some(quoted) = &mut self.quoted
            && needs_quotes()
        {
            quoted.push(place(Problem::risk(Rule::QuotedCell, msg!("cell-holds-separator", cell))));
        }
        if !cell.bytes().any(|byte| matches!(byte, b'"' | b'\n' | b'\r')) {
            return;
        }
        for (format, faults) in &mut self.candidates {
            let Some(why) = format.separator().and_then(|separator| obstacle(cell, separator)) else { continue };
            let message = msg!("cell-unreadable", cell, why, extension = format.extension);
            faults.push(place(Problem::new(Rule::UnreadableCell, message)));
        }
    }

    pub fn note_changing_type(&mut self, warning: Problem) {
        self.changing_type.push(warning);
    }

    /// The format that does the cells the least harm. What harm is left goes into `findings`.
    pub fn choose(mut self, findings: &mut Findings) -> Format {
        let keeps_types = |format: &Format| format.holds_nested_values() || self.changing_type.is_empty();
        let harmless = self.candidates.iter().position(|(format, faults)| faults.is_empty() && keeps_types(format));
        let readable = self.candidates.iter().position(|(_, faults)| faults.is_empty());
        let chosen = harmless.or(readable).unwrap_or(0);
        if chosen == 0
            && let Some(quoted) = self.quoted
        {
            findings.doubts(quoted.finish());
        }
        let (format, faults) = self.candidates.swap_remove(chosen);
        findings.errors.extend(faults.finish());
        if !format.holds_nested_values() {
            findings.doubts(self.changing_type.finish());
        }
        format
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_split_csv_cannot_read_is_an_obstacle() {
        let cases = [
            ("5\" tube", b',', None),
            ("a, b", b',', None),
            ("a, \"b\"", b'\t', None),
            ("a, \"b\"", b',', Some("holds both a comma and a double quote")),
            ("a\t\"b\"", b'\t', Some("holds both a tab and a double quote")),
            ("\"a\" b", b',', Some("begins with a double quote")),
            ("a\nb", b',', Some("holds a line break")),
            ("a\rb", b'\t', Some("holds a line break")),
        ];
        for (cell, separator, expected) in cases {
            assert_eq!(obstacle(cell, separator).map(|why| why.to_string()).as_deref(), expected, "{cell:?}");
        }
    }

    #[test]
    fn numbers_flags_and_null_may_change_type() {
        for cell in ["2611", "1.10", "-3", "1e5", "true", "FALSE", "null"] {
            assert!(may_change_type(cell), "{cell}");
        }
        for cell in ["S2611", "26-11", "inf", "NaN", "nullify"] {
            assert!(!may_change_type(cell), "{cell}");
        }
    }
}
