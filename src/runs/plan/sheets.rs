//! Finding a launch's sheets, wherever they came from, and checking each.

use bytes::Bytes;
use indexmap::IndexMap;

use super::{Upload, params::Given, paths::Inspector};
use crate::{
    disk, location,
    problem::{Findings, Problem},
    registry::{Pipeline, Sheet},
    schema::{Paths, SheetSchema},
    sheet::{Checked, Checker, Scope},
    text,
};

/// A sheet's content, and what is known of its origin.
pub struct Source {
    pub file_name: String,
    pub bytes: Bytes,
    /// Where its relative paths start.
    pub base: Option<String>,
    pub has_lines: bool,
}

impl Source {
    pub fn uploaded(upload: Upload, base: Option<String>) -> Self {
        Self { file_name: upload.file_name, bytes: upload.bytes, base, has_lines: true }
    }

    pub fn rows(json: impl Into<Bytes>, base: Option<String>) -> Self {
        Self { file_name: "rows.json".to_owned(), bytes: json.into(), base, has_lines: false }
    }
}

/// Sheets by parameter. `None` for one that was named but could not be read.
pub type Sources = IndexMap<String, Option<Source>>;

/// Moves the parameters that name a sheet on this host from `given` to `sources`.
pub fn take_named(
    pipeline: &Pipeline,
    given: &mut Given,
    sources: &mut Sources,
    base: Option<&str>,
    inspector: &Inspector,
    findings: &mut Findings,
) {
    given.retain(|param, node| {
        if sources.contains_key(param) {
            findings.errors.push(
                Problem::new("conflict", "this is given both as a sheet and as a parameter; keep one").param(param),
            );
            return false;
        }
        let Some(named) = node.scalar() else { return true };
        let has_schema = pipeline.sheets.contains_key(param);
        let is_table = *param == pipeline.input && matches!(location::extension(named).as_str(), "csv" | "xlsx");
        if !has_schema && !is_table {
            return true;
        }
        let named = base
            .filter(|_| location::is_relative(named))
            .map_or_else(|| named.to_owned(), |base| location::join(base, named));
        let is_glob = |path: &std::path::PathBuf| named.contains(['*', '{']) && !path.exists();
        let elsewhere =
            |path: &std::path::PathBuf| !inspector.file_checks && *param != pipeline.input && !path.exists();
        let Some(path) = location::local_path(&named)
            .filter(|path| !location::is_engine_relative(&named) && !is_glob(path) && !elsewhere(path))
        else {
            findings.warnings.push(
                Problem::new(
                    "unchecked",
                    format!("{} is not a file on this host, so its rows are not checked", text::quoted(&named)),
                )
                .param(param),
            );
            return true;
        };
        let relative = || {
            Problem::new(
                "exists",
                format!("{} is a relative path, with no folder to start from; upload the sheet", text::quoted(&named)),
            )
        };
        let allowed = if path.is_relative() {
            Err(relative())
        } else {
            inspector.roots.as_ref().map_or(Ok(()), |roots| roots.check(&named))
        };
        let read =
            allowed.and_then(|()| disk::read(&path)).map_err(|problem| findings.errors.push(problem.param(param))).ok();
        let folder = path.parent().map(|folder| folder.display().to_string());
        sources.insert(
            param.clone(),
            read.map(|bytes| Source::uploaded(Upload { file_name: named, bytes: bytes.into() }, folder)),
        );
        false
    });
}

/// `None` if the sheet cannot be read at all.
pub fn check(
    pipeline: &Pipeline,
    param: &str,
    source: &Source,
    inspector: &Inspector,
    keep: bool,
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
            let sheets: Vec<_> = pipeline.sheets.keys().map(|name| format!("`{name}`")).collect();
            let offer =
                if sheets.is_empty() { String::new() } else { format!("; it takes one for {}", sheets.join(", ")) };
            findings.errors.push(
                Problem::new(
                    "unknown-param",
                    format!("this version takes no sheet for {}{offer}", text::quoted(param)),
                )
                .param(param),
            );
            return None;
        }
    };
    let mut formats = sheet.formats.clone();
    // With no schema to go by, a TSV is best left one.
    if !pipeline.sheets.contains_key(param) {
        formats.sort_by_key(|format| format.extension != location::extension(&source.file_name));
    }
    let inspect = |value: &str, rule| inspector.inspect(value, rule);
    let scope = Scope {
        param,
        schema: &sheet.schema,
        paths: Paths { base: source.base.as_deref(), inspect: &inspect },
        has_lines: source.has_lines,
    };
    Checker { scope, formats: &formats, keep }.check(&source.file_name, &source.bytes, findings)
}

/// A name that no server renames: Sapporo silently drops what is not plain ASCII.
pub fn staged_name(pipeline: &Pipeline, param: &str, extension: &str) -> String {
    let plain: String = param.chars().map(|c| if c.is_ascii_alphanumeric() { c } else { '_' }).collect();
    if param == pipeline.input { format!("samplesheet.{extension}") } else { format!("sheet_{plain}.{extension}") }
}
