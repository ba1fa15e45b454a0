//! Where each column of a sheet gets its value from.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::model::registry::schema::{Column, PathKind, Rows};
use crate::model::samples::lineage::FILE;

/// Which of the times that a sample was sequenced to use.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum WhichReads {
    /// The newest, with no warning that others are left out
    Newest,
    /// Every one, as after a top-up run
    All,
}

/// Where the user wants columns to come from, when not from their usual source.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Choices {
    /// Column to metadata field; `@id` and `@name` are the sample's own, and `@file` is its newest file that fits.
    pub columns: IndexMap<String, String>,
    /// Column to the value that every row gets.
    pub set: IndexMap<String, String>,
    pub reads: Option<WhichReads>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Source<'a> {
    Id,
    Name,
    /// Its PUID if it has one, and else its id or its name.
    Key {
        is_id: bool,
    },
    Constant(&'a str),
    Field(&'a str),
    ForwardReads,
    ReverseReads,
    /// A FASTQ column beside the pair, such as `long_reads`.
    LongReads,
    /// The folder that holds the reads.
    ReadsFolder,
    File,
}

impl<'a> Source<'a> {
    pub fn of(column: &'a Column, rows: &Rows, choices: &'a Choices) -> Self {
        let has_name_column = rows.columns.iter().any(|column| column.name == "sample_name");
        match (
            choices.set.get(&column.name),
            choices.columns.get(&column.name).map(String::as_str),
            column.name.as_str(),
        ) {
            (Some(value), ..) => Self::Constant(value),
            (_, Some("@id"), _) => Self::Id,
            (_, Some("@name"), _) | (_, None, "sample_name") => Self::Name,
            (_, Some(FILE), _) if takes_folder(column) => Self::ReadsFolder,
            (_, Some(FILE), _) => of_files(column).unwrap_or(Self::File),
            (_, Some(field), _) => Self::Field(field),
            (.., "sample") => Self::Key { is_id: has_name_column },
            (.., "sampleID" | "sample_id") => Self::Name,
            _ if rows.identity().is_some_and(|identity| identity.name == column.name) => Self::Name,
            (.., name) => match column.property.keyword("x-irida-next-selected").as_str() {
                Some(field) => Self::Field(field),
                None => of_files(column).unwrap_or(Self::Field(name)),
            },
        }
    }

    pub fn is_file(self) -> bool {
        matches!(self, Self::ForwardReads | Self::ReverseReads | Self::LongReads | Self::ReadsFolder | Self::File)
    }
}

/// The columns that a sample fills in only one way: with its name, its pair of reads, or a file that is required.
pub fn fixed_columns(rows: &Rows) -> Vec<&str> {
    let usual = Choices::default();
    let is_fixed = |column: &&Column| match Source::of(column, rows, &usual) {
        Source::Id | Source::Name | Source::Key { .. } | Source::ForwardReads | Source::ReverseReads => true,
        source => source.is_file() && column.required,
    };
    rows.columns.iter().filter(is_fixed).map(|column| column.name.as_str()).collect()
}

fn takes_folder(column: &Column) -> bool {
    let name = column.name.to_lowercase();
    match column.path.map(|rule| rule.kind) {
        Some(PathKind::Folder) => true,
        Some(PathKind::Either) => ["dir", "directory", "folder"].iter().any(|word| name.ends_with(word)),
        _ => false,
    }
}

/// A path column with no pattern would match any file, so only metadata fills it.
fn of_files(column: &Column) -> Option<Source<'static>> {
    column.path?;
    let name = column.name.to_lowercase();
    let names_any = |words: &[&str]| words.iter().any(|word| name.contains(word));
    if takes_folder(column) {
        let is_for_reads = names_any(&["fastq", "reads", "barcode"])
            || (column.required && !names_any(&["db", "database", "index", "ref", "model"]));
        return is_for_reads.then_some(Source::ReadsFolder);
    }
    let has_pattern = !column.property.patterns.is_empty();
    let accepts = |files: &[&str]| files.iter().any(|file| column.pattern.matches(file));
    let takes_fastq = name.starts_with("fastq_")
        || (has_pattern && accepts(&["/a/b.fastq.gz", "/a/b.fq.gz", "/a/b.fastq", "/a/b.fq"]));
    let specific = has_pattern && !accepts(&["/a/b"]);
    match name.as_str() {
        _ if !takes_fastq || (!specific && !matches!(name.as_str(), "fastq_1" | "fastq_2")) => {
            specific.then_some(Source::File)
        }
        _ if name.ends_with('2') || name.contains("reverse") => Some(Source::ReverseReads),
        _ if names_any(&["long", "nanopore"]) => Some(Source::LongReads),
        _ => Some(Source::ForwardReads),
    }
}
