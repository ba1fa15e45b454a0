//! What the first records of a FASTQ file say.

use std::{hash::Hash, sync::LazyLock};

use regex::Regex;
use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;

use crate::model::message::{Message, msg};
use crate::model::text::{self, pattern};

const IDS_KEPT: usize = 20;
const TEXT_CHARS: usize = 100;
/// The longest index or UMI read in use, which is that of 10x Multiome.
const LONGEST_INDEX: usize = 24;
/// A shorter id, such as `1` or `read1`, is a count that any file may have.
const TELLING_ID_CHARS: usize = 8;

static NANOPORE_RUN: LazyLock<Regex> = LazyLock::new(|| pattern(r"\b(?:runid=|RG:Z:)([0-9a-f]{8})"));
static BARCODE: LazyLock<Regex> = LazyLock::new(|| pattern(r"(?:=|:Z:(?:\S*_)?)(barcode[0-9]+)\b"));
static MGI_NAME: LazyLock<Regex> = LazyLock::new(|| pattern(r"^([A-Z]+[0-9]+)L([1-8])C[0-9]{3}R[0-9]+"));
static SRA_MATE: LazyLock<Regex> = LazyLock::new(|| pattern(r"^[SED]RR[0-9]+\.[0-9]+\.[1-4]$"));

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum Start {
    Reads(FirstReads),
    Empty,
    /// It has bytes, as an empty gzip stream does, but no record.
    NoReads,
    NotFastq {
        cause: Message,
    },
}

impl Start {
    /// Why a pipeline can do nothing with the file. It follows the file's name.
    pub fn fault(&self, file: &str) -> Option<Message> {
        match self {
            Self::Reads(_) => None,
            Self::Empty => Some(msg!("reads-empty", file)),
            Self::NoReads => Some(msg!("no-reads", file)),
            Self::NotFastq { cause } => Some(msg!("not-fastq", file, why = cause)),
        }
    }
}

/// One record, without its bases.
pub struct Record {
    /// The header up to its first space, without the `@`.
    pub name: String,
    pub description: String,
    pub length: usize,
}

#[skip_serializing_none]
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct FirstReads {
    /// The first read's id, without a mate's mark.
    pub id: String,
    /// Checksums of the first ids.
    ids: Vec<u32>,
    pub longest: usize,
    /// 1 for forward reads.
    pub read: Option<u8>,
    pub lane: Option<u8>,
    pub flow_cell: Option<String>,
    /// The Illumina index, as it was read.
    pub index: Option<String>,
    /// The start of a nanopore run's id.
    pub run: Option<String>,
    pub barcode: Option<String>,
    /// The alias of the barcode, or the sample of a nanopore run that has no barcodes.
    pub sample: Option<String>,
}

/// The digit that ends `text` after one of `separators`, and what stands before them.
fn split_number<'t>(text: &'t str, separators: &[char]) -> Option<(&'t str, u8)> {
    let number = text.chars().last()?.to_digit(10).filter(|number| (1..=4).contains(number))?;
    Some((text[..text.len() - 1].strip_suffix(separators)?, number as u8))
}

impl Record {
    /// `has_suffix` says that the file's names all end in one digit, which then is no part of the id.
    fn id_and_read(&self, has_suffix: bool) -> (&str, Option<u8>) {
        let comment = self.description.split_whitespace().next().unwrap_or_default();
        let in_comment = match comment.as_bytes() {
            [number @ b'1'..=b'4', b':', b'Y' | b'N', b':', ..] => Some(number - b'0'),
            _ => split_number(comment, &['/']).map(|(_, number)| number),
        };
        let separators: &[char] = if has_suffix || SRA_MATE.is_match(&self.name) { &['/', '.', '_'] } else { &['/'] };
        match split_number(&self.name, separators) {
            Some((id, number)) => (id, in_comment.or(Some(number))),
            None => (&self.name, in_comment),
        }
    }

    fn tag(&self, key: &str) -> Option<String> {
        let value = self.description.split_whitespace().find_map(|word| word.strip_prefix(key))?;
        if value.is_empty() || value == "no_sample" || value == "no_sample_id" { None } else { Some(kept(value)) }
    }
}

/// Headers are anybody's bytes, and what is kept of them is stored and shown.
fn kept(text: &str) -> String {
    text::one_line(&text::shorten(text, TEXT_CHARS)).into_owned()
}

impl FirstReads {
    /// `None` if there are no records.
    pub fn of(records: &[Record]) -> Option<Self> {
        let first = records.first()?;
        let suffix = |record: &Record| split_number(&record.name, &['.', '_']).map(|(_, number)| number);
        let has_suffix = records.iter().any(|record| record.name != first.name)
            && records.iter().all(|record| suffix(record).is_some() && suffix(record) == suffix(first));
        let (id, read) = first.id_and_read(has_suffix);
        let checksum = |record: &Record| {
            let mut sum = flate2::Crc::new();
            sum.update(record.id_and_read(has_suffix).0.as_bytes());
            sum.sum()
        };
        // An interleaved file holds both mates.
        let has_one_number = records.iter().all(|record| record.id_and_read(has_suffix).1 == read);
        let mut summary = Self {
            id: kept(id),
            ids: records.iter().take(IDS_KEPT).map(checksum).collect(),
            longest: records.iter().map(|record| record.length).max().unwrap_or(0),
            read: if has_one_number { read } else { None },
            ..Self::default()
        };
        summary.read_illumina(first);
        summary.read_mgi(first);
        summary.read_nanopore(first);
        Some(summary)
    }

    /// `instrument:run:flow cell:lane:tile:x:y read:filtered:control:index`
    fn read_illumina(&mut self, record: &Record) {
        let parts: Vec<_> = record.name.split(':').collect();
        if let [_, _, flow_cell, lane, _, _, _, ..] = parts[..]
            && let Ok(lane) = lane.parse()
        {
            self.flow_cell = Some(kept(flow_cell));
            self.lane = Some(lane);
            self.index = record.description.split([':', ' ']).nth(3).map(kept);
        }
    }

    fn read_mgi(&mut self, record: &Record) {
        if let Some(found) = MGI_NAME.captures(&record.name) {
            self.flow_cell = Some(kept(&found[1]));
            self.lane = found[2].parse().ok();
        }
    }

    fn read_nanopore(&mut self, record: &Record) {
        let Some(run) = NANOPORE_RUN.captures(&record.description) else { return };
        self.run = Some(run[1].to_owned());
        self.barcode = BARCODE.captures(&record.description).map(|found| kept(&found[1]));
        self.sample = match self.barcode {
            Some(_) => record.tag("barcode_alias="),
            None => record.tag("sample_id=").or_else(|| record.tag("sampleid=")),
        };
    }

    pub fn shares_ids_with(&self, other: &Self) -> bool {
        self.ids.iter().zip(&other.ids).all(|(ours, theirs)| ours == theirs)
    }

    /// Whether some of the molecules are the same, as they are after a tool has dropped others.
    pub fn overlaps(&self, other: &Self) -> bool {
        self.ids.iter().any(|id| other.ids.contains(id))
    }

    /// What only a copy of this file has too. `None` unless an instrument gave the ids, since simulated ones repeat.
    pub fn fingerprint(&self) -> Option<impl Hash + '_> {
        self.flow_cell.as_ref().or(self.run.as_ref())?;
        Some((&self.ids, self.read, &self.index, &self.barcode))
    }

    /// Whether another file can have the same ids only by holding reads of the same molecules.
    pub fn has_telling_ids(&self) -> bool {
        self.id.len() >= TELLING_ID_CHARS
    }

    /// Whether these are index or UMI reads that go with `other`.
    pub fn is_index_of(&self, other: &Self) -> bool {
        self.longest <= LONGEST_INDEX && self.longest * 2 <= other.longest && self.shares_ids_with(other)
    }

    /// Whether the two were read with indexes that differ by more than a sequencer's slips.
    pub fn has_other_index_than(&self, other: &Self) -> bool {
        let (Some(ours), Some(theirs)) = (&self.index, &other.index) else { return false };
        // A MiSeq writes the sample's number there.
        if ours.parse::<u32>().is_ok() {
            return ours != theirs;
        }
        let differs = |(a, b): &(char, char)| a != b && *a != 'N' && *b != 'N';
        let slips_allowed = 2 * ours.split('+').count();
        ours.chars().zip(theirs.chars()).filter(differs).count() > slips_allowed
    }

    /// Whether both are of one library in one lane of a flow cell. Without an index, that cannot be told.
    pub fn is_same_lane_as(&self, other: &Self) -> bool {
        self.index.is_some()
            && (&self.flow_cell, self.lane) == (&other.flow_cell, other.lane)
            && !self.has_other_index_than(other)
    }

    /// Whether the two were read side by side, and told apart by their indexes or barcodes.
    pub fn is_other_library_than(&self, other: &Self) -> bool {
        match (&self.barcode, &other.barcode) {
            (Some(ours), Some(theirs)) => self.run == other.run && ours != theirs,
            _ => (&self.flow_cell, self.lane) == (&other.flow_cell, other.lane) && self.has_other_index_than(other),
        }
    }
}
