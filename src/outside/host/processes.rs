//! Finding the processes of a run, whatever groups and sessions they have made. Everything here blocks.
//!
//! Only Linux lists them. Elsewhere none is found, and a signal to the run's process group is all that there is.

use std::collections::{HashMap, VecDeque};
use std::fs;

use indexmap::IndexSet;
use rustix::process::{Pid, Signal, kill_process};

pub struct Process {
    pub id: i32,
    pub parent: i32,
    pub group: i32,
}

impl Process {
    /// `None` for one that has ended, whether or not its parent has asked after it.
    fn of(id: i32) -> Option<Self> {
        let status = fs::read(format!("/proc/{id}/stat")).ok()?;
        // Its name stands in brackets, and may hold anything.
        let after_name = &status[memchr::memrchr(b')', &status)? + 1..];
        let mut fields = std::str::from_utf8(after_name).ok()?.split_whitespace();
        fields.next().filter(|state| !matches!(*state, "Z" | "X"))?;
        Some(Self { id, parent: fields.next()?.parse().ok()?, group: fields.next()?.parse().ok()? })
    }

    /// Whether it was started with this `NAME=value` in its environment.
    pub fn has_variable(&self, setting: &[u8]) -> bool {
        let environment = fs::read(format!("/proc/{}/environ", self.id)).unwrap_or_default();
        environment.split(|byte| *byte == 0).any(|entry| entry == setting)
    }
}

/// The ids of the processes that are wanted, and then of all that descend from those, parents first. A shell whose child
/// got a signal before it did would go on to its next step.
pub fn families(is_wanted: impl Fn(&Process) -> bool) -> IndexSet<i32> {
    let ids =
        fs::read_dir("/proc").into_iter().flatten().filter_map(|entry| entry.ok()?.file_name().to_str()?.parse().ok());
    let mut children = HashMap::<_, Vec<_>>::new();
    let mut open = VecDeque::new();
    for process in ids.filter_map(Process::of) {
        children.entry(process.parent).or_default().push(process.id);
        open.extend(is_wanted(&process).then_some(process.id));
    }
    let mut found = IndexSet::new();
    while let Some(id) = open.pop_front() {
        found.insert(id);
        open.extend(children.remove(&id).unwrap_or_default());
    }
    found
}

/// One that has ended meanwhile needs none.
pub fn signal(ids: impl IntoIterator<Item = i32>, signal: Signal) {
    for id in ids.into_iter().filter_map(Pid::from_raw) {
        let _ = kill_process(id, signal);
    }
}
