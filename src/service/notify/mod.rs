//! Telling people and systems that a run has ended, or other news: email and signed webhooks, through an outbox.
//!
//! A message is stored with the run's end and sent at least once. Its id lets a receiver drop repeats.

mod delivery;
mod mail;
mod message;
mod webhook;

pub use delivery::{deliver_due, run};

pub use message::{AskedBy, Ended, Notice};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
pub use webhook::secret_warning;

use self::message::{EMAIL, OPERATORS_WEBHOOK, WEBHOOK};
use crate::model::error::{Error, Result};
use crate::model::input_problem::{Problem, Rule};
use crate::model::message::msg;
use crate::model::names;
use crate::outside::database::{self, Db};
use crate::outside::{clock, database::runs::outbox, database::tables::message::Model as Message, options::Options};
use crate::service::context::Context;

const MOST_TARGETS: usize = 20;

/// Whom to tell when a run ends.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Notify {
    pub emails: Vec<String>,
    /// Operators only.
    pub webhooks: Vec<String>,
}

/// How one notification fares.
#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct Delivery {
    pub channel: String,
    /// `delivered`, `pending` or `failed`.
    pub state: String,
    pub attempts: i64,
    pub last_error: Option<String>,
}

fn is_web_url(url: &str) -> bool {
    url::Url::parse(url).is_ok_and(|url| matches!(url.scheme(), "http" | "https"))
}

impl Notify {
    /// Each as its channel and its address.
    fn targets(&self) -> impl Iterator<Item = (&str, &str)> {
        self.emails
            .iter()
            .map(|address| (EMAIL, address.as_str()))
            .chain(self.webhooks.iter().map(|url| (WEBHOOK, url.as_str())))
    }

    pub fn errors(&self) -> Vec<Problem> {
        let bad_urls = self
            .webhooks
            .iter()
            .filter(|url| !is_web_url(url))
            .map(|_| Problem::new(Rule::Webhook, msg!("bad-webhook")));
        let too_many = (self.emails.len() + self.webhooks.len() > MOST_TARGETS)
            .then(|| Problem::new(Rule::Limit, msg!("too-many-notified", most = MOST_TARGETS)));
        self.emails
            .iter()
            .filter_map(|email| names::email_address(email).err())
            .chain(bad_urls)
            .chain(too_many)
            .collect()
    }

    pub fn warnings(&self, options: &Options) -> Vec<Problem> {
        let lacks = [
            (&self.emails, &options.smtp_url, "--smtp-url"),
            (&self.webhooks, &options.webhook_secret, "--webhook-secret"),
        ];
        let lacking = lacks.into_iter().filter(|(targets, setting, _)| !targets.is_empty() && setting.is_none());
        lacking.map(|(.., flag)| Problem::new(Rule::Notify, msg!("notifications-wait", flag))).collect()
    }
}

/// Finds mistakes in the flags now, not when the first run ends.
pub fn check_options(options: &Options) -> Result<()> {
    if options.webhook_url.as_ref().is_some_and(|url| !is_web_url(url) || options.webhook_secret.is_none()) {
        return Err(Error::Config("--webhook-url must be an http or https URL, and needs --webhook-secret".to_owned()));
    }
    options.smtp_url.as_ref().map_or(Ok(()), |url| mail::mailer(url, options).map(drop)).map_err(Error::Config)
}

fn new_message(payload: &str, (channel, target): (&str, &str)) -> Message {
    let now = Some(clock::now());
    Message {
        id: database::new_id(),
        channel: channel.to_owned(),
        target: target.to_owned(),
        payload: payload.to_owned(),
        wake_at: now,
        saved_at: now,
        ..Default::default()
    }
}

/// The server's own webhook gets a message whatever this process knows of it, for whichever process has its URL.
pub async fn enqueue(db: &impl Db, notify: &Notify, ended: &Ended) -> Result<()> {
    let payload = serde_json::to_string(ended)?;
    let row = |target| Message { run_id: Some(ended.id.clone()), ..new_message(&payload, target) };
    database::insert(db, notify.targets().chain([(OPERATORS_WEBHOOK, "")]).map(row).collect()).await
}

/// Each address gets it once. The server's own webhook is for runs alone, since its receiver expects nothing else.
pub async fn enqueue_notice(db: &impl Db, notice: &Notice, audiences: &[(Notify, AskedBy)]) -> Result<()> {
    let payload = serde_json::to_string(notice)?;
    let mut rows = std::collections::BTreeMap::new();
    for (notify, asked_by) in audiences {
        let asked_by = Some(serde_json::to_string(asked_by)?);
        for target in notify.targets() {
            rows.entry(target)
                .or_insert_with(|| Message { asked_by: asked_by.clone(), ..new_message(&payload, target) });
        }
    }
    database::insert(db, rows.into_values().collect()).await
}

pub async fn deliveries(context: &Context, run: &str) -> Result<Vec<Delivery>> {
    let view = |row: Message| {
        let state = match (row.delivered_at, row.wake_at) {
            (Some(_), _) => "delivered",
            (None, Some(_)) => "pending",
            (None, None) => "failed",
        };
        Delivery { channel: row.channel, state: state.to_owned(), attempts: row.attempts, last_error: row.last_error }
    };
    let rows = outbox::of_run(context.database.read(), run, context.options.webhook_url.is_some()).await?;
    Ok(rows.into_iter().map(view).collect())
}

/// An email's address, or only a webhook's host, since its URL may hold a secret.
pub fn recipient(message: &Message) -> String {
    match url::Url::parse(&message.target) {
        _ if message.channel == EMAIL => message.target.clone(),
        url => url.ok().and_then(|url| url.host_str().map(str::to_owned)).unwrap_or_default(),
    }
}

/// Has a notification that waits tried at once, or never again.
pub async fn settle(context: &Context, id: &str, is_retried: bool) -> Result<()> {
    let transaction = context.database.begin().await?;
    if !outbox::reschedule(&transaction, id, is_retried.then_some(0)).await? {
        return Err(Error::NotFound(msg!("no-waiting-notification", id)));
    }
    transaction.commit().await?;
    context.wake();
    Ok(())
}
