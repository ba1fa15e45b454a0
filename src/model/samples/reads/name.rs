//! What a FASTQ file's name proposes: which part of it may mark a mate, and which parts name the sample and the lane.

use std::{ops::Range, sync::LazyLock};

use regex::Regex;

use super::FirstReads;
use super::words::{self, SEPARATORS, is_step};
use crate::model::{location, samples::data_files, text::pattern};

static WORD: LazyLock<Regex> = LazyLock::new(|| pattern(r"\B(?i:lane)_[0-9]+\b|[^_. -]+"));
/// Trim Galore repeats the mate's number, as in `a_R1_val_1`.
static REPEATED_NUMBER: LazyLock<Regex> = LazyLock::new(|| pattern(r"^(.*[_.-][Rr]?[12](?:_[0-9]{3})?_val)_[12]$"));
static LANE: LazyLock<Regex> = LazyLock::new(|| {
    pattern(r"(?:^|[_. -])(?<lane>(?i:l0{0,2}|ln0{0,2}|lane[_. -]?0{0,2})(?<number>[0-9]))(?:$|[_. -])")
});
static SAMPLE_NUMBER: LazyLock<Regex> = LazyLock::new(|| pattern(r"_S[0-9]+$"));
static FLOW_CELL: LazyLock<Regex> = LazyLock::new(|| pattern(r"^[AB]?[0-9CH][0-9A-Z]{4}[A-Z]{2}[A-Z0-9][X-Y0-9]$"));
static LAST_PART: LazyLock<Regex> = LazyLock::new(|| pattern(r"[_.-](?i:part|chunk)_?([0-9]{1,6})$"));
static PART: LazyLock<Regex> = LazyLock::new(|| pattern(r"^(?i:part|chunk)([0-9]{1,6})$"));

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Role {
    /// 1 is the forward read.
    Read(u8),
    Index,
    Unpaired,
}

/// A part of a name that may say which of a sample's files this is.
#[derive(Debug, Clone)]
pub struct Mark {
    /// Within the stem. Empty where the folder's name is the mark.
    pub place: Range<usize>,
    pub role: Role,
    /// Tells `_1` from `_F`, which are no mates of `_R` and `_2`.
    pub family: &'static str,
    /// `R1` is a mark as a rule. `_1` and `_F` are as often part of a sample's name.
    pub is_sure: bool,
    /// Whether nothing follows it but a chunk's number or a tool's word.
    pub is_last: bool,
}

/// A word's role and family, and whether it is sure.
pub fn read_mark(word: &str) -> Option<(Role, &'static str, bool)> {
    let word = word.to_ascii_lowercase();
    let (role, family, is_sure) = match word.as_str() {
        "f" => (Role::Read(1), "letter", false),
        "r" => (Role::Read(2), "letter", false),
        "fw" | "fwd" | "forward" => (Role::Read(1), "word", true),
        "rv" | "rev" | "reverse" => (Role::Read(2), "word", true),
        "left" => (Role::Read(1), "side", false),
        "right" => (Role::Read(2), "side", false),
        "1p" => (Role::Read(1), "trimmomatic", false),
        "2p" => (Role::Read(2), "trimmomatic", false),
        "1u" | "2u" => (Role::Unpaired, "trimmomatic", true),
        "i1" | "i2" => (Role::Index, "r", true),
        _ => {
            let number = word.chars().last()?.to_digit(10).filter(|number| (1..=4).contains(number))?;
            let role = Role::Read(number as u8);
            match &word[..word.len() - 1] {
                "" => (role, "number", false),
                "r" => (role, "r", true),
                "read" | "reads" | "mate" | "end" | "pair" => (role, "named", true),
                _ => return None,
            }
        }
    };
    Some((role, family, is_sure))
}

/// Whether a word is of the kind that follows the sample in the name of a file of reads.
pub fn is_mark_or_lane(word: &str) -> bool {
    read_mark(word).is_some_and(|(_, _, is_sure)| is_sure)
        || lane_in(word, None).is_some_and(|(_, lane)| lane.len() > 3)
}

fn is_chunk(word: &str) -> bool {
    word.len() == 3 && word.bytes().all(|byte| byte.is_ascii_digit())
}

pub fn folder_of(file: &str) -> &str {
    let name_at = file.rfind(location::file_name(file)).unwrap_or(0);
    file[..name_at].trim_end_matches('/')
}

pub struct Name<'a> {
    /// Where its mate lies too: its folder, or the one above a folder such as `R1`.
    pub folder: &'a str,
    pub stem: &'a str,
    pub is_gzipped: bool,
    pub is_bam: bool,
    /// The likeliest first.
    pub marks: Vec<Mark>,
}

/// What is left of a name without its mark.
#[derive(Debug, Default)]
pub struct Parts {
    /// It may say nothing, and leave that to a folder.
    pub sample: String,
    /// Whether an instrument has written it, from what someone had called the sample.
    pub is_given: bool,
    /// Tells apart the times that a sample was sequenced: Illumina's sample number, and the flow cell.
    pub sequencing: String,
    /// Tells apart what tools have made of one sequencing.
    pub step: String,
    /// As it is written, or empty.
    pub lane: String,
    pub chunk: u32,
}

impl<'a> Name<'a> {
    /// `None` if it is not named as a FASTQ or a BAM file is.
    pub fn of(file: &'a str) -> Option<Self> {
        let mut name = Self::in_plain_folder(file)?;
        if let Some((above, own)) = name.folder.rsplit_once('/')
            && let Some((role @ Role::Read(_), family, true)) = read_mark(own)
        {
            let end = name.stem.len();
            name.folder = above;
            name.marks.push(Mark { place: end..end, role, family, is_sure: true, is_last: true });
        }
        Some(name)
    }

    /// Whether it says that it is another mate than its folder does. `R2` is then a replicate.
    pub fn belies_its_folder(&self) -> bool {
        let of_folder = self.marks.last().filter(|mark| mark.place.is_empty());
        of_folder.zip(self.marks.first()).is_some_and(|(of_folder, own)| own.is_sure && own.role != of_folder.role)
    }

    /// The same for a file whose folder's name marks no mate.
    pub fn in_plain_folder(file: &'a str) -> Option<Self> {
        let (mut stem, extension) = data_files::split_reads(location::file_name(file))?;
        if let Some(shorter) = REPEATED_NUMBER.captures(stem).and_then(|found| found.get(1)) {
            stem = shorter.as_str();
        }
        Some(Self {
            folder: folder_of(file),
            stem,
            is_gzipped: extension.to_ascii_lowercase().ends_with(".gz"),
            is_bam: data_files::is_bam(file),
            marks: if data_files::is_bam(file) { Vec::new() } else { marks_in(stem) },
        })
    }

    /// What the names of mates have in common.
    pub fn around(&self, mark: &Mark) -> (&'a str, &'a str, &'static str, &'a str) {
        (self.folder, &self.stem[..mark.place.start], mark.family, &self.stem[mark.place.end..])
    }

    /// For a forward read whose mate is known by its content: the one short word in which their names differ.
    pub fn mark_against(&self, mate: &Self) -> Option<Mark> {
        const MOST_CHARS: usize = 3;
        let ours: Vec<_> = WORD.find_iter(self.stem).collect();
        let theirs: Vec<_> = WORD.find_iter(mate.stem).collect();
        let differing: Vec<_> = ours.iter().zip(&theirs).filter(|(a, b)| a.as_str() != b.as_str()).collect();
        let [(word, their_word)] = differing[..] else { return None };
        if ours.len() != theirs.len() {
            return None;
        }
        // A digit may be joined to the sample's name, as in `isoA1`.
        let is_joined =
            word.as_str().strip_suffix('1').is_some_and(|start| their_word.as_str().strip_suffix('2') == Some(start));
        let place = match word.len().max(their_word.len()) {
            ..=MOST_CHARS if ours.len() > 1 => word.range(),
            _ if is_joined => word.end() - 1..word.end(),
            _ => return None,
        };
        let is_last = place.end == self.stem.len();
        Some(Mark { place, role: Role::Read(1), family: "unknown", is_sure: false, is_last })
    }

    /// A name may repeat the flow cell and the lane of the file's `first` reads.
    pub fn parts(&self, mark: Option<&Mark>, first: Option<&FirstReads>) -> Parts {
        match mark {
            Some(mark) => self.parts_around(mark, first),
            None => self.parts_of_whole(first),
        }
    }

    fn parts_of_whole(&self, first: Option<&FirstReads>) -> Parts {
        let (head, chunk) = match LAST_PART.captures(self.stem) {
            Some(found) => (&self.stem[..self.stem.len() - found[0].len()], found[1].parse().unwrap_or(0)),
            None => (self.stem, 0),
        };
        let mut parts = Parts { chunk, ..Parts::default() };
        parts.read_head(head, first, false);
        // A bare `L1` may be a well or a stage.
        if parts.lane.len() == 2 && (parts.sample.is_empty() || !is_borne_out(&parts.lane[1..], first)) {
            parts = Parts { sample: head.to_owned(), chunk, ..Parts::default() };
        }
        parts
    }

    /// Only the content can tell which of several marks counts, so none is left in it.
    pub fn sample_without_marks(&self) -> String {
        let sample = self.parts(self.marks.first(), None).sample;
        let sample = words::sample_or_folder(&sample, self.folder).to_owned();
        if self.marks.len() < 2 {
            return sample;
        }
        sample.split(SEPARATORS).filter(|word| read_mark(word).is_none()).collect::<Vec<_>>().join("_")
    }

    fn parts_around(&self, mark: &Mark, first: Option<&FirstReads>) -> Parts {
        let mut head = self.stem[..mark.place.start].trim_end_matches(SEPARATORS);
        let mut tail = &self.stem[mark.place.end..];
        if head.is_empty() && !mark.is_last {
            head = tail.trim_matches(SEPARATORS);
            tail = "";
        }

        let mut parts = Parts::default();
        let mut rest_of_name = String::new();
        let mut has_chunk = false;
        for word in WORD.find_iter(tail) {
            let separator = &tail[word.start().saturating_sub(1)..word.start()];
            let word = word.as_str();
            let is_code =
                word.len() >= 5 && word.bytes().all(|byte| byte.is_ascii_uppercase() || byte.is_ascii_digit());
            if is_chunk(word) && !has_chunk {
                has_chunk = true;
                parts.chunk = word.parse().unwrap_or(0);
            } else if let Some(part) = PART.captures(word) {
                parts.chunk = part[1].parse().unwrap_or(0);
            } else if lane_in(word, first).is_some_and(|(_, lane)| lane.len() > 2 || is_borne_out(&lane[1..], first)) {
                parts.lane = word.to_owned();
            } else if is_flow_cell(word, first) || (has_chunk && is_code) {
                parts.sequencing.push_str(word);
            } else if is_step(word) || (separator == "." && word.bytes().all(|byte| byte.is_ascii_lowercase())) {
                parts.step.extend(["_", word]);
            } else {
                rest_of_name.extend([separator, word]);
            }
        }

        if let Some(found) = LAST_PART.captures(head).filter(|_| !has_chunk) {
            (head, parts.chunk) = (&head[..head.len() - found[0].len()], found[1].parse().unwrap_or(0));
        }
        parts.read_head(head, first, has_chunk);
        parts.sample.push_str(&rest_of_name);
        parts
    }
}

impl Parts {
    /// Takes the lane, the flow cell and Illumina's sample number out of what stands before a mate's mark.
    fn read_head(&mut self, head: &str, first: Option<&FirstReads>, has_chunk: bool) {
        let mut sample = head.to_owned();
        let is_last =
            |rest: &str| rest.is_empty() || SAMPLE_NUMBER.find(rest).is_some_and(|number| number.start() == 0);
        if let Some((place, lane)) = lane_in(head, first)
            .filter(|(place, lane)| self.lane.is_empty() && (lane.len() > 2 || is_last(&head[place.end..])))
        {
            lane.clone_into(&mut self.lane);
            sample = [head[..place.start].trim_end_matches(SEPARATORS), &head[place.end..]]
                .concat()
                .trim_start_matches(SEPARATORS)
                .to_owned();
        }
        // Only Illumina's full form has a sample number; in `E_S2_R1` it is part of the name.
        if let Some(number) = SAMPLE_NUMBER.find(&sample).filter(|_| has_chunk || !self.lane.is_empty()) {
            self.sequencing.push_str(number.as_str());
            self.is_given = true;
            sample.truncate(number.start());
        }
        if let Some((rest, last)) = sample.rsplit_once('_')
            && (is_flow_cell(last, first) || (!self.lane.is_empty() && FLOW_CELL.is_match(last) && last.contains('X')))
        {
            self.sequencing.push_str(last);
            sample.truncate(rest.len());
        }
        self.sample = sample;
    }
}

fn is_flow_cell(word: &str, first: Option<&FirstReads>) -> bool {
    first.and_then(|first| first.flow_cell.as_deref()).is_some_and(|cell| cell.len() >= 5 && word.ends_with(cell))
}

/// False if the headers name another lane, or are those of a flow cell that has none.
fn is_borne_out(number: &str, first: Option<&FirstReads>) -> bool {
    first.is_none_or(|first| first.run.is_none() && first.lane.is_none_or(|lane| number.parse() == Ok(lane)))
}

/// The place and the spelling of a name's last lane. `L02` is as often part of a sample's name, so the headers have a say.
pub fn lane_in<'n>(name: &'n str, first: Option<&FirstReads>) -> Option<(Range<usize>, &'n str)> {
    let (mut last, mut from) = (None, 0);
    while let Some(found) = LANE.captures_at(name, from) {
        let lane = found.name("lane")?;
        let is_in_range = lane.len() > 3 || !["0", "9"].contains(&&found["number"]);
        if is_in_range && (lane.len() != 3 || is_borne_out(&found["number"], first)) {
            last = Some((lane.range(), lane.as_str()));
        }
        from = lane.end();
    }
    last
}

fn marks_in(stem: &str) -> Vec<Mark> {
    let words: Vec<_> = WORD.find_iter(stem).collect();
    let mut marks = Vec::new();
    let mut is_last = true;
    for word in words.iter().rev() {
        let text = word.as_str();
        let attached = text.len() > 2 && (text.ends_with("R1") || text.ends_with("R2"));
        if let Some((role, family, is_sure)) = read_mark(text) {
            // Within a name, `I1` is more likely a well or an isolate.
            if is_last || matches!(role, Role::Read(_)) {
                marks.push(Mark { place: word.range(), role, family, is_sure, is_last });
            }
        } else if attached && is_last {
            let role = Role::Read(if text.ends_with('1') { 1 } else { 2 });
            marks.push(Mark { place: word.end() - 2..word.end(), role, family: "r", is_sure: false, is_last });
        }
        is_last &= is_step(text) || is_chunk(text);
    }
    if marks.iter().any(|mark| mark.is_sure) {
        marks.retain(|mark| mark.is_sure || mark.is_last);
    }
    marks.sort_by_key(|mark| !(mark.is_sure || mark.is_last));
    marks
}
