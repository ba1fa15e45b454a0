//! From one item in an automation's inbox to its launches.

use std::collections::{HashMap, HashSet};

use super::{
    batching::next_batch_size,
    manage::note,
    marks::{self, Marks},
    spec::{Spec, Trigger},
};
use crate::{
    model::{
        data_files,
        error::{Error, Result},
        limits, text,
    },
    outside::{
        clock::{self, Millis, SECOND},
        database::{
            self,
            samples::{Filter, Record},
            tables::{automation, inbox_item, mark, sample::Column, sample_file},
        },
        disk::Sighting,
    },
    service::{
        access::Caller,
        context::Context,
        runs::{self, launch::NewRun, plan},
        samples::fill::{Choices, Filled, Filler},
    },
};

/// How long a lone forward read that was added by hand waits for its mate.
const WAIT_FOR_MATE: Millis = 600 * SECOND;

/// What became of an item.
pub enum Verdict {
    Done,
    /// It stays in the inbox, to be tried again.
    Held(String),
}

/// A sample to launch, with the files to launch it with.
struct Candidate {
    record: Record,
    marks: Marks,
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
            note(self.context.database.write(), &self.automation.id, "skipped", message, None).await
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
            candidates = self.drop_refused_samples(item, candidates).await?;
        }
        let settings = &pipeline.declaration.settings;
        while !candidates.is_empty() {
            let left = if self.spec.trigger.is_per_sample() { 1 } else { candidates.len() };
            let size = next_batch_size(left, settings.min_samples, settings.max_samples);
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
    async fn drop_refused_samples(
        &self,
        item: &inbox_item::Model,
        mut candidates: Vec<Candidate>,
    ) -> Result<Vec<Candidate>> {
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

    async fn store(&self, mut run: NewRun, batch: &[Candidate]) -> Result<()> {
        let id = &self.automation.id;
        run.spec.automation = Some(id.clone());
        let transaction = self.context.database.begin().await?;
        let row = |mark: &String| mark::Model { automation_id: id.clone(), mark: mark.clone() };
        database::insert(&transaction, batch.iter().map(|candidate| row(&candidate.marks.own)).collect()).await?;
        let others: HashSet<_> =
            batch.iter().flat_map(|Candidate { marks, .. }| marks.alias.iter().chain(&marks.covers)).collect();
        database::upsert(&transaction, others.into_iter().map(row).collect()).await?;
        let run = run.insert(&transaction).await?;
        note(&transaction, id, "launched", run.name, Some(run.id)).await?;
        transaction.commit().await?;
        self.context.wake();
        Ok(())
    }

    /// The samples that `item` stands for, less those that are unfit or launched already.
    async fn candidates(&self, item: &inbox_item::Model, filler: &Filler<'_>) -> Result<Vec<Candidate>> {
        let db = self.context.database.read();
        let project = &self.automation.project_id;
        let records = match &self.spec.trigger {
            Trigger::Files | Trigger::Folder { .. } => {
                let mut records = database::samples::find(db, project, Column::Id, &[&item.subject]).await?;
                // Otherwise a pipeline that writes reads back would find a new set after each run.
                for record in &mut records {
                    record.files.retain(|file| file.run_id.is_none());
                }
                records
            }
            Trigger::Schedule { .. } => {
                database::samples::all(
                    db,
                    project,
                    &Filter { fields: self.spec.filter.clone().into_iter().collect(), ..Filter::default() },
                )
                .await?
            }
            Trigger::After { .. } => self.with_outputs_of(&item.subject).await?,
        };
        let mut candidates = Vec::new();
        let mut unfit = Vec::new();
        for record in records {
            let filled = filler.fill(&record);
            let uses_outputs = filled.files.iter().any(|file| file.run_id.as_ref() == Some(&item.subject));
            let id = &record.sample.id;
            let mut marks = match &self.spec.trigger {
                Trigger::Schedule { all_samples: true, .. } => {
                    Marks::new(format!("{}:{id}", marks::firing(item.queued_at)))
                }
                Trigger::Schedule { .. } => Marks::new(format!("sample:{id}")),
                Trigger::After { .. } => Marks::new(format!("run:{}:{id}", item.subject)),
                Trigger::Files | Trigger::Folder { .. } => Marks::of_set(id, &filled.files),
            };
            if self.spec.trigger.is_per_sample() && filled.lack.is_none() {
                self.wait_for_the_rest(item, &record, &filled)?;
            }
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
                None => {
                    if self.spec.trigger.is_per_sample() {
                        candidates.extend(self.earlier_sequencings(&record, filler, &mut marks));
                    }
                    candidates.push(Candidate { record, marks });
                }
            }
        }
        let marks: Vec<_> = candidates.iter().flat_map(|candidate| candidate.marks.names().cloned()).collect();
        let launched = database::automations::marked(db, &self.automation.id, &marks).await?;
        candidates.retain(|candidate| !candidate.marks.names().any(|mark| launched.contains(mark)));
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

    /// Holds a sample whose metadata, or whose reverse reads, may be on their way.
    fn wait_for_the_rest(&self, item: &inbox_item::Model, record: &Record, filled: &Filled) -> Result<()> {
        let name = text::quoted(&record.sample.name);
        if let Some(key) = self.spec.filter.keys().find(|key| record.fields.iter().all(|field| field.key != **key)) {
            return Err(Error::refused("filter", format!("{name} waits for a value of {}", text::quoted(key))));
        }
        // A watched folder has done its own waiting.
        if matches!(self.spec.trigger, Trigger::Files)
            && filled.awaits_mate
            && clock::now() - item.queued_at < WAIT_FOR_MATE
        {
            let wait = clock::spell_seconds(WAIT_FOR_MATE / SECOND);
            return Err(Error::refused(
                "mate",
                format!("{name} waits {wait} for reverse reads, then launches as single-end"),
            ));
        }
        Ok(())
    }

    /// Sequencings that a newer one overtook before they were launched, as after downtime. Adds the
    /// newest one's reads to what `newest` covers, so that it is not taken for one of them later.
    fn earlier_sequencings(&self, record: &Record, filler: &Filler<'_>, newest: &mut Marks) -> Vec<Candidate> {
        let id = &record.sample.id;
        let mut sets = filler.sequencings(record).into_iter();
        newest
            .covers
            .extend(sets.next().iter().flat_map(|files| Marks::of_set(id, files).names().cloned().collect::<Vec<_>>()));
        let candidate = |mut files: Vec<sample_file::Model>| {
            let marks = Marks::of_set(id, &files);
            files.extend(record.files.iter().filter(|file| !data_files::is_fastq(&file.location)).cloned());
            Candidate { record: Record { files, ..record.clone() }, marks }
        };
        let is_ours = |files: &Vec<sample_file::Model>| {
            files.iter().all(|file| {
                file.added_at >= self.automation.created_at && Sighting::of(&file.location).size == file.size
            })
        };
        sets.rev().filter(is_ours).map(candidate).collect()
    }

    /// A completed run's samples, with its outputs as their newest files, whether or not it wrote them back.
    async fn with_outputs_of(&self, run_id: &str) -> Result<Vec<Record>> {
        let db = self.context.database.read();
        let Some(run) = database::runs::find(db, run_id).await? else { return Ok(Vec::new()) };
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
        let mut records = database::samples::find(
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
