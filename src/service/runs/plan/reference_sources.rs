//! The projects that references come from.

use crate::model::error::{Error, Result};
use crate::model::input_problem::Rule;
use crate::model::rights::Right;
use crate::model::runs::references::{ReferenceCounts, References};
use crate::model::samples::past::Way;
use crate::model::samples::{condition::Condition, field, lineage::Because};
use crate::outside::database::IDS_PER_QUERY;
use crate::outside::database::samples::sample_lists::{Filter, Pages, Sort};
use crate::outside::database::samples::{Record, departures};
use crate::outside::database::tables::project;
use crate::service::access::Caller;
use crate::service::context::Context;
use crate::service::samples::fill::Filler;
use crate::service::samples::holds::Holds;
use crate::service::samples::{listing, projects};

/// One that is gone or closed is a refusal, which holds an automation and ends a run with the reason.
pub async fn projects_of(context: &Context, caller: &Caller, asked: &References) -> Result<Vec<project::Model>> {
    match projects::find_each(context, &caller.asking(Right::Read), &asked.projects).await {
        Err(Error::NotFound(why) | Error::Forbidden(why)) => Err(Error::refused(Rule::References, why)),
        found => found,
    }
}

/// `asked` with its projects' ids, if the caller may read them all. `own` is the launch's project.
pub async fn resolved(context: &Context, caller: &Caller, own: &str, mut asked: References) -> Result<References> {
    asked.filter.parse()?;
    if asked.projects.is_empty() && !asked.is_empty() {
        asked.projects.push(own.to_owned());
    }
    let projects = projects_of(context, caller, &asked).await?;
    Ok(References { projects: projects.into_iter().map(|project| project.id).collect(), ..asked })
}

/// The most that there can be, for sizing and pricing batches. `asked` has been resolved.
pub async fn count_at_most(context: &Context, asked: &References) -> Result<u64> {
    let filter = Filter { conditions: asked.filter.parse()?, ..Filter::default() };
    let mut count = 0;
    for project in &asked.projects {
        count += listing::count(context, project, &filter).await?;
    }
    Ok(count)
}

/// Whether its reads have changed under its results, or the sheet or the conditions would use a stale value. Any other is no
/// reason to drop a reference, whose address might then be given again.
fn is_stale(record: &Record, filler: &Filler<'_>, conditions: &[Condition]) -> bool {
    let is_used =
        |key: &String| filler.uses_field(key) || conditions.iter().any(|each| field::is_same_name(&each.field, key));
    record.stale().iter().any(|stale| {
        matches!(stale.cause.because, Because::NewerReads | Because::FileRemoved | Because::Recalled)
            || stale.fields.iter().any(is_used)
            || (!stale.files.is_empty()
                && filler.fill(record).files.iter().any(|file| stale.files.contains(&file.location)))
    })
}

/// Whether the sample can be a reference. One that cannot is counted.
pub fn is_usable(
    record: &Record,
    holds: &Holds,
    filler: &Filler<'_>,
    filter: &Filter,
    counts: &mut ReferenceCounts,
) -> bool {
    if holds.on(record).is_some() || holds.is_control(record) {
        counts.held += 1;
    } else if is_stale(record, filler, &filter.conditions) {
        counts.stale += 1;
    } else {
        return true;
    }
    false
}

/// What a launch would get today, before it has any queries. `asked` has been resolved.
pub async fn count_today(context: &Context, asked: &References, filler: &Filler<'_>) -> Result<ReferenceCounts> {
    let (db, mut counts) = (context.database.read(), ReferenceCounts::default());
    let filter = Filter { conditions: asked.filter.parse()?, ..Filter::default() };
    for project in &asked.projects {
        let holds = Holds::of_project(context, project).await?;
        counts.withdrawn += departures::count(db, project, &Way::WITHDRAWALS).await?;
        let mut pages = Pages::of(db, project, &filter, Sort::default(), IDS_PER_QUERY).await?;
        while let Some(page) = pages.next(db).await? {
            for record in page.iter().filter(|record| record.counts_in(project, &asked.projects)) {
                if is_usable(record, &holds, filler, &filter, &mut counts) {
                    match filler.fill(record).lack {
                        Some(_) => counts.incomplete += 1,
                        None => counts.count += 1,
                    }
                }
            }
        }
    }
    Ok(counts)
}
