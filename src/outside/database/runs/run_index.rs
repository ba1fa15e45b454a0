//! What finds a run by its name or by one of its samples. It is made from the runs, and is not in a backup.
//!
//! `run_texts` holds each name in its folded form, with a trigram index. `run_sample_keys` holds a key for each of a run's
//! samples: its id if it is a project's, and otherwise the name that the sheet gave it. Both lie apart from `runs`, since
//! PostgreSQL writes to every index of a table whenever a poll changes a row.

use std::collections::BTreeSet;

use sea_orm::sea_query::{Expr, ExprTrait, Query};
use sea_orm::{ColumnTrait, DbBackend, EntityTrait, Order, QueryFilter, QueryTrait, Statement};

use crate::model::{error::Result, limits, text};
use crate::outside::database::{Db, IDS_PER_QUERY};
use crate::outside::{database::sought::Sought, database::tables::deleted_sample_run};

/// Before a run's id, it makes the key of the runs that retry or resume that one.
pub(super) const REPEATS: &str = "repeats ";

/// The key and the run of each sample in `run_samples`, and of each run that is repeated. PostgreSQL's JSON cannot hold a NUL.
fn sample_keys(backend: DbBackend) -> String {
    let (key, samples) = match backend {
        DbBackend::Postgres => (
            "coalesce(each #>> '{in_project,0}', each ->> 'key')",
            r"json_array_elements(replace(samples, '\u0000', '\u0020')::json)",
        ),
        _ => ("coalesce(each.value ->> '$.in_project[0]', each.value ->> '$.key')", "json_each(samples)"),
    };
    let spec = if backend == DbBackend::Postgres { r"replace(spec, '\u0000', '\u0020')::json" } else { "spec" };
    let origin = format!("coalesce({spec} ->> 'retry_of', {spec} ->> 'resume_of')");
    format!(
        "SELECT key, run_id FROM (SELECT substr({key}, 1, {}) AS key, run_id FROM run_samples, {samples} AS each \
         UNION ALL SELECT '{REPEATS}' || {origin}, run_id FROM run_specs WHERE {origin} IS NOT NULL) AS keys",
        limits::NAME_CHARS
    )
}

async fn execute(db: &impl Db, sql: &str, values: &[&str]) -> Result<()> {
    let values = values.iter().map(|value| (*value).into());
    db.execute_raw(Statement::from_sql_and_values(db.get_database_backend(), sql, values)).await?;
    Ok(())
}

/// Call it in the transaction that stores the run.
pub async fn add(db: &impl Db, id: &str, name: &str) -> Result<()> {
    let keys = sample_keys(db.get_database_backend());
    execute(
        db,
        &format!("INSERT INTO run_sample_keys (key, run_id) {keys} WHERE run_id = $1 ON CONFLICT DO NOTHING"),
        &[id],
    )
    .await?;
    execute(db, "INSERT INTO run_texts (run_id, text) VALUES ($1, $2)", &[id, &text::folded(name)]).await
}

pub async fn add_all(db: &impl Db) -> Result<()> {
    let keys = sample_keys(db.get_database_backend());
    execute(db, &format!("INSERT INTO run_sample_keys (key, run_id) {keys} WHERE true ON CONFLICT DO NOTHING"), &[])
        .await?;
    execute(db, "INSERT INTO run_texts (run_id, text) SELECT id, lower(name) FROM runs ORDER BY id", &[]).await
}

pub async fn set_name(db: &impl Db, id: &str, name: &str) -> Result<()> {
    execute(db, "UPDATE run_texts SET text = $1 WHERE run_id = $2", &[&text::folded(name), id]).await
}

/// Those of the runs that another retries or resumes.
pub async fn repeated(db: &impl Db, ids: impl Iterator<Item = &str>) -> Result<BTreeSet<String>> {
    let is_wanted = Expr::col("key").is_in(ids.map(|id| format!("{REPEATS}{id}")));
    let rows = db.query_all(Query::select().column("key").from("run_sample_keys").and_where(is_wanted)).await?;
    rows.iter().map(|row| Ok(row.try_get_by_index::<String>(0)?[REPEATS.len()..].to_owned())).collect()
}

/// Call it while the run's samples and its spec are still there.
pub(super) async fn remove(db: &impl Db, id: &str) -> Result<()> {
    let keys = sample_keys(db.get_database_backend());
    execute(db, &format!("DELETE FROM run_sample_keys WHERE (key, run_id) IN ({keys} WHERE run_id = $1)"), &[id]).await
}

/// Up to `limit` runs whose names may hold `part`, in no order. It must be three characters long.
pub(super) async fn named_with(db: &impl Db, part: &str, limit: usize) -> Result<Vec<String>> {
    let backend = db.get_database_backend();
    // Under a LIMIT of its own, PostgreSQL would hope for an early match and read the table.
    let (sql, pattern): (_, fn(&str) -> String) = match backend {
        DbBackend::Postgres => (
            "WITH named AS MATERIALIZED (SELECT run_id FROM run_texts WHERE text LIKE $1 AND text || '' LIKE $2) \
             SELECT run_id FROM named",
            |part| Sought::new(part).for_like(),
        ),
        _ => (
            "SELECT (SELECT run_id FROM run_texts WHERE id = run_trigrams.rowid) FROM run_trigrams \
             WHERE text GLOB $1 AND +text GLOB $2",
            |part| Sought::new(part).for_glob(),
        ),
    };
    let for_the_index: String = telling_pieces(db, part).await?.into_iter().map(pattern).collect();
    let patterns = [for_the_index.into(), pattern(part).into()];
    let rows =
        db.query_all_raw(Statement::from_sql_and_values(backend, format!("{sql} LIMIT {limit}"), patterns)).await?;
    Ok(rows.iter().map(|row| row.try_get_by_index(0)).collect::<Result<_, _>>()?)
}

/// `part`, or its other words if it has one that many names have, whose long lists in the index would only cost time.
async fn telling_pieces<'p>(db: &impl Db, part: &'p str) -> Result<Vec<&'p str>> {
    const NAMES_SAMPLED: u64 = 100;
    const IN_MANY: usize = 10;
    let words: Vec<_> = part.split(|c: char| !c.is_alphanumeric()).filter(|word| word.chars().count() >= 3).collect();
    if words.len() < 2 {
        return Ok(vec![part]);
    }
    let mut newest = Query::select();
    newest.column("text").from("run_texts").order_by("run_id", Order::Desc).limit(NAMES_SAMPLED);
    let names: Vec<String> =
        db.query_all(&newest).await?.iter().map(|row| row.try_get_by_index(0)).collect::<Result<_, _>>()?;
    let is_rare = |word: &&str| {
        let word = text::folded(word);
        names.iter().filter(|name| name.contains(&word)).count() < IN_MANY
    };
    let rare: Vec<_> = words.iter().copied().filter(is_rare).collect();
    Ok(if rare.is_empty() || rare.len() == words.len() { vec![part] } else { rare })
}

/// Each of these samples with the id of each run of `pipeline` that it was in.
pub async fn runs_of_samples(db: &impl Db, pipeline: &str, samples: &[&str]) -> Result<Vec<(String, String)>> {
    let mut pairs = Vec::new();
    for samples in samples.chunks(IDS_PER_QUERY) {
        let mut query = Query::select();
        query
            .columns(["key", "run_id"])
            .from("run_sample_keys")
            .and_where(Expr::col("key").is_in(samples.iter().copied()));
        query.and_where(Expr::cust("(SELECT pipeline FROM runs WHERE id = run_id)").eq(pipeline));
        for row in db.query_all(&query).await? {
            pairs.push((row.try_get_by_index(0)?, row.try_get_by_index(1)?));
        }
    }
    Ok(pairs)
}

/// The deleted runs, of one pipeline or of all, that these samples were in.
pub async fn deleted_runs_of_samples(
    db: &impl Db,
    pipeline: Option<&str>,
    samples: &[&str],
) -> Result<Vec<deleted_sample_run::Model>> {
    use deleted_sample_run::{Column, Entity};
    let mut rows = Vec::new();
    for samples in samples.chunks(IDS_PER_QUERY) {
        let of_samples = Entity::find().filter(Column::SampleId.is_in(samples.iter().copied()));
        rows.extend(
            of_samples.apply_if(pipeline, |rows, pipeline| rows.filter(Column::Pipeline.eq(pipeline))).all(db).await?,
        );
    }
    Ok(rows)
}

/// The ids of the runs that have had any of these samples, the oldest first.
pub async fn runs_of(db: &impl Db, samples: &BTreeSet<&str>) -> Result<BTreeSet<String>> {
    let mut ids = BTreeSet::new();
    for keys in Vec::from_iter(samples.iter().copied()).chunks(IDS_PER_QUERY) {
        let query = Query::select()
            .column("run_id")
            .from("run_sample_keys")
            .and_where(Expr::col("key").is_in(keys.iter().copied()))
            .to_owned();
        for row in db.query_all(&query).await? {
            ids.insert(row.try_get_by_index(0)?);
        }
    }
    Ok(ids)
}
