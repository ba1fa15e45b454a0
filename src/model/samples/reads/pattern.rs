//! `--pattern`: the user's own reading of file names, for those that ours leaves in doubt.

use regex::{Regex, RegexBuilder};
use serde::{Deserialize, Serialize};

use super::name::{self, Role};
use crate::model::input_problem::{Problem, Rule};
use crate::model::location;
use crate::model::message::{Message, msg};

const GROUPS: [&str; 5] = ["sample", "read", "mate", "lane", "chunk"];
const COMPILED_BYTES: usize = 1 << 20;

/// Where a pattern has put a file.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Placed {
    pub sample: String,
    /// The same for a sample's files that were sequenced together.
    pub set: String,
    pub lane: String,
    pub chunk: String,
    /// 1 for forward reads.
    pub read: Option<u8>,
}

#[derive(Clone)]
pub struct Pattern(Regex);

impl Pattern {
    pub fn parse(written: &str) -> Result<Self, Problem> {
        let fault = |message| Problem::new(Rule::FilePattern, message);
        let regex = RegexBuilder::new(written).size_limit(COMPILED_BYTES).build().map_err(|cause| {
            let cause = cause.to_string();
            fault(msg!(
                "pattern-invalid",
                pattern = written,
                cause = cause.lines().last().unwrap_or_default().trim_start_matches("error: ")
            ))
        })?;
        let groups: Vec<_> = regex.capture_names().flatten().collect();
        if let Some(unknown) = groups.iter().find(|group| !GROUPS.contains(group)) {
            return Err(fault(msg!("pattern-unknown-group", pattern = written, group = unknown)));
        }
        if !groups.contains(&"sample") {
            return Err(fault(msg!("pattern-without-sample", pattern = written)));
        }
        Ok(Self(regex))
    }

    /// Whether it leaves mates, lanes and chunks to the usual rules.
    pub fn only_names_samples(&self) -> bool {
        self.0.capture_names().flatten().all(|group| group == "sample")
    }

    /// The pattern is tried on the file's name, and then on its path below `root`. An error says why it has no place.
    pub fn place(&self, root: &str, file: &str) -> Result<Placed, Message> {
        let file_name = location::file_name(file);
        let below_root = file.strip_prefix(root).unwrap_or(file).trim_start_matches('/');
        let (found, set) = match self.0.captures(file_name) {
            Some(found) => (found, name::folder_of(file)),
            None => {
                // A pattern that begins with a slash may name the imported folder itself.
                let path =
                    if self.0.as_str().starts_with('/') && !self.0.is_match(below_root) { file } else { below_root };
                let found = self.0.captures(path).ok_or(msg!("pattern-unmatched"))?;
                // The set is the folder that holds all that the pattern looks at.
                let start = file.len() - path.len() + found.get(0).map_or(0, |whole| whole.start());
                (found, file[..start].rsplit_once('/').map_or("", |(folder, _)| folder))
            }
        };
        let group = |name| found.name(name).map_or("", |part| part.as_str());
        let written = if group("read").is_empty() { group("mate") } else { group("read") };
        let read = match (name::read_mark(written), written.to_ascii_lowercase().as_str()) {
            (_, "") => None,
            (Some((Role::Read(number), ..)), _) => Some(number),
            (Some(_), _) => return Err(msg!("index-reads")),
            (None, "a" | "01") => Some(1),
            (None, "b" | "02") => Some(2),
            (None, _) => {
                return Err(msg!("pattern-bad-read", read = written));
            }
        };
        Ok(Placed {
            sample: group("sample").replace('/', "_"),
            set: set.to_owned(),
            lane: group("lane").to_owned(),
            chunk: group("chunk").to_owned(),
            read,
        })
    }
}
