//! What pipeyard tells people: an id with typed arguments, which becomes text only where someone reads it.
//!
//! The texts stand in `src/locales`. Messages are stored with runs and histories, so a text may be reworded freely, but
//! one that needs other arguments needs a new id.

mod json;
mod voice;

use std::{borrow::Cow, fmt, rc::Rc};

use indexmap::IndexMap;
pub use json::{stored, with_id};
use serde::{Deserialize, Serialize};
use serde_json::Number;
pub use voice::{Language, Voice, Words};

use crate::model::{money::Cents, text};

/// The id of text that has no translation: a library's, an operator's, or what an earlier release has stored.
const VERBATIM: &str = "verbatim";

/// `msg!("id", count = 3, name, %cause)`. An argument with `%` is someone else's words, which are kept whole.
macro_rules! msg {
    (@ $id:literal [$($done:expr,)*]) => { $crate::model::message::Message::new($id, vec![$($done),*]) };
    (@ $id:literal [$($done:expr,)*] $name:ident = %$value:expr $(, $($rest:tt)*)?) => {
        msg!(@ $id [$($done,)*] $name = $crate::model::message::Arg::Text($value.to_string()) $(, $($rest)*)?)
    };
    (@ $id:literal [$($done:expr,)*] $name:ident = $value:expr $(, $($rest:tt)*)?) => {
        msg!(@ $id [$($done,)* (stringify!($name).into(), $crate::model::message::ToArg::to_arg(&$value)),] $($($rest)*)?)
    };
    (@ $id:literal $done:tt %$name:ident $($rest:tt)*) => { msg!(@ $id $done $name = %$name $($rest)*) };
    (@ $id:literal $done:tt $name:ident $($rest:tt)*) => { msg!(@ $id $done $name = $name $($rest)*) };
    ($id:literal $(, $($rest:tt)*)?) => { msg!(@ $id [] $($($rest)*)?) };
}
pub(crate) use msg;

pub type Args = IndexMap<Cow<'static, str>, Arg>;

/// `Display` gives the English of the command line.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Message {
    id: Cow<'static, str>,
    args: Vec<(Cow<'static, str>, Arg)>,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Arg {
    Text(String),
    Number(Number),
    /// Written with commas between.
    List(Vec<Arg>),
    /// The same, each in backticks.
    Names {
        names: Vec<String>,
    },
    /// Written with the message `joined_by` between, such as "or".
    Joined {
        items: Vec<Arg>,
        joined_by: Box<Arg>,
    },
    Dollars {
        dollars: Cents,
    },
    Bytes {
        bytes: u64,
    },
    Seconds {
        seconds: i64,
    },
    #[serde(with = "json::nested")]
    Message(Message),
}

impl Message {
    pub fn new(id: &'static str, args: Vec<(Cow<'static, str>, Arg)>) -> Self {
        Self { id: Cow::Borrowed(id), args }
    }

    pub fn verbatim(text: impl ToString) -> Self {
        Self::new(VERBATIM, vec![("text".into(), Arg::Text(text.to_string()))])
    }

    /// Several that are told together, with semicolons between.
    pub fn each_of(messages: Vec<Self>) -> Self {
        msg!("each-of", all = Arg::joined(messages, msg!("joiner-semicolon")))
    }

    pub fn id(&self) -> &str {
        &self.id
    }

    pub fn is_verbatim(&self) -> bool {
        self.id == VERBATIM
    }

    pub fn args(&self) -> Args {
        self.args.iter().cloned().collect()
    }

    /// With the one of `known` that `name` is most likely a slip for, if there is one.
    pub fn suggesting<'a>(self, name: &str, known: impl IntoIterator<Item = &'a str>) -> Self {
        self.did_you_mean(text::nearest(name, known))
    }

    pub fn did_you_mean(self, near: Option<&str>) -> Self {
        match near {
            Some(near) => msg!("did-you-mean", what = self, near),
            None => self,
        }
    }

    /// The messages among its arguments.
    pub fn parts(&self) -> Vec<&Self> {
        let items = self.args.iter().flat_map(|(_, arg)| match arg {
            Arg::List(items) | Arg::Joined { items, .. } => items.as_slice(),
            arg => std::slice::from_ref(arg),
        });
        items.filter_map(|arg| if let Arg::Message(message) = arg { Some(message) } else { None }).collect()
    }

    /// The same message with every text in it changed, as to hide a secret.
    pub fn map_texts(mut self, change: &impl Fn(&str) -> String) -> Self {
        self.args.iter_mut().for_each(|(_, arg)| arg.change_texts(change));
        self
    }
}

impl fmt::Display for Message {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&Voice::Terminal.say(self))
    }
}

impl std::error::Error for Message {}

impl Arg {
    pub fn list(items: impl IntoIterator<Item = impl ToArg>) -> Self {
        Self::List(items.into_iter().map(|item| item.to_arg()).collect())
    }

    pub fn names(names: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        Self::Names { names: names.into_iter().map(|name| text::excerpt(name.as_ref())).collect() }
    }

    pub fn joined(items: impl IntoIterator<Item = impl ToArg>, by: Message) -> Self {
        let items = items.into_iter().map(|item| item.to_arg()).collect();
        Self::Joined { items, joined_by: Box::new(Self::Message(by)) }
    }

    fn change_texts(&mut self, change: &impl Fn(&str) -> String) {
        match self {
            Self::Text(text) => *text = change(text),
            Self::Names { names } => names.iter_mut().for_each(|name| *name = change(name)),
            Self::List(items) | Self::Joined { items, .. } => {
                items.iter_mut().for_each(|item| item.change_texts(change))
            }
            Self::Message(inner) => inner.args.iter_mut().for_each(|(_, arg)| arg.change_texts(change)),
            Self::Number(_) | Self::Dollars { .. } | Self::Bytes { .. } | Self::Seconds { .. } => {}
        }
    }
}

pub trait ToArg {
    fn to_arg(&self) -> Arg;
}

impl<T: ToArg + ?Sized> ToArg for &T {
    fn to_arg(&self) -> Arg {
        T::to_arg(self)
    }
}

macro_rules! to_arg {
    ($($($kind:ty),+ => |$value:ident| $arg:expr;)*) => {$($(
        impl ToArg for $kind {
            fn to_arg(&self) -> Arg {
                let $value = self;
                $arg
            }
        }
    )+)*};
}

to_arg! {
    // A name or a value may come from anyone, so it is kept to one short line.
    str, String, &mut String, Rc<str>, Cow<'_, str> => |text| Arg::Text(text::excerpt(text));
    usize, u64, u32, u16, i64, i32 => |number| Arg::Number((*number).into());
    serde_json::Value => |value| value.as_number().cloned().map_or_else(|| value.to_string().to_arg(), Arg::Number);
    Cents => |dollars| Arg::Dollars { dollars: *dollars };
    Message => |message| Arg::Message(message.clone());
    Arg => |arg| arg.clone();
    std::io::Error => |error| match error.kind() {
        std::io::ErrorKind::NotFound => Arg::Message(msg!("no-such-path")),
        std::io::ErrorKind::PermissionDenied => Arg::Message(msg!("permission-denied")),
        _ => Arg::Text(error.to_string()),
    };
}
