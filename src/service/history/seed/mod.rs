//! Beginning the history with what an earlier release, or its backup, has stored.

mod results;

use std::collections::{BTreeMap, HashMap};

use serde_json::Value;

use self::results::EarlierRuns;
use crate::model::error::Result;
use crate::model::history::{Actor, Kind, Source};
use crate::model::samples::results::Word;
use crate::outside::database::automation::automations;
use crate::outside::database::history::{self, Earlier, Item, Membership};
use crate::outside::database::samples::sample_lists::{Filter, Pages, Sort};
use crate::outside::database::samples::{Record, projects, reports::Spent};
use crate::outside::database::tables::{project, user};
use crate::outside::database::{self, Db, IDS_PER_QUERY, Transaction};
use crate::outside::database::{access::users, registry::presets, runs::spending};
use crate::outside::options::Options;
use crate::service::context::Context;
use crate::service::samples::changes::{Author, Changes, Past};

/// The context of a command or a server, with a history that has all that its database holds.
pub async fn open(options: Options) -> Result<Context> {
    let context = Context::open(options).await?;
    let db = context.database.read();
    if !(projects::without_clock(db).await?.is_empty() && history::unrecorded_users(db).await?.is_empty()) {
        let transaction = context.database.begin().await?.unhurried().await?;
        in_transaction(&transaction).await?;
        transaction.commit().await?;
    }
    Ok(context)
}

pub async fn in_transaction(db: &Transaction) -> Result<()> {
    let nobody = &Actor::unknown();
    // Another node may be doing the same, and has done so once its locks are ours.
    users::lock_all(db).await?;
    for user in history::unrecorded_users(db).await? {
        history::note_past(db, nobody, user.created_at, None, Some(&user)).await?;
        for token in users::tokens(db, Some(&user.id)).await? {
            let entry = Some(&(&token, user.name.as_str()));
            history::note_past(db, nobody, token.created_at, None, entry).await?;
            if let Some(at) = token.revoked_at {
                history::note_past(db, nobody, at, entry, None).await?;
            }
        }
    }
    for id in projects::without_clock(db).await? {
        if let Some(project) = projects::lock(db, &id).await?.filter(|project| project.clock.is_none()) {
            database::runs::find_launchers(db, &id).await?;
            Box::pin(seed_samples(db, &id)).await?;
            seed_project(db, &project).await?;
        }
    }
    Ok(())
}

async fn actor_with_id(db: &impl Db, id: &str) -> Result<Actor> {
    let user = users::find(db, user::Column::Id, id).await?;
    Ok(user.map_or_else(Actor::unknown, |user| Actor { id: Some(user.id), name: user.name }))
}

async fn seed_project(db: &impl Db, project: &project::Model) -> Result<()> {
    let id = &project.id;
    let named = |name: &str| Actor { id: None, name: name.to_owned() };
    let maker = actor_with_id(db, project.created_by.as_deref().unwrap_or_default()).await?;
    history::note_past(db, &maker, project.created_at, None, Some(project)).await?;
    for (user, place) in database::access::members::of_project(db, id).await? {
        let membership = Membership { place: &place, user: &user.name };
        let at = project.created_at.max(user.created_at);
        history::note_past(db, &Actor::unknown(), at, None, Some(&membership)).await?;
    }
    for preset in presets::list(db, Some(id), None).await? {
        history::note_past(db, &named(&preset.saved_by), preset.saved_at, None, Some(&preset)).await?;
    }
    for automation in automations::list(db, Some(std::slice::from_ref(id))).await? {
        let owner = actor_with_id(db, &automation.created_by).await?;
        history::note_past(db, &owner, automation.created_at, None, Some(&automation)).await?;
    }
    for run in spending::deleted_of_project(db, id).await? {
        history::note_past(db, &named(&run.deleted_by), run.deleted_at, Some(&run), None).await?;
    }
    Ok(())
}

async fn seed_samples(db: &Transaction, project: &str) -> Result<()> {
    let mut changes = Changes::begin(db, project, Author::new(Actor::unknown(), Source::Upgrade, None)).await?;
    let mut runs = EarlierRuns::seed_kept(db, project, &mut changes).await?;
    let mut pages = Pages::of(db, project, &Filter::default(), Sort::default(), IDS_PER_QUERY).await?;
    while let Some(records) = pages.next(db).await? {
        changes.save_past(db, records.iter().flat_map(|record| past_of(record, &runs.launchers)).collect()).await?;
        let mut of_deleted = runs.of_deleted(db, &records).await?;
        let mut drafts = changes.open(db, records, Spent::All).await?;
        for draft in &mut drafts {
            of_deleted.remove(draft.id()).into_iter().flatten().for_each(|results| draft.keep_results(results));
            runs.rank_as_they_ended(draft);
            draft.weigh_what_is_held();
        }
        changes.save(db, drafts).await?;
    }
    Ok(())
}

/// The sample's making, and the last write of each of its fields and files.
fn past_of(record: &Record, launchers: &HashMap<String, Actor>) -> Vec<Past> {
    let sample = &record.sample;
    let mut writes = BTreeMap::<_, Vec<_>>::new();
    writes.insert((sample.created_at, None), vec![Item::new(Kind::Sample, Value::Null, sample.name.as_str())]);
    for field in &record.fields {
        let old: Value = field.previous.as_deref().and_then(|json| json.parse().ok()).unwrap_or_default();
        let mut item = Item::of_field(&field.key, old.clone(), field.json());
        if field.run_id.is_none() {
            item.word_tick = Some(field.updated_at);
            let earlier = Word::new(&field.key, old, field.updated_at - 1, None);
            item.earlier = (!earlier.value.is_null()).then(|| Box::new(Earlier::Word(earlier)));
        }
        writes.entry((field.updated_at.max(sample.created_at), field.run_id.as_ref())).or_default().push(item);
    }
    for file in &record.files {
        let item = Item { file: Some(file.id()), ..Item::new(Kind::File, Value::Null, file.location.as_str()) };
        writes.entry((file.added_at.max(sample.created_at), file.run_id.as_ref())).or_default().push(item);
    }
    let past = |((at, run), items): ((i64, Option<&String>), _)| Past {
        sample_id: sample.id.clone(),
        name: sample.name.clone(),
        actor: run.and_then(|run| launchers.get(run)).cloned().unwrap_or_else(Actor::unknown),
        run: run.cloned(),
        at,
        items,
    };
    writes.into_iter().map(past).collect()
}
