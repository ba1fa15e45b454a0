//! Sending what is due in the outbox, and deciding when to try again.

use std::time::Duration;

use futures::future::try_join_all;
use tokio::task::JoinSet;

use super::message::{AskedBy, EMAIL, OPERATORS_WEBHOOK, Undelivered, WEBHOOK};
use super::{mail, webhook};
use crate::model::rights::Right;
use crate::model::{error::Result, text};
use crate::outside::clock::{self, DAY, Millis, SECOND};
use crate::outside::{
    database, database::Database, database::runs::outbox, database::tables::message, options::Options, secrets,
};
use crate::service::access::Caller;
use crate::service::context::{Context, lease};

const LONGEST_PAUSE: Millis = 3_600 * SECOND;
/// About three days.
const MOST_ATTEMPTS: i64 = 84;
const SENT_AT_ONCE: usize = 16;
/// Someone waits for a command. What it has not sent by then stays in the outbox.
const COMMANDS_PATIENCE: Duration = Duration::from_secs(60);

/// Sends messages until shutdown. A silent mail server may take all of mail's places, so webhooks have their own.
pub async fn run(context: Context) {
    tokio::join!(
        run_channels(&context, "sending mail", &[EMAIL]),
        run_channels(&context, "sending webhooks", &[WEBHOOK, OPERATORS_WEBHOOK])
    );
}

/// Each message has a task of its own, so that a slow receiver holds up no other.
async fn run_channels(context: &Context, purpose: &'static str, channels: &[&str]) {
    let mut alarm = context.alarm();
    let mut sending = JoinSet::new();
    context.pulse.beat(purpose);
    loop {
        while sending.try_join_next().is_some() {}
        let claimed = match claim_due(context, channels, None, SENT_AT_ONCE - sending.len()).await {
            Ok(claimed) => {
                context.pulse.beat(purpose);
                claimed
            }
            Err(error) => {
                tracing::warn!(%error, "cannot look for due notifications");
                Vec::new()
            }
        };
        let least = if claimed.is_empty() { SECOND / 4 } else { SECOND / 50 };
        let most = if claimed.is_empty() { SECOND } else { least };
        for message in claimed {
            let context = context.clone();
            sending.spawn(async move {
                if let Err(error) = deliver(&context, message).await {
                    tracing::warn!(%error, "cannot record how a notification fared");
                }
            });
        }
        if !alarm.wait(least, most).await {
            return;
        }
    }
}

/// Sends the messages that are due now, of one run or of all, for a command that has no server behind it.
pub async fn deliver_due(context: &Context, run: Option<&str>) -> Result<()> {
    loop {
        let claimed = claim_due(context, &[EMAIL, WEBHOOK, OPERATORS_WEBHOOK], run, SENT_AT_ONCE).await?;
        let is_last = claimed.len() < SENT_AT_ONCE;
        let sending = try_join_all(claimed.into_iter().map(|message| deliver(context, message)));
        let Ok(delivered) = tokio::time::timeout(COMMANDS_PATIENCE, sending).await else { return Ok(()) };
        let delivered = delivered?;
        if is_last || !delivered.contains(&true) {
            return Ok(());
        }
    }
}

/// Takes only messages that this process has the means to send.
async fn claim_due(context: &Context, wanted: &[&str], run: Option<&str>, most: usize) -> Result<Vec<message::Model>> {
    let Options { smtp_url, webhook_secret, webhook_url, .. } = &context.options;
    let mut channels = Vec::new();
    for (channel, means) in [(EMAIL, smtp_url), (WEBHOOK, webhook_secret), (OPERATORS_WEBHOOK, webhook_url)] {
        if means.is_some() && wanted.contains(&channel) {
            channels.push(channel);
        }
    }
    let mut claimed = Vec::new();
    if channels.is_empty() || most == 0 {
        return Ok(claimed);
    }
    for message in outbox::due(context.database.read(), &channels, run, clock::now(), most as u64).await? {
        if outbox::claim(context.database.write(), &message, context.lease()).await? {
            claimed.push(message::Model { attempts: message.attempts + 1, ..message });
        }
    }
    Ok(claimed)
}

/// Why whoever asked for the message may no longer have it sent. It is tried again, like any that fails.
async fn lack_of_rights(context: &Context, message: &message::Model) -> Result<Option<String>> {
    let run = match &message.run_id {
        Some(id) => database::runs::find(context.database.read(), id).await?,
        None => None,
    };
    let (who, what, user, projects) = match (run, &message.asked_by) {
        (Some(run), _) if message.channel != OPERATORS_WEBHOOK => {
            (format!("`{}`", run.launched_by), "this run", run.launcher_id, vec![run.project_id])
        }
        (_, Some(asked_by)) => {
            let AskedBy { user, projects } = serde_json::from_str(asked_by)?;
            ("whoever asked for it".to_owned(), "what it tells of", user, projects.into_iter().map(Some).collect())
        }
        _ => return Ok(None),
    };
    // A notice holds only what its reader could see as it was made.
    let right = if message.run_id.is_none() { Right::LineList } else { Right::Read };
    Ok(match Caller::behind(context.database.read(), user.as_deref()).await? {
        Some(asker) if asker.is_operator() => None,
        Some(_) if message.channel == WEBHOOK => Some(format!("paused, since {who} is no longer an operator")),
        Some(asker) if projects.iter().all(|project| asker.may(right, project.as_deref())) => None,
        _ => Some(format!("paused, since {who} may no longer see {what}")),
    })
}

async fn send(context: &Context, message: &message::Model) -> Result<(), Undelivered> {
    if let Some(why) = lack_of_rights(context, message).await.map_err(Undelivered::for_now)? {
        return Err(Undelivered::for_now(why));
    }
    let options = &context.options;
    let sent = if message.channel == EMAIL {
        tokio::time::timeout(mail::PATIENCE, mail::send(options, message)).await
    } else {
        tokio::time::timeout(webhook::PATIENCE, webhook::send(options, message)).await
    };
    sent.unwrap_or_else(|_| Err(Undelivered::for_now("no answer in time")))
}

/// Whether the message has arrived.
async fn deliver(context: &Context, mut message: message::Model) -> Result<bool> {
    let renew = |database: Database, length| {
        let message = message.clone();
        async move { outbox::renew(database.write(), &message, length).await }
    };
    let Some(outcome) = lease::hold_during(context, renew, send(context, &message)).await else {
        return Ok(false);
    };
    let pause = outcome.as_ref().err().and_then(|failure| pause_after(message.attempts, failure));
    match &outcome {
        Ok(()) => {
            message.delivered_at = Some(clock::now());
            message.last_error = None;
        }
        Err(failure) => {
            let cause = secrets::redact(&text::one_line(&failure.cause)).into_owned();
            let retry = pause.is_some();
            let message::Model { run_id, channel, attempts, .. } = &message;
            tracing::warn!(run_id, channel, attempt = attempts, retry, "a notification failed: {cause}");
            message.last_error = Some(cause);
        }
    }
    outbox::finish_attempt(context.database.write(), &message, pause).await?;
    Ok(outcome.is_ok())
}

/// `None` if the message is given up.
fn pause_after(attempts: i64, failure: &Undelivered) -> Option<Millis> {
    if failure.is_final || attempts >= MOST_ATTEMPTS {
        return None;
    }
    let pause = (SECOND << (attempts - 1).min(20)).min(LONGEST_PAUSE);
    let asked_for = failure.retry_after.unwrap_or(0).min(DAY);
    Some(pause.max(asked_for) + fastrand::i64(0..=pause / 4))
}
