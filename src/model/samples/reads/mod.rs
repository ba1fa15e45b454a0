//! Files of reads: whose they are, and which belong together. Names propose, and the first records decide.

mod mates;
mod name;
mod nanopore;
mod pairing;
mod pattern;
mod proposal;
mod start;
#[cfg(test)]
mod tests;
pub mod words;

pub use mates::fault_of_pair;
pub use name::{folder_of, is_mark_or_lane};
pub use nanopore::reason_to_leave_out;
pub use pairing::{Pairing, Reads, pair, pair_named};
pub use pattern::{Pattern, Placed};
pub use proposal::other_libraries;
use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;
pub use start::{FirstReads, Record, Start};

use crate::model::message;
use crate::model::samples::data_files;

/// What is known of a FASTQ file besides its name. It is stored as JSON, so a new field needs a default.
#[skip_serializing_none]
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Learnt {
    /// `None` where the content cannot be reached.
    pub start: Option<Start>,
    pub placed: Option<Placed>,
    /// For a file that was given by hand, the location that it is paired as: that of the file which it has replaced, or one
    /// beside its mate.
    pub stands_at: Option<String>,
}

impl Learnt {
    pub fn from_stored(json: Option<&str>) -> Self {
        json.and_then(|json| serde_json::from_str(json).ok()).unwrap_or_default()
    }

    pub fn to_stored(&self) -> Option<String> {
        if *self == Self::default() { None } else { message::stored(self).ok() }
    }

    pub fn first_reads(&self) -> Option<&FirstReads> {
        match &self.start {
            Some(Start::Reads(first)) => Some(first),
            _ => None,
        }
    }
}

/// A file to sort. It need not be a FASTQ file.
#[derive(Debug, Clone, Copy)]
pub struct File<'a> {
    pub location: &'a str,
    pub learnt: &'a Learnt,
}

impl<'a> File<'a> {
    pub fn first_reads(self) -> Option<&'a FirstReads> {
        self.learnt.first_reads()
    }

    /// The nanopore run or the flow cell that has given it.
    pub fn run(self) -> Option<&'a str> {
        let first = self.first_reads();
        nanopore::run_in_name(self.location).or_else(|| first?.run.as_deref().or(first?.flow_cell.as_deref()))
    }

    /// Whether it is FASTQ, or BAM that is not aligned.
    pub fn holds_reads(self) -> bool {
        let is_unaligned = || self.first_reads().is_some() || nanopore::run_in_name(self.location).is_some();
        data_files::is_fastq(self.location) || (data_files::is_bam(self.location) && is_unaligned())
    }

    /// Whether their first reads prove it.
    pub fn is_mate_of(self, other: Self) -> bool {
        mates::by_content(self, other) == mates::Kinship::Mates
            && self.first_reads().is_some_and(FirstReads::has_telling_ids)
    }

    /// The read number in its headers.
    fn read_number(self) -> Option<u8> {
        self.first_reads()?.read
    }
}

/// What a file's name has in common with that of any mate, lane or chunk of it, whatever other files there are.
pub fn family(location: &str) -> String {
    let Some(name) = name::Name::of(location) else { return location.to_owned() };
    match nanopore::chunk(File { location, learnt: &Learnt::default() }, &name) {
        Some(Ok(chunk)) => words::sample_or_folder(&chunk.sample, name.folder).to_owned(),
        _ => name.sample_without_marks(),
    }
}
