//! Letting another project read and launch samples.

use std::collections::HashSet;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::work::{Chosen, Outcome, Work};
use crate::model::error::{Error, Result};
use crate::model::message::{Arg, msg};
use crate::model::samples::past::Key;
use crate::model::{input_problem::Rule, rights::Right};
use crate::outside::database::Db;
use crate::outside::database::samples::{self, Record, departures, shares};
use crate::outside::database::tables::{project, sample::Column};
use crate::service::{access::Caller, context::Context, samples::projects};

#[derive(Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = ShareRequest)]
pub struct Request {
    /// The other project, by id or name.
    pub with: String,
    /// Whether to end the sharing.
    #[serde(default)]
    pub stop: bool,
    #[serde(flatten)]
    pub chosen: Chosen,
}

/// A project that is to get samples of `own`.
pub(super) async fn other_project(
    context: &Context,
    caller: &Caller,
    own: &project::Model,
    key: &str,
) -> Result<project::Model> {
    let other = projects::find(context, &caller.asking(Right::Work), key).await?;
    if other.id == own.id { Err(Error::refused(Rule::Project, msg!("same-project"))) } else { Ok(other) }
}

/// No project has two samples of one name or PUID, or gets back what it has withdrawn.
pub(super) async fn require_a_place(db: &impl Db, project: &project::Model, records: &[Record]) -> Result<()> {
    let files = records.iter().flat_map(|record| &record.files).filter(|file| file.run_id.is_none());
    let keys: Vec<_> =
        files.clone().map(|file| Key::File(file.likeness.as_ref().unwrap_or(&file.location)).digest()).collect();
    let gone = departures::withdrawn(db, Some(&project.id), &keys).await?;
    if let Some((file, _)) = files.zip(&keys).find(|(_, key)| gone.contains_key(*key)) {
        return Err(Error::refused(Rule::Withdrawn, msg!("file-withdrawn", path = file.location)));
    }
    let ids: HashSet<_> = records.iter().map(|record| &record.sample.id).collect();
    let mut taken = samples::identify(
        db,
        &project.id,
        Column::Name,
        &Vec::from_iter(records.iter().map(|record| record.sample.name.as_str())),
    )
    .await?;
    taken.extend(
        samples::identify_aliases(
            db,
            &project.id,
            &Vec::from_iter(records.iter().filter_map(|record| record.sample.puid.as_deref())),
        )
        .await?
        .into_values(),
    );
    taken.retain(|(id, _)| !ids.contains(id));
    match taken.is_empty() {
        true => Ok(()),
        false => Err(Error::Conflict(msg!(
            "names-taken-there",
            project = project.name,
            names = Arg::names(taken.iter().take(20).map(|(_, name)| name))
        ))),
    }
}

/// Repeating it changes nothing.
pub async fn share(
    context: &Context,
    caller: &Caller,
    project: &str,
    Request { with, stop, chosen }: Request,
) -> Result<Outcome> {
    let own = projects::find(context, caller, project).await?;
    let ids = chosen.ids(context.database.read(), &own.id).await?;
    // To take a sample back needs no place in the other project.
    let other = match samples::projects::find(context.database.read(), &with).await?.filter(|_| stop) {
        Some(other) => other,
        None => other_project(context, caller, &own, &with).await?,
    };
    let mut work = Work::begin(context, caller, &own.id, Some(&other.id), &chosen).await?;
    samples::projects::tick(&work.transaction, &other.id).await?;
    let mut left = &ids[..];
    while let Some(mut records) = work.next(&mut left).await? {
        let all = shares::of_samples(
            &work.transaction,
            &Vec::from_iter(records.iter().map(|record| record.sample.id.as_str())),
        )
        .await?;
        let shared: HashSet<_> =
            all.into_iter().filter(|share| share.project_id == other.id).map(|share| share.sample_id).collect();
        records.retain(|record| shared.contains(&record.sample.id) == stop);
        if !stop {
            require_a_place(&work.transaction, &other, &records).await?;
        }
        let mut drafts = work.open(records).await?;
        for draft in &mut drafts {
            draft.set_shared(&other, !stop);
            work.outcome.add(draft.name());
        }
        work.save(drafts).await?;
    }
    work.end(context).await
}
