//! An export from IRIDA Next, as a ZIP or unpacked. Everything here blocks.
//!
//! Files are asked for by name, and written where the caller says. No path in a ZIP ever decides where anything goes.

use std::fs::{self, File};
use std::io::{self, BufReader, Read};
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use zip::ZipArchive;

const MANIFEST: &str = "manifest.json";
/// It has about 1 KiB for each sample.
const MANIFEST_BYTES: u64 = 256 << 20;

pub enum Export {
    Folder(PathBuf),
    /// `prefix` is the folder that someone has packed with it, or empty.
    Zip {
        archive: ZipArchive<BufReader<File>>,
        prefix: String,
    },
}

impl Export {
    pub fn open(path: &Path) -> io::Result<Self> {
        let path = fs::canonicalize(path)?;
        if path.is_dir() {
            return Ok(Self::Folder(path));
        }
        if path.ends_with(MANIFEST) {
            return Ok(Self::Folder(path.with_file_name("").components().collect()));
        }
        let archive = ZipArchive::new(BufReader::new(regular_file(&path)?))?;
        let folders = archive.file_names().flatten().filter_map(|name| Some(name.strip_suffix(MANIFEST)?.to_owned()));
        let prefix = folders
            .filter(|folder| folder.is_empty() || folder.ends_with('/'))
            .min_by_key(String::len)
            .unwrap_or_default();
        Ok(Self::Zip { archive, prefix })
    }

    /// Where one of its files lies, if it is unpacked.
    pub fn path_of(&self, inner: &str) -> Option<PathBuf> {
        if let Self::Folder(root) = self { Some(root.join(inner)) } else { None }
    }

    /// With the size that it claims to have.
    fn read(&mut self, inner: &str) -> io::Result<(Box<dyn Read + '_>, u64)> {
        Ok(match self {
            Self::Folder(root) => {
                let file = regular_file(&root.join(inner))?;
                let size = file.metadata()?.len();
                (Box::new(file), size)
            }
            Self::Zip { archive, prefix } => {
                let file = archive.by_name(&format!("{prefix}{inner}"))?;
                let size = file.size();
                (Box::new(file), size)
            }
        })
    }

    pub fn manifest<T: DeserializeOwned>(&mut self) -> io::Result<T> {
        Ok(serde_json::from_reader(BufReader::new(self.read(MANIFEST)?.0.take(MANIFEST_BYTES)))?)
    }

    pub fn size_of(&mut self, inner: &str) -> io::Result<u64> {
        Ok(self.read(inner)?.1)
    }

    /// It takes the place of whatever a crash has left there. A file that is damaged leaves nothing.
    pub fn unpack(&mut self, inner: &str, to: &Path) -> io::Result<()> {
        let (content, size) = self.read(inner)?;
        fs::create_dir_all(to.with_file_name(""))?;
        let mut file = File::create(to)?;
        // A ZIP's checksum is tried only by reading beyond the last byte.
        let written =
            io::copy(&mut content.take(size.saturating_add(1)), &mut file).and_then(|copied| match copied == size {
                true => file.sync_data(),
                false => Err(io::Error::new(io::ErrorKind::InvalidData, "its size is not the one that the ZIP states")),
            });
        written.inspect_err(|_| drop(fs::remove_file(to)))
    }
}

/// Opening a pipe would wait for ever.
fn regular_file(path: &Path) -> io::Result<File> {
    if fs::metadata(path)?.is_file() { File::open(path) } else { Err(io::Error::other("it is no file")) }
}
