//! Importing what a watch has found, into its own project or into those that a run's sheet names.

use std::collections::{BTreeSet, HashSet};

use indexmap::IndexMap;

use super::history::note;
use crate::model::error::Result;
use crate::model::history::Source;
use crate::model::input_problem::Problem;
use crate::model::message::{Arg, Message, msg};
use crate::model::text;
use crate::outside::clock;
use crate::outside::database::automation::automations;
use crate::outside::database::samples::projects;
use crate::outside::database::tables::{automation, mark};
use crate::outside::database::{self, Db};
use crate::service::access::Caller;
use crate::service::context::Context;
use crate::service::samples::changes::Author;
use crate::service::samples::import::{Arrivals, Saved};

/// Of the names in one entry of the history. A plate of 384 samples fits.
const NAMES_CHARS: usize = 10_000;

#[derive(Clone, Copy)]
pub struct Intake<'a> {
    pub context: &'a Context,
    pub automation: &'a automation::Model,
    pub owner: &'a Caller,
    pub by_sheet_project: bool,
}

impl Intake<'_> {
    /// Takes out what goes by the sheet, with each project's id. Also gives the files that wait for their project to exist.
    pub async fn send_on(&self, arrivals: &mut Arrivals) -> Result<(Vec<(String, Arrivals)>, HashSet<String>)> {
        let (database, automation) = (&self.context.database, self.automation);
        let (mut sent, mut waiting) = (Vec::new(), HashSet::new());
        let parts =
            if self.by_sheet_project { arrivals.part_by_project(&automation.project_id) } else { IndexMap::new() };
        for (name, part) in parts {
            if let Some(project) =
                projects::find(database.read(), &name).await?.filter(|project| self.owner.works_in(Some(&project.id)))
            {
                sent.push((project.id, part));
                continue;
            }
            waiting.extend(
                part.samples.values().flat_map(|arrival| &arrival.files).map(|file| file.location().to_owned()),
            );
            let why = msg!("waits-for-project", name, names = Arg::names(part.samples.keys()));
            if !automations::has_noted(database.read(), &automation.id, &why.to_column(), clock::now() - clock::DAY)
                .await?
            {
                note(database.write(), &automation.id, "held", why, None).await?;
            }
        }
        Ok((sent, waiting))
    }

    /// The watch launches those of its own project. Another project's automations hear of theirs.
    pub async fn import(&self, own: Arrivals, mut all: Vec<(String, Arrivals)>, marks: Vec<String>) -> Result<()> {
        let Self { context, automation, .. } = self;
        all.push((automation.project_id.clone(), own));
        for (project, arrivals) in &mut all {
            arrivals.identify_files(context.database.read(), project).await?;
        }
        let transaction = context.database.begin().await?;
        // In the order that everybody takes them in.
        for project in BTreeSet::from_iter(all.iter().map(|(project, _)| project)) {
            projects::lock(&transaction, project).await?;
        }
        for (project, arrivals) in all {
            let saved = arrivals
                .save(&transaction, &project, Author::new(self.owner.actor(), Source::Watch, Some(false)))
                .await?;
            if project == automation.project_id {
                automations::enqueue(&transaction, &automation.id, &saved.with_files, clock::now()).await?;
            }
            note_import(&transaction, &automation.id, saved).await?;
        }
        database::upsert(
            &transaction,
            marks.into_iter().map(|mark| mark::Model { automation_id: automation.id.clone(), mark }).collect(),
        )
        .await?;
        transaction.commit().await?;
        context.wake();
        Ok(())
    }
}

async fn note_import(db: &impl Db, id: &str, Saved { report, with_files }: Saved) -> Result<()> {
    if !with_files.is_empty() {
        let mut parts = vec![msg!("files-of-samples", count = with_files.len())];
        let listed = |names: &[String]| text::shorten(&names.join(", "), NAMES_CHARS).into_owned();
        parts.extend((!report.added.is_empty()).then(|| msg!("new-samples", names = %listed(&report.added))));
        parts.extend((!report.changed.is_empty()).then(|| msg!("changed-samples", names = %listed(&report.changed))));
        parts.extend(report.named_by.clone().filter(|_| !report.added.is_empty()));
        parts.extend(report.warnings.iter().map(Problem::with_place));
        note(db, id, "imported", Message::each_of(parts), None).await?;
    }
    let mut by_reason = IndexMap::<_, Vec<_>>::new();
    for skipped in report.skipped {
        by_reason.entry(skipped.reason).or_default().push(skipped.item);
    }
    for (reason, files) in by_reason {
        note(
            db,
            id,
            "skipped",
            msg!("placed", place = %text::shorten(&files.join(", "), NAMES_CHARS), what = reason),
            None,
        )
        .await?;
    }
    Ok(())
}
