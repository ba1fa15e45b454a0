//! Which value a field has, given all that runs and people have said of it. The order in which runs end has no say.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::{field, lineage::Read};
use crate::model::{document, text};

/// Of two runs, the one with the higher rank wins. All but `modified_at` are the project's ticks.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Rank {
    pub as_of: i64,
    pub modified_at: Option<i64>,
    /// Its launch, or for a retry or a resume that of the run which it repeats.
    pub place: i64,
    pub launch: i64,
}

impl Rank {
    pub fn of(read: &Read, place: i64, launch: i64) -> Self {
        Self { as_of: read.as_of, modified_at: read.modified_at, place, launch }
    }
}

/// What one run has reported for one sample. Stored as JSON: new fields need a default.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Results {
    pub run: String,
    pub pipeline: String,
    pub rank: Rank,
    pub read: Read,
    /// Flat. A null or a blank text clears its field.
    pub fields: Map<String, Value>,
    /// The maps and lists that it has reported. Like a field, each replaces all that lay under its name.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub members: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub files: Vec<ResultFile>,
    /// Whether its write-back has been undone.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub is_withdrawn: bool,
    /// Whether a reviewer has let them through.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub is_approved: bool,
}

impl Results {
    pub fn is_empty(&self) -> bool {
        self.fields.is_empty() && self.members.is_empty() && self.files.is_empty()
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct ResultFile {
    /// Within the run's results. Of one pipeline's files with one path, one supersedes the others.
    pub path: String,
    pub location: String,
    pub size: Option<i64>,
}

/// A person's last change to a field.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Word {
    pub key: String,
    /// Null if she has cleared it.
    pub value: Value,
    pub tick: i64,
    pub by_member: Option<bool>,
    /// Whether a run that was launched before it reports on the field.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_correction: bool,
    /// Whether a later run gives the field a value, from inputs that had not been replaced before the word.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_overtaken: bool,
}

impl Word {
    pub fn new(key: &str, value: Value, tick: i64, by_member: Option<bool>) -> Self {
        Self { key: key.to_owned(), value, tick, by_member, is_correction: false, is_overtaken: false }
    }

    pub fn stands(&self) -> bool {
        self.is_correction || !self.is_overtaken
    }
}

/// A value that no run reports on needs no entry here, since its row says all.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Words {
    /// By the field's folded name.
    pub fields: BTreeMap<String, Word>,
    /// The locations of the runs' files that have been taken off.
    pub files_taken_off: BTreeSet<String>,
}

/// A pipeline, and a path within its results.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Slot {
    pub pipeline: String,
    pub path: String,
}

/// What one run says of one field.
#[derive(Clone, Copy)]
pub enum Said<'r> {
    Value {
        key: &'r str,
        value: &'r Value,
    },
    /// It reports a null, or a list without this item.
    Null,
    /// It replaces what the field lies under.
    Replaced,
}

/// Whether a sheet would have the same cell for both.
pub fn read_alike(a: &Value, b: &Value) -> bool {
    a == b || (!a.is_null() && !b.is_null() && document::plain(a) == document::plain(b))
}

/// The names that `key` lies under, each with the rest. `Temp. unit` is one name.
fn parents(key: &str) -> impl Iterator<Item = (&str, &str)> {
    key.match_indices('.').map(|(at, _)| (&key[..at], &key[at + 1..])).filter(|(_, rest)| !rest.starts_with(' '))
}

fn begins_with_index(rest: &str) -> bool {
    rest.split('.').next().is_some_and(|step| !step.is_empty() && step.bytes().all(|byte| byte.is_ascii_digit()))
}

/// The list that a pipeline has flattened into `key`, as `amr` is for `amr.1.gene`.
fn flattened_list(key: &str) -> Option<&str> {
    // `coverage_0.5` holds a number, and no index.
    let is_list = |(name, rest): &(&str, &str)| begins_with_index(rest) && !is_decimal(name, rest);
    parents(key).find(is_list).map(|(name, _)| name)
}

fn is_decimal(before: &str, after: &str) -> bool {
    let word = before.rsplit(|c: char| !c.is_alphanumeric()).next().unwrap_or_default();
    !word.is_empty() && word.bytes().all(|byte| byte.is_ascii_digit()) && !after.contains('.')
}

/// A run's results, ready to be asked by folded name.
pub struct Report {
    pub results: Results,
    /// Each field's own spelling.
    keys: HashMap<String, String>,
    members: HashSet<String>,
    files: HashMap<String, usize>,
}

impl Report {
    fn of(results: Results) -> Self {
        let keys: HashMap<_, _> = results.fields.keys().map(|key| (field::fold(key), key.clone())).collect();
        let lists = keys.keys().filter_map(|key| flattened_list(key)).map(str::to_owned);
        let members = results.members.iter().map(|name| field::fold(name)).chain(lists).collect();
        let files = results.files.iter().enumerate().map(|(at, file)| (file.path.clone(), at)).collect();
        Self { results, keys, members, files }
    }

    pub fn says(&self, folded: &str) -> Option<Said<'_>> {
        if let Some(key) = self.keys.get(folded) {
            let value = &self.results.fields[key];
            let is_blank = value.is_null() || value.as_str().is_some_and(|text| text::trim(text).is_empty());
            return Some(if is_blank { Said::Null } else { Said::Value { key, value } });
        }
        if self.members.contains(folded) {
            return Some(Said::Replaced);
        }
        let (_, rest) =
            parents(folded).find(|(name, _)| self.keys.contains_key(*name) || self.members.contains(*name))?;
        Some(if begins_with_index(rest) { Said::Null } else { Said::Replaced })
    }

    pub fn file_in(&self, slot: &Slot) -> Option<&ResultFile> {
        let at = self.files.get(&slot.path).filter(|_| self.results.pipeline == slot.pipeline)?;
        Some(&self.results.files[*at])
    }

    pub fn slots(&self) -> impl Iterator<Item = Slot> {
        let pipeline = &self.results.pipeline;
        self.results.files.iter().map(|file| Slot { pipeline: pipeline.clone(), path: file.path.clone() })
    }
}

/// Runs' results for one sample, the highest rank first.
#[derive(Default)]
pub struct Reports(Vec<Report>);

impl Reports {
    /// Takes the place of what its run has reported before.
    pub fn put(&mut self, results: Results) {
        self.0.retain(|report| report.results.run != results.run);
        let order = |results: &Results| Reverse((results.rank, results.run.clone()));
        let at = self.0.partition_point(|report| order(&report.results) < order(&results));
        self.0.insert(at, Report::of(results));
    }

    /// The withdrawn ones too.
    pub fn all(&self) -> &[Report] {
        &self.0
    }

    pub fn of_run(&self, run: &str) -> Option<&Report> {
        self.0.iter().find(|report| report.results.run == run)
    }

    pub fn in_force(&self) -> impl Iterator<Item = &Report> {
        self.0.iter().filter(|report| !report.results.is_withdrawn)
    }

    pub fn best_of_pipeline(&self, pipeline: &str) -> Option<&Results> {
        self.in_force().map(|report| &report.results).find(|results| results.pipeline == pipeline)
    }

    /// The run that has the say among runs.
    pub fn on_field(&self, folded: &str) -> Option<(&Results, Said<'_>)> {
        self.in_force().find_map(|report| Some((&report.results, report.says(folded)?)))
    }

    pub fn on_file(&self, slot: &Slot) -> Option<(&Results, &ResultFile)> {
        self.in_force().find_map(|report| Some((&report.results, report.file_in(slot)?)))
    }

    /// Holds a person's word against these runs. What it learns stays true when they are spent.
    pub fn weigh(&self, folded: &str, word: &mut Word) {
        for report in self.in_force() {
            match report.says(folded) {
                Some(_) if report.results.rank.place < word.tick => word.is_correction = true,
                Some(Said::Value { .. }) if report.results.rank.as_of >= word.tick => word.is_overtaken = true,
                _ => {}
            }
        }
    }

    /// Whether runs of a higher rank have the say in all that it reports, and one of them is of its pipeline.
    pub fn is_outranked(&self, report: &Report) -> bool {
        let is_other = |results: &Results| results.run != report.results.run;
        let mut names = report.keys.keys().chain(&report.members);
        report.results.is_withdrawn
            || (self.best_of_pipeline(&report.results.pipeline).is_some_and(is_other)
                && names.all(|name| self.on_field(name).is_some_and(|(results, _)| is_other(results)))
                && report.slots().all(|slot| self.on_file(&slot).is_some_and(|(results, _)| is_other(results))))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_index_makes_a_list_and_a_decimal_number_does_not() {
        for (key, list) in [
            ("amr.1.gene", Some("amr")),
            ("amr.1", Some("amr")),
            ("typing.alleles.0", Some("typing.alleles")),
            ("stx2.1", Some("stx2")),
            ("top_5.1.name", Some("top_5")),
            ("coverage_0.5", None),
            ("qc.note", None),
            ("no. 1", None),
        ] {
            assert_eq!(flattened_list(key), list, "{key}");
        }
    }
}
