//! Mending a mix-up: two samples that are one, and two that have each other's reads.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::work::{Chosen, Conflict, Outcome, Work};
use crate::model::error::{Error, Result};
use crate::model::input_problem::{Problem, Rule};
use crate::model::message::{Arg, msg};
use crate::model::samples::{data_files, field, results};
use crate::model::{document, text};
use crate::outside::database::samples::{self, Record, shares};
use crate::outside::database::tables::{sample_field::Model as Field, sample_file};
use crate::service::samples::{projects, record};
use crate::service::{access::Caller, context::Context};

const MOST_MERGED: usize = 100;

#[derive(Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = MergeRequest)]
pub struct Request {
    /// The sample that stays, by id or name.
    pub into: String,
    /// By field, the sample whose value wins where they differ.
    #[serde(default)]
    pub keep: IndexMap<String, String>,
    /// The sample whose values win in the other fields that differ.
    pub prefer: Option<String>,
    #[serde(flatten)]
    pub chosen: Chosen,
}

impl Request {
    /// The value of each field that any of `all` has, and the fields for which nobody has chosen. The first sample is the one that stays.
    fn winners<'r>(&self, all: &'r [Record]) -> Result<(Vec<&'r Field>, Vec<Conflict>)> {
        let named = |key: &String| {
            let is_it = |record: &&Record| {
                [Some(&record.sample.id), Some(&record.sample.name), record.sample.puid.as_ref()].contains(&Some(key))
            };
            all.iter()
                .find(is_it)
                .ok_or_else(|| Error::refused(Rule::UnknownSample, msg!("not-among-merged", name = key)))
        };
        let preferred = self.prefer.as_ref().map(named).transpose()?;
        let mut by_field = IndexMap::<_, Vec<_>>::new();
        for (record, held) in all.iter().flat_map(|record| record.fields.iter().map(move |held| (record, held))) {
            by_field.entry(field::fold(&held.key)).or_default().push((record, held));
        }
        let mut kept = IndexMap::new();
        for (key, sample) in &self.keep {
            let lacking = || Error::refused(Rule::UnknownField, msg!("merged-lacks-field", name = sample, field = key));
            kept.insert(field::fold(key), named(sample)?.field(key).ok_or_else(lacking)?);
        }
        let (mut winners, mut conflicts) = (Vec::new(), Vec::new());
        for (folded, holders) in by_field {
            let first = holders[0].1;
            let agree = holders.iter().all(|(_, held)| results::read_alike(&held.json(), &first.json()));
            match kept.get(&folded).copied().or(agree.then_some(first)).or_else(|| preferred?.field(&folded)) {
                Some(winner) => winners.push(winner),
                None => {
                    let values =
                        holders.iter().map(|(record, held)| (record.sample.name.clone(), held.json())).collect();
                    conflicts.push(Conflict { field: first.key.clone(), values });
                }
            }
        }
        Ok((winners, conflicts))
    }
}

fn unsettled(conflict: &Conflict) -> Problem {
    let value = |(name, value)| msg!("of-sample", name, what = %text::quoted(&document::plain(value)));
    Problem::new(Rule::Conflict, msg!("choose-a-value", values = Arg::list(conflict.values.iter().map(value))))
        .column(&conflict.field)
}

pub async fn merge(context: &Context, caller: &Caller, project: &str, request: Request) -> Result<Outcome> {
    let (db, project) = (context.database.read(), projects::find(context, caller, project).await?.id);
    let target = record::one(db, &project, &request.into).await?.sample.id;
    let mut ids = request.chosen.ids(db, &project).await?;
    ids.retain(|id| *id != target);
    if ids.is_empty() || ids.len() > MOST_MERGED {
        return Err(Error::refused(Rule::Request, msg!("merge-how-many", most = MOST_MERGED)));
    }
    let mut work = Work::begin(context, caller, &project, None, &request.chosen).await?;
    // Another project would lose its sample, or get one that nobody has shared with it.
    if !shares::of_samples(&work.transaction, &Vec::from_iter(ids.iter().map(String::as_str))).await?.is_empty() {
        return Err(Error::Conflict(msg!("merge-of-shared")));
    }
    ids.insert(0, target);
    let (mut left, mut records) = (&ids[..], Vec::new());
    while let Some(next) = work.next(&mut left).await? {
        records.extend(next);
    }
    records.iter().flat_map(|record| &record.fields).for_each(|held| work.outcome.depends_on([&held.key, &held.value]));
    let (winners, conflicts) = request.winners(&records)?;
    if !conflicts.is_empty() && !request.chosen.dry_run {
        return Err(Error::Refused { errors: conflicts.iter().map(unsettled).collect(), warnings: Vec::new() });
    }
    let mut drafts = work.open(records.clone()).await?;
    if let Some((target, others)) = drafts.split_first_mut() {
        for other in others {
            target.absorb(other);
            work.outcome.add(other.name());
        }
        winners.into_iter().for_each(|winner| target.settle_merged(winner));
    }
    work.outcome.conflicts = conflicts;
    work.save(drafts).await?;
    work.end(context).await
}

/// Doing it again takes it back.
pub async fn swap(context: &Context, caller: &Caller, project: &str, chosen: Chosen) -> Result<Outcome> {
    let project = projects::find(context, caller, project).await?.id;
    let ids = chosen.ids(context.database.read(), &project).await?;
    let not_two = || Error::refused(Rule::Request, msg!("swap-takes-two", count = ids.len()));
    if ids.len() != 2 {
        return Err(not_two());
    }
    let mut work = Work::begin(context, caller, &project, None, &chosen).await?;
    let Ok([mut one, mut other]) = <[_; 2]>::try_from(work.open_all(&ids).await?) else { return Err(not_two()) };
    let holds_reads = |file: &sample_file::Model| file.run_id.is_none() && data_files::may_hold_reads(&file.location);
    if !one.files().chain(other.files()).any(holds_reads) {
        return Err(Error::refused(Rule::Reads, msg!("swap-without-reads")));
    }
    one.swap_files(&mut other, holds_reads);
    for draft in [&one, &other] {
        work.outcome.add(draft.name());
        let others = draft.files().filter(|file| file.run_id.is_none() && !holds_reads(file)).count();
        work.outcome.notes.extend((others > 0).then(|| msg!("swap-leaves-files", name = draft.name(), count = others)));
    }
    work.save(vec![one, other]).await?;
    let swapped = samples::rows_by_id(&work.transaction, &[&ids[0], &ids[1]]).await?;
    let stale = ids.iter().filter_map(|id| swapped.get(id)).filter(|sample| sample.stale.is_some());
    work.outcome.notes.extend(stale.map(|sample| msg!("results-now-stale", name = sample.name)));
    work.end(context).await
}
