//! Bringing files and metadata into a project. Importing the same again changes nothing.

mod arrivals;
mod by_hand;
mod columns;
pub mod folder;
mod metadata;
mod name_column;
mod own_view;
mod recognition;
mod report;
pub mod run_end;
mod run_folder;
mod run_sheets;
mod saving;
mod sequencing;
mod sorting;
mod whereabouts;

use bytes::Bytes;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

pub use self::arrivals::{Arrival, Arrivals, ByHand};
pub use self::own_view::OwnView;
pub use self::report::{ImportReport, SampleChanges};
pub use self::run_folder::{are_worth_uploading, describes_a_run, sheets_among};
pub use self::saving::Saved;
pub use self::sequencing::{RunsByFile, register_runs, runs_of_loose};
pub use self::sorting::{Origin, known_names};
pub use self::whereabouts::{why_gone, withdrawal_of};
use super::{Author, found, similar_names};
use crate::model::allowance::Allowed;
use crate::model::error::{Error, Result};
use crate::model::message::{Message, msg};
use crate::model::samples::dates::DateOrder;
use crate::model::samples::layout::Tree;
use crate::model::samples::{data_files, past};
use crate::model::{history, input_problem::Rule, limits, location, samples::reads::Pattern};
use crate::outside::disk;
use crate::outside::storage::scanned;
use crate::service::access::{Caller, DataRoots};
use crate::service::{context::Context, context::memory::Share, samples::projects};

#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct ImportRequest {
    /// A folder of files, or a metadata sheet, on the server's host. Not needed with an upload.
    pub path: Option<String>,
    /// The sheet's column that names the sample. By default it is found by its name, such as `sample_name` or `sample`.
    pub name_column: Option<String>,
    /// For a column of dates such as `03/04/2026` that does not show it, which comes first.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub date_order: Option<DateOrder>,
    /// Where relative file paths in an uploaded sheet start.
    pub base_dir: Option<String>,
    /// What `~` stands for in the sheet's file paths.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub home_dir: Option<String>,
    /// For a folder, a regular expression that reads the names of its files. Its named groups are `sample` and, as
    /// needed, `read`, `lane` and `chunk`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pattern: Option<String>,
    /// Whether only to say what would be added and changed.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub dry_run: bool,
    /// The `digest` of a dry run. If the import would now do anything else, it is refused.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub expect: Option<String>,
    /// Whether a row that has a sample's id and another name renames it.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub rename: bool,
    /// The rules to let pass: a sheet's, and for a folder `removed-file` and `shared-file`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub allow: Vec<String>,
    /// Why, for the history.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
}

/// What a request's path or upload has turned out to be.
enum Source {
    Sheet(Box<Arrivals>),
    Folder { root: String, files: Vec<found::Found>, faults: Vec<Message>, roots: Option<Box<DataRoots>> },
}

/// This blocks.
fn open(
    context: &Context,
    mut request: ImportRequest,
    upload: Option<(String, Bytes)>,
    roots: Option<DataRoots>,
    allowed: &Allowed,
) -> Result<Source> {
    let of_sheet = |name: &str, bytes: &[u8], request: &ImportRequest| {
        if request.pattern.is_some() {
            return Err(Error::refused(Rule::FilePattern, msg!("pattern-for-sheet")));
        }
        let arrivals = Arrivals::of_sheet(name, bytes, request, roots.as_ref())?;
        if arrivals.report.warnings.iter().any(|doubt| allowed.is_stopped_by(doubt)) {
            let (errors, warnings) =
                arrivals.report.warnings.into_iter().partition(|doubt| allowed.is_stopped_by(doubt));
            return Err(Error::Refused { errors, warnings });
        }
        Ok(Source::Sheet(Box::new(arrivals)))
    };
    if let Some((name, bytes)) = upload {
        return of_sheet(&name, &bytes, &request);
    }
    let path = request.path.take().filter(|path| path.starts_with('/') || scanned::is_in_bucket(path));
    let path = path.ok_or_else(|| Error::refused(Rule::Path, msg!("path-or-upload")))?;
    roots.as_ref().map_or(Ok(()), |roots| roots.check_to_list(&path))?;

    if let Some(root) = folder::real(&context.options, &path)? {
        let (files, faults) = folder::scan(&root, roots.as_ref());
        let mut data = files.iter().filter(|file| data_files::is_data_file(file.location())).peekable();
        if data.peek().is_some() && data.all(|file| past::lies_in_export(file.location())) {
            return Err(Error::refused(Rule::Export, msg!("is-irida-export")));
        }
        return Ok(Source::Folder { root, files, faults, roots: roots.map(Box::new) });
    }
    if location::extension(&path) == "zip" {
        return Err(Error::refused(Rule::Export, msg!("zip-not-imported")));
    }
    request.base_dir = path.rsplit_once('/').map(|(folder, _)| folder.to_owned());
    of_sheet(&path, &disk::read_sheet(path.as_ref())?, &request)
}

async fn gather(
    context: &Context,
    caller: &Caller,
    project: &str,
    request: ImportRequest,
    upload: Option<(String, Bytes)>,
    allowed: Allowed,
) -> Result<(Arrivals, Share)> {
    let pattern = request.pattern.as_deref().map(Pattern::parse).transpose()?;
    let services = context.clone();
    let caller = caller.clone();
    let memory = context.memory.for_heavy_work().await?;
    let (source, memory) = memory
        .during(move || open(&services, request, upload, DataRoots::confining(&services, &caller), &allowed))
        .await?;
    match source? {
        Source::Sheet(arrivals) => Ok((*arrivals, memory)),
        Source::Folder { root, mut files, faults, roots } => {
            found::recall_all(context.database.read(), project, &mut files).await?;
            let known = known_names(context.database.read(), project, &files).await?;
            let sort = move || {
                found::look_inside_wanted(&mut files);
                let mut arrivals = Arrivals::of_files(
                    files,
                    Origin {
                        tree: Tree { root: &root, is_root_named: true, known: &known },
                        pattern: pattern.as_ref(),
                        roots: roots.as_deref(),
                    },
                );
                for fault in faults {
                    arrivals.skip(&root, fault);
                }
                arrivals
            };
            memory.during(sort).await
        }
    }
}

/// Imports `request.path`, or an uploaded sheet given as its name and content.
pub async fn import(
    context: &Context,
    caller: &Caller,
    project: &str,
    mut request: ImportRequest,
    upload: Option<(String, Bytes)>,
) -> Result<ImportReport> {
    let project = projects::find(context, caller, project).await?.id;
    if request.base_dir.iter().chain(&request.home_dir).any(|folder| folder.len() > limits::LOCATION_BYTES) {
        return Err(Error::refused(Rule::BaseDir, msg!("dirs-too-long", most = limits::LOCATION_BYTES)));
    }
    let author = Author::of(caller, history::Source::Import, request.reason.as_deref())?;
    let (is_dry_run, renames, allowed) =
        (request.dry_run, request.rename, Allowed::default().and(&request.allow, &caller.name)?);
    let expected = request.expect.take();
    let (mut arrivals, _memory) = gather(context, caller, &project, request, upload, allowed.clone()).await?;
    arrivals.report.dry_run = is_dry_run;
    arrivals.allowed = allowed;
    arrivals.renames = renames;
    arrivals.expected = expected;
    arrivals.identify_files(context.database.read(), &project).await?;

    // A dry run does all the same and then rolls back, so that it cannot differ from the real one.
    let transaction = context.database.begin().await?;
    let mut report = arrivals.save(&transaction, &project, author).await?.report;
    if is_dry_run {
        drop(transaction);
    } else {
        transaction.commit().await?;
        context.wake();
    }
    warn_of_similar_names(context, &project, &mut report).await?;
    Ok(report)
}

pub async fn warn_of_similar_names(context: &Context, project: &str, report: &mut ImportReport) -> Result<()> {
    report.warnings.extend(similar_names::among(context.database.read(), project, &report.added).await?);
    Ok(())
}
