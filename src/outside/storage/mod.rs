//! Where staged sheets and results lie: a folder, or a bucket.

mod bucket;
mod listing;
mod odd_keys;
pub mod scanned;

use std::io::{self, SeekFrom};
use std::path::{Path, PathBuf};
use std::{ops::Range, os::fd::AsRawFd};

use bytes::Bytes;
use futures::{StreamExt, TryStreamExt, stream::BoxStream};
use tokio::io::{AsyncReadExt, AsyncSeekExt};
use tokio_util::io::{ReaderStream, StreamReader};

use self::bucket::Bucket;
use crate::model::error::{Error, Result};
use crate::model::{location, message::msg};

pub use self::listing::{Listed, Listing, list_folder};

pub type ByteStream = BoxStream<'static, io::Result<Bytes>>;

pub fn stream_of(content: impl Into<Bytes>) -> ByteStream {
    futures::stream::iter([Ok(content.into())]).boxed()
}

pub async fn stream_file(path: &Path) -> io::Result<ByteStream> {
    stream_part(path, 0..u64::MAX).await
}

/// For a canonical path that has been checked. It is not found if a link has come into it since.
pub async fn stream_without_links(path: &Path) -> io::Result<ByteStream> {
    const PIECE_BYTES: usize = 256 * 1024;
    let file = tokio::fs::File::open(path).await?;
    // Linux says what was opened. Elsewhere, the path is resolved once more.
    let opened = match tokio::fs::read_link(format!("/proc/self/fd/{}", file.as_raw_fd())).await {
        Ok(opened) => opened,
        Err(_) => tokio::fs::canonicalize(path).await?,
    };
    if opened != path {
        return Err(io::ErrorKind::NotFound.into());
    }
    Ok(ReaderStream::with_capacity(file, PIECE_BYTES).boxed())
}

/// Whether two streams hold the same bytes.
pub async fn are_equal(first: ByteStream, second: ByteStream) -> io::Result<bool> {
    const PIECE_BYTES: u64 = 256 * 1024;
    let mut readers = [first, second].map(StreamReader::new);
    loop {
        let mut pieces = [Vec::new(), Vec::new()];
        for (reader, piece) in readers.iter_mut().zip(&mut pieces) {
            reader.take(PIECE_BYTES).read_to_end(piece).await?;
        }
        if pieces[0] != pieces[1] || pieces[0].is_empty() {
            return Ok(pieces[0] == pieces[1]);
        }
    }
}

pub async fn stream_part(path: &Path, range: Range<u64>) -> io::Result<ByteStream> {
    let mut file = tokio::fs::File::open(path).await?;
    // A pipe cannot seek, not even to its start.
    if range.start > 0 {
        file.seek(SeekFrom::Start(range.start)).await?;
    }
    Ok(ReaderStream::with_capacity(file.take(range.end - range.start), 256 * 1024).boxed())
}

/// Keys are relative paths, such as `runs/ID/output/summary.csv`.
#[derive(Clone)]
pub enum Storage {
    /// Not through object_store, which follows links anywhere and refuses names that end in `#1`.
    Folder(PathBuf),
    Bucket(Bucket),
}

impl Storage {
    pub fn open(url: Option<&str>, data_dir: &Path) -> Result<Self> {
        let invalid = |cause: &dyn std::fmt::Display| {
            Error::Config(format!("the storage URL (--storage-url) is not usable: {cause}"))
        };
        let Some(url) = url else { return Ok(Self::Folder(data_dir.join("storage"))) };
        if let Some(folder) = location::local_path(url) {
            return std::path::absolute(folder).map(Self::Folder).map_err(|cause| invalid(&cause));
        }
        Bucket::open(url).map(Self::Bucket).map_err(|cause| invalid(&cause))
    }

    pub fn is_folder(&self) -> bool {
        matches!(self, Self::Folder(_))
    }

    /// The path or URL by which an engine finds `key`.
    pub fn locate(&self, key: &str) -> String {
        match self {
            Self::Folder(root) => root.join(key).display().to_string(),
            Self::Bucket(bucket) => format!("{}/{key}", bucket.url),
        }
    }

    /// The key of what lies at `location`, if that is in this storage.
    pub fn key_at<'l>(&self, location: &'l str) -> Option<&'l str> {
        location.strip_prefix(&self.locate(""))
    }

    fn failure(&self, verb: &str, key: &str, cause: &io::Error) -> Error {
        let message = msg!("storage-failed", verb, path = %self.locate(key), %cause);
        if cause.kind() == io::ErrorKind::NotFound && verb == "read" {
            Error::NotFound(message)
        } else {
            Error::Unavailable(message)
        }
    }

    /// Writes a whole file or none of it, and returns its size.
    pub async fn put(&self, key: &str, content: ByteStream) -> Result<u64> {
        self.put_about(key, content, None).await
    }

    /// The same, for a file that may be very large and has about this size.
    pub async fn put_about(&self, key: &str, content: ByteStream, size: Option<u64>) -> Result<u64> {
        let written = match self {
            Self::Folder(root) => write_file(root, key, content).await,
            Self::Bucket(bucket) => bucket.put(key, content, size).await,
        };
        written.map_err(|cause| self.failure("write", key, &cause))
    }

    pub async fn size(&self, key: &str) -> Result<u64> {
        let size = match self {
            Self::Folder(root) => tokio::fs::metadata(root.join(key)).await.map(|meta| meta.len()),
            Self::Bucket(bucket) => bucket.size(key).await,
        };
        size.map_err(|cause| self.failure("read", key, &cause))
    }

    pub async fn get(&self, key: &str) -> Result<ByteStream> {
        self.get_range(key, None).await
    }

    pub async fn get_range(&self, key: &str, range: Option<Range<u64>>) -> Result<ByteStream> {
        let content = match self {
            Self::Folder(root) => stream_part(&root.join(key), range.unwrap_or(0..u64::MAX)).await,
            Self::Bucket(bucket) => bucket.get(key, range).await,
        };
        content.map_err(|cause| self.failure("read", key, &cause))
    }

    /// Lists what lies under `key`. Links are followed only within it.
    pub fn list(&self, key: &str) -> BoxStream<'static, Result<Listing>> {
        let listings = match self {
            Self::Folder(root) => list_folder(root.join(key)),
            Self::Bucket(bucket) => bucket.list(key),
        };
        let (storage, key) = (self.clone(), key.to_owned());
        listings.map_err(move |cause| storage.failure("list", &key, &cause)).boxed()
    }

    pub async fn has_files(&self, key: &str) -> Result<bool> {
        self.list(key).try_any(async |listing| !listing.files.is_empty()).await
    }

    pub async fn remove_file(&self, key: &str) -> Result<()> {
        let removed = match self {
            Self::Folder(root) => match tokio::fs::remove_file(root.join(key)).await {
                Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(()),
                removed => removed,
            },
            Self::Bucket(bucket) => bucket.remove_file(key).await,
        };
        removed.map_err(|cause| self.failure("remove", key, &cause))
    }

    /// Removes everything under `key`.
    pub async fn remove(&self, key: &str) -> Result<()> {
        let removed = match self {
            Self::Folder(root) => remove_folder(&root.join(key)).await,
            Self::Bucket(bucket) => bucket.remove(key).await,
        };
        removed.map_err(|cause| self.failure("remove", key, &cause))
    }
}

async fn write_file(root: &Path, key: &str, content: ByteStream) -> io::Result<u64> {
    let path = root.join(key);
    tokio::fs::create_dir_all(path.parent().unwrap_or(root)).await?;
    // Outside any run's folder, so that a crash leaves nothing that looks like a result.
    let partial = tempfile::TempPath::try_from_path(root.join(format!(".partial-{}", uuid::Uuid::now_v7())))?;
    let mut file = tokio::fs::File::create(&partial).await?;
    let size = tokio::io::copy_buf(&mut StreamReader::new(content), &mut file).await?;
    file.sync_all().await?;
    partial.persist(path)?;
    Ok(size)
}

pub async fn remove_folder(folder: &Path) -> io::Result<()> {
    match tokio::fs::remove_dir_all(folder).await {
        Err(cause) if cause.kind() != io::ErrorKind::NotFound => Err(cause),
        _ => Ok(()),
    }
}
