//! What a project says of its fields, and the views of its table. Stored as JSON: new fields need a default.

use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;

use super::condition::{Condition, Conditions};
use super::{dates::Date, field, rank, sight::Sight};
use crate::model::input_problem::{Problem, Rule};
use crate::model::message::{Arg, Message, msg};
use crate::model::{document, limits, text};

const MOST_CHOICES: usize = 1_000;

#[derive(
    Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize, ToSchema, clap::ValueEnum, strum::IntoStaticStr,
)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
pub enum FieldType {
    /// Anything, as it is written
    #[default]
    Text,
    Number,
    /// A year, a month, a day or a time, with the year first
    Date,
    /// One of its choices
    Choice,
    /// Whole numbers with dots between, such as 1.10.2
    Address,
}

impl FieldType {
    pub const ALL: [Self; 5] = [Self::Text, Self::Number, Self::Date, Self::Choice, Self::Address];

    pub fn as_str(self) -> &'static str {
        self.into()
    }
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default)]
#[schema(as = FieldDefinition)]
pub struct Definition {
    pub name: String,
    /// Null for a field that takes anything.
    pub r#type: Option<FieldType>,
    pub choices: Vec<String>,
    pub description: Option<String>,
    pub required: bool,
    /// What a run reports under one of these goes to this field.
    pub former_names: Vec<String>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default)]
pub struct View {
    pub name: String,
    pub columns: Vec<String>,
    pub r#where: Vec<String>,
    /// As in a list of samples.
    pub sort: Option<String>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default)]
pub struct Definitions {
    pub fields: Vec<Definition>,
    pub views: Vec<View>,
}

impl Definition {
    pub fn check(&self) -> Result<(), Problem> {
        let fault = |message| Err(Problem::new(Rule::FieldType, message).column(&self.name));
        let is_unfit = |text: &String| text.chars().count() > limits::REASON_CHARS || text.contains('\0');
        if self.choices.len() > MOST_CHOICES || self.choices.iter().chain(&self.description).any(is_unfit) {
            return fault(msg!("too-many-rules", most = MOST_CHOICES));
        }
        if (self.r#type == Some(FieldType::Choice)) == self.choices.is_empty() {
            fault(msg!("choices-go-with-type"))
        } else {
            Ok(())
        }
    }

    /// Why the field cannot have this value. Null and blank text fit any type.
    pub fn fault(&self, value: &Value) -> Option<Message> {
        let written = if value.is_null() { String::new() } else { document::plain(value) };
        let value = Some(text::trim(&written)).filter(|value| !value.is_empty())?;
        let is_digits = value.bytes().all(|byte| byte.is_ascii_digit());
        match self.r#type? {
            FieldType::Number if !is_digits && rank::number(value).is_none() => Some(msg!("is-no-number", value)),
            FieldType::Date if !(is_digits && value.len() == 4) && Date::of(value).is_none() => {
                Some(msg!("is-no-date", value))
            }
            FieldType::Address if !field::is_address(value) => Some(msg!("is-no-address", value)),
            FieldType::Choice if !self.choices.iter().any(|choice| text::composed(choice) == text::composed(value)) => {
                let among = msg!("is-no-choice", value, choices = Arg::names(self.choices.iter().take(20)));
                Some(among.suggesting(value, self.choices.iter().map(String::as_str)))
            }
            _ => None,
        }
    }
}

impl View {
    pub fn conditions(&self) -> Result<Vec<Condition>, Problem> {
        Conditions::Written(self.r#where.clone()).parse()
    }

    /// The fields that it shows, tests or sorts by.
    pub fn fields(&self) -> Vec<String> {
        let tested = self.conditions().into_iter().flatten().map(|condition| condition.field);
        let sorted =
            self.sort.iter().map(|key| key.trim_start_matches('-')).filter(|key| !["@name", "@created"].contains(key));
        self.columns.iter().cloned().chain(tested).chain(sorted.map(str::to_owned)).collect()
    }
}

impl Definitions {
    pub fn of(&self, name: &str) -> Option<&Definition> {
        self.fields.iter().find(|each| field::is_same_name(&each.name, name))
    }

    pub fn type_of(&self, name: &str) -> Option<FieldType> {
        self.of(name)?.r#type
    }

    /// The name of the field that was called so.
    pub fn renamed(&self, former: &str) -> Option<&str> {
        let successor =
            self.fields.iter().find(|each| each.former_names.iter().any(|name| field::is_same_name(name, former)))?;
        self.of(former).is_none().then_some(&successor.name)
    }

    /// It takes the place of the field called `name`.
    pub fn put(&mut self, name: &str, new: Definition) {
        match self.fields.iter_mut().find(|each| field::is_same_name(&each.name, name)) {
            Some(old) => *old = new,
            None => self.fields.push(new),
        }
    }

    pub fn within(mut self, sight: &Sight) -> Self {
        self.fields.retain(|each| sight.shows(&each.name));
        self.views.retain(|view| sight.require(&view.fields()).is_ok());
        self
    }
}
