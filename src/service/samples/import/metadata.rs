//! Reading a sheet of metadata, with the tolerance and the warnings of a samplesheet.

use std::collections::HashMap;

use indexmap::IndexMap;
use serde_json::Value;

use super::ImportRequest;
use super::arrivals::{Arrival, Arrivals};
use crate::model::error::{Error, Result};
use crate::model::input_problem::{Problem, ProblemList, Rule};
use crate::model::message::{Arg, msg};
use crate::model::samples::sheet::{self, Cell, Content, Expected, Table, doubts};
use crate::model::samples::{data_files, field, sample_names};
use crate::model::{limits, location, names, text};
use crate::outside::disk::Sighting;
use crate::service::{
    access::DataRoots, samples::export::OWN_COLUMNS, samples::export::STALE_COLUMN, samples::flatten,
};

/// The columns that may name a row's sample, the likeliest first.
const NAME_COLUMNS: [&str; 10] = [
    "sample_name",
    "sample name",
    "sample",
    "sample_id",
    "sample id",
    "sampleID",
    "name",
    "id",
    "Échantillon",
    "échantillon",
];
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
    first_decimal_comma: Option<usize>,
    first_grouping_point: Option<Problem>,
    first_grouping_comma: Option<Problem>,
}

impl Arrivals {
    pub(super) fn of_sheet(
        file_name: &str,
        bytes: &[u8],
        request: &ImportRequest,
        roots: Option<&DataRoots>,
    ) -> Result<Self> {
        let wanted: Vec<_> = request.name_column.as_deref().map_or(NAME_COLUMNS.to_vec(), |column| vec![column]);
        let mut warnings = ProblemList::default();
        let expected = Expected { columns: &wanted, headerless: false, document: false };
        let Content::Table(table) = sheet::read(file_name, bytes, expected, &mut warnings)? else {
            return Err(Error::refused(Rule::Type, msg!("expected-rows")));
        };
        let mut reader = Reader::new(&table, &wanted, request, roots, warnings)?;
        let comments = doubts::Comments::of(&table, reader.name_at == 0);
        table.for_each_row(&mut |line, cells| match comments.check(line, cells) {
            Some(comment) => {
                reader.warnings.push(comment);
                Ok(())
            }
            None => reader.read_row(line, cells).map_err(|problem| problem.line(line)),
        })?;
        Ok(reader.finish())
    }
}

/// The named columns, no two of which may be one field.
fn distinct_columns(table: &Table<'_>, known: &[&str]) -> Result<Vec<(String, usize)>> {
    let columns = table.named_columns(known).map_err(|errors| Error::Refused { errors, warnings: Vec::new() })?;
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
        wanted: &[&str],
        request: &'a ImportRequest,
        roots: Option<&'a DataRoots>,
        mut warnings: ProblemList,
    ) -> Result<Self> {
        let mut columns = distinct_columns(table, wanted)?;
        let position_of = |names: &[&str]| {
            let found = names.iter().find_map(|name| columns.iter().find(|(column, _)| column == name));
            found.map(|(_, position)| *position)
        };
        let Some(name_at) = position_of(wanted) else {
            let near = wanted.iter().find_map(|name| text::nearest(name, table.header.iter().map(String::as_str)));
            let what = msg!("no-name-column", names = Arg::list(wanted));
            let message = match near {
                Some(near) => msg!("is-it", what, near),
                None => what,
            };
            return Err(Error::refused(Rule::Required, message));
        };
        let id_at = position_of(&ID_COLUMNS);
        columns.retain(|(key, position)| *position != name_at && key != STALE_COLUMN);
        let is_export = table.header.starts_with(&OWN_COLUMNS.map(str::to_owned));
        for (key, _) in &mut columns {
            if let Some(own) = key.strip_prefix("metadata.").filter(|own| is_export && OWN_COLUMNS.contains(own)) {
                *key = own.to_owned();
            }
        }
        if table.header[name_at] == "name" && table.position_of("id").is_some() && request.name_column.is_none() {
            warnings.push(Problem::new(Rule::Header, msg!("name-column")));
        }
        let mut illumina_names = IndexMap::new();
        if table.is_instruments() && request.name_column.is_none() {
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
            first_decimal_comma: None,
            first_grouping_point: None,
            first_grouping_comma: None,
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
        let name = match names::checked(msg!("the-samples-name"), self.unguarded(name)) {
            Ok(name) if doubts::is_error_value(&name) => Err(msg!("name-is-error", name)),
            name => name.map_err(|problem| problem.message),
        };

        let mut fields = IndexMap::new();
        for (key, position) in self.columns.clone() {
            let is_own_id = id.is_some() && Some(position) == self.id_at;
            // An empty cell says nothing.
            if let Some(cell) = cells.get(position).filter(|cell| !cell.is_empty() && !is_own_id) {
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
                Arrival { id: id.map(str::to_owned), makes_sample: true, fields, ..Arrival::default() },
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
        let value = if data_files::is_data_file(written) {
            self.read_path(written, here)?
        } else {
            self.with_decimal_point(line, written, here)
        };
        fields.insert(key, value.into());
        Ok(())
    }

    /// A cell that names a sequence file is made absolute. A bare name may be only a name, as of a reference.
    fn read_path(&mut self, written: &str, here: impl Fn(Problem) -> Problem) -> Result<String, Problem> {
        let ImportRequest { base_dir, home_dir, .. } = self.request;
        let file = location::resolve(base_dir.as_deref(), &location::with_home(home_dir.as_deref(), written));
        let may_look = self.roots.is_none_or(|roots| roots.check(&file).is_ok());
        let is_bare = !written.contains(['/', '\\']);
        if is_bare && may_look && Sighting::of(&file).size.is_none() {
            return Ok(written.to_owned());
        }
        if let Some(roots) = self.roots {
            roots.check_text(&file).map_err(&here)?;
        }
        self.warnings.extend(location::why_unusable(&file).map(here));
        Ok(file)
    }

    /// In a file with semicolons, `91,5` is ninety-one and a half.
    fn with_decimal_point(&mut self, line: usize, written: &str, here: impl Fn(Problem) -> Problem) -> String {
        if !self.table.has_semicolons() {
            return written.to_owned();
        }
        let pointed = written.replacen(',', ".", 1);
        if pointed != written && !written.starts_with(',') && !written.ends_with(',') && pointed.parse::<f64>().is_ok()
        {
            if !doubts::may_group_thousands(&pointed) {
                self.first_decimal_comma.get_or_insert(line);
            } else if self.first_grouping_comma.is_none() {
                let message = msg!("maybe-thousands", value = written, stored = pointed);
                self.first_grouping_comma = Some(here(Problem::new(Rule::AmbiguousNumber, message)));
            }
            return pointed;
        }
        if self.first_grouping_point.is_none() && doubts::may_group_thousands(written) {
            let message = msg!("thousands-or-fraction", value = written);
            self.first_grouping_point = Some(here(Problem::new(Rule::AmbiguousNumber, message)));
        }
        written.to_owned()
    }

    fn finish(mut self) -> Arrivals {
        if let (Some(line), Some(doubt)) = (self.first_decimal_comma, self.first_grouping_point) {
            let message = msg!("decimals-kept", what = doubt.message, line);
            self.warnings.push(Problem { message, ..doubt });
        }
        if self.first_decimal_comma.is_none() {
            self.warnings.extend(self.first_grouping_comma);
        }
        self.warnings.extend(self.arrivals.samples.keys().last().and_then(|name| sheet::summary_row(name)));
        self.arrivals.report.warnings = self.warnings.finish();
        self.arrivals
    }
}
