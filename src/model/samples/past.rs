//! What a sample once was, and how one leaves a project. All of it is stored.

use std::collections::BTreeSet;
use std::sync::LazyLock;

use regex::Regex;
use serde::{Deserialize, Serialize};
use strum::{EnumString, IntoStaticStr};

use crate::model::text;

/// New fields need a default.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Former {
    /// The ids and the PUIDs of the samples that were merged into it.
    #[serde(skip_serializing_if = "BTreeSet::is_empty")]
    pub ids: BTreeSet<String>,
    #[serde(skip_serializing_if = "BTreeSet::is_empty")]
    pub names: BTreeSet<String>,
    /// Each other project and id under which the history has it.
    #[serde(skip_serializing_if = "BTreeSet::is_empty")]
    pub places: BTreeSet<(String, String)>,
    /// The files that it has got from IRIDA Next, each as its attachment's PUID, a slash and its name.
    #[serde(skip_serializing_if = "BTreeSet::is_empty")]
    pub attachments: BTreeSet<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, IntoStaticStr, EnumString)]
#[strum(serialize_all = "lowercase")]
pub enum Way {
    Deleted,
    Moved,
    Withdrawn,
    Erased,
}

impl Way {
    pub const WITHDRAWALS: [Self; 2] = [Self::Withdrawn, Self::Erased];

    pub fn as_str(self) -> &'static str {
        self.into()
    }
}

/// What a departure knows a sample by.
#[derive(Clone, Copy)]
pub enum Key<'a> {
    Id(&'a str),
    Name(&'a str),
    /// A file's likeness, or its location.
    File(&'a str),
}

impl Key<'_> {
    pub fn digest(self) -> String {
        text::digest(match self {
            Self::Id(id) => ["id", id],
            Self::Name(name) => ["name", name],
            Self::File(file) => ["file", file],
        })
    }
}

/// Whether it is spelt as IRIDA Next spells the id of a `kind` such as `SAM`. An installation may choose the prefix.
pub fn is_puid(text: &str, kind: &str) -> bool {
    static PUID: LazyLock<Regex> =
        LazyLock::new(|| text::pattern(r"^[A-Za-z0-9_]{1,40}_([A-Z]{3})_[A-Za-z0-9]{1,40}$"));
    PUID.captures(text).is_some_and(|found| &found[1] == kind)
}

/// Whether a file lies where an export from IRIDA Next has it: in an attachment's folder, in a sample's.
pub fn lies_in_export(location: &str) -> bool {
    let mut folders = location.rsplit('/').skip(1);
    folders
        .next()
        .zip(folders.next())
        .is_some_and(|(attachment, sample)| is_puid(attachment, "ATT") && is_puid(sample, "SAM"))
}
