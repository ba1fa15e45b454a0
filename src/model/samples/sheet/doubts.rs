//! What is amiss in a row of any sheet, whether it lists a launch's samples or their metadata.

use serde_json::Value;

use crate::model::input_problem::{Problem, Rule};
use crate::model::message::msg;
use crate::model::samples::field;
use crate::model::text;

/// What spreadsheets show for a formula that failed, in English and French.
const ERROR_VALUES: [&str; 13] = [
    "#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!", "#SPILL!", "#CALC!", "#NOM?", "#NOMBRE!",
    "#VALEUR!", "#DATA!",
];

pub fn is_error_value(cell: &str) -> bool {
    cell.starts_with('#') && ERROR_VALUES.contains(&cell)
}

pub fn line_break(cell: &str) -> Option<Problem> {
    let message = || msg!("cell-spans-lines", cell);
    cell.contains('\n').then(|| Problem::new(Rule::LineBreak, message()))
}

/// Whether `1.234` may be more than a thousand, in a file that has decimal commas.
pub fn may_group_thousands(cell: &str) -> bool {
    let Some((high, low)) = cell.trim_start_matches('-').split_once('.') else { return false };
    let is_digits = high.bytes().chain(low.bytes()).all(|byte| byte.is_ascii_digit());
    is_digits && (1..=3).contains(&high.len()) && !high.starts_with('0') && low.len() == 3
}

/// The doubt for a `word` that says more than the number which it has become: an id, a version, or more digits than a number holds.
pub fn change_of_meaning(name: &str, word: &str, typed: &Value) -> Option<Problem> {
    let number = typed.as_number()?;
    let word = text::trim(word);
    let digits = |text: &str| {
        text.split(['e', 'E']).next().unwrap_or_default().replace(['.', '-', '+'], "").trim_matches('0').to_owned()
    };
    let is_padded =
        word.len() > 2 && word.starts_with('0') && word.bytes().all(|byte| byte.is_ascii_digit()) && name != "lane";
    let is_a_code = !number.is_f64()
        && word.len() > 3
        && word.contains('E')
        && word.bytes().all(|byte| byte.is_ascii_alphanumeric());
    let has_lost_digits =
        word.len() > 15 && !word.contains(['.', 'e', 'E']) && digits(word) != digits(&number.to_string());
    let is_a_version = word.contains('.') && field::holds_addresses(name) && word != number.to_string();
    let message = || msg!("value-changed-by-type", value = word, typed = %number);
    (is_padded || is_a_code || has_lost_digits || is_a_version).then(|| Problem::risk(Rule::ChangedValue, message()))
}
