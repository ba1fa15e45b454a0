//! Turning messages and amounts into text, for a terminal or for the reader of a page.

use std::sync::LazyLock;

use fluent_bundle::{FluentArgs, FluentResource, FluentValue, concurrent::FluentBundle};

use super::{Arg, Message, VERBATIM};
use crate::model::money::Cents;

/// The Fluent files of one language, as one text.
macro_rules! catalog {
    ($code:literal: $($file:literal)*) => {
        concat!($(include_str!(concat!("../../locales/", $code, "/", $file, ".ftl"))),*)
    };
    ($language:expr, $($file:literal)*) => {
        match $language {
            Language::English => catalog!("en": $($file)*),
            Language::French => catalog!("fr": $($file)*),
        }
    };
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Language {
    English,
    French,
}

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

    /// `tag` is one such as `fr-CA`.
    pub fn of_tag(tag: &str) -> Option<Self> {
        let code = tag.split('-').next()?;
        Self::ALL.into_iter().find(|language| language.code().eq_ignore_ascii_case(code))
    }

    /// The pages' own text: headings, labels and buttons.
    pub fn pages(self) -> &'static str {
        catalog!(self, "amounts" "pages")
    }

    fn messages(self) -> &'static str {
        catalog!(self, "amounts" "common" "access" "registry" "sheets" "samples" "launching" "runs" "automation")
    }
}

/// Whom a message is told to.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Voice {
    /// Terminals, logs and programs. It is English, and names flags and an engine's states.
    Terminal,
    /// Where the English has a `.page` wording, that is used. The French is written for the pages alone.
    Pages(Language),
}

/// Fluent texts, ready to be filled in.
pub struct Words(FluentBundle<FluentResource>);

impl Words {
    pub fn new(voice: Voice, source: &str) -> Self {
        let mut bundle = FluentBundle::new_concurrent(voice.language().code().parse().into_iter().collect());
        // The marks that isolate a value would be copied along with an id or a path.
        bundle.set_use_isolating(false);
        bundle.set_formatter(match voice {
            Voice::Terminal => None,
            Voice::Pages(Language::English) => Some(|value, _| Voice::Pages(Language::English).if_number(value)),
            Voice::Pages(Language::French) => Some(|value, _| Voice::Pages(Language::French).if_number(value)),
        });
        bundle.add_resource_overriding(FluentResource::try_new(source.to_owned()).unwrap_or_else(|(read, _)| read));
        Self(bundle)
    }

    /// `None` if there is no such text, or it needs an argument that is not given.
    pub fn fill(&self, id: &str, wording: Option<&str>, args: &FluentArgs<'_>) -> Option<String> {
        let entry = self.0.get_message(id)?;
        let chosen = wording.and_then(|name| entry.get_attribute(name)).map(|attribute| attribute.value());
        let mut faults = Vec::new();
        let text = self.0.format_pattern(chosen.or(entry.value())?, Some(args), &mut faults);
        faults.is_empty().then(|| text.into_owned())
    }
}

impl Voice {
    pub fn language(self) -> Language {
        match self {
            Self::Terminal => Language::English,
            Self::Pages(language) => language,
        }
    }

    pub fn say(self, message: &Message) -> String {
        self.try_to_say(message).unwrap_or_else(|| message.id.to_string())
    }

    /// `None` for a message of another release that this one has no text for.
    pub(super) fn try_to_say(self, message: &Message) -> Option<String> {
        if let (VERBATIM, [(_, Arg::Text(text))]) = (message.id(), &message.args[..]) {
            return Some(text.clone());
        }
        let mut args = FluentArgs::with_capacity(message.args.len());
        for (name, arg) in &message.args {
            match arg {
                // It stays a number, so that it can choose a plural.
                Arg::Number(number) => args.set(&**name, number.as_f64()),
                other => args.set(&**name, self.spell(other)?),
            }
        }
        self.words().fill(&message.id, (self != Self::Terminal).then_some("page"), &args)
    }

    fn words(self) -> &'static Words {
        fn read(voice: Voice) -> Words {
            Words::new(voice, voice.language().messages())
        }
        static TERMINAL: LazyLock<Words> = LazyLock::new(|| read(Voice::Terminal));
        static PAGES: LazyLock<[Words; 2]> = LazyLock::new(|| Language::ALL.map(Voice::Pages).map(read));
        match self {
            Self::Terminal => &TERMINAL,
            Self::Pages(language) => &PAGES[language as usize],
        }
    }

    fn spell(self, arg: &Arg) -> Option<String> {
        let each = |items: &[Arg]| items.iter().map(|item| self.spell(item)).collect::<Option<Vec<_>>>();
        Some(match arg {
            Arg::Text(text) => text.clone(),
            Arg::Number(number) => number.to_string(),
            Arg::List(items) => each(items)?.join(", "),
            Arg::Names { names } => names.iter().map(|name| format!("`{name}`")).collect::<Vec<_>>().join(", "),
            Arg::Joined { items, joined_by } => each(items)?.join(&self.spell(joined_by)?),
            Arg::Dollars { dollars } => self.money(*dollars),
            Arg::Bytes { bytes } => self.size(*bytes),
            Arg::Seconds { seconds } => self.duration(*seconds),
            Arg::Message(inner) => self.try_to_say(inner)?,
        })
    }

    fn unit(self, id: &str, amount: String) -> String {
        self.words().fill(id, None, &FluentArgs::from_iter([("amount", amount)])).unwrap_or_default()
    }

    /// `plain` is a number as Rust writes it.
    fn with_separators(self, plain: &str) -> String {
        let (between_thousands, point) = match self {
            Self::Terminal => ("", "."),
            Self::Pages(Language::English) => (",", "."),
            Self::Pages(Language::French) => ("\u{a0}", ","),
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

    fn if_number(self, value: &FluentValue<'_>) -> Option<String> {
        if let FluentValue::Number(number) = value { Some(self.number(number.value)) } else { None }
    }

    pub fn number(self, value: f64) -> String {
        if value != 0.0 && !(1e-4..1e15).contains(&value.abs()) {
            format!("{value:e}")
        } else {
            self.with_separators(&value.to_string())
        }
    }

    pub fn money(self, amount: Cents) -> String {
        self.unit("money", self.with_separators(&amount.to_string()))
    }

    pub fn size(self, bytes: u64) -> String {
        if self == Self::Terminal {
            return bytesize::ByteSize(bytes).display().si().to_string();
        }
        let power = (bytes.max(1).ilog10() / 3).min(4);
        let amount = (bytes as f64 / 1_000_f64.powi(power as i32) * 10.0).round() / 10.0;
        self.unit(&format!("size-{power}"), self.number(amount))
    }

    /// Its two largest units, as in `2 h 5 min`.
    pub fn duration(self, seconds: i64) -> String {
        let day = self.unit("unit-day", String::new());
        let amounts =
            [(seconds / 86_400, &*day), (seconds / 3_600 % 24, "h"), (seconds / 60 % 60, "min"), (seconds % 60, "s")];
        let largest = amounts.into_iter().skip_while(|(amount, _)| *amount <= 0).take(2);
        let parts: Vec<_> =
            largest.filter(|(amount, _)| *amount > 0).map(|(amount, unit)| format!("{amount} {unit}")).collect();
        if parts.is_empty() { "0 s".to_owned() } else { parts.join(" ") }
    }
}
