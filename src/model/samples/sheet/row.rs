//! Checking rows one at a time, so that a sheet of any length is never held whole.

use std::borrow::Cow;

use indexmap::IndexSet;
use serde_json::{Map, Value};

use super::agreement::Agreement;
use super::readback::{self, Readback};
use super::table::{self, Cell, Table};
use super::{doubts, repeats::Repeats, write::Writer};
use crate::model::document::{self, Node};
use crate::model::findings::Findings;
use crate::model::input_problem::{Problem, Rule};
use crate::model::message::{Message, msg};
use crate::model::registry::schema::Place;
use crate::model::registry::schema::{
    self, Column, Dialect, PathKind, PathRule, Paths, Purpose, Rows, SheetSchema, pattern_advice,
};
use crate::model::samples::sample_names;
use crate::model::{limits, samples::data_files, text};

/// A cell is held against so many of the paths before it, so that a very wide row stays quick.
const PATHS_COMPARED: usize = 16;

/// Whose sheet this is.
#[derive(Clone, Copy)]
pub struct Scope<'a> {
    pub param: &'a str,
    pub schema: &'a SheetSchema,
    pub paths: Paths<'a>,
    /// False for rows that came in a request rather than in a file.
    pub has_lines: bool,
}

impl Scope<'_> {
    /// Marks a problem as this sheet's.
    pub(super) fn own(&self, problem: Problem) -> Problem {
        Problem { line: problem.line.filter(|line| self.has_lines && *line > 0), ..problem.param(self.param) }
    }

    /// The same for a problem in a row. The one column of a bare list has no name to give.
    fn own_at(&self, problem: Problem, row: usize, line: usize) -> Problem {
        let column = problem.column.clone().filter(|name| !name.is_empty());
        self.own(Problem { column, ..problem.row(row).line(line) })
    }
}

/// A column of the clean sheet, and where it stands in the file.
pub struct Slot<'a> {
    pub name: &'a str,
    pub position: usize,
    pub column: Option<&'a Column>,
}

/// A row once its cells have been read, and its paths made absolute.
pub(crate) struct SeenRow<'r> {
    pub row: usize,
    pub line: Option<usize>,
    /// Its sample, or else its first cell that names no file.
    pub sample: &'r str,
    slots: &'r [Slot<'r>],
    texts: &'r [Cow<'r, str>],
}

impl SeenRow<'_> {
    /// Each column's name, with its cell.
    pub fn cells(&self) -> impl Iterator<Item = (&str, &str)> {
        self.slots.iter().zip(self.texts).map(|(slot, text)| (slot.name, &**text))
    }

    /// Whether the schema says that the column holds paths.
    pub fn has_paths_in(&self, name: &str) -> bool {
        self.slots.iter().any(|slot| slot.name == name && slot.column.is_some_and(|column| column.path.is_some()))
    }
}

pub struct Pass<'a> {
    /// What `~` stands for in paths.
    pub home: Option<&'a str>,
    scope: Scope<'a>,
    table: &'a Table<'a>,
    rows: &'a Rows,
    slots: &'a [Slot<'a>],
    findings: &'a mut Findings,
    readback: &'a mut Readback,
    reported_in_header: Vec<&'a str>,
    unnamed: Vec<usize>,
    identity: Option<usize>,
    repeats: Repeats<'a>,
    agreement: Agreement<'a>,
    row: usize,
    line: usize,
    samples: IndexSet<Box<str>>,
    rows_without_sample: usize,
    /// Filled only when the schema has a rule for the list as a whole.
    all_rows: Vec<Value>,
    values_held: usize,
    /// Of all cells as the engine will read them. A relative path grows by its folder.
    bytes: usize,
    first_decimal_comma: Option<usize>,
    first_grouping_point: Option<Problem>,
}

impl<'a> Pass<'a> {
    pub fn new(
        scope: Scope<'a>,
        table: &'a Table<'a>,
        rows: &'a Rows,
        slots: &'a [Slot<'a>],
        reported_in_header: Vec<&'a str>,
        findings: &'a mut Findings,
        readback: &'a mut Readback,
    ) -> Self {
        let header: Vec<_> = slots.iter().map(|slot| slot.name).collect();
        Self {
            home: None,
            scope,
            table,
            rows,
            slots,
            findings,
            readback,
            reported_in_header,
            unnamed: (0..table.header.len()).filter(|at| slots.iter().all(|slot| slot.position != *at)).collect(),
            identity: header.iter().position(|name| *name == rows.identity().map_or("sample", |column| &column.name)),
            repeats: Repeats::new(&rows.unique, &header),
            agreement: Agreement::new(rows, &header),
            row: 0,
            line: 0,
            samples: IndexSet::new(),
            rows_without_sample: 0,
            all_rows: Vec::new(),
            values_held: 0,
            bytes: 0,
            first_decimal_comma: None,
            first_grouping_point: None,
        }
    }

    fn here(&self, problem: Problem) -> Problem {
        self.scope.own_at(problem, self.row, self.line)
    }

    fn error(&mut self, problem: Problem) {
        let problem = self.here(problem);
        self.findings.errors.push(problem);
    }

    fn warn(&mut self, problem: Problem) {
        let problem = self.here(problem);
        self.findings.doubt(problem);
    }

    /// For a line that is no row.
    pub fn warn_of_line(&mut self, problem: Problem) {
        self.findings.doubt(self.scope.own(problem));
    }

    /// Faults go into the findings. An error means that the sheet is too large to go on.
    pub fn check_row(
        &mut self,
        line: usize,
        cells: &[Cell<'_>],
        writer: Option<&mut Writer>,
        on_row: &mut Option<&mut dyn FnMut(&SeenRow<'_>)>,
    ) -> Result<(), Problem> {
        self.row += 1;
        self.line = line;
        self.check_layout(cells);
        let mut members = Map::with_capacity(self.slots.len());
        let mut texts = Vec::with_capacity(self.slots.len());
        for slot in self.slots {
            let cell = cells.get(slot.position).copied().filter(|cell| !cell.is_empty());
            let read = cell.map(|cell| self.read_cell(slot, cell));
            let (text, value) = read.unzip();
            texts.push(text.unwrap_or_default());
            members.extend(value.map(|value| (slot.name.to_owned(), value)));
        }
        let row = if self.rows.bare_values { members.into_values().next().unwrap_or_default() } else { members.into() };
        for violation in self.rows.validator.violations(&row, &self.rows.shape) {
            let column = violation.path.join(".");
            if !self.reported_in_header.contains(&column.as_str()) || violation.rule == "dependentRequired" {
                let message = self.blame_folder(&column, cells, &texts).unwrap_or(violation.message);
                self.error(Problem::new(violation.rule, message).column(column));
            }
        }
        if let Some(on_row) = on_row {
            let unnamed = || texts.iter().find(|text| !data_files::is_data_file(text));
            let sample = self.identity.map(|at| &texts[at]).or_else(unnamed).map_or("", |text| text);
            let line = if self.scope.has_lines && line > 0 { Some(line) } else { None };
            on_row(&SeenRow { row: self.row, line, sample, slots: self.slots, texts: &texts });
        }
        self.check_repeats(&texts);
        match self.identity.map(|at| &*texts[at]).filter(|sample| !sample.is_empty()) {
            Some(sample) => self.check_sample(sample, &texts),
            None => self.rows_without_sample += 1,
        }
        self.bytes += texts.iter().map(|text| text.len()).sum::<usize>();
        if let Some(writer) = writer {
            writer.push(&texts, &row);
            self.bytes = self.bytes.max(writer.bytes_written());
        }
        if self.bytes > limits::UPLOAD_BYTES {
            let message = msg!("clean-sheet-too-large", most = limits::in_mib(limits::UPLOAD_BYTES));
            return Err(Problem::new(Rule::Limit, message).line(line));
        }
        if self.rows.list_validator.is_some() {
            self.hold(row).map_err(|problem| problem.line(line))?;
        }
        Ok(())
    }

    fn check_sample(&mut self, name: &str, texts: &[Cow<'_, str>]) {
        let (number, is_new) = self.samples.insert_full(name.into());
        if let Some(doubt) = self.agreement.check(self.row, (number, name), texts) {
            self.warn(doubt);
        }
        if is_new
            && let Some(why) = sample_names::damage(name)
            && let Some(at) = self.identity
        {
            self.warn(Problem::new(Rule::DamagedId, why).column(self.slots[at].name));
        }
    }

    fn blame_folder(&self, column: &str, cells: &[Cell<'_>], texts: &[Cow<'_, str>]) -> Option<Message> {
        let (slot, completed) = self.slots.iter().zip(texts).find(|(slot, _)| slot.name == column)?;
        let schema_column = slot.column.filter(|column| column.path.is_some())?;
        pattern_advice::blame_folder(cells.get(slot.position)?.text()?, completed, &schema_column.property)
    }

    fn hold(&mut self, row: Value) -> Result<(), Problem> {
        const MOST_VALUES: usize = limits::DOCUMENT_VALUES / 2;
        self.values_held += Node::from(&row).count_values();
        if self.values_held > MOST_VALUES {
            return Err(document::too_many_values(msg!("the-whole-sheet"), MOST_VALUES));
        }
        self.all_rows.push(row);
        Ok(())
    }

    /// Cells that no column takes, and a header that comes again in a sheet pasted together.
    fn check_layout(&mut self, cells: &[Cell<'_>]) {
        let header = &self.table.header;
        let mut positions = self.unnamed.iter().copied().chain(header.len()..cells.len());
        if let Some(at) = positions.find(|at| cells.get(*at).is_some_and(|cell| !cell.is_empty())) {
            let value = cells[at].text().unwrap_or("…");
            self.warn(Problem::risk(Rule::ExtraCells, msg!("cell-without-column", position = at + 1, value)));
        }
        let holds_a_name = |slot: &Slot<'_>| {
            let text = cells.get(slot.position).and_then(|cell| cell.text()).unwrap_or_default();
            !text.is_empty() && self.slots.iter().any(|slot| slot.name.eq_ignore_ascii_case(text))
        };
        if !self.slots.is_empty() && self.table.header_line.is_some() && self.slots.iter().all(holds_a_name) {
            self.error(Problem::new(Rule::Header, msg!("header-repeated")));
        }
    }

    /// Reads that stand twice would be taken for each other's mates, or counted twice. Another file may serve two ends.
    fn check_for_same_file(&mut self, texts: &[Cow<'_, str>]) {
        let paths: Vec<_> = texts.iter().enumerate().filter(|(_, text)| text.contains('.')).collect();
        for (seen, (at, text)) in paths.iter().enumerate() {
            let near = &paths[seen.saturating_sub(PATHS_COMPARED)..seen];
            let Some((first, _)) = near.iter().find(|(_, earlier)| earlier == text) else { continue };
            let are_reads = data_files::is_fastq(text);
            if are_reads || (first + 1 == *at && data_files::is_data_file(text)) {
                let doubt = Problem::new(Rule::SameFile, msg!("same-file", column = self.slots[*first].name));
                // Columns that the pipeline does not list may only describe the reads, as `fastq_ftp` and `fastq_galaxy` do.
                let (one, other) = (&self.slots[*first], &self.slots[*at]);
                let are_used = (one.column.is_some() && other.column.is_some())
                    || data_files::is_mate_column(one.name, other.name)
                    || data_files::is_mate_column(other.name, one.name);
                return self.warn(doubt.risky_if(are_reads && are_used).column(self.slots[*at].name));
            }
        }
    }

    fn check_repeats(&mut self, texts: &[Cow<'_, str>]) {
        self.check_for_same_file(texts);
        let broken = self.repeats.broken_rules(self.row, texts);
        let repeat = self.repeats.identical_row(self.row, texts);
        if broken.is_empty()
            && let Some(repeat) = repeat
        {
            // nf-validation stops a pipeline for this; nf-schema lets it run.
            if self.scope.schema.dialect == Dialect::NfValidation && !self.rows.headerless {
                self.error(repeat.risky_if(false));
            } else {
                self.warn(repeat);
            }
        }
        for problem in broken {
            self.error(problem);
        }
    }

    /// The cell as the engine will read it, and as a typed value.
    fn read_cell<'c>(&mut self, slot: &Slot<'_>, cell: Cell<'c>) -> (Cow<'c, str>, Value) {
        let property = slot.column.map(|column| &column.property);
        let is_name = self.identity.is_some_and(|at| self.slots[at].position == slot.position)
            && slot.column.is_some_and(|column| column.path.is_none());
        let written =
            cell.text().map(|text| if is_name { text::composed(text) } else { self.with_decimal_point(slot, text) });
        let mut value = match (cell, &written, property) {
            (Cell::Node(node), ..) => schema::cast(node, property, Purpose::Cell).unwrap_or_default(),
            (_, Some(text), Some(property)) => schema::cast_text(text, property),
            (Cell::Text(text), ..) => text.into(),
        };
        if let Some(doubt) = written.as_ref().and_then(|word| doubts::change_of_meaning(slot.name, word, &value)) {
            self.warn(doubt.column(slot.name));
        }
        let mut found = Vec::new();
        // With no schema at all, only its ending says that a cell is a path.
        let by_ending = self.rows.columns.is_empty() && value.as_str().is_some_and(data_files::is_data_file);
        let rule = slot
            .column
            .and_then(|column| column.path)
            .or(by_ending.then_some(PathRule { kind: PathKind::File, exists: None }));
        self.scope
            .paths
            .visit(self.home, &mut value, property, Place::of_path(rule), &mut |finding| found.push(finding));
        for finding in found {
            let place = self.here(Problem::blank().column(slot.name));
            finding.record(self.findings, |problem| problem.at(place));
        }
        let text = match (written, &value) {
            (Some(text), Value::String(same)) if text == *same => text,
            // `25.10` keeps its spelling, and so does a bare YAML word in a column that has no type.
            (Some(text), Value::Number(number)) if number.is_f64() && document::infer(&text).is_number() => text,
            (Some(text), _) if property.is_none() && !value.is_string() => text,
            _ => document::plain(&value).into(),
        };
        self.readback.note_cell(&text, |problem| self.scope.own_at(problem.column(slot.name), self.row, self.line));
        if value.is_string() {
            self.check_text(slot, &text, matches!(cell, Cell::Text(_)));
        }
        (text, value)
    }

    fn check_text(&mut self, slot: &Slot<'_>, text: &str, from_table: bool) {
        if from_table && let Some(doubt) = doubts::line_break(text) {
            self.warn(doubt.column(slot.name));
        }
        if doubts::is_error_value(text) {
            self.warn(Problem::risk(Rule::Cell, msg!("error-cell", value = text)).column(slot.name));
        }
        let only_text = || slot.column.is_some_and(|column| column.property.types.names() == ["string"]);
        if self.scope.schema.dialect == Dialect::NfSchema && readback::may_change_type(text) && only_text() {
            let kind = if text.starts_with(char::is_alphabetic) { msg!("as-flag") } else { msg!("type-number") };
            let message = msg!("may-change-type", value = text, kind);
            let warning = self.here(Problem::new(Rule::LooksLikeNumber, message).column(slot.name));
            self.readback.note_changing_type(warning);
        }
    }

    /// In a file with semicolons, `1,5` in a number column is one and a half.
    fn with_decimal_point<'c>(&mut self, slot: &Slot<'_>, text: &'c str) -> Cow<'c, str> {
        if !self.table.has_semicolons()
            || slot.column.is_none_or(|column| !column.property.types.number || column.property.types.string)
        {
            return text.into();
        }
        let pointed = text.replacen(',', ".", 1);
        if pointed != text && pointed.parse::<f64>().is_ok() {
            self.first_decimal_comma.get_or_insert(self.row);
            return pointed.into();
        }
        if self.first_grouping_point.is_none() && doubts::may_group_thousands(text) {
            let message = msg!("thousands-or-fraction", value = text);
            self.first_grouping_point = Some(self.here(Problem::new(Rule::AmbiguousNumber, message).column(slot.name)));
        }
        text.into()
    }

    /// The number of samples, and their names.
    pub fn finish(mut self) -> (usize, IndexSet<Box<str>>) {
        if self.row > 1
            && let Some(doubt) = self.samples.last().and_then(|name| table::summary_row(name))
        {
            self.warn(doubt);
        }
        if let (Some(row), Some(doubt)) = (self.first_decimal_comma, self.first_grouping_point) {
            let message = msg!("mixed-decimals", what = doubt.message, row);
            self.findings.errors.push(Problem { message, ..doubt });
        }
        if let Some(validator) = &self.rows.list_validator {
            let violations = validator.violations(&self.all_rows.into(), &self.rows.shape);
            self.findings
                .errors
                .extend(violations.into_iter().map(|found| self.scope.own(Problem::new(found.rule, found.message))));
        }
        (self.samples.len() + self.rows_without_sample, self.samples)
    }
}
