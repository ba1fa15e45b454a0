//! The one way in which samples are written. A `Draft` gathers what happens to one sample, and `Changes` saves drafts
//! with their history, in its caller's transaction.

mod custody;
mod draft;
mod fields;
mod files;
mod reports;
mod types;

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};

pub use self::draft::Draft;
use self::draft::{Finished, Stamp};
use crate::model::error::{Error, Result};
use crate::model::history::{Actor, Decision, Kind, Source};
use crate::model::input_problem::{ProblemList, Rule};
use crate::model::samples::definitions::Definitions;
use crate::model::samples::field;
use crate::model::{limits, message::msg, samples::results, text};
use crate::outside::clock::{self, Millis};
use crate::outside::database::automation::automations::{self, News};
use crate::outside::database::history::{Ids, Item};
use crate::outside::database::samples::reports::Spent;
use crate::outside::database::samples::store::{Rows, Statements};
use crate::outside::database::samples::{self, Record, projects, sequencing_runs};
use crate::outside::database::tables::{change, field_name, run, sample};
use crate::outside::database::{self, Db, DbBackend};
use crate::outside::disk;
use crate::service::access::Caller;

/// Who makes a change, and how.
#[derive(Clone)]
pub struct Author {
    pub actor: Actor,
    pub source: Source,
    /// A path that a member has written stays confined to the data roots, whoever launches it. `None` for a run.
    pub is_member: Option<bool>,
    /// The run that writes, or whose write-back is undone.
    pub run: Option<String>,
    pub reason: Option<String>,
    /// Whether it is a run's write-back that a reviewer lets through.
    pub is_approval: bool,
}

impl Author {
    pub fn new(actor: Actor, source: Source, is_member: Option<bool>) -> Self {
        Self { actor, source, is_member, run: None, reason: None, is_approval: false }
    }

    pub fn of(caller: &Caller, source: Source, reason: Option<&str>) -> Result<Self> {
        let reason = reason.map(text::trim).filter(|reason| !reason.is_empty());
        if reason.is_some_and(|reason| reason.chars().count() > limits::REASON_CHARS || reason.contains('\0')) {
            return Err(Error::refused(Rule::Reason, msg!("bad-reason", most = limits::REASON_CHARS)));
        }
        Ok(Self { reason: reason.map(str::to_owned), ..Self::new(caller.actor(), source, Some(!caller.is_operator())) })
    }

    /// A word of the caller's that needs a reason.
    pub fn deciding(caller: &Caller, reason: &str) -> Result<Decision> {
        let reason = Self::of(caller, Source::Edit, Some(reason))?
            .reason
            .ok_or_else(|| Error::refused(Rule::Reason, msg!("give-a-reason")))?;
        Ok(Decision { by: caller.actor(), at: clock::datetime(clock::now()), reason: Some(reason), except: Vec::new() })
    }

    pub fn of_run(run: &run::Model) -> Self {
        Self { run: Some(run.id.clone()), ..Self::new(run.launcher(), Source::Run, None) }
    }
}

/// One edit, import or undo, or one transaction of a write-back.
#[derive(Clone)]
pub struct Changes {
    project: String,
    author: Author,
    stamp: Stamp,
    pub definitions: Arc<Definitions>,
    /// What names them all in the history.
    pub batch: String,
    ids: Ids,
    /// By folded name, how the project spells the fields that have been written so far.
    spellings: HashMap<String, String>,
    lacks_reason: bool,
    /// Even a project that asks for no reasons needs one to change what has been approved.
    guards_approved: bool,
    /// How many rows the history has got.
    pub saved: usize,
}

impl Changes {
    /// Locks the project until the caller's transaction ends.
    pub async fn begin(db: &impl Db, project: &str, author: Author) -> Result<Self> {
        let now = clock::now();
        let (row, tick) = projects::tick(db, project).await?.ok_or_else(|| Error::NotFound(msg!("project-removed")))?;
        database::always_use_indexes(db).await?;
        if author.is_member == Some(true) && row.has_members_text.is_none() {
            projects::note_members_text(db, project).await?;
        }
        // Nobody can give a reason for what an upload or a watch finds.
        let can_be_asked = matches!(author.source, Source::Edit | Source::Import | Source::Undo);
        Ok(Self {
            project: project.to_owned(),
            stamp: Stamp { now, tick, is_member: author.is_member },
            batch: author.run.clone().filter(|_| author.source == Source::Run).unwrap_or_else(database::new_id),
            ids: Ids::default(),
            definitions: Arc::new(row.definitions()?),
            spellings: HashMap::new(),
            lacks_reason: can_be_asked && row.requires_reason == Some(true) && author.reason.is_none(),
            guards_approved: (can_be_asked || author.is_approval) && author.reason.is_none(),
            saved: 0,
            author,
        })
    }

    /// For a dry run, whose user will be asked when it counts.
    pub fn without_asking_why(self) -> Self {
        Self { lacks_reason: false, guards_approved: false, ..self }
    }

    /// From now on the project spells a field so.
    pub async fn respell(&mut self, db: &impl Db, key: &str) -> Result<()> {
        let folded = field::fold(key);
        self.spellings.insert(folded.clone(), key.to_owned());
        database::upsert(db, vec![field_name::Model { project_id: self.project.clone(), folded, key: key.to_owned() }])
            .await
    }

    pub fn is_approval(&self) -> bool {
        self.author.is_approval
    }

    pub fn add_sample(&self, name: &str) -> Draft {
        Draft::of_new_sample(&self.project, name, self.stamp)
    }

    /// One for each record, in their order.
    pub async fn open(&self, db: &impl Db, records: Vec<Record>, spent: Spent<'_>) -> Result<Vec<Draft>> {
        if let Some(guest) = records.iter().find(|record| record.sample.project_id != self.project) {
            return Err(Error::Forbidden(msg!("shared-read-only", name = guest.sample.name)));
        }
        let ids: Vec<_> = records.iter().map(|record| record.sample.id.as_str()).collect();
        let mut reports = samples::reports::of_samples(db, &ids, spent).await?;
        let mut words = samples::reports::words(db, &ids).await?;
        let open = |record: Record| {
            let id = &record.sample.id;
            let (reports, words) = (reports.remove(id).unwrap_or_default(), words.remove(id).unwrap_or_default());
            Draft::of(record, reports, words, self.stamp)
        };
        Ok(records.into_iter().map(open).collect())
    }

    pub async fn open_one(&self, db: &impl Db, record: Record, spent: Spent<'_>) -> Result<Draft> {
        let draft = self.open(db, vec![record], spent).await?.pop();
        draft.ok_or_else(|| Error::Internal("a sample has no draft".to_owned()))
    }

    /// By id, one for each of `names`, which are by id too. A sample that is not among `records` has been deleted, and may
    /// yet be brought back.
    pub async fn open_even_if_deleted(
        &self,
        db: &impl Db,
        mut names: IndexMap<&str, &str>,
        mut records: Vec<Record>,
        spent: Spent<'_>,
    ) -> Result<IndexMap<String, Draft>> {
        for record in &records {
            names.swap_remove(record.sample.id.as_str());
        }
        for (id, name) in &names {
            let (id, project_id, name) = ((*id).to_owned(), self.project.clone(), (*name).to_owned());
            let sample = sample::Model { id, project_id, name, ..Default::default() };
            records.push(Record { sample, fields: Vec::new(), files: Vec::new() });
        }
        let drafts = self.open(db, records, spent).await?.into_iter();
        let marked = drafts.map(|draft| if names.contains_key(draft.id()) { draft.of_deleted_sample() } else { draft });
        Ok(marked.map(|draft| (draft.id().to_owned(), draft)).collect())
    }

    pub async fn save(&mut self, db: &impl Db, drafts: Vec<Draft>) -> Result<()> {
        self.prepare(db, drafts).await?.write(db).await
    }

    /// All of saving but the writing, which can go on while other samples are prepared.
    pub async fn prepare(&mut self, db: &impl Db, mut drafts: Vec<Draft>) -> Result<Prepared> {
        // Reads may come back to a sample after their run's recall.
        let sequenced =
            drafts.iter().filter(|draft| draft.dirty.has_new_files).flat_map(Draft::sequencing_runs).collect();
        for run in sequencing_runs::recalled_among(db, &sequenced).await? {
            drafts.iter_mut().for_each(|draft| draft.recall(&run));
        }
        let written = drafts.iter().flat_map(Draft::written_keys);
        let unknown = written.filter(|(folded, _)| !self.spellings.contains_key(*folded));
        let keys: IndexSet<_> = unknown.map(|(_, key)| key).collect();
        self.spellings.extend(samples::fields::spell(db, &self.project, &keys).await?);
        let (mut this, backend) = (self.clone(), db.get_database_backend());
        let prepared;
        (prepared, *self) = tokio::task::spawn_blocking(move || (this.finish(drafts, backend), this)).await?;
        prepared
    }

    /// This blocks.
    fn finish(&mut self, drafts: Vec<Draft>, backend: DbBackend) -> Result<Prepared> {
        let mut rows = Rows::default();
        let mut sequencing_runs = BTreeSet::new();
        let (mut changed, mut with_new_files) = (Vec::new(), Vec::new());
        if matches!(self.author.source, Source::Edit | Source::Import) {
            let mut faults = ProblemList::default();
            faults.extend(drafts.iter().flat_map(|draft| draft.faults(&self.definitions, self.author.source)));
            if !faults.is_empty() {
                return Err(Error::Refused { errors: faults.finish(), warnings: Vec::new() });
            }
        }
        for mut draft in drafts {
            if self.guards_approved && draft.changes_what_is_approved(self.author.is_approval) {
                return Err(Error::refused(Rule::Reason, msg!("approved-needs-reason", name = draft.name())));
            }
            sequencing_runs.extend(draft.sequencing_runs());
            draft.respell(&self.spellings);
            draft.rank_addresses(&self.definitions);
            let id = self.ids.next_at(self.stamp.tick);
            let Finished { sample_id, name, items, has_new_files } = draft.finish(&id, &mut rows)?;
            with_new_files.extend(has_new_files.then(|| sample_id.clone()));
            if !items.is_empty() {
                self.require_reason(&name, &items)?;
                rows.history.push(self.row(id, &sample_id, name, &items)?);
            }
            changed.push(sample_id);
        }
        self.saved += rows.history.len();
        for file in &mut rows.files {
            file.real_path.get_or_insert_with(|| disk::real_path(&file.location));
        }
        let (project, at, deletes_any) = (self.project.clone(), self.stamp.now, !rows.deleted_samples.is_empty());
        Ok(Prepared {
            statements: rows.into_statements(backend),
            project,
            at,
            changed,
            with_new_files,
            deletes_any,
            sequencing_runs,
        })
    }

    fn require_reason(&self, name: &str, items: &[Item]) -> Result<()> {
        let changes_what_is_held =
            |item: &Item| item.is_applied() && !item.old.is_null() && item.old != item.new && !item.is_a_move();
        if self.lacks_reason && items.iter().any(changes_what_is_held) {
            return Err(Error::refused(Rule::Reason, msg!("needs-reason", name)));
        }
        Ok(())
    }

    fn row(&self, id: String, sample_id: &str, name: String, items: &[Item]) -> Result<change::Model> {
        let Author { actor, source, run, reason, .. } = &self.author;
        Ok(change::Model {
            id,
            batch: self.batch.clone(),
            project_id: Some(self.project.clone()),
            subject: Kind::Sample.as_str().to_owned(),
            subject_id: sample_id.to_owned(),
            subject_name: name,
            at: self.stamp.now,
            actor_id: actor.id.clone(),
            actor_name: actor.name.clone(),
            source: source.as_str().to_owned(),
            run_id: run.clone(),
            reason: reason.clone(),
            has_losses: items.iter().any(|item| !item.is_applied() && !results::read_alike(&item.old, &item.new)),
            items: serde_json::to_string(items)?,
            position: None,
        })
    }

    /// Records what an earlier release has stored, each part with its time and its author.
    pub async fn save_past(&mut self, db: &impl Db, past: Vec<Past>) -> Result<()> {
        let mut rows = Rows::default();
        for Past { sample_id, name, at, actor, run, items } in past {
            let id = self.ids.next_at(at);
            let row = self.row(id.clone(), &sample_id, name, &items)?;
            let Actor { id: actor_id, name: actor_name } = actor;
            rows.history.push(change::Model { batch: id, at, actor_id, actor_name, run_id: run, ..row });
        }
        rows.into_statements(db.get_database_backend()).execute(db).await
    }
}

#[must_use]
#[derive(Default)]
pub struct Prepared {
    statements: Statements,
    project: String,
    at: Millis,
    /// The ids of all its samples.
    changed: Vec<String>,
    with_new_files: Vec<String>,
    deletes_any: bool,
    /// Those that its samples are in, or were.
    sequencing_runs: BTreeSet<String>,
}

impl Prepared {
    /// Also tells automations of the samples that have changed. A run's own files trigger none, so they cannot loop.
    pub async fn write(self, db: &impl Db) -> Result<()> {
        self.statements.execute(db).await?;
        if self.deletes_any {
            projects::touch(db, &self.project, self.at).await?;
        }
        sequencing_runs::note_change(db, &self.sequencing_runs).await?;
        automations::end_waits(db, &self.project, &self.changed).await?;
        automations::announce(db, &self.project, News::Files, &self.with_new_files, self.at).await?;
        automations::release_held(db, &self.project, &self.changed).await
    }
}

/// What one write of an earlier release has left on a sample.
pub struct Past {
    pub sample_id: String,
    pub name: String,
    pub at: Millis,
    pub actor: Actor,
    pub run: Option<String>,
    pub items: Vec<Item>,
}
