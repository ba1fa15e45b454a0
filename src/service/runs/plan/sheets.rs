//! Finding a launch's sheets, wherever they came from, and checking each.

use std::path::{Path, PathBuf};

use bytes::Bytes;
use indexmap::IndexMap;
use serde_json::{Map, Value};

use super::params::{Given, Suppliers};
use super::{Upload, paths::Inspector, read_checks::ReadChecks, rows::RowsBySample, trust::Supplier};
use crate::model::findings::Findings;
use crate::model::input_problem::{Problem, Rule};
use crate::model::message::{Arg, msg};
use crate::model::registry::schema::Place;
use crate::model::registry::schema::{Paths, SheetSchema};
use crate::model::samples::sheet::{Checked, Checker, Extras, Format, Reader, Scope, SeenRow};
use crate::model::{location, text_file};
use crate::outside::disk;
use crate::service::registry::{Pipeline, Sheet};

/// A sheet's content, and what is known of its origin.
pub struct Source {
    pub file_name: String,
    pub bytes: Bytes,
    /// Where its relative paths start.
    pub base: Option<String>,
    pub has_lines: bool,
    /// False for a sheet that we wrote, where a `#` is part of a name.
    pub has_comments: bool,
    pub supplier: Supplier,
    /// The ending of the one format that it may be written in.
    pub format: Option<String>,
}

impl Source {
    pub fn uploaded(upload: Upload, base: Option<String>) -> Self {
        Self {
            file_name: upload.file_name,
            bytes: upload.bytes,
            base,
            has_lines: true,
            has_comments: true,
            supplier: Supplier::Launcher,
            format: None,
        }
    }

    pub fn rows(json: impl Into<Bytes>, base: Option<String>) -> Self {
        Self {
            file_name: "rows.json".to_owned(),
            bytes: json.into(),
            base,
            has_lines: false,
            has_comments: false,
            supplier: Supplier::Launcher,
            format: None,
        }
    }
}

/// Sheets by parameter. `None` for one that was named but could not be read.
pub type Sources = IndexMap<String, Option<Source>>;

/// What the text of a parameter names.
enum Named {
    NoSheet,
    /// A sheet that only the engine can open, such as a URL or a glob.
    Elsewhere,
    /// A TSV with no schema. It may well have no header, so it is passed on as it is.
    Opaque(PathBuf),
    Sheet(PathBuf),
}

fn classify(pipeline: &Pipeline, param: &str, named: &str, file_checks: bool) -> Named {
    let is_input = param == pipeline.input;
    let kind = match location::extension(named).as_str() {
        _ if pipeline.sheets.contains_key(param) => Named::Sheet,
        "csv" | "xlsx" if is_input => Named::Sheet,
        "tsv" | "txt" if is_input => Named::Opaque,
        _ => return Named::NoSheet,
    };
    let Some(path) = location::local_path(named) else { return Named::Elsewhere };
    let need_not_be_here = named.contains(['*', '{']) || (!file_checks && !is_input);
    if location::is_engine_relative(named) || (need_not_be_here && !path.exists()) {
        return Named::Elsewhere;
    }
    kind(path)
}

/// Moves the parameters that name a sheet on this host from `given` to `sources`.
pub fn take_named(
    pipeline: &Pipeline,
    given: &mut Given,
    suppliers: &Suppliers,
    sources: &mut Sources,
    base: Option<&str>,
    inspector: &Inspector,
    findings: &mut Findings,
) {
    for (param, node) in given.iter() {
        if sources.contains_key(param) {
            findings.errors.push(Problem::new(Rule::Conflict, msg!("sheet-and-param")).param(param));
            continue;
        }
        let Some(written) = node.scalar() else { continue };
        let supplier = suppliers.of(param);
        let named = location::resolve(base, &location::with_home(inspector.home.as_deref(), written));
        match classify(pipeline, param, &named, inspector.file_checks) {
            Named::NoSheet => {}
            Named::Elsewhere => {
                let message = msg!("sheet-elsewhere", path = named);
                let is_default = pipeline.params.property(param).is_some_and(|property| property.has_default(written));
                if inspector.roots_for(supplier).is_none() || is_default {
                    findings.doubt(Problem::new(Rule::Unchecked, message).param(param));
                } else {
                    // Its rows could name any path, and any number of samples.
                    findings
                        .errors
                        .push(Problem::new(Rule::Unchecked, msg!("upload-the-sheet", what = message)).param(param));
                }
            }
            Named::Opaque(path) => match read_named(param, &named, &path, supplier, inspector, findings) {
                Some(source) => screen_opaque(param, &source, inspector, findings),
                None => {
                    sources.insert(param.clone(), None);
                }
            },
            Named::Sheet(path) => {
                sources.insert(param.clone(), read_named(param, &named, &path, supplier, inspector, findings));
            }
        }
    }
    given.retain(|param, _| !sources.contains_key(param));
}

/// `None` if the file may not or cannot be read, which is then among the errors.
fn read_named(
    param: &str,
    named: &str,
    path: &Path,
    supplier: Supplier,
    inspector: &Inspector,
    findings: &mut Findings,
) -> Option<Source> {
    let read = || {
        if let Some(fault) = location::why_unusable(named) {
            return Err(fault);
        }
        if path.is_relative() {
            return Err(Problem::new(Rule::Exists, msg!("relative-sheet", path = named)));
        }
        if let Some(roots) = inspector.roots_for(supplier) {
            roots.check(named)?;
        }
        disk::read_sheet(path)
    };
    match read() {
        Ok(bytes) => {
            let folder = path.parent().map(|folder| folder.display().to_string());
            let upload = Upload { file_name: named.to_owned(), bytes: bytes.into() };
            Some(Source { supplier, ..Source::uploaded(upload, folder) })
        }
        Err(problem) => {
            findings.errors.push(problem.param(param));
            None
        }
    }
}

/// Says that a sheet goes to the engine unchecked, and keeps a member's paths in it to the data roots.
fn screen_opaque(param: &str, source: &Source, inspector: &Inspector, findings: &mut Findings) {
    findings.doubt(Problem::new(Rule::Unchecked, msg!("sheet-unchecked")).param(param));
    if inspector.roots_for(source.supplier).is_none() {
        return;
    }
    let content = match text_file::decode(&source.bytes) {
        Ok(decoded) => decoded.text,
        Err(fault) => return findings.errors.push(fault.param(param)),
    };
    for (line, number) in content.lines().zip(1..) {
        for finding in
            line.split('\t').filter_map(|cell| inspector.inspect(cell, Place::of_path(None), source.supplier))
        {
            finding.record(findings, |problem| problem.line(number).param(param));
        }
    }
}

/// Adds the sheets on this host that the operator's defaults name, unless the launch brings its own.
/// `earlier` are a retry's copies of such sheets. Returns the parameters of all.
pub fn add_defaults(
    pipeline: &Pipeline,
    defaults: &Map<String, Value>,
    given: &Given,
    earlier: IndexMap<String, Upload>,
    sources: &mut Sources,
) -> Vec<String> {
    let mut added: Vec<_> = earlier.keys().cloned().collect();
    for (param, upload) in earlier {
        sources.insert(
            param,
            Some(Source { supplier: Supplier::Config, has_comments: false, ..Source::uploaded(upload, None) }),
        );
    }
    for param in pipeline.sheets.keys().filter(|param| !given.contains_key(*param)) {
        let named = defaults.get(param).and_then(Value::as_str);
        let path =
            named.and_then(location::local_path).filter(|path| path.is_absolute() && !sources.contains_key(param));
        if let Some((bytes, path)) = path.and_then(|path| Some((disk::read(&path).ok()?, path))) {
            let upload = Upload { file_name: path.display().to_string(), bytes: bytes.into() };
            let folder = path.parent().map(|folder| folder.display().to_string());
            sources
                .insert(param.clone(), Some(Source { supplier: Supplier::Config, ..Source::uploaded(upload, folder) }));
            added.push(param.clone());
        }
    }
    added
}

/// Those that are shown each row.
pub struct Watchers<'w, 'a> {
    pub read_checks: Option<&'w mut ReadChecks<'a>>,
    pub rows: Option<&'w mut RowsBySample>,
}

/// `None` if the sheet cannot be read at all.
pub fn check(
    pipeline: &Pipeline,
    param: &str,
    source: &Source,
    inspector: &Inspector,
    keep: bool,
    watchers: Watchers<'_, '_>,
    findings: &mut Findings,
) -> Option<Checked> {
    let property = pipeline.params.property(param);
    let schemaless;
    let sheet = match pipeline.sheets.get(param) {
        Some(sheet) => sheet,
        None if param == pipeline.input && property.is_some() => {
            schemaless = SheetSchema::any_table().and_then(|schema| Sheet::new(schema, property)).ok()?;
            &schemaless
        }
        None => {
            let mut what = msg!("takes-no-sheet", param);
            if !pipeline.sheets.is_empty() {
                what = msg!("takes-sheets-for", what, names = Arg::names(pipeline.sheets.keys()));
            }
            findings.errors.push(Problem::new(Rule::UnknownParam, what).param(param));
            return None;
        }
    };
    let mut formats = sheet.formats.clone();
    formats.retain(|format| source.format.as_ref().is_none_or(|only| format.extension == only));
    // With no schema to go by, a TSV is best left one.
    if !pipeline.sheets.contains_key(param) && source.has_lines {
        formats.sort_by_key(|format| format.extension != location::extension(&source.file_name));
    }
    // Rows that go inline are part of the parameters, which even a mere check reports.
    let is_inline = pipeline.takes_rows_inline(param);
    if is_inline {
        formats = vec![Format { extension: "json" }];
    }
    let inspect = |value: &str, place| inspector.inspect_cell(value, place, source.supplier);
    let scope = Scope {
        param,
        schema: &sheet.schema,
        paths: Paths { base: source.base.as_deref(), inspect: &inspect },
        has_lines: source.has_lines,
    };
    let reader = if pipeline.declaration.engine.is_nextflow() {
        Reader::Nextflow { formats_are_listed: sheet.formats_are_listed }
    } else {
        Reader::Standard
    };
    let checker = Checker { scope, formats: &formats, keep: keep || is_inline };
    let extras = Extras { reader, home: inspector.home.as_deref(), has_comments: source.has_comments, on_row: None };
    let Watchers { mut read_checks, mut rows } = watchers;
    if read_checks.is_none() && rows.is_none() {
        return checker.check(extras, &source.file_name, &source.bytes, findings);
    }
    let on_row = &mut |row: &SeenRow<'_>| {
        read_checks.iter_mut().for_each(|checks| checks.add_row(param, source.supplier, row));
        rows.iter_mut().for_each(|rows| rows.add(row, inspector));
    };
    let checked = checker.check(Extras { on_row: Some(on_row), ..extras }, &source.file_name, &source.bytes, findings);
    read_checks.into_iter().for_each(ReadChecks::end_sheet);
    checked
}

/// A name that no server renames: Sapporo silently drops what is not plain ASCII.
pub fn staged_name(pipeline: &Pipeline, param: &str, extension: &str) -> String {
    let plain: String = param.chars().map(|c| if c.is_ascii_alphanumeric() { c } else { '_' }).collect();
    if param == pipeline.input { format!("samplesheet.{extension}") } else { format!("sheet_{plain}.{extension}") }
}
