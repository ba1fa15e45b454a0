//! How many samples there are in each cluster, or in each week.

use std::collections::{BTreeMap, HashMap};

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::holds::Holds;
use super::{listing, projects};
use crate::model::error::{Error, Result};
use crate::model::input_problem::{Problem, Rule};
use crate::model::message::msg;
use crate::model::samples::grouping::{self, Per};
use crate::model::samples::rank;
use crate::outside::database::IDS_PER_QUERY;
use crate::outside::database::samples::sample_lists::{Filter, Pages, Sort};
use crate::service::access::Caller;
use crate::service::context::Context;

const MOST_GROUPS: usize = 100_000;

#[derive(Debug, Clone, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Counting {
    /// The field whose values make the groups.
    pub by: String,
    /// Only so many first parts of an address such as `1.2.3`.
    pub level: Option<usize>,
    /// For a field of dates.
    #[param(inline)]
    pub per: Option<Per>,
    /// A field of dates, by which each group is counted by week too.
    pub date_field: Option<String>,
}

#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
pub struct GroupCount {
    pub value: String,
    pub count: u64,
    /// By each week's Monday, if a `date_field` was given.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub weeks: BTreeMap<NaiveDate, u64>,
}

#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
pub struct Counts {
    /// The largest first. Weeks and months come in their own order.
    pub groups: Vec<GroupCount>,
    /// The samples that are in no group.
    pub without: u64,
    /// Controls and held samples, which are no cases.
    pub left_out: u64,
    pub warnings: Vec<Problem>,
}

pub fn check_level(level: Option<usize>) -> Result<()> {
    if level == Some(0) { Err(Error::refused(Rule::Condition, msg!("bad-level"))) } else { Ok(()) }
}

pub async fn count(
    context: &Context,
    caller: &Caller,
    keys: &[String],
    filter: &Filter,
    counting: &Counting,
) -> Result<Counts> {
    check_level(counting.level)?;
    let db = context.database.read();
    let (mut counts, mut groups) = (Counts::default(), HashMap::<_, GroupCount>::new());
    let projects = projects::find_each(context, caller, keys).await?;
    let ids: Vec<_> = projects.iter().map(|project| project.id.clone()).collect();
    for project in projects {
        let filter = &Filter { sight: caller.sight(&project)?, ..filter.clone() };
        filter.sight.require(counting.date_field.iter().chain([&counting.by]))?;
        let holds = Holds::of_project(context, &project.id).await?;
        counts.warnings.extend(listing::doubts_about(db, &project.id, filter).await?);
        let mut pages = Pages::of(db, &project.id, filter, Sort::default(), IDS_PER_QUERY).await?;
        while let Some(page) = pages.next(db).await? {
            for record in page.into_iter().filter(|record| record.counts_in(&project.id, &ids)) {
                if holds.on(&record).is_some() || holds.is_control(&record) {
                    counts.left_out += 1;
                    continue;
                }
                let value = record.text_of(&counting.by).and_then(|value| match counting.per {
                    Some(per) => per.start_of(&value).map(|start| per.name_of(start)),
                    None => grouping::group_of(&value, counting.level),
                });
                let Some(value) = value else {
                    counts.without += 1;
                    continue;
                };
                let group = groups.entry(value).or_default();
                group.count += 1;
                if let Some(week) =
                    counting.date_field.as_ref().and_then(|field| Per::Week.start_of(&record.text_of(field)?))
                {
                    *group.weeks.entry(week).or_default() += 1;
                }
            }
            if groups.len() > MOST_GROUPS {
                return Err(Error::refused(Rule::Limit, msg!("too-many-groups", most = MOST_GROUPS)));
            }
        }
    }
    counts.groups = groups.into_iter().map(|(value, group)| GroupCount { value, ..group }).collect();
    counts.groups.sort_by_cached_key(|group| {
        (counting.per.is_none().then_some(std::cmp::Reverse(group.count)), rank::of_text(&group.value))
    });
    Ok(counts)
}
