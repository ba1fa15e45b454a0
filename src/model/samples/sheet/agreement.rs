//! Rows of one sample that contradict each other. They may differ in their files, and in how each was sequenced.

use std::borrow::Cow;
use std::sync::LazyLock;

use regex::Regex;
use twox_hash::XxHash3_128;

use crate::model::input_problem::{Problem, Rule};
use crate::model::message::msg;
use crate::model::registry::schema::Rows;
use crate::model::text::pattern;

static OF_A_SEQUENCING: LazyLock<Regex> = LazyLock::new(|| {
    pattern(concat!(
        r"(?i)lane|run|replicate|lib|flow.?cell|read|unit|chunk|batch|barcode|index|platform|instrument|seq|accession|experiment|md5|",
        r"single|pair|type|layout|chemistry|treatment|control|antibody|assay|caller|file|path|dir|date|note|comment|^(id|rep|rg)|_id$",
    ))
});

pub struct Agreement<'s> {
    /// Each column that says something of the sample itself, with its position in a row.
    columns: Vec<(&'s str, usize)>,
    /// For each sample and then each of those columns, the first row that fills it and a checksum of that cell.
    firsts: Vec<Option<(u32, u32)>>,
}

impl<'s> Agreement<'s> {
    /// `header` names a row's cells.
    pub fn new(rows: &'s Rows, header: &[&str]) -> Self {
        let identity = rows.identity().map(|column| &column.name);
        let has_one_row = rows.unique.iter().any(|rule| rule.columns.iter().eq(identity));
        let tells_rows_apart = |name: &String| rows.unique.iter().any(|rule| rule.columns.contains(name));
        let of_sample = rows.columns.iter().filter(|column| {
            let is_other = Some(&column.name) != identity && !tells_rows_apart(&column.name);
            !has_one_row && is_other && column.path.is_none() && !OF_A_SEQUENCING.is_match(&column.name)
        });
        let placed = of_sample
            .filter_map(|column| Some((column.name.as_str(), header.iter().position(|name| *name == column.name)?)));
        Self { columns: placed.collect(), firsts: Vec::new() }
    }

    /// `number` counts the samples from 0, in the order in which they come.
    pub fn check(&mut self, row: usize, (number, name): (usize, &str), cells: &[Cow<'_, str>]) -> Option<Problem> {
        let start = number * self.columns.len();
        self.firsts.resize(self.firsts.len().max(start + self.columns.len()), None);
        for ((column, at), first) in self.columns.iter().zip(&mut self.firsts[start..]) {
            let value = &*cells[*at];
            if value.is_empty() || value.contains('/') {
                continue;
            }
            let checksum = XxHash3_128::oneshot(value.as_bytes()) as u32;
            let (row, earlier) = *first.get_or_insert((row as u32, checksum));
            if earlier != checksum {
                return Some(
                    Problem::risk(Rule::RowsDiffer, msg!("rows-contradict", name, value, row)).column(*column),
                );
            }
        }
        None
    }
}
