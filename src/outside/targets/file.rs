//! The file that `--targets` names.

use std::num::{NonZeroU16, NonZeroU32};
use std::path::{Path, PathBuf};
use std::time::Duration;

use indexmap::IndexMap;
use serde::Deserialize;

use crate::model::document::{self, Node};
use crate::model::error::{Error, Result};
use crate::model::input_problem::{Problem, Rule};
use crate::model::registry::config::{self, DEFAULT_TARGET, EngineOptions};
use crate::model::{location, message::msg, text_file};
use crate::outside::options::{self, Transfer};
use crate::outside::{disk, secrets};

const LONGEST_NAME: usize = 60;
/// The flags say all else about the default target.
const KEYS_OF_DEFAULT: [&str; 2] = ["max_active_runs", "engine"];

/// A misspelt key is refused, since a target without its `wes_url` would run on this host.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a target: an object, with wes_url unless it is this host")]
pub struct Entry {
    pub wes_url: Option<String>,
    pub wes_token_file: Option<PathBuf>,
    pub wes_transfer: Option<Transfer>,
    pub wes_output_roots: Vec<String>,
    pub wes_timeout: Option<Seconds>,
    pub wes_concurrency: Option<NonZeroU16>,
    pub wes_rate: Option<NonZeroU32>,
    pub storage_url: Option<String>,
    pub max_active_runs: Option<u32>,
    pub engine: EngineOptions,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "f64")]
pub struct Seconds(pub Duration);

impl TryFrom<f64> for Seconds {
    type Error = String;

    fn try_from(seconds: f64) -> Result<Self, String> {
        options::seconds(&seconds.to_string()).map(Self)
    }
}

/// Relative paths in the file start at its folder.
pub fn read(file: &str) -> Result<IndexMap<String, Entry>> {
    let located = |problem: Problem| {
        let line = problem.line.map(|line| format!(":{line}")).unwrap_or_default();
        Error::Config(format!("{file}{line}: {}", problem.message))
    };
    let path = std::path::absolute(file).map_err(|cause| Error::Config(format!("--targets: {cause}")))?;
    let bytes = disk::read(&path).map_err(located)?;
    let document =
        text_file::decode(&bytes).and_then(|decoded| document::parse_json(&decoded.text)).map_err(located)?;
    let mut entries: IndexMap<String, Entry> = config::read_typed(&document).map_err(located)?;
    let folder = path.parent().unwrap_or(Path::new("/"));
    for (name, entry) in &mut entries {
        check(&document, name, entry).map_err(located)?;
        entry.wes_token_file = entry.wes_token_file.take().map(|token_file| folder.join(token_file));
        for root in &mut entry.wes_output_roots {
            *root = location::resolve(folder.to_str(), root);
        }
        entry.storage_url = entry.storage_url.take().map(|url| location::resolve(folder.to_str(), &url));
    }
    Ok(entries)
}

fn check(document: &Node, name: &str, entry: &Entry) -> Result<(), Problem> {
    let fault = |path: &[&str], cause: &str| {
        Err(Problem::new(Rule::Config, msg!("placed", place = document::json_path(path), what = cause))
            .line(document.line_of(path)))
    };
    if name.is_empty()
        || name.len() > LONGEST_NAME
        || !name.chars().all(|c| c.is_ascii_alphanumeric() || "._-".contains(c))
    {
        return fault(&[name], "a target's name is a short word of letters, digits and `._-`");
    }
    let mut keys = document.at(&[name]).and_then(Node::members).into_iter().flatten().map(|(key, _)| key.as_str());
    if name == DEFAULT_TARGET {
        return match keys.find(|key| !KEYS_OF_DEFAULT.contains(key)) {
            Some(key) => fault(&[name, key], "for the target `default`, the flag of this name says that"),
            None => Ok(()),
        };
    }
    let Some(url) = &entry.wes_url else {
        return match keys.find(|key| key.starts_with("wes_") && *key != "wes_url") {
            Some(key) => fault(&[name, key], "this needs `wes_url`; a target without one is this host"),
            None => Ok(()),
        };
    };
    secrets::remember_in_url(url);
    if !url::Url::parse(url).is_ok_and(|url| matches!(url.scheme(), "http" | "https")) {
        return fault(&[name, "wes_url"], "expected an http or https URL");
    }
    Ok(())
}
