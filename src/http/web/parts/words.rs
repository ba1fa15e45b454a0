//! The pages' text, in the reader's language. It stands in the Fluent files under `locales`.
//!
//! The language is set once for each request, so that it need not be handed to every piece of markup.

use std::sync::LazyLock;

use axum::{extract::Request, middleware::Next, response::Response};
use fluent_bundle::{FluentArgs, FluentResource, FluentValue, concurrent::FluentBundle};

use crate::{http::common::extract::Languages, model::money::Cents};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Language {
    English,
    French,
}

tokio::task_local! {
    static LANGUAGE: Language;
}

/// `t!("key")`, or `t!("key", count = 3)`.
macro_rules! t {
    ($key:expr $(, $name:ident = $value:expr)* $(,)?) => {
        $crate::http::web::parts::words::say($key, vec![$((stringify!($name), ::fluent_bundle::FluentValue::from($value))),*])
    };
}
pub(crate) use t;

impl Language {
    pub const ALL: [Self; 2] = [Self::English, Self::French];

    pub fn code(self) -> &'static str {
        match self {
            Self::English => "en",
            Self::French => "fr",
        }
    }

    pub fn own_name(self) -> &'static str {
        match self {
            Self::English => "English",
            Self::French => "Français",
        }
    }

    pub fn pages(self) -> &'static str {
        match self {
            Self::English => include_str!("../locales/en/pages.ftl"),
            Self::French => include_str!("../locales/fr/pages.ftl"),
        }
    }

    pub fn problems(self) -> &'static str {
        match self {
            Self::English => include_str!("../locales/en/problems.ftl"),
            Self::French => include_str!("../locales/fr/problems.ftl"),
        }
    }

    /// `tag` is one such as `fr-CA`.
    pub fn of_tag(tag: &str) -> Option<Self> {
        let code = tag.split('-').next()?;
        Self::ALL.into_iter().find(|language| language.code().eq_ignore_ascii_case(code))
    }

    fn bundle(self) -> FluentBundle<FluentResource> {
        let mut bundle = FluentBundle::new_concurrent(self.code().parse().into_iter().collect());
        // The marks that isolate a value would be copied along with an id or a path.
        bundle.set_use_isolating(false);
        bundle.set_formatter(Some(|value, _| match value {
            FluentValue::Number(amount) => Some(number(amount.value)),
            _ => None,
        }));
        for source in [self.pages(), self.problems()] {
            bundle.add_resource_overriding(
                FluentResource::try_new(source.to_owned()).unwrap_or_else(|(readable, _)| readable),
            );
        }
        bundle
    }
}

pub async fn in_readers_language(Languages(wanted): Languages, request: Request, next: Next) -> Response {
    let language = wanted.iter().find_map(|tag| Language::of_tag(tag)).unwrap_or(Language::English);
    LANGUAGE.scope(language, next.run(request)).await
}

pub fn language() -> Language {
    LANGUAGE.try_get().unwrap_or(Language::English)
}

fn lookup(key: &str, values: Vec<(&str, FluentValue<'_>)>) -> Option<String> {
    static BUNDLES: LazyLock<[FluentBundle<FluentResource>; 2]> = LazyLock::new(|| Language::ALL.map(Language::bundle));
    let bundle = &BUNDLES[language() as usize];
    let pattern = bundle.get_message(key)?.value()?;
    Some(bundle.format_pattern(pattern, Some(&FluentArgs::from_iter(values)), &mut Vec::new()).into_owned())
}

pub fn say(key: &str, values: Vec<(&str, FluentValue<'_>)>) -> String {
    lookup(key, values).unwrap_or_else(|| key.to_owned())
}

/// The name of one of a family of words, such as a state. A word that has none stays as it is.
pub fn name_of(family: &str, word: &str) -> String {
    lookup(&format!("{family}-{word}"), Vec::new()).unwrap_or_else(|| word.to_owned())
}

/// `plain` is a number as Rust writes it.
fn with_separators(plain: &str) -> String {
    let (between_thousands, point) = match language() {
        Language::English => (",", "."),
        Language::French => ("\u{a0}", ","),
    };
    let (whole, fraction) = plain.split_once('.').unwrap_or((plain, ""));
    let mut written = String::new();
    for (position, digit) in whole.char_indices() {
        if (whole.len() - position).is_multiple_of(3) && written.ends_with(|c: char| c.is_ascii_digit()) {
            written.push_str(between_thousands);
        }
        written.push(digit);
    }
    if fraction.is_empty() { written } else { format!("{written}{point}{fraction}") }
}

pub fn number(value: f64) -> String {
    if value != 0.0 && !(1e-4..1e15).contains(&value.abs()) {
        format!("{value:e}")
    } else {
        with_separators(&value.to_string())
    }
}

pub fn money(amount: Cents) -> String {
    t!("money", amount = with_separators(&amount.to_string()))
}

pub fn size(bytes: u64) -> String {
    let power = (bytes.max(1).ilog10() / 3).min(4);
    let amount = (bytes as f64 / 1_000_f64.powi(power as i32) * 10.0).round() / 10.0;
    format!("{}\u{a0}{}", number(amount), name_of("size", &power.to_string()))
}

/// Its two largest units, as in `2 h 5 min`.
pub fn duration(seconds: i64) -> String {
    let amounts = [
        (seconds / 86_400, t!("unit-day")),
        (seconds / 3_600 % 24, "h".to_owned()),
        (seconds / 60 % 60, "min".to_owned()),
        (seconds % 60, "s".to_owned()),
    ];
    let largest = amounts.into_iter().skip_while(|(amount, _)| *amount <= 0).take(2);
    let parts: Vec<_> =
        largest.filter(|(amount, _)| *amount > 0).map(|(amount, unit)| format!("{amount} {unit}")).collect();
    if parts.is_empty() { "0 s".to_owned() } else { parts.join(" ") }
}
