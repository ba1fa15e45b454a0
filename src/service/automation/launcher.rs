//! From one item in an automation's inbox to its launches.

use std::collections::{HashMap, HashSet};

use super::marks::{self, Marks};
use super::repeats;
use super::spec::{Spec, Trigger};
use super::{history::note, upstream};
use crate::model::error::{Error, Result};
use crate::model::input_problem::Rule;
use crate::model::message::{Arg, Message, msg};
use crate::model::samples::condition;
use crate::model::samples::lineage::{Because, Stale};
use crate::model::samples::{data_files, field};
use crate::model::{registry::config::Settings, runs::batching::next_batch_size, samples::condition::Condition};
use crate::outside::clock::{self, Millis, SECOND};
use crate::outside::database::samples::sample_lists::{Filter, Pages, Sort};
use crate::outside::database::samples::{Record, uploads};
use crate::outside::database::tables::{automation, inbox_item, mark, sample_file};
use crate::outside::{database, database::automation::automations, database::tables::sample::Column, disk::Sighting};
use crate::service::runs::launching::plan::{self, Plan};
use crate::service::samples::fill::{Filled, Filler};
use crate::service::samples::selection::{self, Selection};
use crate::service::samples::{listing, staleness};
use crate::service::{
    access::Caller, context::Context, context::memory::Share, runs::launching::batches, runs::launching::launch::NewRun,
};

/// How long a lone forward read that was added by hand waits for its mate.
const WAIT_FOR_MATE: Millis = 600 * SECOND;

/// What became of an item.
pub enum Verdict {
    Done,
    /// It stays in the inbox, to be tried again.
    Held(Message),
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
    /// The spec's `where`.
    pub conditions: Vec<Condition>,
    /// Whoever saved the automation, with the rights that they have now.
    pub caller: &'a Caller,
}

impl Launcher<'_> {
    pub async fn handle(&self, item: &inbox_item::Model) -> Result<Verdict> {
        match self.launch_all(item).await {
            // If the database is away, holding the item fails too.
            Err(
                error @ (Error::Refused { .. }
                | Error::Forbidden(_)
                | Error::UnknownPipeline(_)
                | Error::Unavailable(_)
                | Error::Internal(_)),
            ) => Ok(Verdict::Held(error.message())),
            outcome => outcome,
        }
    }

    /// A held item is tried again and again, and would repeat itself.
    async fn skip(&self, item: &inbox_item::Model, message: Message) -> Result<()> {
        let (db, id) = (&self.context.database, &self.automation.id);
        if item.held.is_some() && automations::has_noted(db.read(), id, &message.to_column(), item.queued_at).await? {
            return Ok(());
        }
        note(db.write(), id, "skipped", message, None).await
    }

    async fn launch_all(&self, item: &inbox_item::Model) -> Result<Verdict> {
        let db = self.context.database.read();
        let project = &self.automation.project_id;
        let all = automations::list(db, Some(std::slice::from_ref(project))).await?;
        if let Some(name) = repeats::done_by(&self.automation.id, self.spec, &all)? {
            return self.skip(item, msg!("left-to-twin", name)).await.map(|()| Verdict::Done);
        }
        let twins = repeats::twins(&self.automation.id, self.spec, &all)?;
        // The values that show a slip may come long after the automation was saved.
        let filter = Filter { conditions: self.conditions.clone(), ..Filter::default() };
        let doubts = listing::doubts_about(db, project, &filter).await?;
        if let Some(slip) = doubts.into_iter().find(|doubt| self.spec.allowed.is_stopped_by(doubt)) {
            return Ok(Verdict::Held(msg!("waits-for-condition", rule = slip.rule, slip = slip.message)));
        }
        let version = self.context.registry.version(&self.automation.pipeline, Some(&self.automation.version)).await?;
        let pipeline = version.pipeline()?;
        let (basis, choices) = self.spec.basis(self.context, &pipeline).await?;
        let filler = plan::filler(&basis, &pipeline, &choices)?;
        let is_per_sample = self.spec.trigger.is_per_sample();
        // A batch holds its samples, which may be a whole project's, through all its launches.
        let _memory = if is_per_sample {
            Share::default()
        } else {
            selection::memory_for_project(self.context, &self.automation.project_id).await?
        };
        let records = self.records(item, &filler).await?;
        if let Some(slip) = self.slip_among(&records) {
            return Ok(Verdict::Held(msg!("waits-for-condition", rule = Rule::Condition.as_str(), slip)));
        }
        if is_per_sample {
            for record in &records {
                if let Some(why) = self.reason_to_wait(item, record, &filler.fill(record)).await? {
                    return Ok(Verdict::Held(why));
                }
            }
        }
        let (candidates, wait) = self.candidates(item, records, &filler, &twins).await?;
        let refusal = if is_per_sample {
            self.launch_each(item, &candidates).await?
        } else {
            self.launch_sound_samples(item, candidates, &basis.setup.settings).await?
        };
        Ok(wait.or(refusal).map_or(Verdict::Done, Verdict::Held))
    }

    /// Gives the first refusal.
    async fn launch_each(&self, item: &inbox_item::Model, candidates: &[Candidate]) -> Result<Option<Message>> {
        let mut first = None;
        for candidate in candidates.chunks(1) {
            let plan = self.plan(candidate).await?;
            if plan.refused_samples.is_empty() && plan.empty_samples.is_empty() {
                self.store(item, plan, candidate).await?;
            } else {
                first = first.or(self.leave_out(item, &plan).await?);
            }
        }
        Ok(first)
    }

    /// Says why the plan's faulty samples are not launched. One that is refused waits, since it may yet be mended or
    /// allowed, and this gives the reason. A schedule need not wait: it comes back to them.
    async fn leave_out(&self, item: &inbox_item::Model, plan: &Plan) -> Result<Option<Message>> {
        let in_words = |(name, fault): (&String, &Message)| msg!("of-sample", name, what = fault);
        let empty = plan.empty_samples.iter().filter(|(name, _)| !plan.refused_samples.contains_key(*name));
        let mut skipped: Vec<_> = empty.map(in_words).collect();
        let mut refused: Vec<_> = plan.refused_samples.iter().map(in_words).collect();
        if matches!(self.spec.trigger, Trigger::Schedule { .. }) {
            skipped.append(&mut refused);
        }
        for message in skipped {
            self.skip(item, message).await?;
        }
        Ok(first_few(refused))
    }

    /// Leaves out the samples whose rows are refused or whose reads are empty, so that one bad sample holds up no batch.
    async fn launch_sound_samples(
        &self,
        item: &inbox_item::Model,
        mut candidates: Vec<Candidate>,
        settings: &Settings,
    ) -> Result<Option<Message>> {
        if candidates.is_empty() {
            return Ok(None);
        }
        let whole = self.plan(&candidates).await?;
        if whole.report.valid && whole.empty_samples.is_empty() {
            return self.store(item, whole, &candidates).await.map(|()| None);
        }
        let refusal = self.leave_out(item, &whole).await?;
        let is_sound =
            |name: &String| !whole.refused_samples.contains_key(name) && !whole.empty_samples.contains_key(name);
        candidates.retain(|candidate| is_sound(&candidate.record.sample.name));
        drop(whole);
        self.launch_in_batches(item, &candidates, settings).await.map(|()| refusal)
    }

    async fn launch_in_batches(
        &self,
        item: &inbox_item::Model,
        candidates: &[Candidate],
        settings: &Settings,
    ) -> Result<()> {
        let mut left = candidates;
        while !left.is_empty() {
            let size = next_batch_size(left.len(), settings.min_samples, settings.max_samples);
            if size == 0 {
                return self.skip(item, msg!("samples-left", count = left.len(), least = settings.min_samples)).await;
            }
            let (batch, rest) = left.split_at(size);
            self.store(item, self.plan(batch).await?, batch).await?;
            left = rest;
        }
        Ok(())
    }

    async fn plan(&self, batch: &[Candidate]) -> Result<Plan> {
        let name = batches::name_for(&self.automation.pipeline, batch.iter().map(|candidate| &candidate.record));
        let records = batch.iter().map(|candidate| candidate.record.clone()).collect();
        let order = self.spec.order(Some(name), records);
        plan::plan(self.context, self.caller, order).await
    }

    async fn store(&self, item: &inbox_item::Model, plan: Plan, batch: &[Candidate]) -> Result<()> {
        let mut run = NewRun::of_plan(self.context, plan, self.caller)?;
        let id = &self.automation.id;
        run.spec.automation = Some(id.clone());
        run.spec.follows = matches!(self.spec.trigger, Trigger::After { .. }).then(|| item.subject.clone());
        let transaction = self.context.database.begin().await?;
        let row = |mark: &String| mark::Model { automation_id: id.clone(), mark: mark.clone() };
        database::insert(&transaction, batch.iter().map(|candidate| row(&candidate.marks.own)).collect()).await?;
        let others: HashSet<_> =
            batch.iter().flat_map(|Candidate { marks, .. }| marks.alias.iter().chain(&marks.covers)).collect();
        database::upsert(&transaction, others.into_iter().map(row).collect()).await?;
        let run = run.insert(&transaction).await?;
        note(&transaction, id, "launched", Message::verbatim(run.name), Some(run.id)).await?;
        transaction.commit().await?;
        self.context.wake();
        Ok(())
    }

    /// The samples that `item` stands for.
    async fn records(&self, item: &inbox_item::Model, filler: &Filler<'_>) -> Result<Vec<Record>> {
        let db = self.context.database.read();
        let project = &self.automation.project_id;
        let is_used = |key: &str| self.uses_field(filler, key);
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
            Trigger::After { .. } => upstream::samples(self.context, project, &item.subject, is_used).await,
        }
    }

    /// A schedule's samples. Those that it has launched are dropped as they are read, so that a project can grow for years.
    async fn unlaunched(&self, item: &inbox_item::Model, is_used: impl Fn(&str) -> bool) -> Result<Vec<Record>> {
        let db = self.context.database.read();
        let filter = Filter { conditions: self.conditions.clone(), ..Filter::default() };
        let mut pages =
            Pages::of(db, &self.automation.project_id, &filter, Sort::default(), database::IDS_PER_QUERY).await?;
        let mut selection = Selection::default();
        let mut one_launched = None;
        while let Some(page) = pages.next(db).await? {
            let mark = |record: &Record| self.marks(item, record, &[]).own;
            let launched =
                automations::marked(db, &self.automation.id, &page.iter().map(mark).collect::<Vec<_>>()).await?;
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
    /// Also why some must wait.
    async fn candidates(
        &self,
        item: &inbox_item::Model,
        records: Vec<Record>,
        filler: &Filler<'_>,
        twins: &[&str],
    ) -> Result<(Vec<Candidate>, Option<Message>)> {
        let mut candidates = Vec::new();
        let mut unfit = Vec::new();
        let mut waits = HashMap::new();
        let mut outdated = HashMap::new();
        let takes_stale = self.spec.allowed.has(Rule::Stale.as_str());
        if matches!(self.spec.trigger, Trigger::After { .. }) && !takes_stale {
            outdated = upstream::outdated(self.context, &self.automation.project_id, &item.subject).await?;
        }
        let takes_files = filler.takes_files();
        for record in records {
            let filled = filler.fill(&record);
            let wait = self.stale_input(&record, filler, &filled).filter(|_| !takes_stale && filled.lack.is_none());
            // A stale value decides nothing, and so leaves no sample out.
            let reason = || self.reason_to_skip(item, &record, &filled, takes_files).filter(|_| wait.is_none());
            if let Some(why) = outdated.remove(&record.sample.id).or_else(reason) {
                unfit.push(msg!("placed", place = record.sample.name, what = why));
                continue;
            }
            waits.extend(wait.map(|why| (record.sample.id.clone(), why)));
            let mut marks = self.marks(item, &record, &filled.files);
            if self.spec.trigger.is_per_sample() && !filler.uses_all_reads() {
                candidates.extend(self.earlier_sequencings(&record, &filled, &mut marks).await?);
            }
            candidates.push(Candidate { record, marks });
        }
        let marks: Vec<_> = candidates.iter().flat_map(|candidate| candidate.marks.names().cloned()).collect();
        for id in twins.iter().chain(&[self.automation.id.as_str()]) {
            let launched = automations::marked(self.context.database.read(), id, &marks).await?;
            candidates.retain(|candidate| !candidate.marks.names().any(|mark| launched.contains(mark)));
        }
        if let Some(why) = first_few(unfit) {
            self.skip(item, why).await?;
        } else if marks.is_empty() {
            self.skip(item, msg!("nobody-concerned")).await?;
        } else if candidates.is_empty() {
            self.skip(item, msg!("nothing-new")).await?;
        }
        let wait = candidates.iter().find_map(|candidate| waits.get(&candidate.record.sample.id)).cloned();
        candidates.retain(|candidate| !waits.contains_key(&candidate.record.sample.id));
        Ok((candidates, wait))
    }

    /// What its own pipeline has written, only its own launch can bring up to date.
    fn stale_input(&self, record: &Record, filler: &Filler<'_>, filled: &Filled) -> Option<Message> {
        let uses_file = |location: &str| filled.files.iter().any(|file| file.location == location);
        let pipeline = Some(self.automation.pipeline.as_str());
        let what = staleness::first_in_use(record, pipeline, |key| self.uses_field(filler, key), uses_file)?;
        Some(msg!("waits-for-fresh", what))
    }

    fn uses_field(&self, filler: &Filler<'_>, key: &str) -> bool {
        filler.uses_field(key) || self.conditions.iter().any(|condition| field::is_same_name(&condition.field, key))
    }

    fn marks(&self, item: &inbox_item::Model, record: &Record, files: &[sample_file::Model]) -> Marks {
        let sample_id = &record.sample.id;
        let has_lost_reads =
            |stale: &Stale| stale.pipeline == self.automation.pipeline && stale.cause.because == Because::FileRemoved;
        match &self.spec.trigger {
            Trigger::Schedule { all_samples: true, .. } => {
                Marks::new(format!("{}:{sample_id}", marks::firing(item.queued_at)))
            }
            Trigger::Schedule { .. } => Marks::new(marks::of_sample(sample_id)),
            Trigger::After { .. } => Marks::new(format!("run:{}:{sample_id}", item.subject)),
            Trigger::Files | Trigger::Folder { .. } => {
                Marks::of_newest_set(sample_id, files, record.stale().iter().any(has_lost_reads))
            }
        }
    }

    /// A run that writes nothing back hands on values that the project's own fields do not show.
    fn slip_among(&self, records: &[Record]) -> Option<Message> {
        let in_other_case = |condition: &Condition, record: &Record| {
            let other = record.text_of(&condition.field)?;
            let values = || condition.values.iter().map(|written| condition::unquoted(written));
            let value = values().find(|value| value.to_lowercase() == other.to_lowercase())?;
            values().all(|value| value != other).then(|| msg!("also-spelt", value, other))
        };
        let conditions = self.conditions.iter().filter(|_| !self.spec.allowed.has(Rule::Condition.as_str()));
        conditions
            .flat_map(|condition| records.iter().filter_map(move |record| in_other_case(condition, record)))
            .next()
    }

    fn unmet_conditions(&self, record: &Record) -> impl Iterator<Item = &Condition> {
        self.conditions.iter().filter(|condition| !condition.holds(record.text_of(&condition.field).as_deref()))
    }

    fn reason_to_skip(
        &self,
        item: &inbox_item::Model,
        record: &Record,
        filled: &Filled,
        takes_files: bool,
    ) -> Option<Message> {
        if let Some(unmet) = self.unmet_conditions(record).next() {
            return Some(msg!("filter-unmet", condition = unmet.to_string()));
        }
        if filled.lack.is_some() {
            return filled.lack.clone();
        }
        let uses_outputs = filled.files.iter().any(|file| file.run_id.as_ref() == Some(&item.subject));
        // A run that only judges samples, as quality control does, hands on its verdict and no file.
        let mut tested = self.conditions.iter().filter_map(|condition| record.field(&condition.field));
        let uses_verdict = tested.any(|field| field.run_id.as_ref() == Some(&item.subject));
        if matches!(self.spec.trigger, Trigger::After { .. }) && takes_files && !uses_outputs && !uses_verdict {
            return Some(msg!("no-file-made"));
        }
        if self.spec.trigger.is_per_sample() && filled.files.is_empty() {
            return Some(msg!("no-file-taken"));
        }
        None
    }

    /// A sample that has its files waits if its metadata, or its reverse reads, may be on their way.
    async fn reason_to_wait(
        &self,
        item: &inbox_item::Model,
        record: &Record,
        filled: &Filled,
    ) -> Result<Option<Message>> {
        if filled.lack.is_some() {
            return Ok(None);
        }
        let name = &record.sample.name;
        let is_open = |condition: &&Condition| !condition.is_on_doubts() && record.field(&condition.field).is_none();
        if let Some(open) = self.unmet_conditions(record).find(is_open) {
            return Ok(Some(msg!("waits-for-value", name, field = open.field)));
        }
        // A watched folder has done its own waiting.
        if !filled.awaits_mate || !matches!(self.spec.trigger, Trigger::Files) {
            return Ok(None);
        }
        if clock::now() - item.queued_at < WAIT_FOR_MATE {
            let wait = Arg::Seconds { seconds: WAIT_FOR_MATE / SECOND };
            return Ok(Some(msg!("waits-for-mate", name, wait)));
        }
        let arriving = uploads::pending(self.context.database.read(), &self.automation.project_id).await?;
        let own = arriving.iter().find(|upload| upload.path.contains(&record.sample.name));
        Ok(own.map(|upload| msg!("waits-for-upload", name, path = upload.path)))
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
}

fn first_few(mut messages: Vec<Message>) -> Option<Message> {
    const MOST: usize = 10;
    let more = messages.len().saturating_sub(MOST);
    messages.truncate(MOST);
    messages.extend((more > 0).then(|| msg!("more", more)));
    (!messages.is_empty()).then(|| Message::each_of(messages))
}

async fn are_still_there(files: Vec<sample_file::Model>) -> Result<bool> {
    let look = move || files.iter().all(|file| Sighting::of(&file.location).size == file.size);
    Ok(tokio::task::spawn_blocking(look).await?)
}
