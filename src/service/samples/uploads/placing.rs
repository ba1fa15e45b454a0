//! Giving whole uploads their places. No file is ever replaced, and mates must lie side by side.
//!
//! So a project's uploads go on into one folder, called a generation, until a name in it would have to stand for other
//! content. Then all that came together goes into a new one.

use std::collections::{BTreeMap, HashMap};

use indexmap::IndexSet;

use super::kin;
use super::record::{self, key_in, key_of};
use crate::model::error::{Error, Result};
use crate::model::{location, message::msg};
use crate::outside::{database, database::samples::uploads, database::tables::upload, landing, storage};
use crate::service::context::Context;

/// The earlier uploads that new ones repeat byte for byte, by the new one's id.
type Originals<'a> = HashMap<String, &'a upload::Model>;

async fn is_repeat(context: &Context, new: &upload::Model, earlier: &upload::Model) -> Result<bool> {
    let (Some(location), Some(key)) = (&earlier.location, key_of(earlier)) else { return Ok(false) };
    if new.length != earlier.length || new.length == 0 {
        return Ok(new.length == earlier.length);
    }
    let held = match location::local_path(location) {
        Some(path) => storage::stream_file(&path).await.ok(),
        None => Some(record::storage(context)?.get(&key).await?),
    };
    let (Some(held), Ok(sent)) = (held, storage::stream_file(&context.landing.partial(&new.id)).await) else {
        return Ok(false);
    };
    Ok(storage::are_equal(held, sent).await.unwrap_or(false))
}

/// `None` if the generation has other content under one of the names.
async fn fit<'a>(
    context: &Context,
    generation: i64,
    new: &[&mut upload::Model],
    namesakes: &'a [upload::Model],
) -> Result<Option<Originals<'a>>> {
    let storage = record::storage(context)?;
    let held: HashMap<_, _> =
        namesakes.iter().filter(|row| row.generation == Some(generation)).map(|row| (&row.path, row)).collect();
    let mut originals = Originals::new();
    for row in new {
        let key = key_in(generation, row);
        match held.get(&row.path) {
            Some(earlier) if is_repeat(context, row, earlier).await? => {
                originals.insert(row.id.clone(), earlier);
            }
            Some(_) => return Ok(None),
            // After a restore, storage has files that the database does not know.
            None if context.landing.is_taken(&key).await || storage.size(&key).await.is_ok() => return Ok(None),
            None => {}
        }
    }
    Ok(Some(originals))
}

/// The newest generation in which a sample of the new files has others, which may be their mates.
async fn generation_of_kin(context: &Context, project: &str, new: &[&mut upload::Model]) -> Result<Option<i64>> {
    const MOST_SEARCHED: usize = 20;
    let mut by_generation = BTreeMap::<_, Vec<_>>::new();
    let paths: Vec<_> = new.iter().map(|row| row.path.as_str()).collect();
    for row in kin::imported(context, project, &paths).await? {
        by_generation.entry(row.generation).or_default().push(row);
    }
    let is_mixed = |group: &Vec<upload::Model>| {
        group.iter().any(|row| row.generation.is_none()) && group.iter().any(|row| row.generation.is_some())
    };
    for (generation, mut rows) in by_generation.into_iter().rev().take(MOST_SEARCHED) {
        rows.extend(new.iter().map(|row| (**row).clone()));
        if kin::by_sample_and_folder(rows).iter().any(is_mixed) {
            return Ok(generation);
        }
    }
    Ok(None)
}

/// Stores the generation of each row that has none. A repeat takes the place of its original's row.
async fn choose_generation(context: &Context, project: &str, rows: &mut [upload::Model]) -> Result<()> {
    const MOST_SKIPPED: i64 = 1_000;
    let db = context.database.read();
    let mut candidates: IndexSet<_> = rows.iter().filter_map(|row| row.generation).collect();
    let mut new: Vec<_> = rows.iter_mut().filter(|row| row.generation.is_none()).collect();
    if new.is_empty() {
        return Ok(());
    }
    let paths: Vec<_> = new.iter().map(|row| row.path.as_str()).collect();
    let mut namesakes = uploads::placed_with_paths(db, project, &paths).await?;
    namesakes.sort_by_key(|row| std::cmp::Reverse(row.generation));
    candidates.extend(namesakes.iter().filter_map(|row| row.generation));
    let newest = uploads::newest_generation(db, project).await?.unwrap_or(1);
    candidates.extend(generation_of_kin(context, project, &new).await?);
    candidates.extend(newest..newest + MOST_SKIPPED);

    for generation in candidates {
        let Some(originals) = fit(context, generation, &new, &namesakes).await? else { continue };
        for row in &mut new {
            row.generation = Some(generation);
            if let Some(original) = originals.get(&row.id) {
                row.location.clone_from(&original.location);
                // The original stays imported, also if this set never is.
                if record::awaits_request(row) {
                    (row.expires_at, row.was_taken) = (original.expires_at, original.was_taken);
                }
            }
        }
        let transaction = context.database.begin().await?;
        uploads::delete(&transaction, &originals.values().map(|row| row.id.as_str()).collect::<Vec<_>>()).await?;
        database::upsert(&transaction, new.into_iter().map(|row| row.clone()).collect()).await?;
        return Ok(transaction.commit().await?);
    }
    Err(Error::Unavailable(msg!("upload-folder-unreadable")))
}

/// The caller has locked the project's uploads. After a crash, doing it again finishes the work.
pub async fn place(context: &Context, project: &str, rows: &mut [upload::Model]) -> Result<()> {
    choose_generation(context, project, rows).await?;
    for row in rows {
        if let (None, Some(key)) = (&row.location, key_of(row)) {
            context.landing.place(&row.id, &key, row.length.unsigned_abs()).await?;
        }
        landing::remove_file(&context.landing.partial(&row.id)).await?;
    }
    Ok(())
}
