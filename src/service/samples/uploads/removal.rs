//! Removing uploads: on request, when a new one repeats them, and when nobody has finished them. The caller has locked
//! the project's uploads.

use std::collections::HashMap;
use std::time::Duration;

use super::placing;
use super::record::{self, key_of};
use crate::model::error::{Error, Result};
use crate::model::location;
use crate::model::message::msg;
use crate::outside::database::samples::uploads;
use crate::outside::database::tables::upload;
use crate::outside::{clock, database, landing, storage};
use crate::service::context::Context;
use crate::service::file_uses::{Holder, Uses};

pub const ABANDONED_AFTER: Duration = Duration::from_secs(60);

/// Whether it is unfinished, and nothing has come of it for so long.
pub async fn is_abandoned(context: &Context, row: &upload::Model, idle: Duration) -> Result<bool> {
    let age = clock::duration(clock::now() - row.created_at);
    let is_idle = context.landing.received(&row.id).await?.1.min(age) >= idle;
    Ok(is_idle && !context.landing.is_being_written(&row.id) && !record::is_whole(context, row).await?)
}

/// Whether its sender has left it, and has since sent a whole file of that path.
async fn is_overtaken(context: &Context, row: &upload::Model) -> Result<bool> {
    if !is_abandoned(context, row, ABANDONED_AFTER).await? {
        return Ok(false);
    }
    let placed = uploads::placed_with_paths(context.database.read(), &row.project_id, &[&row.path]).await?;
    Ok(placed.iter().any(|later| later.id > row.id && later.uploader_id == row.uploader_id))
}

/// A conflict if something uses it. Its row goes first: a crash then leaves a file that nothing names, and never a row
/// without its file.
pub async fn discard(context: &Context, row: &upload::Model) -> Result<()> {
    let landed = key_of(row).map(|key| context.landing.path_of(&key));
    if let Some(landed) = &landed {
        let location = row.location.clone().unwrap_or_else(|| landed.display().to_string());
        match Uses::now(context).await?.holder(&location).await? {
            Some(Holder::Sample) => return Err(Error::Conflict(msg!("upload-held"))),
            Some(Holder::ActiveRun) => return Err(Error::Conflict(msg!("upload-taken"))),
            Some(Holder::SavedLaunch) => return Err(Error::Conflict(msg!("upload-saved"))),
            None => {}
        }
    }
    uploads::delete(context.database.write(), &[&row.id]).await?;
    for path in landed.into_iter().chain([context.landing.partial(&row.id)]) {
        landing::remove_file(&path).await?;
    }
    if let Some((key, url)) = key_of(row).zip(row.location.as_ref())
        && location::local_path(url).is_none()
    {
        record::storage(context)?.remove_file(&key).await?;
    }
    Ok(())
}

/// Whether `new` has come whole, and has all that has come of `earlier`.
async fn repeats(context: &Context, new: &upload::Model, earlier: &upload::Model) -> Result<bool> {
    let received = record::received(context, earlier).await?;
    let is_other_whole = received == earlier.length.unsigned_abs() && new.length != earlier.length;
    if is_other_whole || new.uploader_id != earlier.uploader_id || !record::is_whole(context, new).await? {
        return Ok(false);
    }
    let start = async |row: &upload::Model| {
        let path = key_of(row).map_or_else(|| context.landing.partial(&row.id), |key| context.landing.path_of(&key));
        storage::stream_part(&path, 0..received).await
    };
    Ok(match (start(new).await, start(earlier).await) {
        (Ok(new), Ok(earlier)) => storage::are_equal(new, earlier).await.unwrap_or(false),
        _ => received == 0,
    })
}

/// Removes those of the pending `rows` that were sent by themselves and then sent anew, and gives the others.
pub async fn without_repeated(context: &Context, rows: Vec<upload::Model>) -> Result<Vec<upload::Model>> {
    let loose = rows.iter().filter(|row| row.set_id.is_none());
    let newest: HashMap<_, _> = loose.map(|row| (&row.path, row)).collect();
    let mut kept = Vec::new();
    for row in &rows {
        let is_replaced = match newest.get(&row.path).filter(|_| row.set_id.is_none()) {
            Some(new) if new.id != row.id => repeats(context, new, row).await?,
            Some(_) => is_overtaken(context, row).await?,
            None => false,
        };
        let is_gone = is_replaced && discard(context, row).await.is_ok();
        kept.extend((!is_gone).then(|| row.clone()));
    }
    Ok(kept)
}

/// Ends a group that cannot be imported. Its whole files stay among the uploads that no sample holds: imported, they would
/// be launched as half of a sample's reads.
pub async fn expire(context: &Context, project: &str, group: Vec<upload::Model>) -> Result<()> {
    let (mut whole, mut unfinished) = (Vec::new(), Vec::new());
    for row in group {
        if record::is_whole(context, &row).await? { whole.push(row) } else { unfinished.push(row) }
    }
    placing::place(context, project, &mut whole).await?;
    for row in &mut whole {
        let landed = context.landing.path_of(&key_of(row).unwrap_or_default()).display().to_string();
        row.location.get_or_insert(landed);
        (row.set_id, row.expires_at) = (None, None);
    }
    database::upsert(context.database.write(), whole).await?;
    for row in &unfinished {
        discard(context, row).await?;
    }
    Ok(())
}

/// Once `imported` have gone to their sample, the whole half of an earlier try must not follow as its newest reads.
pub async fn set_aside_halves(context: &Context, project: &str, imported: &[&upload::Model]) -> Result<()> {
    let Some(own_kin) = imported.first().and_then(|row| row.kin.as_deref()) else { return Ok(()) };
    let mut earlier = uploads::pending_loose(context.database.read(), project, own_kin).await?;
    earlier.retain(|old| imported.iter().any(|new| (&new.path, &new.uploader_id) == (&old.path, &old.uploader_id)));
    let is_half = imported.iter().any(|new| earlier.iter().all(|old| old.path != new.path));
    if is_half && !earlier.is_empty() && record::are_whole(context, &earlier).await? {
        expire(context, project, earlier).await?;
    }
    Ok(())
}
