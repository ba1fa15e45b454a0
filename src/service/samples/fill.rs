//! Filling a samplesheet from samples.

use indexmap::IndexMap;
use serde_json::{Map, Value};

use super::reads::{self, Reads};
use crate::{
    model::{
        input_problem::{Problem, Rule},
        schema::{Column, Rows},
        text,
    },
    outside::database::{samples::Record, tables::sample_file},
};

/// Where the user wants columns to come from, when not from their usual source.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Choices {
    /// Column to metadata field; `@id` and `@name` are the sample's own.
    pub columns: IndexMap<String, String>,
    /// Column to the value that every row gets.
    pub set: IndexMap<String, String>,
}

enum Source<'a> {
    Id,
    Name,
    Constant(&'a str),
    Field(&'a str),
    ForwardReads,
    ReverseReads,
    /// A FASTQ column beside the pair, such as `long_reads`.
    OtherReads,
    File,
}

/// One sample's part of the sheet.
pub struct Filled {
    /// One row for each lane.
    pub rows: Vec<Map<String, Value>>,
    /// The files that were used.
    pub files: Vec<sample_file::Model>,
    /// Why the sample's files do not make a complete set.
    pub lack: Option<String>,
    /// Whether it has a forward read whose mate may yet come, and would be used.
    pub awaits_mate: bool,
    pub warnings: Vec<Problem>,
    /// The lanes of each set of reads that fits the read columns, the one that was used first.
    batches: Vec<Vec<Reads>>,
}

impl Filled {
    /// The files of each time that the sample was sequenced, the newest first. Other reads in the
    /// same folder are taken to derive from them.
    pub fn sequencings(&self, record: &Record) -> Vec<Vec<sample_file::Model>> {
        let mut by_folder = IndexMap::new();
        for lanes in &self.batches {
            let files = lanes.iter().flat_map(Reads::files).map(|at| record.files[at].clone());
            by_folder.entry(lanes[0].place()).or_insert_with(|| files.collect());
        }
        by_folder.into_values().collect()
    }
}

pub struct Filler<'a> {
    rows: &'a Rows,
    sources: Vec<(&'a Column, Source<'a>)>,
}

impl<'a> Filler<'a> {
    pub fn new(rows: &'a Rows, choices: &'a Choices) -> Result<Self, Problem> {
        let names = || rows.columns.iter().map(|column| column.name.as_str());
        if let Some(unknown) =
            choices.columns.keys().chain(choices.set.keys()).find(|chosen| names().all(|name| name != *chosen))
        {
            let message =
                format!("the sheet has no column {}{}", text::quoted(unknown), text::suggestion(unknown, names()));
            return Err(Problem::new(Rule::UnknownColumn, message).column(unknown));
        }
        let has_name_column = names().any(|name| name == "sample_name");
        let source = |column: &'a Column| match (
            choices.set.get(&column.name),
            choices.columns.get(&column.name).map(String::as_str),
            column.name.as_str(),
        ) {
            (Some(value), ..) => Source::Constant(value),
            (_, Some("@id"), _) => Source::Id,
            (_, Some("@name"), _) | (_, None, "sample_name") => Source::Name,
            (_, Some(field), _) => Source::Field(field),
            (.., "sample") if has_name_column => Source::Id,
            (.., "sample" | "sampleID" | "sample_id") => Source::Name,
            _ if rows.identity().is_some_and(|identity| identity.name == column.name) => Source::Name,
            (.., name) => match column.property.keyword("x-irida-next-selected").as_str() {
                Some(field) => Source::Field(field),
                None => file_source(column).unwrap_or(Source::Field(name)),
            },
        };
        Ok(Self { rows, sources: rows.columns.iter().map(|column| (column, source(column))).collect() })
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
            Source::Field(field) => field.eq_ignore_ascii_case(key),
            _ => column.name.eq_ignore_ascii_case(key),
        })
    }

    pub fn takes_files(&self) -> bool {
        self.sources
            .iter()
            .any(|(_, source)| matches!(source, Source::ForwardReads | Source::OtherReads | Source::File))
    }

    pub fn fill(&self, record: &Record) -> Filled {
        let files = &record.files;
        let newness = |position: usize| (files[position].added_at, files[position].modified_at, position);
        let all_reads = reads_of(record);
        let batches = self.batches(&all_reads, files);
        let mut lanes = batches.first().cloned().unwrap_or_default();
        let mut warnings = Vec::new();
        if let [taken, left, ..] = &batches[..]
            && let [taken, left] = [taken, left].map(|lanes| &files[lanes[0].forward])
            && taken.added_at == left.added_at
        {
            let [name, taken, left] =
                [&record.sample.name, &taken.location, &left.location].map(|part| text::quoted(part));
            let message = format!("{name} gained several sets of reads at once; {taken} is used, and {left} is not");
            warnings.push(Problem::new(Rule::Reads, message));
        }
        if lanes.len() > 1 && !self.rows.allows_repeated_samples() {
            let message = format!(
                "{} has {} lanes, but this pipeline takes one row for each sample; only the first is used, so merge them to use all",
                text::quoted(&record.sample.name),
                lanes.len()
            );
            warnings.push(Problem::new(Rule::Lanes, message));
            lanes.truncate(1);
        }
        let mut used = Vec::new();
        let mut rows = Vec::new();
        for lane in lanes.iter().map(Some).chain(lanes.is_empty().then_some(None)) {
            let mut row = Map::new();
            for (column, source) in &self.sources {
                let fits = |position: &usize| column.pattern.matches(&files[*position].location);
                let file = match source {
                    Source::ForwardReads => lane.map(|lane| lane.forward),
                    Source::ReverseReads => lane.and_then(|lane| lane.reverse),
                    Source::OtherReads => all_reads
                        .iter()
                        .filter(|reads| !reads.numbered)
                        .map(|reads| reads.forward)
                        .filter(fits)
                        .max_by_key(|at| newness(*at)),
                    Source::File => (0..files.len()).filter(fits).max_by_key(|at| newness(*at)),
                    _ => None,
                };
                // Two columns may share a pattern, but one file is not both things.
                let file = file.filter(|at| row.values().all(|value| *value != files[*at].location));
                used.extend(file.filter(|at| !used.contains(at)));
                let value = match (source, file) {
                    (_, Some(at)) => files[at].location.as_str().into(),
                    (Source::Id, _) => record.sample.id.as_str().into(),
                    (Source::Name, _) => record.sample.name.as_str().into(),
                    (Source::Constant(value), _) => (*value).into(),
                    (Source::Field("lane"), _) if lane.is_some_and(|lane| !lane.lane.is_empty()) => {
                        lane.map(|lane| lane.lane.as_str()).into()
                    }
                    (Source::Field(key), _) => field(record, key),
                    // A mate from metadata must not join a forward read from the sample's files.
                    (Source::ReverseReads, _) if lane.is_some() => Value::Null,
                    _ => field(record, &column.name),
                };
                row.insert(column.name.clone(), value);
            }
            rows.push(row);
        }
        Filled {
            lack: self.lack(&rows[0]),
            files: used.into_iter().map(|at| files[at].clone()).collect(),
            rows,
            warnings,
            awaits_mate: lanes.iter().any(|lane| lane.may_get_mate)
                && self.sources.iter().any(|(_, source)| matches!(source, Source::ReverseReads)),
            batches,
        }
    }

    /// The lanes of each sequencing whose files fit the read columns, the one to use first.
    fn batches(&self, all: &[Reads], files: &[sample_file::Model]) -> Vec<Vec<Reads>> {
        let column = |wanted: fn(&Source<'_>) -> bool| {
            self.sources.iter().find(|(_, source)| wanted(source)).map(|(column, _)| *column)
        };
        let forward = column(|source| matches!(source, Source::ForwardReads));
        let reverse = column(|source| matches!(source, Source::ReverseReads));
        let has_other = column(|source| matches!(source, Source::OtherReads)).is_some();
        let fits = |column: Option<&Column>, at: usize| {
            column.is_some_and(|column| column.pattern.matches(&files[at].location))
        };
        let mut batches = IndexMap::<_, Vec<_>>::new();
        for reads in all.iter().filter(|reads| {
            fits(forward, reads.forward)
                && reads.reverse.is_none_or(|at| fits(reverse, at))
                && (reads.numbered || !has_other)
        }) {
            batches.entry(&reads.batch).or_default().push(reads.clone());
        }
        // A pair beats a single file that came with it, which is mostly its leftovers.
        let rank = |reads: &Reads| {
            reads.files().map(|at| (files[at].added_at, reads.reverse.is_some(), files[at].modified_at, at)).max()
        };
        let mut batches: Vec<_> = batches.into_values().collect();
        batches.sort_by_key(|lanes| std::cmp::Reverse(lanes.iter().map(rank).max()));
        batches
    }

    fn lack(&self, row: &Map<String, Value>) -> Option<String> {
        let is_file = |source: &Source<'_>| {
            matches!(source, Source::ForwardReads | Source::ReverseReads | Source::OtherReads | Source::File)
        };
        let file_columns = || self.sources.iter().filter(|(_, source)| is_file(source)).map(|(column, _)| *column);
        let filled = |column: &Column| !row[&column.name].is_null();
        let needed_by = |other: &Column, column: &Column| {
            filled(other)
                && other
                    .property
                    .keyword("dependentRequired")
                    .as_array()
                    .is_some_and(|names| names.contains(&column.name.as_str().into()))
        };
        let missing = file_columns().find(|column| {
            !filled(column) && (column.required || file_columns().any(|other| needed_by(other, column)))
        });
        // Pipelines that take several kinds of reads mark none as required, yet need one.
        let takes_reads =
            self.sources.iter().any(|(_, source)| matches!(source, Source::ForwardReads | Source::OtherReads));
        match missing {
            Some(column) => Some(format!("it has no file for `{}`", column.name)),
            None => (takes_reads && !file_columns().any(filled)).then(|| "it has no reads".to_owned()),
        }
    }
}

fn reads_of(record: &Record) -> Vec<Reads> {
    reads::pair(&record.files.iter().map(|file| file.location.as_str()).collect::<Vec<_>>()).reads
}

/// A path column with no pattern would match any file, so only metadata fills it.
fn file_source(column: &Column) -> Option<Source<'static>> {
    let name = column.name.to_lowercase();
    let has_pattern = !column.property.patterns.is_empty();
    let accepts = |files: &[&str]| files.iter().any(|file| column.pattern.matches(file));
    let takes_fastq = name.starts_with("fastq_")
        || (has_pattern && accepts(&["/a/b.fastq.gz", "/a/b.fq.gz", "/a/b.fastq", "/a/b.fq"]));
    let specific = has_pattern && !accepts(&["/a/b"]);
    column.path?;
    match name.as_str() {
        _ if !takes_fastq || (!specific && !matches!(name.as_str(), "fastq_1" | "fastq_2")) => {
            specific.then_some(Source::File)
        }
        _ if name.ends_with('2') || name.contains("reverse") => Some(Source::ReverseReads),
        _ if name.contains("long") || name.contains("nanopore") => Some(Source::OtherReads),
        _ => Some(Source::ForwardReads),
    }
}

/// A field by its key, or by its key in another case.
fn field(record: &Record, key: &str) -> Value {
    record
        .field(key)
        .or_else(|| record.fields.iter().find(|field| field.key.eq_ignore_ascii_case(key)))
        .and_then(|field| field.value.parse().ok())
        .unwrap_or_default()
}
