//! The words in which changes are recorded. They are stored, so their spelling is fixed.

use serde::{Deserialize, Serialize};
use strum::{EnumString, IntoStaticStr};
use utoipa::ToSchema;

/// Whoever has made a change, as they were called then.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Actor {
    /// Null for whoever holds the database, and where an earlier release did not record it.
    pub id: Option<String>,
    pub name: String,
}

impl Actor {
    pub fn unknown() -> Self {
        Self { id: None, name: "unknown".to_owned() }
    }

    /// For what happens without anyone asking for it.
    pub fn pipeyard() -> Self {
        Self { id: None, name: "pipeyard".to_owned() }
    }
}

/// A person's word that ends a review or a hold. Stored as JSON.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Decision {
    pub by: Actor,
    pub at: chrono::DateTime<chrono::Utc>,
    pub reason: Option<String>,
    /// The names of the samples that an approval has left out.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub except: Vec<String>,
}

/// By what way a change came.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema, IntoStaticStr, EnumString)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
#[schema(as = ChangeSource)]
pub enum Source {
    Edit,
    Import,
    Upload,
    Watch,
    Run,
    Undo,
    /// It was there before the history began.
    Upgrade,
}

/// What has changed.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize, ToSchema, IntoStaticStr, EnumString)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
#[schema(as = ChangeKind)]
pub enum Kind {
    #[default]
    Field,
    File,
    Name,
    Sample,
    Project,
    Member,
    User,
    Token,
    Preset,
    Automation,
    Run,
    Review,
    #[serde(rename = "sequencing_run")]
    #[strum(serialize = "sequencing_run")]
    SequencingRun,
    Alert,
    /// A sample's id in IRIDA Next.
    Puid,
    /// These stand beside the changes that they have caused in a sample.
    Move,
    Share,
    Merge,
    Swap,
    Withdrawal,
    Erasure,
    #[serde(rename = "field_name")]
    #[strum(serialize = "field_name")]
    FieldName,
    /// An entry of `pipelines.json`.
    Pipeline,
}

impl Source {
    pub fn as_str(self) -> &'static str {
        self.into()
    }
}

impl Kind {
    /// Whether it is more than its changes to one sample, so that an undo of those would leave half of it.
    pub fn is_beyond_undo(self) -> bool {
        matches!(self, Self::Move | Self::Share | Self::Merge | Self::Swap | Self::Erasure | Self::FieldName)
    }

    pub fn as_str(self) -> &'static str {
        self.into()
    }
}
