//! Waiting for more samples, for a pipeline's turn, and for a sample to change.

use super::Launcher;
use crate::model::error::Result;
use crate::model::message::{Arg, Message, msg};
use crate::outside::clock::{self, Millis, SECOND};
use crate::outside::database;
use crate::outside::database::automation::automations;
use crate::outside::database::runs::places;
use crate::outside::database::samples::projects;
use crate::outside::database::tables::{inbox_item, sample, sample_wait};
use crate::service::runs::State;
use crate::service::samples::holds::Holds;

/// What to do with an inbox.
pub enum Gathering {
    OneByOne,
    AllNow,
    /// With the time at which the wait ends, if that is known.
    Later(Message, Option<Millis>),
}

impl Launcher<'_> {
    pub async fn gathering(&self, items: &[inbox_item::Model]) -> Result<Gathering> {
        let Some(oldest) = items.first() else { return Ok(Gathering::OneByOne) };
        // Whatever is wrong here will hold each item, and say so.
        let Ok(pipeline) = self.pipeline().await else { return Ok(Gathering::OneByOne) };
        let Ok((basis, _)) = self.spec.basis(self.context, &pipeline).await else { return Ok(Gathering::OneByOne) };
        let settings = &basis.setup.settings;
        if !self.spec.gathers(settings) {
            return Ok(Gathering::OneByOne);
        }
        if let Some(seconds) = self.spec.gather_seconds.map(Millis::from) {
            let why = msg!("gathers-more", wait = Arg::Seconds { seconds });
            let first = items.iter().find(|item| item.held.as_ref().is_none_or(|held| *held == why.to_column()));
            if let Some(end) = first.map(|item| item.queued_at + seconds * SECOND).filter(|end| *end > clock::now()) {
                return Ok(Gathering::Later(why, Some(end)));
            }
        }
        if settings.one_at_a_time {
            let (db, automation) = (self.context.database.read(), self.automation);
            if let Some(id) =
                places::turn_taken(db, &automation.pipeline, &automation.project_id, oldest.queued_at, &State::active())
                    .await?
            {
                return Ok(Gathering::Later(msg!("gathers-behind", id), None));
            }
        }
        Ok(Gathering::AllNow)
    }

    /// Has the item come back when one of `samples` changes or is let go, and at once if that has just happened.
    pub(super) async fn await_change(
        &self,
        item: &inbox_item::Model,
        samples: &[sample::Model],
        holds: &Holds,
    ) -> Result<()> {
        if samples.is_empty() {
            return Ok(());
        }
        let (id, project) = (&self.automation.id, &self.automation.project_id);
        let transaction = self.context.database.begin().await?;
        projects::lock(&transaction, project).await?;
        let wait = |sample: &sample::Model| sample_wait::Model {
            automation_id: id.clone(),
            sample_id: sample.id.clone(),
            subject: item.subject.clone(),
            queued_at: item.queued_at,
        };
        database::upsert(&transaction, samples.iter().map(wait).collect()).await?;
        let mut changed = Vec::new();
        let are_holds_outdated = holds.is_outdated(&transaction).await?;
        for samples in samples.chunks(database::IDS_PER_QUERY) {
            let now = database::samples::rows_by_id(
                &transaction,
                &Vec::from_iter(samples.iter().map(|sample| sample.id.as_str())),
            )
            .await?;
            let has_changed =
                |seen: &&sample::Model| are_holds_outdated || now.get(&seen.id).is_some_and(|now| now != *seen);
            changed.extend(samples.iter().filter(has_changed).map(|sample| sample.id.clone()));
        }
        automations::end_waits(&transaction, project, &changed).await?;
        Ok(transaction.commit().await?)
    }
}
