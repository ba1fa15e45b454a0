//! The index of fields by their values, which queries read through the view `field_ranks`.
//!
//! Each new value lands on another page of such an index, and SQLite writes every such page whole at each commit. So a large
//! write puts its ranks into `unsorted_ranks`, in the order in which they come, and they are sorted in afterwards. The view has
//! both tables, so it is right at every moment, and only slower meanwhile. PostgreSQL needs none of this.

use std::time::{Duration, Instant};

use sea_orm::{ConnectionTrait, DbBackend, Statement, Value};

use crate::model::error::Result;
use crate::outside::database::{Database, Db, Transaction};

/// The last of the next ranks to sort in. A fraction of a second's work.
const LAST_OF_A_STEP: &str = "
    SELECT project_id, key, sample_id
    FROM (SELECT project_id, key, sample_id FROM unsorted_ranks ORDER BY 1, 2, 3 LIMIT 1 OFFSET 49999)
    UNION ALL
    SELECT * FROM (SELECT project_id, key, sample_id FROM unsorted_ranks ORDER BY 1 DESC, 2 DESC, 3 DESC LIMIT 1)
    LIMIT 1";
const OF_THE_STEP: &str = "FROM unsorted_ranks WHERE (project_id, key, sample_id) <= (?, ?, ?)";

/// Leaves unsorted the fields that `work` writes in `transaction`. If it fails, the transaction must not be committed.
pub async fn unsorted_during(transaction: &Transaction, work: impl Future<Output = Result<()>>) -> Result<()> {
    if transaction.get_database_backend() != DbBackend::Sqlite {
        return work.await;
    }
    transaction.execute_unprepared("INSERT INTO sorting_put_off VALUES (1)").await?;
    work.await?;
    transaction.execute_unprepared("DELETE FROM sorting_put_off").await?;
    Ok(())
}

/// Sorts in all that is unsorted, in transactions of about `turn` each.
pub async fn sort_in(database: &Database, turn: Duration) -> Result<()> {
    if database.read().get_database_backend() != DbBackend::Sqlite {
        return Ok(());
    }
    while last_of_step(database.read()).await?.is_some() {
        database.let_other_processes_write().await;
        let transaction = database.begin().await?;
        let began = Instant::now();
        while let Some(last) = last_of_step(&transaction).await? {
            let copy = format!(
                "INSERT INTO sorted_ranks SELECT project_id, key, rank, sample_id {OF_THE_STEP} ORDER BY 1, 2, 3, 4"
            );
            for sql in [copy, format!("DELETE {OF_THE_STEP}")] {
                transaction.execute_raw(Statement::from_sql_and_values(DbBackend::Sqlite, sql, last.clone())).await?;
            }
            if began.elapsed() > turn {
                break;
            }
        }
        transaction.commit().await?;
    }
    Ok(())
}

async fn last_of_step(db: &impl Db) -> Result<Option<Vec<Value>>> {
    let Some(row) = db.query_one_raw(Statement::from_string(DbBackend::Sqlite, LAST_OF_A_STEP)).await? else {
        return Ok(None);
    };
    (0..3).map(|column| Ok(Some(row.try_get_by_index::<String>(column)?.into()))).collect()
}
