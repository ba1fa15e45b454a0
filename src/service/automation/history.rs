//! What an automation's triggers have led to.

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::model::{error::Result, message::Message, message::msg, text};
use crate::outside::database::{self, Db, Window};
use crate::outside::{clock, database::automation::automations, database::tables::history_entry};
use crate::service::context::Context;

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct HistoryEntry {
    pub at: DateTime<Utc>,
    /// `launched`, `skipped`, `held`, `found`, `imported`, `edited`, `paused` or `resumed`.
    pub outcome: String,
    #[schema(value_type = String)]
    pub message: Message,
    pub run: Option<String>,
}

/// Adds a line to an automation's history.
pub(super) async fn note(
    db: &impl Db,
    id: &str,
    outcome: &str,
    message: Message,
    run_id: Option<String>,
) -> Result<()> {
    tracing::info!(automation = id, outcome, "{}", text::one_line(&message.to_string()));
    let entry = history_entry::Model {
        id: database::new_id(),
        automation_id: id.to_owned(),
        at: clock::now(),
        outcome: outcome.to_owned(),
        message: message.to_column(),
        run_id,
    };
    database::insert(db, vec![entry]).await
}

pub async fn list(context: &Context, id: &str, window: &Window) -> Result<(Vec<HistoryEntry>, Option<String>)> {
    let (rows, next) = automations::history(context.database.read(), id, window).await?;
    Ok((
        rows.into_iter()
            .map(|row| HistoryEntry {
                at: clock::datetime(row.at),
                outcome: row.outcome,
                message: Message::from_column(&row.message),
                run: row.run_id,
            })
            .collect(),
        next,
    ))
}

/// Whether a skip is what the automation's author has asked for, or loses nothing.
fn is_harmless(why: &Message) -> bool {
    match why.id() {
        "each-of" | "placed" => !why.parts().is_empty() && why.parts().into_iter().all(is_harmless),
        "filter-unmet" | "is-a-control" | "nobody-concerned" | "nothing-new" | "left-to-twin" | "left-to-later-run" => {
            true
        }
        id => id == "more",
    }
}

/// The last skip of the past week that someone should know of, whatever has been launched since.
pub(super) async fn last_loss(db: &impl Db, id: &str) -> Result<Option<Message>> {
    let skips = automations::skips(db, id, clock::now() - 7 * clock::DAY).await?;
    let last = skips.iter().map(|column| Message::from_column(column)).find(|why| !is_harmless(why));
    Ok(last.map(|why| msg!("skipped-lately", why)))
}
