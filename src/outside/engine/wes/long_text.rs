//! Reading a JSON reply whose texts may be of any length, as logs are where a server puts them inline.

use crate::model::limits::{self, MIB};

/// Of a long text we keep this many pieces from its start, and two from its end.
const PIECES_AT_START: usize = limits::LOG_START_BYTES / MIB;
const PIECES_AT_END: usize = limits::LOG_BYTES / MIB + 1;
/// Stands where the middle was, around the number of bytes that it had. No log that is text has these characters.
const GAP: &str = "\u{fdd0}";

/// Collects JSON, and cuts the middle out of each very long string as it comes.
#[derive(Default)]
pub struct Shortener {
    json: Vec<u8>,
    text: Option<Text>,
}

/// The string that is being read.
#[derive(Default)]
struct Text {
    /// Places about a MiB apart at which it can be cut without breaking a character or an escape.
    cuts: Vec<usize>,
    /// How many more bytes belong to the escape that is being read.
    escape_left: usize,
    after_backslash: bool,
    /// A `\u` escape may be the first half of a pair.
    after_unicode_escape: bool,
    dropped: usize,
}

impl Shortener {
    pub fn len(&self) -> usize {
        self.json.len()
    }

    pub fn push(&mut self, chunk: &[u8]) {
        for &byte in chunk {
            match &mut self.text {
                None if byte == b'"' => self.text = Some(Text { cuts: vec![self.json.len() + 1], ..Text::default() }),
                None => {}
                Some(text) if text.after_backslash => {
                    text.after_backslash = false;
                    text.after_unicode_escape = byte == b'u';
                    text.escape_left = if byte == b'u' { 4 } else { 0 };
                }
                Some(text) if text.escape_left > 0 => text.escape_left -= 1,
                Some(_) if byte == b'"' => self.end_text(),
                Some(text) => {
                    let continues_character = byte & 0xc0 == 0x80 || (byte == b'\\' && text.after_unicode_escape);
                    if !continues_character {
                        text.note_cut(&mut self.json);
                    }
                    text.after_backslash = byte == b'\\';
                    text.after_unicode_escape = false;
                }
            }
            self.json.push(byte);
        }
    }

    fn end_text(&mut self) {
        if let Some(text) = self.text.take().filter(|text| text.dropped > 0) {
            let at = text.cuts[PIECES_AT_START];
            self.json.splice(at..at, format!("{GAP}{}{GAP}", text.dropped).into_bytes());
        }
    }

    pub fn finish(self) -> Vec<u8> {
        self.json
    }
}

impl Text {
    fn note_cut(&mut self, json: &mut Vec<u8>) {
        if self.cuts.last().is_some_and(|last| json.len() - last < MIB) {
            return;
        }
        self.cuts.push(json.len());
        if self.cuts.len() > PIECES_AT_START + PIECES_AT_END + 1 {
            let end = self.cuts.remove(PIECES_AT_START + 1);
            let removed = json.drain(self.cuts[PIECES_AT_START]..end).len();
            for cut in &mut self.cuts[PIECES_AT_START + 1..] {
                *cut -= removed;
            }
            self.dropped += removed;
        }
    }
}

/// A text's start, about how many bytes were cut after that, and its end. `None` if it is whole.
pub fn split_at_gap(text: &str) -> Option<(&str, u64, &str)> {
    let (start, rest) = text.split_once(GAP)?;
    let (dropped, end) = rest.split_once(GAP)?;
    Some((start, dropped.parse().ok()?, end))
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;

    fn shortened(json: &str) -> Value {
        let mut shortener = Shortener::default();
        for chunk in json.as_bytes().chunks(1_001) {
            shortener.push(chunk);
        }
        serde_json::from_slice(&shortener.finish()).unwrap()
    }

    #[test]
    fn short_texts_stay_as_they_are() {
        let reply = json!({"a\"": ["\\", "\\\"", "é\u{1}"], "n": 1});
        assert_eq!(shortened(&reply.to_string()), reply);
    }

    #[test]
    fn a_long_text_keeps_its_ends_and_what_follows_it() {
        let line = r#"é漢\ud83d\ude00\"\\\n"#;
        let reply = shortened(&format!(r#"{{"log": "first{}last", "outputs": ["a"]}}"#, line.repeat(600_000)));
        let (start, dropped, end) = split_at_gap(reply["log"].as_str().unwrap()).unwrap();
        assert!(start.starts_with("firsté漢😀\"\\\n") && end.ends_with("\\\nlast") && dropped >= MIB as u64);
        assert_eq!(reply["outputs"], json!(["a"]));
    }
}
