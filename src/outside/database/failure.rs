//! Telling an outage, which is waited out, from an error that will come again.

use sea_orm::{DbErr, RuntimeErr, SqlErr, sqlx};

use crate::model::{error::Error, message::msg};

/// SQLSTATE classes: connection, transaction state (a standby is read-only), sign-in, missing database, rollback,
/// resources, locks, shutdown or time limit, and input and output.
const PASSING_ON_POSTGRES: [&str; 9] = ["08", "25", "28", "3D", "40", "53", "55", "57", "58"];
/// Result codes: busy, locked, no memory, read-only, interrupted, input and output, full, cannot open, and lock protocol.
const PASSING_ON_SQLITE: [u32; 9] = [5, 6, 7, 8, 9, 10, 13, 14, 15];

impl From<DbErr> for Error {
    fn from(error: DbErr) -> Self {
        match error.sql_err() {
            Some(SqlErr::UniqueConstraintViolation(_)) => Self::Conflict(msg!("exists-already")),
            Some(SqlErr::ForeignKeyConstraintViolation(_)) => Self::Conflict(msg!("owner-removed")),
            _ if may_pass(&error) => Self::Unavailable(msg!("database-failed", cause = %error)),
            _ => Self::Internal(format!("the database refused a statement: {error}")),
        }
    }
}

fn may_pass(error: &DbErr) -> bool {
    let cause = match error {
        DbErr::Conn(_) | DbErr::ConnectionAcquire(_) => return true,
        DbErr::Exec(RuntimeErr::SqlxError(cause)) | DbErr::Query(RuntimeErr::SqlxError(cause)) => cause,
        _ => return false,
    };
    match &**cause {
        sqlx::Error::Database(refusal) => {
            let code = refusal.code().unwrap_or_default();
            if refusal.try_downcast_ref::<sqlx::sqlite::SqliteError>().is_some() {
                // An extended code has its primary code in the lowest byte.
                code.parse().is_ok_and(|code: u32| PASSING_ON_SQLITE.contains(&(code % 256)))
            } else {
                PASSING_ON_POSTGRES.iter().any(|class| code.starts_with(class))
            }
        }
        sqlx::Error::Io(_)
        | sqlx::Error::Tls(_)
        | sqlx::Error::Protocol(_)
        | sqlx::Error::PoolTimedOut
        | sqlx::Error::PoolClosed
        | sqlx::Error::WorkerCrashed => true,
        _ => false,
    }
}
