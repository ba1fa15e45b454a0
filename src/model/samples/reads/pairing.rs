//! Sorting FASTQ files into pairs, lanes and samples.

use std::{cmp::Reverse, collections::HashSet};

use indexmap::IndexMap;

use super::mates::{self, Kinship, shown};
use super::name::{self, Mark, Name, Parts, Role};
use super::proposal::{Proposal, Verdict, other_libraries, unsettled};
use super::words::{self, Says};
use super::{File, Placed, nanopore};
use crate::model::location;
use crate::model::message::{Message, msg};
use crate::model::samples::data_files;

const LONGEST_SHORT_READ: usize = 1_000;

/// One lane or chunk of one sample: a pair, or a single file. Files are named by their position in the list given.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Reads {
    /// What its files' names call the sample. That may say nothing, as `reads` does.
    pub sample: String,
    /// Whether an instrument has written that, from what someone had called the sample.
    pub is_name_given: bool,
    pub forward: usize,
    pub reverse: Option<usize>,
    /// The folder of its set.
    pub place: String,
    /// The same for reads that were sequenced together, whatever tools have made of them since.
    pub sequencing: String,
    /// The same for all lanes and chunks that make up one set of reads.
    pub set: String,
    /// As its name has it, such as `L001`; or empty.
    pub lane: String,
    pub chunk: u32,
    /// Whether its name or its headers are those of short reads.
    pub is_short: bool,
    /// Whether the name says that a mate may yet come.
    pub may_get_mate: bool,
    /// Whether it is named as a forward read, and nothing is named as its mate.
    pub lacks_mate: bool,
    pub is_bam: bool,
}

impl Reads {
    pub fn files(&self) -> impl Iterator<Item = usize> + use<> {
        [self.forward].into_iter().chain(self.reverse)
    }

    fn new(folder: &str, mut parts: Parts, forward: usize) -> Self {
        // BaseSpace gives each lane a folder of its own, and so do many people.
        let place = match folder.rsplit_once('/') {
            Some((above, own)) if parts.lane.len() > 2 && own.contains(&parts.lane) => above,
            Some((above, own))
                if parts.lane.is_empty()
                    && own.len() > 3
                    && name::lane_in(own, None).is_some_and(|(_, lane)| lane == own) =>
            {
                own.clone_into(&mut parts.lane);
                above
            }
            _ => folder,
        };
        let sequencing = format!("{place}/{}/{}", parts.sample, parts.sequencing);
        Self {
            set: format!("{sequencing}/{}", parts.step),
            sample: parts.sample,
            is_name_given: parts.is_given,
            place: place.to_owned(),
            lane: parts.lane,
            chunk: parts.chunk,
            sequencing,
            forward,
            ..Self::default()
        }
    }
}

#[derive(Debug, Default)]
pub struct Pairing {
    /// The lanes and chunks of each set are in order.
    pub reads: Vec<Reads>,
    /// FASTQ files that cannot be used, and why.
    pub unusable: Vec<(usize, Message)>,
    /// Where content has overruled names, or could not be asked; each with one of the files that it concerns.
    pub doubts: Vec<(usize, Message)>,
}

struct Sorter<'a> {
    files: &'a [File<'a>],
    /// The files that have no place yet.
    open: IndexMap<usize, Name<'a>>,
    /// For a file that names proposed a mate for in vain, that other file.
    refuted: IndexMap<usize, usize>,
    pairing: Pairing,
}

/// A file that stands elsewhere follows its mate, whose folder may have moved since.
fn place_for(file: File<'_>, files: &[File<'_>]) -> Option<String> {
    let place = file.learnt.stands_at.as_ref()?;
    let mut mates = files.iter().filter(|other| other.learnt.stands_at.is_none() && file.is_mate_of(**other));
    let mate =
        mates.clone().find(|mate| name::folder_of(mate.location) == name::folder_of(place)).or_else(|| mates.next());
    Some(
        mate.map_or(place.clone(), |mate| format!("{}/{}", name::folder_of(mate.location), location::file_name(place))),
    )
}

/// Sorts those of `files` that hold reads.
pub fn pair(files: &[File<'_>]) -> Pairing {
    pair_named(files, &|_| None)
}

/// `name_of` gives, by position, the sample that someone has said a file to be of.
pub fn pair_named<'n>(files: &[File<'_>], name_of: &dyn Fn(usize) -> Option<&'n str>) -> Pairing {
    let places: Vec<_> = files.iter().map(|file| place_for(*file, files)).collect();
    let files = &Vec::from_iter(
        files
            .iter()
            .zip(&places)
            .map(|(file, place)| File { location: place.as_deref().unwrap_or(file.location), ..*file }),
    );
    let of_reads = files.iter().enumerate().filter(|(_, file)| file.holds_reads());
    let mut open: IndexMap<_, _> =
        of_reads.filter_map(|(position, file)| Some((position, Name::of(file.location)?))).collect();
    let folder = |position: &usize| name::folder_of(files[*position].location);
    let of_replicates: HashSet<_> =
        open.iter().filter(|(_, name)| name.belies_its_folder()).map(|(position, _)| folder(position)).collect();
    for (position, name) in open.iter_mut().filter(|(position, _)| of_replicates.contains(folder(position))) {
        Name::in_plain_folder(files[*position].location).into_iter().for_each(|plain| *name = plain);
    }
    let mut sorter = Sorter { files, open, refuted: IndexMap::new(), pairing: Pairing::default() };
    sorter.drop_copies();
    sorter.take_placed();
    sorter.take_nanopore_chunks();
    sorter.take_counted_chunks();
    sorter.take_marked_pairs();
    sorter.take_unmarked_pairs();
    sorter.take_numbered_chunks();
    sorter.take_singles();
    sorter.refuse_false_lanes(name_of);

    let mut pairing = sorter.pairing;
    pairing.reads.sort_by_key(|reads| reads.forward);
    let mut sets = IndexMap::<String, Vec<Reads>>::new();
    for reads in pairing.reads.drain(..) {
        sets.entry(reads.set.clone()).or_default().push(reads);
    }
    for mut set in sets.into_values() {
        set.sort_by(|a, b| (&a.lane, a.chunk).cmp(&(&b.lane, b.chunk)));
        pairing.reads.extend(set);
    }
    pairing.unusable.sort_by_key(|(position, _)| *position);
    pairing
}

impl<'a> Sorter<'a> {
    fn refuse(&mut self, position: usize, why: Message) {
        self.open.swap_remove(&position);
        self.pairing.unusable.push((position, why));
    }

    fn accept(&mut self, mut reads: Reads) {
        if data_files::is_bam(self.files[reads.forward].location) {
            reads.is_bam = true;
            reads.set.push_str(".bam");
        }
        for position in reads.files() {
            self.open.swap_remove(&position);
        }
        self.pairing.reads.push(reads);
    }

    fn open_positions(&self) -> Vec<usize> {
        let mut positions: Vec<_> = self.open.keys().copied().collect();
        positions.sort_unstable();
        positions
    }

    /// The open files that have a key, by that key.
    fn group<K: std::hash::Hash + Eq>(
        &self,
        key_of: impl Fn(File<'a>, &Name<'a>) -> Option<K>,
    ) -> IndexMap<K, Vec<usize>> {
        let mut groups = IndexMap::<K, Vec<usize>>::new();
        for position in self.open_positions() {
            if let Some(key) = key_of(self.files[position], &self.open[&position]) {
                groups.entry(key).or_default().push(position);
            }
        }
        groups
    }

    /// Where a file is there both plain and gzipped, the gzipped one is taken.
    fn drop_copies(&mut self) {
        for mut copies in
            self.group(|file, name| Some((name::folder_of(file.location), name.stem, name.is_bam))).into_values()
        {
            copies.sort_by_key(|position| !self.open[position].is_gzipped);
            let kept = self.files[copies[0]];
            for &copy in &copies[1..] {
                let why = match kept.first_reads().zip(self.files[copy].first_reads()) {
                    Some((ours, theirs)) if !ours.shares_ids_with(theirs) => {
                        msg!("same-name-other-reads", other = shown(kept))
                    }
                    _ => msg!("copy-of-reads"),
                };
                self.refuse(copy, why);
            }
        }
    }

    fn take_placed(&mut self) {
        let unit = |file: File<'a>, _: &Name<'a>| {
            let Placed { sample, set, lane, chunk, .. } = file.learnt.placed.as_ref()?;
            Some((sample, set, lane, chunk))
        };
        for ((sample, set, lane, chunk), positions) in self.group(unit) {
            let read = |position: usize| self.files[position].learnt.placed.as_ref().and_then(|placed| placed.read);
            let members: Vec<_> = positions.iter().map(|&position| (position, read(position).unwrap_or(1))).collect();
            if members.iter().map(|(_, number)| number).collect::<HashSet<_>>().len() < members.len() {
                for position in positions {
                    self.refuse(position, msg!("pattern-same-place"));
                }
                continue;
            }
            let is_short = read(positions[0]).is_some();
            let reads = |forward| {
                let parts = Parts {
                    sample: sample.clone(),
                    lane: lane.clone(),
                    chunk: chunk.parse().unwrap_or(0),
                    ..Parts::default()
                };
                Reads { is_short, ..Reads::new(set, parts, forward) }
            };
            let proposal = Proposal { members, is_trusted: true };
            for ((position, number), verdict) in proposal.members.iter().copied().zip(proposal.judge(self.files)) {
                match verdict {
                    Verdict::Forward { reverse } => self.accept_pair(reads(position), reverse),
                    Verdict::Reverse => {}
                    Verdict::Unusable(why) => self.refuse(position, why),
                    Verdict::StrangerTo(other) => self.refuse(position, self.not_mates(position, other)),
                    Verdict::Open if number > 1 => self.refuse(position, msg!("lone-reverse")),
                    Verdict::Open => {
                        self.accept(Reads { may_get_mate: is_short, lacks_mate: is_short, ..reads(position) })
                    }
                    Verdict::Single => self.accept(Reads { may_get_mate: is_short, ..reads(position) }),
                }
            }
        }
    }

    fn take_nanopore_chunks(&mut self) {
        let mut chunks = Vec::new();
        for position in self.open_positions() {
            match nanopore::chunk(self.files[position], &self.open[&position]) {
                Some(Ok(chunk)) => chunks.push((position, chunk)),
                Some(Err(why)) => self.refuse(position, why),
                None => {}
            }
        }
        chunks.sort_by_key(|(_, chunk)| !chunk.is_instruments);
        let mut first_ids = HashSet::new();
        for (position, chunk) in chunks {
            let folder = self.open[&position].folder;
            let first = self.files[position].first_reads();
            let is_repeat = first.is_some_and(|first| {
                first.has_telling_ids() && !first_ids.insert((folder, self.open[&position].is_bam, &first.id))
            });
            if is_repeat && !chunk.is_instruments {
                self.refuse(position, msg!("repeated-chunk"));
                continue;
            }
            let is_barcode = Says::of_file(&chunk.sample) == Says::Barcode;
            let sequencing = self.files[position].run().filter(|_| is_barcode).unwrap_or_default().to_owned();
            let is_given = chunk.is_instruments && !chunk.sample.is_empty();
            let parts = Parts { sample: chunk.sample, is_given, sequencing, chunk: chunk.number, ..Parts::default() };
            self.accept(Reads::new(folder, parts, position));
        }
    }

    /// `reads1` and `reads2` are mates as a rule. They are chunks if the count goes from 0 or beyond 2, or if the reads are long.
    fn take_counted_chunks(&mut self) {
        let count =
            |_, name: &Name<'a>| {
                let (start, _) = nanopore::split_chunk_number(name.stem)?;
                (words::counts_chunks(start) || start.is_empty() || start == location::file_name(name.folder))
                    .then_some((name.folder, start, name.is_bam))
            };
        for ((folder, start, _), positions) in self.group(count) {
            let number = |position: &usize| {
                nanopore::split_chunk_number(self.open[position].stem).map_or(0, |(_, number)| number)
            };
            let numbers: Vec<_> = positions.iter().map(number).collect();
            let firsts: Vec<_> = positions.iter().filter_map(|position| self.files[*position].first_reads()).collect();
            let mut ids = HashSet::new();
            let has_mates =
                firsts.iter().any(|first| first.read > Some(1) || (first.has_telling_ids() && !ids.insert(&first.id)));
            let are_long = firsts.iter().any(|first| first.run.is_some() || first.longest > LONGEST_SHORT_READ);
            let goes_beyond_mates = numbers.iter().any(|number| *number > 2) && firsts.len() == positions.len();
            if has_mates || !(numbers.contains(&0) || (words::counts_chunks(start) && (are_long || goes_beyond_mates)))
            {
                continue;
            }
            for (position, chunk) in positions.into_iter().zip(numbers) {
                self.accept(Reads::new(
                    folder,
                    Parts { sample: start.to_owned(), chunk, ..Parts::default() },
                    position,
                ));
            }
        }
    }

    /// A name may have several marks, as `WT_R1_2` does. The likeliest is tried first, and the next if content refutes it.
    fn take_marked_pairs(&mut self) {
        let mut groups = IndexMap::<_, Vec<(usize, Mark)>>::new();
        for position in self.open_positions() {
            let name = &self.open[&position];
            let after_mark = name.marks.first().map_or("", |mark| &name.stem[mark.place.end..]).to_lowercase();
            let is_leftover = ["unpaired", "orphan", "singleton"].iter().any(|word| after_mark.contains(word));
            if is_leftover || name.marks.first().is_some_and(|mark| !matches!(mark.role, Role::Read(_))) {
                self.refuse(position, msg!("index-reads"));
                continue;
            }
            for mark in &name.marks {
                groups.entry(name.around(mark)).or_default().push((position, mark.clone()));
            }
        }
        let mut groups: Vec<_> = groups.into_values().collect();
        groups.sort_by_key(|group| {
            let (_, mark) = &group[0];
            (!(mark.is_sure || mark.is_last), mark.place.is_empty(), Reverse(mark.place.start))
        });
        for mut group in groups {
            group.retain(|(position, mark)| self.open.contains_key(position) && matches!(mark.role, Role::Read(_)));
            let number = |mark: &Mark| if let Role::Read(number) = mark.role { number } else { 0 };
            let proposal = Proposal {
                members: group.iter().map(|(position, mark)| (*position, number(mark))).collect(),
                is_trusted: group.iter().all(|(_, mark)| mark.is_sure || mark.is_last),
            };
            for ((position, mark), verdict) in group.iter().zip(proposal.judge(self.files)) {
                match verdict {
                    Verdict::Forward { reverse } => self.accept_pair(self.named(*position, Some(mark)), reverse),
                    Verdict::Single => self.accept(Reads { may_get_mate: true, ..self.named(*position, Some(mark)) }),
                    Verdict::Unusable(why) => self.refuse(*position, why),
                    Verdict::StrangerTo(other) if proposal.is_trusted => {
                        self.refuted.entry(*position).or_insert(other);
                    }
                    Verdict::Reverse | Verdict::StrangerTo(_) | Verdict::Open => {}
                }
            }
        }
    }

    fn named(&self, position: usize, mark: Option<&Mark>) -> Reads {
        let name = &self.open[&position];
        let first = self.files[position].first_reads();
        let is_short = mark.is_some() || first.is_some_and(|first| first.flow_cell.is_some());
        let mut parts = name.parts(mark, first);
        // What is left over from a pair, as `x` is from `x_1` and `x_2`, is no lane of it.
        parts.step.push_str(mark.map_or("unmarked", |mark| mark.family));
        Reads { is_short, ..Reads::new(name.folder, parts, position) }
    }

    fn accept_pair(&mut self, mut reads: Reads, mut reverse: usize) {
        let (first, second) = (self.files[reads.forward], self.files[reverse]);

        if mates::by_content(first, second) == Kinship::Unknown {
            self.pairing.doubts.push((reverse, msg!("paired-by-name", first = shown(first), second = shown(second))));
        } else if second.read_number().is_some() && first.read_number() > second.read_number() {
            self.pairing.doubts.push((reverse, msg!("named-wrong-way", first = shown(first), second = shown(second))));
            std::mem::swap(&mut reads.forward, &mut reverse);
        }
        self.accept(Reads { reverse: Some(reverse), is_short: true, ..reads });
    }

    fn not_mates(&self, position: usize, other: usize) -> Message {
        let (own, other) = (self.files[position], self.files[other]);
        msg!("named-as-mate", other = shown(other), why = mates::difference(own, other))
    }

    /// Mates whose mark is one that we do not know, as in `x_a` and `x_b`.
    fn take_unmarked_pairs(&mut self) {
        let first_id = |file: File<'a>, name: &Name<'a>| {
            let first = file.first_reads()?;
            if first.read.is_some() && first.has_telling_ids() { Some((name.folder, &first.id)) } else { None }
        };
        for positions in self.group(first_id).into_values() {
            let [mut forward, mut reverse] = positions[..] else { continue };
            if mates::by_content(self.files[forward], self.files[reverse]) != Kinship::Mates {
                continue;
            }
            if self.files[forward].read_number() > self.files[reverse].read_number() {
                std::mem::swap(&mut forward, &mut reverse);
            }
            match self.open[&forward].mark_against(&self.open[&reverse]) {
                Some(mark) => self.accept_pair(self.named(forward, Some(&mark)), reverse),
                None => {
                    for (position, mate) in [(forward, reverse), (reverse, forward)] {
                        let mate = shown(self.files[mate]);
                        self.refuse(position, unsettled(msg!("mates-of-other-name", mate)));
                    }
                }
            }
        }
    }

    /// Nanopore files that someone has renamed: their numbers count chunks if their headers have one run and barcode.
    fn take_numbered_chunks(&mut self) {
        let origin = |file: File<'a>, name: &Name<'a>| {
            let first = file.first_reads()?;
            Some((
                name.folder,
                nanopore::split_chunk_number(name.stem)?.0,
                first.run.as_ref()?,
                first.barcode.as_ref()?,
            ))
        };
        for ((folder, start, _, barcode), positions) in self.group(origin) {
            if positions.len() < 2 {
                continue;
            }
            let sample = if words::says_nothing(words::sample_or_folder(start, folder)) { barcode } else { start };
            let is_taken = self.pairing.reads.iter().any(|reads| reads.sample == sample && reads.place == folder);
            for position in positions {
                if is_taken {
                    self.refuse(position, unsettled(msg!("barcodes-share-name", sample)));
                    continue;
                }
                let chunk = nanopore::split_chunk_number(self.open[&position].stem).map_or(0, |(_, number)| number);
                self.accept(Reads::new(
                    folder,
                    Parts { sample: sample.to_owned(), chunk, ..Parts::default() },
                    position,
                ));
            }
        }
    }

    fn take_singles(&mut self) {
        for position in self.open_positions() {
            let file = self.files[position];
            let is_nanopore = file.first_reads().is_some_and(|first| first.run.is_some());
            // A file named `1` or `F` is a sample of that name.
            let counts = |mark: &&Mark| !is_nanopore && (mark.is_sure || (mark.is_last && mark.place.start > 0));
            let mark = self.open[&position].marks.first().filter(counts).cloned();
            let holds_first_reads = |file: File<'_>| is_nanopore || file.read_number() == Some(1);
            let is_sure = mark.as_ref().is_some_and(|mark| mark.is_sure);
            let alone = self.named(position, None);

            if let Some(&other) = self.refuted.get(&position) {
                let other_file = self.files[other];
                let are_both_forward = holds_first_reads(file) && holds_first_reads(other_file);
                let has_reverse = file.read_number().max(other_file.read_number()) > Some(1);
                let are_copies =
                    file.first_reads().zip(other_file.first_reads()).is_some_and(|(a, b)| a.shares_ids_with(b));
                if are_copies || (!are_both_forward && (is_sure || has_reverse)) {
                    self.refuse(position, unsettled(self.not_mates(position, other)));
                    continue;
                }
                if !are_both_forward || is_sure {
                    let why = self.not_mates(position, other);
                    self.pairing.doubts.push((position, msg!("own-sample", file = shown(file), why)));
                }
                self.accept(alone);
                continue;
            }
            let Some(mark @ Mark { role: Role::Read(number), .. }) = mark else {
                self.accept(alone);
                continue;
            };
            let before_mark = &self.open[&position].stem[..mark.place.start];
            let is_reverse =
                file.read_number().map_or(is_sure || (number == 2 && before_mark.ends_with('_')), |read| read > 1);
            if number == 1 && (is_sure || words::says_nothing(before_mark)) {
                self.accept(Reads { may_get_mate: true, lacks_mate: true, ..self.named(position, Some(&mark)) });
            } else if number > 1 && is_reverse {
                self.refuse(position, msg!("lone-reverse"));
            } else {
                self.accept(Reads {
                    may_get_mate: number == 1 || (number == 2 && file.read_number().is_none()),
                    ..alone
                });
            }
        }
    }

    /// Lanes and chunks of one sample have one index. `L1` and `L2` may be stages of a larva, on whatever lanes they ran.
    fn refuse_false_lanes<'n>(&mut self, name_of: &dyn Fn(usize) -> Option<&'n str>) {
        let key = |reads: &Reads| (reads.set.clone(), name_of(reads.forward));
        let (mut firsts, mut mixed) = (IndexMap::new(), IndexMap::new());
        for reads in &self.pairing.reads {
            let file = self.files[reads.forward];
            let (Some(own), None) = (file.first_reads(), &file.learnt.placed) else { continue };
            let (first, other) = *firsts.entry(key(reads)).or_insert((own, file.location));
            let is_lane_in_doubt = matches!(reads.lane.len(), 2 | 3);
            if own.is_other_library_than(first) || (is_lane_in_doubt && own.has_other_index_than(first)) {
                let sample = words::sample_or_folder(&reads.sample, &reads.place);
                mixed.insert(key(reads), other_libraries(sample, file.location, other));
            } else if is_lane_in_doubt && own.lane.is_none() && other != file.location {
                self.pairing.doubts.push((reads.forward, msg!("lane-by-name", file = shown(file), lane = reads.lane)));
            }
        }
        for reads in self.pairing.reads.extract_if(.., |reads| mixed.contains_key(&key(reads))) {
            self.pairing.unusable.extend(reads.files().map(|position| (position, mixed[&key(&reads)].clone())));
        }
    }
}
