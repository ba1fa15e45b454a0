//! Metadata fields across a project's samples.
//!
//! A project spells each field one way, as it was first written. `field_names` holds that spelling under its folded form.

use std::{collections::HashMap, ops::Range};

use indexmap::IndexSet;
use sea_orm::{
    ColumnTrait, DbBackend, EntityTrait, ExprTrait, QueryFilter, QueryOrder, QuerySelect, QueryTrait, Select,
    sea_query::Expr,
};
use serde::{Deserialize, Serialize};

use crate::model::samples::rank;
use crate::model::{error::Result, samples::field, samples::span::Span, text};
use crate::outside::clock::Millis;
use crate::outside::database::tables::field_rank::{Column as Ranked, Entity as Ranks};
use crate::outside::database::tables::sample_field::{Column, Entity as Fields, Model as Field};
use crate::outside::database::tables::{field_name, sample_field_set};
use crate::outside::database::{Db, IDS_PER_QUERY, inserts::upsert_guarded};

/// Few, since a value may be large.
const UPGRADED_AT_ONCE: u64 = 1_000;

/// The spelling of each of these folded names, if a sample of the project has that field.
pub async fn spellings(db: &impl Db, project: &str, folded: &[String]) -> Result<HashMap<String, String>> {
    use field_name::Column::{Folded, Key, ProjectId};
    let holders = Ranks::find()
        .select_only()
        .column(Ranked::Key)
        .filter(Ranked::ProjectId.eq(project))
        .filter(Expr::col((Ranks, Ranked::Key)).equals((field_name::Entity, Key)));
    // Only an order makes PostgreSQL use the index. It would make SQLite read all that is unsorted.
    let order = (db.get_database_backend() == DbBackend::Postgres).then_some(Ranked::Rank);
    let holder = holders.apply_if(order, QueryOrder::order_by_asc).limit(1);
    let mut found = HashMap::new();
    for folded in folded.chunks(IDS_PER_QUERY) {
        let names = field_name::Entity::find().filter(ProjectId.eq(project)).filter(Folded.is_in(folded));
        let in_use = names.filter(Expr::from(holder.clone().into_query()).is_not_null());
        found.extend(in_use.all(db).await?.into_iter().map(|name| (name.folded, name.key)));
    }
    Ok(found)
}

/// The project's spelling of each of `keys`, by its folded form. It learns those that are new. The caller has locked the project.
pub async fn spell(db: &impl Db, project: &str, keys: &IndexSet<&str>) -> Result<HashMap<String, String>> {
    let folded: Vec<_> = keys.iter().map(|key| field::fold(key)).collect();
    let mut known = spellings(db, project, &folded).await?;
    let mut new_names = Vec::new();
    for (key, folded) in keys.iter().zip(folded) {
        if !known.contains_key(&folded) {
            let key = text::trim(key).to_owned();
            known.insert(folded.clone(), key.clone());
            new_names.push(field_name::Model { project_id: project.to_owned(), folded, key });
        }
    }
    crate::outside::database::upsert(db, new_names).await?;
    Ok(known)
}

/// The keys in use, found by one index seek each.
pub async fn keys(db: &impl Db, project: &str, most: usize) -> Result<Vec<String>> {
    let mut keys: Vec<String> = Vec::new();
    while keys.len() < most {
        let of_project = Ranks::find().filter(Ranked::ProjectId.eq(project));
        let after = of_project.filter(Ranked::Key.gt(keys.last().map_or("", String::as_str)));
        match after.select_only().column(Ranked::Key).order_by_asc(Ranked::Key).into_tuple().one(db).await? {
            Some(key) => keys.push(key),
            None => break,
        }
    }
    Ok(keys)
}

/// A query without columns, over the field's values that lie within `ranks`.
pub(super) fn within(project: &str, key: &str, ranks: &Range<String>) -> Select<Ranks> {
    let of_field = Ranks::find().select_only().filter(Ranked::ProjectId.eq(project)).filter(Ranked::Key.eq(key));
    of_field.filter(Ranked::Rank.gte(&ranks.start)).filter(Ranked::Rank.lt(&ranks.end))
}

/// The term of the value that the outer query is looking at, in the ranks that it calls `table`.
pub(super) fn term_in(table: &'static str) -> Expr {
    let is_same = |column: Column| Expr::col((Fields, column)).equals((table, column));
    let own = Fields::find().filter(is_same(Column::SampleId)).filter(is_same(Column::Key));
    own.select_only().column(Column::Term).into_query().into()
}

/// The rank and the term of the field's first value within `ranks`.
pub async fn first_within(
    db: &impl Db,
    project: &str,
    key: &str,
    ranks: &Range<String>,
) -> Result<Option<(String, String)>> {
    let values = within(project, key, ranks).column(Ranked::Rank).expr(term_in("field_ranks"));
    Ok(values.order_by_asc(Ranked::Rank).into_tuple().one(db).await?)
}

/// Up to `most` different values of a field, found by one index seek each. Numbers and dates come in each of their spellings.
pub async fn values(db: &impl Db, project: &str, key: &str, most: usize) -> Result<Vec<String>> {
    let mut ranks = Span::of_all().ranks;
    let mut values = Vec::new();
    while values.len() < most {
        let Some((rank, term)) = first_within(db, project, key, &ranks).await? else { break };
        ranks.start = rank::after(&rank);
        values.push(term);
    }
    if values.len() == most {
        return Ok(values);
    }
    // The index does not tell `1.10` from `1.1`.
    let quantities = within(project, key, &(rank::numbers().start..rank::texts().start));
    let terms = quantities.expr(term_in("field_ranks")).distinct().limit(most as u64);
    let mut spellings: Vec<String> = terms.into_tuple().all(db).await?;
    spellings.retain(|spelling| !values.contains(spelling));
    values.extend(spellings);
    values.truncate(most);
    Ok(values)
}

/// A field as it stood under one spelling, before it became one with another.
#[derive(Serialize, Deserialize)]
pub struct Merged {
    pub key: String,
    /// JSON.
    pub value: String,
    /// JSON.
    pub previous: Option<String>,
    pub run_id: Option<String>,
    pub updated_at: Millis,
}

/// Completes the fields that an earlier release wrote, which have no rank and may be spelt in several ways.
pub async fn upgrade(db: &impl Db) -> Result<()> {
    let unranked = || Fields::find().filter(Column::Rank.is_null());
    let names = unranked().select_only().columns([Column::ProjectId, Column::Key]);
    let oldest_first = names
        .group_by(Column::ProjectId)
        .group_by(Column::Key)
        .order_by_asc(Column::UpdatedAt.min())
        .order_by_asc(Column::Key);
    if unranked().order_by_asc(Column::SampleId).one(db).await?.is_none() {
        return Ok(());
    }
    // `derived::upgrade` makes them again, and the texts for searching.
    sample_field_set::Entity::delete_many().exec(db).await?;
    for (project, key) in oldest_first.into_tuple::<(String, String)>().all(db).await? {
        let folded = field::fold(&key);
        match spellings(db, &project, std::slice::from_ref(&folded)).await?.remove(&folded) {
            Some(spelling) if spelling != key => respell(db, &project, &key, &spelling).await?,
            Some(_) => {}
            None => {
                crate::outside::database::upsert(db, vec![field_name::Model { project_id: project, folded, key }])
                    .await?
            }
        }
    }
    let mut from = String::new();
    loop {
        let next = unranked().filter(Column::SampleId.gte(&from)).order_by_asc(Column::SampleId);
        let fields = next.limit(UPGRADED_AT_ONCE).all(db).await?;
        let Some(last) = fields.last() else { return Ok(()) };
        from.clone_from(&last.sample_id);
        upsert_guarded(db, fields.into_iter().map(Field::ranked).collect()).await?;
    }
}

async fn respell(db: &impl Db, project: &str, key: &str, spelling: &str) -> Result<()> {
    loop {
        let misspelt = Fields::find().filter(Column::ProjectId.eq(project)).filter(Column::Key.eq(key));
        let fields = misspelt.limit(UPGRADED_AT_ONCE).all(db).await?;
        if fields.is_empty() {
            return Ok(());
        }
        let ids: Vec<_> = fields.iter().map(|field| field.sample_id.clone()).collect();
        let rivals = Fields::find().filter(Column::SampleId.is_in(&ids)).filter(Column::Key.eq(spelling));
        let mut rivals: HashMap<_, _> =
            rivals.all(db).await?.into_iter().map(|field| (field.sample_id.clone(), field)).collect();
        let mut respelt = Vec::new();
        for field in fields {
            let field = match rivals.remove(&field.sample_id) {
                Some(rival) => merge(rival, field)?,
                None => field,
            };
            respelt.push(Field { key: spelling.to_owned(), ..field });
        }
        Fields::delete_many().filter(Column::SampleId.is_in(&ids)).filter(Column::Key.eq(key)).exec(db).await?;
        upsert_guarded(db, respelt).await?;
    }
}

/// The newer value wins, and the older becomes the one before it. `merged` keeps both as they were.
fn merge(held: Field, other: Field) -> Result<Field> {
    let as_it_was = |field: &Field| Merged {
        key: field.key.clone(),
        value: field.value.clone(),
        previous: field.previous.clone(),
        run_id: field.run_id.clone(),
        updated_at: field.updated_at,
    };
    let mut merged = match &held.merged {
        Some(earlier) => serde_json::from_str(earlier)?,
        None => vec![as_it_was(&held)],
    };
    merged.push(as_it_was(&other));
    merged.sort_by_key(|field: &Merged| field.updated_at);
    let newest = if other.updated_at >= held.updated_at { other } else { held };
    let previous = merged.iter().rev().nth(1).map(|older| older.value.clone());
    Ok(Field { previous, merged: Some(serde_json::to_string(&merged)?), ..newest })
}

/// Ranks a field's values again, when its type has become `address` or has ceased to be that. The caller has locked the project.
pub async fn rank_again(db: &impl Db, project: &str, name: &str, as_addresses: bool) -> Result<()> {
    let Some(key) = spellings(db, project, &[field::fold(name)]).await?.into_values().next() else { return Ok(()) };
    let holders = Ranks::find().filter(Ranked::ProjectId.eq(project)).filter(Ranked::Key.eq(&key));
    let ids: Vec<String> = holders.select_only().column(Ranked::SampleId).into_tuple().all(db).await?;
    for ids in ids.chunks(UPGRADED_AT_ONCE as usize) {
        let rows = Fields::find().filter(Column::SampleId.is_in(ids)).filter(Column::Key.eq(&key)).all(db).await?;
        let mut rows: Vec<_> = rows.into_iter().map(Field::ranked).collect();
        rows.iter_mut().filter(|_| as_addresses).for_each(Field::rank_as_address);
        upsert_guarded(db, rows).await?;
    }
    Ok(())
}
