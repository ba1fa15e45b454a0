//! Bringing files and metadata into a project. Importing the same again changes nothing.

use std::collections::{HashMap, VecDeque};

use bytes::Bytes;
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;

use super::{Author, Changes, flatten, reads};
use crate::{
    model::{
        data_files, document,
        error::{Error, Result},
        input_problem::{Problem, ProblemList, Rule},
        limits, location,
        sheet::{self, Cell, Content, Expected},
        text,
    },
    outside::{
        database::{self, Db, samples::Record, tables::sample::Column},
        disk::{self, Sighting},
    },
    service::{
        access::{Caller, DataRoots},
        context::Context,
        projects,
    },
};

/// The columns that may name a row's sample, the likeliest first.
const NAME_COLUMNS: [&str; 8] =
    ["sample_name", "sample name", "sample", "sample_id", "sample id", "sampleID", "name", "id"];
const ID_COLUMNS: [&str; 2] = ["sample_id", "sample"];

#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct ImportRequest {
    /// A folder of files, or a metadata sheet, on the server's host. Not needed with an upload.
    pub path: Option<String>,
    /// The sheet's column that names the sample. Default: `sample_name`, `sample`, `sample_id`, `name` or `id`.
    pub name_column: Option<String>,
    /// Where relative file paths in an uploaded sheet start.
    pub base_dir: Option<String>,
}

#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
pub struct ImportReport {
    /// The names of new samples.
    pub added: Vec<String>,
    /// The names of samples that gained or changed a file or a field.
    pub changed: Vec<String>,
    pub unchanged: usize,
    pub skipped: Vec<Skipped>,
    pub warnings: Vec<Problem>,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct Skipped {
    /// A file, or a line of the sheet.
    pub item: String,
    pub reason: String,
}

/// What a source says about one sample.
#[derive(Default)]
pub struct Arrival {
    /// Matched before the name, so that an export can be edited and brought back.
    id: Option<String>,
    /// False for a file, such as a report, that belongs to a sample only if there is one of its name.
    makes_sample: bool,
    /// A JSON map, or empty. As text, a million samples' fields fit in memory.
    fields: Box<str>,
    pub files: Vec<Sighting>,
    /// Whether one of its files is a forward read without a mate.
    pub may_get_mate: bool,
}

/// Arrivals by sample name, and the report so far.
#[derive(Default)]
pub struct Arrivals {
    pub samples: IndexMap<String, Arrival>,
    pub report: ImportReport,
    /// Where the sheet's relative paths were taken to start.
    base_dir: Option<String>,
}

impl Arrivals {
    fn skip(&mut self, item: impl Into<String>, reason: impl Into<String>) {
        self.report.skipped.push(Skipped { item: item.into(), reason: reason.into() });
    }

    /// Sorts files into samples by their names.
    pub fn of_files(files: &[Sighting]) -> Self {
        let mut arrivals = Self::default();
        let pairing = reads::pair(&files.iter().map(|file| file.location.as_str()).collect::<Vec<_>>());
        for (position, why) in pairing.unusable {
            arrivals.skip(&files[position].location, why);
        }
        for found in pairing.reads {
            let pair: Vec<_> = found.files().map(|position| &files[position]).collect();
            arrivals.add_files(&found.sample, &pair, true, found.may_get_mate);
        }
        for file in files.iter().filter(|file| !data_files::is_fastq(&file.location)) {
            let data = data_files::sample_of_data_file(&file.location);
            let by_first_dot = location::file_name(&file.location).split('.').next().unwrap_or_default();
            arrivals.add_files(data.unwrap_or(by_first_dot), &[file], data.is_some(), false);
        }
        arrivals
    }

    fn add_files(&mut self, sample: &str, files: &[&Sighting], makes_sample: bool, may_get_mate: bool) {
        let partial = |file: &&Sighting| {
            ["part", "partial", "tmp", "filepart", "crdownload"].contains(&location::extension(&file.location).as_str())
        };
        let fault = match text::checked_name("sample's name", sample) {
            Err(problem) => problem.message,
            Ok(name) if name == "Undetermined" => "these reads belong to no sample".to_owned(),
            Ok(_) if files.iter().any(partial) => "it is still being copied".to_owned(),
            Ok(_) if makes_sample && files.iter().any(|file| file.size == Some(0)) => {
                "it, or its mate, is empty".to_owned()
            }
            Ok(_) if files.iter().any(|file| file.location.len() > limits::LOCATION_BYTES) => {
                "its path is too long".to_owned()
            }
            Ok(name) => {
                let arrival = self.samples.entry(name).or_default();
                arrival.files.extend(files.iter().copied().cloned());
                arrival.makes_sample |= makes_sample;
                arrival.may_get_mate |= may_get_mate;
                return;
            }
        };
        for file in files.iter() {
            self.skip(&file.location, &fault);
        }
    }

    fn of_folder(folder: &str, roots: Option<&DataRoots>) -> Self {
        let (mut files, faults) = disk::scan(folder.as_ref());
        files.retain(|file| !file.is_hidden());
        let (files, outside): (Vec<_>, Vec<_>) =
            files.into_iter().partition(|file| roots.is_none_or(|roots| roots.check(&file.location).is_ok()));
        let mut arrivals = Self::of_files(&files);
        for fault in faults {
            arrivals.skip(folder, fault);
        }
        // Naming them would list a folder that the member may not see.
        if !outside.is_empty() {
            arrivals
                .skip(folder, format!("links lead to {} outside the data roots", text::count(outside.len(), "file")));
        }
        arrivals
    }

    fn of_sheet(file_name: &str, bytes: &[u8], request: &ImportRequest, roots: Option<&DataRoots>) -> Result<Self> {
        let wanted: Vec<_> = request.name_column.as_deref().map_or(NAME_COLUMNS.to_vec(), |column| vec![column]);
        let mut warnings = ProblemList::default();
        let Content::Table(table) = sheet::read(
            file_name,
            bytes,
            Expected { columns: &wanted, headerless: false, document: false },
            &mut warnings,
        )?
        else {
            return Err(Error::refused(Rule::Type, "expected a list of rows"));
        };
        let mut columns =
            table.named_columns(&wanted).map_err(|errors| Error::Refused { errors, warnings: Vec::new() })?;
        let position_of = |names: &[&str]| {
            names
                .iter()
                .find_map(|name| columns.iter().find(|(column, _)| column == name))
                .map(|(_, position)| *position)
        };
        let name_at = position_of(&wanted).ok_or_else(|| {
            Error::refused(
                Rule::Required,
                format!("no column names the sample; expected one of: {}", wanted.join(", ")),
            )
        })?;
        let id_at = position_of(&ID_COLUMNS);
        columns.retain(|(_, position)| *position != name_at);
        for (key, _) in &columns {
            text::checked_name("column's name", key)?;
        }
        let mut arrivals = Self { base_dir: request.base_dir.clone(), ..Self::default() };
        let mut bytes = 0;
        table.for_each_row(&mut |line, cells| {
            let text_at = |position: usize| cells.get(position).and_then(|cell| cell.text()).unwrap_or_default();
            let id = id_at.map(text_at).filter(|id| id.parse::<uuid::Uuid>().is_ok());
            let own_columns = columns.iter().filter(|(_, position)| id.is_none() || Some(*position) != id_at);
            let fields = fields_of_row(own_columns, cells, request.base_dir.as_deref(), roots)
                .map_err(|problem| problem.line(line))?;
            let fields = Value::from_iter(fields).to_string().into_boxed_str();
            bytes += fields.len();
            if bytes > limits::IMPORT_BYTES {
                let most = limits::in_mib(limits::IMPORT_BYTES);
                let message = format!("with their keys, the values take more than {most}; import the sheet in parts");
                return Err(Problem::new(Rule::Limit, message).line(line));
            }
            if (0..cells.len()).any(|at| !cells[at].is_empty() && table.header.get(at).is_none_or(String::is_empty)) {
                warnings
                    .push(Problem::new(Rule::ExtraCells, "a cell has no column above it and is left out").line(line));
            }
            match text::checked_name("sample's name", text_at(name_at)) {
                Err(problem) => arrivals.skip(format!("line {line}"), problem.message),
                Ok(name) if arrivals.samples.get(&name).is_some_and(|earlier| earlier.fields != fields) => {
                    let message = format!("{} has an earlier row with other values; keep one", text::quoted(&name));
                    return Err(Problem::new(Rule::Unique, message).line(line));
                }
                Ok(name) => {
                    arrivals.samples.insert(
                        name,
                        Arrival { id: id.map(str::to_owned), makes_sample: true, fields, ..Arrival::default() },
                    );
                }
            }
            Ok(())
        })?;
        warnings.extend(arrivals.samples.keys().last().and_then(|name| sheet::summary_row(name)));
        arrivals.report.warnings = warnings.finish();
        Ok(arrivals)
    }

    /// Writes the arrivals. The caller has locked the project, and commits.
    pub async fn save(mut self, db: &impl Db, project: &str, author: Author<'_>) -> Result<ImportReport> {
        let mut left: VecDeque<_> = std::mem::take(&mut self.samples).into_iter().collect();
        while !left.is_empty() {
            // Both what a batch brings and what its samples hold already must fit in memory.
            let mut keys = Vec::new();
            let mut bytes = 0;
            for (name, arrival) in left.iter().take(database::IDS_PER_QUERY) {
                keys.push(arrival.id.as_deref().unwrap_or(name));
                bytes += arrival.fields.len();
                if bytes > limits::MIB {
                    break;
                }
            }
            let count = database::samples::how_many_fit(db, project, &keys).await?;
            self.save_batch(db, project, author, left.drain(..count).collect()).await?;
        }
        Ok(self.report)
    }

    async fn save_batch(
        &mut self,
        db: &impl Db,
        project: &str,
        author: Author<'_>,
        batch: Vec<(String, Arrival)>,
    ) -> Result<()> {
        let ids: Vec<_> = batch.iter().filter_map(|(_, arrival)| arrival.id.as_deref()).collect();
        let mut by_id: HashMap<_, _> = database::samples::find(db, project, Column::Id, &ids)
            .await?
            .into_iter()
            .map(|held| (held.sample.id.clone(), held))
            .collect();
        let names: Vec<_> = batch.iter().map(|(name, _)| name.as_str()).collect();
        let mut by_name: HashMap<_, _> = database::samples::find(db, project, Column::Name, &names)
            .await?
            .into_iter()
            .map(|held| (held.sample.name.clone(), held))
            .collect();
        let mut changes = Changes::new(project, author);
        for (name, arrival) in batch {
            let held = arrival.id.and_then(|id| by_id.remove(&id)).or_else(|| by_name.remove(&name));
            if held.is_none() && !arrival.makes_sample {
                for file in &arrival.files {
                    self.skip(&file.location, "it is no sequence file, and no sample has its name");
                }
                continue;
            }
            let is_new = held.is_none();
            let record = held.unwrap_or_else(|| changes.add_sample(&name));
            let mut has_changed = false;
            let fields: IndexMap<String, Value> =
                if arrival.fields.is_empty() { IndexMap::new() } else { serde_json::from_str(&arrival.fields)? };
            for (key, value) in &fields {
                if reads_the_same(&record, key, value, self.base_dir.as_deref()) {
                    changes.confirm_field(&record, key);
                } else {
                    has_changed |= changes.set_field(&record, key, value);
                }
            }
            for file in &arrival.files {
                has_changed |= changes.add_file(&record, file);
            }
            if is_new {
                self.report.added.push(name);
            } else if has_changed {
                self.report.changed.push(record.sample.name);
            } else {
                self.report.unchanged += 1;
            }
        }
        changes.save(db).await
    }
}

/// An empty cell says nothing. A cell that names a sequence file is made absolute.
fn fields_of_row<'c>(
    columns: impl Iterator<Item = &'c (String, usize)>,
    cells: &[Cell<'_>],
    base: Option<&str>,
    roots: Option<&DataRoots>,
) -> Result<IndexMap<String, Value>, Problem> {
    let mut fields = IndexMap::new();
    for (key, cell) in
        columns.filter_map(|(key, position)| Some((key, *cells.get(*position)?))).filter(|(_, cell)| !cell.is_empty())
    {
        match (cell.text(), cell) {
            (Some(file), _) if data_files::is_data_file(file) => {
                let file = location::resolve(base, file);
                if let Some(roots) = roots {
                    roots.check_text(&file).map_err(|problem| problem.column(key))?;
                }
                fields.insert(key.clone(), file.into());
            }
            (None, Cell::Node(nested)) => fields.extend(
                flatten(&serde_json::json!({key: nested.to_value()}))?
                    .into_iter()
                    .filter(|(_, value)| !value.is_null()),
            ),
            (text, _) => {
                fields.insert(key.clone(), text.into());
            }
        }
    }
    for key in fields.keys() {
        text::checked_name("metadata key", key)?;
    }
    Ok(fields)
}

/// Whether `value` is only what an export and an import make of the field. A sheet has only text, an export marks formulas
/// with `'`, and an import trims cells and completes paths. A member's path must not become the importer's by that.
fn reads_the_same(record: &Record, key: &str, value: &Value, base: Option<&str>) -> bool {
    let Some(field) = record.field(key) else { return false };
    let held = document::plain(&field.value.parse().unwrap_or_default());
    let spellings = [text::trim(&held).to_owned(), text::trim(&format!("'{held}")).to_owned()];
    let is_operators = field.by_member == Some(false);
    *value == held
        || spellings.iter().any(|cell| value == cell || (!is_operators && *value == location::resolve(base, cell)))
}

/// Imports `request.path`, or an uploaded sheet given as its name and content.
pub async fn import(
    context: &Context,
    caller: &Caller,
    project: &str,
    mut request: ImportRequest,
    upload: Option<(String, Bytes)>,
) -> Result<ImportReport> {
    let project = projects::find(context, caller, project).await?;
    let author = Author::of(caller);
    let options = context.clone();
    let caller = caller.clone();
    if request.base_dir.as_ref().is_some_and(|folder| folder.len() > limits::LOCATION_BYTES) {
        return Err(Error::refused(
            Rule::BaseDir,
            format!("`base_dir` is longer than {} bytes", limits::LOCATION_BYTES),
        ));
    }
    let memory = context.memory.for_heavy_work().await?;
    let gather = move || {
        let roots = DataRoots::confining(&caller, &options.options);
        if let Some((name, bytes)) = upload {
            return Arrivals::of_sheet(&name, &bytes, &request, roots.as_ref());
        }
        let path = request
            .path
            .take()
            .filter(|path| path.starts_with('/'))
            .ok_or_else(|| Error::refused(Rule::Path, "give an absolute `path`, or upload a sheet"))?;
        roots.as_ref().map_or(Ok(()), |roots| roots.check(&path))?;
        // One spelling for each folder, so that its files are not added twice.
        if let Some(folder) = std::fs::canonicalize(&path).ok().filter(|real| real.is_dir()) {
            return Ok(Arrivals::of_folder(&folder.to_string_lossy(), roots.as_ref()));
        }
        request.base_dir = path.rsplit_once('/').map(|(folder, _)| folder.to_owned());
        Arrivals::of_sheet(&path, &disk::read(path.as_ref())?, &request, roots.as_ref())
    };
    let (arrivals, _memory) = memory.during(gather).await?;
    let arrivals = arrivals?;
    let transaction = context.database.begin().await?;
    database::projects::lock(&transaction, &project.id).await?;
    let report = arrivals.save(&transaction, &project.id, author).await?;
    transaction.commit().await?;
    context.wake();
    Ok(report)
}
