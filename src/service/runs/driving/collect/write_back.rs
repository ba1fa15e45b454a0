//! Writing a run's results to the project's samples, and saying what came of it.

use std::collections::{BTreeMap, HashMap, HashSet, VecDeque};
use std::time::Instant;

use indexmap::IndexMap;

use super::manifest::{Manifest, Metadata};
use crate::model::input_problem::{Problem, ProblemList, Rule};
use crate::model::message::{Arg, msg};
use crate::model::samples::lineage::Read;
use crate::model::samples::results::{self, ResultFile, Results};
use crate::model::samples::{definitions::Definitions, past::Way};
use crate::model::{document, error::Result, history::Kind, limits, location};
use crate::outside::database::history::{self, Item, Winner};
use crate::outside::database::samples::{self, projects, reports::Spent};
use crate::outside::database::tables::run;
use crate::outside::database::{Db, Transaction, Window};
use crate::service::access::Caller;
use crate::service::runs::spec::{RunSample, Spec};
use crate::service::samples::{Author, Changes, Draft, changes::Prepared, staleness};

const ROWS_AT_ONCE: usize = 3_000;

/// What to write to each sample, by its id.
pub type Queue = VecDeque<(String, WriteBack)>;

/// What one sample of the project gets. It is stored as JSON while it awaits a review.
#[derive(Clone, Default, serde::Serialize, serde::Deserialize)]
pub struct WriteBack {
    pub name: String,
    read: Option<Read>,
    /// The manifest may know a sample by its id and by its name.
    pub metadata: Vec<Metadata>,
    pub files: Vec<ResultFile>,
}

impl WriteBack {
    /// About how many rows it writes.
    fn rows(&self) -> usize {
        let fields: usize = self.metadata.iter().map(|each| each.flat.get().matches("\":").count()).sum();
        1 + fields + self.files.len()
    }
}

/// For each of the project's samples that the run has done, in the order of their ids. That it reports nothing for one
/// is a result too: earlier results are then no longer reported.
pub fn of_samples(
    samples: impl Iterator<Item = RunSample>,
    mut reported: IndexMap<String, WriteBack>,
    manifest: &Manifest,
    warnings: &mut ProblemList,
) -> Queue {
    let mut all = Vec::new();
    let mut unreported = Vec::new();
    let mut seen = HashSet::new();
    for RunSample { in_project, read, .. } in samples.filter(|sample| !sample.is_not_done) {
        let Some((id, name)) = in_project.filter(|(id, _)| seen.insert(id.clone())) else { continue };
        let own = reported.swap_remove(&id);
        unreported.extend(own.is_none().then(|| name.clone()));
        all.push((id, WriteBack { name, read, ..own.unwrap_or_default() }));
    }
    match unreported.first() {
        Some(_) if !manifest.is_there => warnings.push(Problem::new(Rule::Manifest, msg!("no-manifest"))),
        Some(name) => {
            warnings.push(Problem::new(Rule::WriteBack, msg!("not-in-manifest", count = unreported.len(), name)))
        }
        None => {}
    }
    all.sort_unstable_by(|(a, _), (b, _)| a.cmp(b));
    all.into()
}

/// Writes to the first of the samples, and to more until `deadline`, and takes them out of `left`. Doing so again changes nothing.
pub async fn write(
    transaction: &Transaction,
    run: &run::Model,
    spec: &Spec,
    author: Author,
    left: &mut Queue,
    deadline: Option<Instant>,
    warnings: &mut ProblemList,
) -> Result<()> {
    if left.is_empty() {
        return Ok(());
    }
    let project = run.project_id.as_deref().unwrap_or_default();
    if projects::lock(transaction, project).await?.is_none() {
        warnings.extend(left.drain(..).map(|(_, own)| deleted(&own)));
        return Ok(());
    }
    let mut writer = Writer { transaction, run, spec, author, warnings, elsewhere: BTreeMap::new() };
    writer.write_in(project, left, deadline).await?;
    for (home, mut queue) in std::mem::take(&mut writer.elsewhere) {
        if home != project {
            writer.keep_to_rights(&home, &mut queue).await?;
        }
        writer.write_in(&home, &mut queue, None).await?;
    }
    Ok(())
}

struct Writer<'a> {
    transaction: &'a Transaction,
    run: &'a run::Model,
    spec: &'a Spec,
    author: Author,
    warnings: &'a mut ProblemList,
    /// By their projects today, the samples that were moved, merged, or only shared with the run's.
    elsewhere: BTreeMap<String, Queue>,
}

impl Writer<'_> {
    /// Leaves the samples of another project that the run's launcher could have written to there, without a review.
    async fn keep_to_rights(&mut self, home: &str, queue: &mut Queue) -> Result<()> {
        let Self { transaction: db, run, spec, .. } = *self;
        let launcher = Caller::behind(db, run.launcher_id.as_deref()).await?;
        let rules = projects::find(db, home).await?.unwrap_or_default().rules()?;
        let may_write = !spec.is_limited
            && launcher.is_some_and(|launcher| launcher.works_in(Some(home)))
            && !rules.require_review
            && rules.approves(&run.pipeline, &run.version, spec.preset.as_ref().map(|used| used.name.as_str()));
        let said =
            samples::reports::of_samples(db, &Vec::from_iter(queue.iter().map(|(id, _)| id.as_str())), Spent::NONE)
                .await?;
        queue.retain(|(id, own)| {
            let is_approved =
                said.get(id).is_some_and(|said| said.reports.in_force().any(|report| report.results.is_approved));
            let is_written = may_write && !is_approved;
            self.warnings.extend(
                (!is_written).then(|| Problem::new(Rule::NotApplied, msg!("sample-of-other-project", name = own.name))),
            );
            is_written
        });
        Ok(())
    }

    /// Takes out of `batch` those that are samples elsewhere, or have been erased. `own` are the ids that the project has.
    async fn set_aside(&mut self, batch: &mut Vec<(String, WriteBack)>, own: &HashSet<&str>) -> Result<()> {
        let others: Vec<_> = batch.iter().map(|(id, _)| id.as_str()).filter(|id| !own.contains(id)).collect();
        let today = samples::successors(self.transaction, &others).await?;
        let erased = samples::departures::among(self.transaction, &others, &[Way::Erased]).await?;
        for (id, results) in batch.extract_if(.., |(id, _)| today.contains_key(id) || erased.contains(id)) {
            if let Some(sample) = today.get(&id) {
                self.elsewhere.entry(sample.project_id.clone()).or_default().push_back((sample.id.clone(), results));
            }
        }
        Ok(())
    }

    async fn write_in(&mut self, project: &str, left: &mut Queue, deadline: Option<Instant>) -> Result<()> {
        let transaction = self.transaction;
        let mut changes = Changes::begin(transaction, project, self.author.clone()).await?;
        let mut prepared = Prepared::default();
        loop {
            let batch = self.open_batch(&changes, project, left).await?;
            let definitions = changes.definitions.clone();
            let prepare = async {
                let add_all =
                    move || batch.into_iter().map(|opened| with_results(opened, &definitions)).collect::<Result<_>>();
                changes.prepare(transaction, tokio::task::spawn_blocking(add_all).await??).await
            };
            // Working out what to write takes about as long as writing it.
            let (next, written) = tokio::join!(prepare, prepared.write(transaction));
            prepared = written.and(next)?;
            if left.is_empty() || deadline.is_some_and(|deadline| Instant::now() >= deadline) {
                return prepared.write(transaction).await;
            }
        }
    }

    async fn open_batch(&mut self, changes: &Changes, project: &str, left: &mut Queue) -> Result<Vec<Opened>> {
        let Self { transaction: db, run, spec, .. } = *self;
        let ids: Vec<_> = left.iter().take(batch_size(left)).map(|(id, _)| id.as_str()).collect();
        let (mut records, count) = samples::find_first(db, project, &ids).await?;
        records.retain(|record| record.sample.project_id == project);
        let mut batch: Vec<_> = left.drain(..count).collect();
        self.set_aside(&mut batch, &records.iter().map(|record| record.sample.id.as_str()).collect()).await?;
        let by_id: HashMap<_, _> = records.iter().map(|record| (&record.sample.id, record)).collect();
        for (id, own) in batch.iter_mut().filter(|(_, own)| own.read.is_none()) {
            own.read = by_id.get(id).map(|record| staleness::guess_read(record, spec.place_among_runs(run), None));
        }
        let names = batch.iter().map(|(id, own)| (id.as_str(), own.name.as_str())).collect();
        let mut drafts = changes.open_even_if_deleted(db, names, records, Spent::OfRuns(&[&run.id])).await?;
        let mut opened = Vec::new();
        for (draft, own) in batch.into_iter().filter_map(|(id, own)| Some((drafts.swap_remove(&id)?, own))) {
            self.warnings.extend((!draft.exists()).then(|| deleted(&own)));
            let read = own.read.unwrap_or_default();
            let (run, pipeline, rank) = (run.id.clone(), run.pipeline.clone(), spec.rank(run, &read));
            let results = Results {
                run,
                pipeline,
                rank,
                read,
                files: own.files,
                is_approved: changes.is_approval(),
                ..Results::default()
            };
            opened.push(Opened { draft, results, metadata: own.metadata });
        }
        Ok(opened)
    }
}

/// A sample, with results whose fields have yet to be parsed.
struct Opened {
    draft: Draft,
    results: Results,
    metadata: Vec<Metadata>,
}

fn with_results(Opened { mut draft, mut results, metadata }: Opened, definitions: &Definitions) -> Result<Draft> {
    for Metadata { flat, members } in metadata {
        results.fields.append(&mut serde_json::from_str(flat.get())?);
        results.members.extend(members);
    }
    draft.add_results(results, definitions);
    Ok(draft)
}

/// How many samples, from the first on, make one batch.
pub fn batch_size(left: &Queue) -> usize {
    let mut rows = 0;
    let is_in_batch = |(_, own): &&(String, WriteBack)| {
        let has_room = rows < ROWS_AT_ONCE;
        rows += own.rows();
        has_room
    };
    left.iter().take_while(is_in_batch).count()
}

fn deleted(own: &WriteBack) -> Problem {
    Problem::new(Rule::DeletedSample, msg!("sample-deleted", name = own.name))
}

/// What was not applied. The history knows, however often the collection has had to begin again.
pub async fn losses(db: &impl Db, run: &run::Model) -> Result<Vec<Problem>> {
    let filter = history::Filter { only_with_losses: true, ..history::Filter::of_batch(&run.id) };
    let (rows, more) = filter.page(db, &Window::first(limits::PROBLEMS_OF_A_KIND as u64)).await?;
    let mut messages = Vec::new();
    for row in rows.iter().rev() {
        let mut items = row.items()?;
        items.retain(|item| !item.is_applied() && !results::read_alike(&item.old, &item.new));
        let name = &row.subject_name;
        let unfit: Vec<_> = items.extract_if(.., |item| item.lost_to == Some(Winner::Type)).collect();
        messages.extend(
            (!unfit.is_empty()).then(|| msg!("results-unfit", name, fields = names_of(&Vec::from_iter(&unfit)))),
        );
        let (by_person, others): (Vec<_>, Vec<_>) = items.iter().partition(|item| item.lost_to == Some(Winner::Person));
        messages.extend((!by_person.is_empty()).then(|| msg!("kept-persons", name, fields = names_of(&by_person))));
        if let Some(Winner::Run(id)) = others.first().and_then(|item| item.lost_to.as_ref()) {
            messages.push(msg!("kept-other-runs", name, fields = names_of(&others), id));
        }
    }
    if more.is_some() {
        messages.push(msg!("more-not-applied", count = filter.count(db).await?, id = run.id));
    }
    Ok(messages.into_iter().map(|message| Problem::new(Rule::NotApplied, message)).collect())
}

fn names_of(items: &[&Item]) -> Arg {
    const MOST: usize = 10;
    let name = |item: &&Item| match item.kind {
        Kind::File => location::file_name(&document::plain(&item.new)).to_owned(),
        _ => item.field.clone().unwrap_or_default(),
    };
    Arg::names(items.iter().take(MOST).map(name))
}

/// For a run that has ended before its collection did, which samples that had reached.
pub async fn reached(db: &impl Db, run: &run::Model) -> Result<Option<Problem>> {
    const MOST_NAMED: u64 = 10;
    let filter = history::Filter::of_batch(&run.id);
    let (rows, _) = filter.page(db, &Window::first(MOST_NAMED)).await?;
    if rows.is_empty() {
        return Ok(None);
    }
    let names = Arg::names(rows.iter().rev().map(|row| &row.subject_name));
    let message =
        msg!("collection-reached", count = filter.count(db).await?, total = run.sample_count, names, id = run.id);
    Ok(Some(Problem::new(Rule::WriteBack, message)))
}
