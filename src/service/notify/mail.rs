//! Notifications by email.

use std::time::Duration;

use lettre::{
    AsyncSmtpTransport, AsyncTransport, Tokio1Executor, message::Mailbox, transport::smtp,
    transport::smtp::extension::ClientId,
};

use super::message::{Ended, Notice, Undelivered};
use crate::model::{names, text};
use crate::outside::{database::tables::message, options::Options};

/// RFC 5321's wait for the answer to a message. A client that gives up sooner sends copies to a slow server.
pub const PATIENCE: Duration = Duration::from_secs(600);
/// These refuse our credentials, not the message, and the operator can mend them.
const CREDENTIAL_CODES: [u16; 4] = [530, 534, 535, 538];

/// The transport, and the sender.
pub fn mailer(url: &str, options: &Options) -> Result<(AsyncSmtpTransport<Tokio1Executor>, Mailbox), String> {
    let from: Mailbox = options.mail_from.parse().map_err(|cause| format!("--mail-from: {cause}"))?;
    let mut transport =
        AsyncSmtpTransport::<Tokio1Executor>::from_url(url).map_err(|cause| format!("--smtp-url: {cause}"))?;
    // lettre takes a path in the URL for the name to greet with.
    if url::Url::parse(url).is_ok_and(|url| url.path().len() <= 1) {
        transport = transport.hello_name(ClientId::Domain(own_name(options, &from)));
    }
    Ok((transport.build(), from))
}

/// Relays refuse a greeting that is no full domain name, so this is the first of our names that is one.
fn own_name(options: &Options, from: &Mailbox) -> String {
    let system = rustix::system::uname();
    let host = system.nodename().to_string_lossy();
    let public = options.public_url.as_ref().and_then(url::Url::domain);
    let mut names = public.into_iter().chain([&*host, from.email.domain()]);
    names.find(|name| name.contains('.')).unwrap_or(&host).to_owned()
}

/// Its subject and its body.
fn wording(message: &message::Model) -> serde_json::Result<(String, String)> {
    if message.run_id.is_none() {
        let Notice { subject, text, url, .. } = serde_json::from_str(&message.payload)?;
        return Ok((
            subject,
            [Some(text), url].into_iter().flatten().map(|line| format!("{}\n", text::printable(&line))).collect(),
        ));
    }
    let run: Ended = serde_json::from_str(&message.payload)?;
    let outcome = if run.state == "error" { "failed" } else { &run.state };
    let facts = [
        ("Run", Some(run.id)),
        ("Pipeline", Some(format!("{}@{}", run.pipeline, run.version))),
        ("Samples", Some(run.sample_count.to_string())),
        ("Ended", Some(run.ended_at.to_rfc3339())),
        ("Link", run.url),
        ("Reason", run.message.or(run.reason)),
    ];
    let lines = facts.into_iter().filter_map(|(label, fact)| Some(format!("{label}: {}\n", text::printable(&fact?))));
    Ok((format!("{} {outcome}", run.name), lines.collect()))
}

pub async fn send(options: &Options, message: &message::Model) -> Result<(), Undelivered> {
    let (transport, from) =
        mailer(options.smtp_url.as_deref().unwrap_or_default(), options).map_err(Undelivered::for_now)?;
    let (subject, body) = wording(message).map_err(Undelivered::for_now)?;
    let mail = lettre::Message::builder()
        .message_id(Some(format!("<{}@{}>", message.id, from.email.domain())))
        .from(from)
        .to(names::email_address(&message.target).map_err(Undelivered::for_now)?.into())
        .subject(format!("[pipeyard] {}", text::one_line(&subject)))
        .header(lettre::message::header::ContentType::TEXT_PLAIN)
        .body(body);
    match transport.send(mail.map_err(Undelivered::for_now)?).await {
        Ok(_) => Ok(()),
        Err(cause) => Err(Undelivered { is_final: is_final(&cause), ..Undelivered::for_now(cause) }),
    }
}

fn is_final(error: &smtp::Error) -> bool {
    error.is_permanent() && error.status().is_some_and(|code| !CREDENTIAL_CODES.contains(&code.into()))
}
