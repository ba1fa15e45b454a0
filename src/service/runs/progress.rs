//! How far a run has come. Stored as JSON: new fields need a default.

use serde::{Deserialize, Serialize};
use strum::{IntoStaticStr, VariantArray};
use utoipa::ToSchema;

use crate::model::runs::provenance::Software;
use crate::model::{error::Result, input_problem::Problem, message::Message, runs::nextflow::failure::Failure};
use crate::outside::clock::{Millis, SKEW};
use crate::outside::database::tables::run;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema, IntoStaticStr, VariantArray)]
#[serde(rename_all = "lowercase")]
#[schema(as = RunState)]
#[strum(serialize_all = "lowercase")]
pub enum State {
    #[default]
    Initial,
    Prepared,
    Submitted,
    Running,
    Completing,
    Canceling,
    Completed,
    Error,
    Canceled,
}

impl State {
    pub fn as_str(self) -> &'static str {
        self.into()
    }

    pub fn names() -> Vec<&'static str> {
        Self::VARIANTS.iter().map(Into::into).collect()
    }

    pub fn has_ended(self) -> bool {
        matches!(self, Self::Completed | Self::Error | Self::Canceled)
    }

    /// The names of the states in which a run has not ended.
    pub fn active() -> Vec<&'static str> {
        Self::VARIANTS.iter().copied().filter(|state| !state.has_ended()).map(Self::as_str).collect()
    }
}

/// Why a run is canceling or has ended badly. The names are stored and sent to clients, so they never change.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, IntoStaticStr)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum Reason {
    /// The engine refused the submission, or the run can never be submitted.
    Refused,
    /// The engine started none of several submissions.
    NotAccepted,
    /// The pipeline failed.
    ExecutorError,
    /// The engine or its host failed.
    SystemError,
    /// The system stopped the run to make room.
    Preempted,
    /// The run has been deleted, or its engine has lost it.
    Deleted,
    /// An operator gave the run up, and the engine may still be running it.
    Abandoned,
    /// A user canceled the run.
    Requested,
    /// The run was canceled at its runtime limit.
    MaxRuntime,
    /// Someone canceled the run on the engine itself.
    Engine,
}

impl Reason {
    pub fn as_str(self) -> &'static str {
        self.into()
    }
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// Every poll rewrites this, so what is unset is left out.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Progress {
    pub state: State,
    /// When the next action is due.
    pub due_at: Millis,
    pub interval: Millis,
    #[serde(skip_serializing_if = "is_default")]
    pub min_runtime: Option<Millis>,
    #[serde(skip_serializing_if = "is_default")]
    pub max_runtime: Option<Millis>,
    /// How many events have been recorded.
    pub events: i64,

    #[serde(skip_serializing_if = "is_default")]
    pub reason: Option<Reason>,
    /// The reason, in words for people.
    #[serde(skip_serializing_if = "is_default")]
    pub message: Option<Message>,
    #[serde(skip_serializing_if = "is_default")]
    pub waiting: Option<Message>,
    /// Requests in a row that taught us nothing.
    #[serde(skip_serializing_if = "is_default")]
    pub setbacks: u32,
    /// The last of those, if waiting is unlikely to mend their cause.
    #[serde(skip_serializing_if = "is_default")]
    pub lasting_setbacks: u32,
    /// When it was paused, for want of a right that its launcher had.
    #[serde(skip_serializing_if = "is_default")]
    pub paused_at: Option<Millis>,
    /// Whether it has come from a backup, and storage has yet to be asked for its receipt.
    #[serde(skip_serializing_if = "is_default")]
    pub is_restored: bool,
    /// Whether its outcome is known from its receipt.
    #[serde(skip_serializing_if = "is_default")]
    pub is_recalled: bool,

    /// Submissions that may have reached the engine.
    pub attempts: u32,
    #[serde(skip_serializing_if = "is_default")]
    pub doubt: Option<Doubt>,
    /// After a repeated submission, when to look once more for a twin.
    #[serde(skip_serializing_if = "is_default")]
    pub twin_check_at: Option<Millis>,
    #[serde(skip_serializing_if = "is_default")]
    pub engine_run_id: Option<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub cancel: Option<Cancel>,
    /// Whether the engine keeps records of the run's tasks, for polls to read.
    #[serde(skip_serializing_if = "is_default")]
    pub has_records: bool,
    /// How the engine ended. The run follows once logs and outputs are collected.
    #[serde(skip_serializing_if = "is_default")]
    pub outcome: Option<State>,
    #[serde(skip_serializing_if = "is_default")]
    pub collection: Collection,

    #[serde(skip_serializing_if = "is_default")]
    pub submitted_at: Option<Millis>,
    /// The first sight of `RUNNING`.
    #[serde(skip_serializing_if = "is_default")]
    pub started_at: Option<Millis>,
    /// The first sight of the engine's end.
    #[serde(skip_serializing_if = "is_default")]
    pub stopped_at: Option<Millis>,
    #[serde(skip_serializing_if = "is_default")]
    pub ended_at: Option<Millis>,

    #[serde(skip_serializing_if = "is_default")]
    pub warnings: Vec<Problem>,
    #[serde(skip_serializing_if = "is_default")]
    pub output_count: i64,
    /// Whether the outputs were copied from the engine, rather than written to our `outdir`.
    #[serde(skip_serializing_if = "is_default")]
    pub outputs_copied: bool,
    /// The paths of the outputs that are for people to read.
    #[serde(skip_serializing_if = "is_default")]
    pub reports: Vec<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub failure: Option<Failure>,
    /// Why its inputs were refused as it was to start.
    #[serde(skip_serializing_if = "is_default")]
    pub faults: Vec<Problem>,
    /// How many of its samples it has completed without trustworthy results for. Its `RunSample`s say which.
    #[serde(skip_serializing_if = "is_default")]
    pub not_done: i64,
    /// The commit that the engine's log names, if that is not the one which the run was checked against.
    #[serde(skip_serializing_if = "is_default")]
    pub other_commit: Option<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub software: Software,
}

/// A submission that may or may not have started a run.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Doubt {
    pub since: Millis,
    /// From here on the engine has had time to show the run, if it took it.
    pub settles_at: Millis,
    pub last_search: Millis,
    pub empty_searches: u32,
    pub empty_since_settled: u32,
    /// The URL that it was sent to.
    #[serde(skip_serializing_if = "is_default")]
    pub sent_to: Option<String>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Cancel {
    pub at: Millis,
    /// `None` when no user asked for it.
    pub by: Option<String>,
    pub tries: u32,
    /// Whether the engine has taken the request.
    pub delivered: bool,
    /// Whether the engine now says `CANCELING`.
    pub under_way: bool,
}

/// How the attempts to collect a run's results have gone. Outages are not counted.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Collection {
    pub is_under_way: bool,
    pub failures: u32,
    pub is_set_aside: bool,
}

impl Progress {
    pub fn of(run: &run::Model) -> Result<Self> {
        Ok(serde_json::from_str(&run.progress)?)
    }

    /// After the clock has been set back, the waits that began in what is now the future begin again at `now`.
    /// `started_at` stays: a clock that was wrong for a moment must not use up `max_runtime`.
    pub fn restart_waits_from_the_future(&mut self, now: Millis) {
        let is_future = |at: Millis| at > now + SKEW;
        if let Some(doubt) = &mut self.doubt {
            if is_future(doubt.since) {
                doubt.settles_at = now + (doubt.settles_at - doubt.since);
                doubt.since = now;
            }
            if is_future(doubt.last_search) {
                doubt.last_search = now;
            }
        }
        if let Some(cancel) = &mut self.cancel
            && is_future(cancel.at)
        {
            cancel.at = now;
        }
    }

    /// Whether `max_runtime` has canceled the run.
    pub fn has_timed_out(&self) -> bool {
        self.reason == Some(Reason::MaxRuntime)
    }

    /// When `max_runtime` runs out.
    pub fn deadline(&self) -> Option<Millis> {
        Some(self.started_at?.saturating_add(self.max_runtime?))
    }

    /// The time on the engine so far. A run that was never seen running counts from its submission.
    pub fn runtime(&self, now: Millis) -> Option<Millis> {
        let (start, end) = match self.stopped_at.or(self.ended_at) {
            Some(end) => (self.started_at.or(self.submitted_at)?, end),
            None => (self.started_at?, now),
        };
        Some((end - start).max(0))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_released_reason_is_read_and_spelled_alike() {
        let released = [
            "refused",
            "not_accepted",
            "executor_error",
            "system_error",
            "preempted",
            "deleted",
            "abandoned",
            "requested",
            "max_runtime",
            "engine",
        ];
        for name in released {
            assert_eq!(serde_json::from_value::<Reason>(name.into()).unwrap().as_str(), name);
        }
    }
}
