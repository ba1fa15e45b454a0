//! A ZIP that is sent as it is written, with the checksums of its files.

use std::io::{self, BufWriter, Write};

use chrono::Utc;
use flate2::{Compression, write::DeflateEncoder};
use futures::{StreamExt, TryStreamExt};
use rawzip::{CompressionMethod, ZipArchiveWriter, time::UtcDateTime};
use sha2::{Digest, Sha256};
use tokio::{io::DuplexStream, runtime::Handle};
use tokio_util::io::{ReaderStream, SyncIoBridge};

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
    zip: ZipArchiveWriter<BufWriter<SyncIoBridge<DuplexStream>>>,
    handle: Handle,
    pub entries: Vec<Entry>,
}

/// `fill` runs on a thread that may block. `SHA256SUMS` comes after what it adds.
pub fn stream(fill: impl FnOnce(&mut Archive) -> io::Result<()> + Send + 'static) -> ByteStream {
    let (reader, writer) = tokio::io::duplex(PIPE_BYTES);
    let zip = ZipArchiveWriter::new(BufWriter::with_capacity(PIPE_BYTES, SyncIoBridge::new(writer)));
    let mut archive = Archive { zip, handle: Handle::current(), entries: Vec::new() };
    let write = move || -> io::Result<()> {
        fill(&mut archive)?;
        let sums: String = archive.entries.iter().map(|entry| format!("{}  {}\n", entry.sha256, entry.name)).collect();
        archive.add("SHA256SUMS".to_owned(), storage::stream_of(sums))?;
        archive.zip.finish().map_err(into_io)?.flush()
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

fn into_io(fault: rawzip::Error) -> io::Error {
    let kind = if let rawzip::ErrorKind::IO(cause) = fault.kind() { cause.kind() } else { io::ErrorKind::Other };
    io::Error::new(kind, fault)
}

impl Archive {
    pub fn wait_for<T>(&self, work: impl Future<Output = T>) -> T {
        self.handle.block_on(work)
    }

    pub fn add(&mut self, name: String, mut content: ByteStream) -> io::Result<&Entry> {
        let mut next = self.handle.block_on(content.try_next())?;
        // Deflate gains nothing on these, and is ten times slower than the rest of the work. They are still wrapped in it,
        // since Java's streaming reader finds the end of no other entry whose size comes after it.
        let is_packed = next.as_ref().is_some_and(|start| PACKED_STARTS.iter().any(|magic| start.starts_with(magic)));
        let entry =
            self.zip.new_file(name.as_str()).compression_method(CompressionMethod::DEFLATE).unix_permissions(0o644);
        let (mut entry, framing) =
            entry.last_modified(UtcDateTime::from_unix(Utc::now().timestamp())).start().map_err(into_io)?;
        let mut file = framing
            .wrap(DeflateEncoder::new(&mut entry, if is_packed { Compression::none() } else { Compression::fast() }));
        let mut hasher = Sha256::new();
        let mut size = 0;
        while let Some(chunk) = next {
            hasher.update(&chunk);
            file.write_all(&chunk)?;
            size += chunk.len() as u64;
            next = self.handle.block_on(content.try_next())?;
        }
        let (encoder, sizes) = file.finish().map_err(into_io)?;
        encoder.finish()?;
        entry.finish(sizes).map_err(into_io)?;
        Ok(self.entries.push_mut(Entry { name, size, sha256: hex::encode(hasher.finalize()) }))
    }
}
