//! Moving samples to another project, with their uploads.
//!
//! An upload gets its new place before the samples move, and loses its old one after. So a crash never parts a sample from its file.

use std::collections::{HashMap, HashSet};

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::sharing::{other_project, require_a_place};
use super::work::{Chosen, Outcome, Work};
use crate::model::error::{Error, Result};
use crate::model::message::msg;
use crate::outside::database::samples::{self, reports::Spent, shares, uploads};
use crate::outside::database::tables::{project, sample_file, upload};
use crate::service::samples::{projects, uploads::adoption};
use crate::service::{access::Caller, context::Context};

#[derive(Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = MoveRequest)]
pub struct Request {
    /// The other project, by id or name.
    pub to: String,
    #[serde(flatten)]
    pub chosen: Chosen,
}

struct Move {
    context: Context,
    caller: Caller,
    from: project::Model,
    to: project::Model,
    ids: Vec<String>,
    /// Each upload of the samples, and its row in the other project.
    uploads: Vec<(upload::Model, upload::Model)>,
    /// The paths of those rows that the other project has already.
    stored: HashSet<String>,
}

/// Mates stay side by side, and two sequencings apart.
fn path_after_move(row: &upload::Model, sample: &str) -> String {
    match row.path.split('/').next() {
        Some(adoption::MOVED | adoption::EXPORTED) => row.path.clone(),
        _ => format!("{}/{sample}/upload-{}/{}", adoption::MOVED, row.generation.unwrap_or_default(), row.path),
    }
}

impl Move {
    async fn find_uploads(&mut self) -> Result<()> {
        let (db, ids) = (self.context.database.read(), Vec::from_iter(self.ids.iter().map(String::as_str)));
        let files = samples::files_with(db, &self.from.id, sample_file::Column::SampleId, &ids).await?;
        let holders: HashMap<_, _> = files.into_iter().map(|file| (file.location, file.sample_id)).collect();
        let old = uploads::at(db, &self.from.id, &holders.keys().cloned().collect()).await?;
        let moved = |old: &upload::Model| {
            let path = path_after_move(old, &holders[old.location.as_deref().unwrap_or_default()]);
            let new = adoption::row(&self.context, &self.caller, &self.to.id, path, old.length.unsigned_abs());
            upload::Model {
                uploaded_by: old.uploaded_by.clone(),
                uploader_id: old.uploader_id.clone(),
                created_at: old.created_at,
                ..new
            }
        };
        let new: Vec<_> = old.iter().map(moved).collect();
        let mut earlier = adoption::in_the_way(&self.context, &self.to.id, &new).await?;
        self.stored = earlier.keys().cloned().collect();
        self.uploads =
            old.into_iter().zip(new.into_iter().map(|new| earlier.remove(&new.path).unwrap_or(new))).collect();
        Ok(())
    }

    /// All of it but the commit.
    async fn write(&self, chosen: &Chosen) -> Result<Work<'_>> {
        let Self { context, caller, from, to, .. } = self;
        let mut work = Work::begin(context, caller, &from.id, Some(&to.id), chosen).await?;
        let mut arrivals = work.changes_in(&to.id).await?;
        let rows = self.uploads.iter().map(|(_, new)| new).filter(|new| !self.stored.contains(&new.path));
        adoption::store(context, caller, &work.transaction, &to.id, rows.cloned().collect()).await?;
        let relocated =
            self.uploads.iter().filter_map(|(old, new)| old.location.clone().zip(new.location.clone())).collect();
        let mut left = &self.ids[..];
        while let Some(records) = work.next(&mut left).await? {
            require_a_place(&work.transaction, to, &records).await?;
            let shared = shares::of_samples(
                &work.transaction,
                &Vec::from_iter(records.iter().map(|record| record.sample.id.as_str())),
            )
            .await?;
            let mut leaving = work.open(records.clone()).await?;
            leaving.iter_mut().for_each(|draft| draft.move_out(from, to));
            work.save(leaving).await?;

            let names = records.iter().map(|record| (record.sample.id.as_str(), record.sample.name.as_str())).collect();
            let mut drafts = arrivals.open_even_if_deleted(&work.transaction, names, Vec::new(), Spent::All).await?;
            for record in records {
                work.outcome.add(&record.sample.name);
                drafts[&record.sample.id].move_in(record, from, to, &relocated);
            }
            for share in shared.into_iter().filter(|share| share.project_id != to.id) {
                drafts[&share.sample_id].keep_share(share.project_id);
            }
            arrivals.save(&work.transaction, drafts.into_values().collect()).await?;
        }
        work.outcome
            .notes
            .extend((!self.uploads.is_empty()).then(|| msg!("uploads-go-along", count = self.uploads.len())));
        Ok(work)
    }

    async fn run(mut self, chosen: Chosen) -> Result<Outcome> {
        let context = &self.context.clone();
        let (first, second) = (Ord::min(&self.from.id, &self.to.id), Ord::max(&self.from.id, &self.to.id));
        let _locks = (context.landing.lock_project(first).await?, context.landing.lock_project(second).await?);
        self.find_uploads().await?;
        if !chosen.dry_run && !self.uploads.is_empty() {
            // Nothing is copied for a move that would be refused.
            drop(self.write(&chosen).await?);
            for (old, new) in self.uploads.iter_mut().filter(|(_, new)| !self.stored.contains(&new.path)) {
                adoption::copy(context, old, new).await?;
            }
        }
        let mut outcome = self.write(&chosen).await?.end(context).await?;
        let mut kept = 0;
        for (old, _) in self.uploads.iter().filter(|_| !chosen.dry_run) {
            match adoption::discard(context, old).await {
                Err(Error::Conflict(_) | Error::Unavailable(_)) => kept += 1,
                done => done?,
            }
        }
        outcome.notes.extend((kept > 0).then(|| msg!("uploads-stay-too", count = kept, project = self.from.name)));
        Ok(outcome)
    }
}

/// Work that has begun goes on if its request does not wait for it, as when a bucket takes long.
pub async fn move_samples(
    context: &Context,
    caller: &Caller,
    project: &str,
    Request { to, chosen }: Request,
) -> Result<Outcome> {
    let from = projects::find(context, caller, project).await?;
    let to = other_project(context, caller, &from, &to).await?;
    let ids = chosen.ids(context.database.read(), &from.id).await?;
    let (context, caller) = (context.clone(), caller.clone());
    tokio::spawn(Move { context, caller, from, to, ids, uploads: Vec::new(), stored: HashSet::new() }.run(chosen))
        .await?
}
