//! Gathering an ended run's logs and outputs, and writing its results back to samples.
//!
//! What may pass (an outage, a full disk) is waited out. What will not is a warning, and a sample whose results
//! cannot be trusted gets none of them.
//!
//! A collection is counted before it begins, so that a run that makes the process crash is found.

mod copy;
mod held;
mod manifest;
mod outputs;
mod provenance;
mod records;
mod samples;
mod store;
pub mod write_back;

use std::sync::Arc;
use std::time::Duration;

use futures::TryStreamExt;
use regex::Regex;

use self::outputs::{Outputs, output};
pub use self::store::Results;
use self::{manifest::Manifest, records::Records};
use super::lifecycle::{self, Collected, Observation};
use super::receipt::Receipt;
use super::tasks::Activity;
use crate::model::input_problem::{Problem, ProblemList, Rule};
use crate::model::{error::Result, location, message::msg, runs::nextflow::failure::Failure, text};
use crate::outside::database::tables::{run, run_result};
use crate::outside::engine::{EngineState, Gathering, Local, Report, Setback};
use crate::outside::{clock, disk, storage::Storage, targets::Target};
use crate::service::context::Context;
use crate::service::runs::driving::submission;
use crate::service::runs::spec::{self, Spec};
use crate::service::runs::{Progress, State, references};

/// Tries after which a run ends without its logs, if they are all that is missing.
const TRIES_FOR_LOGS: u32 = 3;

/// A run that has ended on its engine.
#[derive(Clone, Copy)]
struct Ended<'a> {
    context: &'a Context,
    target: &'a Target,
    storage: &'a Storage,
    run: &'a run::Model,
    progress: &'a Progress,
    spec: &'a Spec,
    engine_id: &'a str,
    completed: bool,
    /// Whether the run ends even if its logs cannot be had this time.
    is_last_try_for_logs: bool,
}

/// What a run has left, before any of it is given to samples.
struct Remains {
    outputs: Outputs,
    result: run_result::Model,
    /// Without what depends on its samples.
    collected: Collected,
    /// The samples whose results cannot be trusted, as its sheet names them. `None` stands for all.
    untrusted: Vec<Option<Arc<str>>>,
    has_plugin_failed: bool,
}

pub async fn collect(
    context: &Context,
    target: &Target,
    run: &run::Model,
    progress: &Progress,
) -> Result<(Collected, Results), Setback> {
    let spec = spec::load(context.database.read(), &run.id).await?;
    let engine_id = progress.engine_run_id.as_deref().unwrap_or_default();
    let completed = progress.outcome == Some(State::Completed);
    let is_last_try_for_logs = has_waited_enough_for_logs(target, progress, engine_id).await;
    let storage = &spec.storage(context)?;
    let ended =
        Ended { context, target, storage, run, progress, spec: &spec, engine_id, completed, is_last_try_for_logs };
    let mut warnings = ProblemList::default();
    let receipt = if progress.is_recalled { Receipt::read(storage, &run.id).await? } else { None };
    let Remains { mut outputs, mut result, mut collected, untrusted, has_plugin_failed } = match &receipt {
        Some(receipt) => ended.recalled_remains(receipt).await?,
        None => ended.remains(&mut warnings).await?,
    };

    let folder = spec::output_key(&run.id, collected.copied);
    let (mut manifest, memory) = if completed {
        Manifest::read(context, storage, &folder, ended.earlier_places(true), &mut outputs, &mut warnings).await?
    } else {
        Default::default()
    };
    manifest.broken.extend(untrusted);
    let mut samples = Vec::new();
    let writes_back = completed && spec.update_samples;
    if has_plugin_failed && writes_back && !manifest.is_there {
        manifest.broken.insert(None);
    }
    if writes_back || !(manifest.files.is_empty() && manifest.metadata.is_empty() && manifest.broken.is_empty()) {
        samples = spec::load_samples(context.database.read(), &run.id).await?;
    }
    if spec.references.is_some() {
        samples::drop_references(&mut manifest, &references::of_run(context, run).await?);
    }
    samples::undo_numbering(&mut manifest, &samples, &mut warnings);
    let mut labelled = manifest.find_files(&mut outputs)?;
    let locate = |path: &str| storage.locate(&format!("{folder}/{path}"));
    let reported;
    (result.metadata, reported) = samples::assign(&mut manifest, &samples, &mut labelled, locate, &mut warnings)?;
    collected.not_done = samples::mark_not_done(&mut samples, &manifest.broken);
    collected.output_count = outputs.count() as i64;
    let marked_samples = (collected.not_done > 0).then(|| samples.clone());
    let write_back =
        write_back::of_samples(samples.into_iter().filter(|_| writes_back), reported, &manifest, &mut warnings);

    let is_held = writes_back && held::needs_review(context.database.read(), run, &spec, &write_back).await?;
    let mut results =
        Results { is_held, result, outputs: Vec::new(), samples: marked_samples, write_back, spec, _memory: memory };
    results.store_most(context, run, outputs, labelled, &mut warnings).await?;
    if receipt.is_none() {
        collected.warnings = warnings.finish();
        let mut at_end = progress.clone();
        lifecycle::observe(&mut at_end, Observation::Collected(Box::new(collected.clone())), clock::now(), 0.0);
        Receipt::new(at_end, results.samples.as_deref().unwrap_or_default()).leave(storage, &run.id).await?;
    }
    Ok((collected, results))
}

/// Results do not wait long for logs. But logs are all that a failed run has, so it waits out an outage of up to a day.
/// Only a status request tells an outage from a lasting fault: a huge log times out just as a silent server does.
async fn has_waited_enough_for_logs(target: &Target, progress: &Progress, engine_id: &str) -> bool {
    if progress.setbacks < TRIES_FOR_LOGS {
        return false;
    }
    let has_waited_a_day = progress.stopped_at.is_none_or(|at| clock::now() - at > clock::DAY);
    progress.outcome == Some(State::Completed) || has_waited_a_day || target.engine.status(engine_id).await.is_ok()
}

/// Brings a local run's results into its `outdir`, as files of their own. True unless some still need the run's folder.
pub async fn gather(local: &Local, run_id: &str, spec: &Spec) -> std::io::Result<bool> {
    let Some(outdir) = location::local_path(&spec.outdir) else { return Ok(true) };
    let inputs = spec
        .sheets
        .values()
        .map(String::as_str)
        .chain(spec.workflow_name())
        .chain([submission::LENIENT_CONFIG])
        .map(str::to_owned)
        .collect();
    local.gather_results(run_id, Gathering { outdir, inputs, is_nextflow: spec.engine.is_nextflow() }).await
}

impl Ended<'_> {
    async fn remains(self, warnings: &mut ProblemList) -> Result<Remains, Setback> {
        // First, since the pipeline's own trace may be among the files that are moved.
        let records = Records::read(self, warnings).await?;
        if let Some(local) = self.target.engine.on_this_host() {
            gather(local, &self.run.id, self.spec).await.map_err(Setback::caused_by)?;
        }
        let mut outputs = self.stored_outputs(false, warnings).await?;
        let copied = outputs.count() == 0 && self.completed;
        let report = self.report(copied).await?;
        warnings.extend(report.gaps.iter().map(|gap| Problem::new(Rule::Logs, gap.clone())));
        let failure = self.failure(&report).await?;
        records.settle_tasks(self, &report, failure.as_ref(), warnings).await?;
        let has_strays = copied && copy::copy_outputs(self, &report.outputs, &mut outputs, warnings).await?;

        let doubts = self.doubts(&records, &outputs).await;
        let other_commit = self.other_commit().await?;
        let other_code_ran = other_commit.is_some() || doubts.iter().any(|doubt| doubt.rule == Rule::Revision);
        let is_untrusted = has_strays || (self.completed && other_code_ran && !self.spec.allowed.has(Rule::Revision));
        warnings.extend(doubts);
        let mut untrusted = Vec::from_iter(is_untrusted.then_some(None));
        untrusted.extend(self.samples_of_ignored_tasks(warnings).await?);
        warnings.extend(provenance::changed_reference_data(self.spec).await?);
        let mut software = records.software.clone();
        provenance::add_tools(self, &mut software, &mut outputs, copied).await?;
        let reports = outputs.reports(&records.report_list)?;
        Ok(Remains {
            outputs,
            has_plugin_failed: records.has_plugin_failed,
            result: self.logs(report, records),
            collected: Collected { reports, failure, copied, other_commit, software, ..Collected::default() },
            untrusted,
        })
    }

    /// For a run that was collected once, after the backup that it has come from. What was judged then stands, since the
    /// evidence may be gone. Its logs are read if its engine still has them.
    async fn recalled_remains(self, receipt: &Receipt) -> Result<Remains, Setback> {
        let Progress { mut warnings, failure, outputs_copied: copied, reports, other_commit, software, .. } =
            receipt.progress.clone();
        let told_already = &mut ProblemList::default();
        let (mut report, mut records) = Default::default();
        match self.target.engine.status(self.engine_id).await {
            Err(setback) if !setback.is_lasting && self.progress.setbacks < TRIES_FOR_LOGS => return Err(setback),
            Err(_) | Ok(EngineState::Deleted) => {
                warnings.push(Problem::new(Rule::Logs, msg!("logs-gone-since-backup")))
            }
            Ok(_) => (records, report) = (Records::read(self, told_already).await?, self.report(false).await?),
        }
        records.settle_tasks(self, &report, failure.as_ref(), told_already).await?;
        Ok(Remains {
            outputs: self.stored_outputs(copied, told_already).await?,
            result: self.logs(report, records),
            collected: Collected { warnings, reports, failure, copied, other_commit, software, ..Collected::default() },
            has_plugin_failed: false,
            untrusted: receipt.not_done.iter().map(|key| Some(key.as_str().into())).collect(),
        })
    }

    async fn samples_of_ignored_tasks(self, warnings: &mut ProblemList) -> Result<Vec<Option<Arc<str>>>> {
        let db = self.context.database.read();
        let ignored = Activity::load(db, &self.run.id).await?.ignored;
        if ignored.is_empty() || !self.completed {
            return Ok(Vec::new());
        }
        let (warning, keys) = samples::of_ignored_tasks(&ignored, &spec::load_samples(db, &self.run.id).await?);
        warnings.push(warning);
        Ok(if self.spec.allowed.has(Rule::IgnoredTask) { Vec::new() } else { keys })
    }

    /// Matches, with its last slash, each folder in which the pipeline may have known what are now its results.
    fn earlier_places(self, with_launch_folder: bool) -> Regex {
        let mut folders = vec![self.spec.outdir.clone(), disk::real_path(&self.spec.outdir)];
        if let Some(local) = self.target.engine.on_this_host().filter(|_| with_launch_folder) {
            folders.push(local.launch_folder(&self.run.id).display().to_string());
        }
        let mut places: Vec<_> = folders.iter().map(|folder| regex::escape(folder.trim_end_matches('/'))).collect();
        // Sapporo's, which only its host knows whole.
        let own = if with_launch_folder { "(?:outputs|exe)" } else { "outputs" };
        places.push(format!(r#"/[^"',\s]*?/{}/{own}"#, regex::escape(self.engine_id)));
        text::pattern(&format!("(?:file://)?(?:{})/", places.join("|")))
    }

    fn logs(self, report: Report, records: Records) -> run_result::Model {
        let Report { stdout, stderr, .. } = report;
        run_result::Model {
            run_id: self.run.id.clone(),
            stdout,
            stderr,
            engine_log: records.debug_log,
            metadata: String::new(),
        }
    }

    /// What lies in the `outdir` that we gave the engine, or among our copies.
    async fn stored_outputs(self, copied: bool, warnings: &mut ProblemList) -> Result<Outputs, Setback> {
        let mut outputs = Outputs::kept_in(&self.context.options.data_dir);
        let mut listings = self.storage.list(&spec::output_key(&self.run.id, copied));
        while let Some(listing) = listings.try_next().await? {
            for path in &listing.unnameable {
                warnings.push(Problem::new(Rule::Outputs, msg!("output-unnameable", path = %path.escape_debug())));
            }
            for path in &listing.refused {
                warnings.push(Problem::new(Rule::Outputs, msg!("link-outside-outdir", path)));
            }
            outputs
                .add(&Vec::from_iter(listing.files.into_iter().map(|file| output(file.path, Some(file.size), None))))?;
        }
        Ok(outputs)
    }

    async fn report(self, needs_outputs: bool) -> Result<Report, Setback> {
        let setback = match self.fetch_report(needs_outputs).await {
            Ok(report) => return Ok(report),
            Err(setback) => setback,
        };
        if !self.is_last_try_for_logs {
            return Err(setback);
        }
        let gaps = vec![msg!("logs-missing", why = setback.cause)];
        let mut outputs = Vec::new();
        if needs_outputs {
            outputs = self.target.engine.outputs_alone(self.engine_id).await.ok_or(setback)?;
        }
        Ok(Report { gaps, outputs, ..Report::default() })
    }

    async fn fetch_report(self, needs_outputs: bool) -> Result<Report, Setback> {
        let count_error = |_: &Setback| self.context.metrics.count_engine_error(&self.target.name, "report");
        let fetch = async || self.target.engine.report(self.engine_id).await.inspect_err(count_error);
        let report = fetch().await?;
        // Toil says COMPLETE a moment before it records the outputs.
        if needs_outputs && report.outputs.is_empty() && report.gaps.is_empty() && !self.target.is_this_host() {
            tokio::time::sleep(Duration::from_millis(500)).await;
            return fetch().await;
        }
        Ok(report)
    }

    async fn failure(self, report: &Report) -> Result<Option<Failure>> {
        if self.progress.outcome != Some(State::Error) {
            return Ok(None);
        }
        let samples = spec::load_samples(self.context.database.read(), &self.run.id).await?;
        let known = samples::by_key_or_name(&samples);
        let sample_named = |text: &str| known.get(text).map(|sample| sample.name().to_owned());
        Ok(Some(Failure::read(&report.stdout, &report.stderr, report.exit_code, sample_named)))
    }

    /// What about the run may not be as its launcher expects.
    async fn doubts(self, records: &Records, outputs: &Outputs) -> Vec<Problem> {
        let mut warnings = Vec::new();
        if self.completed && outputs.count() == 0 {
            warnings.push(Problem::new(Rule::NoResults, msg!("no-results-left")));
        }
        let is_remote = !self.target.is_this_host();
        if is_remote
            && !records.are_kept
            && self.spec.env.keys().any(|name| name != "NXF_VER" && name != "NXF_SYNTAX_PARSER")
        {
            warnings.push(Problem::new(Rule::EngineEnv, msg!("engine-env-ignored")));
        }
        let has_code_digest = self.spec.from_folder && self.spec.engine.is_nextflow();
        if has_code_digest && self.folder_has_changed().await {
            warnings.push(Problem::new(Rule::Revision, msg!("folder-changed")));
        }
        warnings
    }

    /// A banner has only the start of a commit. The whole is known if the version stands for that commit by now.
    async fn other_commit(self) -> Result<Option<String>> {
        let activity = Activity::load(self.context.database.read(), &self.run.id).await?;
        let Some(start) = activity.other_commit(self.spec) else { return Ok(None) };
        let run = self.run;
        let pin = self.context.registry.fresh_pin(&run.pipeline, &run.version, &self.spec.source, run.created_at).await;
        Ok(Some(pin.map(|pin| pin.commit).filter(|commit| commit.starts_with(start)).unwrap_or(start.to_owned())))
    }

    async fn folder_has_changed(self) -> bool {
        let Ok(version) = self.context.registry.version(&self.run.pipeline, Some(&self.run.version)).await else {
            return false;
        };
        version.declaration.origin.address() == self.spec.source
            && version.commit().is_some_and(|commit| commit != self.spec.commit)
    }
}
