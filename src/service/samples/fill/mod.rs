//! Filling a samplesheet from samples.

mod join;
mod picks;
mod sets;
mod sources;
mod spaces;

use std::collections::HashSet;

use indexmap::{IndexMap, IndexSet};
use serde_json::{Map, Value};

pub use self::join::Join;
pub use self::sets::{HANDED_ON, SampleReads};
use self::sets::{Remedies, Set};
pub use self::sources::{Choices, WhichReads, fixed_columns};
use self::{picks::Picks, sources::Source};
use crate::model::input_problem::{Problem, Rule};
use crate::model::message::{Message, msg};
use crate::model::registry::schema::{Column, Rows};
use crate::model::samples::field;
use crate::model::samples::lineage::FILE;
use crate::model::samples::reads::{self, Reads};
use crate::outside::{database::samples::Record, database::tables::sample_file};

/// One sample's part of the sheet.
#[derive(Default)]
pub struct Filled {
    /// One row for each lane, or one for them all.
    pub rows: Vec<Map<String, Value>>,
    /// The files that were used.
    pub files: Vec<sample_file::Model>,
    pub joins: Vec<Join>,
    /// The folder that a column has got in the place of the reads.
    pub folder: Option<String>,
    /// Why the sample's files do not make a complete set.
    pub lack: Option<Message>,
    /// Whether it has a forward read whose mate may yet come, and would be used.
    pub awaits_mate: bool,
    pub warnings: Vec<Problem>,
    /// Each set of reads that fits the read columns, the one that was used first.
    sets: Vec<Set>,
}

impl Filled {
    /// The files of each time that the sample was sequenced, the one that was used first. Other reads in the
    /// same folder are taken to derive from them.
    pub fn sequencings(&self, record: &Record) -> Vec<Vec<sample_file::Model>> {
        let mut by_folder = IndexMap::new();
        for lanes in &self.sets {
            let files = lanes.iter().flat_map(Reads::files).map(|at| record.files[at].clone());
            by_folder.entry(&lanes[0].place).or_insert_with(|| files.collect());
        }
        by_folder.into_values().collect()
    }
}

pub struct Filler<'a> {
    rows: &'a Rows,
    choices: &'a Choices,
    sources: Vec<(&'a Column, Source<'a>)>,
    /// Where the sheet says that joined files lie.
    joined_folder: String,
}

impl<'a> Filler<'a> {
    pub fn new(rows: &'a Rows, choices: &'a Choices, joined_folder: String) -> Result<Self, Problem> {
        let names = || rows.columns.iter().map(|column| column.name.as_str());
        if let Some(unknown) =
            choices.columns.keys().chain(choices.set.keys()).find(|chosen| names().all(|name| name != *chosen))
        {
            let message = msg!("sheet-lacks-column", name = unknown).suggesting(unknown, names());
            return Err(Problem::new(Rule::UnknownColumn, message).column(unknown));
        }
        let sources = rows.columns.iter().map(|column| (column, Source::of(column, rows, choices))).collect();
        Ok(Self { rows, choices, sources, joined_folder })
    }

    /// `metadata_N_header` and its value, for each `metadata_N` that takes a field of another name.
    pub fn header_params(&self) -> impl Iterator<Item = (String, &str)> {
        self.sources.iter().filter_map(|(column, source)| match source {
            Source::Field(field) if column.name.starts_with("metadata_") && *field != column.name => {
                Some((format!("{}_header", column.name), *field))
            }
            _ => None,
        })
    }

    /// Whether any column may take its value from the field `key`.
    pub fn uses_field(&self, key: &str) -> bool {
        self.sources.iter().any(|(column, source)| match source {
            Source::Field(field) => field::is_same_name(field, key),
            _ => field::is_same_name(&column.name, key),
        })
    }

    /// Each column that a field may fill, with that field, and whether a file would come first.
    pub fn field_columns(&self) -> Vec<(&str, &str, bool)> {
        let with_field = |(column, source): &(&'a Column, Source<'a>)| match source {
            Source::Field(key) => Some((column.name.as_str(), *key, *key == "lane")),
            source => source.is_file().then_some((column.name.as_str(), column.name.as_str(), true)),
        };
        self.sources.iter().filter_map(with_field).collect()
    }

    pub fn uses_all_reads(&self) -> bool {
        self.choices.reads == Some(WhichReads::All)
    }

    pub fn takes_files(&self) -> bool {
        self.sources.iter().any(|(_, source)| source.is_file())
    }

    fn column(&self, wanted: Source<'_>) -> Option<&'a Column> {
        self.sources.iter().find(|(_, source)| *source == wanted).map(|(column, _)| *column)
    }

    fn file_columns(&self) -> impl Iterator<Item = &'a Column> {
        self.sources.iter().filter(|(_, source)| source.is_file()).map(|(column, _)| *column)
    }

    /// Whether a sample may have a row for each lane: every rule on repeats must name something that differs by lane.
    fn has_row_for_each_lane(&self) -> bool {
        let differs_by_lane = |name: &String| {
            let source = self.sources.iter().find(|(column, _)| column.name == *name).map(|(_, source)| *source);
            matches!(source, Some(Source::ForwardReads | Source::ReverseReads | Source::Field("lane")))
        };
        let Some(identity) = self.rows.identity() else { return false };
        let mut rules = self.rows.unique.iter().filter(|rule| rule.columns.contains(&identity.name));
        rules.all(|rule| rule.columns.iter().any(differs_by_lane))
    }

    pub fn fill(&self, record: &Record) -> Filled {
        let reads = SampleReads::of(record);
        let sets = self.pair_sets(&reads);
        let mut lanes = reads.chosen(&sets, self.choices.reads);
        let mut filled = Filled { sets, ..Filled::default() };
        filled.warnings.extend(self.lone_lanes(record, &mut lanes));
        let mut used: IndexSet<_> = lanes.iter().flat_map(Reads::files).collect();
        let (picks, doubt) = self.pick_files(&reads, &mut used);

        let rows: Vec<&[Reads]> =
            if lanes.len() > 1 && self.has_row_for_each_lane() { lanes.chunks(1).collect() } else { vec![&lanes] };
        for lanes in rows {
            let mut row = Map::new();
            for (column, source) in &self.sources {
                row.insert(column.name.clone(), self.cell(&reads, column, *source, lanes, &picks, &mut filled));
            }
            filled.rows.push(row);
        }

        let doubt = doubt.or_else(|| self.kept_out_by_spaces(record, &filled.rows[0]));
        let remedies = Remedies {
            chosen: self.choices.reads,
            can_use_all: filled.folder.is_none(),
            long_column: self.column(Source::LongReads).map(|column| column.name.as_str()),
        };
        filled.warnings.extend(reads.left_out(&used.iter().copied().collect::<HashSet<_>>(), remedies));
        if let Some(lack) = self.lack(&filled.rows[0]) {
            let cause = doubt.clone().or_else(|| reads.first_unusable());
            filled.lack = Some(cause.map_or(lack.clone(), |cause| msg!("lack-since", lack, why = cause)));
        }
        let unusable = if self.column(Source::ForwardReads).is_some() { reads.first_unusable() } else { None };
        for why in doubt.into_iter().chain(unusable) {
            filled.warnings.push(Problem::new(Rule::Reads, msg!("of-sample", name = record.sample.name, what = why)));
        }
        let newest = filled.sets.iter().max_by_key(|set| reads.newness(set));
        filled.awaits_mate = self.column(Source::ReverseReads).is_some()
            && newest.is_some_and(|set| set.iter().any(|lane| lane.may_get_mate));
        filled.files = used.into_iter().map(|at| record.files[at].clone()).collect();
        filled
    }

    /// Warns of lanes without a mate among paired ones. Joined, one would put every later read beside the wrong mate.
    fn lone_lanes(&self, record: &Record, lanes: &mut Vec<Reads>) -> Vec<Problem> {
        if !sets::is_paired(lanes) {
            return Vec::new();
        }
        let are_joined = !self.has_row_for_each_lane();

        let mut warnings = Vec::new();
        for lone in lanes.iter().filter(|lane| lane.reverse.is_none()) {
            let file = &record.files[lone.forward].location;
            let message = if are_joined { msg!("lone-lane-left-out", file) } else { msg!("lone-lane", file) };
            warnings.push(Problem::new(Rule::Lanes, message));
        }
        if are_joined {
            lanes.retain(|lane| lane.reverse.is_some());
        }
        warnings
    }

    /// Every file that a sheet of this pipeline may have joined for the sample, whatever the user chose.
    pub fn possible_joins(&self, record: &Record) -> Vec<Join> {
        let long_columns = self.sources.iter().filter(|(_, source)| *source == Source::LongReads);
        let columns: IndexMap<_, _> = long_columns.map(|(column, _)| (column.name.clone(), FILE.to_owned())).collect();
        let mut joins = Vec::new();
        for which in [WhichReads::Newest, WhichReads::All] {
            let choices = Choices { columns: columns.clone(), set: IndexMap::new(), reads: Some(which) };
            if let Ok(filler) = Filler::new(self.rows, &choices, String::new()) {
                joins.extend(filler.fill(record).joins);
            }
        }
        joins
    }

    /// The sets whose files fit the columns of the pair.
    fn pair_sets(&self, reads: &SampleReads<'_>) -> Vec<Set> {
        let fits = |source: Source<'_>, at: usize| {
            self.column(source).is_some_and(|column| self.takes_reads(column, &reads.record.files[at].location))
        };
        let has_long_column = self.column(Source::LongReads).is_some();
        reads.ranked(|lane| {
            fits(Source::ForwardReads, lane.forward)
                && lane.reverse.is_none_or(|at| fits(Source::ReverseReads, at))
                && (lane.is_short || !has_long_column)
        })
    }

    /// `lanes` are those of this row.
    fn cell(
        &self,
        reads: &SampleReads<'_>,
        column: &Column,
        source: Source<'_>,
        lanes: &[Reads],
        picks: &Picks<'_>,
        filled: &mut Filled,
    ) -> Value {
        let record = reads.record;
        let is_pair_column = self.column(source).is_some_and(|first| first.name == column.name);
        let (files, suffix): (Vec<_>, _) = match source {
            Source::Key { .. } if let Some(puid) = &record.sample.puid => return puid.as_str().into(),
            Source::Id | Source::Key { is_id: true } => return record.sample.id.as_str().into(),
            Source::Name | Source::Key { is_id: false } => return record.sample.name.as_str().into(),
            Source::Constant(value) => return value.into(),
            Source::Field("lane") => return lane_cell(reads, lanes),
            Source::Field(key) => return field(record, key),
            // A mate from metadata must not join a forward read from the sample's files.
            Source::ReverseReads if !lanes.is_empty() && !sets::is_paired(lanes) => return Value::Null,
            Source::ForwardReads if is_pair_column => {
                (lanes.iter().map(|lane| lane.forward).collect(), if sets::is_paired(lanes) { "_R1" } else { "" })
            }
            Source::ReverseReads if is_pair_column => (lanes.iter().filter_map(|lane| lane.reverse).collect(), "_R2"),
            _ => {
                // The pipeline would use these reads once for each lane, or refuse the repeat.
                let may_repeat = source != Source::LongReads
                    && self.rows.unique.iter().all(|rule| rule.columns != [column.name.as_str()]);
                if !may_repeat && !filled.rows.is_empty() {
                    return Value::Null;
                }
                (picks.get(column.name.as_str()).cloned().unwrap_or_default(), "")
            }
        };
        let files: Vec<_> = files.into_iter().map(|at| &record.files[at]).collect();
        match files[..] {
            [] => field(record, &column.name),
            [first, ..] if source == Source::ReadsFolder => match field(record, &column.name) {
                Value::Null => filled.folder.insert(reads::folder_of(&first.location).to_owned()).as_str().into(),
                named => named,
            },
            [only] if !self.needs_copy(column, &only.location) => only.location.as_str().into(),
            _ => {
                let join = Join::of(record, &files, suffix);
                let location = format!("{}/{}", self.joined_folder, join.path);
                filled.joins.push(join);
                location.into()
            }
        }
    }

    fn lack(&self, row: &Map<String, Value>) -> Option<Message> {
        let is_filled = |column: &Column| !row[&column.name].is_null();
        let is_needed =
            |column: &Column| self.file_columns().any(|other| is_filled(other) && self.needs(other, column));
        let missing = self.file_columns().find(|column| !is_filled(column) && (column.required || is_needed(column)));
        // Pipelines that take several kinds of reads mark none as required, yet need one.
        let takes_reads = self.column(Source::ForwardReads).or(self.column(Source::LongReads)).is_some();
        match missing {
            Some(column) => Some(msg!("no-file-for", column = column.name)),
            None => (takes_reads && !self.file_columns().any(is_filled)).then(|| msg!("sample-without-reads")),
        }
    }
}

/// The lane as the file's name has it, else the field of that name, else the lane in the file's headers.
fn lane_cell(reads: &SampleReads<'_>, lanes: &[Reads]) -> Value {
    let [lane] = lanes else { return field(reads.record, "lane") };
    let in_header = reads.learnt[lane.forward].first_reads().and_then(|first| first.lane);
    match (field(reads.record, "lane"), in_header) {
        _ if !lane.lane.is_empty() => lane.lane.as_str().into(),
        (Value::Null, Some(number)) => format!("L{number:03}").into(),
        (value, _) => value,
    }
}

fn field(record: &Record, key: &str) -> Value {
    record.field(key).map(|field| field.json()).unwrap_or_default()
}
