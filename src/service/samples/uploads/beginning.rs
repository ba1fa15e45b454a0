//! Beginning an upload, of one file or of a set, within the project's quota.

use std::collections::HashSet;
use std::time::Duration;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::record::{self, LIFE, Upload};
use super::{kin, removal};
use crate::model::error::{Error, Result};
use crate::model::input_problem::{Problem, Rule};
use crate::model::message::{Arg, msg};
use crate::model::{location, text};
use crate::outside::database::{self, Db, Transaction};
use crate::outside::{clock, database::samples::uploads, database::tables::upload};
use crate::service::samples::{import, projects};
use crate::service::{access::Caller, context::Context};

const MOST_PENDING: usize = 100_000;
const PATH_BYTES: usize = 1_000;
const NAME_BYTES: usize = 255;

#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct FileToSend {
    /// Its name, after any folders: `run42/fastq/A_R1.fastq.gz`.
    pub path: String,
    pub size: u64,
    /// A digest of its whole content, by any method, such as its SHA-256. With it, a file that has come is not sent again.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub digest: Option<String>,
    /// Without a digest, anything that changes when its content does. It serves only to take up an upload that broke off.
    #[serde(default)]
    pub version: String,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Announcement {
    pub files: Vec<FileToSend>,
    /// Whether it is imported only on request. Otherwise the server imports it a minute after it has come whole.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub awaits_import: bool,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct UploadSet {
    /// The same whenever the same user announces the same files.
    pub id: String,
    /// Those to send, each with what has come of it already.
    pub files: Vec<Upload>,
    /// How many an import has no use for, such as an instrument's logs and raw data. Do not send them.
    pub left_out: usize,
}

fn check_path(path: &str) -> Result<(), Problem> {
    let is_sound = |name: &str| !matches!(name, "" | "." | "..") && name.len() <= NAME_BYTES;
    if path.len() <= PATH_BYTES && path.split('/').all(is_sound) && text::one_line(path) == path && !path.contains('\\')
    {
        return Ok(());
    }
    Err(Problem::new(Rule::Path, msg!("bad-upload-path", path)))
}

/// No two may have one path, and none the path of another's folder.
fn check_paths(files: &[FileToSend]) -> Result<(), Problem> {
    let mut paths = HashSet::new();
    let mut folders = HashSet::new();
    for FileToSend { path, .. } in files {
        check_path(path)?;
        folders.extend(location::folders_of(path));
    }
    for FileToSend { path, .. } in files {
        if !paths.insert(path) || folders.contains(path.as_str()) {
            return Err(Problem::new(Rule::Path, msg!("uploads-same-name", path)));
        }
    }
    Ok(())
}

pub(super) fn new_row(caller: &Caller, project: &str, set_id: Option<&String>, file: &FileToSend) -> upload::Model {
    upload::Model {
        id: database::new_id(),
        project_id: project.to_owned(),
        set_id: set_id.cloned(),
        path: file.path.clone(),
        length: file.size.try_into().unwrap_or(i64::MAX),
        uploaded_by: caller.name.clone(),
        digest: file.digest.as_ref().map(|digest| text::digest([digest])),
        kin: Some(kin::of(&file.path)),
        uploader_id: caller.user_id.clone(),
        created_at: clock::now(),
        expires_at: Some(clock::now() + LIFE),
        ..Default::default()
    }
}

/// Stores `rows`, if the quota has room for all of them. Under lock, so that two uploads cannot both take the last of it.
pub(super) async fn reserve(
    context: &Context,
    caller: &Caller,
    transaction: &Transaction,
    project: &str,
    rows: Vec<upload::Model>,
) -> Result<()> {
    let Some(project) = database::samples::projects::lock(transaction, project).await? else {
        return Err(Error::NotFound(msg!("project-removed")));
    };
    // The import goes by the user, whose limited token must not name samples as an operator does.
    if caller.limit.is_some() {
        database::samples::projects::note_members_text(transaction, &project.id).await?;
    }
    let wanted = rows.iter().fold(0, |sum: u64, row| sum.saturating_add(row.length.unsigned_abs()));
    let quota = projects::upload_quota(context, &project);
    let used = match project.uploaded_at_most.map(i64::unsigned_abs) {
        Some(at_most) if at_most.saturating_add(wanted) <= quota => at_most,
        _ => uploads::bytes_of_project(transaction, &project.id).await?.unsigned_abs(),
    };
    if !rows.is_empty() && (used.saturating_add(wanted) > quota || quota == 0) {
        let [wanted, left, quota] = [wanted, quota.saturating_sub(used), quota].map(|bytes| Arg::Bytes { bytes });
        return Err(Error::TooLarge(msg!("over-quota", wanted, left, quota)));
    }
    if uploads::count_pending(transaction, &project.id).await? as usize + rows.len() > MOST_PENDING {
        return Err(Error::TooLarge(msg!("too-many-pending", most = MOST_PENDING)));
    }
    let total = used.saturating_add(wanted).try_into().unwrap_or(i64::MAX);
    database::samples::projects::note_uploaded(transaction, &project.id, total).await?;
    database::insert(transaction, rows).await
}

/// Removes her own unfinished uploads of that path and size, of which nothing has come for so long.
async fn remove_abandoned(context: &Context, new: &upload::Model, idle: Duration) -> Result<()> {
    let repeated = async || {
        let mut rows = uploads::pending_loose(context.database.read(), &new.project_id, &kin::of(&new.path)).await?;
        rows.retain(|row| (&row.path, row.length, &row.uploader_id) == (&new.path, new.length, &new.uploader_id));
        Ok::<_, Error>(rows)
    };
    if repeated().await?.is_empty() {
        return Ok(());
    }
    let _lock = context.landing.lock_project(&new.project_id).await?;
    for row in repeated().await? {
        if removal::is_abandoned(context, &row, idle).await? {
            removal::discard(context, &row).await?;
        }
    }
    Ok(())
}

/// The id of an unfinished set of hers that has only files which `new` has too, as when she has added one to a folder.
async fn set_within(db: &impl Db, project: &str, new: &[upload::Model]) -> Result<Option<String>> {
    let content = |row: &upload::Model| Some((row.uploader_id.clone(), row.path.clone(), row.digest.clone()?));
    let announced: HashSet<_> = new.iter().filter_map(content).collect();
    let mut is_within = IndexMap::new();
    for row in uploads::pending(db, project).await? {
        let is_announced = row.generation.is_none() && content(&row).is_some_and(|own| announced.contains(&own));
        *is_within.entry(row.set_id).or_insert(true) &= is_announced;
    }
    Ok(is_within.into_iter().rev().find_map(|(id, is_within)| id.filter(|_| is_within)))
}

pub async fn begin_one(
    context: &Context,
    caller: &Caller,
    project: &str,
    file: &FileToSend,
    tus_metadata: &str,
) -> Result<upload::Model> {
    let project = projects::find(context, caller, project).await?.id;
    check_path(&file.path)?;
    let row = upload::Model { tus_metadata: Some(tus_metadata.to_owned()), ..new_row(caller, &project, None, file) };
    let store = async |idle| {
        remove_abandoned(context, &row, idle).await?;
        let transaction = context.database.begin().await?;
        reserve(context, caller, &transaction, &project, vec![row.clone()]).await?;
        Ok::<_, Error>(transaction.commit().await?)
    };
    // One that is still under way may be another plate's, and goes only if the quota has no room for both.
    match store(removal::ABANDONED_AFTER).await {
        Err(Error::TooLarge(_)) => store(Duration::ZERO).await?,
        stored => stored?,
    }
    Ok(row)
}

/// Announcing the same files again takes their uploads up where they stopped.
pub async fn begin_set(
    context: &Context,
    caller: &Caller,
    project: &str,
    announcement: Announcement,
) -> Result<UploadSet> {
    let project = projects::find(context, caller, project).await?.id;
    let announced = announcement.files.len();
    let is_wanted =
        import::are_worth_uploading(&announcement.files.iter().map(|file| file.path.as_str()).collect::<Vec<_>>());
    let mut files = Vec::new();
    for (file, is_wanted) in announcement.files.into_iter().zip(is_wanted) {
        if is_wanted {
            files.push(file);
        }
    }
    check_paths(&files)?;
    files.sort_by(|a, b| a.path.cmp(&b.path));
    let descriptions = files
        .iter()
        .map(|file| format!("{}:{}:{}", file.size, file.path, file.digest.as_ref().unwrap_or(&file.version)));
    let id = text::digest([caller.user_id.clone().unwrap_or_default()].into_iter().chain(descriptions));
    let id = if announcement.awaits_import { format!("{}{id}", record::AWAITING) } else { id };

    let transaction = context.database.begin().await?;
    database::samples::projects::lock(&transaction, &project).await?;
    let mut new: Vec<_> = files.iter().map(|file| new_row(caller, &project, Some(&id), file)).collect();
    let mut begun = uploads::of_set(&transaction, &project, &id).await?;
    if begun.iter().any(|row| row.digest.is_none()) && begun.iter().all(|row| row.expires_at.is_none()) {
        // Only their content can show whether these are the files that were imported, so they are sent.
        uploads::move_set(&transaction, &project, &id, None).await?;
        begun.clear();
    } else if begun.is_empty()
        && let Some(earlier) = set_within(&transaction, &project, &new).await?
    {
        uploads::move_set(&transaction, &project, &earlier, Some(&id)).await?;
        begun = uploads::of_set(&transaction, &project, &id).await?;
    }
    let begun_paths: HashSet<_> = begun.iter().map(|row| &row.path).collect();
    new.retain(|row| !begun_paths.contains(&row.path));
    reserve(context, caller, &transaction, &project, new).await?;
    if let Some(row) = begun.first() {
        uploads::renew(&transaction, row, clock::now() + LIFE).await?;
    }
    let rows = uploads::of_set(&transaction, &project, &id).await?;
    transaction.commit().await?;
    Ok(UploadSet { files: record::view_all(context, rows).await?, left_out: announced - files.len(), id })
}
