//! Taking samples out of a project for good.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::erasing::Erasure;
use super::work::{Chosen, Outcome, Work};
use crate::model::error::{Error, Result};
use crate::model::samples::past::{Key, Way};
use crate::model::{input_problem::Rule, message::msg, text};
use crate::outside::database::{Db, history, samples::departures};
use crate::service::samples::{changes::Author, projects};
use crate::service::{access::Caller, context::Context};

#[derive(Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = WithdrawRequest)]
pub struct Request {
    /// Whether to destroy its values, uploads and own results, in the history too. It may have been withdrawn before.
    #[serde(default)]
    pub erase: bool,
    /// Its `reason` is required.
    #[serde(flatten)]
    pub chosen: Chosen,
}

/// The ids of the samples that were withdrawn under these keys, and have not been erased.
async fn withdrawn_before(db: &impl Db, project: &str, keys: Vec<&str>) -> Result<Vec<String>> {
    let mut ids = Vec::new();
    for key in keys {
        let digests = [Key::Id(key), Key::Name(&text::composed(key))].map(Key::digest);
        let mut rows: Vec<_> = departures::with_keys(db, project, &digests).await?.into_values().flatten().collect();
        rows.retain(|row| Way::WITHDRAWALS.contains(&row.way()));
        if rows.is_empty() {
            let was_here = history::sample_once_known_as(db, project, key).await?.is_some();
            let why = if was_here { msg!("withdraw-needs-sample", name = key) } else { msg!("no-sample", name = key) };
            return Err(Error::refused(Rule::UnknownSample, why));
        }
        rows.retain(|row| row.way() == Way::Withdrawn);
        if !rows.is_empty() {
            ids.push(crate::model::ids::the_only(
                key,
                rows.into_iter().map(|row| row.sample_id).collect(),
                msg!("no-sample", name = key),
            )?);
        }
    }
    Ok(ids)
}

/// Repeating it changes nothing, or finishes an erasure that was cut off.
pub async fn withdraw(
    context: &Context,
    caller: &Caller,
    project: &str,
    Request { erase, chosen }: Request,
) -> Result<Outcome> {
    let (db, project) = (context.database.read(), projects::find(context, caller, project).await?.id);
    Author::deciding(caller, chosen.reason.as_deref().unwrap_or_default())?;
    let (ids, unknown) = chosen.find(db, &project).await?;
    let earlier = withdrawn_before(db, &project, unknown).await?;
    let is_partial =
        erase && !chosen.r#where.is_empty() && departures::count(db, &project, &[Way::Withdrawn]).await? > 0;
    let remark = is_partial.then(|| msg!("conditions-miss-withdrawn"));
    if let Some(why) = remark.clone().filter(|_| ids.is_empty() || !earlier.is_empty()) {
        return Err(Error::refused(Rule::Request, why));
    }
    let mut work = Work::begin(context, caller, &project, None, &chosen).await?;
    let mut left = &ids[..];
    while let Some(records) = work.next(&mut left).await? {
        let mut drafts = work.open(records).await?;
        for draft in &mut drafts {
            draft.withdraw();
            work.outcome.add(draft.name());
        }
        work.save(drafts).await?;
    }

    if !erase || (ids.is_empty() && earlier.is_empty()) {
        work.outcome
            .notes
            .extend((ids.len() < chosen.samples.len() && chosen.r#where.is_empty()).then(|| msg!("withdrawn-already")));
        return work.end(context).await;
    }
    let erasure = Erasure::plan(&work.transaction, &project, [ids, earlier].concat()).await?;
    let digest = work.end(context).await?.digest;
    let (context, caller, chosen) = (context.clone(), caller.clone(), Chosen { expect: None, ..chosen });
    let mut outcome =
        tokio::spawn(async move { erasure.carry_out(&context, &caller, &project, &chosen).await }).await??;
    outcome.notes.extend(remark);
    Ok(Outcome { digest, ..outcome })
}
