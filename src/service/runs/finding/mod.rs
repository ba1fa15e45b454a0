//! Finding runs: one by its id or a part of that, and many by what people remember of them.

pub mod archive;
pub mod compare;
pub mod outputs;
mod ro_crate;
pub mod usage;
pub mod view;

use chrono::Utc;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use self::view::STRANDED_AFTER;
use super::{Lane, State, references};
use crate::model::error::{Error, Result};
use crate::model::{ids, message::msg, runs::labels, text};
use crate::outside::clock::{self, Millis};
use crate::outside::database::runs::run_lists::{self, Filter};
use crate::outside::database::tables::run;
use crate::outside::database::{self, Window};
use crate::service::{access::Caller, context::Context, samples::projects};

/// By its id, or a beginning or an end of it. One that the caller may not see does not exist.
pub async fn find(context: &Context, caller: &Caller, id: &str) -> Result<run::Model> {
    let db = context.database.read();
    let seen = |run: Option<run::Model>| run.filter(|run| caller.sees(run.project_id.as_deref()));
    let admitted = |run: run::Model| caller.require_in(run.project_id.as_deref()).map(|()| run);
    if let Some(run) = seen(database::runs::find(db, id).await?) {
        return admitted(run);
    }
    let mut matches = Vec::new();
    if let Some(part) = ids::as_part(id) {
        matches = run_lists::with_id_part(db, &part, caller.visible_projects()).await?;
    }
    let whole = ids::the_only(id, matches, msg!("no-run", id))?;
    admitted(seen(database::runs::find(db, &whole).await?).ok_or_else(|| Error::NotFound(msg!("run-deleted")))?)
}

/// The same for its files, logs and tasks.
pub async fn find_with_files(context: &Context, caller: &Caller, id: &str) -> Result<run::Model> {
    let run = find(context, caller, id).await?;
    references::require_sight(context, caller, &run).await.map(|()| run)
}

/// Which runs are meant. All that is given must hold. An empty value, as a form sends it, is no condition.
#[derive(Debug, Clone, Default, Serialize, Deserialize, IntoParams, ToSchema)]
#[into_params(parameter_in = Query)]
#[schema(as = RunCriteria)]
pub struct Criteria {
    /// States, with commas between; `active` stands for all that have not ended.
    #[param(example = "active")]
    pub state: Option<String>,
    pub pipeline: Option<String>,
    /// By id or name.
    pub project: Option<String>,
    /// Part of the name, in any case.
    pub search: Option<String>,
    /// The name or id of a sample that was in the run.
    pub sample: Option<String>,
    /// The name of whoever launched it.
    pub by: Option<String>,
    /// Launched then or later: a time, a day or a month in UTC, or an age such as `30d` or `12h`.
    pub since: Option<String>,
    /// Launched then or earlier. A day or a month counts whole.
    pub until: Option<String>,
    /// With true, only runs that something holds up.
    pub waiting: Option<bool>,
    /// Labels, with commas between.
    pub label: Option<String>,
}

/// A page of runs as they are stored, for callers that show little of each.
pub async fn page(context: &Context, filter: &Filter, window: &Window) -> Result<(Vec<run::Model>, Option<String>)> {
    run_lists::page(context.database.read(), filter, window).await
}

/// Its newest retries and resumes.
pub async fn repeats(context: &Context, caller: &Caller, id: &str) -> Result<Vec<run::Model>> {
    Ok(page(context, &Filter::repeating(id, caller.visible_projects()), &Window::first(20)).await?.0)
}

fn given(value: &Option<String>) -> Option<&str> {
    value.as_deref().map(text::trim).filter(|value| !value.is_empty())
}

impl Criteria {
    pub fn is_empty(&self) -> bool {
        let Self { state, pipeline, project, search, sample, by, since, until, waiting, label } = self;
        let has_words = |list: &Option<String>| given(list).is_some_and(|list| words(list).next().is_some());
        let has_text =
            [pipeline, project, search, sample, by, since, until].into_iter().any(|value| given(value).is_some());
        !has_text && !has_words(state) && !has_words(label) && *waiting != Some(true)
    }

    /// Whether a condition is given without a value, as an unset variable of a shell gives it.
    pub fn has_blank(&self) -> bool {
        let Self { state, pipeline, project, search, sample, by, since, until, waiting: _, label } = self;
        let texts = [state, pipeline, project, search, sample, by, since, until, label];
        texts.into_iter().flatten().any(|value| words(value).next().is_none())
    }

    pub async fn filter(&self, context: &Context, caller: &Caller) -> Result<Filter> {
        let db = context.database.read();
        let mut filter = Filter {
            states: parse_states(self.state.as_deref().unwrap_or_default())?,
            pipeline: given(&self.pipeline).map(str::to_owned),
            projects: projects::scope(context, caller, given(&self.project)).await?,
            search: given(&self.search).map(str::to_owned),
            launched_by: given(&self.by).map(str::to_owned),
            since: period("since", &self.since)?.map(|period| period.start),
            before: period("until", &self.until)?.map(|period| period.end),
            labels: labels::checked(
                &words(given(&self.label).unwrap_or_default()).map(str::to_owned).collect::<Vec<_>>(),
            )?,
            ..Filter::default()
        };
        if let Some(sample) = given(&self.sample) {
            let mut keys = database::samples::ids_named(db, filter.projects.as_deref(), sample).await?;
            if keys.is_empty() {
                keys = database::history::samples_ever_named(db, filter.projects.as_deref(), sample).await?;
            }
            keys.push(sample.to_owned());
            filter.sample_keys = Some(keys);
        }
        if self.waiting == Some(true) {
            let reaches: Vec<_> = context.targets.iter().map(|target| target.reach()).collect();
            let lanes = Lane::ALL.map(Lane::number);
            filter.waiting = Some(run_lists::stranded(db, &reaches, &lanes, clock::now() - STRANDED_AFTER).await?);
        }
        Ok(filter)
    }
}

fn words(list: &str) -> impl Iterator<Item = &str> {
    list.split(',').map(str::trim).filter(|word| !word.is_empty())
}

fn period(name: &str, written: &Option<String>) -> Result<Option<std::ops::Range<Millis>>> {
    given(written)
        .map(|written| {
            clock::period(written, &Utc).map_err(|cause| Error::Malformed(msg!("in-filter-part", name, why = cause)))
        })
        .transpose()
}

/// `states` is a comma-separated list; `active` stands for all that have not ended.
fn parse_states(states: &str) -> Result<Vec<String>> {
    let expand = |name: &str| match State::names().into_iter().find(|state| *state == name) {
        Some(state) => Ok(vec![state]),
        None if name == "active" => Ok(State::active()),
        None => Err(Error::Malformed(msg!("no-state", name, states = State::names().join(", ")))),
    };
    let all: indexmap::IndexSet<_> =
        words(states).map(expand).collect::<Result<Vec<_>>>()?.into_iter().flatten().collect();
    Ok(all.into_iter().map(str::to_owned).collect())
}
