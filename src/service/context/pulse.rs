//! Whether the background work moves, for `/readyz`.

use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// Since when each kind of work has owed a sign of life.
#[derive(Default)]
pub struct Pulse(Mutex<BTreeMap<&'static str, Instant>>);

impl Pulse {
    fn owed(&self) -> MutexGuard<'_, BTreeMap<&'static str, Instant>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The work has moved, and is expected to move again soon.
    pub fn beat(&self, work: &'static str) {
        self.owed().insert(work, Instant::now());
    }

    /// The work has nothing to do, and owes nothing until its next beat.
    pub fn rest(&self, work: &'static str) {
        self.owed().remove(work);
    }

    pub fn silent_for(&self, patience: Duration) -> Vec<&'static str> {
        self.owed().iter().filter(|(_, since)| since.elapsed() > patience).map(|(work, _)| *work).collect()
    }
}
