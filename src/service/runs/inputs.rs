//! What is examined as a run starts: that its files are whole, and that a member's paths lead where they may.
//!
//! A plan can see only the start of a file, and a path can be made a link while its run waits. Stored as JSON.

use std::collections::HashMap;

use indexmap::IndexSet;
use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;

use crate::model::allowance::Allowed;
use crate::model::error::Result;
use crate::model::input_problem::{Problem, Rule};
use crate::model::samples::{data_files, reads};
use crate::model::{location, message::msg};
use crate::outside::database::{self, Db};
use crate::outside::{disk, fastq::Whole};
use crate::service::access::{DataRoots, Grant, Names};
use crate::service::context::Context;
use crate::service::context::whole_reads::{Unread, Verdict, WholeReads};
use crate::service::samples::found::{self, Found};

#[derive(Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Inputs {
    pub files: Vec<InputFile>,
    /// Folders and patterns, which stand for the files that they hold when the run starts.
    pub folders: Vec<InputFile>,
    pub members: Option<MembersPaths>,
    /// The texts with a shell's signs that have passed as an operator's.
    pub operators_texts: Vec<String>,
}

/// Where a launch names a file: in a sheet's cell, or as a parameter.
#[skip_serializing_none]
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Spot {
    pub param: String,
    pub row: Option<usize>,
    pub line: Option<usize>,
    pub column: Option<String>,
}

/// A file that must be whole.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct InputFile {
    #[serde(flatten)]
    pub spot: Spot,
    pub location: String,
    /// For reverse reads, the file that must have as many.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub mate: Option<String>,
    /// Whether this host could see it at the launch. Others may lie where only the engine sees them.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub was_there: bool,
}

#[derive(PartialEq, Serialize, Deserialize)]
pub struct MembersPaths {
    /// As it was at the launch, since the process that starts the run may have other flags.
    pub grant: Grant,
    pub confined: Vec<String>,
    /// The project's files, each after its real path. It may stay there, though that is outside the roots.
    pub held: Vec<(String, String)>,
}

pub async fn load(db: &impl Db, run_id: &str) -> Result<Inputs> {
    let stored = database::runs::inputs(db, run_id).await?;
    Ok(stored.map(|json| serde_json::from_str(&json)).transpose()?.unwrap_or_default())
}

/// What the verdicts so far say against `files`, and the files that have none yet. This blocks.
pub fn judge(whole_reads: &WholeReads, files: &[InputFile]) -> Result<(Vec<Problem>, IndexSet<Unread>)> {
    let locations: IndexSet<_> =
        files.iter().flat_map(|file| file.mate.iter().chain([&file.location])).map(String::as_str).collect();
    let locations = Vec::from_iter(locations);
    let verdicts = whole_reads.verdicts(&locations)?;
    let by_location: HashMap<_, _> = locations.iter().copied().zip(&verdicts).collect();
    let faults = files.iter().filter_map(|file| file.fault(&by_location)).collect();
    Ok((faults, verdicts.iter().filter_map(Verdict::unread).collect()))
}

impl Spot {
    pub fn mark(self, problem: Problem) -> Problem {
        Problem { param: Some(self.param), row: self.row, line: self.line, column: self.column, ..problem }
    }
}

impl InputFile {
    /// For a folder or a pattern, those of its files in which damage can be found. This blocks.
    pub fn files_inside(&self) -> Vec<Self> {
        let seen = disk::files_under(&self.location).into_iter();
        let wanted = seen.filter(|file| !file.is_hidden() && data_files::shows_damage(&file.location));
        let mut files: Vec<_> = wanted.map(Found::unread).collect();
        found::look_inside(&mut files);
        let pairing = reads::pair(&files.iter().map(Found::as_file).collect::<Vec<_>>());
        let forward_of: HashMap<_, _> =
            pairing.reads.iter().filter_map(|reads| Some((reads.reverse?, files[reads.forward].location()))).collect();
        let file = |(position, file): (usize, &Found)| Self {
            spot: self.spot.clone(),
            location: file.location().to_owned(),
            mate: forward_of.get(&position).map(|forward| (*forward).to_owned()),
            was_there: true,
        };
        files.iter().enumerate().map(file).collect()
    }

    fn absence(&self) -> Option<Problem> {
        let is_gone = self.was_there && location::local_path(&self.location)?.try_exists().is_ok_and(|exists| !exists);
        is_gone.then(|| {
            self.spot.clone().mark(Problem::new(Rule::Exists, msg!("gone-since-launch", path = %self.location)))
        })
    }

    fn fault(&self, verdicts: &HashMap<&str, &Verdict>) -> Option<Problem> {
        let Verdict::Known(whole) = verdicts[self.location.as_str()] else { return self.absence() };
        let fault = whole.damage(&self.location).or_else(|| {
            let mate = self.mate.as_deref()?;
            let (Verdict::Known(Whole::Reads(count)), Whole::Reads(other)) = (verdicts[mate], whole) else {
                return None;
            };
            let [forward, reverse] = [mate, &self.location].map(location::file_name);
            (count != other)
                .then(|| Problem::risk(Rule::UnequalMates, msg!("unequal-mates", forward, count, reverse, other)))
        })?;
        Some(self.spot.clone().mark(fault))
    }
}

impl MembersPaths {
    /// These and the others, under this grant.
    pub fn and(mut self, others: Option<Self>) -> Self {
        if let Some(Self { confined, held, .. }) = others {
            self.confined = IndexSet::<_>::from_iter(self.confined.into_iter().chain(confined)).into_iter().collect();
            self.held = IndexSet::<_>::from_iter(self.held.into_iter().chain(held)).into_iter().collect();
        }
        self
    }

    /// The first of them that now leads where it may not, also by a link inside a folder, or to a name that a shell would run.
    pub async fn stray(self, context: &Context, allowed: &Allowed) -> Result<Option<Problem>> {
        let Self { grant, confined, held } = self;
        let roots = DataRoots::granting(context, grant);
        let names = if allowed.has(Rule::Shell) { Names::Any } else { Names::Plain };
        let examine = move || {
            let moved = held.iter().filter(|(real, file)| disk::real_path(file) != *real).map(|(_, file)| file);
            let check = |text: &String| if text.starts_with('/') { roots.check(text) } else { roots.check_text(text) };
            let pieces =
                confined.iter().flat_map(|text| text.split([',', ' ', '=']).filter(|piece| piece.len() < text.len()));
            let mut all = confined.iter().chain(held.iter().map(|(_, file)| file)).map(String::as_str).chain(pieces);
            let stray = confined
                .iter()
                .chain(moved)
                .try_for_each(check)
                .and_then(|()| {
                    held.iter().try_for_each(|(_, file)| roots.check_held_folder(file).and(roots.check_within(file)))
                })
                .and_then(|()| all.try_for_each(|path| roots.check_inside(path, names)));
            roots.could_tell().map(|()| stray.err())
        };
        tokio::task::spawn_blocking(examine).await?
    }
}
