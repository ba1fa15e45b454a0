//! A run's life, as a pure function of its stored progress, one observation and the time.
//!
//! WES has no idempotency key. So the intent to submit is stored first, as a doubt, and only a
//! definite answer or a search by tag clears it. Whoever finds a doubt searches; nobody resubmits.

use super::receipt::Receipt;
use crate::model::input_problem::{Problem, Rule};
use crate::model::message::{Arg, Message, msg};
use crate::model::runs::nextflow::failure::Failure;
use crate::model::runs::provenance::Software;
use crate::outside::clock::{self, Millis, SECOND};
use crate::outside::engine::{EngineState, Search, Setback, Submitted};
use crate::service::runs::progress::{Cancel, Collection, Doubt, Progress, Reason, State};

/// Longer spares a struggling server; shorter resumes sooner after an outage.
const LONGEST_BACKOFF: Millis = 60 * SECOND;
/// A server that takes this many submissions and starts none will not start the next.
const MOST_ATTEMPTS: u32 = 5;
/// Collections that crashed or met a lasting error. Another may take the whole server down again.
const MOST_FAILED_COLLECTIONS: u32 = 5;
/// Tries in a row, about a day's, after which a fault that will not pass by itself ends the run.
const MOST_LASTING_SETBACKS: u32 = 1_440;
/// A run that is paused for so long ends.
const LONGEST_PAUSE: Millis = 7 * clock::DAY;
/// The wait of a run that only an operator can wake.
const UNTIL_ASKED: Millis = 100 * 365 * clock::DAY;
/// A server's index can miss a run for a moment, so one empty search proves nothing.
const EMPTY_SEARCHES: u32 = 3;
const EMPTY_SEARCHES_ONCE_SETTLED: u32 = 2;

/// What to do for a run when it falls due.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Action {
    Recall,
    Stage,
    Submit,
    Search,
    Poll,
    Cancel,
    Collect,
}

/// Work of each kind has slots of its own, so that slow downloads cannot delay a poll or a cancel.
/// The numbers are stored with each run, so they never change.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Lane {
    Watch = 0,
    Start = 1,
    Collect = 2,
    Search = 3,
}

impl Lane {
    pub const ALL: [Self; 4] = [Self::Watch, Self::Start, Self::Collect, Self::Search];

    pub fn number(self) -> i64 {
        self as i64
    }

    pub fn purpose(self) -> &'static str {
        match self {
            Self::Watch => "polling runs",
            Self::Start => "starting runs",
            Self::Collect => "collecting results",
            Self::Search => "searching for runs",
        }
    }
}

impl Action {
    pub fn lane(self) -> Lane {
        match self {
            Self::Poll | Self::Cancel => Lane::Watch,
            Self::Stage | Self::Submit => Lane::Start,
            Self::Search | Self::Recall => Lane::Search,
            Self::Collect => Lane::Collect,
        }
    }
}

#[derive(Debug, Clone)]
pub enum Observation {
    Staged,
    /// It has no place yet, or its files are being read; look again after a while.
    Waits {
        why: Message,
        wait: Millis,
    },
    /// Its launcher has lost a right that it needs, and may get it back.
    Paused(Message),
    /// The run cannot be submitted, now or later.
    CannotRun(Message),
    /// Its inputs have these faults, which the check of its launch could not see.
    Unfit(Vec<Problem>),
    /// A submission is about to be sent, and will have shown within `settle`.
    Intent {
        settle: Millis,
    },
    Submitted(Submitted),
    /// Where several runs match, all but the one to keep have been canceled.
    Searched(Search),
    Polled(Result<EngineState, Setback>),
    /// A poll found the run running, on an engine that keeps records of its tasks.
    RunningWithRecords,
    CancelTried {
        sent: Result<(), Setback>,
        status: Result<EngineState, Setback>,
    },
    /// Stored first, so that a collection that kills its process is counted too.
    AboutToCollect,
    Collected(Box<Collected>),
    /// The action failed and taught us nothing.
    Setback(Setback),
    /// The action was broken off, as at shutdown.
    Interrupted,
    CancelRequested {
        by: String,
    },
    /// An operator's word on a run that cannot settle itself.
    Adopt(String),
    Resubmit,
    CollectAgain,
    Abandon {
        by: String,
    },
    /// The database came from a backup, so the engine may know more than it does.
    Restored {
        settle: Millis,
    },
    /// What storage says of a restored run.
    Recalled(Option<Box<Receipt>>),
}

/// What an ended run has left.
#[derive(Debug, Clone, Default)]
pub struct Collected {
    pub warnings: Vec<Problem>,
    pub failure: Option<Failure>,
    pub output_count: i64,
    pub copied: bool,
    pub reports: Vec<String>,
    pub not_done: i64,
    pub other_commit: Option<String>,
    pub software: Software,
}

impl From<Setback> for Observation {
    fn from(setback: Setback) -> Self {
        Self::Setback(setback)
    }
}

/// A change of state, and why.
pub type Event = (State, Message);

pub fn next_action(run: &Progress, now: Millis) -> Option<Action> {
    let twin_check = run.twin_check_at.is_some_and(|at| at <= now || run.outcome.is_some());
    Some(match run.state {
        state if state.has_ended() => return None,
        _ if run.is_restored => Action::Recall,
        _ if run.doubt.is_some() => Action::Search,
        State::Initial => Action::Stage,
        _ if run.engine_run_id.is_none() => Action::Submit,
        State::Canceling if run.outcome.is_none() && run.cancel.as_ref().is_some_and(|cancel| cancel.tries == 0) => {
            Action::Cancel
        }
        _ if twin_check => Action::Search,
        _ if run.outcome.is_some() => Action::Collect,
        State::Canceling if run.cancel.as_ref().is_some_and(|cancel| !cancel.under_way) => Action::Cancel,
        _ => Action::Poll,
    })
}

/// Applies `observation` and sets the next due time. `jitter` is a random number from 0 to 1.
pub fn observe(run: &mut Progress, observation: Observation, now: Millis, jitter: f64) -> Vec<Event> {
    let mut step = Step { run, now, jitter, events: Vec::new() };
    if !step.run.state.has_ended() {
        step.take(observation);
        step.enforce_max_runtime();
        step.end_if_canceled_unsent();
    }
    step.events
}

struct Step<'a> {
    run: &'a mut Progress,
    now: Millis,
    jitter: f64,
    events: Vec<Event>,
}

impl Step<'_> {
    fn take(&mut self, observation: Observation) {
        match observation {
            Observation::Staged if self.run.state == State::Initial => {
                self.enter(State::Prepared, msg!("staged"));
                self.go_on(0);
            }
            Observation::Waits { why, wait } => {
                self.go_on(wait);
                self.run.waiting = Some(why);
            }
            Observation::Paused(why) if self.is_unsent() => self.pause(why),
            Observation::CannotRun(why) if self.is_unsent() => self.fail(Reason::Refused, why),
            Observation::Unfit(faults) if self.is_unsent() => self.refuse_inputs(faults),
            Observation::Intent { settle } if self.run.state == State::Prepared && self.run.doubt.is_none() => {
                self.doubt(settle)
            }
            Observation::Restored { settle } => {
                if self.run.engine_run_id.is_none() {
                    self.doubt(settle);
                }
                self.run.is_restored = true;
                self.run.due_at = self.now;
            }
            Observation::Recalled(receipt) => self.recalled(receipt),
            Observation::Submitted(outcome) => self.submitted(outcome),
            Observation::Searched(search) if self.run.doubt.is_some() => self.searched(search),
            Observation::Searched(search) => self.searched_for_twins(search),
            Observation::Polled(Ok(state)) => self.polled(state),
            Observation::RunningWithRecords => {
                self.run.has_records = true;
                self.polled(EngineState::Running);
            }
            Observation::Polled(Err(setback)) => self.poll_failed(setback),
            Observation::CancelTried { sent, status } => self.cancel_tried(sent, status),
            Observation::AboutToCollect => self.begin_collection(),
            Observation::Setback(setback) if self.run.collection.is_under_way => self.collection_failed(setback),
            Observation::Interrupted => self.run.collection.is_under_way = false,
            Observation::CollectAgain => {
                self.run.collection = Collection::default();
                self.go_on(0);
            }
            Observation::Collected(collected) => self.collected(*collected),
            Observation::Setback(setback)
                if next_action(self.run, self.now) == Some(Action::Search) && self.run.doubt.is_none() =>
            {
                self.searched_for_twins(Search::Impossible(setback.cause));
            }
            Observation::Setback(setback) => self.back_off(setback, 0),
            Observation::CancelRequested { by } if self.run.outcome.is_none() => {
                self.begin_cancel(Reason::Requested, msg!("canceled-by", name = by), Some(by))
            }
            Observation::Adopt(id) if self.run.outcome.is_none() => self.accept(id, msg!("adopted")),
            Observation::Resubmit if self.run.doubt.is_some() => self.clear_doubt(),
            Observation::Abandon { by } => self.fail(Reason::Abandoned, msg!("abandoned", name = by)),
            _ => {}
        }
    }

    fn is_unsent(&self) -> bool {
        matches!(self.run.state, State::Initial | State::Prepared) && self.run.doubt.is_none()
    }

    fn enter(&mut self, state: State, why: Message) {
        if self.run.state == state {
            return;
        }
        self.run.state = state;
        self.events.push((state, why));
        if state.has_ended() {
            self.run.ended_at = Some(self.now);
            self.run.waiting = None;
            self.run.doubt = None;
        }
    }

    /// Something was learned: forget the setbacks, and act again after `wait`.
    fn go_on(&mut self, wait: Millis) {
        self.run.setbacks = 0;
        self.run.lasting_setbacks = 0;
        self.run.paused_at = None;
        self.run.waiting = None;
        self.run.due_at = self.now + wait;
    }

    fn backoff(&self, failures: u32) -> Millis {
        (SECOND << failures.saturating_sub(1).min(16)).min(LONGEST_BACKOFF)
    }

    fn back_off(&mut self, setback: Setback, at_least: Millis) {
        self.run.setbacks = self.run.setbacks.saturating_add(1);
        let wait = self.backoff(self.run.setbacks).max(at_least).max(setback.retry_after.unwrap_or(0));
        self.run.due_at = self.now + wait + (wait.min(LONGEST_BACKOFF) as f64 * self.jitter / 4.0) as Millis;
        self.run.waiting = Some(setback.cause.clone());
        // Where it may be running unseen, or has results to lose, only a person may give it up.
        let counts =
            setback.is_lasting && self.run.doubt.is_none() && self.run.outcome.is_none() && !self.run.is_restored;
        self.run.lasting_setbacks = if counts { self.run.lasting_setbacks + 1 } else { 0 };
        if self.run.lasting_setbacks >= MOST_LASTING_SETBACKS {
            let reason = if self.run.engine_run_id.is_some() { Reason::Deleted } else { Reason::Refused };
            self.fail(reason, msg!("waited-in-vain", why = setback.cause));
        }
    }

    fn pause(&mut self, why: Message) {
        let since = self.run.paused_at.unwrap_or(self.now);
        if self.now - since >= LONGEST_PAUSE {
            return self.fail(Reason::Refused, msg!("waited-in-vain", why));
        }
        // It must be given its places again.
        self.enter(State::Initial, why.clone());
        self.go_on(LONGEST_BACKOFF);
        self.run.paused_at = Some(since);
        self.run.waiting = Some(msg!("run-paused", why));
    }

    /// A run with a receipt has ended as that says, and only its results are still to be collected.
    fn recalled(&mut self, receipt: Option<Box<Receipt>>) {
        self.run.is_restored = false;
        self.go_on(0);
        let Some(Receipt { progress: then, is_deleted, .. }) = receipt.map(|receipt| *receipt) else { return };
        let Progress { engine_run_id, attempts, reason, message, submitted_at, started_at, stopped_at, .. } = then;
        let earlier =
            Progress { doubt: None, twin_check_at: None, collection: Collection::default(), ..self.run.clone() };
        *self.run =
            Progress { engine_run_id, attempts, reason, message, submitted_at, started_at, stopped_at, ..earlier };
        if is_deleted {
            return self.fail(Reason::Deleted, msg!("deleted-after-backup"));
        }
        if then.outcome != Some(then.state) {
            return self.enter(then.state, msg!("ended-after-backup"));
        }
        self.run.is_recalled = true;
        self.run.outcome = then.outcome;
        let state = match then.state {
            State::Completed => State::Completing,
            State::Canceled => State::Canceling,
            _ => State::Running,
        };
        self.enter(state, msg!("ended-after-backup"));
    }

    fn give_reason(&mut self, reason: Reason, message: &Message) {
        self.run.reason = Some(reason);
        self.run.message = Some(message.clone());
    }

    fn fail(&mut self, reason: Reason, message: Message) {
        self.give_reason(reason, &message);
        self.enter(State::Error, message);
    }

    fn refuse_inputs(&mut self, faults: Vec<Problem>) {
        let Some(first) = faults.first() else { return };
        self.fail(Reason::Refused, msg!("unfit-to-start", what = first.with_place(), rule = first.rule));
        self.run.faults = faults;
    }

    fn doubt(&mut self, settle: Millis) {
        self.run.attempts += 1;
        self.run.doubt = Some(Doubt { since: self.now, settles_at: self.now + settle, ..Doubt::default() });
    }

    fn clear_doubt(&mut self) {
        self.run.doubt = None;
        self.go_on(0);
    }

    fn submitted(&mut self, outcome: Submitted) {
        let Some(doubt) = self.run.doubt.clone() else { return };
        match outcome {
            Submitted::Accepted(id) => self.accept(id, msg!("accepted")),
            Submitted::Refused(_) | Submitted::NotSent(_) if self.run.state == State::Canceling => {
                self.run.attempts -= 1;
                self.clear_doubt();
            }
            Submitted::Refused(why) => self.fail(Reason::Refused, why),
            Submitted::NotSent(setback) => {
                self.run.attempts -= 1;
                self.run.doubt = None;
                self.back_off(setback, 0);
            }
            Submitted::Unknown(setback) => {
                self.go_on(search_gap(&doubt).max(setback.retry_after.unwrap_or(0)));
                self.run.waiting = Some(msg!("searching-after", why = setback.cause));
                self.run.message.get_or_insert(setback.cause);
            }
        }
    }

    fn accept(&mut self, id: String, why: Message) {
        // An earlier attempt could still surface, on a server slower than we allowed for.
        let settles_at = self.run.doubt.take().map(|doubt| doubt.settles_at);
        self.run.twin_check_at = if self.run.attempts > 1 { settles_at } else { None };
        self.run.engine_run_id = Some(id);
        self.run.submitted_at.get_or_insert(self.now);
        if self.run.state == State::Canceling {
            return self.go_on(0);
        }
        self.run.message = None;
        if matches!(self.run.state, State::Initial | State::Prepared) {
            self.enter(State::Submitted, why);
        }
        // An early first look shows a run that fails at once, and starts the clock of max_runtime.
        self.go_on(self.run.interval.min(SECOND));
    }

    fn searched(&mut self, search: Search) {
        let Some(doubt) = &mut self.run.doubt else { return };
        match search {
            Search::Impossible(why) => {
                let held = msg!("held-unsearchable", why);
                self.back_off(Setback::new(held), 0);
            }
            Search::Complete { matches, .. } if !matches.is_empty() => {
                self.note_twins(&matches[1..]);
                self.accept(matches[0].clone(), msg!("found-by-tag"));
            }
            Search::Complete { began, .. } => {
                if began > doubt.last_search {
                    doubt.last_search = began;
                    doubt.empty_searches += 1;
                    doubt.empty_since_settled += u32::from(began >= doubt.settles_at);
                }
                if doubt.empty_searches < EMPTY_SEARCHES || doubt.empty_since_settled < EMPTY_SEARCHES_ONCE_SETTLED {
                    let gap = search_gap(doubt);
                    let wait = (gap << doubt.empty_searches.min(4)).min(doubt.settles_at - self.now).max(gap);
                    self.go_on(wait);
                    self.run.waiting = Some(msg!("searching"));
                } else if self.run.attempts >= MOST_ATTEMPTS && self.run.state != State::Canceling {
                    let last = self.run.message.take().unwrap_or_else(|| Message::verbatim(""));
                    self.fail(Reason::NotAccepted, msg!("never-accepted", count = MOST_ATTEMPTS, last));
                } else {
                    self.clear_doubt();
                }
            }
        }
    }

    /// A failed look for twins is tried again later, but never holds up the run itself.
    fn searched_for_twins(&mut self, search: Search) {
        self.run.twin_check_at = None;
        match search {
            Search::Complete { mut matches, .. } => {
                matches.retain(|id| Some(id) != self.run.engine_run_id.as_ref());
                self.note_twins(&matches);
            }
            Search::Impossible(_) if self.run.outcome.is_none() => {
                self.run.twin_check_at = Some(self.now + LONGEST_BACKOFF)
            }
            Search::Impossible(why) => self.warn(Rule::Twin, msg!("twin-unsearchable", why)),
        }
        self.run.due_at = self.now;
    }

    fn note_twins(&mut self, twins: &[String]) {
        if !twins.is_empty() {
            self.warn(Rule::Twin, msg!("twins-canceled", ids = Arg::list(twins)));
        }
    }

    fn warn(&mut self, rule: Rule, message: Message) {
        self.run.warnings.push(Problem::new(rule, message));
    }

    fn polled(&mut self, seen: EngineState) {
        let canceling = self.run.state == State::Canceling;
        let told_to_stop = self.run.cancel.as_ref().is_some_and(|cancel| cancel.delivered);
        match seen {
            EngineState::Complete => {
                if canceling {
                    let why = self.run.message.take().unwrap_or_else(|| Message::verbatim(""));
                    self.warn(Rule::Cancel, msg!("cancel-too-late", why));
                    self.run.reason = None;
                }
                self.note_outcome(State::Completed);
                self.enter(State::Completing, msg!("engine-complete"));
            }
            EngineState::Canceled => {
                self.begin_cancel(Reason::Engine, msg!("canceled-on-engine"), None);
                self.note_outcome(State::Canceled);
            }
            // An engine that is killed often calls that a failure.
            EngineState::ExecutorError | EngineState::SystemError | EngineState::Preempted if told_to_stop => {
                self.note_outcome(State::Canceled)
            }
            EngineState::ExecutorError => self.note_failure(Reason::ExecutorError, msg!("pipeline-failed")),
            EngineState::SystemError => self.note_failure(Reason::SystemError, msg!("system-failed")),
            EngineState::Preempted => self.note_failure(Reason::Preempted, msg!("preempted")),
            // Sapporo cancels a live run before it deletes it.
            EngineState::Deleted if canceling => self.note_outcome(State::Canceled),
            EngineState::Deleted => self.note_failure(Reason::Deleted, msg!("deleted-on-engine")),
            EngineState::Canceling => {
                self.begin_cancel(Reason::Engine, msg!("canceled-on-engine"), None);
                self.keep_canceling(true, msg!("engine-canceling"));
            }
            // A poll that was under way when the cancel came must not delay it.
            _ if self.run.cancel.as_ref().is_some_and(|cancel| cancel.tries == 0) => self.run.due_at = self.now,
            _ if canceling => self.keep_canceling(false, msg!("cancel-ignored")),
            EngineState::Running => {
                self.run.started_at.get_or_insert(self.now);
                self.enter(State::Running, msg!("engine-running"));
                self.poll_on_schedule(None);
            }
            EngineState::Paused => self.poll_on_schedule(Some(msg!("engine-paused"))),
            EngineState::Queued | EngineState::Initializing => self.poll_on_schedule(Some(msg!("engine-queued"))),
        }
    }

    /// The engine has ended. The run follows once its logs and results are collected.
    fn note_outcome(&mut self, outcome: State) {
        self.run.outcome = Some(outcome);
        self.run.stopped_at = Some(self.now);
        self.go_on(0);
    }

    fn note_failure(&mut self, reason: Reason, message: Message) {
        self.give_reason(reason, &message);
        self.note_outcome(State::Error);
    }

    /// Keeps each run's phase, so that polls stay as spread out as the submissions were.
    fn poll_on_schedule(&mut self, waiting: Option<Message>) {
        let lateness = self.now - self.run.due_at;
        self.go_on(self.run.interval - if (0..self.run.interval / 2).contains(&lateness) { lateness } else { 0 });
        self.run.waiting = waiting;
    }

    fn poll_failed(&mut self, setback: Setback) {
        match &self.run.cancel {
            Some(cancel) if cancel.tries == 0 => self.run.due_at = self.now,
            Some(_) => self.back_off(setback, 0),
            None => self.back_off(setback, self.run.interval),
        }
    }

    fn begin_cancel(&mut self, reason: Reason, message: Message, by: Option<String>) {
        if self.run.state != State::Canceling {
            self.run.cancel = Some(Cancel { at: self.now, by, ..Cancel::default() });
            self.give_reason(reason, &message);
            self.enter(State::Canceling, message);
            self.go_on(0);
        }
    }

    fn keep_canceling(&mut self, under_way: bool, waiting: Message) {
        let Some(cancel) = &mut self.run.cancel else { return };
        cancel.under_way = under_way;
        cancel.tries = cancel.tries.saturating_add(1);
        let tries = cancel.tries;
        self.go_on(self.backoff(tries / 2).min(self.run.interval));
        self.run.waiting = Some(waiting);
    }

    fn cancel_tried(&mut self, sent: Result<(), Setback>, status: Result<EngineState, Setback>) {
        let Some(cancel) = &mut self.run.cancel else { return };
        cancel.tries = cancel.tries.saturating_add(1);
        cancel.delivered |= sent.is_ok();
        let setbacks = self.run.setbacks;
        let setback = match status {
            Ok(state) => {
                self.polled(state);
                let Err(refusal) = sent else { return };
                Setback { cause: msg!("cancel-failed", why = refusal.cause), ..refusal }
            }
            Err(unanswered) => unanswered,
        };
        if self.run.outcome.is_none() {
            self.run.setbacks = setbacks;
            self.back_off(setback, 0);
        }
    }

    fn begin_collection(&mut self) {
        if self.run.collection.is_under_way {
            self.count_failed_collection(msg!("collection-broke-off"));
        }
        self.run.collection.is_under_way = !self.run.collection.is_set_aside;
        if self.run.collection.is_set_aside {
            self.run.due_at = self.now + UNTIL_ASKED;
        }
    }

    fn collection_failed(&mut self, setback: Setback) {
        self.run.collection.is_under_way = false;
        self.back_off(setback.clone(), 0);
        if setback.is_lasting {
            self.count_failed_collection(setback.cause.clone());
        }
    }

    fn count_failed_collection(&mut self, why: Message) {
        self.run.collection.failures += 1;
        if self.run.collection.failures >= MOST_FAILED_COLLECTIONS {
            self.run.collection.is_set_aside = true;
            self.run.due_at = self.now + UNTIL_ASKED;
            self.run.waiting = Some(msg!("set-aside", count = MOST_FAILED_COLLECTIONS, why));
        }
    }

    fn collected(&mut self, collected: Collected) {
        let Some(outcome) = self.run.outcome else { return };
        self.run.collection = Collection::default();
        if self.run.is_recalled {
            // Its receipt has them all, and its message as it was at the end.
            self.run.warnings.clear();
        }
        self.run.warnings.extend(collected.warnings);
        self.run.output_count = collected.output_count;
        self.run.outputs_copied = collected.copied;
        self.run.reports = collected.reports;
        self.run.failure = collected.failure;
        self.run.not_done = collected.not_done;
        self.run.other_commit = collected.other_commit;
        self.run.software = collected.software;
        let done =
            if collected.not_done > 0 { msg!("collected-but", count = collected.not_done) } else { msg!("collected") };
        let why = self.run.message.clone().unwrap_or(done);
        if let Some(failure) = self.run.failure.as_ref().filter(|_| !self.run.is_recalled) {
            self.run.message = Some(failure.added_to(why.clone()));
        }
        if let (State::Completed, Some(runtime), Some(least)) =
            (outcome, self.run.runtime(self.now), self.run.min_runtime)
            && runtime < least
            && !self.run.is_recalled
        {
            let took = Arg::Seconds { seconds: runtime / SECOND };
            let least = Arg::Seconds { seconds: least / SECOND };
            self.warn(Rule::MinRuntime, msg!("under-min-runtime", took, least));
        }
        self.enter(outcome, why);
    }

    fn enforce_max_runtime(&mut self) {
        if self.run.state != State::Running || self.run.outcome.is_some() || self.run.is_restored {
            return;
        }
        let Some(deadline) = self.run.deadline() else { return };
        if deadline <= self.now {
            let limit = Arg::Seconds { seconds: self.run.max_runtime.unwrap_or_default() / SECOND };
            self.begin_cancel(Reason::MaxRuntime, msg!("max-runtime-reached", limit), None);
        } else {
            self.run.due_at = self.run.due_at.min(deadline);
        }
    }

    /// With no run on the engine and no doubt about that, a cancel has nothing left to do.
    fn end_if_canceled_unsent(&mut self) {
        if self.run.state == State::Canceling && self.run.engine_run_id.is_none() && self.run.doubt.is_none() {
            self.enter(State::Canceled, msg!("never-reached-engine"));
        }
    }
}

fn search_gap(doubt: &Doubt) -> Millis {
    ((doubt.settles_at - doubt.since) / 8).clamp(SECOND / 5, SECOND)
}
