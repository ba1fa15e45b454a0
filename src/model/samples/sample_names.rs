//! Doubts about the name of a new sample.

use std::{collections::HashMap, sync::LazyLock};

use regex::Regex;

use crate::model::message::{Message, msg};
use crate::model::text::pattern;

/// Names with fewer letters differ by one letter as a rule.
const LETTERS_FOR_A_SLIP: usize = 5;
/// Only so many new names are compared letter by letter. More would be a first import, and take much memory.
const MOST_COMPARED_BY_LETTER: usize = 10_000;

const MONTHS: &str = "(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)";
static DAMAGE: LazyLock<[(Regex, Message); 3]> = LazyLock::new(|| {
    let date = format!(
        r"^([0-9]{{1,2}}-{MONTHS}(-[0-9]{{2,4}})?|{MONTHS}-[0-9]{{2}}|[0-9]{{1,2}}/[0-9]{{1,2}}/([0-9]{{2}}){{1,2}}|(19|20)[0-9]{{2}}-[01][0-9]-[0-3][0-9]([T ][0-9:]+)?)$"
    );
    [
        (pattern(r"^[0-9]([.,][0-9]+)?[Ee]\+[0-9]+$"), msg!("lost-digits")),
        (pattern(&date), msg!("became-date")),
        (pattern(r"^[0-9]+\.0$"), msg!("gained-point")),
    ]
});

/// How a spreadsheet may have damaged `name`.
pub fn damage(name: &str) -> Option<Message> {
    // Few names pass this, and a sheet may have a million.
    if !name.starts_with(|c: char| c.is_ascii_digit()) && name.find('-') != Some(3) {
        return None;
    }
    let (_, what) = DAMAGE.iter().find(|(looks, _)| looks.is_match(name))?;
    Some(msg!("damaged-name", name, what))
}

/// Without case, punctuation, and the zeros in front of numbers. Numbers stay apart, so that `1-12` is not `11-2`.
fn skeleton(name: &str) -> String {
    static PART: LazyLock<Regex> = LazyLock::new(|| pattern(r"[0-9]+|\p{Alphabetic}+"));
    let mut skeleton = String::new();
    for part in PART.find_iter(name.strip_suffix(".0").unwrap_or(name)).map(|part| part.as_str()) {
        if part.starts_with(|c: char| c.is_ascii_digit()) {
            skeleton.extend([part.trim_start_matches('0'), "_"]);
        } else {
            skeleton.push_str(&part.to_lowercase());
        }
    }
    skeleton
}

/// The skeleton with each letter left out in turn.
fn shortenings(skeleton: &str) -> Vec<String> {
    let letters: Vec<_> = skeleton.char_indices().filter(|(_, c)| c.is_alphabetic()).collect();
    if letters.len() < LETTERS_FOR_A_SLIP {
        return Vec::new();
    }
    letters.into_iter().map(|(at, letter)| [&skeleton[..at], &skeleton[at + letter.len_utf8()..]].concat()).collect()
}

/// A letter too many or too few, or two in the wrong order. `isolate-b` is no slip for `isolate-a`, nor `isolate7b` for `isolate7`.
fn is_slip(a: &str, b: &str) -> bool {
    let is_substitution = a.chars().count() == b.chars().count() && strsim::levenshtein(a, b) == 1;
    let differs_in_ending = a.chars().last() != b.chars().last();
    strsim::damerau_levenshtein(a, b) == 1 && !is_substitution && !differs_in_ending
}

/// Each name that differs from an earlier one only in case, punctuation or zeros, with that one.
pub fn respellings(names: &[String]) -> Vec<(&str, &str)> {
    let mut firsts = HashMap::new();
    let mut found = Vec::new();
    for name in names {
        let first = *firsts.entry(skeleton(name)).or_insert(name);
        if first != name {
            found.push((name.as_str(), first.as_str()));
        }
    }
    found
}

/// Finds the held names that new ones nearly match.
pub struct NearMatches<'n> {
    /// Each new name and its skeleton, under the skeleton and its shortenings.
    new: HashMap<String, Vec<(&'n str, String)>>,
    by_letter: bool,
}

impl<'n> NearMatches<'n> {
    pub fn to(new_names: &'n [String]) -> Self {
        let mut matches = Self { new: HashMap::new(), by_letter: new_names.len() <= MOST_COMPARED_BY_LETTER };
        for name in new_names {
            let own = skeleton(name);
            for key in matches.keys(&own) {
                matches.new.entry(key).or_default().push((name, own.clone()));
            }
        }
        matches
    }

    fn keys(&self, skeleton: &str) -> Vec<String> {
        let mut keys = if self.by_letter { shortenings(skeleton) } else { Vec::new() };
        keys.insert(0, skeleton.to_owned());
        keys
    }

    /// A new name that nearly matches `held`.
    pub fn near(&self, held: &str) -> Option<&'n str> {
        let theirs = skeleton(held);
        let keys = self.keys(&theirs);
        let mut candidates = keys.iter().filter_map(|key| self.new.get(key)).flatten();
        let (name, _) = candidates.find(|(name, ours)| *name != held && (*ours == theirs || is_slip(ours, &theirs)))?;
        Some(name)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_spreadsheets_make_of_ids_is_noticed() {
        for name in [
            "2.61E+11",
            "1.23457e+11",
            "2,61E+11",
            "1E+05",
            "2-Sep",
            "Mar-01",
            "01-DEC-26",
            "3/1/2026",
            "2026-03-01",
            "2611.0",
        ] {
            assert!(damage(name).is_some(), "{name}");
        }
        for name in ["2611", "26E11", "SEPT2", "26-1107", "2026-1107-A", "2611.1", "May"] {
            assert_eq!(damage(name), None, "{name}");
        }
    }

    #[test]
    fn a_slip_nearly_matches_and_a_neighbour_does_not() {
        let is_near = |new: &str, held: &str| NearMatches::to(&[new.to_owned()]).near(held).is_some();
        for (new, held) in
            [("123", "00123"), ("iso_a", "ISO-A"), ("S 1", "S01"), ("isloate7", "isolate7"), ("islate-a", "isolate-a")]
        {
            assert!(is_near(new, held), "{new}");
        }
        for (new, held) in
            [("S2", "S1"), ("S10", "S1"), ("1-12", "11-2"), ("isolate-b", "isolate-a"), ("isolate7b", "isolate7")]
        {
            assert!(!is_near(new, held), "{new}");
        }
    }
}
