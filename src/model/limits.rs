//! Bounds on everything that comes from outside. `docs/security.md` lists them.

pub(crate) const MIB: usize = 1024 * 1024;

/// A launch or import request, uploads included.
pub const UPLOAD_BYTES: usize = 512 * MIB;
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
/// Values in one JSON or YAML document, each of which costs about 100 bytes of memory.
pub const DOCUMENT_VALUES: usize = 20_000_000;
/// An XLSX workbook or a gzipped manifest, once unpacked.
pub const UNPACKED_BYTES: usize = 512 * MIB;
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
/// A path or URL kept on a sample.
pub const LOCATION_BYTES: usize = 2_000;
/// Problems listed for one rule and column; the rest are counted.
pub const PROBLEMS_OF_A_KIND: usize = 20;
/// Problems listed in all; the rest are counted.
pub const PROBLEMS: usize = 200;

/// A byte limit as people read it.
pub fn in_mib(bytes: usize) -> String {
    format!("{} MiB", bytes / MIB)
}
