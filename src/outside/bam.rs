//! Reading and joining BAM files whose reads are not aligned, as basecallers write them. Everything here blocks.

use std::io::{self, BufRead, BufReader, Read, Write};

use flate2::read::MultiGzDecoder;
use noodles_sam::alignment::record::data::field::Value;

use crate::model::limits::MIB;
use crate::model::samples::reads::Record;

/// A header or a record states its own length, and must not be able to fill the memory.
const MOST_BYTES: u32 = 64 * MIB as u32;

pub struct Unaligned<R> {
    content: BufReader<MultiGzDecoder<R>>,
    header: noodles_sam::Header,
    record: noodles_bam::Record,
}

fn invalid(why: &str) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, why)
}

impl<R: Read> Unaligned<R> {
    /// It fails for an alignment too.
    pub fn open(file: R) -> io::Result<Self> {
        let mut content = BufReader::new(MultiGzDecoder::new(file));
        let mut reader = noodles_bam::io::Reader::from(content.by_ref().take(MOST_BYTES.into()));
        let mut start = reader.header_reader();
        if start.read_magic_number()? != *b"BAM\x01" {
            return Err(invalid("it is not BAM"));
        }
        let mut text = start.raw_sam_header_reader()?;
        let header = noodles_sam::io::Reader::new(&mut text).read_header()?;
        text.discard_to_end()?;
        let mut references = [0; 4];
        content.read_exact(&mut references)?;
        if references != [0; 4] {
            return Err(invalid("its reads are aligned"));
        }
        Ok(Self { content, header, record: Default::default() })
    }

    fn next(&mut self) -> io::Result<Option<&noodles_bam::Record>> {
        if self.content.fill_buf()?.is_empty() {
            return Ok(None);
        }
        let mut length = [0; 4];
        self.content.read_exact(&mut length)?;
        if !(1..=MOST_BYTES).contains(&u32::from_le_bytes(length)) {
            return Err(invalid("a record has a length that cannot be"));
        }
        noodles_bam::io::Reader::from(length.chain(&mut self.content)).read_record(&mut self.record)?;
        Ok(Some(&self.record))
    }

    /// With the tags that name its run, its barcode and that one's alias, as a FASTQ header would have them.
    pub fn next_record(&mut self) -> io::Result<Option<Record>> {
        let Some(record) = self.next()? else { return Ok(None) };
        let tag = |(tag, label): (&[u8; 2], &str)| match record.data().get(tag) {
            Some(Ok(Value::String(text))) => Some(format!("{label}{text}")),
            _ => None,
        };
        let tags: Vec<_> =
            [(b"RG", "RG:Z:"), (b"BC", "BC:Z:"), (b"al", "barcode_alias=")].into_iter().filter_map(tag).collect();
        let name = record.name().map(ToString::to_string).unwrap_or_default();
        Ok(Some(Record { name, description: tags.join(" "), length: record.sequence().len() }))
    }
}

/// Writes the records of all `parts` under one header, which has the read groups of all. An error comes with its part.
pub fn join<R: Read>(
    parts: &[String],
    open: impl Fn(&str) -> io::Result<R>,
    out: impl Write,
) -> Result<(), (&str, io::Error)> {
    let read = |part: &str| Unaligned::open(open(part)?);
    let mut header = noodles_sam::Header::default();
    for part in parts.iter().rev() {
        let later = std::mem::replace(&mut header, read(part).map_err(|cause| (part.as_str(), cause))?.header);
        header.read_groups_mut().extend(later.read_groups().clone());
    }
    let mut writer = noodles_bam::io::Writer::new(out);
    for (at, part) in parts.iter().enumerate() {
        let mut copy = || {
            if at == 0 {
                writer.write_header(&header)?;
            }
            let mut records = read(part)?;
            while let Some(record) = records.next()? {
                writer.write_record(&header, record)?;
            }
            if at + 1 == parts.len() { writer.try_finish() } else { Ok(()) }
        };
        copy().map_err(|cause| (part.as_str(), cause))?;
    }
    Ok(())
}
