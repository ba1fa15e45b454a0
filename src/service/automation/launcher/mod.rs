//! From one item in an automation's inbox to its launches.

mod choosing;
mod launching;
mod waiting;

use std::sync::Arc;

use super::history::note;
use super::marks::Marks;
use super::spec::{Spec, Trigger};
use super::{repeats, upstream};
use crate::model::error::{Error, Result};
use crate::model::input_problem::{Problem, Rule};
use crate::model::message::{Message, msg};
use crate::model::samples::condition::Condition;
use crate::outside::database::automation::automations;
use crate::outside::database::samples::Record;
use crate::outside::database::samples::sample_lists::Filter;
use crate::outside::database::tables::{automation, inbox_item};
use crate::service::registry::Pipeline;
use crate::service::runs::plan;
use crate::service::samples::fill::Filler;
use crate::service::samples::listing;
use crate::service::samples::selection;
use crate::service::{access::Caller, context::Context, context::memory::Share};

pub use self::waiting::Gathering;

/// What became of an item.
#[derive(Clone)]
pub enum Verdict {
    Done,
    /// It stays in the inbox, to be tried again.
    Held(Message),
}

/// A sample to launch, with the files to launch it with.
struct Candidate {
    record: Record,
    marks: Marks,
    /// That of the item which it comes from.
    subject: String,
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
    /// One verdict for each. Several items make one launch.
    pub async fn handle(&self, items: &[inbox_item::Model]) -> Result<Vec<Verdict>> {
        match self.launch_all(items).await {
            // If the database is away, holding the item fails too.
            Err(
                error @ (Error::Refused { .. }
                | Error::Forbidden(_)
                | Error::UnknownPipeline(_)
                | Error::Unavailable(_)
                | Error::Internal(_)),
            ) => Ok(vec![Verdict::Held(self.fit_for_its_project(&error)); items.len()]),
            outcome => outcome,
        }
    }

    /// The automation's members may not read the other projects that its references come from.
    fn fit_for_its_project(&self, error: &Error) -> Message {
        let tells_of_reference = |problem: &Problem| ["of-reference", "in-condition"].contains(&problem.message.id());
        let has_others = self.spec.references.projects.iter().any(|project| *project != self.automation.project_id);
        match error {
            Error::Refused { errors, .. } if has_others && errors.iter().any(tells_of_reference) => {
                msg!("reference-refused")
            }
            error => error.message(),
        }
    }

    /// An item that is held, or that waits for a change, is tried again and again, and would repeat itself.
    async fn skip(&self, item: &inbox_item::Model, message: Message) -> Result<()> {
        let (db, id) = (&self.context.database, &self.automation.id);
        if automations::has_noted(db.read(), id, &message.to_column(), item.queued_at).await? {
            return Ok(());
        }
        note(db.write(), id, "skipped", message, None).await
    }

    fn is_chain(&self) -> bool {
        matches!(self.spec.trigger, Trigger::After { .. })
    }

    async fn launch_all(&self, items: &[inbox_item::Model]) -> Result<Vec<Verdict>> {
        let (db, project) = (self.context.database.read(), &self.automation.project_id);
        let for_all = |verdict| Ok(vec![verdict; items.len()]);
        let Some(last) = items.last() else { return for_all(Verdict::Done) };
        let all = automations::list(db, Some(std::slice::from_ref(project))).await?;
        if let Some(name) = repeats::done_by(&self.automation.id, self.spec, &all)? {
            self.skip(last, msg!("left-to-twin", name)).await?;
            return for_all(Verdict::Done);
        }
        let twins = repeats::twins(&self.automation.id, self.spec, &all)?;
        // The values that show a slip may come long after the automation was saved.
        let filter = Filter { conditions: self.conditions.clone(), ..Filter::default() };
        let doubts = listing::doubts_about(db, project, &filter).await?;
        if let Some(slip) = doubts.into_iter().find(|doubt| self.spec.allowed.is_stopped_by(doubt)) {
            return for_all(Verdict::Held(msg!("waits-for-condition", rule = slip.rule, slip = slip.message)));
        }
        let pipeline = self.pipeline().await?;
        let (basis, choices) = self.spec.basis(self.context, &pipeline).await?;

        let (filler, settings) = (plan::filler(&basis, &pipeline, &choices)?, &basis.setup.settings);
        // A batch holds its samples, which may be a whole project's, through all its launches.
        let _memory = if self.spec.trigger.is_per_sample() {
            Share::default()
        } else {
            selection::memory_for_project(self.context, project).await?
        };

        let (mut candidates, mut waits) = (Vec::new(), Vec::new());
        for item in items {
            let (own, wait) = self.choose(item, &filler, &twins).await?;
            waits.push((wait, !own.is_empty()));
            candidates.extend(own);
        }
        let refusal = if self.spec.gathers(settings) {
            self.launch_gathered(last, candidates, settings).await?
        } else if self.spec.trigger.is_per_sample() {
            self.launch_each(last, &candidates).await?
        } else {
            self.launch_sound_samples(last, candidates, settings).await?
        };
        let verdict = |(wait, has_any): (Option<Message>, bool)| {
            wait.or(refusal.clone().filter(|_| has_any)).map_or(Verdict::Done, Verdict::Held)
        };
        Ok(waits.into_iter().map(verdict).collect())
    }

    async fn pipeline(&self) -> Result<Arc<Pipeline>> {
        self.context.registry.version(&self.automation.pipeline, Some(&self.automation.version)).await?.pipeline()
    }

    /// The item's samples that are to be launched now, and why others must wait.
    async fn choose(
        &self,
        item: &inbox_item::Model,
        filler: &Filler<'_>,
        twins: &[&str],
    ) -> Result<(Vec<Candidate>, Option<Message>)> {
        if self.is_chain() && upstream::is_unapproved(self.context, &self.automation.project_id, &item.subject).await? {
            self.skip(item, msg!("follows-unapproved", id = item.subject)).await?;
            return Ok((Vec::new(), None));
        }
        let records = self.records(item, filler).await?;
        if let Some(slip) = self.slip_among(&records) {
            return Ok((Vec::new(), Some(msg!("waits-for-condition", rule = Rule::Condition.as_str(), slip))));
        }
        for record in records.iter().filter(|_| self.spec.trigger.is_per_sample()) {
            if let Some(why) = self.reason_to_wait(item, record, &filler.fill(record)).await? {
                return Ok((Vec::new(), Some(why)));
            }
        }
        let (mut candidates, wait) = self.candidates(item, records, filler, twins).await?;
        if self.is_chain() {
            self.give_up_overtaken(item, &mut candidates).await?;
        }
        Ok((candidates, wait))
    }
}

fn first_few(mut messages: Vec<Message>) -> Option<Message> {
    const MOST: usize = 10;
    let more = messages.len().saturating_sub(MOST);
    messages.truncate(MOST);
    messages.extend((more > 0).then(|| msg!("more", more)));
    (!messages.is_empty()).then(|| Message::each_of(messages))
}
