//! Bounds on everything that comes from outside. `docs/security.md` lists them.

use crate::model::message::{Message, msg};

pub(crate) const MIB: usize = 1024 * 1024;

/// A launch or import request, uploads included; also a sheet on disk, and a launch's clean sheets together.
pub const UPLOAD_BYTES: usize = 128 * MIB;
/// Any other request body.
pub const REQUEST_BYTES: usize = MIB;
/// Time to send a request's headers; also how long an idle connection is kept.
pub const HEADER_SECONDS: u64 = 30;
/// Time to receive a request and begin the reply.
pub const REQUEST_SECONDS: u64 = 300;
pub const SHEET_ROWS: usize = 1_000_000;
pub const SHEET_COLUMNS: usize = 2_000;
/// Depth of JSON and YAML documents.
pub const NESTING: usize = 64;
/// Values in one JSON or YAML document. A list or a map takes more memory, and counts as `CONTAINER_VALUES`.
pub const DOCUMENT_VALUES: usize = 2_000_000;
pub const CONTAINER_VALUES: usize = 4;
/// A launch's parameters, as they are written.
pub const PARAMS_BYTES: usize = MIB;
/// Values in a launch's parameters, and in one row of a sheet.
pub const PARAMS_VALUES: usize = 50_000;
/// One row of a CSV or TSV file.
pub const ROW_BYTES: usize = 4 * MIB;
/// A sheet that is held whole: one that goes into the parameters, or is given back as a table.
pub const WHOLE_SHEET_BYTES: usize = 16 * MIB;
/// An XLSX workbook, once unpacked.
pub const UNPACKED_BYTES: usize = 128 * MIB;
/// A run's output manifest, once unpacked; also its metadata, once flattened.
pub const MANIFEST_BYTES: usize = 64 * MIB;
pub const MANIFEST_VALUES: usize = 4_000_000;
/// What a sample, a field or a file counts for in the next three limits, besides its text.
pub const ENTRY_BYTES: usize = 100;
/// One sample's metadata.
pub const SAMPLE_BYTES: usize = 16 * MIB;
/// The samples that fill one sheet, with their files and the fields that it uses.
pub const SELECTION_BYTES: usize = 128 * MIB;
/// The stored part of one page of runs or samples. A page that would be larger has fewer items.
pub const PAGE_BYTES: usize = 8 * MIB;
/// The keys and values of one import.
pub const IMPORT_BYTES: usize = 256 * MIB;
/// Files and folders under one that is imported or watched. Links can make a small tree endless.
pub const FOLDER_ENTRIES: usize = 1_000_000;
/// What YAML aliases may add to a document, in values plus bytes of text.
pub const YAML_ALIAS_WEIGHT: usize = 1_000_000;
/// One schema or workflow file, and `pipelines.json` itself.
pub const SCHEMA_BYTES: usize = 8 * MIB;
pub const REGEX_BACKTRACKS: usize = 100_000;
pub const WES_REPLY_BYTES: usize = 64 * MIB;
/// The end of each engine log that is kept.
pub const LOG_BYTES: usize = MIB;
/// The start of a log that is read for its tasks, where a WES server gives nothing but logs.
pub const LOG_START_BYTES: usize = 8 * MIB;
pub const FORMULA_CHARS: usize = 1_000;
pub const FORMULA_DEPTH: usize = 32;
/// Names of runs, projects, samples and users, and metadata keys.
pub const NAME_CHARS: usize = 200;
/// Why a sample was changed.
pub const REASON_CHARS: usize = 1_000;
/// A path or URL kept on a sample.
pub const LOCATION_BYTES: usize = 2_000;
/// Problems listed for one rule and column; the rest are counted.
pub const PROBLEMS_OF_A_KIND: usize = 20;
/// Beyond those, the rows that are still named for each kind.
pub const MARKED_ROWS: usize = 10_000;
/// Problems listed in all; the rest are counted.
pub const PROBLEMS: usize = 200;

/// A byte limit as people read it.
pub fn in_mib(bytes: usize) -> Message {
    msg!("mebibytes", count = bytes / MIB)
}
