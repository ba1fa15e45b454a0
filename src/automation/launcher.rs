//! From one item in an automation's inbox to its launches.

use std::collections::{HashMap, HashSet};

use super::{
    manage::note,
    spec::{Spec, Trigger},
};
use crate::{
    access::Caller,
    clock::Millis,
    config::Settings,
    context::Context,
    error::{Error, Result},
    limits,
    runs::{self, launch::NewRun, plan},
    samples::fill::{Choices, Filler},
    store::{
        self,
        samples::{Filter, Record},
        tables::{automation, inbox_item, mark, sample::Column, sample_file},
    },
    text,
};

/// What became of an item.
pub enum Verdict {
    Done,
    /// It stays in the inbox, to be tried again.
    Held(String),
}

/// A sample to launch, and the mark that says it has been.
struct Candidate {
    record: Record,
    mark: String,
}

pub struct Launcher<'a> {
    pub context: &'a Context,
    pub automation: &'a automation::Model,
    pub spec: &'a Spec,
    /// Whoever saved the automation, with the rights that they have now.
    pub caller: &'a Caller,
}

impl Launcher<'_> {
    pub async fn handle(&self, item: &inbox_item::Model) -> Result<Verdict> {
        match self.launch_all(item).await {
            Err(error @ (Error::Refused { .. } | Error::Forbidden(_) | Error::UnknownPipeline(_))) => {
                Ok(Verdict::Held(error.to_string()))
            }
            // The pipeline or the engine is away. If it is the database, holding the item fails too.
            Err(Error::Unavailable(why)) => Ok(Verdict::Held(why)),
            outcome => outcome.map(|()| Verdict::Done),
        }
    }

    /// A held item is tried again and again, and would repeat itself.
    async fn skip(&self, item: &inbox_item::Model, message: String) -> Result<()> {
        if item.held.is_some() {
            Ok(())
        } else {
            note(self.context.store.write(), &self.automation.id, "skipped", message, None).await
        }
    }

    async fn launch_all(&self, item: &inbox_item::Model) -> Result<()> {
        let pipeline = self
            .context
            .registry
            .version(&self.automation.pipeline, Some(&self.automation.version))
            .await?
            .pipeline()?;
        let choices = Choices { columns: self.spec.columns.clone(), set: self.spec.set.clone() };
        let mut candidates = self.candidates(item, &plan::filler(&pipeline, &choices)?).await?;
        // A sample that is launched alone is held instead, since its metadata may yet be mended.
        if !self.spec.trigger.is_per_sample() {
            candidates = self.weed(item, candidates).await?;
        }
        let settings = &pipeline.declaration.settings;
        while !candidates.is_empty() {
            let size = next_batch_size(candidates.len(), settings);
            if size == 0 {
                return self
                    .skip(
                        item,
                        format!(
                            "{} left, fewer than min_samples ({})",
                            text::count(candidates.len(), "sample"),
                            settings.min_samples
                        ),
                    )
                    .await;
            }
            let batch = &candidates[..size];
            let name = match batch {
                [only] => format!("{} on {}", self.automation.pipeline, only.record.sample.name),
                _ => format!("{} on {size} samples", self.automation.pipeline),
            };
            let order = self.spec.order(
                Some(text::shorten(&name, 150).into_owned()),
                batch.iter().map(|candidate| candidate.record.clone()).collect(),
            );
            let plan = plan::plan(self.context, self.caller, order).await?;
            self.store(NewRun::of_plan(self.context, plan, &self.caller.name)?, batch).await?;
            candidates.drain(..size);
        }
        Ok(())
    }

    /// Drops the samples whose rows would be refused, so that one bad sample holds up no batch.
    async fn weed(&self, item: &inbox_item::Model, mut candidates: Vec<Candidate>) -> Result<Vec<Candidate>> {
        let mut faulty = HashSet::new();
        // In groups small enough that no list of problems is cut short.
        for group in candidates.chunks(limits::PROBLEMS_OF_A_KIND / 2) {
            let records = group.iter().map(|candidate| candidate.record.clone()).collect();
            let plan = plan::plan(self.context, self.caller, self.spec.order(None, records)).await?;
            for problem in plan.report.errors.iter().filter(|problem| problem.param.as_ref() == Some(&plan.spec.input))
            {
                if problem
                    .row
                    .and_then(|row| plan.row_names.get(row - 1))
                    .is_some_and(|name| faulty.insert(name.clone()))
                {
                    self.skip(item, problem.message.clone()).await?;
                }
            }
        }
        candidates.retain(|candidate| !faulty.contains(&candidate.record.sample.name));
        Ok(candidates)
    }

    /// The marks' primary key is what makes a second launch of the same work impossible.
    async fn store(&self, mut run: NewRun, batch: &[Candidate]) -> Result<()> {
        let id = &self.automation.id;
        run.spec.automation = Some(id.clone());
        let transaction = self.context.store.begin().await?;
        store::insert(
            &transaction,
            batch
                .iter()
                .map(|candidate| mark::Model { automation_id: id.clone(), mark: candidate.mark.clone() })
                .collect(),
        )
        .await?;
        let run = run.insert(&transaction).await?;
        note(&transaction, id, "launched", run.name, Some(run.id)).await?;
        transaction.commit().await?;
        self.context.wake();
        Ok(())
    }

    /// The samples that `item` stands for, less those that are unfit or launched already.
    async fn candidates(&self, item: &inbox_item::Model, filler: &Filler<'_>) -> Result<Vec<Candidate>> {
        let (db, project) = (self.context.store.read(), &self.automation.project_id);
        let records = match &self.spec.trigger {
            Trigger::Files | Trigger::Folder { .. } => {
                let mut records = store::samples::find(db, project, Column::Id, &[&item.subject]).await?;
                // Otherwise a pipeline that writes reads back would find a new set after each run.
                records.iter_mut().for_each(|record| record.files.retain(|file| file.run_id.is_none()));
                records
            }
            Trigger::Schedule { .. } => {
                store::samples::all(
                    db,
                    project,
                    &Filter { fields: self.spec.filter.clone().into_iter().collect(), ..Filter::default() },
                )
                .await?
            }
            Trigger::After { .. } => self.with_outputs_of(&item.subject).await?,
        };
        let (mut candidates, mut unfit) = (Vec::new(), Vec::new());
        for record in records {
            let filled = filler.fill(&record);
            let uses_outputs = filled.files.iter().any(|file| file.run_id.as_ref() == Some(&item.subject));
            let id = &record.sample.id;
            let mark = match &self.spec.trigger {
                Trigger::Schedule { all_samples: true, .. } => format!("{}:{id}", firing_mark(item.queued_at)),
                Trigger::Schedule { .. } => format!("sample:{id}"),
                Trigger::After { .. } => format!("run:{}:{id}", item.subject),
                // Not the files' times: copying the same reads in again makes no new set.
                _ => format!(
                    "set:{id}:{}",
                    text::digest(filled.files.iter().map(|file| format!("{}:{:?}", file.location, file.size)))
                ),
            };
            let why_not = match filled.lack {
                _ if !self.spec.matches(&record) => Some("it does not match the filter".to_owned()),
                None if matches!(self.spec.trigger, Trigger::After { .. }) && filler.takes_files() && !uses_outputs => {
                    Some("the run made no file for it that this pipeline takes".to_owned())
                }
                None if self.spec.trigger.is_per_sample() && filled.files.is_empty() => {
                    Some("it has no file that the pipeline takes".to_owned())
                }
                lack => lack,
            };
            match why_not {
                Some(why) => unfit.push(format!("{}: {why}", record.sample.name)),
                None => candidates.push(Candidate { record, mark }),
            }
        }
        let marks: Vec<_> = candidates.iter().map(|candidate| candidate.mark.clone()).collect();
        let launched = store::automations::marked(db, &self.automation.id, &marks).await?;
        candidates.retain(|candidate| !launched.contains(&candidate.mark));
        if !unfit.is_empty() {
            let more = if unfit.len() > 10 { format!("; and {} more", unfit.len() - 10) } else { String::new() };
            unfit.truncate(10);
            self.skip(item, unfit.join("; ") + &more).await?;
        } else if candidates.is_empty() {
            let why = if marks.is_empty() {
                "no sample of the project is concerned"
            } else {
                "nothing is new since the last launch"
            };
            self.skip(item, why.to_owned()).await?;
        }
        Ok(candidates)
    }

    /// A completed run's samples, with its outputs as their newest files, whether or not it wrote them back.
    async fn with_outputs_of(&self, run_id: &str) -> Result<Vec<Record>> {
        let db = self.context.store.read();
        let Some(run) = store::runs::find(db, run_id).await? else { return Ok(Vec::new()) };
        let samples: Vec<_> =
            runs::spec::load_samples(db, run_id).await?.into_iter().filter_map(|sample| sample.in_project).collect();
        let ids: HashMap<_, _> = samples.iter().map(|(id, name)| (name.as_str(), id.as_str())).collect();
        let mut outputs = HashMap::<_, Vec<_>>::new();
        for output in runs::view::outputs(self.context, &run, 0..i64::MAX).await? {
            let Some(id) = output.sample.and_then(|name| ids.get(name.as_str())) else { continue };
            let file = sample_file::Model {
                location: output.location,
                size: output.size,
                added_at: Millis::MAX,
                run_id: Some(run.id.clone()),
                ..Default::default()
            };
            outputs.entry(*id).or_default().push(file);
        }
        let mut records = store::samples::find(
            db,
            &self.automation.project_id,
            Column::Id,
            &ids.values().copied().collect::<Vec<_>>(),
        )
        .await?;
        records.sort_by(|a, b| a.sample.id.cmp(&b.sample.id));
        for record in &mut records {
            let outputs = outputs.remove(record.sample.id.as_str()).unwrap_or_default();
            let locations: HashSet<_> = outputs.iter().map(|file| file.location.clone()).collect();
            record.files.retain(|file| !locations.contains(&file.location));
            record.files.extend(outputs);
        }
        Ok(records)
    }
}

/// Sorts by time, and before every other kind of mark, so that those of past firings can be dropped.
pub fn firing_mark(at: Millis) -> String {
    format!("at:{at:015}")
}

/// Even batches where that keeps all of them within the limits, else full ones. 0 if too few are left.
fn next_batch_size(left: usize, settings: &Settings) -> usize {
    let least = settings.min_samples as usize;
    let most = settings.max_samples.map_or(left, |most| most as usize).max(1);
    let batches = left.div_ceil(most);
    match left {
        _ if left < least => 0,
        _ if left / batches >= least => left.div_ceil(batches),
        _ => most,
    }
}
