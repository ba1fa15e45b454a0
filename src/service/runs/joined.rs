//! Lanes and chunks that are joined into one file before a run starts.
//!
//! A run and its resumes share one folder of them, so that Nextflow finds its inputs unchanged.
//!
//! A plan names them under `runs/RUN_ID`, and the run's first step makes them, so a check writes nothing.

use std::io::{self, BufReader, BufWriter, Read, Write};
use std::path::PathBuf;

use bytes::Bytes;
use flate2::{Compression, read::GzEncoder, read::MultiGzDecoder};
use futures::{StreamExt, stream};
use serde_json::{Map, Value};
use tokio::sync::mpsc;

use super::spec::NO_ID_YET;
use crate::model::error::{Error, Result};
use crate::model::input_problem::Rule;
use crate::model::location;
use crate::model::message::msg;
use crate::model::samples::data_files;
use crate::outside::disk::Sighting;
use crate::outside::fastq_lines::WholeRecords;
use crate::outside::storage::Storage;
use crate::outside::{bam, fastq};
use crate::service::samples::fill::Join;

const PIECE_BYTES: usize = 1 << 20;

pub fn key(first_run: &str) -> String {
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

/// Makes the files that are not there yet. Each appears whole or not at all. A part that cannot be read, now or later, is a refusal.
pub async fn make(storage: &Storage, first_run: &str, joins: &[Join]) -> Result<()> {
    for join in joins {
        let key = format!("{}/{}", key(first_run), join.path);
        match storage.size(&key).await {
            Err(Error::NotFound(_)) => make_one(storage, &key, join).await?,
            held => drop(held?),
        };
    }
    Ok(())
}

async fn make_one(storage: &Storage, key: &str, join: &Join) -> Result<()> {
    let (sender, receiver) = mpsc::channel(2);
    let size = join.parts.iter().map(|part| Sighting::of(part).size.map(i64::unsigned_abs)).sum();
    let join = join.clone();
    let reading = tokio::task::spawn_blocking(move || {
        let outcome = write_parts(&join, Sending(&sender));
        // A failure ends the stream with an error, so that half a file is never kept.
        let is_heard = outcome.is_ok() || sender.blocking_send(Err(io::Error::other("a part cannot be read"))).is_ok();
        if is_heard { outcome } else { Ok(()) }
    });
    let pieces = stream::unfold(receiver, |mut receiver| async { Some((receiver.recv().await?, receiver)) });
    let written = storage.put_about(key, pieces.boxed(), size).await;
    reading.await??;
    written.map(drop)
}

/// Only a fault of the disk or the network may pass by itself.
fn unreadable(part: &str, cause: &io::Error) -> Error {
    use io::ErrorKind::{NotADirectory, NotFound, PermissionDenied};
    let message = msg!("cannot-read", path = %part, cause);
    let is_lasting =
        cause.raw_os_error().is_none() || matches!(cause.kind(), NotFound | NotADirectory | PermissionDenied);
    if is_lasting { Error::refused(Rule::Lanes, message) } else { Error::Unavailable(message) }
}

/// Gzip members are put one after another as they are, unless their text needs mending.
fn open_part(part: &str, join: &Join) -> io::Result<Box<dyn Read>> {
    let path = path_of(part)?;
    let records = || {
        let (file, is_gzipped) = fastq::open_raw(&path)?;
        let text: Box<dyn Read> = if is_gzipped { Box::new(MultiGzDecoder::new(file)) } else { Box::new(file) };
        io::Result::Ok(WholeRecords::of(BufReader::with_capacity(PIECE_BYTES, text)))
    };
    // Damage has been found before this, and someone has allowed it.
    let needs_mending = || records().map(|mut text| io::copy(&mut text, &mut io::sink()).is_ok() && text.has_mended);
    let (file, is_gzipped) = fastq::open_raw(&path)?;
    let as_gzip = location::extension(&join.path) == "gz";
    Ok(if join.original().is_some() || data_files::is_bam(part) || (is_gzipped && as_gzip && !needs_mending()?) {
        Box::new(file)
    } else if as_gzip {
        Box::new(GzEncoder::new(records()?, Compression::fast()))
    } else {
        Box::new(records()?)
    })
}

/// Hands what is written to it on to the storage.
struct Sending<'s>(&'s mpsc::Sender<io::Result<Bytes>>);

impl Write for Sending<'_> {
    fn write(&mut self, piece: &[u8]) -> io::Result<usize> {
        self.0
            .blocking_send(Ok(Bytes::copy_from_slice(piece)))
            .map_err(|_| io::Error::other("the run has stopped waiting for it"))?;
        Ok(piece.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn write_parts(join: &Join, out: impl Write) -> Result<()> {
    let mut out = BufWriter::with_capacity(PIECE_BYTES, out);
    if data_files::is_bam(&join.path) && join.parts.len() > 1 {
        let open = |part: &str| Ok(fastq::open_raw(&path_of(part)?)?.0);
        bam::join(&join.parts, open, &mut out).map_err(|(part, cause)| unreadable(part, &cause))?;
    } else {
        for part in &join.parts {
            open_part(part, join)
                .and_then(|mut reader| io::copy(&mut reader, &mut out))
                .map_err(|cause| unreadable(part, &cause))?;
        }
    }
    out.flush().map_err(|cause| unreadable(&join.path, &cause))
}

fn path_of(part: &str) -> io::Result<PathBuf> {
    location::local_path(part).ok_or_else(|| io::Error::other("it is not on this host"))
}
