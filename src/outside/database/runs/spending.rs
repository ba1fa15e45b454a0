//! What runs have cost, the deleted ones included.

use sea_orm::sea_query::{Expr, ExprTrait, Query, SelectStatement, UnionType};
use sea_orm::{ColumnTrait, EntityTrait, FromQueryResult, Order, QueryFilter, QuerySelect};

use crate::model::error::Result;
use crate::outside::database::Db;
use crate::outside::database::tables::deleted_run::{Column, Entity as DeletedRuns, Model as DeletedRun};

/// Both have the columns that are summed here.
const TABLES: [&str; 2] = ["runs", "deleted_runs"];

fn sum(of: &str) -> Expr {
    Expr::cust(format!("CAST(COALESCE(SUM({of}), 0) AS BIGINT)"))
}

fn select_from(table: &'static str) -> SelectStatement {
    Query::select().from(table).to_owned()
}

/// `by` is the column `project_id` or `payer_id`.
pub async fn cents_spent(db: &impl Db, by: &'static str, id: &str, month: &str) -> Result<i64> {
    let mut cents = 0;
    for table in TABLES {
        let mut query = select_from(table);
        query.expr(sum("cost_cents")).and_where(Expr::col(by).eq(id));
        query.and_where(Expr::col("month").eq(month)).and_where(Expr::col("billable").eq(true));
        if let Some(row) = db.query_one(&query).await? {
            cents += row.try_get_by_index::<i64>(0)?;
        }
    }
    Ok(cents)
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

/// By month, project and pipeline. `from` and `to` are months.
pub async fn usage(
    db: &impl Db,
    projects: Option<&[String]>,
    from: Option<&str>,
    to: Option<&str>,
) -> Result<Vec<Usage>> {
    const GROUPS: [&str; 3] = ["month", "project_id", "pipeline"];
    let [mut all, deleted] = TABLES.map(|table| {
        let mut query = select_from(table);
        query.columns(GROUPS).columns(["sample_count", "billable", "cost_cents", "runtime"]);
        query.and_where_option(projects.map(|projects| Expr::col("project_id").is_in(projects)));
        query.and_where_option(from.map(|month| Expr::col("month").gte(month)));
        query.and_where_option(to.map(|month| Expr::col("month").lte(month)));
        query
    });
    all.union(UnionType::All, deleted);
    let mut query = Query::select();
    query.from_subquery(all, "spent").columns(GROUPS).group_by_columns(GROUPS);
    query.expr_as(Expr::cust("COUNT(*)"), "runs").expr_as(sum("sample_count"), "samples");
    query.expr_as(sum("CASE WHEN billable THEN cost_cents END"), "cost_cents").expr_as(sum("runtime"), "runtime");
    query.order_by_columns(GROUPS.map(|column| (column, Order::Asc)));
    let rows = db.query_all(&query).await?;
    Ok(rows.iter().map(|row| Usage::from_query_result(row, "")).collect::<Result<_, _>>()?)
}

/// The id of the deleted run that was launched with this idempotency key.
pub async fn deleted_with_key(db: &impl Db, key: &str) -> Result<Option<String>> {
    Ok(DeletedRuns::find()
        .filter(Column::IdempotencyKey.eq(key))
        .select_only()
        .column(Column::Id)
        .into_tuple()
        .one(db)
        .await?)
}

pub async fn deleted_among(db: &impl Db, ids: &[String]) -> Result<Vec<String>> {
    Ok(DeletedRuns::find().filter(Column::Id.is_in(ids)).select_only().column(Column::Id).into_tuple().all(db).await?)
}

pub async fn deleted(db: &impl Db, id: &str) -> Result<Option<DeletedRun>> {
    Ok(DeletedRuns::find_by_id(id).one(db).await?)
}

pub async fn deleted_of_project(db: &impl Db, project: &str) -> Result<Vec<DeletedRun>> {
    Ok(DeletedRuns::find().filter(Column::ProjectId.eq(project)).all(db).await?)
}
