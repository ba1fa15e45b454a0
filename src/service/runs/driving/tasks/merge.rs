//! Joining what the console and the trace say of the same task.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::{Activity, MOST_IGNORED};
use crate::model::error::Result;
use crate::model::runs::nextflow::task::{TaskLine, TaskState};
use crate::outside::{database::Db, database::runs::tasks, database::tables::run_task};

/// The stored tasks that some new lines may speak of, and the tasks that those lines add.
#[derive(Default)]
struct Known {
    by_position: BTreeMap<i64, run_task::Model>,
    by_hash: HashMap<String, Vec<i64>>,
    /// For lines that give no hash. A task leaves this once its row of the trace has been read.
    untraced_by_name: HashMap<String, BTreeSet<i64>>,
    changed: BTreeSet<i64>,
}

/// Counts `lines` into `activity`, and gives the rows to store.
pub async fn merge(
    db: &impl Db,
    run_id: &str,
    lines: Vec<TaskLine>,
    activity: &mut Activity,
) -> Result<Vec<run_task::Model>> {
    let mut hashes = BTreeSet::new();
    let mut names = BTreeSet::new();
    for line in &lines {
        if line.hash.is_empty() {
            names.insert(line.name.as_str());
        } else {
            hashes.insert(line.hash.as_str());
        }
    }
    let mut known = Known::default();
    for task in tasks::with_hashes(db, run_id, &Vec::from_iter(hashes)).await? {
        known.add(task);
    }
    for task in tasks::untraced(db, run_id, &Vec::from_iter(names)).await? {
        known.add(task);
    }
    for line in lines {
        known.take(run_id, line, activity);
    }
    let Known { mut by_position, changed, .. } = known;
    Ok(changed.iter().filter_map(|position| by_position.remove(position)).collect())
}

impl Known {
    fn add(&mut self, task: run_task::Model) {
        self.by_hash.entry(task.hash.clone()).or_default().push(task.position);
        if !task.traced {
            self.untraced_by_name.entry(task.name.clone()).or_default().insert(task.position);
        }
        self.by_position.insert(task.position, task);
    }

    /// Eight digits of a hash do repeat in a large run, so the name must agree too.
    fn position_of(&self, line: &TaskLine) -> Option<i64> {
        let task_at = |position: &i64| self.by_position.get(position);
        let task = if line.hash.is_empty() {
            let mut namesakes = self.untraced_by_name.get(&line.name)?.iter().filter_map(task_at);
            // The trace has each attempt in turn, and the console names the last.
            if line.from_trace { namesakes.next() } else { namesakes.next_back() }
        } else {
            let mut alike = self.by_hash.get(&line.hash)?.iter().filter_map(task_at);
            alike.rfind(|task| line.name.is_empty() || task.name == line.name)
        };
        task.map(|task| task.position)
    }

    fn take(&mut self, run_id: &str, line: TaskLine, activity: &mut Activity) {
        let position = match self.position_of(&line) {
            Some(position) => position,
            None if line.name.is_empty() => return,
            None => {
                let position = activity.task_count;
                activity.task_count += 1;
                activity.count(&line.name, None, TaskState::Active);
                self.add(run_task::Model {
                    run_id: run_id.to_owned(),
                    position,
                    name: line.name.clone(),
                    hash: line.hash.clone(),
                    state: TaskState::Active.as_str().to_owned(),
                    ..Default::default()
                });
                self.changed.insert(position);
                position
            }
        };
        let Some(task) = self.by_position.get_mut(&position) else { return };
        if line.is_ignored && activity.ignored.len() < MOST_IGNORED {
            activity.ignored.insert(task.name.clone());
        }
        if task.traced || line.state == TaskState::Active {
            return;
        }
        activity.count(&task.name, TaskState::named(&task.state), line.state);
        task.state = line.state.as_str().to_owned();
        task.exit_code = if line.state == TaskState::Cached { Some(0) } else { line.exit_code.or(task.exit_code) };
        if line.from_trace {
            add_figures(task, &line, activity);
            self.untraced_by_name.entry(task.name.clone()).or_default().remove(&position);
        }
        self.changed.insert(position);
    }
}

fn add_figures(task: &mut run_task::Model, line: &TaskLine, activity: &mut Activity) {
    task.traced = true;
    task.millis = line.millis;
    task.cpu_millis = line.cpu_millis;
    task.peak_memory = line.peak_memory;
    activity.is_traced = true;
    if let Some(cpu_millis) = line.cpu_millis {
        activity.cpu_millis = Some(activity.cpu_millis.unwrap_or(0).saturating_add(cpu_millis));
    }
    activity.peak_memory = activity.peak_memory.max(line.peak_memory);
}
