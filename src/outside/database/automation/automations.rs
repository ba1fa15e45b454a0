//! Automations, their inboxes, the marks of work done, and their history.

use std::collections::HashSet;

use sea_orm::{
    ColumnTrait, Condition, EntityTrait, ExprTrait, QueryFilter, QueryOrder, QuerySelect, QueryTrait, UpdateMany,
    sea_query::Expr,
};

use crate::model::{error::Result, history::Actor};
use crate::outside::clock::Millis;
use crate::outside::database::tables::automation::{Column, Entity as Automations, Model as Automation};
use crate::outside::database::tables::{history_entry, inbox_item, mark, run, sample_wait};
use crate::outside::database::{Db, IDS_PER_QUERY, Window, first_id_at, history, waking};

/// Something that happened in a project.
pub enum News<'a> {
    /// Samples gained files from outside.
    Files,
    /// A run of this pipeline completed.
    Completed(&'a str),
}

impl News<'_> {
    /// The value of `listens_to` for automations that act on it.
    pub fn topic(&self) -> String {
        match self {
            Self::Files => "files".to_owned(),
            Self::Completed(pipeline) => format!("completed:{pipeline}"),
        }
    }
}

/// Puts `subjects` in the inbox of every automation that listens. Call it in the transaction that
/// makes the news true, so that no trigger is lost.
pub async fn announce(db: &impl Db, project: &str, news: News<'_>, subjects: &[String], now: Millis) -> Result<()> {
    if subjects.is_empty() {
        return Ok(());
    }
    let listening =
        Automations::find().filter(Column::ProjectId.eq(project)).filter(Column::ListensTo.eq(news.topic()));
    for automation in listening.all(db).await? {
        enqueue(db, &automation.id, subjects, now).await?;
    }
    Ok(())
}

/// A subject that waits already is queued anew.
pub async fn enqueue(db: &impl Db, id: &str, subjects: &[String], now: Millis) -> Result<()> {
    let item = |subject: &String| inbox_item::Model {
        automation_id: id.to_owned(),
        subject: subject.clone(),
        queued_at: now,
        held: None,
    };
    crate::outside::database::upsert(db, subjects.iter().map(item).collect()).await
}

pub async fn find(db: &impl Db, id: &str) -> Result<Option<Automation>> {
    Ok(Automations::find_by_id(id).one(db).await?)
}

pub async fn list(db: &impl Db, projects: Option<&[String]>) -> Result<Vec<Automation>> {
    let within =
        Automations::find().apply_if(projects, |query, projects| query.filter(Column::ProjectId.is_in(projects)));
    Ok(within.order_by_asc(Column::Id).all(db).await?)
}

pub async fn delete(db: &impl Db, id: &str) -> Result<()> {
    Automations::delete_by_id(id).exec(db).await?;
    Ok(())
}

fn update(id: &str) -> UpdateMany<Automations> {
    Automations::update_many().filter(Column::Id.eq(id))
}

/// Writes what an edit may change, and makes the automation due. False if its spec is no longer `old_spec`.
pub async fn save_edit(db: &impl Db, edited: &Automation, old_spec: &str, now: Millis) -> Result<bool> {
    let change = update(&edited.id)
        .filter(Column::Spec.eq(old_spec))
        .col_expr(Column::Name, edited.name.as_str().into())
        .col_expr(Column::Version, edited.version.as_str().into())
        .col_expr(Column::Spec, edited.spec.as_str().into())
        .col_expr(Column::CreatedBy, edited.created_by.as_str().into());
    if change.exec(db).await?.rows_affected == 0 {
        return Ok(false);
    }
    // A pass that is under way would go on with the old spec, and then sleep until the old time.
    waking::wake_at::<Automations>(Some(now), Some(now))
        .col_expr(Column::Lease, None::<i64>.into())
        .filter(Column::Id.eq(&edited.id))
        .exec(db)
        .await?;
    Ok(true)
}

/// The ids of the automation's runs that have failed, the oldest first.
pub async fn failed_runs(db: &impl Db, id: &str) -> Result<Vec<String>> {
    use history_entry::Column::{AutomationId, Id, RunId};
    let of_entry =
        run::Entity::find().filter(Expr::col((run::Entity, run::Column::Id)).equals((history_entry::Entity, RunId)));
    let has_failed = run::Column::State.eq("error").or(run::Column::Progress.contains(r#""not_done":"#));
    let has_failed = Expr::exists(of_entry.filter(has_failed).select_only().column(run::Column::Id).into_query());
    let failed = history_entry::Entity::find().filter(AutomationId.eq(id)).filter(has_failed);
    Ok(failed.select_only().column(RunId).order_by_asc(Id).into_tuple().all(db).await?)
}

/// Whether any automation has yet to act on `subject`.
pub async fn is_pending(db: &impl Db, subject: &str) -> Result<bool> {
    Ok(inbox_item::Entity::find().filter(inbox_item::Column::Subject.eq(subject)).one(db).await?.is_some())
}

#[derive(Clone, Copy)]
pub enum Switch<'a> {
    /// Until someone resumes it.
    Pause(&'a str),
    Resume,
    /// Pauses it until a node has its version.
    Withdraw(&'a str),
    /// Ends that kind of pause, and no other.
    Reinstate,
}

/// False if that changes nothing.
pub async fn switch(db: &impl Db, actor: &Actor, id: &str, switch: Switch<'_>) -> Result<bool> {
    let old = find(db, id).await?;
    let is_withdrawn = Column::Withdrawn.eq(true);
    let (applies, reason) = match switch {
        Switch::Pause(reason) => (Column::Paused.is_null().or(is_withdrawn), Some(reason)),
        Switch::Resume => (Column::Paused.is_not_null(), None),
        Switch::Withdraw(reason) => (Column::Paused.is_null(), Some(reason)),
        Switch::Reinstate => (is_withdrawn, None),
    };
    let change = update(id)
        .col_expr(Column::Paused, Expr::value(reason))
        .col_expr(Column::Withdrawn, matches!(switch, Switch::Withdraw(_)).into());
    let has_changed = change.filter(applies).exec(db).await?.rows_affected == 1;
    if has_changed {
        history::note(db, actor, old.as_ref(), find(db, id).await?.as_ref()).await?;
    }
    Ok(has_changed)
}

pub async fn withdrawn(db: &impl Db) -> Result<Vec<Automation>> {
    Ok(Automations::find().filter(Column::Withdrawn.eq(true)).all(db).await?)
}

/// Automations that are not paused or leased, and are due or have news.
pub async fn due(db: &impl Db, now: Millis) -> Result<Vec<Automation>> {
    let fresh = inbox_item::Entity::find()
        .filter(inbox_item::Column::Held.is_null())
        .select_only()
        .column(inbox_item::Column::AutomationId);
    let has_news = Condition::all().add(Column::Lease.is_null()).add(Column::Id.in_subquery(fresh.into_query()));
    Ok(Automations::find()
        .filter(Column::Paused.is_null())
        .filter(Condition::any().add(Column::WakeAt.lte(now)).add(has_news))
        .all(db)
        .await?)
}

/// Sets the lease and the wait until it is due, unless the lease is no longer `expected`.
pub async fn pass_lease(
    db: &impl Db,
    id: &str,
    expected: Option<i64>,
    lease: Option<i64>,
    wait: Option<Millis>,
) -> Result<bool> {
    let unchanged = expected.map_or(Column::Lease.is_null(), |lease| Column::Lease.eq(lease));
    let change = waking::wake_in::<Automations>(wait)
        .filter(Column::Id.eq(id))
        .filter(unchanged)
        .col_expr(Column::Lease, lease.into());
    Ok(change.exec(db).await?.rows_affected == 1)
}

pub async fn set_next_fire(db: &impl Db, id: &str, next: Option<Millis>) -> Result<()> {
    update(id).col_expr(Column::NextFireAt, next.into()).exec(db).await?;
    Ok(())
}

/// Moves a schedule on from `due`. False if another node has fired it.
pub async fn advance_schedule(db: &impl Db, id: &str, due: Millis, next: Option<Millis>) -> Result<bool> {
    Ok(update(id)
        .filter(Column::NextFireAt.eq(due))
        .col_expr(Column::NextFireAt, next.into())
        .exec(db)
        .await?
        .rows_affected
        == 1)
}

pub async fn inbox(db: &impl Db, id: &str) -> Result<Vec<inbox_item::Model>> {
    use inbox_item::Column::{AutomationId, QueuedAt, Subject};
    Ok(inbox_item::Entity::find()
        .filter(AutomationId.eq(id))
        .order_by_asc(QueuedAt)
        .order_by_asc(Subject)
        .all(db)
        .await?)
}

/// The item, unless it has been queued anew since it was read.
fn same_item(item: &inbox_item::Model) -> Condition {
    use inbox_item::Column::{AutomationId, QueuedAt, Subject};
    Condition::all()
        .add(AutomationId.eq(&item.automation_id))
        .add(Subject.eq(&item.subject))
        .add(QueuedAt.eq(item.queued_at))
}

pub async fn finish_item(db: &impl Db, item: &inbox_item::Model) -> Result<()> {
    inbox_item::Entity::delete_many().filter(same_item(item)).exec(db).await?;
    Ok(())
}

pub async fn hold_item(db: &impl Db, item: &inbox_item::Model, reason: &str) -> Result<()> {
    inbox_item::Entity::update_many()
        .col_expr(inbox_item::Column::Held, reason.into())
        .filter(same_item(item))
        .exec(db)
        .await?;
    Ok(())
}

fn release() -> UpdateMany<inbox_item::Entity> {
    inbox_item::Entity::update_many()
        .col_expr(inbox_item::Column::Held, None::<String>.into())
        .filter(inbox_item::Column::Held.is_not_null())
}

/// Has held items about these subjects tried again at once.
pub async fn release_held(db: &impl Db, project: &str, subjects: &[String]) -> Result<()> {
    let of_project = Automations::find().select_only().column(Column::Id).filter(Column::ProjectId.eq(project));
    let automations: Vec<String> = of_project.into_tuple().all(db).await?;
    for subjects in subjects.chunks(IDS_PER_QUERY).filter(|_| !automations.is_empty()) {
        let own = release().filter(inbox_item::Column::AutomationId.is_in(&automations));
        own.filter(inbox_item::Column::Subject.is_in(subjects)).exec(db).await?;
    }
    Ok(())
}

/// Has all of a project's held items tried again at once.
pub async fn retry_held(db: &impl Db, project: &str) -> Result<()> {
    let of_project = Automations::find().select_only().column(Column::Id).filter(Column::ProjectId.eq(project));
    release().filter(inbox_item::Column::AutomationId.in_subquery(of_project.into_query())).exec(db).await?;
    Ok(())
}

/// The same for the automations that launch many samples at once. The others' items are tried as their samples change.
pub async fn retry_held_batches(db: &impl Db, project: &str) -> Result<()> {
    let of_batches = Column::NextFireAt.is_not_null().or(Column::ListensTo.starts_with(News::Completed("").topic()));
    let ids =
        Automations::find().select_only().column(Column::Id).filter(Column::ProjectId.eq(project)).filter(of_batches);
    release().filter(inbox_item::Column::AutomationId.in_subquery(ids.into_query())).exec(db).await?;
    Ok(())
}

/// The same for those that launch a pipeline whose turn has become free.
pub async fn retry_held_of_pipeline(db: &impl Db, pipeline: &str) -> Result<()> {
    let ids = Automations::find().select_only().column(Column::Id).filter(Column::Pipeline.eq(pipeline));
    release().filter(inbox_item::Column::AutomationId.in_subquery(ids.into_query())).exec(db).await?;
    Ok(())
}

/// Puts back into their inboxes the items that wait for a change of these samples. The project is locked.
pub async fn end_waits(db: &impl Db, project: &str, samples: &[String]) -> Result<()> {
    let of_project = Automations::find().select_only().column(Column::Id).filter(Column::ProjectId.eq(project));
    let automations: Vec<String> = of_project.into_tuple().all(db).await?;
    for samples in samples.chunks(IDS_PER_QUERY).filter(|_| !automations.is_empty()) {
        requeue(
            db,
            sample_wait::Column::AutomationId.is_in(&automations).and(sample_wait::Column::SampleId.is_in(samples)),
        )
        .await?;
    }
    Ok(())
}

/// The same for all of one automation, whose conditions may have changed.
pub async fn end_waits_of(db: &impl Db, id: &str) -> Result<()> {
    requeue(db, sample_wait::Column::AutomationId.eq(id)).await
}

async fn requeue(db: &impl Db, which: sea_orm::sea_query::Expr) -> Result<()> {
    let waits =
        sample_wait::Entity::find().filter(which.clone()).order_by_asc(sample_wait::Column::QueuedAt).all(db).await?;
    let items: std::collections::BTreeMap<_, _> =
        waits.into_iter().map(|wait| ((wait.automation_id, wait.subject), wait.queued_at)).collect();
    if !items.is_empty() {
        sample_wait::Entity::delete_many().filter(which).exec(db).await?;
    }
    // With another time, a pass that is just ending does not take it for the item that it has done.
    for ((id, subject), queued_at) in items {
        enqueue(db, &id, &[subject], queued_at + 1).await?;
    }
    Ok(())
}

/// Gives how many samples have waited to follow this run.
pub async fn drop_waits_on(db: &impl Db, run: &str) -> Result<u64> {
    Ok(sample_wait::Entity::delete_many().filter(sample_wait::Column::Subject.eq(run)).exec(db).await?.rows_affected)
}

/// Those of `marks` that are set.
pub async fn marked(db: &impl Db, id: &str, marks: &[String]) -> Result<HashSet<String>> {
    let mut found = HashSet::new();
    for marks in marks.chunks(IDS_PER_QUERY) {
        let query =
            mark::Entity::find().filter(mark::Column::AutomationId.eq(id)).filter(mark::Column::Mark.is_in(marks));
        found.extend(query.all(db).await?.into_iter().map(|row| row.mark));
    }
    Ok(found)
}

/// Removes the marks that sort before `bound`.
pub async fn forget_marks(db: &impl Db, id: &str, bound: &str) -> Result<()> {
    mark::Entity::delete_many()
        .filter(mark::Column::AutomationId.eq(id))
        .filter(mark::Column::Mark.lt(bound))
        .exec(db)
        .await?;
    Ok(())
}

/// Whether its history has had this message since then.
pub async fn has_noted(db: &impl Db, id: &str, message: &str, since: Millis) -> Result<bool> {
    use history_entry::Column::{AutomationId, Id, Message};
    let recent = history_entry::Entity::find().filter(AutomationId.eq(id)).filter(Id.gte(first_id_at(since)));
    Ok(recent.filter(Message.eq(message)).one(db).await?.is_some())
}

/// The messages of its last skips since then, the newest first.
pub async fn skips(db: &impl Db, id: &str, since: Millis) -> Result<Vec<String>> {
    use history_entry::Column::{AutomationId, Id, Message, Outcome};
    let recent = history_entry::Entity::find().filter(AutomationId.eq(id)).filter(Id.gte(first_id_at(since)));
    let skips = recent.filter(Outcome.eq("skipped")).order_by_desc(Id).limit(1_000);
    Ok(skips.select_only().column(Message).into_tuple().all(db).await?)
}

/// Newest first.
pub async fn history(db: &impl Db, id: &str, window: &Window) -> Result<(Vec<history_entry::Model>, Option<String>)> {
    use history_entry::Column::{AutomationId, Id};
    let query = history_entry::Entity::find()
        .filter(AutomationId.eq(id))
        .apply_if(window.cursor.as_ref(), |query, cursor| query.filter(Id.lt(cursor)));
    Ok(window.close(query.order_by_desc(Id).limit(window.limit + 1).all(db).await?, |entry| entry.id.clone()))
}
