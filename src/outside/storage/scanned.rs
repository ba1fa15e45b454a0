//! Users' files in buckets, as `disk` shows those on this host. Everything here blocks.
//!
//! A bucket is asked only once an import or a watch has scanned a prefix in it, so that merely naming a URL sends no request.

use std::collections::HashMap;
use std::io::{self, Read};
use std::ops::Range;
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};

use futures::TryStreamExt;
use object_store::ObjectMeta;
use tokio::runtime::{Builder, Runtime};

use super::bucket::{self, Bucket};
use crate::model::limits;
use crate::outside::clock::Millis;

const PIECE_BYTES: u64 = 256 * 1024;

/// Its own, since a caller may be holding up a thread of the main one.
static RUNTIME: LazyLock<io::Result<Runtime>> =
    LazyLock::new(|| Builder::new_multi_thread().worker_threads(1).enable_all().build());
static KNOWN: LazyLock<Mutex<Known>> = LazyLock::new(Mutex::default);

#[derive(Default)]
struct Known {
    /// By their URLs.
    buckets: HashMap<String, Bucket>,
    /// The names in each folder that has been asked about since the latest scan.
    folders: HashMap<String, Vec<String>>,
}

pub struct Object {
    pub url: String,
    pub size: u64,
    pub modified_at: Millis,
}

fn known() -> MutexGuard<'static, Known> {
    KNOWN.lock().unwrap_or_else(PoisonError::into_inner)
}

fn wait_for<T: Send + 'static>(work: impl Future<Output = io::Result<T>> + Send + 'static) -> io::Result<T> {
    let (tell, told) = std::sync::mpsc::channel();
    RUNTIME.as_ref().map_err(|cause| io::Error::other(cause.to_string()))?.spawn(async move { tell.send(work.await) });
    told.recv().map_err(io::Error::other)?
}

/// The bucket's URL and the key. `None` for what lies in no bucket.
fn split(url: &str) -> Option<(&str, &str)> {
    let rest = ["s3://", "az://", "gs://"].iter().find_map(|scheme| url.strip_prefix(scheme))?;
    let (name, key) = rest.split_once('/').unwrap_or((rest, ""));
    Some((&url[..url.len() - rest.len() + name.len()], key))
}

pub fn is_in_bucket(location: &str) -> bool {
    split(location).is_some()
}

fn scanned(url: &str) -> Option<(Bucket, String)> {
    let (bucket, key) = split(url)?;
    Some((known().buckets.get(bucket)?.clone(), key.to_owned()))
}

/// The files under a prefix, up to a page more than a folder may have, and the keys that cannot be asked for.
pub fn scan(prefix: &str) -> io::Result<(Vec<Object>, Vec<String>)> {
    let (bucket_url, key) = split(prefix).ok_or_else(|| io::Error::other("it is in no bucket"))?;
    let bucket = match scanned(prefix) {
        Some((bucket, _)) => bucket,
        None => Bucket::open(bucket_url).map_err(io::Error::other)?,
    };
    known().buckets.insert(bucket_url.to_owned(), bucket.clone());
    known().folders.clear();
    let mut pages = bucket.pages(key, false);
    wait_for(async move {
        let (mut files, mut odd_keys) = (Vec::new(), Vec::new());
        let object = |found: ObjectMeta| Object {
            url: format!("{}/{}", bucket.url, found.location),
            size: found.size,
            modified_at: found.last_modified.timestamp_millis(),
        };
        while files.len() <= limits::FOLDER_ENTRIES
            && let Some((page, odd)) = pages.try_next().await?
        {
            files.extend(bucket::files_among(page.objects).into_iter().map(object));
            odd_keys.extend(odd.keys.into_iter().filter(|key| !key.ends_with('/')));
        }
        Ok((files, odd_keys))
    })
}

/// Of its files and its folders. Empty if we may not list it.
pub fn names_in(folder: &str) -> Vec<String> {
    if let Some(names) = known().folders.get(folder) {
        return names.clone();
    }
    let Some((bucket, key)) = scanned(folder) else { return Vec::new() };
    let pages = wait_for(bucket.pages(&key, true).try_collect::<Vec<_>>()).unwrap_or_default().into_iter();
    let keys =
        pages.flat_map(|(page, _)| page.objects.into_iter().map(|file| file.location).chain(page.common_prefixes));
    let names: Vec<_> = keys.filter_map(|key| key.filename().map(str::to_owned)).collect();
    known().folders.insert(folder.to_owned(), names.clone());
    names
}

pub struct File {
    bucket: Bucket,
    key: String,
    pub size: u64,
    position: u64,
}

impl File {
    pub fn open(url: &str) -> io::Result<Self> {
        let (bucket, key) = scanned(url).ok_or_else(|| io::Error::other("it is not on this host"))?;
        let (asked, of_key) = (bucket.clone(), key.clone());
        Ok(Self { size: wait_for(async move { asked.size(&of_key).await })?, bucket, key, position: 0 })
    }

    pub fn read_range(&self, range: Range<u64>) -> io::Result<Vec<u8>> {
        let (bucket, key) = (self.bucket.clone(), self.key.clone());
        if range.is_empty() {
            return Ok(Vec::new());
        }
        wait_for(async move { Ok(bucket.get(&key, Some(range)).await?.try_collect::<Vec<_>>().await?.concat()) })
    }

    pub fn buffered(self) -> impl Read {
        io::BufReader::with_capacity(PIECE_BYTES as usize, self)
    }
}

impl Read for File {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let end = self.size.min(self.position + buffer.len() as u64);
        // As a disk's fault, so that it is never taken for one of the content.
        let piece = self.read_range(self.position..end).map_err(|_| io::Error::from(rustix::io::Errno::IO))?;
        let count = piece.as_slice().read(buffer)?;
        self.position += count as u64;
        Ok(count)
    }
}
