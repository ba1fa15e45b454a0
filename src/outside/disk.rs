//! Looking at users' files, on this host and in the buckets that imports read. Everything here blocks.

use std::collections::{BTreeSet, HashMap};
use std::ops::Range;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::{fs, io::Read, time::UNIX_EPOCH};

use sha2::{Digest, Sha256};
use twox_hash::XxHash3_128;

use crate::model::input_problem::{Problem, Rule};
use crate::model::message::{Message, msg};
use crate::model::{limits, location, samples::sheet};
use crate::outside::clock::{self, Millis};
use crate::outside::storage::scanned;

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

/// The same for files with the same content, wherever they lie. `None` for what cannot be read.
///
/// An import cannot wait for gigabytes, so a large file counts by its size and by pieces from its start to its end. Gzip
/// ends with a checksum of all that it holds, and an assembly, in which one base may differ, is small enough to read whole.
pub fn content_digest(location: &str) -> Option<String> {
    const PIECES: u64 = 8;
    const PIECE_BYTES: u64 = 32 * 1024;
    const PLAIN_BYTES_READ_WHOLE: u64 = 64 * limits::MIB as u64;
    let digest = |size: u64, read: &dyn Fn(Range<u64>) -> std::io::Result<Vec<u8>>| {
        let is_gzipped = read(0..size.min(2)).ok()? == [0x1f, 0x8b];
        let ranges: Vec<_> = if size <= if is_gzipped { PIECES * PIECE_BYTES } else { PLAIN_BYTES_READ_WHOLE } {
            (0..size).step_by(limits::MIB).map(|start| start..size.min(start + limits::MIB as u64)).collect()
        } else {
            let starts = (0..PIECES).map(|number| (size - PIECE_BYTES) * number / (PIECES - 1));
            starts.map(|start| start..start + PIECE_BYTES).collect()
        };
        let mut digest = Sha256::new_with_prefix(size.to_be_bytes());
        for range in ranges {
            digest.update(read(range).ok()?);
        }
        Some(hex::encode(&digest.finalize()[..16]))
    };
    let Some(path) = location::local_path(location).filter(|path| path.is_absolute()) else {
        let file = scanned::File::open(location).ok()?;
        return digest(file.size, &|range| file.read_range(range));
    };
    let size = fs::metadata(&path).ok().filter(fs::Metadata::is_file)?.len();
    let file = fs::File::open(path).ok()?;
    digest(size, &|range| {
        let mut piece = vec![0; (range.end - range.start) as usize];
        file.read_exact_at(&mut piece, range.start).map(|()| piece)
    })
}

/// A digest of all that a file holds. It is as fast as the disk, and no match for someone who wants two alike.
pub fn whole_digest(path: &str) -> std::io::Result<String> {
    let mut digest = XxHash3_128::new();
    each_piece(Path::new(path), |piece| digest.write(piece))?;
    Ok(format!("{:032x}", digest.finish_128()))
}

/// What a gzip file's end gives as the size of its content, which leaves out multiples of 4 GiB.
pub fn unpacked_size(location: &str) -> Option<u32> {
    let file = fs::File::open(location::local_path(location)?).ok()?;
    let mut size = [0; 4];
    file.read_exact_at(&mut size, file.metadata().ok()?.len().checked_sub(4)?).ok()?;
    Some(u32::from_le_bytes(size))
}

/// Looks at many files, several at a time, since a network mount answers each late.
pub fn look_at_each<T: Send>(locations: &[&str], look: fn(&str) -> T) -> Vec<T> {
    const FILES_AT_ONCE: usize = 8;
    let look_at_all = |locations: &[&str]| locations.iter().map(|location| look(location)).collect::<Vec<_>>();
    if locations.len() <= FILES_AT_ONCE {
        return look_at_all(locations);
    }
    std::thread::scope(|scope| {
        let mut shares = Vec::new();
        for share in locations.chunks(locations.len().div_ceil(FILES_AT_ONCE)) {
            shares.push((share, std::thread::Builder::new().spawn_scoped(scope, move || look_at_all(share))));
        }
        let mut seen = Vec::with_capacity(locations.len());
        for (share, thread) in shares {
            // Under a tight `ulimit -v` there may be no room for another thread.
            seen.extend(thread.ok().and_then(|thread| thread.join().ok()).unwrap_or_else(|| look_at_all(share)));
        }
        seen
    })
}

/// One spelling for a file: its path without links, as far as it exists, or its URL without a query.
pub fn real_path(location: &str) -> String {
    let Some(path) = location::local_path(location) else { return location::plain_url(location) };
    let real = path.ancestors().find_map(|part| Some(part.canonicalize().ok()?.join(path.strip_prefix(part).ok()?)));
    real.unwrap_or(path).components().collect::<PathBuf>().to_string_lossy().into_owned()
}

/// The real paths of all that `texts` may name. A pattern stands for the folder in which it looks.
pub fn places_named<'t>(texts: impl IntoIterator<Item = &'t str>) -> BTreeSet<String> {
    let mut real_folders = HashMap::new();
    let mut places = BTreeSet::new();
    for named in texts.into_iter().flat_map(location::named_in) {
        let found = Path::new(named).symlink_metadata();
        places.insert(match (found, named.rsplit_once('/')) {
            // Most are plain files in a few folders, and each step of a path costs a look at the disk.
            (Ok(found), Some((folder, name))) if found.is_file() && !folder.is_empty() => {
                location::join(real_folders.entry(folder).or_insert_with(|| real_path(folder)), name)
            }
            (Ok(_), _) => real_path(named),
            (Err(_), _) => real_path(location::without_pattern(named)),
        });
    }
    places.retain(|place| !place.is_empty() && place.len() <= limits::LOCATION_BYTES);
    places
}

/// A whole regular file, up to the limit for uploads.
pub fn read(path: &Path) -> Result<Vec<u8>, Problem> {
    let shown = path.to_string_lossy();
    let unreadable = |cause: std::io::Error| Problem::new(Rule::Exists, msg!("cannot-read", path = shown, cause));
    let file: Box<dyn Read> = if scanned::is_in_bucket(&shown) {
        Box::new(scanned::File::open(&shown).map_err(unreadable)?.buffered())
    } else if fs::metadata(path).map_err(unreadable)?.is_file() {
        Box::new(fs::File::open(path).map_err(unreadable)?)
    } else {
        return Err(Problem::new(Rule::Format, msg!("not-a-file", path = shown)));
    };
    let mut bytes = Vec::new();
    file.take(limits::UPLOAD_BYTES as u64 + 1).read_to_end(&mut bytes).map_err(unreadable)?;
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

/// Whether it stands for several files on this host.
pub fn is_folder_or_pattern(location: &str) -> bool {
    let Some(path) = location::local_path(location).filter(|path| path.is_absolute()) else { return false };
    // `/*_R{1,2}.fastq.gz` is an ending, which the pipeline adds to a folder.
    let has_a_folder = path.iter().nth(1).is_some_and(|top| !location::may_be_pattern(&top.to_string_lossy()));
    path.metadata().map_or_else(|_| has_a_folder && location::may_be_pattern(location), |found| found.is_dir())
}

/// The files in a folder, or those that a pattern matches, in its folders too.
pub fn files_under(location: &str) -> Vec<Sighting> {
    let Some(path) = location::local_path(location) else { return Vec::new() };
    if path.exists() {
        return scan(&path).0;
    }
    let matches = glob(&path.to_string_lossy()).into_iter().flatten();
    matches.flat_map(|path| scan(&path).0).take(limits::FOLDER_ENTRIES).collect()
}

/// Every file under `folder` but those in hidden folders, in order, and what could not be looked at.
pub fn scan(folder: &Path) -> (Vec<Sighting>, Vec<Message>) {
    if let Some(prefix) = folder.to_str().filter(|folder| scanned::is_in_bucket(folder)) {
        return scan_bucket(prefix);
    }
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

/// Shows all of a file to `take`, a piece at a time.
pub fn each_piece(path: &Path, mut take: impl FnMut(&[u8])) -> std::io::Result<()> {
    let (mut file, mut piece) = (fs::File::open(path)?, vec![0; 256 * 1024]);
    while let count @ 1.. = file.read(&mut piece)? {
        take(&piece[..count]);
    }
    Ok(())
}

fn scan_bucket(prefix: &str) -> (Vec<Sighting>, Vec<Message>) {
    let (mut objects, odd_keys) = match scanned::scan(prefix) {
        Ok(found) => found,
        Err(cause) => return (Vec::new(), vec![msg!("entry-unreadable", %cause)]),
    };
    let too_many =
        (objects.len() > limits::FOLDER_ENTRIES).then(|| msg!("too-many-entries", most = limits::FOLDER_ENTRIES));
    let odd = odd_keys.iter().map(|key| msg!("key-unnameable", path = %key.escape_debug()));
    objects.truncate(limits::FOLDER_ENTRIES);
    objects.retain(|object| object.url[prefix.len()..].rsplit('/').skip(1).all(|folder| !folder.starts_with('.')));
    let sighting = |scanned::Object { url, size, modified_at }| Sighting {
        location: url,
        size: size.try_into().ok(),
        modified_at: Some(modified_at),
    };
    (objects.into_iter().map(sighting).collect(), too_many.into_iter().chain(odd).collect())
}

/// Of its files and its folders. Empty if it cannot be read.
pub fn names_in(folder: &Path) -> Vec<String> {
    match folder.to_str().filter(|folder| scanned::is_in_bucket(folder)) {
        Some(prefix) => scanned::names_in(prefix),
        None => fs::read_dir(folder)
            .into_iter()
            .flatten()
            .flatten()
            .filter_map(|entry| entry.file_name().into_string().ok())
            .collect(),
    }
}

/// Whether anything in the folder matches `pattern`, which may lead into folders within it.
pub fn holds(folder: &Path, pattern: &str) -> bool {
    let (own, rest) = pattern.split_once('/').map_or((pattern, None), |(own, rest)| (own, Some(rest)));
    if !location::may_be_pattern(pattern) && !scanned::is_in_bucket(&folder.to_string_lossy()) {
        return folder.join(pattern).exists();
    }
    let mut matches =
        names_in(folder).into_iter().filter(|name| glob::Pattern::new(own).is_ok_and(|own| own.matches(name)));
    matches.any(|name| rest.is_none_or(|rest| holds(&folder.join(name), rest)))
}

/// Whether `location` is on this host, and nothing is there.
pub fn is_gone(location: &str) -> bool {
    location::local_path(location).is_some_and(|path| !path.exists())
}
