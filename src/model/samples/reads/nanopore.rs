//! Nanopore reads, which come as many numbered files in a folder for each barcode.

use std::sync::LazyLock;

use regex::Regex;

use super::File;
use super::name::{self, Name};
use crate::model::message::{Message, msg};
use crate::model::{location, text::pattern};

/// MinKNOW's `FLOWCELL_pass_BARCODE_RUN_ACQUISITION_N`, and Guppy's `fastq_runid_RUN_N_N`.
static INSTRUMENTS_NAME: LazyLock<Regex> = LazyLock::new(|| {
    pattern(
        r"^(?:[A-Za-z0-9]+_(?:pass|fail)(?:_(?<barcode>.+?))??|fastq_runid)_(?<run>[0-9a-f]{8})[0-9a-f]*(?:_[0-9a-f]{8})?_(?<chunk>[0-9]+)(?:_[0-9]+)?$",
    )
});
static BARCODE: LazyLock<Regex> = LazyLock::new(|| pattern(r"^barcode[0-9]+$"));
static NUMBERED: LazyLock<Regex> = LazyLock::new(|| pattern(r"^(?<start>.*?)[_.-]?(?<chunk>[0-9]{1,9})$"));

/// A file's folder, and the one above it.
fn nearest_folders(file: &str) -> (&str, &str) {
    let mut folders = name::folder_of(file).rsplit('/');
    (folders.next().unwrap_or_default(), folders.next().unwrap_or_default())
}

/// Why an import passes a FASTQ file of a nanopore run over, if it does.
pub fn reason_to_leave_out(file: &str) -> Option<Message> {
    let (own, above) = nearest_folders(file);
    let file_name = location::file_name(file);
    let is_instruments = INSTRUMENTS_NAME.is_match(file_name.split('.').next().unwrap_or_default());
    let is_in = |folder: &str| own == folder || above == folder;
    if is_in("fastq_fail") || (is_instruments && (is_in("fail") || file_name.contains("_fail_"))) {
        Some(msg!("reads-failed-filter"))
    } else if own == "unclassified" || (is_instruments && file_name.contains("_unclassified_")) {
        Some(msg!("reads-without-barcode"))
    } else {
        None
    }
}

/// One of the files of a sample's reads.
pub struct Chunk {
    pub sample: String,
    pub number: u32,
    /// For a sample that has only a barcode for its name, what tells it from that barcode in another run.
    pub run: Option<String>,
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
    let has_own_folder = BARCODE.is_match(own) || above == "fastq_pass" || (is_nanopore && above == "pass");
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
        None => alias.or_else(|| name::sample_named_by_folder(name.folder)).unwrap_or(name.stem),
    };
    let mut run = None;
    if BARCODE.is_match(sample) {
        let known = group("run").or(first.and_then(|first| first.run.as_deref()));
        let run_folder =
            name.folder.rsplit('/').find(|folder| !BARCODE.is_match(folder) && !name::says_nothing(folder));
        run = known.or(run_folder).map(str::to_owned);
    }
    let number = match group("chunk") {
        Some(number) => number.parse().unwrap_or(0),
        None => split_chunk_number(name.stem).map_or(0, |(_, number)| number),
    };
    Some(Ok(Chunk { sample: sample.to_owned(), number, run, is_instruments: named.is_some() }))
}
