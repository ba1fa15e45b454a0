//! Making FASTQ text safe to put before other FASTQ text. Everything here blocks.

use std::io::{self, BufRead, Read};

const LINES_OF_A_RECORD: u8 = 4;

/// The same records, with a line break after the last and no blank line between two.
pub struct WholeRecords<R> {
    text: R,
    /// How many lines of the present record have ended.
    lines: u8,
    is_within_line: bool,
    /// Whether anything has been added or left out so far.
    pub has_mended: bool,
}

impl<R: BufRead> WholeRecords<R> {
    pub fn of(text: R) -> Self {
        Self { text, lines: 0, is_within_line: false, has_mended: false }
    }

    fn end_line(&mut self) {
        self.lines = (self.lines + 1) % LINES_OF_A_RECORD;
        self.is_within_line = false;
    }
}

impl<R: BufRead> Read for WholeRecords<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut filled = 0;
        while filled < buffer.len() {
            let is_between_records = self.lines == 0 && !self.is_within_line;
            let ahead = self.text.fill_buf()?;
            match ahead.first() {
                // A read of no bases ends with an empty line.
                None if self.is_within_line || self.lines == LINES_OF_A_RECORD - 1 => {
                    buffer[filled] = b'\n';
                    filled += 1;
                    self.has_mended = true;
                    self.end_line();
                }
                None => break,
                Some(byte) if is_between_records && byte.is_ascii_whitespace() => {
                    self.text.consume(1);
                    self.has_mended = true;
                }
                Some(_) => {
                    let line = memchr::memchr(b'\n', ahead).map_or(ahead.len(), |end| end + 1);
                    let count = line.min(buffer.len() - filled);
                    buffer[filled..filled + count].copy_from_slice(&ahead[..count]);
                    self.text.consume(count);
                    filled += count;
                    self.is_within_line = true;
                    if buffer[filled - 1] == b'\n' {
                        self.end_line();
                    }
                }
            }
        }
        Ok(filled)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_would_break_the_next_file_is_mended() {
        let (read, empty_read) = ("@a\nAC\n+\nII\n", "@b\n\n+\n\n");
        let cases = [
            (format!("{read}{empty_read}"), format!("{read}{empty_read}")),
            (read.trim_end().to_owned(), read.to_owned()),
            (format!("\n{read}\r\n\n{read}\n\n\n\n"), read.repeat(2)),
            ("@b\n\n+\n".to_owned(), empty_read.to_owned()),
            (String::new(), String::new()),
        ];
        for (given, wanted) in cases {
            let (mut records, mut text) =
                (WholeRecords::of(io::BufReader::with_capacity(3, given.as_bytes())), String::new());
            records.read_to_string(&mut text).unwrap();
            assert_eq!((&text, records.has_mended), (&wanted, given != wanted));
        }
    }
}
