//! The one place where a file's bytes become text.

use std::borrow::Cow;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};

use crate::model::input_problem::{Problem, Rule};
use crate::model::{message::msg, text::line_at};

/// Text without a byte-order mark, its lines ending in `\n`.
#[derive(Debug)]
pub struct Decoded<'a> {
    pub text: Cow<'a, str>,
    /// Set for a code page other than Windows-1252, since a few words are little to tell one by.
    pub doubt: Option<Problem>,
}

/// Reads UTF-8, UTF-16 with its mark, or a code page such as Windows-1252, with any line ending.
pub fn decode(bytes: &[u8]) -> Result<Decoded<'_>, Problem> {
    let fault = |message| Problem::new(Rule::Encoding, message);
    if bytes.starts_with(&[0x1f, 0x8b]) {
        return Err(fault(msg!("file-gzipped")));
    }
    // DOS programs end a file with Ctrl-Z.
    let bytes = bytes.strip_suffix(b"\x1a").filter(|rest| !rest.contains(&0)).unwrap_or(bytes);
    let (text, encoding, is_damaged) = encoding_of(bytes).decode(bytes);
    let text = remove_fences(unify_line_ends(text));
    if let Some(offset) = text.find('\0') {
        return Err(fault(msg!("file-not-text")).line(line_at(&*text, offset)));
    }
    if is_damaged {
        let line = line_at(&*text, text.find('\u{fffd}').unwrap_or(0));
        return Err(fault(msg!("encoding-broken", encoding = encoding.name())).line(line));
    }
    let is_doubtful = encoding != WINDOWS_1252 && encoding.output_encoding() != UTF_8;
    Ok(Decoded { text, doubt: is_doubtful.then(|| fault(msg!("encoding-guessed", encoding = encoding.name()))) })
}

fn encoding_of(bytes: &[u8]) -> &'static Encoding {
    if str::from_utf8(bytes).is_ok() {
        return UTF_8;
    }
    // A file with some accents or signs in UTF-8 is damaged UTF-8. Any code page would read it without a fault, and wrongly.
    let is_western = |c: char| matches!(c, '¡'..='ÿ' | '‐'..='⋿');
    if bytes.utf8_chunks().any(|chunk| chunk.valid().contains(is_western)) {
        return UTF_8;
    }
    // The detector knows prose. It takes the `µg` of a lab's units for a Chinese letter, so it is not shown such signs.
    let is_plain = |at: usize| bytes.get(at).is_none_or(u8::is_ascii);
    let is_sign = |at: usize| (0xa0..=0xbf).contains(&bytes[at]) && is_plain(at.wrapping_sub(1)) && is_plain(at + 1);
    let prose: Vec<_> = (0..bytes.len()).filter(|at| !is_sign(*at)).map(|at| bytes[at]).collect();
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(&prose, true);
    // Without a Western domain to lean on, a few French words pass for Central European.
    detector.guess(Some(b"ca"), Utf8Detection::Deny)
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

#[cfg(test)]
mod tests {
    use encoding_rs::{SHIFT_JIS, WINDOWS_1251};

    use super::*;

    #[test]
    fn a_few_words_in_a_code_page_read_rightly_and_only_windows_1252_without_a_doubt() {
        let western = ["Enquête", "5 µg,°C", "µg/mL", "5 µM", "ºC", "±sd", "Île d’Orléans – €", "Muñoz", "Þórshöfn"]
            .map(|words| (WINDOWS_1252, words));
        for (encoding, words) in western.into_iter().chain([(WINDOWS_1251, "Москва"), (SHIFT_JIS, "東京")]) {
            for rows in [1, 2, 50] {
                let sheet = format!("isolate,site\n{}", format!("A,{words}\n").repeat(rows));
                let bytes = encoding.encode(&sheet).0;
                let Decoded { text, doubt } = decode(&bytes).unwrap();
                assert_eq!((&*text, doubt.is_none()), (&*sheet, encoding == WINDOWS_1252));
            }
        }
    }

    #[test]
    fn one_stray_byte_in_utf8_is_refused_with_its_line() {
        for words in ["Québec", "5 µg", "37°C", "a – b", "≥ 3"] {
            let sheet = [format!("isolate,site\nA,{words}\n").as_bytes(), b"B,Qu\xe9bec\n"].concat();
            assert_eq!(decode(&sheet).unwrap_err().line, Some(3), "{words}");
        }
    }
}
