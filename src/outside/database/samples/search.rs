//! Free-text search among samples.
//!
//! `sample_texts` holds each sample's name and values as one lower-case text, with a trigram index: FTS5 on SQLite, and
//! pg_trgm on PostgreSQL. That finds candidates. The name and fields themselves decide, so no match spans two values.

use sea_orm::sea_query::{Expr, LikeExpr, Query};
use sea_orm::{
    ColumnTrait, Condition, DbBackend, EntityTrait, ExprTrait, QueryFilter, QueryOrder, QuerySelect, QueryTrait,
    Select, Statement,
};

use crate::model::error::Result;
use crate::model::samples::field;
use crate::outside::database::tables::sample::{Column, Entity as Samples, Model as Sample};
use crate::outside::database::{Db, Window};
use crate::outside::{database::sought::Sought, database::tables::sample_field};

/// A common text fills its page from this many samples. The index would first list every sample that has it.
const SCANNED_FIRST: u64 = 2_000;

/// A field's whole value. The term of a long one is only its start.
fn whole_value() -> String {
    format!("CASE WHEN length(term) > {} THEN value ELSE term END", field::TERM_CHARS)
}

/// Whether the field that the outer query is looking at has `sought` in its value.
pub(super) fn value_holds(sought: &Sought) -> Expr {
    sought.is_in(&whole_value())
}

/// Whether the sample that the outer query is looking at has `part` in its name or a value, or as its id.
pub fn finds(part: &str) -> Condition {
    let sought = Sought::new(part);
    let own = |table: &'static str| Expr::col((table, "sample_id")).equals((Samples, Column::Id));
    let text = Query::select().column("text").from("sample_texts").and_where(own("sample_texts")).to_owned();
    let may_have_it = Expr::from(text).like(LikeExpr::new(sought.like_candidates()).escape('\\'));
    let values = sample_field::Entity::find().filter(own("sample_fields")).filter(value_holds(&sought));
    let in_one_place = sought.is_in("name").or(Expr::exists(values.into_query()));
    Condition::any().add(Column::Id.eq(part)).add(may_have_it.and(in_one_place))
}

/// The samples in `window` that are `wanted`, and one more, in the order of their ids. Each of them has `part`.
pub async fn page(db: &impl Db, project: &str, part: &str, wanted: Condition, window: &Window) -> Result<Vec<Sample>> {
    let in_project = || Samples::find().filter(Column::ProjectId.eq(project)).order_by_asc(Column::Id);
    let rest = || in_project().filter(Column::Id.gt(window.cursor.as_deref().unwrap_or_default()));
    let matches = |among: Select<Samples>| among.filter(wanted.clone()).limit(window.limit + 1).all(db);

    if part.chars().count() < 3 {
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
        return Expr::cust_with_values(sql, [&Sought::new(part).like_candidates(), after, own_id]);
    }
    let sql = "id IN (SELECT sample_id FROM sample_texts WHERE id IN (SELECT rowid FROM sample_trigrams WHERE text GLOB ?) \
               AND +sample_id > ? UNION ALL SELECT ?)";
    Expr::cust_with_values(sql, [&Sought::new(part).glob_candidates(), after, own_id])
}

/// In lower case as both databases make it, which is for ASCII alone.
pub(super) fn text_of<'f>(name: &str, fields: impl Iterator<Item = &'f sample_field::Model>) -> String {
    let mut text = name.to_owned();
    for field in fields {
        text.push(' ');
        text.push_str(if field.term.chars().count() > field::TERM_CHARS { &field.value } else { &field.term });
    }
    text.make_ascii_lowercase();
    text
}

/// False on a PostgreSQL where our user could not add pg_trgm.
pub async fn has_index(db: &impl Db) -> Result<bool> {
    if db.get_database_backend() != DbBackend::Postgres {
        return Ok(true);
    }
    let sql = "SELECT 1 WHERE to_regclass('sample_texts_by_trigram') IS NOT NULL AND to_regclass('run_texts_by_trigram') IS NOT NULL";
    Ok(db.query_one_raw(Statement::from_string(DbBackend::Postgres, sql)).await?.is_some())
}
