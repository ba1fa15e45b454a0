//! From a request to its projects.

use std::sync::{Arc, Mutex};

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::batch::Importer;
use super::contents::{Contents, ListedProject};
use super::report::{ProjectReport, Report};
use crate::model::error::{Error, Result};
use crate::model::input_problem::{Problem, Rule};
use crate::model::{history::Source, message::msg};
use crate::outside::database::{self, tables::project};
use crate::outside::exports::Export;
use crate::service::access::{Caller, DataRoots};
use crate::service::context::Context;
use crate::service::samples::changes::Author;
use crate::service::samples::projects::{self, ProjectChange};

/// One transaction's worth.
const SAMPLES_AT_ONCE: usize = 1_000;

#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
#[schema(as = IridaRequest)]
pub struct Request {
    /// Exports of samples on the server's host. A ZIP's files become uploads, and an unpacked one's stay where they are.
    pub exports: Vec<String>,
    /// CSV or XLSX files on the server's host.
    pub line_lists: Vec<String>,
    /// Whether a line list's value replaces one that a sample has.
    pub overwrite: bool,
    /// Why, for the history.
    pub reason: Option<String>,
    /// Whether only to say what would be added.
    pub dry_run: bool,
}

/// This blocks.
fn read(request: &Request, roots: Option<&DataRoots>) -> Result<(Contents, Vec<Export>)> {
    if request.exports.is_empty() && request.line_lists.is_empty() {
        return Err(Error::refused(Rule::Required, msg!("name-an-export")));
    }
    for path in request.exports.iter().chain(&request.line_lists) {
        if !path.starts_with('/') {
            return Err(Error::refused(Rule::Path, msg!("path-or-url", location = path)));
        }
        roots.map_or(Ok(()), |roots| roots.check_to_list(path))?;
    }
    let mut contents = Contents::default();
    let exports = request
        .exports
        .iter()
        .enumerate()
        .map(|(position, path)| contents.add_export(path, position))
        .collect::<Result<_>>()?;
    request.line_lists.iter().try_for_each(|path| contents.add_line_list(path))?;
    Ok((contents, exports))
}

/// A project is never taken for another by its name.
async fn free_name(context: &Context, puid: &str, listed: &ListedProject, earlier: &[ProjectReport]) -> Result<String> {
    let Some(name) =
        listed.name.as_deref().map(|name| name.trim().trim_start_matches(['~', '.'])).filter(|name| !name.is_empty())
    else {
        return Ok(puid.to_owned());
    };
    let is_taken = earlier.iter().any(|other| other.name == name)
        || database::samples::projects::find(context.database.read(), name).await?.is_some();
    Ok(if is_taken { format!("{name}_{puid}") } else { name.to_owned() })
}

/// One that only a line list had has its PUID for a name, until an export has another.
async fn find_or_make(
    context: &Context,
    caller: &Caller,
    known: Option<project::Model>,
    report: &ProjectReport,
    is_dry_run: bool,
) -> Result<project::Model> {
    let named = ProjectChange { name: Some(report.name.clone()), ..ProjectChange::default() };
    match known {
        Some(row) if row.name == report.name || is_dry_run => Ok(row),
        Some(row) => projects::change(context, caller, &row.id, named).await,
        None if is_dry_run => {
            Ok(project::Model { id: database::new_id(), name: report.name.clone(), ..Default::default() })
        }
        None => projects::create(context, caller, named, Some(report.puid.clone())).await,
    }
}

pub async fn import(context: &Context, caller: &Caller, request: Request) -> Result<Report> {
    let author = Author::of(caller, Source::Import, request.reason.as_deref())?;
    let (services, asker) = (context.clone(), caller.clone());
    let read_all = move || {
        let roots = DataRoots::confining(&services, &asker);
        read(&request, roots.as_ref()).map(|read| (read, roots.map(Arc::new), request))
    };
    let (read, _memory) = context.memory.for_heavy_work().await?.during(read_all).await?;
    let ((Contents { projects: listed, mut warnings, .. }, exports), roots, request) = read?;
    // Nothing is made before the rights to all are known.
    let mut known = Vec::new();
    for puid in listed.keys() {
        let row = database::samples::projects::with_puid(context.database.read(), puid).await?;
        match &row {
            Some(row) if !caller.works_in(Some(&row.id)) => {
                return Err(Error::Forbidden(msg!("puid-of-closed-project", puid)));
            }
            Some(_) => {}
            None => projects::require_right_to_create(context, caller)?,
        }
        known.push(row);
    }
    let (exports, mut reports) = (Arc::new(Mutex::new(exports)), Vec::new());
    for ((puid, listed), known) in listed.into_iter().zip(known) {
        let name = match known.as_ref().filter(|row| row.name != puid || !projects::may_rename(caller, row)) {
            Some(row) => row.name.clone(),
            None => free_name(context, &puid, &listed, &reports).await?,
        };
        let mut report = ProjectReport { puid, name, is_new: known.is_none(), ..ProjectReport::default() };
        let project = find_or_make(context, caller, known, &report, request.dry_run).await?;
        let is_stored = !(request.dry_run && report.is_new);
        report.id = is_stored.then(|| project.id.clone());
        let _lock = if is_stored { Some(context.landing.lock_project(&project.id).await?) } else { None };
        let mut importer = Importer {
            context,
            caller,
            author: &author,
            project: &project,
            exports: &exports,
            roots: &roots,
            is_dry_run: request.dry_run,
            overwrites: request.overwrite,
            batch: database::new_id(),
            report: &mut report,
            warnings: &mut warnings,
        };
        let mut left = listed.samples.into_iter().peekable();
        while left.peek().is_some() {
            Box::pin(importer.import(left.by_ref().take(SAMPLES_AT_ONCE).collect())).await?;
        }
        warnings.extend((report.values_kept > 0).then(|| {
            Problem::new(Rule::NotApplied, msg!("values-kept", count = report.values_kept, project = report.name))
        }));
        reports.push(report);
    }
    let is_complete = reports.iter().all(|report| report.samples.missing() + report.files.missing() == 0);
    Ok(Report { dry_run: request.dry_run, is_complete, projects: reports, warnings: warnings.finish() })
}
