//! An upload as it is stored, and as people see it.

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::model::error::{Error, Result};
use crate::model::links::{self, Links};
use crate::model::{message::msg, registry::config::DEFAULT_TARGET};
use crate::outside::clock::{self, DAY, Millis};
use crate::outside::{database::Window, database::samples::uploads, database::tables::upload, storage::Storage};
use crate::service::{access::Caller, context::Context, samples::projects};

/// How long an upload is kept after anyone last worked on it, unless it has been imported.
pub(super) const LIFE: Millis = 7 * DAY;

#[derive(Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = UploadedFile)]
pub struct Upload {
    pub id: String,
    /// As its sender has it, with its folders.
    pub path: String,
    pub size: u64,
    /// The bytes that have come.
    pub received: u64,
    /// Where it lies; null until it has been imported.
    pub location: Option<String>,
    pub uploaded_by: String,
    pub created_at: DateTime<Utc>,
    /// Null once it has been imported.
    pub expires_at: Option<DateTime<Utc>>,
    /// `self` is its tus URL.
    pub links: Links,
}

/// Where imported uploads are kept. A process on this host cannot open a bucket.
pub(super) fn storage(context: &Context) -> Result<Storage> {
    let runs_here = context.targets.named(DEFAULT_TARGET).is_some_and(|target| target.is_this_host());
    context.targets.work_storage(None, runs_here)
}

pub(super) fn folder_key(project: &str, generation: i64) -> String {
    format!("uploads/{project}/upload-{generation}")
}

pub(super) fn key_in(generation: i64, row: &upload::Model) -> String {
    format!("{}/{}", folder_key(&row.project_id, generation), row.path)
}

/// `None` until it has a folder.
pub(super) fn key_of(row: &upload::Model) -> Option<String> {
    Some(key_in(row.generation?, row))
}

pub(super) async fn received(context: &Context, row: &upload::Model) -> Result<u64> {
    if row.generation.is_some() {
        return Ok(row.length.unsigned_abs());
    }
    Ok(context.landing.received(&row.id).await?.0)
}

pub(super) async fn are_whole(context: &Context, rows: &[upload::Model]) -> Result<bool> {
    for row in rows {
        if received(context, row).await? != row.length.unsigned_abs() {
            return Ok(false);
        }
    }
    Ok(true)
}

pub(super) fn has_expired(row: &upload::Model) -> bool {
    row.expires_at.is_some_and(|time| time <= clock::now())
}

pub async fn view(context: &Context, row: upload::Model) -> Result<Upload> {
    Ok(Upload {
        received: received(context, &row).await?,
        size: row.length.unsigned_abs(),
        created_at: clock::datetime(row.created_at),
        expires_at: row.expires_at.map(clock::datetime),
        links: links::under(&links::upload(&row.id), &[]),
        id: row.id,
        path: row.path,
        location: row.location,
        uploaded_by: row.uploaded_by,
    })
}

pub(super) async fn view_all(context: &Context, rows: Vec<upload::Model>) -> Result<Vec<Upload>> {
    let mut uploads = Vec::new();
    for row in rows {
        uploads.push(view(context, row).await?);
    }
    Ok(uploads)
}

/// One that has expired, or that the caller may not see, does not exist.
pub async fn find(context: &Context, caller: &Caller, id: &str) -> Result<upload::Model> {
    match uploads::find(context.database.read(), id).await? {
        Some(row) if caller.sees(Some(&row.project_id)) && !has_expired(&row) => Ok(row),
        _ => Err(Error::NotFound(msg!("no-upload", id))),
    }
}

/// With `only_unused`, those that no sample holds.
pub async fn list(
    context: &Context,
    caller: &Caller,
    project: &str,
    only_unused: bool,
    window: &Window,
) -> Result<(Vec<Upload>, Option<String>)> {
    let project = projects::find(context, caller, project).await?;
    let (rows, next) = uploads::page(context.database.read(), &project.id, only_unused, window).await?;
    Ok((view_all(context, rows).await?, next))
}
