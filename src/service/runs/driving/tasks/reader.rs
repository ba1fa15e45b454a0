//! Reading what is new in a run's console and trace.
//!
//! Each piece is stored together with the offsets that it leads to, and only if nobody else has moved them. So no line
//! counts twice, whoever reads and whenever they stop.

use std::time::{Duration, Instant};

use super::{Activity, merge};
use crate::model::error::{Error, Result};
use crate::model::runs::nextflow::console::{self, Line};
use crate::model::runs::nextflow::task::{TaskLine, TaskState};
use crate::model::{runs::nextflow::trace::Columns, text};
use crate::outside::engine::{Engine, Record, Setback};
use crate::outside::{clock, database, database::runs::tasks, database::tables::run_task, secrets};
use crate::service::context::Context;

/// Some 2,000 tasks: enough to catch up quickly, and few enough that other writes never wait long.
const PIECE_BYTES: usize = 128 * 1024;
const LONGEST_NAME: usize = 500;

pub struct Reader<'a> {
    context: &'a Context,
    run_id: &'a str,
    engine_id: &'a str,
    pub activity: Activity,
    stored: Option<String>,
}

enum Change {
    Tasks(Vec<run_task::Model>),
    EndActive { state: TaskState, exit_code: Option<i64> },
}

/// The whole lines of a piece. A line longer than a piece is of no interest, and is passed over.
fn whole_lines(piece: &[u8]) -> &[u8] {
    match piece.iter().rposition(|byte| *byte == b'\n') {
        Some(end) => &piece[..=end],
        None if piece.len() >= PIECE_BYTES => piece,
        None => &[],
    }
}

fn storable(text: &str) -> String {
    text::one_line(&text::shorten(&secrets::redact(text), LONGEST_NAME)).into_owned()
}

impl<'a> Reader<'a> {
    pub async fn open(context: &'a Context, run_id: &'a str, engine_id: &'a str) -> Result<Self> {
        let stored = tasks::activities(context.database.read(), &[run_id]).await?.pop().map(|row| row.activity);
        Ok(Self { context, run_id, engine_id, activity: Activity::decode(stored.as_deref())?, stored })
    }

    /// Notes that the engine is being asked now. False if someone else has just done the same.
    pub async fn claim_turn(&mut self) -> Result<bool> {
        self.activity.read_at = clock::now();
        match self.save(Change::Tasks(Vec::new())).await {
            Err(Error::Conflict(_)) => Ok(false),
            saved => saved.map(|()| true),
        }
    }

    /// Reads until there is nothing new, or `patience` has run out.
    pub async fn read_records(&mut self, engine: &dyn Engine, patience: Option<Duration>) -> Result<(), Setback> {
        let began = Instant::now();
        loop {
            // The trace is read first and used last, so that a task's end is never seen before its start.
            let trace =
                engine.read_record(self.engine_id, Record::Trace, self.activity.trace_offset, PIECE_BYTES).await?;
            let console =
                engine.read_record(self.engine_id, Record::Console, self.activity.console_offset, PIECE_BYTES).await?;
            let console_has_more = console.len() == PIECE_BYTES;
            self.activity.from_logs = false;
            self.take(whole_lines(&console), if console_has_more { &[] } else { whole_lines(&trace) }).await?;
            let has_more = console_has_more || trace.len() == PIECE_BYTES;
            if !has_more || patience.is_some_and(|patience| began.elapsed() > patience) {
                return Ok(());
            }
        }
    }

    /// Reads what is new in a log that came whole.
    pub async fn read_log(&mut self, log: &[u8]) -> Result<(), Setback> {
        self.activity.from_logs = true;
        loop {
            let rest = log.get(self.activity.console_offset as usize..).unwrap_or_default();
            let lines = whole_lines(&rest[..rest.len().min(PIECE_BYTES)]);
            if lines.is_empty() {
                return Ok(());
            }
            self.take(lines, &[]).await?;
        }
    }

    /// Ends the tasks that the engine did not say the end of.
    pub async fn end_active_tasks(&mut self, state: TaskState) -> Result<()> {
        if self.activity.processes.iter().all(|counts| counts.active == 0) {
            return Ok(());
        }
        for counts in &mut self.activity.processes {
            *counts.in_state(state) += std::mem::take(&mut counts.active);
        }
        let exit_code = if state == TaskState::Completed { Some(0) } else { None };
        self.save(Change::EndActive { state, exit_code }).await
    }

    /// Gives the task that ended the run its exit code, where only the log has it.
    pub async fn note_failed_task(&mut self, name: &str, exit_code: Option<i64>) -> Result<()> {
        if self.activity.is_traced || self.activity.task_count == 0 {
            return Ok(());
        }
        self.store(vec![TaskLine { name: name.to_owned(), state: TaskState::Failed, exit_code, ..TaskLine::default() }])
            .await
    }

    async fn take(&mut self, console: &[u8], trace: &[u8]) -> Result<()> {
        if console.is_empty() && trace.is_empty() {
            return Ok(());
        }
        let mut lines = self.read_console(&String::from_utf8_lossy(console));
        lines.extend(self.read_trace(&String::from_utf8_lossy(trace)));
        self.activity.console_offset += console.len() as u64;
        self.activity.trace_offset += trace.len() as u64;
        self.store(lines).await
    }

    /// Only the first banner counts: a task may run a Nextflow of its own, and print that one's.
    fn read_console(&mut self, text: &str) -> Vec<TaskLine> {
        let mut tasks = Vec::new();
        for line in text.lines().filter_map(console::read_line) {
            match line {
                Line::Version(version) => {
                    self.activity.engine_version.get_or_insert(version);
                }
                Line::Revision(revision) => {
                    self.activity.revision.get_or_insert(revision);
                }
                Line::Task(task) => tasks.push(task),
            }
        }
        tasks
    }

    /// A cached task's row has an earlier run's figures, and the console has already named that task.
    fn read_trace(&mut self, text: &str) -> Vec<TaskLine> {
        let mut rows = text.lines();
        if self.activity.trace_header.is_none() {
            self.activity.trace_header = rows.next().map(|header| text::shorten(header, 2_000).replace('\0', ""));
        }
        let columns = Columns::from_header(self.activity.trace_header.as_deref().unwrap_or_default());
        rows.filter_map(|row| columns.read_row(row)).filter(|task| task.state != TaskState::Cached).collect()
    }

    async fn store(&mut self, mut lines: Vec<TaskLine>) -> Result<()> {
        for line in &mut lines {
            line.name = storable(&line.name);
            line.hash = storable(&line.hash);
        }
        let tasks = merge::merge(self.context.database.read(), self.run_id, lines, &mut self.activity).await?;
        self.save(Change::Tasks(tasks)).await
    }

    /// Stores the activity together with the change to the tasks that it counts.
    async fn save(&mut self, change: Change) -> Result<()> {
        let new = serde_json::to_string(&self.activity)?;
        let transaction = self.context.database.begin().await?;
        tasks::replace_activity(&transaction, self.run_id, self.stored.as_deref(), &new).await?;
        match change {
            Change::Tasks(tasks) => database::upsert(&transaction, tasks).await?,
            Change::EndActive { state, exit_code } => {
                let active = TaskState::Active.as_str();
                tasks::change_state(&transaction, self.run_id, active, state.as_str(), exit_code).await?;
            }
        }
        transaction.commit().await?;
        self.stored = Some(new);
        Ok(())
    }
}
