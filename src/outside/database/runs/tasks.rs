//! A run's tasks, and how far they have been read.

use sea_orm::sea_query::{Expr, Func, LikeExpr};
use sea_orm::{ColumnTrait, EntityTrait, ExprTrait, QueryFilter, QueryOrder, QuerySelect, QueryTrait, Select};

use crate::model::error::{Error, Result};
use crate::model::message::msg;
use crate::outside::database::tables::run_activity;
use crate::outside::database::tables::run_task::{Column, Entity as Tasks, Model as Task};
use crate::outside::database::{Db, IDS_PER_QUERY, sought};

pub async fn activities(db: &impl Db, run_ids: &[&str]) -> Result<Vec<run_activity::Model>> {
    Ok(run_activity::Entity::find().filter(run_activity::Column::RunId.is_in(run_ids.iter().copied())).all(db).await?)
}

/// Fails with `Error::Conflict` if the stored activity is no longer `old`: someone else has read the same lines.
pub async fn replace_activity(db: &impl Db, run_id: &str, old: Option<&str>, new: &str) -> Result<()> {
    use run_activity::Column::{Activity, RunId};
    let Some(old) = old else {
        return crate::outside::database::insert(
            db,
            vec![run_activity::Model { run_id: run_id.to_owned(), activity: new.to_owned() }],
        )
        .await;
    };
    let update = run_activity::Entity::update_many().col_expr(Activity, new.into());
    match update.filter(RunId.eq(run_id)).filter(Activity.eq(old)).exec(db).await?.rows_affected {
        1 => Ok(()),
        _ => Err(Error::Conflict(msg!("tasks-being-read"))),
    }
}

fn of_run(run_id: &str) -> Select<Tasks> {
    Tasks::find().filter(Column::RunId.eq(run_id))
}

pub async fn with_hashes(db: &impl Db, run_id: &str, hashes: &[&str]) -> Result<Vec<Task>> {
    let mut tasks = Vec::new();
    for hashes in hashes.chunks(IDS_PER_QUERY) {
        tasks.extend(of_run(run_id).filter(Column::Hash.is_in(hashes.iter().copied())).all(db).await?);
    }
    Ok(tasks)
}

/// The tasks of these names whose row of the trace has yet to be read.
pub async fn untraced(db: &impl Db, run_id: &str, names: &[&str]) -> Result<Vec<Task>> {
    let mut tasks = Vec::new();
    for names in names.chunks(IDS_PER_QUERY) {
        let named = of_run(run_id).filter(Column::Name.is_in(names.iter().copied()));
        tasks.extend(named.filter(Column::Traced.eq(false)).all(db).await?);
    }
    Ok(tasks)
}

/// Up to `limit` tasks from the position `start` on, in the order in which they began. With `parts`, those whose names have any.
pub async fn list(
    db: &impl Db,
    run_id: &str,
    state: Option<&str>,
    parts: &[&str],
    start: i64,
    limit: u64,
) -> Result<Vec<Task>> {
    let wanted = of_run(run_id).apply_if(state, |query, state| query.filter(Column::State.eq(state)));
    let has_part = |part: &str| {
        let pattern = LikeExpr::new(sought::like_containing(&part.replace('\0', "").to_ascii_lowercase())).escape('\\');
        Expr::from(Func::lower(Expr::col(Column::Name))).like(pattern)
    };
    let wanted = wanted.apply_if(parts.iter().map(|part| has_part(part)).reduce(Expr::or), QueryFilter::filter);
    Ok(wanted.filter(Column::Position.gte(start)).order_by_asc(Column::Position).limit(limit).all(db).await?)
}

/// Gives all of a run's tasks in one state another.
pub async fn change_state(db: &impl Db, run_id: &str, from: &str, to: &str, exit_code: Option<i64>) -> Result<()> {
    let update = Tasks::update_many().col_expr(Column::State, to.into()).col_expr(Column::ExitCode, exit_code.into());
    update.filter(Column::RunId.eq(run_id)).filter(Column::State.eq(from)).exec(db).await?;
    Ok(())
}
