//! Reading runs and what belongs to them. `work` has the queries that drive them.

use std::collections::HashMap;

use sea_orm::{
    ColumnTrait, EntityTrait, ExprTrait, FromQueryResult, QueryFilter, QueryOrder, QuerySelect, QueryTrait,
    sea_query::Expr,
};

use super::{
    Db, Window,
    tables::{
        run::{self, Column, Entity as Runs},
        run_event, run_file, run_output, run_result, run_sample, run_spec,
    },
};
use crate::{model::error::Result, outside::clock::Millis};

/// Begins the `engine` of every run on a host of ours. It is stored, so it never changes.
pub const LOCAL_ENGINE: &str = "local:";

#[derive(Debug, Default)]
pub struct Filter {
    /// Any of these; all if empty.
    pub states: Vec<String>,
    pub pipeline: Option<String>,
    /// Only runs in these projects.
    pub projects: Option<Vec<String>>,
}

pub async fn find(db: &impl Db, id: &str) -> Result<Option<run::Model>> {
    Ok(Runs::find_by_id(id).one(db).await?)
}

pub async fn find_by_key(db: &impl Db, key: &str) -> Result<Option<run::Model>> {
    Ok(Runs::find().filter(Column::IdempotencyKey.eq(key)).one(db).await?)
}

/// Newest first.
pub async fn list(db: &impl Db, filter: &Filter, window: &Window) -> Result<(Vec<run::Model>, Option<String>)> {
    // One index walk for each state and project: with `IN`, the database would sort every match.
    let each = |values: &[String]| values.iter().cloned().map(Some).collect::<Vec<_>>();
    let states = if filter.states.is_empty() { vec![None] } else { each(&filter.states) };
    let mut rows = Vec::new();
    for project in filter.projects.as_deref().map_or(vec![None], each) {
        for state in &states {
            let query = Runs::find()
                .apply_if(project.as_ref(), |query, project| query.filter(Column::ProjectId.eq(project)))
                .apply_if(state.as_ref(), |query, state| query.filter(Column::State.eq(state)))
                .apply_if(filter.pipeline.as_ref(), |query, pipeline| query.filter(Column::Pipeline.eq(pipeline)))
                .apply_if(window.cursor.as_ref(), |query, cursor| query.filter(Column::Id.lt(cursor)));
            rows.extend(query.order_by_desc(Column::Id).limit(window.limit + 1).all(db).await?);
        }
    }
    rows.sort_by(|a, b| b.id.cmp(&a.id));
    rows.dedup_by(|a, b| a.id == b.id);
    rows.truncate(window.limit as usize + 1);
    let sizes = spec_bytes(db, &rows.iter().map(|run| run.id.as_str()).collect::<Vec<_>>()).await?;
    let window = window.within_page_size(&rows, |run| sizes.get(&run.id).map_or(0, |size| *size as usize));
    Ok(window.close(rows, |run| run.id.clone()))
}

pub async fn specs(db: &impl Db, ids: &[&str]) -> Result<Vec<run_spec::Model>> {
    Ok(run_spec::Entity::find().filter(run_spec::Column::RunId.is_in(ids.iter().copied())).all(db).await?)
}

pub async fn samples(db: &impl Db, id: &str) -> Result<Option<String>> {
    Ok(run_sample::Entity::find_by_id(id).one(db).await?.map(|row| row.samples))
}

pub async fn files(db: &impl Db, id: &str) -> Result<Vec<run_file::Model>> {
    Ok(run_file::Entity::find().filter(run_file::Column::RunId.eq(id)).all(db).await?)
}

/// The first `chars` characters of one of them, and its size in bytes.
pub async fn file_start(db: &impl Db, id: &str, name: &str, chars: usize) -> Result<Option<(String, i64)>> {
    let file = run_file::Entity::find_by_id((id.to_owned(), name.to_owned())).select_only();
    let start = file.expr(Expr::cust(format!("substr(content, 1, {chars})"))).expr(size_of("content"));
    Ok(start.into_tuple().one(db).await?)
}

/// Both databases know a text's size without reading it.
fn size_of(column: &str) -> Expr {
    Expr::cust(format!("CAST(octet_length({column}) AS BIGINT)"))
}

pub async fn file_bytes(db: &impl Db, id: &str) -> Result<usize> {
    let files = run_file::Entity::find().filter(run_file::Column::RunId.eq(id)).select_only();
    let sizes: Vec<i64> = files.expr(size_of("content")).into_tuple().all(db).await?;
    Ok(sizes.iter().sum::<i64>() as usize)
}

async fn spec_bytes(db: &impl Db, ids: &[&str]) -> Result<HashMap<String, i64>> {
    let specs = run_spec::Entity::find().filter(run_spec::Column::RunId.is_in(ids.iter().copied())).select_only();
    let sizes = specs.column(run_spec::Column::RunId).expr(size_of("spec")).into_tuple::<(String, i64)>();
    Ok(sizes.all(db).await?.into_iter().collect())
}

pub async fn metadata_bytes(db: &impl Db, id: &str) -> Result<usize> {
    let size = run_result::Entity::find_by_id(id).select_only().expr(size_of("metadata"));
    Ok(size.into_tuple::<i64>().one(db).await?.unwrap_or(0) as usize)
}

pub async fn metadata(db: &impl Db, id: &str) -> Result<Option<String>> {
    Ok(run_result::Entity::find_by_id(id)
        .select_only()
        .column(run_result::Column::Metadata)
        .into_tuple()
        .one(db)
        .await?)
}

pub async fn events(db: &impl Db, id: &str) -> Result<Vec<run_event::Model>> {
    Ok(run_event::Entity::find()
        .filter(run_event::Column::RunId.eq(id))
        .order_by_asc(run_event::Column::Position)
        .all(db)
        .await?)
}

/// Stdout, stderr and the engine's own log.
pub async fn logs(db: &impl Db, id: &str) -> Result<Option<(String, String, Option<String>)>> {
    use run_result::Column::{EngineLog, Stderr, Stdout};
    Ok(run_result::Entity::find_by_id(id)
        .select_only()
        .columns([Stdout, Stderr, EngineLog])
        .into_tuple()
        .one(db)
        .await?)
}

/// The outputs at `positions` of each run.
pub async fn outputs(db: &impl Db, ids: &[&str], positions: std::ops::Range<i64>) -> Result<Vec<run_output::Model>> {
    use run_output::Column::{Position, RunId};
    let of_runs = run_output::Entity::find().filter(RunId.is_in(ids.iter().copied()));
    let within = of_runs.filter(Position.gte(positions.start)).filter(Position.lt(positions.end));
    Ok(within.order_by_asc(RunId).order_by_asc(Position).all(db).await?)
}

/// Among the run's first `count`.
pub async fn output(db: &impl Db, id: &str, path: &str, count: i64) -> Result<Option<run_output::Model>> {
    Ok(run_output::Entity::find()
        .filter(run_output::Column::RunId.eq(id))
        .filter(run_output::Column::Path.eq(path))
        .filter(run_output::Column::Position.lt(count))
        .one(db)
        .await?)
}

/// Runs that have not ended are the ones with a time to wake.
pub async fn count_by(db: &impl Db, column: Column, only_active: bool) -> Result<Vec<(String, i64)>> {
    let query = Runs::find().select_only().column(column).expr(Expr::cust("COUNT(*)")).group_by(column);
    Ok(query
        .apply_if(only_active.then_some(()), |query, ()| query.filter(Column::WakeAt.is_not_null()))
        .into_tuple()
        .all(db)
        .await?)
}

fn sum(of: &str) -> Expr {
    Expr::cust(format!("CAST(COALESCE(SUM({of}), 0) AS BIGINT)"))
}

pub async fn cents_spent(db: &impl Db, project: &str, month: &str) -> Result<i64> {
    let billed = Runs::find()
        .filter(Column::ProjectId.eq(project))
        .filter(Column::Month.eq(month))
        .filter(Column::Billable.eq(true));
    Ok(billed.select_only().expr(sum("cost_cents")).into_tuple().one(db).await?.unwrap_or(0))
}

#[derive(Debug, FromQueryResult)]
pub struct Usage {
    pub project_id: Option<String>,
    pub pipeline: String,
    pub month: String,
    pub runs: i64,
    pub samples: i64,
    pub cost_cents: i64,
    pub runtime: i64,
}

pub async fn usage(
    db: &impl Db,
    projects: Option<&[String]>,
    from: Option<&str>,
    to: Option<&str>,
) -> Result<Vec<Usage>> {
    let groups = [Column::Month, Column::ProjectId, Column::Pipeline];
    let query = Runs::find()
        .apply_if(projects, |query, projects| query.filter(Column::ProjectId.is_in(projects)))
        .apply_if(from, |query, month| query.filter(Column::Month.gte(month)))
        .apply_if(to, |query, month| query.filter(Column::Month.lte(month)))
        .select_only()
        .columns(groups)
        .expr_as(Expr::cust("COUNT(*)"), "runs")
        .expr_as(sum("sample_count"), "samples")
        .expr_as(sum("CASE WHEN billable THEN cost_cents END"), "cost_cents")
        .expr_as(sum("runtime"), "runtime");
    let grouped = groups.into_iter().fold(query, |query, column| query.group_by(column).order_by_asc(column));
    Ok(grouped.into_model().all(db).await?)
}

/// Runs that ended before `time` and still have their inputs and logs.
pub async fn unpurged_before(db: &impl Db, time: Millis, skip: u64, limit: u64) -> Result<Vec<String>> {
    let old = Runs::find().filter(Column::Purged.eq(false)).filter(Expr::col(Column::EndedAt).lt(time));
    Ok(old
        .select_only()
        .column(Column::Id)
        .order_by_asc(Column::EndedAt)
        .order_by_asc(Column::Id)
        .offset(skip)
        .limit(limit)
        .into_tuple()
        .all(db)
        .await?)
}

/// The resumes that share the work folder of the run `first`, and that retention has not reached.
pub async fn unpurged_resumes(db: &impl Db, first: &str) -> Result<Vec<run::Model>> {
    Ok(Runs::find().filter(Column::Session.eq(first)).filter(Column::Purged.eq(false)).all(db).await?)
}

/// Those of `ids` that retention has reached.
pub async fn purged_among(db: &impl Db, ids: &[String]) -> Result<Vec<String>> {
    let purged = Runs::find().filter(Column::Id.is_in(ids)).filter(Column::Purged.eq(true));
    Ok(purged.select_only().column(Column::Id).into_tuple().all(db).await?)
}

/// The id and version of each run on a host of ours that retention has not reached.
pub async fn unpurged_local(db: &impl Db) -> Result<Vec<(String, String)>> {
    let local = Runs::find().filter(Column::Engine.starts_with(LOCAL_ENGINE)).filter(Column::Purged.eq(false));
    Ok(local.select_only().columns([Column::Id, Column::Version]).into_tuple().all(db).await?)
}

pub async fn purge(db: &impl Db, id: &str) -> Result<()> {
    use run_result::Column::{EngineLog, RunId, Stderr, Stdout};
    run_file::Entity::delete_many().filter(run_file::Column::RunId.eq(id)).exec(db).await?;
    run_result::Entity::update_many()
        .col_expr(Stdout, "".into())
        .col_expr(Stderr, "".into())
        .col_expr(EngineLog, None::<String>.into())
        .filter(RunId.eq(id))
        .exec(db)
        .await?;
    Runs::update_many().col_expr(Column::Purged, true.into()).filter(Column::Id.eq(id)).exec(db).await?;
    Ok(())
}

impl run::Model {
    /// The run whose work this one resumes, however many resumes lie between; or its own id.
    pub fn first_of_line(&self) -> &str {
        self.session.as_ref().unwrap_or(&self.id)
    }
}
