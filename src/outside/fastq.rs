//! Reading FASTQ files on this host, plain or gzipped. Everything here blocks.

use std::io::{self, BufRead, BufReader, Read};
use std::{fs::File, path::Path};

use flate2::bufread::MultiGzDecoder;
use serde::{Deserialize, Serialize};

use crate::model::input_problem::{Problem, Rule};
use crate::model::message::{Message, msg};
use crate::model::samples::data_files;
use crate::model::samples::reads::{FirstReads, Record, Start};
use crate::model::{limits::MIB, location};
use crate::outside::bam;
use crate::outside::storage::scanned;

const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];
const FIRST_RECORDS: usize = 20;
/// Long reads reach this within a few records, which are then enough.
const FIRST_BASES: usize = 32 * 1024;
/// Twice the longest read known, with its qualities. A file without line breaks must not fill the memory.
const RECORD_BYTES: u64 = 16 * MIB as u64;
const START_BUFFER_BYTES: usize = 8 * 1024;
const BUFFER_BYTES: usize = 256 * 1024;

/// Only a regular file is opened, since a pipe would never answer.
fn open(path: &Path) -> io::Result<File> {
    if path.is_absolute() && path.metadata()?.is_file() {
        File::open(path)
    } else {
        Err(io::Error::other("it is no file"))
    }
}

/// A file's bytes as they are, and whether they are gzipped.
pub fn open_raw(path: &Path) -> io::Result<(impl Read + use<>, bool)> {
    let mut file = BufReader::new(open(path)?);
    let is_gzipped = is_gzip(file.fill_buf()?);
    Ok((file, is_gzipped))
}

fn is_gzip(start: &[u8]) -> bool {
    start.starts_with(&GZIP_MAGIC)
}

/// A file's records. The content says whether it is gzipped, and not the name.
struct Records<'a> {
    reader: noodles_fastq::io::Reader<io::Take<Box<dyn BufRead + 'a>>>,
    record: noodles_fastq::Record,
}

impl<'a> Records<'a> {
    fn new(file: impl Read + 'a, buffer_bytes: usize) -> io::Result<Self> {
        let mut file = BufReader::with_capacity(buffer_bytes, file);
        let text: Box<dyn BufRead> = if is_gzip(file.fill_buf()?) {
            Box::new(BufReader::with_capacity(buffer_bytes, MultiGzDecoder::new(file)))
        } else {
            Box::new(file)
        };
        Ok(Self { reader: noodles_fastq::io::Reader::new(text.take(RECORD_BYTES)), record: Default::default() })
    }

    fn next(&mut self) -> io::Result<Option<&noodles_fastq::Record>> {
        let text = self.reader.get_mut();
        text.set_limit(RECORD_BYTES);
        while text.fill_buf()?.first().is_some_and(u8::is_ascii_whitespace) {
            text.consume(1);
        }
        let fault = match text.fill_buf()?.first() {
            None => return Ok(None),
            Some(b'@') => None,
            Some(b'>') => Some(msg!("is-fasta")),
            Some(_) => Some(msg!("no-at-sign")),
        };
        if let Some(fault) = fault {
            return Err(io::Error::new(io::ErrorKind::InvalidData, fault));
        }
        let read = self.reader.read_record(&mut self.record);
        if self.reader.get_ref().limit() == 0 {
            return Err(io::Error::new(io::ErrorKind::InvalidData, msg!("record-too-long")));
        }
        read.map(|_| Some(&self.record))
    }
}

/// What is wrong with the content, or the error again if the fault is the disk's.
fn fault_in_content(error: io::Error) -> io::Result<Message> {
    match error.kind() {
        io::ErrorKind::UnexpectedEof => Ok(msg!("cut-short")),
        io::ErrorKind::InvalidInput => Ok(msg!("gzip-damaged", cause = %error)),
        io::ErrorKind::InvalidData if error.to_string().contains("description prefix") => Ok(msg!("no-plus-sign")),
        io::ErrorKind::InvalidData => Ok(error.downcast().unwrap_or_else(Message::verbatim)),
        _ => Err(error),
    }
}

fn first_records(mut next: impl FnMut() -> io::Result<Option<Record>>) -> io::Result<Vec<Record>> {
    let mut records = Vec::new();
    let mut bases = 0;
    while records.len() < FIRST_RECORDS
        && (bases < FIRST_BASES || records.len() < 2)
        && let Some(record) = next()?
    {
        bases += record.length;
        records.push(record);
    }
    Ok(records)
}

fn first_fastq_records(file: impl Read) -> io::Result<Vec<Record>> {
    let mut reader = Records::new(file, START_BUFFER_BYTES)?;
    let summary = |record: &noodles_fastq::Record| Record {
        name: record.name().to_string(),
        description: record.description().to_string(),
        length: record.sequence().len(),
    };
    first_records(|| Ok(reader.next()?.map(summary)))
}

/// `None` for a file that cannot be read, and for BAM that has no unaligned reads.
pub fn start_of(location: &str) -> Option<Start> {
    let (size, content): (_, Box<dyn Read + Send>) = match location::local_path(location) {
        Some(path) => open(&path).and_then(|file| Ok((file.metadata()?.len(), Box::new(file) as _))).ok()?,
        None => scanned::File::open(location).map(|file| (file.size, Box::new(file.buffered()) as _)).ok()?,
    };
    if data_files::is_bam(location) {
        let mut bam = bam::Unaligned::open(content).ok()?;
        return FirstReads::of(&first_records(|| bam.next_record()).ok()?).map(Start::Reads);
    }
    if size == 0 {
        return Some(Start::Empty);
    }
    match first_fastq_records(content) {
        Ok(records) => Some(FirstReads::of(&records).map_or(Start::NoReads, Start::Reads)),
        Err(error) => Some(Start::NotFastq { cause: fault_in_content(error).ok()? }),
    }
}

/// What reading a file to its end has shown.
/// It is stored as JSON.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Whole {
    Reads(u64),
    /// It is no FASTQ file, and unpacks without a fault.
    Intact,
    Damaged {
        after_reads: u64,
        cause: Message,
    },
}

impl Whole {
    /// Why `file`, which has this verdict, is of no use.
    pub fn damage(&self, file: &str) -> Option<Problem> {
        let Self::Damaged { after_reads, cause } = self else { return None };
        let message = if data_files::is_fastq(file) {
            msg!("reads-damaged", file, count = after_reads, why = cause)
        } else {
            msg!("file-damaged", file, why = cause)
        };
        Some(Problem::risk(Rule::BadReads, message))
    }
}

struct Watched<F> {
    file: File,
    on_progress: F,
}

impl<F: FnMut(usize) -> io::Result<()>> Read for Watched<F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.file.read(buffer)?;
        (self.on_progress)(count)?;
        Ok(count)
    }
}

/// `on_progress` is told of the bytes that are read from the disk, and may stop the reading with an error.
pub fn read_whole(path: &Path, is_fastq: bool, on_progress: impl FnMut(usize) -> io::Result<()>) -> io::Result<Whole> {
    let file = Watched { file: open(path)?, on_progress };
    if is_fastq { count_reads(file) } else { unpack(file) }
}

fn unpack(file: impl Read) -> io::Result<Whole> {
    let mut file = BufReader::with_capacity(BUFFER_BYTES, file);
    if !is_gzip(file.fill_buf()?) {
        return Ok(Whole::Intact);
    }
    match io::copy(&mut BufReader::with_capacity(BUFFER_BYTES, MultiGzDecoder::new(file)), &mut io::sink()) {
        Ok(_) => Ok(Whole::Intact),
        Err(error) => Ok(Whole::Damaged { after_reads: 0, cause: fault_in_content(error)? }),
    }
}

fn count_reads(file: impl Read) -> io::Result<Whole> {
    let mut reader = Records::new(file, BUFFER_BYTES)?;
    let mut after_reads = 0;
    loop {
        let cause = match reader.next() {
            Ok(None) => return Ok(Whole::Reads(after_reads)),
            Ok(Some(record)) if record.sequence().len() == record.quality_scores().len() => {
                after_reads += 1;
                continue;
            }
            Ok(Some(_)) => msg!("unequal-qualities"),
            Err(error) => fault_in_content(error)?,
        };
        return Ok(Whole::Damaged { after_reads, cause });
    }
}
