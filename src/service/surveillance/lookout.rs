//! The background pass over sequencing runs and alerts.
//!
//! An alert's look, its groups and its messages are stored in one transaction, and only if no other node has looked meanwhile.
//! So a crash loses no message, and nothing doubles one.

use chrono::Utc;
use serde_json::json;

use super::alerts::{self, AlertMessage};
use super::clusters::{Finding, Groups, Spec};
use crate::model::error::Result;
use crate::model::{links, text};
use crate::outside::clock::{self, SECOND};
use crate::outside::database::samples::{alerts as stored, sequencing_runs};
use crate::outside::database::tables::{alert, alert_message};
use crate::outside::database::{self, Db};
use crate::service::context::Context;
use crate::service::notify::{self, AskedBy, Notice};
use crate::service::samples::controls;

/// A look reads all of an alert's samples, so the pause after it is this many times as long.
const REST: i64 = 5;

pub async fn run(context: Context) {
    let mut alarm = context.alarm();
    loop {
        let began = clock::steady();
        if let Err(error) = pass(&context).await {
            tracing::warn!(%error, "cannot look at sequencing runs and alerts");
        }
        let rest = ((clock::steady() - began) * REST).clamp(SECOND / 2, 60 * SECOND);
        if !alarm.wait(rest, rest.max(2 * SECOND)).await {
            return;
        }
    }
}

async fn pass(context: &Context) -> Result<()> {
    sequencing_runs::note_long_waits(&context.database, clock::now() - controls::PATIENCE).await?;
    controls::judge_changed(context, None).await?;
    for alert in stored::list(context.database.read()).await? {
        if let Err(error) = look(context, &alert).await {
            tracing::warn!(alert = alert.id, %error, "cannot look at an alert's groups");
        }
    }
    Ok(())
}

async fn look(context: &Context, row: &alert::Model) -> Result<()> {
    let spec: Spec = serde_json::from_str(&row.spec)?;
    let watched = alerts::watched(context, row, &spec).await?;
    let ticks: Vec<_> = watched.iter().map(|project| (&project.id, project.clock)).collect();
    let seen = text::digest([json!([Utc::now().date_naive(), ticks]).to_string()]);
    if seen == row.seen || watched.is_empty() {
        return Ok(());
    }
    let projects: Vec<_> = watched.into_iter().map(|project| project.id).collect();
    let from = spec.counts_from();
    let groups =
        Groups::of(context, &spec, &projects, from.min(row.counts_from.as_ref().and_then(|day| day.parse().ok())))
            .await?;
    let transaction = context.database.begin().await?;
    if !stored::note_look(&transaction, row, &seen, from.map(|day| day.to_string())).await? {
        return Ok(());
    }
    for step in groups.steps(stored::groups(&transaction, &row.id).await?, spec.min_count, from) {
        stored::save_group(&transaction, &row.id, &step.group, &step.reported).await?;
        if let Some(finding) = step.finding {
            tell(context, &transaction, row, &spec, &projects, finding).await?;
        }
    }
    Ok(transaction.commit().await?)
}

async fn tell(
    context: &Context,
    db: &impl Db,
    row: &alert::Model,
    spec: &Spec,
    projects: &[String],
    finding: Finding,
) -> Result<()> {
    let change: &str = finding.change.into();
    let notice = Notice {
        event: format!("alert.{change}"),
        subject: format!("{}: {} {change}", row.name, finding.group),
        text: finding.describe().to_string(),
        url: context.options.public_page(&finding.page().unwrap_or_else(|| links::alert(&row.id))),
        details: json!({"alert": row.id, "name": row.name, "group": finding.group, "count": finding.count, "newcomers": finding.newcomers}),
    };
    notify::enqueue_notice(
        db,
        &notice,
        &[(spec.notify.clone(), AskedBy { user: row.created_by.clone(), projects: projects.to_vec() })],
    )
    .await?;
    let content = serde_json::to_string(&AlertMessage { at: Utc::now(), finding })?;
    database::insert(db, vec![alert_message::Model { id: database::new_id(), alert_id: row.id.clone(), content }]).await
}
