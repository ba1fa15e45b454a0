//! Files that someone gives to one sample, whatever their names say.

use std::collections::HashMap;

use super::arrivals::{Arrival, Arrivals, ByHand};
use super::{recognition::Fate, sequencing};
use crate::model::message::{Message, msg};
use crate::model::samples::reads::{self, Learnt, Placed};
use crate::model::{
    input_problem::{Problem, Rule},
    location,
};
use crate::outside::database::tables::sample_file;
use crate::service::samples::changes::Draft;
use crate::service::samples::found::{self, Found};

fn given_files(draft: &Draft) -> Vec<sample_file::Model> {
    draft.files().filter(|file| file.run_id.is_none()).cloned().collect()
}

/// By location, why a file can be in no launch.
fn unusable(draft: &Draft) -> HashMap<String, Message> {
    let files = given_files(draft);
    found::pair_held(&files).0.unusable.into_iter().map(|(at, why)| (files[at].location.clone(), why)).collect()
}

fn is_paired(draft: &Draft, location: &str) -> bool {
    let files = given_files(draft);
    let mut pairs = found::pair_held(&files).0.reads.into_iter().filter(|reads| reads.reverse.is_some());
    pairs.any(|reads| reads.files().any(|at| files[at].location == location))
}

/// Only reads can take the place of reads.
fn misfit(old: &sample_file::Model, new: &Found) -> Option<Message> {
    let learnt = Learnt::from_stored(old.reads.as_deref());
    if !(reads::File { location: &old.location, learnt: &learnt }).holds_reads() {
        return None;
    }
    let no_reads = || msg!("replacement-has-no-reads", file = location::file_name(new.location()));
    let fault = new.learnt.start.as_ref().and_then(|start| start.fault(new.location()));
    fault.or_else(|| (!new.as_file().holds_reads()).then(no_reads))
}

/// So that it joins the lanes and the mate that `old` had.
fn in_place_of(old: &sample_file::Model, mut file: Found) -> Found {
    let Learnt { placed, stands_at, .. } = Learnt::from_stored(old.reads.as_deref());
    file.learnt = Learnt { placed, stands_at: stands_at.or(Some(old.location.clone())), ..file.learnt };
    file
}

/// If the sample has its mate, and that has none yet.
fn beside_mate(draft: &Draft, mut file: Found) -> Found {
    let held = given_files(draft);
    let learnt: Vec<_> = held.iter().map(|file| Learnt::from_stored(file.reads.as_deref())).collect();
    let is_mate = |at: &usize| {
        let location = &held[*at].location;
        file.as_file().is_mate_of(reads::File { location, learnt: &learnt[*at] }) && !is_paired(draft, location)
    };
    if let Some(at) = (0..held.len()).find(is_mate) {
        let folder = reads::folder_of(learnt[at].stands_at.as_ref().unwrap_or(&held[at].location));
        file.learnt.stands_at = Some(format!("{folder}/{}", location::file_name(file.location())));
        let other_end = |placed: Placed| Placed { read: Some(if placed.read == Some(2) { 1 } else { 2 }), ..placed };
        file.learnt.placed = learnt[at].placed.clone().map(other_end);
    }
    file
}

impl ByHand {
    /// This blocks.
    pub fn arrivals(self, mut files: Vec<Found>) -> Arrivals {
        found::look_inside(&mut files);
        let runs = sequencing::runs_of_loose(files.iter(), None);
        let faults = files.iter().filter_map(|file| file.learnt.start.as_ref()?.fault(file.location()));
        let warnings = faults.map(|fault| Problem::new(Rule::BadReads, fault)).collect();
        let (id, name) = self.sample.clone();
        let arrival = Arrival { id: Some(id), files, warnings, by_hand: Some(self), ..Arrival::default() };
        Arrivals { samples: [(name, arrival)].into(), runs, ..Arrivals::default() }
    }

    /// Gives why the sample must not be left so.
    pub(super) fn apply(&self, draft: &mut Draft, mut files: Vec<(&Found, Fate)>) -> Vec<Problem> {
        let unusable_before = unusable(draft);
        let needs_mate = self.replaces.as_ref().is_some_and(|old| is_paired(draft, old));
        let mut lone = None;
        files.retain(|(_, fate)| matches!(fate, Fate::Arrives { .. }));
        for (file, _) in files {
            if draft.file(file.location()).is_some() {
                continue;
            }
            let file = match &self.replaces {
                None => beside_mate(draft, file.clone()),
                Some(location) => {
                    let Some(old) = draft.file(location).filter(|old| old.run_id.is_none()).cloned() else {
                        return vec![Problem::new(Rule::Exists, msg!("sample-lacks-file", location))];
                    };
                    if let Some(why) = misfit(&old, file) {
                        return vec![Problem::new(Rule::Reads, why)];
                    }
                    draft.take_off(location);
                    in_place_of(&old, file.clone())
                }
            };
            draft.add_file(&file, Some(&self.sample.1), None);
            lone = (needs_mate && !is_paired(draft, file.location()))
                .then(|| (file.location().to_owned(), msg!("is-not-the-mate")));
        }
        if self.replaces.as_ref().is_some_and(|old| draft.file(old).is_some()) {
            return vec![Problem::new(Rule::Exists, msg!("replacement-is-held"))];
        }
        let spoilt = unusable(draft).into_iter().filter(|(location, _)| !unusable_before.contains_key(location));
        let problem = |(file, why): (String, Message)| {
            Problem::new(Rule::Reads, msg!("would-be-unusable", file = location::file_name(&file), why))
        };
        let spoilt: Vec<_> = spoilt.map(problem).collect();
        if spoilt.is_empty() { Vec::from_iter(lone.map(problem)) } else { spoilt }
    }
}
