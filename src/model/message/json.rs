//! Messages in JSON.
//!
//! In a reply a message is its text, and a problem has its `message_id` and `args` beside that. In the database every
//! message has all three, so that its English is still there if a later release no longer knows its id.

use std::borrow::Cow;

use serde::{Deserialize, Deserializer, Serialize, Serializer};
use utoipa::ToSchema;

use super::{Args, Message, Voice};

#[derive(Clone, Copy, PartialEq)]
enum Form {
    Text(Voice),
    Stored,
}

tokio::task_local! {
    /// serde has no way to hand a setting down to the values within. It is set for one call that does not wait.
    static FORM: Form;
}

fn form() -> Form {
    FORM.try_get().unwrap_or(Form::Text(Voice::Terminal))
}

/// `value` as JSON for the database, in which its messages keep their ids.
pub fn stored(value: &impl Serialize) -> serde_json::Result<String> {
    FORM.sync_scope(Form::Stored, || serde_json::to_string(value))
}

impl Voice {
    /// Calls `write`, during which messages are serialised as text in this voice.
    pub fn speaking<T>(self, write: impl FnOnce() -> T) -> T {
        FORM.sync_scope(Form::Text(self), write)
    }
}

#[derive(Serialize, Deserialize, ToSchema)]
#[schema(as = Message)]
pub struct Identified {
    /// In English. Its wording may change.
    message: String,
    /// `verbatim` for a text that has no translation, which is then the argument `text`.
    #[serde(default)]
    #[schema(value_type = String, required)]
    message_id: Cow<'static, str>,
    #[serde(default)]
    #[schema(value_type = Object, required)]
    args: Args,
}

impl From<Identified> for Message {
    fn from(read: Identified) -> Self {
        let message = Self { id: read.message_id, args: read.args.into_iter().collect() };
        if Voice::Terminal.try_to_say(&message).is_some() { message } else { Self::verbatim(read.message) }
    }
}

/// For `#[serde(flatten, with)]`: the members `message`, `message_id` and `args`.
pub mod with_id {
    pub use super::Identified;
    use super::*;

    pub fn serialize<S: Serializer>(message: &Message, serializer: S) -> Result<S::Ok, S::Error> {
        let voice = if let Form::Text(voice) = form() { voice } else { Voice::Terminal };

        Identified { message: voice.say(message), message_id: message.id.clone(), args: message.args() }
            .serialize(serializer)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Message, D::Error> {
        Identified::deserialize(deserializer).map(Message::from)
    }
}

/// A message that is another's argument.
pub(super) mod nested {
    use super::*;

    #[derive(Serialize, Deserialize)]
    struct Nested {
        message_id: Cow<'static, str>,
        args: Args,
    }

    pub fn serialize<S: Serializer>(message: &Message, serializer: S) -> Result<S::Ok, S::Error> {
        Nested { message_id: message.id.clone(), args: message.args() }.serialize(serializer)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Message, D::Error> {
        Nested::deserialize(deserializer)
            .map(|read| Message { id: read.message_id, args: read.args.into_iter().collect() })
    }
}

impl Serialize for Message {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match form() {
            Form::Text(voice) => serializer.serialize_str(&voice.say(self)),
            Form::Stored if self.is_verbatim() => serializer.collect_str(self),
            Form::Stored => with_id::serialize(self, serializer),
        }
    }
}

impl<'de> Deserialize<'de> for Message {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        #[serde(untagged)]
        enum Written {
            Text(String),
            Identified(Identified),
        }
        Ok(match Written::deserialize(deserializer)? {
            Written::Text(text) => Self::verbatim(text),
            Written::Identified(identified) => identified.into(),
        })
    }
}

impl Message {
    /// For a column that holds one message.
    pub fn to_column(&self) -> String {
        if self.is_verbatim() { self.to_string() } else { stored(self).unwrap_or_else(|_| self.to_string()) }
    }

    pub fn from_column(column: &str) -> Self {
        serde_json::from_str::<Identified>(column).map_or_else(|_| Self::verbatim(column), Self::from)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::message::{Arg, Language, msg};
    use crate::model::money::Cents;

    #[test]
    fn every_kind_of_argument_comes_back_from_a_column_as_it_was() {
        let items =
            [Arg::Bytes { bytes: 1_500 }, Arg::Seconds { seconds: 90_000 }, Arg::Dollars { dollars: Cents(150) }];
        let what = Arg::list([Arg::joined(items, msg!("joiner-or")), Arg::names(["a", "b"]), Arg::Number(7.into())]);
        let message = msg!("placed", place = msg!("at-row", row = 1_200), what);
        let read = Message::from_column(&message.to_column());
        assert_eq!(read, message);
        assert_eq!(read.to_string(), "row 1200: 1.5 kB or 1 d 1 h or $1.50, `a`, `b`, 7");
        let french = Voice::Pages(Language::French).say(&read).replace('\u{a0}', " ");
        assert_eq!(french, "rangée 1 200 : 1,5 ko ou 1 j 1 h ou 1,50 $, `a`, `b`, 7");
    }

    #[test]
    fn stored_text_and_a_message_that_this_release_cannot_fill_in_show_as_they_were_written() {
        for column in [
            "as it was",
            r#"{"message": "as it was"}"#,
            r#"{"message": "as it was", "message_id": "retired", "args": {}}"#,
            r#"{"message": "as it was", "message_id": "at-row", "args": {"line": 1}}"#,
        ] {
            assert_eq!(Voice::Pages(Language::French).say(&Message::from_column(column)), "as it was", "{column}");
        }
    }
}
