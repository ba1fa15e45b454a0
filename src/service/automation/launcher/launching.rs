//! Launching the samples that have been chosen, and leaving out those that are faulty.

use std::collections::HashSet;

use indexmap::IndexMap;

use super::{Candidate, Launcher, first_few};
use crate::model::error::Result;
use crate::model::message::{Message, msg};
use crate::model::{registry::config::Settings, runs::batching::next_batch_size};
use crate::outside::database::tables::{inbox_item, mark};
use crate::outside::{database, database::automation::automations};
use crate::service::automation::spec::Trigger;
use crate::service::automation::{history::note, upstream};
use crate::service::runs::plan::{self, Plan};
use crate::service::{runs::launching::batches, runs::launching::launch::NewRun};

/// By name, the samples of a plan that are not to be launched, each with the cause.
struct Faults {
    refused: IndexMap<String, Message>,
    /// The others that have a file without reads.
    empty: IndexMap<String, Message>,
}

impl Faults {
    fn take(plan: &mut Plan) -> Self {
        let (refused, mut empty) = (std::mem::take(&mut plan.refused_samples), std::mem::take(&mut plan.empty_samples));
        empty.retain(|name, _| !refused.contains_key(name));
        Self { refused, empty }
    }

    fn is_empty(&self) -> bool {
        self.refused.is_empty() && self.empty.is_empty()
    }

    fn has(&self, name: &str) -> bool {
        self.refused.contains_key(name) || self.empty.contains_key(name)
    }
}

impl Launcher<'_> {
    /// Gives the first refusal.
    pub(super) async fn launch_each(
        &self,
        item: &inbox_item::Model,
        candidates: &[Candidate],
    ) -> Result<Option<Message>> {
        let mut first = None;
        for candidate in candidates.chunks(1) {
            let mut plan = self.plan(candidate).await?;
            let faults = Faults::take(&mut plan);
            if faults.is_empty() {
                self.store(item, plan, candidate).await?;
            } else {
                first = first.or(self.leave_out(item, faults, true).await?);
            }
        }
        Ok(first)
    }

    /// Says why samples are not launched. Those that are refused may yet be mended or allowed, so if they `can_wait`,
    /// this gives the reason for holding them.
    async fn leave_out(&self, item: &inbox_item::Model, faults: Faults, can_wait: bool) -> Result<Option<Message>> {
        let in_words = |(name, fault): (String, Message)| msg!("of-sample", name, what = fault);
        let mut refused = faults.refused.into_iter().map(in_words);
        let waiting = if can_wait { refused.by_ref().collect() } else { Vec::new() };
        for message in refused.chain(faults.empty.into_iter().map(in_words)) {
            self.skip(item, message).await?;
        }
        Ok(first_few(waiting))
    }

    /// A sample that has arrived twice is launched once, as it came last.
    pub(super) async fn launch_gathered(
        &self,
        item: &inbox_item::Model,
        candidates: Vec<Candidate>,
        settings: &Settings,
    ) -> Result<Option<Message>> {
        let mut by_sample = IndexMap::<_, Candidate>::new();
        for mut candidate in candidates {
            if let Some(earlier) = by_sample.get(&candidate.record.sample.id) {
                candidate.marks.covers.extend(earlier.marks.names().chain(&earlier.marks.covers).cloned());
            }
            by_sample.insert(candidate.record.sample.id.clone(), candidate);
        }
        if (by_sample.len() as u64) < settings.min_samples {
            return Ok(Some(msg!("gathers-too-few", count = by_sample.len(), least = settings.min_samples)));
        }
        self.launch_sound_samples(item, by_sample.into_values().collect(), settings).await
    }

    /// Leaves out the samples whose rows are refused or whose reads are empty, so that one bad sample holds up no batch.
    pub(super) async fn launch_sound_samples(
        &self,
        item: &inbox_item::Model,
        mut candidates: Vec<Candidate>,
        settings: &Settings,
    ) -> Result<Option<Message>> {
        if candidates.is_empty() {
            return Ok(None);
        }
        let mut whole = self.plan(&candidates).await?;
        let faults = Faults::take(&mut whole);
        if whole.report.valid && faults.is_empty() {
            return self.store(item, whole, &candidates).await.map(|()| None);
        }
        drop(whole);
        let is_refused = |candidate: &&Candidate| faults.refused.contains_key(&candidate.record.sample.name);
        let refusals: Vec<_> =
            candidates.iter().filter(is_refused).map(|each| self.mark(each.marks.of_refusal())).collect();
        candidates.retain(|candidate| !faults.has(&candidate.record.sample.name));
        let left = self.launch_in_batches(item, &candidates, settings).await?;
        // A schedule comes back to them by itself.
        let can_wait = !matches!(self.spec.trigger, Trigger::Schedule { .. })
            && (refusals.len() + left) as u64 >= settings.min_samples;
        if can_wait {
            database::upsert(self.context.database.write(), refusals).await?;
        }
        self.leave_out(item, faults, can_wait).await
    }

    /// A later run of the followed pipeline is the usual way to mend a refused sample, and triggers a launch of its own.
    pub(super) async fn give_up_overtaken(
        &self,
        item: &inbox_item::Model,
        candidates: &mut Vec<Candidate>,
    ) -> Result<()> {
        let refusals: Vec<_> = candidates.iter().map(|candidate| candidate.marks.of_refusal()).collect();
        let refused = automations::marked(self.context.database.read(), &self.automation.id, &refusals).await?;
        let waiting = candidates.iter().filter(|candidate| refused.contains(&candidate.marks.of_refusal()));
        let ids: Vec<_> = waiting.map(|candidate| candidate.record.sample.id.as_str()).collect();
        let overtaken = upstream::overtaken(self.context, &item.subject, &ids).await?;
        let given_up = candidates.extract_if(.., |candidate| overtaken.contains(&candidate.record.sample.id));
        match first_few(given_up.map(|each| msg!("left-to-later-run", name = each.record.sample.name)).collect()) {
            Some(why) => self.skip(item, why).await,
            None => Ok(()),
        }
    }

    pub(super) fn mark(&self, mark: String) -> mark::Model {
        mark::Model { automation_id: self.automation.id.clone(), mark }
    }

    /// Gives how many are left, since they are too few.
    async fn launch_in_batches(
        &self,
        item: &inbox_item::Model,
        candidates: &[Candidate],
        settings: &Settings,
    ) -> Result<usize> {
        let mut left = candidates;
        while !left.is_empty() {
            let size = next_batch_size(left.len(), settings.min_samples, settings.max_samples);
            if size == 0 {
                self.skip(item, msg!("samples-left", count = left.len(), least = settings.min_samples)).await?;
                break;
            }
            let (batch, rest) = left.split_at(size);
            self.store(item, self.plan(batch).await?, batch).await?;
            left = rest;
        }
        Ok(left.len())
    }

    async fn plan(&self, batch: &[Candidate]) -> Result<Plan> {
        let name = batches::name_for(&self.automation.pipeline, batch.iter().map(|candidate| &candidate.record));
        let records = batch.iter().map(|candidate| candidate.record.clone()).collect();
        let order = self.spec.order(Some(name), records);
        plan::plan(self.context, self.caller, order).await
    }

    async fn store(&self, item: &inbox_item::Model, plan: Plan, batch: &[Candidate]) -> Result<()> {
        let mut run = NewRun::of_plan(self.context, plan, self.caller).await?;
        let id = &self.automation.id;
        run.spec.automation = Some(id.clone());
        run.spec.follows = Some(item.subject.clone())
            .filter(|subject| self.is_chain() && batch.iter().all(|each| each.subject == *subject));
        let transaction = self.context.database.begin().await?;
        let row = |mark: &String| self.mark(mark.clone());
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
}
