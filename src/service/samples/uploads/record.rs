//! An upload as it is stored, and as people see it.

use std::collections::HashSet;

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::model::error::{Error, Result};
use crate::model::links::{self, Links};
use crate::model::message::Message;
use crate::model::rights::Right;
use crate::model::{message::msg, registry::config::DEFAULT_TARGET};
use crate::outside::clock::{self, DAY, Millis};
use crate::outside::{database::Window, database::samples::uploads, database::tables::upload, storage::Storage};
use crate::service::file_uses::Uses;
use crate::service::{access::Caller, context::Context, samples::projects};

/// How long an upload is kept after anyone last worked on it, unless it has been imported.
pub(super) const LIFE: Millis = 7 * DAY;
/// Begins the id of a set that is imported only on request.
pub(super) const AWAITING: &str = "awaiting-";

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
    /// Only in a list: why it is not imported, though it may be whole.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<String>)]
    pub paused: Option<Message>,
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

pub(super) async fn is_whole(context: &Context, row: &upload::Model) -> Result<bool> {
    Ok(received(context, row).await? == row.length.unsigned_abs())
}

pub(super) async fn are_whole(context: &Context, rows: &[upload::Model]) -> Result<bool> {
    for row in rows {
        if !is_whole(context, row).await? {
            return Ok(false);
        }
    }
    Ok(true)
}

/// Whether all who sent them may still upload there, so that they may be imported without anyone asking.
pub(super) async fn have_rightful_senders(context: &Context, rows: &[upload::Model]) -> Result<bool> {
    let senders: HashSet<_> = rows.iter().map(|row| (row.uploader_id.as_deref(), row.project_id.as_str())).collect();
    for (id, project) in senders {
        if !Caller::behind(context.database.read(), id)
            .await?
            .is_some_and(|sender| sender.may(Right::Upload, Some(project)))
        {
            return Ok(false);
        }
    }
    Ok(true)
}

pub(super) fn awaits_request(row: &upload::Model) -> bool {
    row.expires_at.is_some() && row.set_id.as_ref().is_some_and(|id| id.starts_with(AWAITING))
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
        paused: None,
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

pub(super) fn is_seen_by(row: &upload::Model, caller: &Caller) -> bool {
    caller.sees(Some(&row.project_id))
        || (caller.may(Right::Upload, Some(&row.project_id)) && caller.is(row.uploader_id.as_deref()))
}

/// One that has expired, or that the caller may not see, does not exist.
pub async fn find(context: &Context, caller: &Caller, id: &str) -> Result<upload::Model> {
    match uploads::find(context.database.read(), id).await? {
        Some(row) if is_seen_by(&row, caller) && !has_expired(&row) => {
            caller.require_in(Some(&row.project_id)).map(|()| row)
        }
        _ => Err(Error::NotFound(msg!("no-upload", id))),
    }
}

/// With `only_unused`, those that nothing uses, and that can be deleted.
pub async fn list(
    context: &Context,
    caller: &Caller,
    project: &str,
    only_unused: bool,
    window: &Window,
) -> Result<(Vec<Upload>, Option<String>)> {
    let project = projects::find(context, caller, project).await?;
    let only_of = caller.user_id.as_deref().filter(|_| !caller.sees(Some(&project.id)));
    if only_of.is_some() {
        caller.asking(Right::Upload).require_in(Some(&project.id))?;
    }
    let (rows, next) = uploads::page(context.database.read(), &project.id, only_of, only_unused, window).await?;
    let mut holders = vec![None; rows.len()];
    if only_unused {
        let locations = rows
            .iter()
            .map(|row| row.location.clone().unwrap_or_else(|| context.landing.partial(&row.id).display().to_string()));
        holders = Uses::now(context).await?.of_files(locations.collect()).await?;
    }
    let mut uploads = Vec::new();
    for (row, _) in rows.into_iter().zip(holders).filter(|(_, holder)| holder.is_none()) {
        let is_paused = row.expires_at.is_some() && !have_rightful_senders(context, std::slice::from_ref(&row)).await?;
        let paused = is_paused.then(|| msg!("upload-paused", name = row.uploaded_by));
        let paused = paused.or_else(|| awaits_request(&row).then(|| msg!("upload-awaits-yes")));
        uploads.push(Upload { paused, ..view(context, row).await? });
    }
    Ok((uploads, next))
}
