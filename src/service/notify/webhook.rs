//! Notifications by webhook, signed as the Standard Webhooks specification has it.

use std::time::Duration;

use base64::{Engine, prelude::BASE64_STANDARD};
use hmac::{Hmac, KeyInit, Mac};
use reqwest::{StatusCode, redirect::Policy};
use sha2::Sha256;

use super::message::{OPERATORS_WEBHOOK, Undelivered};
use crate::model::error::with_causes;
use crate::outside::clock::{self, SECOND};
use crate::outside::{database::tables::message, options::Options};

pub const PATIENCE: Duration = Duration::from_secs(20);

/// The key of a secret in the standard's own form.
fn standard_key(secret: &str) -> Option<Vec<u8>> {
    BASE64_STANDARD.decode(secret.strip_prefix("whsec_")?).ok()
}

/// Says so if the standard's libraries would read the secret as another key than we sign with.
pub fn secret_warning(options: &Options) -> Option<String> {
    if standard_key(options.webhook_secret.as_deref()?).is_some() {
        return None;
    }
    let warning = "--webhook-secret is not `whsec_` and base64, so the Standard Webhooks libraries cannot verify with it as it \
                   is. Give receivers `whsec_` followed by the secret in base64; set here, that form signs alike.";
    Some(warning.to_owned())
}

pub async fn send(options: &Options, message: &message::Model) -> Result<(), Undelivered> {
    let url = match &options.webhook_url {
        Some(url) if message.channel == OPERATORS_WEBHOOK => url,
        _ => &message.target,
    };
    let secret = options.webhook_secret.as_deref().unwrap_or_default();
    let key = standard_key(secret).unwrap_or_else(|| secret.into());
    let timestamp = clock::now() / SECOND;
    let mut mac = Hmac::<Sha256>::new_from_slice(&key).map_err(Undelivered::for_now)?;
    mac.update(format!("{}.{timestamp}.{}", message.id, message.payload).as_bytes());
    let signature = format!("v1,{}", BASE64_STANDARD.encode(mac.finalize().into_bytes()));

    let failed = |cause: reqwest::Error| Undelivered::for_now(with_causes(&cause.without_url()));
    let client = reqwest::Client::builder().redirect(Policy::none()).build().map_err(failed)?;
    let request = client
        .post(url)
        .header("content-type", "application/json")
        .header("webhook-id", &message.id)
        .header("webhook-timestamp", timestamp)
        .header("webhook-signature", signature)
        .body(message.payload.clone());
    let reply = request.send().await.map_err(failed)?;
    if reply.status().is_success() {
        return Ok(());
    }
    Err(Undelivered {
        cause: format!("the receiver answered {}", reply.status()),
        is_final: reply.status() == StatusCode::GONE,
        retry_after: clock::retry_after(reply.headers()),
    })
}
