//! One change within a row of the history. Stored as JSON: new fields need a default.

use serde::{Deserialize, Serialize};
use serde_json::Value;
use serde_with::skip_serializing_none;

use crate::model::{history::Kind, samples::results::Word};
use crate::outside::database::tables::{sample, sample_field, sample_file};

#[skip_serializing_none]
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Item {
    #[serde(skip_serializing_if = "is_of_a_field")]
    pub kind: Kind,
    pub field: Option<String>,
    /// Null stands for nothing. A file is its location, and a sample its name.
    #[serde(skip_serializing_if = "Value::is_null")]
    pub old: Value,
    #[serde(skip_serializing_if = "Value::is_null")]
    pub new: Value,
    /// Set if it was not applied.
    pub lost_to: Option<Winner>,
    /// The id of the file that it has put on, or taken off.
    pub file: Option<String>,
    /// What an undo puts back.
    pub earlier: Option<Box<Earlier>>,
    /// The tick of the person's word that it has left in force. An undo is for that word alone.
    pub word_tick: Option<i64>,
}

fn is_of_a_field(kind: &Kind) -> bool {
    *kind == Kind::Field
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Winner {
    Person,
    Run(String),
    /// The sample had been deleted.
    Deletion,
    /// It does not fit its field's type.
    Type,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Earlier {
    Word(Word),
    File(sample_file::Model),
    /// On the first item of the undo of a write-back, whether that had been undone before.
    Withdrawn(bool),
    Sample {
        sample: sample::Model,
        fields: Vec<sample_field::Model>,
        files: Vec<sample_file::Model>,
    },
}

impl Item {
    pub fn new(kind: Kind, old: impl Into<Value>, new: impl Into<Value>) -> Self {
        Self { kind, old: old.into(), new: new.into(), ..Self::default() }
    }

    pub fn of_field(key: &str, old: Value, new: Value) -> Self {
        Self { field: Some(key.to_owned()), ..Self::new(Kind::Field, old, new) }
    }

    /// Whether it only says that a file now lies elsewhere.
    pub fn is_a_move(&self) -> bool {
        !self.new.is_null()
            && matches!(self.earlier.as_deref(), Some(Earlier::File(file)) if Some(file.id()) == self.file)
    }

    pub fn is_applied(&self) -> bool {
        self.lost_to.is_none()
    }
}
