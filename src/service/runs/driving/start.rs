//! The last look at a run's inputs, before anything is made of them.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use super::lifecycle::Observation;
use crate::model::error::Result;
use crate::model::findings::Findings;
use crate::model::input_problem::{Problem, ProblemList, Rule};
use crate::model::message::{Arg, msg};
use crate::outside::clock::SECOND;
use crate::outside::database::samples::departures;
use crate::outside::database::tables::run;
use crate::service::context::{Context, whole_reads::Job};
use crate::service::runs::{inputs, spec, spec::Spec, withdrawn};
use crate::service::samples::holds::Holds;

/// Small files are read within the step that finds them. Others are left to the background, and looked at each second.
const PATIENCE: Duration = Duration::from_secs(2);

fn still_reading(job: &Job) -> Observation {
    let [read, all] =
        [job.bytes_read.load(Relaxed).min(job.bytes_in_all), job.bytes_in_all].map(|bytes| Arg::Bytes { bytes });
    Observation::Waits { why: msg!("reading-files", read, all), wait: SECOND }
}

/// A sequencing run may have failed its controls, or have been recalled, while the run was queued.
async fn held_samples(context: &Context, run: &run::Model, spec: &Spec) -> Result<Vec<Problem>> {
    let Some(project) = run.project_id.as_ref().filter(|_| spec.update_samples) else { return Ok(Vec::new()) };
    let holds = Holds::of_project(context, project).await?;
    if holds.is_empty() {
        return Ok(Vec::new());
    }
    let mut problems = ProblemList::default();
    for sample in spec::load_samples(context.database.read(), &run.id).await? {
        let why = sample.id().and_then(|id| holds.against(&run.pipeline, id, sample.read.as_ref()));
        problems.extend(why.map(|why| Problem::new(Rule::Held, msg!("of-sample", name = sample.name(), what = why))));
    }
    Ok(problems.finish())
}

/// What keeps the run from starting, for now or for good.
pub async fn obstacle(context: &Context, run: &run::Model, spec: &Spec) -> Result<Option<Observation>> {
    if let Some(job) = context.whole_reads.job_of(&run.id) {
        let Some(outcome) = job.outcome(Duration::ZERO).await else { return Ok(Some(still_reading(&job))) };
        outcome?;
    }
    let mut held = held_samples(context, run, spec).await?;
    let db = context.database.read();
    if let Some(project) = &run.project_id
        && departures::any_withdrawn(db, None).await?
    {
        held.extend(withdrawn::problems(db, project, &spec::load_samples(db, &run.id).await?).await?);
    }
    if !held.is_empty() {
        return Ok(Some(Observation::Unfit(held)));
    }
    let inputs::Inputs { mut files, folders, members, .. } = inputs::load(context.database.read(), &run.id).await?;
    if let Some(members) = members
        && let Some(stray) = members.stray(context, &spec.allowed).await?
    {
        return Ok(Some(Observation::Unfit(vec![stray])));
    }
    if !folders.is_empty() {
        let open = move || Vec::from_iter(folders.iter().flat_map(inputs::InputFile::files_inside));
        files.extend(tokio::task::spawn_blocking(open).await?);
    }
    if files.is_empty() {
        return Ok(None);
    }
    let files = std::sync::Arc::new(files);
    let mut tried = indexmap::IndexSet::new();
    loop {
        let (whole_reads, files) = (context.whole_reads.clone(), files.clone());
        let (faults, mut unread) = tokio::task::spawn_blocking(move || inputs::judge(&whole_reads, &files)).await??;
        let mut findings = Findings::allowing(spec.allowed.clone());
        let (risks, absences): (Vec<_>, Vec<_>) = faults.into_iter().partition(|fault| fault.allowable);
        findings.errors.extend(absences);
        findings.doubts(risks);
        let (errors, _) = findings.finish();
        // A file that is still unread after a try is one that we may not read. One that has changed counts as another.
        unread.retain(|file| !tried.contains(file));
        if !errors.is_empty() || unread.is_empty() {
            return Ok((!errors.is_empty()).then_some(Observation::Unfit(errors)));
        }
        tried.extend(unread.iter().cloned());
        let job = context.whole_reads.start_job(&run.id, unread.into_iter().collect());
        let Some(outcome) = job.outcome(PATIENCE).await else { return Ok(Some(still_reading(&job))) };
        outcome?;
    }
}

/// The same for links alone, since a run may wait long between its staging and its submission.
pub async fn stray_link(context: &Context, run: &run::Model, spec: &Spec) -> Result<Option<Observation>> {
    let Some(members) = inputs::load(context.database.read(), &run.id).await?.members else { return Ok(None) };
    Ok(members.stray(context, &spec.allowed).await?.map(|stray| Observation::Unfit(vec![stray])))
}
