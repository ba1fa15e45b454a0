//! Showing a run's tasks: as a table, and as a bar for each process.

use indicatif::HumanBytes;

use crate::cli::output;
use crate::model::text;
use crate::service::runs::driving::tasks::{ProcessCounts, RunUsage, Task, TaskPage};

const BAR_WIDTH: u64 = 20;
const NAME_WIDTH: usize = 36;

fn spell(seconds: f64) -> String {
    if seconds < 60.0 { format!("{seconds:.1} s") } else { output::duration(seconds as i64) }
}

fn spell_bytes(bytes: i64) -> String {
    HumanBytes(bytes.unsigned_abs()).to_string()
}

pub fn table(page: &TaskPage) -> Vec<String> {
    if let Some(note) = &page.note {
        output::aside(note);
    }
    let row = |task: &Task| {
        [
            task.name.clone(),
            task.state.as_str().to_owned(),
            task.exit_code.map(|code| code.to_string()).unwrap_or_default(),
            task.seconds.map(spell).unwrap_or_default(),
            task.cpu_seconds.map(spell).unwrap_or_default(),
            measured_memory(task.peak_memory).unwrap_or_default(),
            task.hash.clone().unwrap_or_default(),
        ]
    };
    let header = ["task", "state", "exit", "time", "cpu", "memory", "hash"];
    output::more(output::table(header, page.items.iter().map(row), "No tasks."), &page.next_cursor)
}

/// Nextflow gives 0 for a task that ended before it was first measured.
fn measured_memory(bytes: Option<i64>) -> Option<String> {
    bytes.filter(|bytes| *bytes > 0).map(spell_bytes)
}

pub fn usage_line(usage: &RunUsage) -> Option<String> {
    let cpu = usage.cpu_seconds.map(|seconds| format!("{} of CPU", spell(seconds)));
    let memory = measured_memory(usage.peak_memory).map(|size| format!("at most {size} for one task"));
    cpu.into_iter().chain(memory).reduce(|cpu, memory| format!("{cpu}, {memory}"))
}

/// One line for each process: `COUNT  [##########----------] 1 of 2`.
pub fn bars<'a>(processes: impl IntoIterator<Item = &'a ProcessCounts>) -> Vec<String> {
    let named: Vec<_> = processes.into_iter().map(|counts| (short_name(&counts.process), counts)).collect();
    let width = named.iter().map(|(name, _)| name.chars().count()).max().unwrap_or(0);
    let bar = |(name, counts): &(String, &ProcessCounts)| {
        let filled = (BAR_WIDTH * counts.done() / counts.total().max(1)) as usize;
        let done = "#".repeat(filled);
        let left = "-".repeat(BAR_WIDTH as usize - filled);
        format!("  {name:width$}  [{done}{left}] {}", counts.in_words())
    };
    named.iter().map(bar).collect()
}

/// A process is named after all the workflows around it, and the end tells the most.
fn short_name(process: &str) -> String {
    let name: Vec<_> = text::one_line(process).chars().collect();
    if name.len() <= NAME_WIDTH {
        return name.into_iter().collect();
    }
    ['…'].iter().chain(&name[name.len() - NAME_WIDTH + 1..]).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn memory_that_was_never_measured_is_not_stated() {
        let line = |bytes| usage_line(&RunUsage { cpu_seconds: Some(0.1), peak_memory: Some(bytes) }).unwrap();
        assert_eq!(line(0), "0.1 s of CPU");
        assert!(line(1 << 30).contains("for one task"));
    }
}
