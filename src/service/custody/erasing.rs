//! Destroying withdrawn samples.
//!
//! Files and runs go first, and the history last, since only that knows of them. So repeating an erasure that was cut off finishes it.

use std::collections::{BTreeSet, HashSet};

use indexmap::IndexMap;

use super::work::{Chosen, Outcome, Work};
use crate::model::error::{Error, Result};
use crate::model::history::Kind;
use crate::model::message::{Arg, Message, msg};
use crate::model::samples::past::Way;
use crate::model::samples::sheet;
use crate::outside::database::history::{Earlier, Filter, Pages};
use crate::outside::database::runs::{references, reviews::ReviewState, run_index};
use crate::outside::database::samples::{departures, erasure, reports::Spent, uploads};
use crate::outside::database::tables::{alert_message, run, run_sample, upload};
use crate::outside::database::{self, Db, IDS_PER_QUERY, Window};
use crate::outside::disk;
use crate::service::runs::finding::outputs;
use crate::service::runs::spec::{self, RunSample};
use crate::service::runs::{tending::delete, withdrawn};
use crate::service::samples::uploads::adoption;
use crate::service::surveillance::alerts::AlertMessage;
use crate::service::{access::Caller, context::Context, file_uses::Uses};

const MOST_NAMED: usize = 50;

#[derive(Default)]
pub(super) struct Erasure {
    /// By id, each sample's name.
    names: IndexMap<String, String>,
    /// Each project and id that they have had.
    places: BTreeSet<(String, String)>,
    uploads: Vec<upload::Model>,
    /// The locations of the files that runs have written to them, and of those that were given and are no uploads.
    results: BTreeSet<String>,
    imported: BTreeSet<String>,
    /// The runs that had no other sample, the newest first, and those that had.
    own_runs: Vec<run::Model>,
    shared_runs: Vec<run::Model>,
    compared: Vec<run::Model>,
    /// The other runs whose sheets name one of their files.
    readers: BTreeSet<String>,
    /// The ids of the samples that they have exchanged reads with.
    partners: BTreeSet<String>,
}

fn some_of<'t>(texts: impl ExactSizeIterator<Item = &'t String>) -> Message {
    let more = texts.len().saturating_sub(MOST_NAMED);
    let first = Message::verbatim(Vec::from_iter(texts.take(MOST_NAMED).map(String::as_str)).join(", "));
    if more > 0 { msg!("and-more", first, more) } else { first }
}

impl Erasure {
    /// It only reads. The samples have been withdrawn.
    pub async fn plan(db: &impl Db, project: &str, ids: Vec<String>) -> Result<Self> {
        let mut this = Self::default();
        for id in ids {
            this.read_history(db, project, id).await?;
        }
        for project in BTreeSet::from_iter(this.places.iter().map(|(project, _)| project)) {
            this.uploads.extend(uploads::at(db, project, &this.imported.iter().cloned().collect()).await?);
        }
        let sent: HashSet<_> = this.uploads.iter().filter_map(|row| row.location.as_ref()).collect();
        this.imported.retain(|location| !sent.contains(location) && !this.results.contains(location));
        // A swap has given some to another sample, and a move has removed the old places of uploads.
        let held =
            database::samples::files_among(db, project, &Vec::from_iter(this.imported.iter().map(String::as_str)))
                .await?;

        this.imported.retain(|location| !disk::is_gone(location) && held.iter().all(|file| file.location != *location));
        this.find_runs(db).await?;
        Ok(this)
    }

    fn ids(&self) -> BTreeSet<&str> {
        self.places.iter().map(|(_, id)| id.as_str()).collect()
    }

    async fn read_history(&mut self, db: &impl Db, project: &str, id: String) -> Result<()> {
        let withdrawal =
            Filter { holding: Some(r#""kind":"withdrawal""#.to_owned()), ..Filter::of_subject(Some(project), &id) };
        let row = withdrawal.page(db, &Window::first(1)).await?.0.pop();
        let items = row.map(|row| row.items()).transpose()?.unwrap_or_default();
        let Some(Earlier::Sample { sample, files, .. }) =
            items.into_iter().find_map(|item| item.earlier).map(|earlier| *earlier)
        else {
            return Err(Error::Conflict(msg!("samples-changed-meanwhile")));
        };
        for file in files {
            if file.run_id.is_some() { &mut self.results } else { &mut self.imported }.insert(file.location);
        }
        let mut pages = Pages::of(Filter::of_places(sample.places()), Window::first(IDS_PER_QUERY as u64));
        while let Some(rows) = pages.next(db).await? {
            for row in rows {
                let items = row.items()?;
                self.partners.extend(
                    items
                        .iter()
                        .filter(|item| item.kind == Kind::Swap)
                        .filter_map(|item| item.new.as_str().map(str::to_owned)),
                );
                let of_files = items.into_iter().filter(|item| item.kind == Kind::File && item.is_applied());
                let locations = of_files.filter_map(|item| item.new.as_str().map(str::to_owned));
                if row.run_id.is_some() { &mut self.results } else { &mut self.imported }.extend(locations);
            }
        }
        self.places.extend(sample.places());
        self.names.insert(id, sample.name);
        Ok(())
    }

    async fn find_runs(&mut self, db: &impl Db) -> Result<()> {
        let ids = self.ids();
        let (mut own, mut shared) = (Vec::new(), Vec::new());
        let compared = references::having_any(db, &ids, 0).await?;
        for id in run_index::runs_of(db, &ids).await?.into_iter().rev() {
            let Some(run) = database::runs::find(db, &id).await? else { continue };
            // It would write again what is destroyed.
            if run.ended_at.is_none() || run.review_state() == Some(ReviewState::Pending) {
                return Err(Error::Conflict(msg!("erase-after-run", id)));
            }
            let samples = spec::load_samples(db, &id).await?;
            let erased =
                departures::among(db, &Vec::from_iter(samples.iter().filter_map(RunSample::id)), &[Way::Erased])
                    .await?;
            let is_own =
                samples.iter().all(|sample| sample.id().is_some_and(|id| ids.contains(id) || erased.contains(id)));
            if is_own { &mut own } else { &mut shared }.push(run);
        }
        (self.own_runs, self.shared_runs, self.compared) = (own, shared, compared);
        Ok(())
    }

    /// As after a swap, or by a sheet that someone has written. It looks through all sheets, so no lock should be held.
    async fn find_readers(&mut self, db: &impl Db) -> Result<()> {
        let uploaded = self.uploads.iter().filter_map(|row| row.location.as_ref());
        let files: HashSet<_> = uploaded.chain(&self.imported).chain(&self.results).map(String::as_str).collect();
        let folders = files.iter().filter_map(|file| Some(file.rsplit_once('/')?.0)).collect();
        let mut candidates = erasure::runs_with_sheets_naming(db, folders).await?;
        for run in self.own_runs.iter().chain(&self.shared_runs).chain(&self.compared) {
            candidates.remove(&run.id);
        }
        for id in candidates {
            let mut has_read = false;
            for file in database::runs::files(db, &id).await? {
                sheet::for_each_text(&file.name, &file.content, &mut |text| has_read |= files.contains(text));
            }
            self.readers.extend(has_read.then_some(id));
        }
        Ok(())
    }

    /// Takes the samples' own results and names out of a run that others were in too. Gives those of its files that stay.
    async fn leave_run(&self, context: &Context, uses: &Uses<'_>, run: &run::Model) -> Result<Vec<String>> {
        let (db, ids) = (context.database.read(), self.ids());
        let (mut samples, mut names) = (spec::load_samples(db, &run.id).await?, HashSet::new());
        for sample in &mut samples {
            if let Some(id) = sample.id().filter(|id| ids.contains(id)).map(str::to_owned) {
                names.insert(sample.name().to_owned());
                *sample = RunSample { is_not_done: true, ..RunSample::new(Some((id.clone(), id.clone())), id) };
            }
        }
        let mut outputs = outputs::stored(context, run, 0..i64::MAX).await?;
        outputs.retain(|output| output.is_of(&names));
        let kept =
            remove_results(context, uses, outputs.iter().map(|output| output.location.clone()).collect()).await?;
        outputs.retain(|output| !kept.contains(&output.location));
        let metadata = withdrawn::metadata_without(db, &run.id, &names).await?;
        let transaction = context.database.begin().await?;
        erasure::forget_results(
            &transaction,
            &run.id,
            &Vec::from_iter(outputs.iter().map(|output| output.path.as_str())),
            metadata,
        )
        .await?;
        database::upsert(
            &transaction,
            vec![run_sample::Model { run_id: run.id.clone(), samples: serde_json::to_string(&samples)? }],
        )
        .await?;
        transaction.commit().await?;
        Ok(kept)
    }

    /// Gives the files that something else uses, or that are not in our storage.
    async fn destroy_files_and_runs(&self, context: &Context, caller: &Caller) -> Result<BTreeSet<String>> {
        let uses = &Uses::now(context).await?;
        let mut kept =
            BTreeSet::from_iter(remove_results(context, uses, self.results.iter().cloned().collect()).await?);
        for run in &self.own_runs {
            delete::erase(context, caller, run).await?;
        }
        for run in &self.shared_runs {
            kept.extend(self.leave_run(context, uses, run).await?);
        }
        for row in &self.uploads {
            let _lock = context.landing.lock_project(&row.project_id).await?;
            match adoption::discard(context, row).await {
                Err(Error::Conflict(_)) => kept.extend(row.location.clone()),
                done => done?,
            }
        }
        Ok(kept)
    }

    async fn forget(&self, work: &mut Work<'_>) -> Result<()> {
        let db = &work.transaction;
        for (project, id) in &self.places {
            erasure::forget_sample(db, project, id).await?;
            database::runs::drafts::forget_sample(db, id).await?;
            for row in erasure::alert_messages_naming(db, id).await? {
                let mut message: AlertMessage = serde_json::from_str(&row.content)?;
                message.finding.newcomers.retain(|case| case.id != *id);
                database::upsert(db, vec![alert_message::Model { content: serde_json::to_string(&message)?, ..row }])
                    .await?;
            }
        }
        // Its id stands for its name.
        let names = self.names.keys().map(|id| (id.as_str(), id.as_str())).collect();
        let mut drafts: Vec<_> =
            work.changes.open_even_if_deleted(db, names, Vec::new(), Spent::NONE).await?.into_values().collect();
        drafts.iter_mut().for_each(|draft| draft.note_erasure());
        work.save(drafts).await
    }

    fn remains(&self, kept: &BTreeSet<String>) -> Vec<Message> {
        let runs = |runs: &[run::Model]| Arg::names(runs.iter().take(MOST_NAMED).map(|run| &run.id));
        let all = [
            (!self.imported.is_empty()).then(|| msg!("remain-imported", files = some_of(self.imported.iter()))),
            (!kept.is_empty()).then(|| msg!("remain-used", files = some_of(kept.iter()))),
            (!self.shared_runs.is_empty()).then(|| msg!("remain-shared-runs", runs = runs(&self.shared_runs))),
            (!self.compared.is_empty()).then(|| msg!("remain-compared", runs = runs(&self.compared))),
            (!self.readers.is_empty()).then(|| msg!("remain-readers", runs = some_of(self.readers.iter()))),
            (!self.partners.is_empty()).then(|| msg!("remain-swapped", samples = some_of(self.partners.iter()))),
            Some(msg!("remain-copies")),
        ];
        all.into_iter().flatten().collect()
    }

    pub async fn carry_out(
        mut self,
        context: &Context,
        caller: &Caller,
        project: &str,
        chosen: &Chosen,
    ) -> Result<Outcome> {
        self.find_readers(context.database.read()).await?;
        let kept = if chosen.dry_run { BTreeSet::new() } else { self.destroy_files_and_runs(context, caller).await? };
        let mut work = Work::begin(context, caller, project, None, chosen).await?;
        if !chosen.dry_run {
            self.forget(&mut work).await?;
        }
        self.names.values().for_each(|name| work.outcome.add(name));
        work.outcome.notes.push(msg!(
            "erasure-destroys",
            uploads = self.uploads.len(),
            results = self.results.len(),
            runs = self.own_runs.len()
        ));
        work.outcome.remains = self.remains(&kept);
        work.end(context).await
    }
}

/// Gives those that stay.
async fn remove_results(context: &Context, uses: &Uses<'_>, locations: Vec<String>) -> Result<Vec<String>> {
    let (storages, mut kept) = (context.targets.storages()?, Vec::new());
    for (holder, location) in uses.of_files(locations.clone()).await?.into_iter().zip(locations) {
        let ours = storages
            .iter()
            .find_map(|storage| Some((storage, storage.key_at(&location).filter(|key| key.starts_with("runs/"))?)));
        match ours.filter(|_| holder.is_none()) {
            Some((storage, key)) => storage.remove_file(key).await?,
            None => kept.push(location),
        }
    }
    Ok(kept)
}
