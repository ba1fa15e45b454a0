//! Choosing among a sample's sets of reads, and saying which are left out.

use std::cmp::{Ordering, Reverse};
use std::collections::HashSet;

use super::sources::WhichReads;
use crate::model::input_problem::{Problem, Rule};
use crate::model::message::{Message, msg};
use crate::model::samples::reads::{Learnt, Pairing, Reads};
use crate::outside::{clock::Millis, database::samples::Record, database::tables::sample_file};
use crate::service::samples::found;

/// The newness of the files that a run hands on to the automation that follows it. They come before all others.
pub const HANDED_ON: Millis = Millis::MAX;

/// The lanes or chunks that were sequenced together. It is never empty.
pub type Set = Vec<Reads>;

pub struct SampleReads<'r> {
    pub record: &'r Record,
    pub pairing: Pairing,
    pub learnt: Vec<Learnt>,
}

/// What the user has chosen, and could choose, about reads that are left out.
#[derive(Clone, Copy)]
pub struct Remedies<'a> {
    pub chosen: Option<WhichReads>,
    /// False where the pipeline takes a folder.
    pub can_use_all: bool,
    pub long_column: Option<&'a str>,
}

pub fn is_paired(set: &[Reads]) -> bool {
    set.iter().any(|lane| lane.reverse.is_some())
}

impl<'r> SampleReads<'r> {
    pub fn of(record: &'r Record) -> Self {
        let (pairing, learnt) = found::pair_held(&record.files);
        Self { record, pairing, learnt }
    }

    fn first_file(&self, set: &[Reads]) -> &'r sample_file::Model {
        &self.record.files[set[0].forward]
    }

    pub fn newness(&self, set: &[Reads]) -> (Millis, Option<Millis>, usize) {
        let newness = |at: usize| (self.record.files[at].newness(), self.record.files[at].modified_at, at);
        set.iter().flat_map(Reads::files).map(newness).max().unwrap_or_default()
    }

    /// The sets of the lanes that fit, the one to use first. A pair beats a single file of any age.
    pub fn ranked(&self, fits: impl Fn(&Reads) -> bool) -> Vec<Set> {
        let fitting: Vec<_> = self.pairing.reads.iter().filter(|lane| fits(lane)).cloned().collect();
        let mut sets: Vec<Set> = fitting.chunk_by(|a, b| a.set == b.set).map(<[_]>::to_vec).collect();
        sets.sort_by_cached_key(|set| Reverse((self.newness(set).0 == HANDED_ON, is_paired(set), self.newness(set))));
        sets
    }

    /// Whether two sets are one sequencing, as a copy or a tool's output is with its source.
    pub fn are_one_sequencing(&self, a: &[Reads], b: &[Reads]) -> bool {
        let first = |set: &[Reads]| self.learnt[set[0].forward].first_reads().filter(|first| first.has_telling_ids());
        match (first(a), first(b)) {
            (Some(ours), Some(theirs)) if ours.overlaps(theirs) => true,
            (Some(ours), Some(theirs)) if ours.flow_cell != theirs.flow_cell => false,
            _ => a[0].sequencing == b[0].sequencing,
        }
    }

    /// The lanes to use, the oldest first. What a run has written derives from other reads, so it never adds to them.
    pub fn chosen(&self, ranked: &[Set], which: Option<WhichReads>) -> Vec<Reads> {
        let Some(best) = ranked.first() else { return Vec::new() };
        let mut sets: Vec<&Set> = Vec::new();
        if which == Some(WhichReads::All) && self.newness(best).0 != HANDED_ON {
            for set in
                ranked.iter().filter(|set| is_paired(set) == is_paired(best) && self.first_file(set).run_id.is_none())
            {
                let is_like_the_rest = sets
                    .first()
                    .is_none_or(|first| (first[0].is_short, first[0].is_bam) == (set[0].is_short, set[0].is_bam));
                if is_like_the_rest && !sets.iter().any(|taken| self.are_one_sequencing(taken, set)) {
                    sets.push(set);
                }
            }
        }
        if sets.is_empty() {
            sets.push(best);
        }
        sets.into_iter().rev().flatten().cloned().collect()
    }

    /// Says which reads are left out. `used` are all the files in the sheet.
    pub fn left_out(&self, used: &HashSet<usize>, remedies: Remedies<'_>) -> Vec<Problem> {
        let in_use = self.ranked(|lane| used.contains(&lane.forward));
        let mut messages = Vec::new();
        for set in self.pairing.reads.chunk_by(|a, b| a.set == b.set) {
            let of_its_format = || in_use.iter().filter(|taken| taken[0].is_bam == set[0].is_bam);
            let of_its_kind = of_its_format().find(|taken| taken[0].is_short == set[0].is_short);
            let Some(taken) = of_its_kind.or(of_its_format().next()) else { continue };
            if self.first_file(set).run_id.is_some() || self.first_file(taken).run_id.is_some() {
                continue;
            }
            if in_use.iter().any(|taken| taken[0].set == set[0].set) {
                let is_missing =
                    |lane: &&Reads| !used.contains(&lane.forward) && lane.reverse.is_some() == is_paired(set);
                messages.extend(set.iter().find(is_missing).map(|lane| self.misfit(lane)));
                continue;
            }
            let is_same_kind = is_paired(set) == is_paired(taken) && set[0].is_short == taken[0].is_short;
            let is_top_up = is_same_kind && !in_use.iter().any(|used| self.are_one_sequencing(used, set));
            if is_top_up && (remedies.chosen == Some(WhichReads::All) || self.newness(set).0 > self.newness(taken).0) {
                messages.push(self.misfit(&set[0]));
            } else if remedies.chosen == Some(WhichReads::All) && is_same_kind && self.dwarfs(set, &in_use) {
                let [name, small, large] = self.names(&taken[0], &set[0]);
                messages.push(msg!("small-copy", name, small, large));
            } else if remedies.chosen != Some(WhichReads::Newest) {
                messages.extend(self.passed_over(set, taken, is_top_up, remedies));
            }
        }
        messages.extend(self.lane_used_twice(&in_use));
        messages.into_iter().map(|message| Problem::new(Rule::Reads, message)).collect()
    }

    /// The sample's name, and the first file of each of two lanes.
    fn names(&self, one: &Reads, other: &Reads) -> [&String; 3] {
        let file = |lane: &Reads| &self.record.files[lane.forward].location;
        [&self.record.sample.name, file(one), file(other)]
    }

    /// Whether `set` is over twice as large as all that is in use. Only files that are packed alike can tell.
    fn dwarfs(&self, set: &[Reads], in_use: &[Set]) -> bool {
        let bytes = |set: &[Reads]| -> Option<i64> {
            set.iter().flat_map(Reads::files).map(|at| self.record.files[at].size).sum()
        };
        let is_packed = |set: &[Reads]| self.first_file(set).location.ends_with(".gz");
        let used: Option<i64> = in_use.iter().map(|taken| bytes(taken)).sum();
        in_use.iter().all(|taken| is_packed(taken) == is_packed(set))
            && bytes(set).zip(used).is_some_and(|(own, used)| own > 2 * used)
    }

    /// A random subsample need not begin with any of its source's first reads, and nor does another part of the lane.
    fn lane_used_twice(&self, in_use: &[Set]) -> Option<Message> {
        let first = |lane: &Reads| self.learnt[lane.forward].first_reads();
        let share_a_lane = |a: &Reads, b: &Reads| first(a).zip(first(b)).is_some_and(|(a, b)| a.is_same_lane_as(b));
        for (position, set) in in_use.iter().enumerate() {
            for older in in_use[position + 1..].iter().flatten() {
                if let Some(newer) = set.iter().find(|lane| share_a_lane(lane, older)) {
                    let [name, newer, older] = self.names(newer, older);
                    return Some(msg!("lane-twice", name, newer, older));
                }
            }
        }
        None
    }

    fn misfit(&self, lane: &Reads) -> Message {
        msg!("reads-misfit", name = self.record.sample.name, file = self.record.files[lane.forward].location)
    }

    /// Why `set` has given way to `taken`, unless that goes without saying.
    fn passed_over(&self, set: &[Reads], taken: &[Reads], is_top_up: bool, remedies: Remedies<'_>) -> Option<Message> {
        let name = &self.record.sample.name;
        let [used, left] = [taken, set].map(|set| &self.first_file(set).location);
        let what = match self.newness(set).0.cmp(&self.newness(taken).0) {
            Ordering::Equal => {
                msg!("sets-at-once", name, used, left)
            }
            Ordering::Greater if is_paired(taken) && !is_paired(set) => {
                msg!("newer-single", name, left)
            }
            Ordering::Less if is_top_up => {
                msg!("sequenced-again", name, left)
            }
            _ => return None,
        };
        Some(match remedies.long_column {
            _ if is_top_up && remedies.can_use_all => msg!("use-all-reads", what),
            Some(column) if !is_top_up && !set[0].is_short => msg!("add-column", what, column),
            _ => what,
        })
    }

    /// The first FASTQ file that cannot be used, and why.
    pub fn first_unusable(&self) -> Option<Message> {
        let (position, why) = self.pairing.unusable.first()?;
        Some(msg!("not-used", file = self.record.files[*position].location, why))
    }
}
