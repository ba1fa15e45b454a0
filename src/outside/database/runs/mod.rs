//! Reading runs and what belongs to them. `work` has the queries that drive them.

pub mod drafts;
pub mod outbox;
pub mod places;
pub mod references;
pub mod result_tree;
pub mod reviews;
pub mod run_index;
pub mod run_labels;
pub mod run_lists;
pub mod spending;
pub mod tasks;
pub mod work;

use std::collections::{HashMap, HashSet};

use sea_orm::PaginatorTrait;
use sea_orm::{
    ColumnTrait, EntityTrait, ExprTrait, FromQueryResult, QueryFilter, QueryOrder, QuerySelect, sea_query::Expr,
};

use super::tables::run::{self, Column, Entity as Runs};
use super::tables::{run_event, run_file, run_output, run_result, run_sample, run_spec};
use super::{Db, IDS_PER_QUERY};
use crate::model::history::Actor;
use crate::outside::database::tables::run_input;
use crate::{model::error::Result, outside::clock::Millis};

/// Begins the `engine` of every run on a host of ours. It is stored, so it never changes.
pub const LOCAL_ENGINE: &str = "local:";

pub async fn find(db: &impl Db, id: &str) -> Result<Option<run::Model>> {
    Ok(Runs::find_by_id(id).one(db).await?)
}

/// In the order of `ids`.
pub async fn find_all(db: &impl Db, ids: &[String]) -> Result<Vec<run::Model>> {
    let mut by_id = HashMap::new();
    for ids in ids.chunks(IDS_PER_QUERY) {
        by_id.extend(
            Runs::find().filter(Column::Id.is_in(ids)).all(db).await?.into_iter().map(|run| (run.id.clone(), run)),
        );
    }
    Ok(ids.iter().filter_map(|id| by_id.remove(id)).collect())
}

pub async fn find_by_key(db: &impl Db, key: &str) -> Result<Option<run::Model>> {
    Ok(Runs::find().filter(Column::IdempotencyKey.eq(key)).one(db).await?)
}

pub async fn specs(db: &impl Db, ids: &[&str]) -> Result<Vec<run_spec::Model>> {
    Ok(run_spec::Entity::find().filter(run_spec::Column::RunId.is_in(ids.iter().copied())).all(db).await?)
}

/// The part of a run's spec that says where its files lie.
#[derive(serde::Deserialize)]
pub struct StoragePlace {
    /// `None` for the storage that the flags name.
    pub storage_url: Option<String>,
}

/// `None` for a run that is gone.
pub async fn storage_of(db: &impl Db, id: &str) -> Result<Option<StoragePlace>> {
    Ok(specs(db, &[id]).await?.pop().map(|row| serde_json::from_str(&row.spec)).transpose()?)
}

pub async fn samples(db: &impl Db, id: &str) -> Result<Option<String>> {
    Ok(run_sample::Entity::find_by_id(id).one(db).await?.map(|row| row.samples))
}

pub async fn inputs(db: &impl Db, id: &str) -> Result<Option<String>> {
    Ok(run_input::Entity::find_by_id(id).one(db).await?.map(|row| row.inputs))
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

pub(super) async fn spec_bytes(db: &impl Db, ids: &[&str]) -> Result<HashMap<String, i64>> {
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

/// Those of `paths` that are among the run's first `count` outputs.
pub async fn outputs_among(db: &impl Db, id: &str, paths: &[&str], count: i64) -> Result<HashSet<String>> {
    let mut found = HashSet::new();
    for paths in paths.chunks(IDS_PER_QUERY) {
        let of_run = run_output::Entity::find()
            .filter(run_output::Column::RunId.eq(id))
            .filter(run_output::Column::Path.is_in(paths.iter().copied()));
        found.extend(
            of_run.all(db).await?.into_iter().filter(|output| output.position < count).map(|output| output.path),
        );
    }
    Ok(found)
}

/// The next runs that have ended, in the order of their ids.
pub async fn ended_after(db: &impl Db, id: &str, most: u64) -> Result<Vec<run::Model>> {
    let rest = Runs::find().filter(Column::Id.gt(id)).filter(Column::EndedAt.is_not_null());
    Ok(rest.order_by_asc(Column::Id).limit(most).all(db).await?)
}

pub async fn count_by_state(db: &impl Db) -> Result<Vec<(String, i64)>> {
    let states = Runs::find().select_only().column(Column::State).expr(Expr::cust("COUNT(*)"));
    Ok(states.group_by(Column::State).into_tuple().all(db).await?)
}

#[derive(Debug, FromQueryResult)]
pub struct ActiveGroup {
    pub target: String,
    pub engine: String,
    pub state: String,
    pub count: i64,
}

/// Runs that have not ended are the ones with a time to wake.
pub async fn count_active(db: &impl Db) -> Result<Vec<ActiveGroup>> {
    let active = Runs::find().filter(Column::WakeAt.is_not_null()).select_only();
    let counted =
        active.columns([Column::Target, Column::Engine, Column::State]).expr_as(Expr::cust("COUNT(*)"), "count");
    Ok(counted.group_by(Column::Target).group_by(Column::Engine).group_by(Column::State).into_model().all(db).await?)
}

/// What a completed run says about how long its pipeline takes.
#[derive(Debug, FromQueryResult)]
pub struct Timing {
    pub id: String,
    pub version: String,
    pub preset: Option<String>,
    pub session: Option<String>,
    pub sample_count: i64,
    pub runtime: Option<i64>,
}

/// Those of the pipeline's newest `limit` completed runs that did all their work themselves, as a resume does not.
pub async fn timings(db: &impl Db, pipeline: &str, limit: u64) -> Result<Vec<Timing>> {
    use Column::{Id, Pipeline, Preset, Runtime, SampleCount, Session, State, Version};
    let completed = Runs::find().filter(Pipeline.eq(pipeline)).filter(State.eq("completed")).order_by_desc(Id);
    let columns = completed.select_only().columns([Id, Version, Preset, Session, SampleCount, Runtime]);
    let mut timings: Vec<Timing> = columns.limit(limit).into_model().all(db).await?;
    timings.retain(|run| run.session.is_none() && run.runtime.is_some());
    Ok(timings)
}

/// Gives a project's runs of an earlier release the ids of their launchers. A user who was added after a run has only its
/// launcher's name, and so may one who is called as the holder of the database is.
pub async fn find_launchers(db: &impl Db, project: &str) -> Result<()> {
    let id = "(SELECT id FROM users WHERE users.name = runs.launched_by AND users.created_at <= runs.created_at \
              AND users.name <> 'operator')";
    Runs::update_many()
        .col_expr(Column::LauncherId, Expr::cust(id))
        .filter(Column::ProjectId.eq(project))
        .exec(db)
        .await?;
    Ok(())
}

pub async fn rename(db: &impl Db, id: &str, name: &str) -> Result<()> {
    Runs::update_many().col_expr(Column::Name, name.into()).filter(Column::Id.eq(id)).exec(db).await?;
    self::run_index::set_name(db, id, name).await
}

/// With all that belongs to it in the database.
pub async fn delete(db: &impl Db, id: &str) -> Result<()> {
    self::run_index::remove(db, id).await?;
    Runs::delete_by_id(id).exec(db).await?;
    Ok(())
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

pub async fn count_unpurged_before(db: &impl Db, time: Millis) -> Result<u64> {
    Ok(Runs::find().filter(Column::Purged.eq(false)).filter(Expr::col(Column::EndedAt).lt(time)).count(db).await?)
}

/// The resumes that share the work folder of the run `first`, and that retention has not reached.
pub async fn unpurged_resumes(db: &impl Db, first: &str) -> Result<Vec<run::Model>> {
    Ok(Runs::find().filter(Column::Session.eq(first)).filter(Column::Purged.eq(false)).all(db).await?)
}

/// One of the resumes that have used the work folder of the run `first`.
pub async fn any_resume(db: &impl Db, first: &str) -> Result<Option<run::Model>> {
    Ok(Runs::find().filter(Column::Session.eq(first)).one(db).await?)
}

/// Those of `ids` that retention has reached.
pub async fn purged_among(db: &impl Db, ids: &[String]) -> Result<Vec<String>> {
    let purged = Runs::find().filter(Column::Id.is_in(ids)).filter(Column::Purged.eq(true));
    Ok(purged.select_only().column(Column::Id).into_tuple().all(db).await?)
}

pub async fn any_on_wes(db: &impl Db) -> Result<bool> {
    Ok(Runs::find().filter(Column::Engine.not_like(format!("{LOCAL_ENGINE}%"))).one(db).await?.is_some())
}

/// Their ids and versions.
pub async fn unpurged(db: &impl Db) -> Result<Vec<(String, String)>> {
    let kept = Runs::find().filter(Column::Purged.eq(false));
    Ok(kept.select_only().columns([Column::Id, Column::Version]).into_tuple().all(db).await?)
}

pub async fn purge(db: &impl Db, id: &str) -> Result<()> {
    use run_result::Column::{EngineLog, RunId, Stderr, Stdout};
    run_file::Entity::delete_many().filter(run_file::Column::RunId.eq(id)).exec(db).await?;
    run_input::Entity::delete_by_id(id).exec(db).await?;
    references::purge(db, id).await?;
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
    /// Whether its engine is a host of ours, and not a WES server.
    pub fn is_on_a_host_of_ours(&self) -> bool {
        self.engine.starts_with(LOCAL_ENGINE)
    }

    /// The run whose work this one resumes, however many resumes lie between; or its own id.
    pub fn first_of_line(&self) -> &str {
        self.session.as_deref().unwrap_or(&self.id)
    }

    pub fn launcher(&self) -> Actor {
        Actor { id: self.launcher_id.clone(), name: self.launched_by.clone() }
    }
}
