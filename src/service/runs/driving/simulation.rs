//! Drives the lifecycle through seeded schedules of faults, against a model of a WES server.
//!
//! `PIPEYARD_SCHEDULES` sets how many.

use fastrand::Rng;

use super::lifecycle::{self, Action, Observation};
use crate::model::message::{self, Message};
use crate::outside::clock::{Millis, SECOND};
use crate::outside::engine::{EngineState, Search, Setback, Submitted};
use crate::service::runs::progress::Reason;
use crate::service::runs::{Progress, State};

const SETTLE: Millis = 67 * SECOND;
const LEASE: Millis = 15 * SECOND;
const MOST_STEPS: usize = 20_000;

/// A run on the modelled server.
struct Job {
    listed_at: Millis,
    starts_at: Millis,
    ends_at: Millis,
    end: EngineState,
}

impl Job {
    fn state(&self, now: Millis) -> EngineState {
        match now {
            _ if now >= self.ends_at => self.end,
            _ if now >= self.starts_at => EngineState::Running,
            _ => EngineState::Queued,
        }
    }
}

struct World {
    rng: Rng,
    now: Millis,
    run: Progress,
    jobs: Vec<Job>,
    /// The chance of each fault, until `calm_at`.
    trouble: f64,
    calm_at: Millis,
    user_cancels_at: Option<Millis>,
    ignores_cancels: bool,
    /// The server's index may miss a run once.
    has_blinked: bool,
    can_search: bool,
}

type Verdict = Result<(), String>;

fn ensure(holds: bool, invariant: &str) -> Verdict {
    if holds { Ok(()) } else { Err(invariant.to_owned()) }
}

impl World {
    fn new(seed: u64, can_search: bool) -> Self {
        let mut rng = Rng::with_seed(seed);
        let max_runtime = rng.bool().then(|| rng.i64(SECOND..600 * SECOND));
        Self {
            run: Progress { interval: [SECOND, 30 * SECOND][rng.usize(..2)], max_runtime, ..Progress::default() },
            trouble: rng.f64() * 0.7,
            calm_at: rng.i64(0..7_200 * SECOND),
            user_cancels_at: (rng.f64() < 0.3).then(|| rng.i64(0..[5, 100, 600][seed as usize % 3] * SECOND)),
            ignores_cancels: rng.f64() < 0.1,
            now: 0,
            jobs: Vec::new(),
            has_blinked: false,
            can_search,
            rng,
        }
    }

    fn fault(&mut self) -> bool {
        self.now < self.calm_at && self.rng.f64() < self.trouble
    }

    fn setback(&mut self) -> Setback {
        Setback {
            is_lasting: false,
            cause: Message::verbatim("fault"),
            retry_after: (self.rng.f64() < 0.2).then(|| self.rng.i64(0..120 * SECOND)),
        }
    }

    /// Lets time pass. A user's cancel can come in the middle of any action.
    fn wait(&mut self, span: Millis) -> Verdict {
        let until = self.now + span.max(0);
        if let Some(at) = self.user_cancels_at.take_if(|at| *at <= until) {
            self.now = self.now.max(at);
            self.observe(Observation::CancelRequested { by: "user".to_owned() })?;
        }
        self.now = until;
        Ok(())
    }

    fn observe(&mut self, observation: Observation) -> Verdict {
        use State::*;
        let before = self.run.clone();
        let learned_nothing = matches!(observation, Observation::Setback(_) | Observation::Polled(Err(_)));
        let mut state = before.state;
        for (next, _) in lifecycle::observe(&mut self.run, observation, self.now, self.rng.f64()) {
            let legal = matches!(
                (state, next),
                (Initial, Prepared)
                    | (Prepared, Submitted | Error)
                    | (Submitted, Running)
                    | (Submitted | Running | Canceling, Completing | Error)
                    | (Initial | Prepared | Submitted | Running, Canceling)
                    | (Canceling, Canceled)
                    | (Completing, Completed)
            );
            ensure(legal, &format!("{state:?} does not lead to {next:?}"))?;
            state = next;
        }
        // What the database gives back must be what was put in.
        self.run = message::stored(&self.run)
            .and_then(|json| serde_json::from_str(&json))
            .map_err(|cause| cause.to_string())?;
        let run = &self.run;
        let timed_out = run.reason == Some(Reason::MaxRuntime);
        ensure(
            !learned_nothing || run.state == before.state || timed_out,
            "a request that learned nothing changed the state",
        )?;
        ensure(!timed_out || run.deadline().is_some_and(|deadline| deadline <= self.now), "max_runtime struck early")?;
        let is_live = run.state == Running && run.outcome.is_none();
        ensure(
            !is_live || run.deadline().is_none_or(|deadline| run.due_at <= deadline),
            "the run would sleep past its deadline",
        )
    }

    /// Does one due action. `None` is a process that died before it could record anything.
    fn act(&mut self, action: Action) -> Result<Option<Observation>, String> {
        let job = self.run.engine_run_id.as_ref().and_then(|id| id.parse::<usize>().ok());
        let status = |world: &mut Self| {
            if world.fault() {
                Err(world.setback())
            } else {
                Ok(world.jobs[job.expect("only a submitted run is polled")].state(world.now))
            }
        };
        let observation = match action {
            Action::Submit => return self.submit(),
            Action::Poll => Observation::Polled(status(self)),
            Action::Cancel => {
                let arrives = !self.fault();
                let answered = !self.fault();
                let now = self.now;
                let target = &mut self.jobs[job.expect("only a submitted run is canceled")];
                if arrives && !self.ignores_cancels && now < target.ends_at {
                    target.ends_at = now + self.rng.i64(0..5 * SECOND);
                    target.end = EngineState::Canceled;
                }
                Observation::CancelTried {
                    sent: if arrives && answered { Ok(()) } else { Err(self.setback()) },
                    status: status(self),
                }
            }
            _ if self.fault() => Observation::Setback(self.setback()),
            Action::Stage => Observation::Staged,
            Action::Recall => Observation::Recalled(None),
            Action::Collect => Observation::Collected(Box::default()),
            Action::Search => {
                let blinks = !self.has_blinked && self.fault();
                self.has_blinked |= blinks;
                let listed = self
                    .jobs
                    .iter()
                    .enumerate()
                    .filter(|(_, job)| self.can_search && !blinks && job.listed_at <= self.now);
                Observation::Searched(Search::Complete {
                    began: self.now,
                    matches: listed.map(|(id, _)| id.to_string()).collect(),
                })
            }
        };
        let took = self.rng.i64(1..2 * SECOND);
        self.wait(took)?;
        Ok((!self.fault()).then_some(observation))
    }

    fn submit(&mut self) -> Result<Option<Observation>, String> {
        let attempts = self.run.attempts;
        self.observe(Observation::Intent { settle: SETTLE })?;
        if self.run.attempts == attempts || self.fault() {
            return Ok(None);
        }
        let arrives = !self.fault();
        let answered = !self.fault();
        let delay = self.rng.i64(1..if answered { SECOND } else { SETTLE });
        if arrives {
            let starts_at = self.now + delay + self.rng.i64(0..60 * SECOND);
            let end =
                [EngineState::Complete, EngineState::Complete, EngineState::ExecutorError, EngineState::Preempted]
                    [self.rng.usize(..4)];
            self.jobs.push(Job {
                listed_at: self.now + delay,
                starts_at,
                ends_at: starts_at + self.rng.i64(0..400 * SECOND),
                end,
            });
        }
        let took = if answered { delay } else { self.rng.i64(1..30 * SECOND) };
        self.wait(took)?;
        let outcome = match (arrives, answered) {
            (true, true) => Submitted::Accepted((self.jobs.len() - 1).to_string()),
            (false, true) if self.rng.f64() < 0.05 => Submitted::Refused(Message::verbatim("no")),
            (false, true) => Submitted::NotSent(self.setback()),
            (_, false) => Submitted::Unknown(self.setback()),
        };
        Ok((!self.fault()).then_some(Observation::Submitted(outcome)))
    }

    fn play(&mut self) -> Verdict {
        for _ in 0..MOST_STEPS {
            let sleep = self.user_cancels_at.map_or(self.run.due_at, |at| at.min(self.run.due_at)) - self.now;
            self.wait(sleep)?;
            let Some(action) = lifecycle::next_action(&self.run, self.now) else { return self.judge() };
            if self.run.due_at > self.now {
                continue;
            }
            match self.act(action)? {
                Some(observation) => self.observe(observation)?,
                None => self.wait(LEASE)?,
            }
            ensure(self.jobs.len() <= 1, "the run was started twice")?;
        }
        Err("the run never ended".to_owned())
    }

    fn judge(&self) -> Verdict {
        let run = &self.run;
        let Some(job) = self.jobs.first() else {
            return ensure(
                matches!(run.reason, Some(Reason::Requested | Reason::Refused | Reason::NotAccepted)),
                "the run ended without starting, for no reason",
            );
        };
        ensure(run.engine_run_id.is_some(), "a started run was lost")?;
        ensure(job.ends_at <= self.now, "the run ended while its job goes on")?;
        let fits = match job.end {
            EngineState::Complete => run.state == State::Completed,
            EngineState::Canceled => run.state == State::Canceled,
            _ => run.state == State::Error || (run.state == State::Canceled && run.cancel.is_some()),
        };
        ensure(fits, "the run's end is not its job's")
    }
}

#[test]
fn every_accepted_launch_runs_exactly_once() {
    let schedules = std::env::var("PIPEYARD_SCHEDULES")
        .map_or(2_000, |count| count.parse().expect("PIPEYARD_SCHEDULES is a number"));
    let mut ends = std::collections::BTreeMap::<_, u64>::new();
    for seed in 0..schedules {
        let mut world = World::new(seed, true);
        assert_eq!(world.play(), Ok(()), "seed {seed}: {:#?}", world.run);
        *ends.entry((world.run.state.as_str(), world.run.reason.map_or("", Reason::as_str))).or_default() += 1;
    }
    println!("{schedules} schedules ended as {ends:?}");
    for reason in ["", "requested", "max_runtime", "executor_error", "refused"] {
        assert!(ends.keys().any(|(_, seen)| *seen == reason), "no schedule ended with the reason {reason:?}");
    }
}

#[test]
fn without_the_search_by_tag_a_run_starts_twice() {
    let broken: Vec<_> = (0..200).filter_map(|seed| World::new(seed, false).play().err()).collect();
    assert!(broken.contains(&"the run was started twice".to_owned()), "{broken:?}");
    assert!(broken.contains(&"a started run was lost".to_owned()), "{broken:?}");
}
