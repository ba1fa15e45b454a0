//! Which samples an item stands for, and which of them are to be launched now.

use std::collections::HashMap;

use super::{Candidate, Launcher, first_few};
use crate::model::error::Result;
use crate::model::input_problem::Rule;
use crate::model::location;
use crate::model::message::{Arg, Message, msg};
use crate::model::samples::condition;
use crate::model::samples::condition::Condition;
use crate::model::samples::lineage::{Because, Stale};
use crate::model::samples::{data_files, field};
use crate::outside::clock::{self, Millis, SECOND};
use crate::outside::database::samples::sample_lists::{Filter, Pages, Sort};
use crate::outside::database::samples::{Record, uploads};
use crate::outside::database::tables::{inbox_item, sample_file};
use crate::outside::{database, database::automation::automations, database::tables::sample::Column, disk::Sighting};
use crate::service::automation::marks::{self, Marks};
use crate::service::automation::spec::Trigger;
use crate::service::automation::upstream;
use crate::service::samples::fill::{Filled, Filler};
use crate::service::samples::holds::Holds;
use crate::service::samples::selection::Selection;
use crate::service::samples::staleness;

/// How long a lone forward read that was added by hand waits for its mate.
const WAIT_FOR_MATE: Millis = 600 * SECOND;

impl Launcher<'_> {
    /// The samples that `item` stands for.
    pub(super) async fn records(&self, item: &inbox_item::Model, filler: &Filler<'_>) -> Result<Vec<Record>> {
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
    pub(super) async fn candidates(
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
        let takes_stale = self.spec.allowed.has(Rule::Stale);
        if matches!(self.spec.trigger, Trigger::After { .. }) && !takes_stale {
            outdated = upstream::outdated(self.context, &self.automation.project_id, &item.subject).await?;
        }
        let takes_files = filler.takes_files();
        let holds = Holds::of_project(self.context, &self.automation.project_id).await?;
        let (mut may_change, mut refusals) = (Vec::new(), Vec::new());
        for record in records {
            let filled = filler.fill(&record);
            let wait = staleness::reason_to_wait(&record, &self.automation.pipeline, filler, &filled, &self.conditions)
                .filter(|_| !takes_stale && filled.lack.is_none());
            // A stale value decides nothing, and so leaves no sample out.
            let is_control = holds.is_control(&record) && !holds.measures(&self.automation.pipeline);
            let for_good = outdated.remove(&record.sample.id).or(is_control.then(|| msg!("is-a-control")));
            let unmet = self
                .unmet_conditions(&record)
                .next()
                .filter(|_| wait.is_none())
                .map(|unmet| msg!("filter-unmet", condition = unmet.to_string()));
            let for_now = unmet.or_else(|| holds.against(&self.automation.pipeline, &record.sample.id, None).cloned());
            // A schedule comes back to it anyway.
            if for_good.is_none() && for_now.is_some() && !matches!(self.spec.trigger, Trigger::Schedule { .. }) {
                may_change.push(record.sample.clone());
                refusals.extend(self.is_chain().then(|| self.mark(self.marks(item, &record, &[]).of_refusal())));
            }
            let reason = || self.reason_to_skip(item, &filled, takes_files).filter(|_| wait.is_none());
            if let Some(why) = for_good.or(for_now).or_else(reason) {
                unfit.push(msg!("placed", place = record.sample.name, what = why));
                continue;
            }
            waits.extend(wait.map(|why| (record.sample.id.clone(), why)));
            let mut marks = self.marks(item, &record, &filled.files);
            if self.spec.trigger.is_per_sample() && !filler.uses_all_reads() {
                candidates.extend(self.earlier_sequencings(item, &record, &filled, &mut marks).await?);
            }
            candidates.push(Candidate { record, marks, subject: item.subject.clone() });
        }
        database::upsert(self.context.database.write(), refusals).await?;
        self.await_change(item, &may_change, &holds).await?;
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
    pub(super) fn slip_among(&self, records: &[Record]) -> Option<Message> {
        let in_other_case = |condition: &Condition, record: &Record| {
            let other = record.text_of(&condition.field)?;
            let values = || condition.values.iter().map(|written| condition::unquoted(written));
            let value = values().find(|value| value.to_lowercase() == other.to_lowercase())?;
            values().all(|value| value != other).then(|| msg!("also-spelt", value, other))
        };
        let conditions = self.conditions.iter().filter(|_| !self.spec.allowed.has(Rule::Condition));
        conditions
            .flat_map(|condition| records.iter().filter_map(move |record| in_other_case(condition, record)))
            .next()
    }

    fn unmet_conditions(&self, record: &Record) -> impl Iterator<Item = &Condition> {
        self.conditions.iter().filter(|condition| !record.meets(condition))
    }

    fn reason_to_skip(&self, item: &inbox_item::Model, filled: &Filled, takes_files: bool) -> Option<Message> {
        if filled.lack.is_some() {
            return filled.lack.clone();
        }
        let uses_outputs = filled.files.iter().any(|file| file.run_id.as_ref() == Some(&item.subject));
        // With a condition, the run may only have judged samples, or be no more than the moment to look at the lab's own fields.
        if self.is_chain() && takes_files && !uses_outputs && self.conditions.is_empty() {
            return Some(msg!("no-file-made"));
        }
        if self.spec.trigger.is_per_sample() && filled.files.is_empty() {
            return Some(msg!("no-file-taken"));
        }
        None
    }

    /// A sample that has its files waits if its metadata, or its reverse reads, may be on their way.
    pub(super) async fn reason_to_wait(
        &self,
        item: &inbox_item::Model,
        record: &Record,
        filled: &Filled,
    ) -> Result<Option<Message>> {
        if filled.lack.is_some() {
            return Ok(None);
        }
        let name = &record.sample.name;
        let is_open = |condition: &&Condition| !condition.is_on_sample() && record.field(&condition.field).is_none();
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
        item: &inbox_item::Model,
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
            candidates.push(Candidate {
                record: Record { files, ..record.clone() },
                marks,
                subject: item.subject.clone(),
            });
        }
        Ok(candidates)
    }
}

async fn are_still_there(files: Vec<sample_file::Model>) -> Result<bool> {
    let is_there =
        |file: &sample_file::Model| location::is_url(&file.location) || Sighting::of(&file.location).size == file.size;
    let look = move || files.iter().all(is_there);
    Ok(tokio::task::spawn_blocking(look).await?)
}
