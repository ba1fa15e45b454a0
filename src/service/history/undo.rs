//! Taking changes to samples back, as a new change. Whatever has changed since is left alone.

use std::collections::HashSet;

use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;

use super::listing::{self, Change};
use crate::model::error::{Error, Result};
use crate::model::history::{Kind, Source};
use crate::model::message::{Message, msg};
use crate::model::rights::{ProjectRole, Right};
use crate::model::samples::results::Word;
use crate::outside::database::history::{self, Earlier, Filter, Item, Pages};
use crate::outside::database::samples::{self, reports::Spent};
use crate::outside::database::tables::{change, sample::Column, sample_file::Model as File};
use crate::outside::database::{Db, Transaction, Window};
use crate::service::samples::{Author, Changes, Draft, found, projects};
use crate::service::{access::Caller, context::Context};

const MOST_LISTED: usize = 1_000;
const ROWS_AT_ONCE: u64 = 200;

#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct UndoRequest {
    /// If it is given, the change must be one of this project's.
    pub project: Option<String>,
    /// Why, for the history.
    pub reason: Option<String>,
    /// Whether only to say what would be taken back.
    pub dry_run: bool,
}

#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
pub struct Undo {
    /// What names it in the history. Null if it has changed nothing.
    pub change: Option<String>,
    pub dry_run: bool,
    /// How many changes were taken back, and the first 1,000.
    pub undone_count: usize,
    pub undone: Vec<Change>,
    /// The same for those that were left alone, each with the cause as its `reason`.
    pub left_count: usize,
    pub left: Vec<Change>,
}

impl Undo {
    fn add(&mut self, change: Change, outcome: Outcome) {
        let (count, list, change) = match outcome {
            Ok(()) => (&mut self.undone_count, &mut self.undone, change),
            Err(why) => (&mut self.left_count, &mut self.left, Change { reason: Some(why), ..change }),
        };
        *count += 1;
        list.extend((*count <= MOST_LISTED).then_some(change));
    }
}

/// Why a change is left alone, if it is.
type Outcome = Result<(), Message>;

fn unless(is_in_the_way: bool, why: Message) -> Outcome {
    if is_in_the_way { Err(why) } else { Ok(()) }
}

fn unless_changed(is_as_it_was_left: bool) -> Outcome {
    unless(!is_as_it_was_left, msg!("changed-since"))
}

/// `id` is that of one change, of all that one write did to a sample, or of a batch.
pub async fn undo(context: &Context, caller: &Caller, id: &str, request: UndoRequest) -> Result<Undo> {
    let db = context.database.read();
    let (row_id, position) = listing::split_id(id).map_or((id, None), |(row, position)| (row, Some(position)));
    let scope = projects::scope(context, &caller.asking(Right::Read), request.project.as_deref()).await?;
    let is_seen = |row: &change::Model| {
        scope.as_ref().is_none_or(|projects| row.project_id.as_ref().is_some_and(|project| projects.contains(project)))
    };
    let one = Filter::default().find(db, row_id).await?;
    let first = match &one {
        Some(row) => Some(row.clone()),
        None => Filter::of_batch(id).page(db, &Window::first(1)).await?.0.pop(),
    };
    let not_found = || Error::NotFound(msg!("no-change", id));
    let first = first.filter(is_seen).ok_or_else(not_found)?;
    caller.require_in(first.project_id.as_deref())?;
    if position >= Some(first.items()?.len()) {
        return Err(not_found());
    }
    let project = first.project_id.as_deref().filter(|_| first.subject == Kind::Sample.as_str());
    let project = project.ok_or_else(|| Error::Conflict(msg!("undo-only-samples")))?;
    let write_back = first.run_id.clone().filter(|_| position.is_none() && !first.is_from(Source::Upgrade));
    let author = Author { run: write_back.clone(), ..Author::of(caller, Source::Undo, request.reason.as_deref())? };

    // A dry run does all the same and then rolls back, so that it cannot differ from the real one.
    let transaction = context.database.begin().await?.unhurried().await?;
    let changes = Changes::begin(&transaction, project, author).await?;
    let changes = if request.dry_run { changes.without_asking_why() } else { changes };
    let report = Undo { dry_run: request.dry_run, ..Undo::default() };
    let mut undoer = Undoer {
        db: &transaction,
        project,
        position,
        write_back,
        may_manage: caller.may(Right::Manage, Some(project)),
        changes,
        report,
    };
    if one.is_some() {
        undoer.take_back(vec![first.clone()]).await?;
    } else {
        let mut pages = Pages::of(Filter::of_batch(id), Window::first(ROWS_AT_ONCE));
        while let Some(rows) = pages.next(&transaction).await? {
            undoer.take_back(rows).await?;
        }
    }
    let Undoer { changes, mut report, .. } = undoer;
    if !request.dry_run {
        report.change = (changes.saved > 0).then_some(changes.batch);
        transaction.commit().await?;
        context.wake();
    }
    Ok(report)
}

struct Undoer<'a> {
    db: &'a Transaction,
    project: &'a str,
    /// Of the one change in its row, if only one is meant.
    position: Option<usize>,
    /// The run whose whole write-back, or its undo, is meant.
    write_back: Option<String>,
    may_manage: bool,
    changes: Changes,
    report: Undo,
}

impl Undoer<'_> {
    /// `rows` are the newest first.
    async fn take_back(&mut self, rows: Vec<change::Model>) -> Result<()> {
        let rows = self.leave_those_out_of_reach(rows).await?;
        let ids: Vec<_> = rows.iter().map(|row| row.subject_id.as_str()).collect();
        let records = samples::find(self.db, self.project, Column::Id, &ids).await?;
        let wanted = rows.iter().map(|row| (row.subject_id.as_str(), row.subject_name.as_str()));
        let mut drafts = self.changes.open_even_if_deleted(self.db, wanted.collect(), records, Spent::All).await?;
        let last_rows = history::last_of_each(self.db, self.project, &ids).await?;
        for row in &rows {
            self.take_back_row(&mut drafts[&row.subject_id], row, last_rows.contains(&row.id)).await?;
        }
        self.changes.save(self.db, drafts.into_values().collect()).await
    }

    /// Notes them, and gives the others.
    async fn leave_those_out_of_reach(&mut self, rows: Vec<change::Model>) -> Result<Vec<change::Model>> {
        let today =
            samples::successors(self.db, &Vec::from_iter(rows.iter().map(|row| row.subject_id.as_str()))).await?;
        let mut within_reach = Vec::new();
        for row in rows {
            let items = row.items()?;
            let has_left = today
                .get(&row.subject_id)
                .is_some_and(|sample| sample.id != row.subject_id || sample.project_id != self.project);
            let why = if items.is_empty() || items.iter().any(|item| item.kind.is_beyond_undo()) {
                msg!("no-undo-for-it")
            } else if has_left {
                msg!("moved-or-merged-since")
            } else if !self.may_manage && items.iter().any(|item| item.kind == Kind::Withdrawal) {
                msg!("role-there-too-low", least = ProjectRole::Owner.as_str())
            } else {
                within_reach.push(row);
                continue;
            };
            for (position, item) in
                items.into_iter().enumerate().filter(|(at, _)| self.position.is_none_or(|only| only == *at))
            {
                self.report.add(Change::of(&row, position, item), Err(why.clone()));
            }
        }
        Ok(within_reach)
    }

    async fn take_back_row(&mut self, draft: &mut Draft, row: &change::Model, is_last: bool) -> Result<()> {
        let mut items: Vec<_> = row.items()?.into_iter().enumerate().collect();
        // A withdrawal is its deletion, which stands first.
        let only = if items.iter().any(|(_, item)| item.kind == Kind::Withdrawal) { Some(0) } else { self.position };
        items.retain(|(position, _)| only.is_none_or(|only| only == *position));
        let has_made_it = items.first().is_some_and(|(_, item)| item.kind == Kind::Sample && item.old.is_null());
        let mut outcomes = Vec::new();
        if let Some(run) = &self.write_back {
            outcomes = take_back_write_back(draft, run, &items);
        } else if has_made_it && is_last && draft.exists() {
            draft.delete(false);
            outcomes.resize(items.len(), Ok(()));
        } else {
            for (_, item) in items.iter().rev() {
                outcomes.push(self.take_back_item(draft, row, item).await?);
            }
            outcomes.reverse();
        }
        for ((position, item), outcome) in items.into_iter().zip(outcomes) {
            if item.is_applied() || self.position.is_some() {
                self.report.add(Change::of(row, position, item), outcome);
            }
        }
        Ok(())
    }

    /// Whether no later row has made or deleted the sample.
    async fn is_last_of_its_life(&self, row: &change::Model) -> Result<bool> {
        let holding = Some(r#""kind":"sample""#.to_owned());
        let of_sample = Filter { holding, ..Filter::of_subject(Some(self.project), &row.subject_id) };
        Ok(of_sample.newest_id(self.db).await?.as_ref() == Some(&row.id))
    }

    async fn take_back_item(&mut self, draft: &mut Draft, row: &change::Model, item: &Item) -> Result<Outcome> {
        Ok(match (item.kind, item.earlier.as_deref().cloned()) {
            _ if !item.is_applied() => Err(msg!("was-not-applied")),
            (Kind::Sample, Some(Earlier::Sample { sample, fields, files })) => {
                let is_still_deleted = !draft.exists() && self.is_last_of_its_life(row).await?;
                let outcome =
                    unless_changed(is_still_deleted).and(require_free(self.db, self.project, &sample.name).await?);
                if outcome.is_ok() {
                    let lost = self.leave_lost_files(row, &files).await?;
                    draft.bring_back(sample, fields, files, &lost);
                }
                outcome
            }
            _ if !draft.exists() => Err(msg!("deleted-since")),
            (Kind::Sample, _) => {
                unless_changed(draft.is_empty() && item.new == draft.name()).map(|()| draft.delete(false))
            }
            (Kind::Name, _) => {
                let old = item.old.as_str().unwrap_or_default();
                let outcome =
                    unless_changed(item.new == draft.name()).and(require_free(self.db, self.project, old).await?);
                outcome.map(|()| draft.rename(old))
            }
            (Kind::File, Some(Earlier::File(file))) if item.new.is_null() => {
                let is_there = draft.files().any(|held| held.location == file.location || held.id() == file.id());
                let report = file.run_id.as_deref().and_then(|run| draft.reports().of_run(run));
                let is_withdrawn = report.is_some_and(|report| report.results.is_withdrawn);
                let holders = samples::files_among(self.db, self.project, &[&file.location]).await?;
                unless_changed(!is_there && !is_withdrawn)
                    .and(unless(holders.iter().any(|held| held.has_come_after(row.at)), msg!("now-of-other-sample")))
                    .and(unless(is_gone(&file).await?, msg!("changed-on-disk")))
                    .map(|()| draft.put_back(file))
            }
            (Kind::File, _) => take_back_file(draft, item),
            (Kind::Field, earlier) => take_back_field(draft, row, item, earlier),
            _ => Err(msg!("no-undo-for-it")),
        })
    }

    /// Names, and gives the locations of, the files of a deleted sample that have gone with their run or to another sample.
    async fn leave_lost_files(&mut self, deletion: &change::Model, files: &[File]) -> Result<Vec<String>> {
        let locations: Vec<_> = files.iter().map(|file| file.location.as_str()).collect();
        let mut taken = samples::files_among(self.db, self.project, &locations).await?;
        taken.retain(|held| held.has_come_after(deletion.at));
        let mut lost = Vec::new();
        for file in files {
            let why = if taken.iter().any(|held| held.location == file.location) {
                msg!("now-of-other-sample")
            } else if file.run_id.is_some() && is_gone(file).await? {
                msg!("deleted-with-run")
            } else if file.location.contains(&format!("/uploads/{}/", self.project)) && is_gone(file).await? {
                msg!("upload-deleted-since")
            } else {
                continue;
            };
            let removal = Item::new(Kind::File, file.location.as_str(), Value::Null);
            self.report.add(Change::of(deletion, 0, removal), Err(why));
            lost.push(file.location.clone());
        }
        Ok(lost)
    }
}

async fn is_gone(file: &File) -> Result<bool> {
    let file = file.clone();
    Ok(tokio::task::spawn_blocking(move || found::is_gone(&file)).await?)
}

async fn require_free(db: &impl Db, project: &str, name: &str) -> Result<Outcome> {
    let namesakes = samples::identify(db, project, Column::Name, &[name]).await?;
    Ok(unless(!namesakes.is_empty(), msg!("sample-exists", name)))
}

/// The run's results are withdrawn as a whole, so that what they had replaced comes back as its own run's.
fn take_back_write_back(draft: &mut Draft, run: &str, items: &[(usize, Item)]) -> Vec<Outcome> {
    let has_withdrawn_them =
        matches!(items.first().and_then(|(_, item)| item.earlier.as_deref()), Some(Earlier::Withdrawn(false)));
    let is_withdrawn = draft.reports().of_run(run).is_some_and(|report| report.results.is_withdrawn);
    let items_before = draft.items().len();
    if is_withdrawn == has_withdrawn_them {
        draft.set_withdrawn(run, !is_withdrawn);
    }
    let replaced: HashSet<_> = draft.items()[items_before..].iter().map(|item| (&item.field, &item.old)).collect();
    items.iter().map(|(_, item)| unless_changed(replaced.contains(&(&item.field, &item.new)))).collect()
}

fn take_back_file(draft: &mut Draft, item: &Item) -> Outcome {
    let location = item.new.as_str().unwrap_or_default();
    let held =
        draft.files().find(|held| Some(held.id()) == item.file && (item.old.is_null() || held.location == location));
    let held = held.cloned().ok_or_else(|| msg!("changed-since"))?;
    match held.run_id {
        Some(_) => draft.take_off(&held.location),
        // A later import may bring it again.
        None if item.old.is_null() => draft.replace_file(Some(&held.location), None),
        None => return Err(msg!("changed-on-disk")),
    }
    Ok(())
}

fn take_back_field(draft: &mut Draft, row: &change::Model, item: &Item, earlier: Option<Earlier>) -> Outcome {
    let key = item.field.as_deref().unwrap_or_default();
    let held = draft.field(key);
    unless_changed(held.map_or(Value::Null, |held| held.json()) == item.new)?;
    if row.run_id.is_some() {
        unless_changed(item.old != item.new && held.is_none_or(|held| held.run_id == row.run_id))?;
        // One value of a run is taken back as a person corrects it.
        draft.take_over(key, &item.old);
        return Ok(());
    }
    unless_changed(draft.word_tick(key) == item.word_tick)?;
    let word = match earlier {
        Some(Earlier::Word(word)) => Some(Word::new(&word.key, word.value, word.tick, word.by_member)),
        _ => None,
    };
    draft.put_word(key, word);
    Ok(())
}
