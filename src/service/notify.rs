//! Telling people and systems that a run has ended: email and signed webhooks, through an outbox.
//!
//! A message is stored with the run's end and sent at least once. Its id lets a receiver drop repeats.

use std::time::Duration;

use base64::{Engine, prelude::BASE64_STANDARD};
use chrono::{DateTime, Utc};
use futures::future::join_all;
use hmac::{Hmac, KeyInit, Mac};
use lettre::{Address, AsyncSmtpTransport, AsyncTransport, Tokio1Executor, message::Mailbox};
use serde::{Deserialize, Serialize};
use sha2::Sha256;
use utoipa::ToSchema;

use crate::{
    model::{
        error::{Error, Result, with_causes},
        input_problem::{Problem, Rule},
        text,
    },
    outside::{
        clock::{self, Millis, SECOND},
        database::{self, Db, tables::message},
        options::Options,
        secrets,
    },
    service::context::Context,
};

const EMAIL: &str = "email";
const WEBHOOK: &str = "webhook";
/// Goes to `--webhook-url`, which is not stored: such URLs often hold a secret.
const OPERATORS_WEBHOOK: &str = "operator-webhook";

const SEND_TIMEOUT: Duration = Duration::from_secs(20);
const LONGEST_PAUSE: Millis = 3_600 * SECOND;
/// About three days.
const MOST_ATTEMPTS: i64 = 84;
const MOST_TARGETS: usize = 20;
const SENT_AT_ONCE: u64 = 16;

/// Whom to tell when a run ends.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Notify {
    pub emails: Vec<String>,
    /// Operators only.
    pub webhooks: Vec<String>,
}

/// The body of a webhook, and the facts of an email.
#[derive(Debug, Serialize, Deserialize)]
pub struct Ended {
    pub event: String,
    pub id: String,
    pub name: String,
    pub state: String,
    pub reason: Option<String>,
    pub message: Option<String>,
    pub pipeline: String,
    pub version: String,
    pub project: Option<String>,
    pub sample_count: i64,
    pub ended_at: DateTime<Utc>,
    pub url: Option<String>,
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

pub fn checked_address(address: &str) -> Result<Address, Problem> {
    match address.trim().parse() {
        Ok(parsed) if address.len() <= 254 => Ok(parsed),
        _ => Err(Problem::new(Rule::Email, format!("{} is not an email address", text::quoted(address)))),
    }
}

fn is_web_url(url: &str) -> bool {
    url::Url::parse(url).is_ok_and(|url| matches!(url.scheme(), "http" | "https"))
}

impl Notify {
    pub fn errors(&self) -> Vec<Problem> {
        let bad_urls = self
            .webhooks
            .iter()
            .filter(|url| !is_web_url(url))
            .map(|_| Problem::new(Rule::Webhook, "a webhook must be an http or https URL"));
        let too_many = (self.emails.len() + self.webhooks.len() > MOST_TARGETS)
            .then(|| Problem::new(Rule::Limit, format!("a run notifies at most {MOST_TARGETS}")));
        self.emails.iter().filter_map(|email| checked_address(email).err()).chain(bad_urls).chain(too_many).collect()
    }

    pub fn warnings(&self, options: &Options) -> Vec<Problem> {
        let lacks = [
            (&self.emails, &options.smtp_url, "--smtp-url"),
            (&self.webhooks, &options.webhook_secret, "--webhook-secret"),
        ];
        let lacking = lacks.into_iter().filter(|(targets, setting, _)| !targets.is_empty() && setting.is_none());
        lacking
            .map(|(.., flag)| {
                Problem::new(Rule::Notify, format!("notifications will wait until a server runs with {flag}"))
            })
            .collect()
    }
}

/// Finds mistakes in the flags now, not when the first run ends.
pub fn check_options(options: &Options) -> Result<()> {
    if options.webhook_url.as_ref().is_some_and(|url| !is_web_url(url) || options.webhook_secret.is_none()) {
        return Err(Error::Config("--webhook-url must be an http or https URL, and needs --webhook-secret".to_owned()));
    }
    options.smtp_url.as_ref().map_or(Ok(()), |url| mailer(url, options).map(drop)).map_err(Error::Config)
}

pub async fn enqueue(db: &impl Db, options: &Options, notify: &Notify, ended: &Ended) -> Result<()> {
    let payload = serde_json::to_string(ended)?;
    let emails = notify.emails.iter().map(|address| (EMAIL, address.as_str()));
    let webhooks = notify
        .webhooks
        .iter()
        .map(|url| (WEBHOOK, url.as_str()))
        .chain(options.webhook_url.iter().map(|_| (OPERATORS_WEBHOOK, "")));
    let row = |(channel, target): (&str, &str)| message::Model {
        id: database::new_id(),
        run_id: ended.id.clone(),
        channel: channel.to_owned(),
        target: target.to_owned(),
        payload: payload.clone(),
        wake_at: Some(clock::now()),
        ..Default::default()
    };
    database::insert(db, emails.chain(webhooks).map(row).collect()).await
}

pub async fn deliveries(db: &impl Db, run: &str) -> Result<Vec<Delivery>> {
    let view = |row: message::Model| {
        let state = row.delivered_at.map_or(row.wake_at.map_or("failed", |_| "pending"), |_| "delivered");
        Delivery { channel: row.channel, state: state.to_owned(), attempts: row.attempts, last_error: row.last_error }
    };
    Ok(database::outbox::of_run(db, run).await?.into_iter().map(view).collect())
}

/// Sends the due messages that this process has the means for, of one run or of all. Returns how many were due.
pub async fn deliver_due(context: &Context, run: Option<&str>) -> Result<usize> {
    let Options { smtp_url, webhook_secret, webhook_url, .. } = &context.options;
    let channels: Vec<_> = [(EMAIL, smtp_url), (WEBHOOK, webhook_secret), (OPERATORS_WEBHOOK, webhook_url)]
        .into_iter()
        .filter_map(|(channel, means)| means.as_ref().map(|_| channel))
        .collect();
    if channels.is_empty() {
        return Ok(0);
    }
    let due = database::outbox::due(context.database.read(), &channels, run, clock::now(), SENT_AT_ONCE).await?;
    join_all(due.into_iter().map(|message| deliver(context, message)))
        .await
        .into_iter()
        .collect::<Result<Vec<()>>>()
        .map(|all| all.len())
}

async fn deliver(context: &Context, mut message: message::Model) -> Result<()> {
    let timeout = SEND_TIMEOUT.min(context.options.lease_seconds);
    if !database::outbox::claim(context.database.write(), &message, clock::now() + clock::millis(timeout) + SECOND)
        .await?
    {
        return Ok(());
    }
    let send = async {
        if message.channel == EMAIL {
            email(&context.options, &message).await
        } else {
            post(&context.options, &message).await
        }
    };
    let outcome = tokio::time::timeout(timeout, send).await.unwrap_or_else(|_| Err("no answer in time".to_owned()));
    message.attempts += 1;
    message.last_error = outcome.err().map(|cause| secrets::redact(&text::one_line(&cause)).into_owned());
    message.delivered_at = message.last_error.is_none().then(clock::now);
    let pause = (SECOND << (message.attempts - 1).min(20)).min(LONGEST_PAUSE);
    let retry = message.delivered_at.is_none() && message.attempts < MOST_ATTEMPTS;
    message.wake_at = retry.then(|| clock::now() + pause + fastrand::i64(0..=pause / 4));
    if let Some(cause) = &message.last_error {
        tracing::warn!(
            run_id = message.run_id,
            channel = message.channel,
            attempt = message.attempts,
            retry,
            "a notification failed: {cause}"
        );
    }
    database::upsert(context.database.write(), vec![message]).await
}

fn mailer(url: &str, options: &Options) -> Result<(AsyncSmtpTransport<Tokio1Executor>, Mailbox), String> {
    let transport =
        AsyncSmtpTransport::<Tokio1Executor>::from_url(url).map_err(|cause| format!("--smtp-url: {cause}"))?;
    Ok((transport.build(), options.mail_from.parse().map_err(|cause| format!("--mail-from: {cause}"))?))
}

async fn email(options: &Options, message: &message::Model) -> Result<(), String> {
    let (transport, from) = mailer(options.smtp_url.as_deref().unwrap_or_default(), options)?;
    let run: Ended = serde_json::from_str(&message.payload).map_err(|cause| cause.to_string())?;
    let outcome = if run.state == "error" { "failed" } else { &run.state };
    let facts = [
        ("Run", Some(run.id)),
        ("Pipeline", Some(format!("{}@{}", run.pipeline, run.version))),
        ("Samples", Some(run.sample_count.to_string())),
        ("Ended", Some(run.ended_at.to_rfc3339())),
        ("Link", run.url),
        ("Reason", run.message.or(run.reason)),
    ];
    let lines: Vec<_> =
        facts.into_iter().filter_map(|(label, fact)| Some(format!("{label}: {}\n", text::printable(&fact?)))).collect();
    let mail = lettre::Message::builder()
        .message_id(Some(format!("<{}@{}>", message.id, from.email.domain())))
        .from(from)
        .to(checked_address(&message.target).map_err(|problem| problem.message)?.into())
        .subject(format!("[pipeyard] {} {outcome}", text::one_line(&run.name)))
        .header(lettre::message::header::ContentType::TEXT_PLAIN)
        .body(lines.concat());
    transport.send(mail.map_err(|cause| cause.to_string())?).await.map(drop).map_err(|cause| cause.to_string())
}

/// Signed as the Standard Webhooks specification has it.
async fn post(options: &Options, message: &message::Model) -> Result<(), String> {
    let url = match &options.webhook_url {
        Some(url) if message.channel == OPERATORS_WEBHOOK => url,
        _ => &message.target,
    };
    let secret = options.webhook_secret.as_deref().unwrap_or_default();
    let key = secret
        .strip_prefix("whsec_")
        .and_then(|encoded| BASE64_STANDARD.decode(encoded).ok())
        .unwrap_or_else(|| secret.into());
    let timestamp = clock::now() / SECOND;
    let mut mac = Hmac::<Sha256>::new_from_slice(&key).map_err(|cause| cause.to_string())?;
    mac.update(format!("{}.{timestamp}.{}", message.id, message.payload).as_bytes());
    let send = async {
        let client = reqwest::Client::builder().redirect(reqwest::redirect::Policy::none()).build()?;
        let signature = format!("v1,{}", BASE64_STANDARD.encode(mac.finalize().into_bytes()));
        let request = client.post(url).header("content-type", "application/json").header("webhook-id", &message.id);
        request
            .header("webhook-timestamp", timestamp)
            .header("webhook-signature", signature)
            .body(message.payload.clone())
            .send()
            .await
    };
    let status = send.await.map_err(|cause| with_causes(&cause.without_url()))?.status();
    if status.is_success() { Ok(()) } else { Err(format!("the receiver answered {status}")) }
}
