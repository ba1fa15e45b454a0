//! Looking at users' files on this host. Everything here blocks.

use std::path::{Path, PathBuf};
use std::{fs, io::Read, os::unix::fs::MetadataExt, time::UNIX_EPOCH};

use crate::model::input_problem::{Problem, Rule};
use crate::model::message::{Message, msg};
use crate::model::{limits, location, samples::sheet};
use crate::outside::clock::{self, Millis};

const MOST_BRACE_ALTERNATIVES: usize = 1_000;

/// The paths that a Nextflow glob matches, `{a,b}` included. `None` if its braces have too many alternatives to try.
pub fn glob(pattern: &str) -> Option<impl Iterator<Item = PathBuf> + use<>> {
    let mut open = vec![pattern.to_owned()];
    let mut plain = Vec::new();
    while let Some(pattern) = open.pop() {
        if open.len() + plain.len() >= MOST_BRACE_ALTERNATIVES {
            return None;
        }
        match pattern.split_once('}').and_then(|(start, after)| Some((start.rsplit_once('{')?, after))) {
            Some(((before, choices), after)) => {
                open.extend(choices.split(',').map(|choice| format!("{before}{choice}{after}")))
            }
            // Nextflow lets `**` stand inside a name, as in `**.fastq`.
            None => plain.push(pattern.replace("**/", "\0").replace("**", "\0*").replace('\0', "**/")),
        }
    }
    Some(plain.into_iter().flat_map(|pattern| glob::glob(&pattern).into_iter().flatten().flatten()))
}

/// The same as `read`, for a file that should be a sheet. One of reads is named as such, however large it is.
pub fn read_sheet(path: &Path) -> Result<Vec<u8>, Problem> {
    match sheet::fault_if_fastq(&path.to_string_lossy(), &[]) {
        Some(fault) => Err(fault),
        None => read(path),
    }
}

/// The device and inode of a file, which are the same through every link to it.
pub fn identity(location: &str) -> Option<(u64, u64)> {
    let meta = fs::metadata(location::local_path(location)?).ok()?;
    Some((meta.dev(), meta.ino()))
}

/// Stands for what a regular file holds. It survives a rename, and changes when the file is written to or replaced.
/// The device is left out, since each host numbers a network mount in its own way.
pub fn content_key(location: &str) -> Option<String> {
    let path = location::local_path(location).filter(|path| path.is_absolute())?;
    let meta = fs::metadata(path).ok().filter(fs::Metadata::is_file)?;
    Some(format!("{}:{}:{}.{}", meta.ino(), meta.len(), meta.mtime(), meta.mtime_nsec()))
}

/// One spelling for a file: its path without links, as far as it exists, or its URL without a query.
pub fn real_path(location: &str) -> String {
    let Some(path) = location::local_path(location) else { return location::plain_url(location) };
    let real = path.ancestors().find_map(|part| Some(part.canonicalize().ok()?.join(path.strip_prefix(part).ok()?)));
    real.unwrap_or(path).components().collect::<PathBuf>().to_string_lossy().into_owned()
}

/// A whole regular file, up to the limit for uploads.
pub fn read(path: &Path) -> Result<Vec<u8>, Problem> {
    let shown = path.to_string_lossy();
    let unreadable = |cause: std::io::Error| Problem::new(Rule::Exists, msg!("cannot-read", path = shown, cause));
    if !fs::metadata(path).map_err(unreadable)?.is_file() {
        return Err(Problem::new(Rule::Format, msg!("not-a-file", path = shown)));
    }
    let mut bytes = Vec::new();
    fs::File::open(path)
        .and_then(|file| file.take(limits::UPLOAD_BYTES as u64 + 1).read_to_end(&mut bytes))
        .map_err(unreadable)?;
    if bytes.len() > limits::UPLOAD_BYTES {
        return Err(Problem::new(
            Rule::Limit,
            msg!("path-too-large", path = shown, most = limits::in_mib(limits::UPLOAD_BYTES)),
        ));
    }
    Ok(bytes)
}

/// A file as it was when we looked.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Sighting {
    pub location: String,
    pub size: Option<i64>,
    pub modified_at: Option<Millis>,
}

impl Sighting {
    pub fn is_hidden(&self) -> bool {
        location::file_name(&self.location).starts_with('.')
    }

    /// A URL, or a path that is not there, has no size or time.
    pub fn of(location: &str) -> Self {
        let meta = location::local_path(location).and_then(|path| fs::metadata(path).ok());
        Self {
            location: location.to_owned(),
            size: meta.as_ref().and_then(|meta| meta.len().try_into().ok()),
            modified_at: meta.and_then(|meta| meta.modified().ok()?.duration_since(UNIX_EPOCH).ok()).map(clock::millis),
        }
    }
}

/// Every file under `folder` but those in hidden folders, in order, and what could not be looked at.
pub fn scan(folder: &Path) -> (Vec<Sighting>, Vec<Message>) {
    let mut files = Vec::new();
    let mut faults = Vec::new();
    let mut seen = 0;
    let visible = |entry: &walkdir::DirEntry| {
        entry.depth() == 0 || entry.file_type().is_file() || !entry.file_name().as_encoded_bytes().starts_with(b".")
    };
    for entry in walkdir::WalkDir::new(folder).follow_links(true).sort_by_file_name().into_iter().filter_entry(visible)
    {
        seen += 1;
        if seen > limits::FOLDER_ENTRIES {
            faults.insert(0, msg!("too-many-entries", most = limits::FOLDER_ENTRIES));
            break;
        }
        match entry {
            Ok(entry) if !entry.file_type().is_file() => {}
            Ok(entry) => match entry.path().to_str() {
                Some(path) => files.push(Sighting::of(path)),
                None => faults.push(msg!("name-not-utf8", path = %entry.path().display())),
            },
            Err(fault) => faults.push(msg!("entry-unreadable", cause = %fault)),
        }
    }
    (files, faults)
}
