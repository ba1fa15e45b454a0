//! Connections and transactions whose statements have a deadline.
//!
//! After a failover a connection may stay open and say nothing, which the server's own time limits cannot end.

use std::sync::{Arc, PoisonError, RwLock};
use std::time::Duration;

use sea_orm::{
    ConnectionTrait, DatabaseConnection, DatabaseTransaction, DbBackend, DbErr, ExecResult, QueryResult, RuntimeErr,
    SqliteTransactionMode, Statement, TransactionOptions, TransactionTrait,
};

/// Cheap to clone.
#[derive(Clone)]
pub struct Pool(Arc<Shared>);

struct Shared {
    connections: RwLock<Arc<DatabaseConnection>>,
    deadline: Option<Deadline>,
}

struct Deadline {
    after: Duration,
    reconnect: Box<dyn Fn() -> DatabaseConnection + Send + Sync>,
}

impl Pool {
    pub(super) fn without_deadline(connections: DatabaseConnection) -> Self {
        Self(Arc::new(Shared { connections: RwLock::new(Arc::new(connections)), deadline: None }))
    }

    /// `connect` makes a set of connections that open on first use.
    pub(super) fn with_deadline(
        after: Duration,
        connect: impl Fn() -> DatabaseConnection + Send + Sync + 'static,
    ) -> Self {
        let connections = RwLock::new(Arc::new(connect()));
        Self(Arc::new(Shared { connections, deadline: Some(Deadline { after, reconnect: Box::new(connect) }) }))
    }

    fn connections(&self) -> Arc<DatabaseConnection> {
        self.0.connections.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// A silent connection never gives its place back, and the others are most likely as dead. So all are replaced.
    async fn in_time<T>(
        &self,
        used: &Arc<DatabaseConnection>,
        statement: impl Future<Output = Result<T, DbErr>>,
    ) -> Result<T, DbErr> {
        let Some(deadline) = &self.0.deadline else { return statement.await };
        let failure = match tokio::time::timeout(deadline.after, statement).await {
            Ok(Err(failure @ DbErr::ConnectionAcquire(_))) => failure,
            Ok(Err(failure)) if is_read_only(&failure) => failure,
            Ok(answer) => return answer,
            Err(_) => DbErr::Conn(RuntimeErr::Internal(format!("no answer in {} s", deadline.after.as_secs_f64()))),
        };
        let mut current = self.0.connections.write().unwrap_or_else(PoisonError::into_inner);
        if Arc::ptr_eq(&current, used) {
            *current = Arc::new((deadline.reconnect)());
        }
        Err(failure)
    }

    pub(super) async fn begin(&self, options: TransactionOptions) -> Result<Transaction, DbErr> {
        let connections = self.connections();
        let inner = self.in_time(&connections, connections.begin_with_options(options)).await?;
        Ok(Transaction { inner, pool: self.clone(), connections })
    }

    pub(super) async fn begin_writing(&self) -> Result<Transaction, DbErr> {
        let mode = Some(SqliteTransactionMode::Immediate);
        self.begin(TransactionOptions { sqlite_transaction_mode: mode, ..Default::default() }).await
    }
}

/// A primary that a failover has made a standby still answers, on connections that lead to it for ever.
fn is_read_only(failure: &DbErr) -> bool {
    let (DbErr::Exec(RuntimeErr::SqlxError(cause)) | DbErr::Query(RuntimeErr::SqlxError(cause))) = failure else {
        return false;
    };
    cause.as_database_error().is_some_and(|refusal| refusal.code().as_deref() == Some("25006"))
}

/// PostgreSQL keeps a plan for a statement that it has seen five times. One that was made for a small table compares every
/// row with every item of a long list, also once an import has filled the table. So such a statement gets a text of its own.
///
/// `plan_cache_mode` would do the same, but would also plan each row's check of a foreign key.
fn planned_afresh(mut statement: Statement) -> Statement {
    const LONG_LIST: usize = 200;
    let has_many_values = statement.values.as_ref().is_some_and(|values| values.0.len() > LONG_LIST);
    if statement.db_backend == DbBackend::Postgres && has_many_values && statement.sql.contains(" IN ($") {
        statement.sql += &format!(" /* {} */", fastrand::u32(..));
    }
    statement
}

/// Rolled back if it is dropped before `commit`.
pub struct Transaction {
    pub(super) inner: DatabaseTransaction,
    pool: Pool,
    connections: Arc<DatabaseConnection>,
}

impl Transaction {
    /// Lifts every time limit, for work that grows with the whole database.
    pub async fn unhurried(self) -> Result<Self, DbErr> {
        if self.get_database_backend() == DbBackend::Postgres {
            let no_limits = "SET LOCAL statement_timeout = 0; SET LOCAL idle_in_transaction_session_timeout = 0";
            self.execute_unprepared(no_limits).await?;
        }
        Ok(Self { pool: Pool::without_deadline((*self.connections).clone()), ..self })
    }

    pub async fn commit(self) -> Result<(), DbErr> {
        self.pool.in_time(&self.connections, self.inner.commit()).await
    }
}

#[async_trait::async_trait]
impl ConnectionTrait for Pool {
    fn get_database_backend(&self) -> DbBackend {
        self.connections().get_database_backend()
    }

    async fn execute_raw(&self, statement: Statement) -> Result<ExecResult, DbErr> {
        let connections = self.connections();
        self.in_time(&connections, connections.execute_raw(planned_afresh(statement))).await
    }

    async fn execute_unprepared(&self, sql: &str) -> Result<ExecResult, DbErr> {
        let connections = self.connections();
        self.in_time(&connections, connections.execute_unprepared(sql)).await
    }

    async fn query_one_raw(&self, statement: Statement) -> Result<Option<QueryResult>, DbErr> {
        let connections = self.connections();
        self.in_time(&connections, connections.query_one_raw(planned_afresh(statement))).await
    }

    async fn query_all_raw(&self, statement: Statement) -> Result<Vec<QueryResult>, DbErr> {
        let connections = self.connections();
        self.in_time(&connections, connections.query_all_raw(planned_afresh(statement))).await
    }
}

#[async_trait::async_trait]
impl ConnectionTrait for Transaction {
    fn get_database_backend(&self) -> DbBackend {
        self.inner.get_database_backend()
    }

    async fn execute_raw(&self, statement: Statement) -> Result<ExecResult, DbErr> {
        self.pool.in_time(&self.connections, self.inner.execute_raw(planned_afresh(statement))).await
    }

    async fn execute_unprepared(&self, sql: &str) -> Result<ExecResult, DbErr> {
        self.pool.in_time(&self.connections, self.inner.execute_unprepared(sql)).await
    }

    async fn query_one_raw(&self, statement: Statement) -> Result<Option<QueryResult>, DbErr> {
        self.pool.in_time(&self.connections, self.inner.query_one_raw(planned_afresh(statement))).await
    }

    async fn query_all_raw(&self, statement: Statement) -> Result<Vec<QueryResult>, DbErr> {
        self.pool.in_time(&self.connections, self.inner.query_all_raw(planned_afresh(statement))).await
    }
}
