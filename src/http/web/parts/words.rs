//! The pages' own text and their amounts, in the reader's language. The text stands in `locales/*/pages.ftl`.

use std::sync::LazyLock;

use fluent_bundle::{FluentArgs, FluentValue};

use crate::http::common::voice;
use crate::model::message::{Language, Voice, Words};
use crate::model::money::Cents;

/// `t!("key")`, or `t!("key", count = 3)`.
macro_rules! t {
    ($key:expr $(, $name:ident = $value:expr)* $(,)?) => {
        $crate::http::web::parts::words::say($key, vec![$((stringify!($name), ::fluent_bundle::FluentValue::from($value))),*])
    };
}
pub(crate) use t;

pub fn language() -> Language {
    voice::current().language()
}

fn lookup(key: &str, values: Vec<(&str, FluentValue<'_>)>) -> Option<String> {
    static WORDS: LazyLock<[Words; 2]> =
        LazyLock::new(|| Language::ALL.map(|language| Words::new(Voice::Pages(language), language.pages())));
    WORDS[language() as usize].fill(key, None, &FluentArgs::from_iter(values))
}

pub fn say(key: &str, values: Vec<(&str, FluentValue<'_>)>) -> String {
    lookup(key, values).unwrap_or_else(|| key.to_owned())
}

/// The name of one of a family of words, such as a state. A word that has none stays as it is.
pub fn name_of(family: &str, word: &str) -> String {
    lookup(&format!("{family}-{word}"), Vec::new()).unwrap_or_else(|| word.to_owned())
}

pub fn number(value: f64) -> String {
    voice::current().number(value)
}

pub fn money(amount: Cents) -> String {
    voice::current().money(amount)
}

pub fn size(bytes: u64) -> String {
    voice::current().size(bytes)
}

pub fn duration(seconds: i64) -> String {
    voice::current().duration(seconds)
}
