//! Illumina's SampleSheet.csv, versions 1 and 2: sections in brackets, of which one lists the samples.

use std::collections::HashMap;

use indexmap::IndexMap;

use super::table::Table;
use crate::model::input_problem::Problem;

/// A spreadsheet fills each line out to the widest, and may put quotes around every cell.
const PADDING: [char; 5] = [',', ';', '\t', ' ', '"'];

fn section(line: &str) -> Option<&str> {
    let name = line.trim_matches(PADDING).strip_prefix('[')?.strip_suffix(']')?;
    if !name.is_empty() && name.chars().all(|c| c.is_ascii_alphabetic() || c == '_' || c.is_ascii_digit()) {
        Some(name)
    } else {
        None
    }
}

/// The sheet with every line blank but those of its samples, so that line numbers stay true. `None` for any other text.
pub(super) fn data_section(text: &str) -> Option<String> {
    let first = text.lines().find(|line| !line.trim_matches(PADDING).is_empty())?;
    section(first)?;
    let fitness = |name: &&str| match name.to_ascii_lowercase().as_str() {
        "data" | "bclconvert_data" => 0,
        "cloud_data" => 2,
        _ => 1,
    };
    let wanted = text
        .lines()
        .filter_map(section)
        .filter(|name| name.to_ascii_lowercase().ends_with("data"))
        .min_by_key(fitness)?;
    let mut kept = String::new();
    let mut is_inside = false;
    for line in text.lines() {
        match section(line) {
            Some(name) => is_inside = name == wanted,
            None if is_inside => kept.push_str(line),
            None => {}
        }
        kept.push('\n');
    }
    Some(kept)
}

/// Version 1 has a length for each read, and version 2 names the second's cycles.
pub fn has_paired_reads(text: &str) -> bool {
    let is_of_reads = |line: &&str| section(line).is_some_and(|name| name.eq_ignore_ascii_case("reads"));
    let lines = text.lines().skip_while(|line| !is_of_reads(line)).skip(1).take_while(|line| section(line).is_none());
    let is_a_read = |line: &&str| {
        let line = line.trim_matches(PADDING);
        let cycles = ["Read1Cycles", "Read2Cycles"].iter().find_map(|key| line.strip_prefix(key)).unwrap_or(line);
        cycles.trim_matches(PADDING).parse::<u32>().is_ok_and(|cycles| cycles > 0)
    };
    lines.filter(is_a_read).count() > 1
}

impl Table<'_> {
    /// Whether it is the list of samples from an Illumina instrument's sheet.
    pub fn is_instruments(&self) -> bool {
        self.is_instruments
    }

    pub(crate) fn position_of(&self, column: &str) -> Option<usize> {
        self.header.iter().position(|name| name.eq_ignore_ascii_case(column))
    }

    /// Each `Sample_ID` with its `Sample_Name` as it is written, in the order that gives the files their `_S1` and `_S2`.
    pub(crate) fn written_illumina_names(&self) -> Result<IndexMap<String, String>, Problem> {
        let id_at = self.position_of("Sample_ID");
        let name_at = self.position_of("Sample_Name");
        let mut names = IndexMap::new();
        self.for_each_row(&mut |_, cells| {
            let text = |at: Option<usize>| at.and_then(|at| cells.get(at)?.text()).unwrap_or_default().to_owned();
            if !text(id_at).is_empty() {
                names.entry(text(id_at)).or_insert_with(|| text(name_at));
            }
            Ok(())
        })?;
        Ok(names)
    }

    /// Each `Sample_ID` with its sample's name: the `Sample_Name` where it has one of its own, and else the id.
    pub(crate) fn illumina_names(&self) -> Result<IndexMap<String, String>, Problem> {
        let mut names = self.written_illumina_names()?;
        let mut uses = HashMap::<String, usize>::new();
        for name in names.values() {
            *uses.entry(name.clone()).or_default() += 1;
        }
        for (id, name) in &mut names {
            if name.is_empty() || uses[name.as_str()] > 1 {
                name.clone_from(id);
            }
        }
        Ok(names)
    }
}
