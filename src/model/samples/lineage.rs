//! What a run read of a sample, and why its results may hold no longer. All of it is stored as JSON.

use serde::{Deserialize, Serialize};
use serde_json::Value;
use serde_with::skip_serializing_none;
use strum::IntoStaticStr;
use utoipa::ToSchema;

use crate::model::location;
use crate::model::message::{Message, msg};

/// What conditions call the list of a sample's stale results, and that of its disputed ones.
pub const STALE: &str = "@stale";
pub const DISPUTED: &str = "@disputed";

/// And the runs of instruments that its reads are from, and the time of its last change.
pub const SEQUENCING_RUN: &str = "@sequencing_run";
pub const UPDATED: &str = "@updated";
/// What an export calls the sample's id in IRIDA Next.
pub const PUID: &str = "@puid";
/// What stands for a file where a field would be named.
pub const FILE: &str = "@file";

/// It is fixed when a launch is planned.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Read {
    /// The project's last tick at which all of it was what the sample had to offer, up to the launch.
    pub as_of: i64,
    /// The time of its newest file. It tells apart two sequencings that came at one tick.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub modified_at: Option<i64>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub inputs: Vec<Input>,
}

#[skip_serializing_none]
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Input {
    #[serde(flatten)]
    pub what: What,
    /// The run that had made it.
    pub run: Option<String>,
    /// Whether that run handed it on without writing it to the sample. What that run read is then listed too.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_handed_on: bool,
    /// For such an input of another run, that run.
    pub read_by: Option<String>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum What {
    File {
        file: String,
        location: String,
    },
    /// The value is null where the sample lacked the field.
    Field {
        field: String,
        #[serde(default, skip_serializing_if = "Value::is_null")]
        value: Value,
    },
}

impl Input {
    pub fn new(what: What, run: Option<String>) -> Self {
        Self { what, run, is_handed_on: false, read_by: None }
    }

    pub fn file_id(&self) -> Option<&str> {
        if let What::File { file, .. } = &self.what { Some(file) } else { None }
    }

    /// As people know it.
    pub fn name(&self) -> &str {
        match &self.what {
            What::File { location, .. } => location::file_name(location),
            What::Field { field, .. } => field,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema, IntoStaticStr)]
#[serde(rename_all = "snake_case")]
#[schema(as = StaleCause)]
pub enum Because {
    NewerReads,
    FileRemoved,
    FieldChanged,
    StaleInput,
    NotReported,
    Recalled,
    /// What a line list has in the place of any other.
    Unseen,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Cause {
    pub because: Because,
    /// The file, the field or the run that it is about.
    pub name: String,
}

impl Cause {
    pub fn message(&self) -> Message {
        let name = &self.name;
        match self.because {
            Because::NewerReads => msg!("stale-newer-reads", name),
            Because::FileRemoved => msg!("stale-file-removed", name),
            Because::FieldChanged => msg!("stale-field-changed", name),
            Because::StaleInput => msg!("stale-input", name),
            Because::NotReported => msg!("stale-not-reported", id = name),
            Because::Recalled => msg!("stale-recalled", name),
            Because::Unseen => msg!("stale-unseen"),
        }
    }
}

/// What a sample still has from one run whose results hold no longer.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Stale {
    pub run: String,
    pub pipeline: String,
    pub cause: Cause,
    pub fields: Vec<String>,
    /// Their locations.
    pub files: Vec<String>,
}

/// A field in which a run disagrees with a person, whose word stands.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Dispute {
    pub field: String,
    pub run: String,
    /// What the run says. It is null if the run would clear the field.
    pub value: Value,
}
