//! Samples' metadata fields: when two names are one field, and what filters see of a value.

use std::cmp::Ordering;

use crate::model::input_problem::{Problem, Rule};
use crate::model::message::msg;
use crate::model::{limits, names, text};

/// PostgreSQL cannot index long text.
pub const TERM_CHARS: usize = 300;
/// A field whose name ends in one of these words has values such as `1.10`, which are no numbers.
const ADDRESSES: [&str; 7] = ["address", "adresse", "cluster", "clade", "lineage", "genotype", "version"];

/// A name under which any field's values are ranked as addresses.
pub const OF_ADDRESSES: &str = ADDRESSES[0];

/// What all spellings of a field's name have in common.
pub fn fold(name: &str) -> String {
    let name = text::trim(name);
    if name.is_ascii() {
        name.to_ascii_lowercase()
    } else {
        text::composed(name).chars().flat_map(char::to_lowercase).collect()
    }
}

/// The order of the names' folded forms.
pub fn compare_names(a: &str, b: &str) -> Ordering {
    if a.is_ascii() && b.is_ascii() {
        let [a, b] = [a, b].map(|name| text::trim(name).bytes().map(|byte| byte.to_ascii_lowercase()));
        return a.cmp(b);
    }
    fold(a).cmp(&fold(b))
}

pub fn is_same_name(a: &str, b: &str) -> bool {
    compare_names(a, b).is_eq()
}

/// For a list that someone has chosen.
pub fn check_names(names: &[String]) -> Result<(), Problem> {
    if names.len() > limits::SHEET_COLUMNS {
        return Err(Problem::new(Rule::Limit, msg!("too-many-rules", most = limits::SHEET_COLUMNS)));
    }
    names.iter().try_for_each(|name| names::checked(msg!("the-metadata-key"), name).map(drop))
}

pub fn holds_addresses(name: &str) -> bool {
    // As in `genomic_address_name`.
    let mut words = name
        .rsplit(|c: char| !c.is_alphabetic())
        .filter(|word| !word.is_empty())
        .skip_while(|word| word.eq_ignore_ascii_case("name") && name.to_lowercase().contains("address"));
    words.next().is_some_and(|last| ADDRESSES.iter().any(|word| word.eq_ignore_ascii_case(last)))
}

/// Whether it is whole numbers with dots between them, or just one.
pub fn is_address(value: &str) -> bool {
    value.split('.').all(|part| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit()))
}

/// A value as filters see it: whole if short, else its start and a digest.
pub fn term(value: &str) -> String {
    match text::shorten(value, TERM_CHARS) {
        std::borrow::Cow::Owned(start) => start + &text::digest([value]),
        whole => whole.into_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_match_whatever_their_case_form_or_outer_spaces() {
        assert!(is_same_name("RÉGION\u{a0}", " re\u{301}gion"));
        assert!(!is_same_name("qc status", "qc_status"));
    }
}
