//! Finding samples in all of someone's projects.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{record::Sample, slips};
use crate::model::error::{Error, Result};
use crate::model::input_problem::{Problem, Rule};
use crate::model::{limits, message::msg};
use crate::outside::database::Window;
use crate::outside::database::samples::sample_lists::{Filter, Listing};
use crate::outside::database::samples::{Record, projects};
use crate::service::{access::Caller, context::Context};

/// Slips are looked for in each project until there are this many.
const ENOUGH_SLIPS: usize = 3;

#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
pub struct FoundSamples {
    /// Project by project, the oldest project first.
    pub items: Vec<Sample>,
    /// Pass it as `cursor` for the next page; null on the last.
    pub next_cursor: Option<String>,
    /// The names of the items' projects, by id.
    pub projects: IndexMap<String, String>,
    /// Fields that no sample has in any of the projects, and values that look like slips.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<Problem>,
}

/// The cursor is a project's id, and that of its own list.
pub async fn search(context: &Context, caller: &Caller, filter: &Filter, window: Window) -> Result<FoundSamples> {
    let db = context.database.read();
    let (first, mut within) = match window.cursor.as_deref().map(|cursor| cursor.split_once('/')) {
        Some(Some((project, rest))) => (project, if rest.is_empty() { None } else { Some(rest.to_owned()) }),
        Some(None) => return Err(Error::Malformed(msg!("bad-cursor"))),
        None => ("", None),
    };
    let mut projects = projects::list(db, caller.scope().as_deref()).await?;
    projects.retain(|project| project.id.as_str() >= first);
    projects.sort_by(|a, b| a.id.cmp(&b.id));

    let mut found = FoundSamples::default();
    let mut unknown: Vec<_> = filter.conditions.iter().map(|condition| &condition.field).collect();
    let mut bytes = 0;
    for project in projects {
        let filter = &Filter { sight: caller.sight(&project)?, ..filter.clone() };
        // To her, a project whose line list lacks a field has no sample that has it.
        if filter.sight.require(filter.conditions.iter().map(|condition| &condition.field)).is_err() {
            continue;
        }
        let listing = Listing::of(db, &project.id, filter, None).await?;
        unknown.retain(|field| listing.unknown_fields.contains(field));
        if window.cursor.is_none() && found.warnings.len() < ENOUGH_SLIPS {
            for mut slip in slips::in_values(db, &project.id, &listing).await? {
                slip.message = msg!("in-project", what = slip.message, name = project.name);
                found.warnings.push(slip);
            }
        }
        let room = window.limit - found.items.len() as u64;
        let cursor = if project.id == first { within.take() } else { None };
        let (records, next) = listing.page(db, &Window { cursor, limit: room.max(1) }).await?;
        if records.is_empty() {
            continue;
        }
        if room == 0 || bytes > limits::PAGE_BYTES {
            return Ok(FoundSamples { next_cursor: Some(format!("{}/", project.id)), ..found });
        }
        bytes += records.iter().map(Record::bytes).sum::<usize>();
        found.items.extend(records.into_iter().map(|record| Sample::seen(record, &project.id, &filter.sight)));
        found.projects.insert(project.id.clone(), project.name);
        if let Some(next) = next {
            return Ok(FoundSamples { next_cursor: Some(format!("{}/{next}", project.id)), ..found });
        }
    }
    if window.cursor.is_none() {
        let warning = |field: &String| Problem::new(Rule::UnknownField, msg!("field-in-no-project", field));
        found.warnings.extend(unknown.into_iter().map(warning));
    }
    Ok(found)
}
