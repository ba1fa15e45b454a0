//! Reading a sheet of metadata, with the tolerance and the warnings of a samplesheet.

use std::collections::{HashMap, HashSet};

use indexmap::IndexMap;
use serde_json::Value;

use super::arrivals::{Arrival, Arrivals};
use super::columns::{self, Survey};
use super::{ImportRequest, name_column};
use crate::model::error::{Error, Result};
use crate::model::input_problem::{Problem, ProblemList, Rule};
use crate::model::message::msg;
use crate::model::samples::sheet::{self, Asides, Cell, Content, Expected, Table, doubts};
use crate::model::samples::{data_files, field, past, sample_names};
use crate::model::{limits, location, names};
use crate::outside::disk::Sighting;
use crate::service::{
    access::DataRoots, samples::export::OWN_COLUMNS, samples::export::STALE_COLUMN, samples::flatten,
};

const ID_COLUMNS: [&str; 2] = ["sample_id", "sample"];

struct Reader<'a> {
    table: &'a Table<'a>,
    request: &'a ImportRequest,
    roots: Option<&'a DataRoots>,
    /// Those that hold fields, each with its position.
    columns: Vec<(String, usize)>,
    name_at: usize,
    id_at: Option<usize>,
    /// For an instrument's sheet, each sample's name by its id.
    illumina_names: IndexMap<String, String>,
    arrivals: Arrivals,
    warnings: ProblemList,
    bytes: usize,
    /// By position.
    surveys: Vec<Survey>,
    /// Each is warned of once.
    columns_with_lost_files: HashSet<String>,
}

impl Arrivals {
    pub(super) fn of_sheet(
        file_name: &str,
        bytes: &[u8],
        request: &ImportRequest,
        roots: Option<&DataRoots>,
    ) -> Result<Self> {
        let wanted = name_column::telling_names(request.name_column.as_deref());
        let mut warnings = ProblemList::default();
        let expected = Expected { columns: &wanted, headerless: false, document: false };
        let Content::Table(table) = sheet::read(file_name, bytes, expected, &mut warnings)? else {
            return Err(Error::refused(Rule::Type, msg!("expected-rows")));
        };
        if table.position_of("SAMPLE PUID").and(table.position_of("PROJECT PUID")).is_some() {
            return Err(Error::refused(Rule::Export, msg!("is-irida-line-list")));
        }
        let mut reader = Reader::new(&table, request, roots, warnings)?;
        let asides = Asides::of(&table, Some(reader.name_at));
        table.for_each_row(&mut |line, cells| match asides.check(line, cells) {
            Some(aside) => {
                reader.warnings.push(aside);
                Ok(())
            }
            None => reader.read_row(line, cells).map_err(|problem| problem.line(line)),
        })?;
        Ok(reader.finish())
    }
}

/// The named columns, no two of which may be one field.
fn distinct_columns(table: &Table<'_>) -> Result<Vec<(String, usize)>> {
    let columns = table.named_columns(&[]).map_err(|errors| Error::Refused { errors, warnings: Vec::new() })?;
    let mut seen = HashMap::new();
    for (key, position) in &columns {
        if let Some(first) = seen.insert(field::fold(key), position) {
            let message = msg!("columns-one-field", first = first + 1, second = position + 1);
            return Err(Problem {
                line: table.header_line,
                ..Problem::new(Rule::DuplicateColumn, message).column(key)
            }
            .into());
        }
    }
    Ok(columns)
}

/// The same for the nested keys of a JSON or YAML row.
fn refuse_respelt_keys(fields: &IndexMap<String, Value>) -> Result<(), Problem> {
    let mut seen = HashMap::new();
    for key in fields.keys() {
        if let Some(first) = seen.insert(field::fold(key), key) {
            return Err(Problem::new(Rule::DuplicateColumn, msg!("keys-one-field", first)).column(key));
        }
    }
    Ok(())
}

impl<'a> Reader<'a> {
    fn new(
        table: &'a Table<'a>,

        request: &'a ImportRequest,
        roots: Option<&'a DataRoots>,
        mut warnings: ProblemList,
    ) -> Result<Self> {
        let mut columns = distinct_columns(table)?;
        let (name_at, doubt) = name_column::find(&table.header, request.name_column.as_deref())?;
        warnings.extend(doubt);
        let id_at = ID_COLUMNS.iter().find_map(|name| name_column::position_of(&table.header, name));
        columns.retain(|(key, position)| *position != name_at && key != STALE_COLUMN);
        let is_export = table.header.starts_with(&OWN_COLUMNS.map(str::to_owned));
        for (key, _) in &mut columns {
            if let Some(own) = key.strip_prefix("metadata.").filter(|own| is_export && OWN_COLUMNS.contains(own)) {
                *key = own.to_owned();
            }
        }

        let mut illumina_names = IndexMap::new();
        if table.is_instruments() && request.name_column.is_none() && table.position_of("Sample_ID").is_some() {
            illumina_names = table.illumina_names()?;
            // A sample has a row for each lane.
            columns.retain(|(key, _)| !key.eq_ignore_ascii_case("lane"));
        }
        for (key, _) in &columns {
            names::checked(msg!("the-columns-name"), key)?;
        }
        Ok(Self {
            arrivals: Arrivals { base_dir: request.base_dir.clone(), is_export, ..Arrivals::default() },
            table,
            request,
            roots,
            columns,
            name_at,
            id_at,
            illumina_names,
            warnings,
            bytes: 0,
            surveys: table.header.iter().map(|_| Survey::default()).collect(),
            columns_with_lost_files: HashSet::new(),
        })
    }

    fn read_row(&mut self, line: usize, cells: &[Cell<'_>]) -> Result<(), Problem> {
        let text_at = |position: usize| cells.get(position).and_then(|cell| cell.text()).unwrap_or_default();
        let header = &self.table.header;
        if self.table.header_line.is_some() && (0..header.len()).all(|at| header[at].eq_ignore_ascii_case(text_at(at)))
        {
            return Err(Problem::new(Rule::Header, msg!("header-repeated")));
        }
        if (0..cells.len()).any(|at| !cells[at].is_empty() && header.get(at).is_none_or(String::is_empty)) {
            self.warnings.push(Problem::risk(Rule::ExtraCells, msg!("stray-cell")).line(line));
        }
        let written_id = self.id_at.map(text_at);
        let id = written_id.filter(|id| id.parse::<uuid::Uuid>().is_ok());
        let name = written_id.and_then(|id| self.illumina_names.get(id)).map_or(text_at(self.name_at), String::as_str);
        let name = match names::of_sample(self.unguarded(name)) {
            Ok(name) if doubts::is_error_value(&name) => Err(msg!("name-is-error", name)),
            name => name.map_err(|problem| problem.message),
        };

        let mut fields = IndexMap::new();
        for (key, position) in self.columns.clone() {
            let is_own_id = id.is_some() && Some(position) == self.id_at;
            // An empty cell says nothing.
            if let Some(cell) = cells.get(position).filter(|cell| !cell.is_empty() && !is_own_id) {
                self.surveys[position].note(line, cell.text().unwrap_or_default());
                self.read_cell(line, key, *cell, &mut fields)?;
            }
        }
        if self.table.header_line.is_none() {
            refuse_respelt_keys(&fields)?;
        }
        let fields = Value::from_iter(fields).to_string().into_boxed_str();
        self.bytes += fields.len();
        if self.bytes > limits::IMPORT_BYTES {
            let most = limits::in_mib(limits::IMPORT_BYTES);
            return Err(Problem::new(Rule::Limit, msg!("import-too-large", most)));
        }
        match name {
            Ok(name) => self.add(
                line,
                name,
                Arrival {
                    id: id.or(written_id.filter(|id| past::is_puid(id, "SAM"))).map(str::to_owned),
                    makes_sample: true,
                    fields,
                    ..Arrival::default()
                },
            ),
            Err(why) => {
                self.arrivals.skip(format!("line {line}"), why);
                Ok(())
            }
        }
    }

    fn unguarded<'t>(&self, cell: &'t str) -> &'t str {
        if self.arrivals.is_export { sheet::without_formula_guard(cell) } else { cell }
    }

    fn add(&mut self, line: usize, name: String, arrival: Arrival) -> Result<(), Problem> {
        match self.arrivals.samples.get(&name) {
            // A sample with several indexes has a row for each.
            Some(_) if self.table.is_instruments() => {}
            Some(earlier) if earlier.fields == arrival.fields => {
                self.warnings.push(Problem::new(Rule::DuplicateRow, msg!("row-twice", name)).line(line));
            }
            Some(_) => {
                let what = msg!("rows-differ", name);
                return Err(Problem::new(
                    Rule::Unique,
                    match sample_names::damage(&name) {
                        Some(words) => msg!("and-words", what, words),
                        None => what,
                    },
                ));
            }
            None => {
                self.warnings
                    .extend(sample_names::damage(&name).map(|why| Problem::new(Rule::DamagedId, why).line(line)));
                self.arrivals.samples.insert(name, arrival);
            }
        }
        Ok(())
    }

    fn read_cell(
        &mut self,
        line: usize,
        key: String,
        cell: Cell<'_>,
        fields: &mut IndexMap<String, Value>,
    ) -> Result<(), Problem> {
        let here = |problem: Problem| problem.line(line).column(&key);
        let Some(written) = cell.text() else {
            let Cell::Node(nested) = cell else { return Ok(()) };
            for (key, value) in flatten(&serde_json::json!({key: nested.to_value()}))? {
                if !value.is_null() {
                    names::checked(msg!("the-metadata-key"), &key)?;
                    fields.insert(key, value);
                }
            }
            return Ok(());
        };
        if doubts::is_error_value(written) {
            self.warnings.push(here(Problem::new(Rule::Cell, msg!("error-cell-unstored", value = written))));
            return Ok(());
        }
        if matches!(cell, Cell::Text(_)) {
            self.warnings.extend(doubts::line_break(written).map(here));
        }
        let written = self.unguarded(written);
        let value =
            if data_files::is_data_file(written) { self.read_path(written, &key, here)? } else { written.to_owned() };
        fields.insert(key, value.into());
        Ok(())
    }

    /// A cell that names a sequence file which exists is made absolute. Any other may be only a name, or another host's path.
    fn read_path(&mut self, written: &str, key: &str, here: impl Fn(Problem) -> Problem) -> Result<String, Problem> {
        let ImportRequest { base_dir, home_dir, .. } = self.request;
        let file = location::resolve(base_dir.as_deref(), &location::with_home(home_dir.as_deref(), written));
        let is_there = self.roots.is_none_or(|roots| roots.check(&file).is_ok()) && Sighting::of(&file).size.is_some();
        let stored = if is_there { file } else { written.to_owned() };
        if let Some(roots) = self.roots {
            roots.check_text(&stored).map_err(&here)?;
        }
        let is_lost = !is_there && written.contains(['/', '\\']) && !location::is_url(written);
        if is_lost && self.columns_with_lost_files.insert(key.to_owned()) {
            let lost = || Problem::new(Rule::Exists, msg!("file-not-there", value = written));
            self.warnings.push(here(location::why_unusable(written).unwrap_or_else(lost)));
        }
        Ok(stored)
    }

    fn finish(mut self) -> Arrivals {
        let order = self.request.date_order;
        let surveys: Vec<_> =
            self.columns.iter().map(|(key, at)| (key.as_str(), std::mem::take(&mut self.surveys[*at]))).collect();
        self.arrivals.readings =
            surveys.iter().map(|(key, survey)| ((*key).to_owned(), survey.reading(key, self.table, order))).collect();
        self.warnings.extend(columns::warnings(&surveys, self.table, order));
        self.warnings.extend(self.arrivals.samples.keys().last().and_then(|name| sheet::summary_row(name)));
        self.arrivals.report.warnings = self.warnings.finish();
        self.arrivals
    }
}
