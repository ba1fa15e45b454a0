//! Lanes and chunks that are joined into one file before a run starts.
//!
//! A run and its resumes share one folder of them, so that Nextflow finds its inputs unchanged.
//!
//! A plan names them under `runs/RUN_ID`, and the run's first step makes them, so a check writes nothing.

use std::io::{self, Read};

use bytes::Bytes;
use flate2::{Compression, read::GzEncoder, read::MultiGzDecoder};
use futures::{StreamExt, stream};
use serde_json::{Map, Value};
use tokio::sync::mpsc;

use super::spec::NO_ID_YET;
use crate::model::error::{Error, Result};
use crate::model::location;
use crate::model::message::msg;
use crate::outside::fastq;
use crate::outside::storage;
use crate::outside::storage::{ByteStream, Storage};
use crate::service::samples::fill::Join;

const PIECE_BYTES: usize = 1 << 20;

fn key(first_run: &str) -> String {
    format!("runs/{first_run}/joined")
}

/// Where a plan says that joined files lie in `storage`.
pub fn planned_folder(storage: &Storage) -> String {
    storage.locate(&key(NO_ID_YET))
}

/// Points the sheets, and the rows within the parameters, from the joined files of one run to those of another.
pub fn move_paths<'s>(
    sheets: impl IntoIterator<Item = &'s mut String>,
    params: &mut Map<String, Value>,
    from_run: &str,
    to_run: &str,
) -> Result<()> {
    replace(sheets, params, &key(from_run), &key(to_run))
}

/// The same from one folder to another.
pub fn replace<'s>(
    sheets: impl IntoIterator<Item = &'s mut String>,
    params: &mut Map<String, Value>,
    from: &str,
    to: &str,
) -> Result<()> {
    for sheet in sheets {
        *sheet = sheet.replace(from, to);
    }
    *params = serde_json::from_str(&serde_json::to_string(params)?.replace(from, to))?;
    Ok(())
}

/// Makes the files that are not there yet. Each appears whole or not at all.
pub async fn make(storage: &Storage, first_run: &str, joins: &[Join]) -> Result<()> {
    for join in joins {
        let key = format!("{}/{}", key(first_run), join.path);
        match storage.size(&key).await {
            Err(Error::NotFound(_)) => storage.put(&key, content(join).await?).await?,
            held => held?,
        };
    }
    Ok(())
}

pub async fn remove(storage: &Storage, first_run: &str) -> Result<()> {
    storage.remove(&key(first_run)).await
}

async fn content(join: &Join) -> Result<ByteStream> {
    let Some(path) = join.original() else { return Ok(joined_reads(join.clone())) };
    let content = storage::stream_file(&location::local_path(path).unwrap_or_default()).await;
    content.map_err(|cause| Error::Unavailable(msg!("cannot-read", path, cause)))
}

fn joined_reads(join: Join) -> ByteStream {
    let (sender, receiver) = mpsc::channel(2);
    let reading = tokio::task::spawn_blocking(move || {
        let is_gzipped = location::extension(&join.path) == "gz";
        for part in &join.parts {
            let sent = open_part(part, is_gzipped).and_then(|reader| send(reader, &sender));
            sent.map_err(|cause| io::Error::other(format!("reading {part}: {cause}")))?;
        }
        Ok::<_, io::Error>(Bytes::new())
    });
    let pieces = stream::unfold(receiver, |mut receiver| async { Some((Ok(receiver.recv().await?), receiver)) });
    // A failure ends the stream with an error, so that half a file is never kept.
    pieces.chain(stream::once(async { reading.await? })).boxed()
}

/// Gzip members are simply put one after another.
fn open_part(part: &str, as_gzip: bool) -> io::Result<Box<dyn Read>> {
    let path = location::local_path(part).ok_or_else(|| io::Error::other("it is not on this host"))?;
    let (file, is_gzipped) = fastq::open_raw(&path)?;
    Ok(match (is_gzipped, as_gzip) {
        (true, true) => Box::new(file),
        (true, false) => Box::new(WholeLines::of(MultiGzDecoder::new(file))),
        (false, true) => Box::new(GzEncoder::new(WholeLines::of(file), Compression::fast())),
        (false, false) => Box::new(WholeLines::of(file)),
    })
}

fn send(mut reader: impl Read, sender: &mpsc::Sender<Bytes>) -> io::Result<()> {
    loop {
        let mut piece = Vec::with_capacity(PIECE_BYTES);
        if reader.by_ref().take(PIECE_BYTES as u64).read_to_end(&mut piece)? == 0 {
            return Ok(());
        }
        sender.blocking_send(piece.into()).map_err(|_| io::Error::other("the run has stopped waiting for it"))?;
    }
}

/// Ends a text with a line break if it lacks one, so that the next file's first record begins a line.
struct WholeLines<R> {
    text: R,
    last: u8,
}

impl<R> WholeLines<R> {
    fn of(text: R) -> Self {
        Self { text, last: b'\n' }
    }
}

impl<R: Read> Read for WholeLines<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut count = self.text.read(buffer)?;
        if count == 0 && self.last != b'\n' && !buffer.is_empty() {
            buffer[0] = b'\n';
            count = 1;
        }
        self.last = buffer[..count].last().copied().unwrap_or(self.last);
        Ok(count)
    }
}
