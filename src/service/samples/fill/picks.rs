//! Which file columns are filled besides the read pair, and with which of the sample's files.

use indexmap::{IndexMap, IndexSet};

use super::Filler;
use super::sets::{HANDED_ON, SampleReads};
use super::sources::Source;
use crate::model::message::{Message, msg};
use crate::model::registry::schema::{Column, strings};
use crate::model::samples::lineage::FILE;
use crate::model::samples::reads::Reads;

/// The positions of the sample's files that each column gets, other than those of the pair.
pub type Picks<'a> = IndexMap<&'a str, Vec<usize>>;

impl<'a> Filler<'a> {
    /// The files that would go into a column beside the pair, and that no other column has.
    fn fitting(
        &self,
        reads: &SampleReads<'_>,
        column: &Column,
        source: Source<'_>,
        used: &IndexSet<usize>,
    ) -> Vec<usize> {
        let files = &reads.record.files;
        let lanes = match source {
            Source::LongReads => {
                let fits = |at: usize| !used.contains(&at) && self.takes_reads(column, &files[at].location);
                reads.chosen(&reads.ranked(|lane| !lane.is_short && fits(lane.forward)), self.choices.reads)
            }
            Source::ReadsFolder => reads.chosen(&reads.ranked(|_| true), None),
            Source::File => {
                let newest = (0..files.len())
                    .filter(|at| !used.contains(at) && column.pattern.matches(&files[*at].location))
                    .max_by_key(|at| (files[*at].newness(), files[*at].modified_at, files[*at].added_at, *at));
                // The chunks of unaligned BAM are one file to a pipeline.
                if !reads.pairing.reads.iter().any(|lane| lane.is_bam && Some(lane.forward) == newest) {
                    return newest.into_iter().collect();
                }
                reads.chosen(&reads.ranked(|lane| lane.is_bam && !used.contains(&lane.forward)), self.choices.reads)
            }
            _ => Vec::new(),
        };
        lanes.iter().flat_map(Reads::files).collect()
    }

    /// Fills the columns that are required or asked for. If that leaves the sample without any file, the one column that
    /// fits is filled. Also says why none was, if several fit.
    pub(super) fn pick_files(
        &self,
        reads: &SampleReads<'_>,
        used: &mut IndexSet<usize>,
    ) -> (Picks<'a>, Option<Message>) {
        let mut picks = Picks::new();
        let mut pick = |wanted: &dyn Fn(&Column) -> bool, used: &mut IndexSet<usize>| {
            for (column, source) in self.sources.iter().filter(|(column, _)| wanted(column)) {
                let files = if picks.contains_key(column.name.as_str()) {
                    Vec::new()
                } else {
                    self.fitting(reads, column, *source, used)
                };
                if !files.is_empty() {
                    used.extend(&files);
                    picks.insert(column.name.as_str(), files);
                }
            }
        };
        let is_asked_for =
            |column: &Column| self.choices.columns.get(&column.name).is_some_and(|choice| choice == FILE);
        let mut wanted: Vec<_> = self.file_columns().filter(|column| column.required || is_asked_for(column)).collect();
        let mut doubt = None;
        let has_file_in_metadata = self.file_columns().any(|column| reads.record.field(&column.name).is_some());
        if wanted.is_empty() && used.is_empty() && !has_file_in_metadata {
            match self.only_fitting_column(reads) {
                Ok(column) => wanted.extend(column),
                Err(why) => doubt = Some(why),
            }
        }
        pick(&|column| wanted.iter().any(|chosen| chosen.name == column.name), used);
        pick(&|column| wanted.iter().any(|chosen| self.needs(chosen, column)), used);
        (picks, doubt)
    }

    fn only_fitting_column(&self, reads: &SampleReads<'_>) -> Result<Option<&'a Column>, Message> {
        let mut fitting = Vec::new();
        let mut taken = IndexSet::new();
        for (column, source) in &self.sources {
            let files = self.fitting(reads, column, *source, &taken);
            if let Some(&first) = files.first() {
                fitting.push((*column, *source, reads.record.files[first].newness() == HANDED_ON));
                taken.extend(files);
            }
        }
        if fitting.iter().any(|(.., is_handed_on)| *is_handed_on) {
            fitting.retain(|(.., is_handed_on)| *is_handed_on);
        }
        // Reads come before what has been made of them.
        if let Some((column, ..)) = fitting.iter().find(|(_, source, _)| *source != Source::File) {
            return Ok(Some(column));
        }
        let Some(&(first, ..)) = fitting.first() else { return Ok(None) };
        match fitting.iter().find(|(other, ..)| other.name != first.name && !self.needs(first, other)) {
            None => Ok(Some(first)),
            Some((other, ..)) => Err(msg!("fits-both", first = first.name, second = other.name)),
        }
    }

    /// Whether `other` goes with `column`, as an index does with its alignment.
    pub(super) fn needs(&self, column: &Column, other: &Column) -> bool {
        let in_row = &self.rows.shape.keyword("dependentRequired")[&column.name];
        strings(column.property.keyword("dependentRequired")).chain(strings(in_row)).any(|name| name == other.name)
    }
}
