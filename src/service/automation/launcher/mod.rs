//! From one item in an automation's inbox to its launches.

mod choosing;
mod launching;

use super::history::note;
use super::marks::Marks;
use super::repeats;
use super::spec::Spec;
use crate::model::error::{Error, Result};
use crate::model::input_problem::Rule;
use crate::model::message::{Message, msg};
use crate::model::samples::condition::Condition;
use crate::outside::database::automation::automations;
use crate::outside::database::samples::Record;
use crate::outside::database::samples::sample_lists::Filter;
use crate::outside::database::tables::{automation, inbox_item};
use crate::service::runs::launching::plan;
use crate::service::samples::listing;
use crate::service::samples::selection;
use crate::service::{access::Caller, context::Context, context::memory::Share};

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
}

fn first_few(mut messages: Vec<Message>) -> Option<Message> {
    const MOST: usize = 10;
    let more = messages.len().saturating_sub(MOST);
    messages.truncate(MOST);
    messages.extend((more > 0).then(|| msg!("more", more)));
    (!messages.is_empty()).then(|| Message::each_of(messages))
}
