//! What Nextflow wrote about a run that has ended: its last tasks, its debug log, and the jobs that it left.

use super::Ended;
use crate::model::input_problem::{Problem, ProblemList, Rule};
use crate::model::message::{Message, msg};
use crate::model::runs::nextflow::debug_log::PluginFailure;
use crate::model::runs::provenance::Software;
use crate::model::{
    limits, runs::nextflow::debug_log::Unfinished, runs::nextflow::failure::Failure, runs::nextflow::task::TaskState,
    text,
};
use crate::outside::engine::{Record, Report, Setback, log_tail};
use crate::outside::secrets;
use crate::service::runs::remote_images;
use crate::service::{runs::driving::tasks::Activity, runs::driving::tasks::reader::Reader};

const PIECE_BYTES: usize = 4 * 1024 * 1024;
/// For `tower.yml` and the run script's warnings.
const SMALL_RECORD_BYTES: usize = 64 * 1024;

#[derive(Default)]
pub struct Records {
    /// False on a WES server that gives only logs, and for other engines than Nextflow.
    pub are_kept: bool,
    /// The end of `.nextflow.log`, unless all went well.
    pub debug_log: Option<String>,
    pub has_plugin_failed: bool,
    pub report_list: String,
    pub software: Software,
}

impl Records {
    /// Like logs, records are not worth holding results back for long.
    pub async fn read(ended: Ended<'_>, warnings: &mut ProblemList) -> Result<Self, Setback> {
        let mut records = Self::default();
        if let Err(setback) = records.read_all(ended, warnings).await {
            if !ended.is_last_try_for_logs {
                return Err(setback);
            }
            if records.are_kept {
                warnings.push(Problem::new(Rule::Logs, msg!("tasks-missing", why = setback.cause)));
            }
        }
        Ok(records)
    }

    async fn read_all(&mut self, ended: Ended<'_>, warnings: &mut ProblemList) -> Result<(), Setback> {
        self.are_kept = ended.progress.has_records
            || (ended.spec.engine.is_nextflow() && ended.target.engine.keeps_records(ended.engine_id).await?);
        if !self.are_kept {
            return Ok(());
        }
        let (mut unfinished, mut plugin) = (Unfinished::default(), PluginFailure::default());
        let read_line = |line: &str| if ended.completed { plugin.read_line(line) } else { unfinished.read_line(line) };
        let log = read_debug_log(ended, read_line).await?;
        warnings.extend(stop_unfinished(ended, &unfinished).await);
        if let Some(cause) = plugin.cause {
            self.has_plugin_failed = true;
            let cause = text::one_line(&text::shorten(&secrets::redact(&cause), 500)).into_owned();
            warnings.push(Problem::new(Rule::Plugin, msg!("plugin-failed", cause)));
        }
        self.debug_log = Some(log).filter(|log| !log.is_empty() && (self.has_plugin_failed || !ended.completed));
        Reader::open(ended.context, &ended.run.id, ended.engine_id)
            .await?
            .read_records(&*ended.target.engine, None)
            .await?;
        self.report_list = read_small(ended, Record::ReportList).await?;
        let software = ended.target.engine.read_record(ended.engine_id, Record::Software, 0, limits::MIB).await?;
        // An earlier release has left none.
        self.software = serde_json::from_slice(&software).unwrap_or_default();
        if !self.software.processes.is_empty() {
            remote_images::note(ended.context, ended.target, &ended.spec.commit);
        }
        for line in read_small(ended, Record::Warnings).await?.lines() {
            warnings.push(Problem::new(
                Rule::Outputs,
                msg!("run-script-warns", line = %text::one_line(&text::shorten(line, 500))),
            ));
        }
        Ok(())
    }

    /// Reads the tasks from the log where there are no records, and ends those whose end was never seen.
    pub async fn settle_tasks(
        &self,
        ended: Ended<'_>,
        report: &Report,
        failure: Option<&Failure>,
        warnings: &mut ProblemList,
    ) -> Result<(), Setback> {
        if !ended.spec.engine.is_nextflow() {
            return Ok(());
        }
        let mut reader = Reader::open(ended.context, &ended.run.id, ended.engine_id).await?;
        if !self.are_kept {
            reader.read_log(&report.stdout_start).await?;
            if report.stdout_start.len() >= limits::LOG_START_BYTES {
                let size = limits::in_mib(limits::LOG_START_BYTES);
                warnings.push(Problem::new(Rule::Logs, msg!("tasks-cut", size)));
            }
        }
        // Nextflow says so if it kills tasks when another has failed. If it does not, they had all ended.
        let mut others_completed = ended.completed;
        if let Some(Failure { name: Some(name), exit_code, .. }) = failure {
            reader.note_failed_task(name, *exit_code).await?;
            others_completed = !reader.activity.is_traced && !report.stdout.contains("Killing running tasks");
        }
        reader.end_active_tasks(if others_completed { TaskState::Completed } else { TaskState::Aborted }).await?;
        warnings.extend(fresh_start(ended, &reader.activity).await?);
        Ok(())
    }
}

async fn read_small(ended: Ended<'_>, record: Record) -> Result<String, Setback> {
    let bytes = ended.target.engine.read_record(ended.engine_id, record, 0, SMALL_RECORD_BYTES).await?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

/// Shows all its lines to `read_line`, and gives its end.
async fn read_debug_log(ended: Ended<'_>, mut read_line: impl FnMut(&str)) -> Result<String, Setback> {
    let mut offset = 0;
    let mut end = Vec::new();
    loop {
        let mut piece = ended.target.engine.read_record(ended.engine_id, Record::DebugLog, offset, PIECE_BYTES).await?;
        let is_last = piece.len() < PIECE_BYTES;
        if !is_last && let Some(last_break) = piece.iter().rposition(|byte| *byte == b'\n') {
            piece.truncate(last_break + 1);
        }
        for line in String::from_utf8_lossy(&piece).lines() {
            read_line(line);
        }
        offset += piece.len() as u64;
        end.drain(..end.len().saturating_sub(limits::LOG_BYTES));
        end.append(&mut piece);
        if is_last {
            return Ok(log_tail(&end, offset - end.len() as u64));
        }
    }
}

async fn stop_unfinished(ended: Ended<'_>, unfinished: &Unfinished) -> Option<Problem> {
    if unfinished.jobs.is_empty() && unfinished.tasks.is_empty() {
        return None;
    }
    let stopped = ended.target.engine.stop_unfinished(ended.engine_id, unfinished, &ended.spec.env).await;
    if unfinished.ended_in_order || unfinished.jobs.is_empty() {
        return None;
    }
    let mut ids: Vec<_> = unfinished.jobs.keys().map(String::as_str).collect();
    ids.sort_by_key(|id| (id.len(), *id));
    let named = Message::verbatim(ids.join(" "));
    let scheduler = if unfinished.is_on_slurm() { "Slurm" } else { &unfinished.scheduler };
    let fate = if stopped { msg!("jobs-canceled") } else { msg!("jobs-may-run") };
    Some(Problem::new(Rule::Jobs, msg!("jobs-left", scheduler, jobs = named, fate)))
}

/// A resume that could reuse nothing has paid for everything again, and says so.
async fn fresh_start(ended: Ended<'_>, activity: &Activity) -> Result<Option<Problem>, Setback> {
    let Some(earlier) = &ended.spec.resume_of else { return Ok(None) };
    if activity.task_count == 0 || activity.processes.iter().any(|counts| counts.cached > 0) {
        return Ok(None);
    }
    let earlier = Activity::load(ended.context.database.read(), earlier).await?;
    if earlier.processes.iter().all(|counts| counts.done() == 0) {
        return Ok(None);
    }
    Ok(Some(Problem::new(Rule::Resume, msg!("resume-reused-nothing"))))
}
