//! A ZIP that is sent as it is written, with the checksums of its files.

use std::io::{self, BufWriter, Write};

use chrono::{Datelike, Timelike, Utc};
use futures::{StreamExt, TryStreamExt};
use sha2::{Digest, Sha256};
use tokio::{io::DuplexStream, runtime::Handle};
use tokio_util::io::{ReaderStream, SyncIoBridge};
use zip::write::{SimpleFileOptions, StreamWriter};
use zip::{CompressionMethod, ZipWriter};

use crate::outside::storage::{self, ByteStream};

/// What each file takes in memory until the archive ends, in the ZIP's directory and in whatever lists it.
pub const BYTES_PER_ENTRY: usize = 2_000;
const PIPE_BYTES: usize = 256 * 1024;
/// How gzip (and so BAM), bzip2, xz, Zstandard, CRAM and POD5 files begin.
const PACKED_STARTS: [&[u8]; 6] = [b"\x1f\x8b", b"BZh", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd", b"CRAM", b"\x8bPOD"];

/// A file in the archive.
pub struct Entry {
    pub name: String,
    pub size: u64,
    pub sha256: String,
}

pub struct Archive {
    zip: ZipWriter<StreamWriter<BufWriter<SyncIoBridge<DuplexStream>>>>,
    handle: Handle,
    pub entries: Vec<Entry>,
}

/// `fill` runs on a thread that may block. `SHA256SUMS` comes after what it adds.
pub fn stream(fill: impl FnOnce(&mut Archive) -> io::Result<()> + Send + 'static) -> ByteStream {
    let (reader, writer) = tokio::io::duplex(PIPE_BYTES);
    let zip = ZipWriter::new_stream(BufWriter::with_capacity(PIPE_BYTES, SyncIoBridge::new(writer)));
    let mut archive = Archive { zip, handle: Handle::current(), entries: Vec::new() };
    let write = move || -> io::Result<()> {
        fill(&mut archive)?;
        let sums: String = archive.entries.iter().map(|entry| format!("{}  {}\n", entry.sha256, entry.name)).collect();
        archive.add("SHA256SUMS".to_owned(), storage::stream_of(sums))?;
        archive.zip.finish()?.flush()
    };
    let writing = tokio::task::spawn_blocking(|| {
        write().inspect_err(|cause| {
            // A broken pipe is the reader's going away.
            if cause.kind() != io::ErrorKind::BrokenPipe {
                tracing::warn!("a ZIP broke off: {cause}");
            }
        })
    });
    // A failure breaks the download off, so that half an archive cannot pass for a whole one.
    let verdict = futures::stream::once(async { writing.await? }).try_filter_map(|()| async { Ok(None) });
    ReaderStream::with_capacity(reader, PIPE_BYTES).chain(verdict).boxed()
}

fn now() -> zip::DateTime {
    let now = Utc::now();
    let [month, day, hour, minute] = [now.month(), now.day(), now.hour(), now.minute()].map(|part| part as u8);
    zip::DateTime::from_date_and_time(now.year() as u16, month, day, hour, minute, 0).unwrap_or_default()
}

impl Archive {
    pub fn wait_for<T>(&self, work: impl Future<Output = T>) -> T {
        self.handle.block_on(work)
    }

    pub fn add(&mut self, name: String, mut content: ByteStream) -> io::Result<&Entry> {
        let mut next = self.handle.block_on(content.try_next())?;
        // Deflate gains nothing on these, and is ten times slower than the rest of the work.
        let is_packed = next.as_ref().is_some_and(|start| PACKED_STARTS.iter().any(|magic| start.starts_with(magic)));
        let options = SimpleFileOptions::default().large_file(true).last_modified_time(now());
        let options = if is_packed {
            options.compression_method(CompressionMethod::Stored)
        } else {
            options.compression_method(CompressionMethod::Deflated).compression_level(Some(1))
        };
        self.zip.start_file(&name, options)?;
        let mut hasher = Sha256::new();
        let mut size = 0;
        while let Some(chunk) = next {
            hasher.update(&chunk);
            self.zip.write_all(&chunk)?;
            size += chunk.len() as u64;
            next = self.handle.block_on(content.try_next())?;
        }
        Ok(self.entries.push_mut(Entry { name, size, sha256: hex::encode(hasher.finalize()) }))
    }
}
