//! What each role may do in a project. Every route names the right that it needs, and only this table grants one.

use serde::{Deserialize, Serialize};
use strum::{EnumString, IntoStaticStr};
use utoipa::ToSchema;

#[derive(Debug, Clone, Copy, PartialEq, IntoStaticStr)]
#[strum(serialize_all = "kebab-case")]
pub enum Right {
    /// To know of the project.
    Enter,
    Upload,
    /// To see samples, with at least the fields of the line list.
    LineList,
    /// To see and download all.
    Read,
    /// To launch, edit and automate.
    Work,
    /// To choose people and rules, to move and withdraw samples, and to delete the project.
    Manage,
}

#[derive(
    Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema, clap::ValueEnum, IntoStaticStr, EnumString,
)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case")]
pub enum ProjectRole {
    /// Uploads reads, and sees her own uploads
    Uploader,
    /// Sees and exports the fields that the project has chosen
    LineList,
    /// Reads and downloads
    Viewer,
    /// Also launches, edits and automates
    Member,
    /// Also manages people and rules, moves and withdraws samples, and deletes the project
    Owner,
}

impl ProjectRole {
    pub const ALL: [Self; 5] = [Self::Uploader, Self::LineList, Self::Viewer, Self::Member, Self::Owner];

    pub fn rights(self) -> &'static [Right] {
        use Right::*;
        match self {
            Self::Uploader => &[Enter, Upload],
            Self::LineList => &[Enter, LineList],
            Self::Viewer => &[Enter, LineList, Read],
            Self::Member => &[Enter, LineList, Read, Upload, Work],
            Self::Owner => &[Enter, LineList, Read, Upload, Work, Manage],
        }
    }

    pub fn has(self, right: Right) -> bool {
        self.rights().contains(&right)
    }

    pub fn as_str(self) -> &'static str {
        self.into()
    }

    /// One that this release does not know sees nothing.
    pub fn stored(name: Option<&str>) -> Self {
        name.and_then(|name| name.parse().ok()).unwrap_or(Self::Uploader)
    }
}

impl Right {
    pub fn as_str(self) -> &'static str {
        self.into()
    }

    /// The least role that has it.
    pub fn role(self) -> ProjectRole {
        ProjectRole::ALL.into_iter().find(|role| role.has(self)).unwrap_or(ProjectRole::Owner)
    }
}
