//! Importing an announced set of uploads when its sender asks for it.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::intake::{self, Manner};
use super::{kin, record};
use crate::model::error::{Error, Result};
use crate::model::{history::Source, input_problem::Rule, message::msg, rights::Right, samples::reads::Pattern};
use crate::outside::database::samples::uploads;
use crate::service::samples::import::{self, ByHand, ImportReport, Saved};
use crate::service::samples::{self, Author, projects};
use crate::service::{access::Caller, context::Context};

#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct SetImport {
    /// As for a folder: a regular expression that reads the names of the files.
    pub pattern: Option<String>,
    /// Whether only to say what would be added and changed. Announce the set with `awaits_import` for this.
    pub dry_run: bool,
    /// The `digest` of a dry run. If the import would now do anything else, it is refused.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub expect: Option<String>,
    /// The sample that all its files go to, by id or name, whatever they are called. This needs the role `member`.
    pub sample: Option<String>,
    /// The location of that sample's file whose place the set's one file takes.
    pub replaces: Option<String>,
    /// Why, for the history.
    pub reason: Option<String>,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct ImportedSet {
    /// The ids of the samples that its files belong to, whether or not they were there before.
    pub samples: Vec<String>,
    #[serde(flatten)]
    pub report: ImportReport,
}

async fn manner_of(context: &Context, caller: &Caller, project: &str, request: SetImport) -> Result<Manner> {
    let mut by_hand = None;
    if let Some(key) = &request.sample {
        caller.asking(Right::Work).require_in(Some(project))?;
        let sample = samples::record::one(context.database.read(), project, key).await?.sample;
        let author = Author::of(caller, Source::Upload, request.reason.as_deref())?;
        by_hand = Some((ByHand { sample: (sample.id, sample.name), replaces: request.replaces }, author));
    }
    let pattern = request.pattern.as_deref().map(Pattern::parse).transpose()?;
    let is_for_reader = caller.sees(Some(project));
    // An uploader must not be able to try out what the project holds.
    let expected = request.expect.filter(|_| is_for_reader);
    Ok(Manner { pattern, is_dry_run: request.dry_run, expected, is_for_reader, by_hand })
}

/// Work that has begun goes on if its request does not wait for it, as when a bucket takes long.
pub async fn import(
    context: &Context,
    caller: &Caller,
    project: &str,
    set: &str,
    request: SetImport,
) -> Result<ImportedSet> {
    let project = projects::find(context, caller, project).await?.id;
    let replaces = request.replaces.is_some();
    let manner = manner_of(context, caller, &project, request).await?;
    let context = context.clone();
    let set = set.to_owned();
    let (caller, is_reader) = (caller.clone(), manner.is_for_reader);
    let work = async move {
        let _lock = context.landing.lock_project(&project).await?;
        kin::complete(&context, &project).await?;
        let rows = uploads::of_set(context.database.read(), &project, &set).await?;
        if !rows.first().is_some_and(|row| record::is_seen_by(row, &caller)) {
            return Err(Error::NotFound(msg!("no-upload-set")));
        }
        if !record::are_whole(&context, &rows).await? {
            return Err(Error::Conflict(msg!("uploads-incomplete")));
        }
        if replaces && (manner.by_hand.is_none() || rows.len() > 1) {
            return Err(Error::refused(Rule::Request, msg!("replace-with-one")));
        }
        let Saved { mut report, with_files } = intake::import(&context, &project, rows, manner).await?;
        if !is_reader {
            return Ok(ImportedSet { samples: Vec::new(), report });
        }
        import::warn_of_similar_names(&context, &project, &mut report).await?;
        Ok(ImportedSet { samples: with_files, report })
    };
    tokio::spawn(work).await?
}
