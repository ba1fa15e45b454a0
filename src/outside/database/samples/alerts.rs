//! Alerts, the groups that they have reported, and what they have said.

use std::collections::{BTreeMap, BTreeSet};

use sea_orm::{ColumnTrait, EntityTrait, QueryFilter, QueryOrder, QuerySelect, QueryTrait};

use crate::model::error::Result;
use crate::outside::database::tables::alert::{Column, Entity as Alerts, Model as Alert};
use crate::outside::database::tables::{alert_group, alert_message};
use crate::outside::database::{self, Db, Window};

pub async fn list(db: &impl Db) -> Result<Vec<Alert>> {
    Ok(Alerts::find().order_by_asc(Column::Id).all(db).await?)
}

/// False if it was gone.
pub async fn delete(db: &impl Db, id: &str) -> Result<bool> {
    Ok(Alerts::delete_by_id(id).exec(db).await?.rows_affected == 1)
}

/// False if another node has looked since `old` was read.
pub async fn note_look(db: &impl Db, old: &Alert, seen: &str, counts_from: Option<String>) -> Result<bool> {
    let change =
        Alerts::update_many().col_expr(Column::Seen, seen.into()).col_expr(Column::CountsFrom, counts_from.into());
    Ok(change.filter(Column::Id.eq(&old.id)).filter(Column::Seen.eq(&old.seen)).exec(db).await?.rows_affected == 1)
}

/// By group, the ids of the samples that have been reported in it.
pub async fn groups(db: &impl Db, id: &str) -> Result<BTreeMap<String, BTreeSet<String>>> {
    let rows = alert_group::Entity::find().filter(alert_group::Column::AlertId.eq(id)).all(db).await?;
    rows.into_iter().map(|row| Ok((row.value, serde_json::from_str(&row.samples)?))).collect()
}

/// Without samples, the group is forgotten.
pub async fn save_group(db: &impl Db, id: &str, value: &str, samples: &BTreeSet<String>) -> Result<()> {
    let (alert_id, value) = (id.to_owned(), value.to_owned());
    if samples.is_empty() {
        alert_group::Entity::delete_by_id((alert_id, value)).exec(db).await?;
        return Ok(());
    }
    database::upsert(db, vec![alert_group::Model { alert_id, value, samples: serde_json::to_string(samples)? }]).await
}

/// The newest first.
pub async fn messages(db: &impl Db, id: &str, window: &Window) -> Result<(Vec<alert_message::Model>, Option<String>)> {
    let rows = alert_message::Entity::find()
        .filter(alert_message::Column::AlertId.eq(id))
        .apply_if(window.cursor.as_ref(), |rows, cursor| rows.filter(alert_message::Column::Id.lt(cursor)));
    Ok(window.close(rows.order_by_desc(alert_message::Column::Id).limit(window.limit + 1).all(db).await?, |row| {
        row.id.clone()
    }))
}

/// The same as `groups`, with those that have dissolved.
pub async fn ever_reported(db: &impl Db, id: &str) -> Result<BTreeMap<String, BTreeSet<String>>> {
    #[derive(serde::Deserialize)]
    struct Told {
        group: String,
        newcomers: Vec<Newcomer>,
    }
    #[derive(serde::Deserialize)]
    struct Newcomer {
        id: String,
    }
    let mut all = groups(db, id).await?;
    for row in alert_message::Entity::find().filter(alert_message::Column::AlertId.eq(id)).all(db).await? {
        let Told { group, newcomers } = serde_json::from_str(&row.content)?;
        all.entry(group).or_default().extend(newcomers.into_iter().map(|newcomer| newcomer.id));
    }
    Ok(all)
}
