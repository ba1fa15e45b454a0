//! From one item in an automation's inbox to its launches.

use std::collections::{HashMap, HashSet};

use super::{
    batching::next_batch_size,
    history::note,
    marks::{self, Marks},
    spec::{Spec, Trigger},
};
use crate::{
    model::{
        config::Settings,
        data_files,
        error::{Error, Result},
        limits, text,
    },
    outside::{
        clock::{self, Millis, SECOND},
        database::{
            self,
            samples::{Filter, Pages, Record},
            tables::{automation, inbox_item, mark, sample::Column, sample_file},
        },
        disk::Sighting,
    },
    service::{
        access::Caller,
        context::Context,
        memory::Share,
        runs::{
            self,
            launch::NewRun,
            plan::{self, Plan},
        },
        samples::{
            fill::{Choices, Filled, Filler},
            selection::Selection,
        },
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
            // If the database is away, holding the item fails too.
            Err(Error::Unavailable(why) | Error::Internal(why)) => Ok(Verdict::Held(why)),
            outcome => outcome,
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

    async fn launch_all(&self, item: &inbox_item::Model) -> Result<Verdict> {
        let version = self.context.registry.version(&self.automation.pipeline, Some(&self.automation.version)).await?;
        let pipeline = version.pipeline()?;
        let choices = Choices { columns: self.spec.columns.clone(), set: self.spec.set.clone() };
        let filler = plan::filler(&pipeline, &choices)?;
        let is_per_sample = self.spec.trigger.is_per_sample();
        // A batch holds its samples, which may be a whole project's, through all its launches.
        let _memory = if is_per_sample { Share::default() } else { self.memory_for_project().await? };
        let records = self.records(item, &filler).await?;
        if is_per_sample
            && let Some(why) = records.iter().find_map(|record| self.reason_to_wait(item, record, &filler.fill(record)))
        {
            return Ok(Verdict::Held(why));
        }
        let candidates = self.candidates(item, records, &filler).await?;
        if is_per_sample {
            // A sample that is refused is held, not dropped, since its metadata may yet be mended.
            self.launch_in_batches(item, &candidates, &pipeline.declaration.settings).await?;
        } else if !candidates.is_empty() {
            self.launch_sound_samples(item, candidates, &pipeline.declaration.settings).await?;
        }
        Ok(Verdict::Done)
    }

    async fn memory_for_project(&self) -> Result<Share> {
        const USUAL_SAMPLE_BYTES: usize = 1_000;
        let samples = database::samples::count(self.context.database.read(), &self.automation.project_id).await?;
        self.context.memory.to_hold((samples as usize * USUAL_SAMPLE_BYTES).min(limits::SELECTION_BYTES)).await
    }

    /// Leaves out the samples whose rows are refused, so that one bad sample holds up no batch.
    async fn launch_sound_samples(
        &self,
        item: &inbox_item::Model,
        mut candidates: Vec<Candidate>,
        settings: &Settings,
    ) -> Result<()> {
        let whole = self.plan(&candidates).await?;
        if whole.report.valid {
            return self.store(whole, &candidates).await;
        }
        for (name, fault) in &whole.refused_samples {
            self.skip(item, format!("sample {}: {fault}", text::quoted(name))).await?;
        }
        candidates.retain(|candidate| !whole.refused_samples.contains_key(&candidate.record.sample.name));
        drop(whole);
        self.launch_in_batches(item, &candidates, settings).await
    }

    async fn launch_in_batches(
        &self,
        item: &inbox_item::Model,
        candidates: &[Candidate],
        settings: &Settings,
    ) -> Result<()> {
        let mut left = candidates;
        while !left.is_empty() {
            let on_offer = if self.spec.trigger.is_per_sample() { 1 } else { left.len() };
            let size = next_batch_size(on_offer, settings.min_samples, settings.max_samples);
            if size == 0 {
                let count = text::count(left.len(), "sample");
                return self
                    .skip(item, format!("{count} left, fewer than min_samples ({})", settings.min_samples))
                    .await;
            }
            let (batch, rest) = left.split_at(size);
            self.store(self.plan(batch).await?, batch).await?;
            left = rest;
        }
        Ok(())
    }

    async fn plan(&self, batch: &[Candidate]) -> Result<Plan> {
        let name = match batch {
            [only] => format!("{} on {}", self.automation.pipeline, only.record.sample.name),
            _ => format!("{} on {} samples", self.automation.pipeline, batch.len()),
        };
        let records = batch.iter().map(|candidate| candidate.record.clone()).collect();
        let order = self.spec.order(Some(text::shorten(&name, 150).into_owned()), records);
        plan::plan(self.context, self.caller, order).await
    }

    async fn store(&self, plan: Plan, batch: &[Candidate]) -> Result<()> {
        let mut run = NewRun::of_plan(self.context, plan, &self.caller.name)?;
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

    /// The samples that `item` stands for.
    async fn records(&self, item: &inbox_item::Model, filler: &Filler<'_>) -> Result<Vec<Record>> {
        let db = self.context.database.read();
        let project = &self.automation.project_id;
        let is_used = |key: &str| filler.uses_field(key) || self.spec.filter.contains_key(key);
        match &self.spec.trigger {
            Trigger::Files | Trigger::Folder { .. } => {
                let mut records = database::samples::find(db, project, Column::Id, &[&item.subject]).await?;
                // Otherwise a pipeline that writes reads back would find a new set after each run.
                for record in &mut records {
                    record.files.retain(|file| file.run_id.is_none());
                }
                Ok(records)
            }
            Trigger::Schedule { .. } => self.unlaunched(item, is_used).await,
            Trigger::After { .. } => self.with_outputs_of(&item.subject, is_used).await,
        }
    }

    /// A schedule's samples. Those that it has launched are dropped as they are read, so that a project can grow for years.
    async fn unlaunched(&self, item: &inbox_item::Model, is_used: impl Fn(&str) -> bool) -> Result<Vec<Record>> {
        let db = self.context.database.read();
        let filter = Filter { fields: self.spec.filter.clone().into_iter().collect(), ..Filter::default() };
        let mut pages = Pages::of(db, &self.automation.project_id, &filter, database::IDS_PER_QUERY).await?;
        let mut selection = Selection::default();
        let mut one_launched = None;
        while let Some(page) = pages.next(db).await? {
            let mark = |record: &Record| self.marks(item, &record.sample.id, &[]).own;
            let launched =
                database::automations::marked(db, &self.automation.id, &page.iter().map(mark).collect::<Vec<_>>())
                    .await?;
            let (mut old, new): (Vec<_>, Vec<_>) =
                page.into_iter().partition(|record| launched.contains(&mark(record)));
            one_launched = one_launched.or(old.pop());
            selection.add(new, &is_used)?;
        }
        // With it, the history can tell "nothing is new" from "no sample is concerned".
        selection.records.extend(one_launched);
        Ok(selection.records)
    }

    /// Those of `records` that are fit to launch, and not launched already. The history says why if there are others.
    async fn candidates(
        &self,
        item: &inbox_item::Model,
        records: Vec<Record>,
        filler: &Filler<'_>,
    ) -> Result<Vec<Candidate>> {
        let mut candidates = Vec::new();
        let mut unfit = Vec::new();
        let takes_files = filler.takes_files();
        for record in records {
            let filled = filler.fill(&record);
            if let Some(why) = self.reason_to_skip(item, &record, &filled, takes_files) {
                unfit.push(format!("{}: {why}", record.sample.name));
                continue;
            }
            let mut marks = self.marks(item, &record.sample.id, &filled.files);
            if self.spec.trigger.is_per_sample() {
                candidates.extend(self.earlier_sequencings(&record, &filled, &mut marks).await?);
            }
            candidates.push(Candidate { record, marks });
        }
        let marks: Vec<_> = candidates.iter().flat_map(|candidate| candidate.marks.names().cloned()).collect();
        let launched = database::automations::marked(self.context.database.read(), &self.automation.id, &marks).await?;
        candidates.retain(|candidate| !candidate.marks.names().any(|mark| launched.contains(mark)));
        if !unfit.is_empty() {
            let more = if unfit.len() > 10 { format!("; and {} more", unfit.len() - 10) } else { String::new() };
            unfit.truncate(10);
            self.skip(item, unfit.join("; ") + &more).await?;
        } else if marks.is_empty() {
            self.skip(item, "no sample of the project is concerned".to_owned()).await?;
        } else if candidates.is_empty() {
            self.skip(item, "nothing is new since the last launch".to_owned()).await?;
        }
        Ok(candidates)
    }

    fn marks(&self, item: &inbox_item::Model, sample_id: &str, files: &[sample_file::Model]) -> Marks {
        match &self.spec.trigger {
            Trigger::Schedule { all_samples: true, .. } => {
                Marks::new(format!("{}:{sample_id}", marks::firing(item.queued_at)))
            }
            Trigger::Schedule { .. } => Marks::new(format!("sample:{sample_id}")),
            Trigger::After { .. } => Marks::new(format!("run:{}:{sample_id}", item.subject)),
            Trigger::Files | Trigger::Folder { .. } => Marks::of_set(sample_id, files),
        }
    }

    fn reason_to_skip(
        &self,
        item: &inbox_item::Model,
        record: &Record,
        filled: &Filled,
        takes_files: bool,
    ) -> Option<String> {
        if !self.spec.matches(record) {
            return Some("it does not match the filter".to_owned());
        }
        if filled.lack.is_some() {
            return filled.lack.clone();
        }
        let uses_outputs = filled.files.iter().any(|file| file.run_id.as_ref() == Some(&item.subject));
        if matches!(self.spec.trigger, Trigger::After { .. }) && takes_files && !uses_outputs {
            return Some("the run made no file for it that this pipeline takes".to_owned());
        }
        if self.spec.trigger.is_per_sample() && filled.files.is_empty() {
            return Some("it has no file that the pipeline takes".to_owned());
        }
        None
    }

    /// A sample that has its files waits if its metadata, or its reverse reads, may be on their way.
    fn reason_to_wait(&self, item: &inbox_item::Model, record: &Record, filled: &Filled) -> Option<String> {
        if filled.lack.is_some() {
            return None;
        }
        let name = text::quoted(&record.sample.name);
        if let Some(key) = self.spec.filter.keys().find(|key| record.fields.iter().all(|field| field.key != **key)) {
            return Some(format!("{name} waits for a value of {}", text::quoted(key)));
        }
        // A watched folder has done its own waiting.
        let may_wait = matches!(self.spec.trigger, Trigger::Files) && clock::now() - item.queued_at < WAIT_FOR_MATE;
        if may_wait && filled.awaits_mate {
            let wait = clock::spell_seconds(WAIT_FOR_MATE / SECOND);
            return Some(format!("{name} waits {wait} for reverse reads, then launches as single-end"));
        }
        None
    }

    /// Sequencings that a newer one overtook before they were launched, as after downtime. Adds the
    /// newest one's reads to what `newest` covers, so that it is not taken for one of them later.
    async fn earlier_sequencings(
        &self,
        record: &Record,
        filled: &Filled,
        newest: &mut Marks,
    ) -> Result<Vec<Candidate>> {
        let id = &record.sample.id;
        let mut sets = filled.sequencings(record).into_iter();
        if let Some(files) = sets.next() {
            newest.covers.extend(Marks::of_set(id, &files).names().cloned());
        }
        let mut candidates = Vec::new();
        for mut files in sets.rev() {
            let came_since = files.iter().all(|file| file.added_at >= self.automation.created_at);
            if !came_since || !are_still_there(files.clone()).await? {
                continue;
            }
            let marks = Marks::of_set(id, &files);
            files.extend(record.files.iter().filter(|file| !data_files::is_fastq(&file.location)).cloned());
            candidates.push(Candidate { record: Record { files, ..record.clone() }, marks });
        }
        Ok(candidates)
    }

    /// A completed run's samples, with its outputs as their newest files, whether or not it wrote them back.
    async fn with_outputs_of(&self, run_id: &str, is_used: impl Fn(&str) -> bool) -> Result<Vec<Record>> {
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
        let keys: Vec<_> = ids.values().map(|id| (*id).to_owned()).collect();
        let (mut records, _deleted) = Selection::of_keys(db, &self.automation.project_id, &keys, is_used).await?;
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

async fn are_still_there(files: Vec<sample_file::Model>) -> Result<bool> {
    let look = move || files.iter().all(|file| Sighting::of(&file.location).size == file.size);
    Ok(tokio::task::spawn_blocking(look).await?)
}
