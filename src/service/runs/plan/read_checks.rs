//! Looking inside the FASTQ files that a launch names. It reads only their start, and recalls what is known of the rest.

use std::hash::{BuildHasher, RandomState};
use std::sync::LazyLock;
use std::{collections::HashMap, rc::Rc};

use indexmap::{IndexMap, IndexSet};
use regex::Regex;
use serde_json::{Map, Value};

use super::{paths::Inspector, trust::Supplier};
use crate::model::allowance::Allowed;
use crate::model::findings::Findings;
use crate::model::input_problem::{Problem, Rule};
use crate::model::message::{Message, msg};
use crate::model::samples::reads::Start;
use crate::model::samples::reads::{self, FirstReads};
use crate::model::{document, location, samples::data_files, samples::sheet::SeenRow, text};
use crate::outside::database::tables::sample_file;
use crate::outside::disk::{self, Sighting};
use crate::service::context::whole_reads::{Unread, WholeReads};
use crate::service::runs::inputs::{self, InputFile, Spot};
use crate::service::samples::found::{self, Found};

/// Files are gathered until there are so many, and then read side by side.
const FILES_AT_ONCE: usize = 1_024;

/// Several samples may well have one control.
pub fn is_shared(column: &str) -> bool {
    ["control", "normal", "background", "reference"].iter().any(|word| column.to_lowercase().contains(word))
}

/// Whether it is an assembly, an alignment or the like that one sample has given. Reads are looked into, and checked then.
fn is_a_samples_own(column: &str, file: &str) -> bool {
    static FOR_ALL: LazyLock<Regex> = LazyLock::new(|| {
        text::pattern(r"(?i)ref|genome|host|db|database|annot|g[ft]f|primer|index|known|target|panel")
    });
    !data_files::is_fastq(file)
        && data_files::is_data_file(file)
        && !location::may_be_pattern(file)
        && !FOR_ALL.is_match(column)
}

/// Any other folder may be a cache or a scratch disk, full of files that the run never opens.
fn is_for_reads(name: &str) -> bool {
    ["input", "read", "fastq"].iter().any(|word| name.to_lowercase().contains(word))
}

/// The FASTQ files of one cell: one, or the parts of a joined file.
struct Cell {
    column: Rc<str>,
    files: Vec<Found>,
}

/// A sheet's row, or the parameters, whose names then stand for columns.
#[derive(Default)]
struct Place {
    /// The sheet's parameter, and the row's number.
    row: Option<(Rc<str>, usize)>,
    line: Option<usize>,
    sample: Rc<str>,
}

impl Place {
    fn spot(&self, column: &str) -> Spot {
        let column = column.to_owned();
        match &self.row {
            Some((sheet, row)) => {
                Spot { param: sheet.to_string(), row: Some(*row), line: self.line, column: Some(column) }
            }
            None => Spot { param: column, ..Spot::default() },
        }
    }

    /// Parameters such as `sample1_reads` and `sample2_reads` are two samples'.
    fn are_mates(&self, forward: &str, reverse: &str) -> bool {
        data_files::is_mate_column(forward, reverse)
            && (self.row.is_some() || forward.chars().last() != reverse.chars().last())
    }

    fn problem(&self, rule: Rule, column: &str, message: Message) -> Problem {
        self.spot(column).mark(Problem::risk(rule, message))
    }

    fn file(&self, column: &str, file: &str, mate: Option<&str>) -> InputFile {
        InputFile {
            spot: self.spot(column),
            location: file.to_owned(),
            mate: mate.map(str::to_owned),
            was_there: false,
        }
    }
}

/// What the checks have found.
#[derive(Default)]
pub struct ReadFindings {
    pub problems: Findings,
    /// The samplesheet's rows that have an empty file, and so are not worth launching unasked.
    pub empty_rows: IndexMap<usize, Message>,
    pub files: Vec<InputFile>,
    /// By location, each where it was first named.
    pub folders: IndexMap<String, InputFile>,
    /// How many files are not on this host.
    pub out_of_reach: usize,
    /// The files that have yet to be read whole.
    pub unread: IndexSet<Unread>,
}

pub struct ReadChecks<'a> {
    inspector: &'a Inspector,
    /// The samples' files by location, with what has been learnt of them.
    held: HashMap<&'a str, &'a sample_file::Model>,
    whole_reads: &'a WholeReads,
    input: &'a str,
    /// Only a deep check does, since a folder may hold a million files.
    pub opens_folders: bool,
    pending: Vec<(Rc<Place>, Vec<Cell>)>,
    files_pending: usize,
    /// Where each file of the sheet was first named. The key is its device and inode, or the hash of its URL.
    first_uses: HashMap<(u64, u64), Rc<Place>>,
    /// The same by what the file holds, with its identity there.
    first_copies: HashMap<u64, (Rc<Place>, (u64, u64))>,
    hasher: RandomState,
    findings: ReadFindings,
}

impl<'a> ReadChecks<'a> {
    /// `input` is the parameter of the samplesheet.
    pub fn new(
        inspector: &'a Inspector,
        input: &'a str,
        held: impl Iterator<Item = &'a sample_file::Model>,
        whole_reads: &'a WholeReads,
        allowed: Allowed,
    ) -> Self {
        let mut findings = ReadFindings { problems: Findings::allowing(allowed), ..ReadFindings::default() };
        findings.problems.errors.remember_rows_of(input);
        Self {
            input,
            opens_folders: false,
            held: held.filter(|file| file.reads.is_some()).map(|file| (file.location.as_str(), file)).collect(),
            pending: Vec::new(),
            files_pending: 0,
            first_uses: HashMap::new(),
            first_copies: HashMap::new(),
            hasher: RandomState::new(),
            inspector,
            whole_reads,
            findings,
        }
    }

    pub fn add_row(&mut self, param: &str, supplier: Supplier, row: &SeenRow<'_>) {
        let mut named = row.cells().filter(|(_, value)| value.contains('/')).peekable();
        if named.peek().is_some() {
            let place = Place { row: Some((param.into(), row.row)), line: row.line, sample: row.sample.into() };
            self.add(place, named.map(|(column, value)| (column, value, supplier)), |column| row.has_paths_in(column));
        }
    }

    pub fn add_params(&mut self, params: &Map<String, Value>, supplier_of: impl Fn(&str) -> Supplier) {
        let texts =
            params.iter().flat_map(|(name, value)| document::texts_in(value).into_iter().map(move |text| (name, text)));
        self.add(Place::default(), texts.map(|(name, text)| (name.as_str(), text, supplier_of(name))), |_| false);
        self.end_sheet();
    }

    /// `named` are columns, each with its value and who has supplied that. A list's column comes once for each item.
    fn add<'v>(
        &mut self,
        place: Place,
        named: impl Iterator<Item = (&'v str, &'v str, Supplier)>,
        has_paths: impl Fn(&str) -> bool,
    ) {
        let place = Rc::new(place);
        let mut cells = Vec::<Cell>::new();
        for (column, value, supplier) in named {
            let is_file_to_read = data_files::shows_damage(value);
            let may_stand_for_files = if is_file_to_read {
                location::may_be_pattern(value)
            } else {
                has_paths(column) || is_for_reads(column)
            };
            if may_stand_for_files && disk::is_folder_or_pattern(value) {
                self.add_folder(place.file(column, value, None), supplier);
                continue;
            }
            if place.row.is_some() && is_a_samples_own(column, value) && self.inspector.may_read(value, supplier) {
                self.check_for_sharing(&place, column, value);
            }
            let locations = if is_file_to_read { self.inspector.files_behind(value) } else { continue };
            // A member must not learn what lies outside the data roots.
            if locations.iter().all(|location| self.inspector.may_read(location, supplier)) {
                self.files_pending += locations.len();
                let files = locations.iter().map(|location| self.look_at(location));
                match cells.last_mut().filter(|cell| *cell.column == *column) {
                    Some(cell) => cell.files.extend(files),
                    None => cells.push(Cell { column: column.into(), files: files.collect() }),
                }
            }
        }
        if !cells.is_empty() {
            self.pending.push((place, cells));
        }
        if self.files_pending >= FILES_AT_ONCE {
            self.check_pending();
        }
    }

    fn add_folder(&mut self, folder: InputFile, supplier: Supplier) {
        let may_read = |location: &String| self.inspector.may_read(location, supplier);
        if !may_read(&folder.location) || self.findings.folders.contains_key(&folder.location) {
            return;
        }
        if self.opens_folders {
            let mut files = folder.files_inside();
            files.retain(|file| may_read(&file.location) && file.mate.iter().all(may_read));
            self.recall_verdicts(&files);
        }
        self.findings.folders.insert(folder.location.clone(), folder);
    }

    fn look_at(&self, location: &str) -> Found {
        let mut file = Found::unread(Sighting::of(location));
        if let Some(held) = self.held.get(location) {
            file.recall(held);
        }
        file
    }

    /// Ends one sheet. Another may name the same files.
    pub fn end_sheet(&mut self) {
        self.check_pending();
        self.first_uses.clear();
        self.first_copies.clear();
    }

    pub fn finish(self) -> ReadFindings {
        self.findings
    }

    fn check_pending(&mut self) {
        let mut rows = std::mem::take(&mut self.pending);
        self.files_pending = 0;
        let files = rows.iter_mut().flat_map(|(_, cells)| cells).flat_map(|cell| &mut cell.files);
        found::look_inside(files.filter(|file| file.sighting.size.is_some()));
        let mut to_read = Vec::new();
        for (place, cells) in rows {
            for cell in &cells {
                let forward = cells.iter().find(|other| place.are_mates(&other.column, &cell.column));
                for (lane, file) in cell.files.iter().enumerate() {
                    let forward = forward.and_then(|forward| forward.files.get(lane));
                    to_read.extend(self.check_cell(&place, &cell.column, file, forward));
                }
                if cells.iter().all(|other| !place.are_mates(&cell.column, &other.column)) {
                    self.check_alone(&place, cell);
                }
            }
        }
        self.recall_verdicts(&to_read);
        self.findings.files.append(&mut to_read);
    }

    /// Gives the file, if it is worth reading whole.
    fn check_cell(
        &mut self,
        place: &Rc<Place>,
        column: &str,
        file: &Found,
        forward: Option<&Found>,
    ) -> Option<InputFile> {
        let is_fastq = |file: &&Found| data_files::is_fastq(file.location());
        let mut mate = None;
        if is_fastq(&file) {
            self.check_file(place, column, file);
            mate = forward.filter(is_fastq).filter(|forward| self.check_pair(place, column, forward, file));
        }
        let is_refused_already = matches!(file.learnt.start, Some(Start::NotFastq { .. }));
        let was_there = file.sighting.size.is_some();
        (!is_refused_already)
            .then(|| InputFile { was_there, ..place.file(column, file.location(), mate.map(Found::location)) })
    }

    /// If the database does not answer, the run's start asks again.
    fn recall_verdicts(&mut self, files: &[InputFile]) {
        let (faults, unread) = inputs::judge(self.whole_reads, files).unwrap_or_default();
        self.findings.unread.extend(unread);
        for fault in faults {
            self.report(fault);
        }
    }

    fn report(&mut self, problem: Problem) {
        if let Some(row) = problem.row
            && problem.param.as_deref() == Some(self.input)
            && !problem.allowable
            && !self.findings.problems.allowed.has_named(&problem.rule)
        {
            self.findings.empty_rows.entry(row).or_insert_with(|| problem.with_rule());
        }
        self.findings.problems.doubt(problem);
    }

    fn check_file(&mut self, place: &Rc<Place>, column: &str, file: &Found) {
        self.findings.out_of_reach += usize::from(location::local_path(file.location()).is_none());
        if let Some(identity) = self.check_for_sharing(place, column, file.location()) {
            self.check_for_copy(place, column, file, identity);
        }
        if let Some(start) = &file.learnt.start
            && let Some(fault) = start.fault(file.location())
        {
            // A negative control may well have no reads.
            self.report(place.problem(Rule::BadReads, column, fault).risky_if(matches!(start, Start::NotFastq { .. })));
        }
    }

    /// Gives the file's identity, unless several samples may have it.
    fn check_for_sharing(&mut self, place: &Rc<Place>, column: &str, file: &str) -> Option<(u64, u64)> {
        let identity = match location::local_path(file) {
            _ if is_shared(column) => return None,
            Some(_) => disk::identity(file)?,
            None => (u64::MAX, self.hasher.hash_one(file)),
        };
        let first = self.first_uses.entry(identity).or_insert_with(|| place.clone()).clone();
        if first.sample != place.sample {
            for (here, there) in [(&first, place), (place, &first)] {
                self.report(here.problem(Rule::SharedFile, column, msg!("shared-file", file, name = there.sample)));
            }
        }
        Some(identity)
    }

    fn check_for_copy(&mut self, place: &Rc<Place>, column: &str, file: &Found, identity: (u64, u64)) {
        let Some(fingerprint) = file.learnt.first_reads().and_then(FirstReads::fingerprint) else { return };
        let key = self.hasher.hash_one((fingerprint, file.sighting.size));
        let (first, its_identity) = self.first_copies.entry(key).or_insert_with(|| (place.clone(), identity)).clone();
        if its_identity == identity {
            return;
        }
        let shown = file.location();
        let message = msg!("copy-of-other-sample", file = shown, name = first.sample);
        self.report(place.problem(Rule::SharedFile, column, message));
        if first.sample != place.sample {
            let message = msg!("other-sample-has-copy", name = place.sample, file = shown);
            self.report(first.problem(Rule::SharedFile, column, message));
        }
    }

    fn check_alone(&mut self, place: &Place, cell: &Cell) {
        let is_reverse = |file: &&Found| file.learnt.first_reads().is_some_and(|first| first.read == Some(2));
        if let Some(file) = cell.files.iter().find(is_reverse)
            && cell.column.ends_with('1')
        {
            let message = msg!("reverse-alone", file = file.location());
            self.report(place.problem(Rule::SwappedMates, &cell.column, message));
        }
    }

    /// Whether they may be mates.
    fn check_pair(&mut self, place: &Place, column: &str, forward: &Found, reverse: &Found) -> bool {
        // The sheet's own check reports that.
        if place.row.is_some() && forward.location() == reverse.location() {
            return false;
        }
        let [one, other] = [forward, reverse].map(|file| disk::identity(file.location()));
        let fault = if one.is_some() && one == other {
            Some((Rule::SameFile, msg!("same-file-by-link", file = reverse.location(), other = forward.location())))
        } else {
            reads::fault_of_pair(forward.as_file(), reverse.as_file())
        };
        let Some((rule, message)) = fault else { return true };
        self.report(place.problem(rule, column, message));
        false
    }
}
