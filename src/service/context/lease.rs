//! Keeping a lease for as long as some work takes.

use crate::model::error::Result;
use crate::outside::clock::{self, Millis};
use crate::outside::database::Database;
use crate::service::context::Context;

/// Runs `work`, and meanwhile calls `renew` with a lease's length from time to time. `renew` gives false once the lease has
/// passed to someone else; the work is then dropped, and this gives `None`.
pub async fn hold_during<T, Renewal>(
    context: &Context,
    renew: impl Fn(Database, Millis) -> Renewal,
    work: impl Future<Output = T>,
) -> Option<T>
where
    Renewal: Future<Output = Result<bool>> + Send + 'static,
{
    let until_lost = async {
        loop {
            tokio::time::sleep(clock::duration(context.lease() / 3)).await;
            // A task of its own, so that the end of `work` cannot drop it halfway through a statement.
            let renewed = tokio::spawn(renew(context.database.clone(), context.lease())).await;
            if matches!(renewed, Ok(Ok(false))) {
                return;
            }
        }
    };
    tokio::select! {
        done = work => Some(done),
        () = until_lost => None,
    }
}
