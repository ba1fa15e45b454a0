//! Free-text search among samples.
//!
//! `sample_texts` holds each sample's name and values as one folded text, with a trigram index: FTS5 on SQLite, and
//! pg_trgm on PostgreSQL.

use sea_orm::sea_query::Expr;
use sea_orm::{
    ColumnTrait, Condition, DbBackend, EntityTrait, QueryFilter, QueryOrder, QuerySelect, QueryTrait, Select, Statement,
};

use crate::model::error::Result;
use crate::model::text;
use crate::outside::database::sought::BETWEEN_TEXTS;
use crate::outside::database::tables::sample::{Column, Entity as Samples, Model as Sample};
use crate::outside::database::tables::sample_alias;
use crate::outside::database::{Db, Window};
use crate::outside::{database::sought::Sought, database::tables::sample_field};

/// A common text fills its page from this many samples. The index would first list every sample that has it.
const SCANNED_FIRST: u64 = 2_000;

/// Whether the field that the outer query is looking at has `sought` in its value.
pub(super) fn value_holds(sought: &Sought) -> Expr {
    sought.is_in("coalesce(folded, lower(term))")
}

/// Whether the sample that the outer query is looking at has `part` in its name or a value, or as its id.
pub fn finds(part: &str) -> Condition {
    let has_it = Sought::new(part).is_in("(SELECT text FROM sample_texts WHERE sample_id = samples.id)");
    Condition::any().add(Column::Id.eq(part)).add(has_it)
}

/// The same for its names, and only the fields with these keys.
pub(super) fn finds_within(part: &str, keys: &[String]) -> Condition {
    let sought = Sought::new(part);
    let own = sample_field::Entity::find()
        .filter(Expr::cust("sample_id = samples.id"))
        .filter(sample_field::Column::Key.is_in(keys));
    let aliases =
        sample_alias::Entity::find().filter(Expr::cust("sample_id = samples.id")).filter(sought.is_in("lower(alias)"));
    Condition::any()
        .add(Column::Id.eq(part))
        .add(sought.is_in("lower(name)"))
        .add(Expr::exists(aliases.into_query()))
        .add(Expr::exists(own.filter(value_holds(&sought)).into_query()))
}

/// The samples in `window` that are `wanted`, and one more, in the order of their ids. Each of them has `part`.
pub async fn page(db: &impl Db, project: &str, part: &str, wanted: Condition, window: &Window) -> Result<Vec<Sample>> {
    let in_project = || Samples::find().filter(Column::ProjectId.eq(project)).order_by_asc(Column::Id);
    let rest = || in_project().filter(Column::Id.gt(window.cursor.as_deref().unwrap_or_default()));
    let matches = |among: Select<Samples>| among.filter(wanted.clone()).limit(window.limit + 1).all(db);

    if !Sought::new(part).is_long_enough_for_trigrams() {
        return Ok(matches(rest()).await?);
    }
    let last_scanned: Option<String> =
        rest().select_only().column(Column::Id).offset(SCANNED_FIRST).into_tuple().one(db).await?;
    let Some(last_scanned) = last_scanned else { return Ok(matches(rest()).await?) };
    let mut found = matches(rest().filter(Column::Id.lte(&last_scanned))).await?;
    if found.len() as u64 <= window.limit {
        let candidates = is_candidate(db.get_database_backend(), part, &last_scanned);
        found.extend(matches(in_project().filter(candidates)).await?);
    }
    Ok(found)
}

/// Both forms make the database start from the index, whatever it guesses about the project's size.
fn is_candidate(backend: DbBackend, part: &str, after: &str) -> Expr {
    let own_id = if part > after { part } else { "" };
    if backend == DbBackend::Postgres {
        let sql = "id = ANY (ARRAY(SELECT sample_id FROM sample_texts WHERE text LIKE $1 AND sample_id || '' > $2 \
                   UNION ALL SELECT $3))";
        return Expr::cust_with_values(sql, [&Sought::new(part).for_like(), after, own_id]);
    }
    let sql = "id IN (SELECT sample_id FROM sample_texts WHERE id IN (SELECT rowid FROM sample_trigrams WHERE text GLOB ?) \
               AND +sample_id > ? UNION ALL SELECT ?)";
    Expr::cust_with_values(sql, [&Sought::new(part).for_glob(), after, own_id])
}

pub(super) fn text_of<'n, 'f>(
    names: impl Iterator<Item = &'n String>,
    fields: impl Iterator<Item = &'f sample_field::Model>,
) -> String {
    let mut all = Vec::from_iter(names.map(|name| text::folded(name))).join(&BETWEEN_TEXTS.to_string());
    for field in fields {
        all.push(BETWEEN_TEXTS);
        all.push_str(field.folded.as_ref().unwrap_or(&field.term));
    }
    all.make_ascii_lowercase();
    all
}

/// False on a PostgreSQL where our user could not add pg_trgm.
pub async fn has_index(db: &impl Db) -> Result<bool> {
    if db.get_database_backend() != DbBackend::Postgres {
        return Ok(true);
    }
    let sql = "SELECT 1 WHERE to_regclass('sample_texts_by_trigram') IS NOT NULL AND to_regclass('run_texts_by_trigram') IS NOT NULL";
    Ok(db.query_one_raw(Statement::from_string(DbBackend::Postgres, sql)).await?.is_some())
}
