//! The samples that an automation is about to launch. It knows only its own launches, so a backfill would pay for them twice.

use std::{collections::HashMap, sync::Arc};

use serde_json::Value;

use crate::model::error::Result;
use crate::model::samples::condition::{Condition, Conditions};
use crate::outside::clock::{self, DAY};
use crate::outside::database::automation::automations;
use crate::outside::database::runs::run_lists::{self, Filter};
use crate::outside::database::{Db, IDS_PER_QUERY, Window, samples::Record};
use crate::service::runs::launching::past_runs::PastRun;
use crate::service::runs::{State, spec};

#[derive(Default)]
pub struct Awaited {
    /// By sample, the automation's name.
    named: HashMap<String, String>,
    schedules: Vec<Schedule>,
}

/// One that has fired, or will within a day.
struct Schedule {
    id: String,
    name: String,
    conditions: Vec<Condition>,
    takes_all: bool,
}

impl Awaited {
    /// Of any version: the later launch would win.
    pub async fn of(db: &impl Db, project: &str, pipeline: &str) -> Result<Self> {
        let mut awaited = Self::default();
        let projects = vec![project.to_owned()];
        for automation in automations::list(db, Some(&projects)).await? {
            let spec: Value = automation.spec.parse()?;
            if automation.pipeline != pipeline || spec["update_samples"] == false {
                continue;
            }
            let mut subjects: Vec<_> =
                automations::inbox(db, &automation.id).await?.into_iter().map(|item| item.subject).collect();
            if let Some(upstream) = spec["trigger"]["pipeline"].as_str() {
                let states = State::active().into_iter().map(str::to_owned).collect();
                let active = Filter {
                    states,
                    pipeline: Some(upstream.to_owned()),
                    projects: Some(projects.clone()),
                    ..Filter::default()
                };
                let (runs, _) = run_lists::page(db, &active, &Window::first(IDS_PER_QUERY as u64)).await?;
                for run in std::mem::take(&mut subjects).into_iter().chain(runs.into_iter().map(|run| run.id)) {
                    subjects.extend(
                        spec::load_samples(db, &run).await?.into_iter().filter_map(|sample| Some(sample.in_project?.0)),
                    );
                }
            }
            let fires_soon =
                automation.paused.is_none() && automation.next_fire_at.is_some_and(|at| at < clock::now() + DAY);
            if spec["trigger"]["type"] != "schedule" {
                awaited.named.extend(subjects.into_iter().map(|sample| (sample, automation.name.clone())));
            } else if fires_soon || !subjects.is_empty() {
                let conditions =
                    serde_json::from_value::<Option<Conditions>>(spec["where"].clone())?.unwrap_or_default().parse()?;
                let takes_all = spec["trigger"]["all_samples"] == true;
                awaited.schedules.push(Schedule { id: automation.id, name: automation.name, conditions, takes_all });
            }
        }
        Ok(awaited)
    }

    /// The name of the automation that will launch a sample which has been in `runs`.
    pub fn by(&self, record: &Record, runs: &[Arc<PastRun>]) -> Option<&String> {
        let will_take_it = |schedule: &&Schedule| {
            (schedule.takes_all || runs.iter().all(|run| run.automation.as_ref() != Some(&schedule.id)))
                && schedule.conditions.iter().all(|condition| record.meets(condition))
        };
        self.named.get(&record.sample.id).or_else(|| Some(&self.schedules.iter().find(will_take_it)?.name))
    }
}
