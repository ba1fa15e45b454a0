//! The groups that an alert watches, and what is new in them.

use std::collections::{BTreeMap, BTreeSet};

use chrono::{Days, NaiveDate, Utc};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::model::error::Result;
use crate::model::message::{Message, msg};
use crate::model::samples::condition::Conditions;
use crate::model::samples::grouping;
use crate::model::samples::sight::Sight;
use crate::outside::database::IDS_PER_QUERY;
use crate::outside::database::samples::sample_lists::{Filter, Pages, Sort};
use crate::service::context::Context;
use crate::service::notify::Notify;
use crate::service::samples::holds::Holds;

pub const USUAL_DATE_FIELD: &str = "collection_date";

fn two() -> usize {
    2
}

/// Stored as JSON: new fields need a default.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = NewAlert)]
pub struct Spec {
    pub name: Option<String>,
    /// By id or name.
    pub projects: Vec<String>,
    /// Only samples that meet these conditions.
    #[serde(default, rename = "where")]
    pub filter: Conditions,
    pub group_by: String,
    /// Only so many first parts of an address such as `1.2.3`.
    pub level: Option<usize>,
    #[serde(default = "two")]
    #[schema(default = 2)]
    pub min_count: usize,
    /// Only samples whose date lies at most so many days back.
    pub within_days: Option<u16>,
    /// Default: `collection_date`.
    pub date_field: Option<String>,
    #[serde(default)]
    pub notify: Notify,
}

#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct Case {
    pub id: String,
    pub name: String,
    pub project: String,
}

struct Member {
    case: Case,
    last_day: Option<NaiveDate>,
    /// Whether it is held, or has its place by a stale value. It then neither joins a group nor leaves one.
    is_in_doubt: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema, strum::IntoStaticStr)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
#[schema(as = AlertEvent)]
pub enum Event {
    Reached,
    Grew,
    Dissolved,
}

/// Stored as JSON.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
#[schema(as = AlertFinding)]
pub struct Finding {
    pub change: Event,
    pub group: String,
    pub count: usize,
    pub newcomers: Vec<Case>,
}

/// What has become of one group.
pub struct Step {
    pub group: String,
    /// The ids of all that have been reported in it. Empty once it is too small.
    pub reported: BTreeSet<String>,
    pub finding: Option<Finding>,
}

#[derive(Default)]
pub struct Groups {
    members: BTreeMap<String, Vec<Member>>,
    /// Samples that cannot count, for want of a date.
    pub undated: usize,
}

impl Spec {
    pub fn date_field(&self) -> &str {
        self.date_field.as_deref().unwrap_or(USUAL_DATE_FIELD)
    }

    pub fn counts_from(&self) -> Option<NaiveDate> {
        Utc::now().date_naive().checked_sub_days(Days::new(self.within_days?.into()))
    }

    /// Whether someone with this sight may have the alert.
    pub fn require_within(&self, sight: &Sight) -> Result<()> {
        let mut fields: Vec<_> = self.filter.parse()?.into_iter().map(|condition| condition.field).collect();
        fields.push(self.group_by.clone());
        fields.extend(self.within_days.map(|_| self.date_field().to_owned()));
        sight.require(&fields)
    }

    pub fn sample_filter(&self) -> Result<Filter> {
        Ok(Filter { conditions: self.filter.parse()?, ..Filter::default() })
    }
}

impl Groups {
    /// Of the samples whose date is `from` or later. Those outside the `watched` projects are in doubt.
    pub async fn of(context: &Context, spec: &Spec, watched: &[String], from: Option<NaiveDate>) -> Result<Self> {
        let (db, filter) = (context.database.read(), spec.sample_filter()?);
        let deciding: Vec<_> =
            filter.conditions.iter().map(|condition| &condition.field).chain([&spec.group_by]).collect();
        let mut groups = Self::default();
        for project in &spec.projects {
            let holds = Holds::of_project(context, project).await?;
            let mut pages = Pages::of(db, project, &filter, Sort::default(), IDS_PER_QUERY).await?;
            while let Some(page) = pages.next(db).await? {
                for record in page.into_iter().filter(|record| record.counts_in(project, &spec.projects)) {
                    let hold = holds.on(&record);
                    let is_no_case = holds.is_control(&record) || hold.is_some_and(|hold| hold.is_recall);
                    let Some(group) = record
                        .text_of(&spec.group_by)
                        .filter(|_| !is_no_case)
                        .and_then(|value| grouping::group_of(&value, spec.level))
                    else {
                        continue;
                    };
                    let last_day = record
                        .text_of(spec.date_field())
                        .and_then(|date| grouping::days_of(&date))
                        .map(|[_, last]| last);
                    groups.undated += usize::from(from.is_some() && last_day.is_none());
                    if last_day >= from {
                        let is_in_doubt = !watched.contains(project)
                            || hold.is_some()
                            || deciding.iter().any(|key| record.is_stale(key));
                        let case = Case { id: record.sample.id, name: record.sample.name, project: project.clone() };
                        groups.members.entry(group).or_default().push(Member { case, last_day, is_in_doubt });
                    }
                }
            }
        }
        Ok(groups)
    }

    /// Samples count from the day `from` on. These groups also have those that have grown too old since the last look, so that
    /// a group which time has ended can be told from one that a correction has.
    pub fn steps(
        &self,
        mut reported: BTreeMap<String, BTreeSet<String>>,
        least: usize,
        from: Option<NaiveDate>,
    ) -> Vec<Step> {
        let names: BTreeSet<_> = self.members.keys().chain(reported.keys()).cloned().collect();
        let step = |group: String| {
            let mut known = reported.remove(&group).unwrap_or_default();
            let all: Vec<_> = self
                .members
                .get(&group)
                .into_iter()
                .flatten()
                .filter(|member| !member.is_in_doubt || known.contains(&member.case.id))
                .collect();
            let recent: Vec<_> =
                all.iter().filter(|member| member.last_day >= from).map(|member| &member.case).collect();
            let finding = |change, newcomers| Finding { change, group: group.clone(), count: recent.len(), newcomers };
            if recent.len() < least {
                let finding = (all.len() < least).then(|| finding(Event::Dissolved, Vec::new()));
                return (!known.is_empty()).then_some(Step { group, reported: BTreeSet::new(), finding });
            }
            let change = if known.is_empty() { Event::Reached } else { Event::Grew };
            let newcomers: Vec<_> =
                recent.iter().copied().filter(|case| known.insert(case.id.clone())).cloned().collect();
            let finding = Some(finding(change, newcomers)).filter(|finding| !finding.newcomers.is_empty())?;
            Some(Step { group, reported: known, finding: Some(finding) })
        };
        names.into_iter().filter_map(step).collect()
    }
}

impl Finding {
    pub fn describe(&self) -> Message {
        let Self { group, count, .. } = self;
        let names = self.newcomers.iter().map(|case| case.name.as_str()).collect::<Vec<_>>().join(", ");
        match self.change {
            Event::Reached => msg!("group-reached", group, count = *count, %names),
            Event::Grew => msg!("group-grew", group, count = *count, %names),
            Event::Dissolved => msg!("group-dissolved", group, count = *count),
        }
    }

    /// The page of just the newcomers, unless its address would be longer than servers take.
    pub fn page(&self) -> Option<String> {
        const MOST: usize = 150;
        let query = self.newcomers.iter().map(|case| format!("sample={}", case.id)).collect::<Vec<_>>();
        (1..=MOST).contains(&query.len()).then(|| format!("/samples?{}", query.join("&")))
    }
}
