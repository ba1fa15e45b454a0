//! Nanopore reads, which come as many numbered files in a folder for each barcode.

use std::sync::LazyLock;

use regex::Regex;

use super::name::{self, Name};
use super::{File, words};
use crate::model::message::{Message, msg};
use crate::model::samples::data_files;
use crate::model::{location, text::pattern};

/// MinKNOW's `FLOWCELL_pass_BARCODE_RUN_ACQUISITION_N`, and Guppy's `fastq_runid_RUN_N_N`.
static INSTRUMENTS_NAME: LazyLock<Regex> = LazyLock::new(|| {
    pattern(
        r"^(?:[A-Za-z0-9]+_(?:pass|fail)(?:_(?<barcode>.+?))??|fastq_runid)_(?<run>[0-9a-f]{8})[0-9a-f]*(?:_[0-9a-f]{8})?_(?<chunk>[0-9]+)(?:_[0-9]+)?$",
    )
});
/// What other makers' demultiplexers call the reads that they could give to no sample.
static NOBODYS: LazyLock<Regex> =
    LazyLock::new(|| pattern(r"^(?:Undetermined|Unassigned|nomatch)(?:_|$)|_undecoded|\.unassigned$"));
static BARCODE: LazyLock<Regex> = LazyLock::new(|| pattern(r"^barcode[0-9]+$"));
static NUMBERED: LazyLock<Regex> = LazyLock::new(|| pattern(r"^(?<start>.*?)[_.-]?(?<chunk>[0-9]{1,9})$"));

/// A file's folder, and the one above it.
fn nearest_folders(file: &str) -> (&str, &str) {
    let mut folders = name::folder_of(file).rsplit('/');
    (folders.next().unwrap_or_default(), folders.next().unwrap_or_default())
}

/// The start of the run's id, if MinKNOW has named the file.
pub fn run_in_name(file: &str) -> Option<&str> {
    Some(INSTRUMENTS_NAME.captures(location::file_name(file).split('.').next()?)?.name("run")?.as_str())
}

/// Why an import passes a file of reads over, if it does.
pub fn reason_to_leave_out(file: &str) -> Option<Message> {
    let (own, above) = nearest_folders(file);
    let (stem, _) = data_files::split_reads(location::file_name(file))?;
    let is_instruments = run_in_name(file).is_some();
    let is_in = |folder: &str| own == folder || above == folder;
    let is_demultiplexed = || {
        stem.strip_suffix("unclassified")
            .is_some_and(|start| words::bare_barcode(&format!("{start}barcode00"), true).is_some())
    };
    if is_in("fastq_fail")
        || is_in("bam_fail")
        || is_in("fail_reads")
        || (is_instruments && (is_in("fail") || stem.contains("_fail_")))
    {
        Some(msg!("reads-failed-filter"))
    } else if own == "unclassified" || (is_instruments && stem.contains("_unclassified_")) || is_demultiplexed() {
        Some(msg!("reads-without-barcode"))
    } else if NOBODYS.is_match(stem) {
        Some(msg!("nobodys-reads"))
    } else {
        None
    }
}

/// One of the files of a sample's reads.
pub struct Chunk {
    /// Empty for a run without barcodes, unless its headers name the sample.
    pub sample: String,
    pub number: u32,
    /// False for a file that someone has named, and so may have joined from the others.
    pub is_instruments: bool,
}

/// The stem without the number that ends it, and that number.
pub fn split_chunk_number(stem: &str) -> Option<(&str, u32)> {
    let found = NUMBERED.captures(stem)?;
    Some((found.name("start")?.as_str(), found["chunk"].parse().ok()?))
}

/// `None` if neither its name nor its folder makes the file a chunk. An error says why it is of no use.
pub fn chunk(file: File<'_>, name: &Name<'_>) -> Option<Result<Chunk, Message>> {
    let (own, above) = nearest_folders(file.location);
    let first = file.first_reads();
    let is_nanopore = first.is_some_and(|first| first.run.is_some());
    let named = INSTRUMENTS_NAME.captures(name.stem);
    let is_short_read = file.read_number().is_some() || name.marks.iter().any(|mark| mark.is_sure);
    let has_own_folder =
        BARCODE.is_match(own) || matches!(above, "fastq_pass" | "bam_pass") || (is_nanopore && above == "pass");
    if named.is_none() && (!has_own_folder || (is_short_read && !is_nanopore)) {
        return None;
    }
    let group = |group| Some(named.as_ref()?.name(group)?.as_str());
    let in_header = first.and_then(|first| first.barcode.as_deref());
    let label = if has_own_folder { Some(own) } else { group("barcode").or(in_header) };
    if let (Some(label), Some(in_header)) = (label, in_header)
        && BARCODE.is_match(label)
        && label != in_header
    {
        return Some(Err(msg!("misfiled-barcode", label, in_header)));
    }
    let alias = first.and_then(|first| first.sample.as_deref());
    let sample = match label {
        Some(barcode) if BARCODE.is_match(barcode) && in_header.is_some() => alias.unwrap_or(barcode),
        Some(label) => label,
        None => alias.unwrap_or_default(),
    };
    let number = match group("chunk") {
        Some(number) => number.parse().unwrap_or(0),
        None => split_chunk_number(name.stem).map_or(0, |(_, number)| number),
    };
    Some(Ok(Chunk { sample: sample.to_owned(), number, is_instruments: named.is_some() }))
}
