//! The one place where a file's bytes become text.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::{line_at, quoted};
use crate::model::input_problem::{Problem, Rule};

const SAVE_AS_UTF8: &str = "save the file as UTF-8";

/// Text without a byte-order mark, its lines ending in `\n`.
#[derive(Debug)]
pub struct Decoded<'a> {
    pub text: Cow<'a, str>,
    /// Set when Windows-1252 was assumed and the result looks unlikely.
    pub doubt: Option<Problem>,
}

/// Reads UTF-8, UTF-16 or Windows-1252, with any line ending.
pub fn decode(bytes: &[u8]) -> Result<Decoded<'_>, Problem> {
    if bytes.starts_with(&[0x1f, 0x8b]) {
        return Err(fault("the file is gzipped; unpack it first"));
    }
    if bytes.starts_with(&[0xff, 0xfe, 0, 0]) || bytes.starts_with(&[0, 0, 0xfe, 0xff]) {
        return Err(fault(format!("the file is UTF-32; {SAVE_AS_UTF8}")));
    }
    // DOS programs end a file with Ctrl-Z.
    let bytes = bytes.strip_suffix(b"\x1a").filter(|rest| !rest.contains(&0)).unwrap_or(bytes);
    let marked = Encoding::for_bom(bytes).or_else(|| unmarked_utf16(bytes).map(|found| (found, 0)));
    let (text, legacy) = match marked {
        Some((encoding, mark)) => (decode_strictly(encoding, &bytes[mark..])?, false),
        None => match std::str::from_utf8(bytes) {
            Ok(text) => (Cow::Borrowed(text), false),
            Err(error) => (decode_legacy(bytes, error.valid_up_to())?, true),
        },
    };
    let text = remove_fences(unify_line_ends(text));
    if let Some(offset) = text.find('\0') {
        return Err(fault("the file holds a NUL byte, so it is not text").line(line_at(&*text, offset)));
    }
    let doubt = if legacy { judge_windows_1252(&text)? } else { None };
    Ok(Decoded { text, doubt })
}

fn fault(message: impl Into<String>) -> Problem {
    Problem::new(Rule::Encoding, message)
}

/// Mostly-ASCII UTF-16 has a zero in every other byte.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let head = &bytes[..bytes.len().min(200)];
    let zeros = |from: usize| head.iter().skip(from).step_by(2).filter(|&&byte| byte == 0).count();
    match (zeros(0), zeros(1)) {
        (even, odd) if odd * 4 > head.len() && even * 4 < odd => Some(UTF_16LE),
        (even, odd) if even * 4 > head.len() && odd * 4 < even => Some(UTF_16BE),
        _ => None,
    }
}

fn decode_strictly<'a>(encoding: &'static Encoding, bytes: &'a [u8]) -> Result<Cow<'a, str>, Problem> {
    let (text, damaged) = encoding.decode_without_bom_handling(bytes);
    if damaged {
        let line = line_at(&*text, text.find('\u{fffd}').unwrap_or(0));
        let message = format!("the file begins as {} but breaks it here; {SAVE_AS_UTF8}", encoding.name());
        return Err(fault(message).line(line));
    }
    Ok(text)
}

fn decode_legacy(bytes: &[u8], first_fault: usize) -> Result<Cow<'_, str>, Problem> {
    // A line that is sound UTF-8 with accents would come out garbled: the file is a mixture.
    let mut lines = bytes.split(|&byte| byte == b'\n' || byte == b'\r');
    // Within a line, `Ã©` and its like give UTF-8 away.
    let has_utf8_accent = bytes.windows(2).any(|pair| matches!(pair, [0xc3, 0x80..=0xbf]));
    if has_utf8_accent || lines.any(|line| !line.is_ascii() && Encoding::utf8_valid_up_to(line) == line.len()) {
        let message = format!("the file mixes {} with another encoding; {SAVE_AS_UTF8}", UTF_8.name());
        return Err(fault(message).line(line_at(bytes, first_fault)));
    }
    Ok(WINDOWS_1252.decode_without_bom_handling(bytes).0)
}

/// Every byte is valid Windows-1252, so another code page shows only as implausible words.
fn judge_windows_1252(text: &str) -> Result<Option<Problem>, Problem> {
    let mut doubt = None;
    for (index, line) in text.lines().enumerate().filter(|(_, line)| !line.is_ascii()) {
        for word in line.split([' ', ',', ';', '\t', '"']).filter(|word| !word.is_ascii()) {
            let chars: Vec<char> = word.chars().collect();
            let foreign = chars.windows(4).any(|run| run.iter().all(|c| !c.is_ascii()))
                || chars.iter().any(|c| ('\u{80}'..='\u{9f}').contains(c));
            let odd = chars.windows(2).any(|pair| is_unlikely_pair(pair[0], pair[1]));
            let describe = |verdict: &str| {
                let read = format!("the file is not UTF-8, and as Windows-1252 it reads {}", quoted(word));
                fault(format!("{read}; {verdict}{SAVE_AS_UTF8}")).line(index + 1)
            };
            if foreign {
                return Err(describe(""));
            }
            if odd && doubt.is_none() {
                doubt = Some(describe("if that is wrong, "));
            }
        }
    }
    Ok(doubt)
}

/// A capital or a symbol straight after a small letter, as Mac and DOS accents appear.
fn is_unlikely_pair(before: char, after: char) -> bool {
    let usual_mark = "’”–—…°²³®™»€\u{a0}".contains(after);
    before.is_lowercase() && !after.is_ascii() && !after.is_lowercase() && !usual_mark
}

fn unify_line_ends(text: Cow<'_, str>) -> Cow<'_, str> {
    if !text.contains('\r') {
        return text;
    }
    let mut unified = String::with_capacity(text.len());
    for (index, piece) in text.split('\r').enumerate() {
        if index > 0 && !piece.starts_with('\n') {
            unified.push('\n');
        }
        unified.push_str(piece);
    }
    unified.into()
}

/// Text copied from a chat or a README keeps its Markdown fences. Their lines are left blank, so
/// that line numbers stay true.
fn remove_fences(text: Cow<'_, str>) -> Cow<'_, str> {
    let Some((above, fenced)) = text.trim_end().strip_suffix("\n```").and_then(|open| open.split_once("```")) else {
        return text;
    };
    match fenced.split_once('\n') {
        Some((language, content)) if above.trim().is_empty() && language.trim().chars().all(char::is_alphanumeric) => {
            format!("{above}\n{content}\n").into()
        }
        _ => text,
    }
}
