//! A cheap sign of whether a file or a folder has changed.

use std::fs::Metadata;
use std::path::{Path, PathBuf};
use std::time::UNIX_EPOCH;

use walkdir::WalkDir;

use crate::model::limits::MIB;
use crate::model::text;
use crate::outside::disk;

/// Data within both limits is read, so that a copy of it has the same fingerprint.
const MOST_BYTES_READ: u64 = 64 * MIB as u64;
const MOST_FILES_READ: usize = 2_000;
/// Of a larger tree, only the first files count.
const MOST_FILES: usize = 100_000;

/// From the names and the content, or for large data the names, sizes and times. `None` if nothing is there. This blocks.
pub fn of(path: &Path) -> Option<String> {
    let places = places_of(path).filter(|places| !places.is_empty())?;
    let entries = places.iter().flat_map(|place| WalkDir::new(place).follow_links(true).sort_by_file_name()).flatten();
    let files = entries.filter(|entry| entry.file_type().is_file()).take(MOST_FILES);
    let files: Vec<_> = files.filter_map(|file| Some((file.metadata().ok()?, file.into_path()))).collect();
    let is_small =
        files.len() <= MOST_FILES_READ && files.iter().map(|(found, _)| found.len()).sum::<u64>() <= MOST_BYTES_READ;
    let describe = |(found, file): &(Metadata, PathBuf)| {
        let content = is_small.then(|| disk::whole_digest(file.to_str()?).ok()).flatten();
        let time = || found.modified().ok()?.duration_since(UNIX_EPOCH).ok().map(|time| time.as_nanos().to_string());
        let name = file.strip_prefix(path).unwrap_or(file).display();
        format!("{name} {} {}", found.len(), content.or_else(time).unwrap_or_default())
    };
    Some(text::digest(files.iter().map(describe))[..16].to_owned())
}

/// Itself, what it matches as a pattern, or the files that it is the stem of, as BLAST and BWA name their databases.
fn places_of(path: &Path) -> Option<Vec<PathBuf>> {
    if let Ok(found) = path.metadata() {
        return (found.is_file() || found.is_dir()).then(|| vec![path.to_owned()]);
    }
    let written = path.to_str()?;
    let pattern = if disk::is_folder_or_pattern(written) {
        written.to_owned()
    } else {
        format!("{}.*", glob::Pattern::escape(written))
    };
    Some(disk::glob(&pattern)?.take(MOST_FILES).collect())
}
