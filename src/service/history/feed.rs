//! The changes of a caller's projects, for a program that keeps a copy.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::listing::{self, Change};
use crate::model::error::{Error, Result};
use crate::model::message::msg;
use crate::outside::database::Window;
use crate::outside::database::history::{Filter, feed};
use crate::outside::database::tables::change;
use crate::service::access::Caller;
use crate::service::context::Context;

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct Feed {
    /// The oldest first.
    pub items: Vec<Change>,
    /// Pass it as `after` next time, also if there were no items. Null until there has been a change.
    pub next_cursor: Option<String>,
    pub has_more: bool,
}

fn changes_in(row: &change::Model) -> Result<impl Iterator<Item = Change>> {
    Ok(row.items()?.into_iter().enumerate().map(|(position, item)| Change::of(row, position, item)))
}

/// The cursor is the id of the last change that the caller has got.
pub async fn after(context: &Context, caller: &Caller, window: &Window) -> Result<Feed> {
    let db = context.database.read();
    let (mut items, mut position) = (Vec::new(), 0);
    if let Some(cursor) = &window.cursor {
        let unknown = || Error::Malformed(msg!("unknown-feed-cursor"));
        let (id, last) = listing::split_id(cursor).ok_or_else(unknown)?;
        let row = Filter::default().find(db, id).await?.ok_or_else(unknown)?;
        position = row.position.ok_or_else(unknown)?;
        if row.project_id.is_some() && caller.sees(row.project_id.as_deref()) {
            items.extend(changes_in(&row)?.skip(last.saturating_add(1)));
        }
    }
    while items.len() as u64 <= window.limit {
        let rows = feed::after(db, caller.visible_projects(), position, window.limit + 1).await?;
        if rows.is_empty() && !feed::number_some(&context.database).await? {
            break;
        }
        for row in rows {
            if items.len() as u64 <= window.limit {
                items.extend(changes_in(&row)?);
                position = row.position.unwrap_or(position);
            }
        }
    }
    let bytes_of = |change: &Change| change.old.to_string().len() + change.new.to_string().len();
    let (items, more) = window.within_page_size(&items, bytes_of).close(items, |change| change.id.clone());
    Ok(Feed {
        next_cursor: items.last().map(|change| change.id.clone()).or(window.cursor.clone()),
        has_more: more.is_some(),
        items,
    })
}
